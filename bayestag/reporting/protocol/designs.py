"""The models that `analyze` tries: a few choices, and the model and the name that they make."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.arguments import is_number
from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.inference.identifiability import PRIOR_ALONE, given_the_counts
from bayestag.models.areas import without_areas
from bayestag.models.families.brownie import Brownie
from bayestag.models.families.instantaneous import InstantaneousRates
from bayestag.models.families.mortality_scale import rough_total_mortality
from bayestag.models.families.seber import Seber
from bayestag.models.model import Model, resolved
from bayestag.models.overdispersion import suitable_overdispersion
from bayestag.parameters.formula import as_term
from bayestag.parameters.given import OTHERS, Param
from bayestag.parameters.parameter import FLAT
from bayestag.parameters.priors import Gamma
from bayestag.reporting.protocol.study import Study

# How the chance of being recovered depends on age.
EVERY_AGE, FIRST_YEAR, ALIKE = "every age", "first year", "alike"

_YEARS_TO_DRIFT = 4
_MOSTLY_YOUNG = 0.75  # of the returns
# A table says little of how much mortality varies, and the default prior would let that sd be
# nearly 0. This one has no density there, since no real rate is quite steady.
_SPREAD = Gamma(alpha=2, beta=6)


@dataclass(frozen=True)
class Remedy:
    """A change to a model, for the cause that a check named."""

    check: str  # or "excess", for a cohort with too many returns, or "dome", for selectivity
    cohorts: tuple[int | str, ...] = ()
    years_kept: int | None = None  # at liberty
    cell: tuple[int, int] | None = None  # the period and the kind of return, for one cohort
    when: str = ""  # that cell in words

    @property
    def name(self) -> str:
        cohorts = listing(self.cohorts)
        if self.cell:
            return f"without the count of cohort {cohorts} in {self.when}"
        return {
            "nonmixing": "new tags apart",
            "emigration": f"first {self.years_kept} years at liberty",
            "cohort": f"loss in cohort {cohorts}",
            "excess": f"without cohort {cohorts}",
            "natural_mortality": "mortality free by year",
            "recovery_year": "recovery free by year",
            "age": "mortality by age",
            "dome": "fishing by age",
            "fate": "live releases by age",
            "movement": "new tags move apart",
            "transients": "transients",
            "trap_response": "trap response",
            "overdispersion": "extra scatter",
        }[self.check]

    @property
    def cuts_table(self) -> bool:
        return self.check in ("emigration", "excess", "outlier")

    def cut(self, data: TagData) -> TagData:
        """The table, with whatever this leaves out marked as missing."""
        if self.years_kept is not None:
            return data.chop(self.years_kept)
        rows = np.array([label in self.cohorts for label in data.cohort_labels])
        kept = np.ones(data.counts.shape, dtype=bool)
        if self.cell:
            kept[rows, self.cell[0] - arrays_of(data).periods[0], self.cell[1]] = False
            return replace(data, counts=data.counts * kept, observed=data.observed & kept)
        kept[rows] = False
        return replace(data, counts=data.counts * kept, released=data.released * ~rows)


@dataclass(frozen=True)
class Design:
    """One model of a study. Its rates vary between years, unless it is ``constant``."""

    study: Study
    constant: bool
    recovery_by_age: str = EVERY_AGE
    remedies: tuple[Remedy, ...] = ()

    def mended(self, *remedies: Remedy) -> Design:
        new = [remedy for remedy in remedies if remedy not in self.remedies]
        return replace(self, remedies=(*self.remedies, *new))

    def has(self, check: str) -> bool:
        return any(remedy.check == check for remedy in self.remedies)

    @property
    def lost(self) -> list[int | str]:
        """The cohorts that may have lost tags at tagging."""
        return [label for own in self.remedies if own.check == "cohort" for label in own.cohorts]

    @property
    def name(self) -> str:
        parts = ["constant rates" if self.constant else "yearly rates"]
        if self.recovery_by_age == ALIKE:
            parts.append("young recovered as adults")
        return "; ".join([*parts, *(remedy.name for remedy in self.remedies)])

    @property
    def model(self) -> Model:
        data, phi = self._data_and_phi()
        study = self.study
        overdispersed = self.has("overdispersion") and suitable_overdispersion(study.data)
        shared = {"phi": phi, "overdispersed": overdispersed, "mixing": study.mixing}
        shared |= {"evidence": study.evidence, "ageing_error": study.ageing_error}
        if study.has_movement:
            shared["movement"] = "origin:destination" + (" + new" if self.has("movement") else "")
        if study.data.again:
            shared |= self._live_captures()
        if self.study.reporting is None:
            return self._survival_model(data, shared)
        return self._mortality_model(data, shared)

    def _live_captures(self) -> dict[str, Any]:
        """Only dead recoveries can tell leaving from dying."""
        study = self.study
        classes = [*self._areas, *(["group"] if len(study.data.groups) > 1 else [])]
        terms = [*classes, "just_caught"] if self.has("trap_response") else list(classes)
        idle_years = [] if study.idle_steps else study.idle_occasions
        if len(study.years) - len(idle_years) > 2:
            terms.append(
                f"(1|{':'.join([*self._areas, 'year' if study.data.step == 'year' else 'step'])})"
            )
        if study.has_ages and len(set(study.ages) - {0}) > 1:
            terms.append(self._two_ages)
        idle = dict.fromkeys(study.idle_occasions, 0)
        recapture = Param(_sum(*terms), fixed=idle or None)
        if not study.has_deaths:
            return {"recapture": recapture}
        leaving = ["new"] if self.has("transients") else []
        # The young disperse more than adults do.
        by_age = [self._two_ages] if study.has_ages else []
        return {"recapture": recapture, "fidelity": _sum(*leaving, *by_age)}

    def _survival_model(self, data: TagData, shared: dict[str, Any]) -> Model:
        """Brownie's form lets survival change while the recovery rate does not; Seber's cannot.

        But only in Seber's can the young be recovered as adults are.
        """
        ages = self._every_age if self.study.has_ages else None
        if len(self.study.years) > 2:
            S = self._mortality(ages, periods=True, by_area=True)
        else:  # no return shows who survived the last year, which leaves one
            S = self._formula(None, ages, periods=False)
        recovered = {EVERY_AGE: ages, FIRST_YEAR: f"ages({self._second_age})", ALIKE: None}
        recovery = self._recovery(recovered[self.recovery_by_age])
        if self._new_tags_differ:
            recovery = _sum(self._new, recovery)
        if self.recovery_by_age == EVERY_AGE:
            return Brownie(data, S=S, f=recovery, **shared)
        return Seber(data, S=S, r=recovery, **shared)

    def _mortality_model(self, data: TagData, shared: dict[str, Any]) -> Model:
        study, fished, natural = self.study, None, None
        if study.ages_in_years:
            if self.has("dome"):  # a selectivity cannot fall with age, but F can
                fished = "age"
            else:
                by_age = "fleet*age" if self._fleets else "age"
                shared |= {"selectivity": by_age, "full_age": study.full_age or study.ages[-1]}
            natural = "age" if self.has("age") else self._two_ages
        elif study.has_ages:
            # Selectivity cannot exceed 1, and the young may well be caught more often than adults.
            natural = self._every_age
            fished = None if self.recovery_by_age == ALIKE else natural
        F = self._recovery(fished)
        if self._new_tags_differ:
            shared["F_new"] = F if data.step == "year" else self._of_new_tags(fished)
        if data.fates:
            live = _sum("age", F) if self.has("fate") and not self.has("dome") else F
            shared["F_live"] = _sum(self._new, live) if self._new_tags_differ else live
            # The likelihood does not hold this rate. With 0 the derived survival is the tag's.
            given = study.release_survival
            shared["release_survival"] = 0 if given is None else given
        if study.season is not None:
            shared["season"] = study.season
        M = self._mortality(natural, periods=False)
        if isinstance(M, Param) and study.has_uncertain_losses:
            unit = rough_total_mortality(study.data) / 3  # the yearly rate that an sd of 1 means
            spread = Gamma(alpha=_SPREAD.alpha, beta=round(_SPREAD.beta / unit, 1))
            M = replace(M, effects=spread, additive=True)
        return InstantaneousRates(
            data, F=F, M=M, reporting=study.reporting, shedding=study.shedding, **shared
        )

    def _mortality(self, ages: str | None, periods: bool, by_area: bool = False) -> str | Param:
        """Returns tell a year's mortality poorly, so it may both drift and jump for one year."""
        areas = self._areas if by_area else []
        if self.constant or self.has("natural_mortality"):
            return _sum(self._formula("year", ages, periods), *areas)
        over_years = "rw(year) + (1|year)" if self._can_drift else "(1|year)"
        return Param(_sum(self._formula(over_years, ages, periods), *areas), effects=_SPREAD)

    def _recovery(self, ages: str | None) -> str:
        """Returns tell a year's recovery rate well, so one term serves. A walk follows a trend."""
        if self.has("recovery_year"):
            over_years = "year"
        elif self._can_drift:
            over_years = "rw(year)"
        else:  # a free F would trade against M in the last year, but a free f is identified
            over_years = "year" if self.study.reporting is None else "(1|year)"
        return _sum(self._formula(over_years, ages, periods=True), *self._within_years(ages))

    def _within_years(self, ages: str | None) -> list[str]:
        """Each fleet and area has its own level and season, and departs from them at random."""
        step, terms = self.study.data.step, []
        places = [*self._areas, *self._fleets]
        if places:
            terms.append("*".join(filter(None, [*places, ages if self._fleets else None])))
        if step != "year" and (self.study.releases > 1 or len(self.study.years) > 1):
            terms.append("*".join([*self._fleets, step]))
        if terms and not self.constant:
            terms.append(f"(1|{':'.join([*places, 'year' if step == 'year' else 'step'])})")
        return terms

    def _of_new_tags(self, ages: str | None) -> str:
        """In short steps their rate depends on where each release was made, and has no trend."""
        by_release = f"(1|{':'.join([*self._fleets, 'step'])})"
        return _sum(
            self._formula(None, ages, periods=False), *self._areas, *self._fleets, by_release
        )

    @property
    def _fleets(self) -> list[str]:
        return ["fleet"] if len(self.study.data.fleets) > 1 else []

    @property
    def _areas(self) -> list[str]:
        return ["area"] if self.study.has_movement else []

    @property
    def _new_tags_differ(self) -> bool:
        return self.has("nonmixing") or self.study.allows_for_mixing

    @property
    def _new(self) -> str:
        groups = ["group"] if len(self.study.data.groups) > 1 else []
        return "*".join([*groups, *self._fleets, "new"])

    @property
    def _can_drift(self) -> bool:
        return len(self.study.years) >= _YEARS_TO_DRIFT

    def _formula(self, over_years: str | None, ages: str | None, periods: bool) -> str:
        """A level for each class, a change that they share, and each one's own departures."""
        study = self.study
        groups = ["group"] if len(study.data.groups) > 1 else []
        classes = [*groups, ages] if ages else groups
        terms = ["*".join(classes)] if classes else []
        if periods and study.periods:
            regulations = f"periods({', '.join(map(str, study.periods))})"
            terms.append("*".join([*groups, regulations]))
        if over_years and not self.constant:
            terms.append(over_years)
            departing = [*groups, self._two_ages] if ages else groups
            terms += [f"(1|{own}:year)" for own in departing]
        return _sum(*terms, *map(as_term, study.traits))

    @property
    def _every_age(self) -> str:
        return "ages(1)" if arrays_of(self.study.data).marked_ages == ("0",) else "age"

    @property
    def _second_age(self) -> int:
        return self.study.ages[0] + 1 if self.study.ages else 1

    @property
    def _two_ages(self) -> str:
        """The young and the old."""
        study = self.study
        if not study.ages_in_years:
            return self._every_age
        return f"ages({study.full_age or study.ages[len(study.ages) // 2]})"

    def _data_and_phi(self) -> tuple[TagData, Any]:
        data, given = self.study.data, self.study.phi
        if not self.study.has_movement:
            data = without_areas(data)
        elif data.again:  # in these families an animal dies before it can move
            data = data.pool("recovery_area")
        for remedy in self.remedies:
            if remedy.cuts_table:
                data = remedy.cut(data)
        lost = self.lost
        if not lost:
            return data, given
        if given is None or is_number(given):
            return data, dict.fromkeys(lost, FLAT) | {OTHERS: 1 if given is None else given}
        # In a mapping by cohort, the prior would count once for each of the others.
        priors: dict[str, Any] = dict.fromkeys(map(str, lost), FLAT) | {"the rest": given}
        return data.with_covariates(_named_cohorts(data, lost)), Param("tagging", prior=priors)


def first_designs(study: Study) -> list[Design]:
    """With one release year, a change in survival cannot be told from one in recovery."""
    return [Design(study, study.release_years < 2, by_age) for by_age in _recovery_by_age(study)]


def _recovery_by_age(study: Study) -> list[str]:
    """The freest way that the table identifies; and, if it has few adults, the same at all ages."""
    if not study.has_ages or (study.reporting is not None and study.ages_in_years):
        return [EVERY_AGE]
    ways = [EVERY_AGE, FIRST_YEAR] if study.reporting is None else [EVERY_AGE]
    identified = [way for way in ways if _identifies_survival(study, way)]
    if not identified or study.young_share > _MOSTLY_YOUNG:
        return [*identified[:1], ALIKE]
    return identified[:1]


def _identifies_survival(study: Study, by_age: str) -> bool:
    """With constant rates: yearly changes would identify it in name only."""
    model = Design(replace(study, periods=()), constant=True, recovery_by_age=by_age).model
    notes = given_the_counts(resolved(model)).notes(["S"])
    if len(study.data.groups) > 1:  # one group that lacks adults must not bind the others
        return bool((notes != PRIOR_ALONE).mean() > 0.5)
    return bool((notes != PRIOR_ALONE).all())


def _named_cohorts(data: TagData, names: list[int | str]) -> pd.DataFrame:
    keys = {"group": data.group, "age": data.age, "release_year": data.release_year}
    frame = pd.DataFrame({key: own for key, own in keys.items() if own is not None})
    labels = [str(label) if label in names else "the rest" for label in data.cohort_labels]
    return frame.assign(tagging=labels)


def _sum(*terms: str) -> str:
    return " + ".join(term for term in terms if term != "1") or "1"
