"""Fishing and natural mortality as competing risks: Hoenig et al. (1998), Jiang et al. (2007)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.errors import ModelError
from bayestag.models.cell_equation import Derived
from bayestag.models.evidence import RewardTags
from bayestag.models.families.mortality_scale import unit_of_mortality
from bayestag.models.families.seasons import (
    Season,
    exposure,
    middle_of_season,
    parts_of_steps,
    slices,
)
from bayestag.models.families.selectivity import (
    LOGISTIC,
    declare_selectivity,
    fishing_by_age,
    logistic_in,
    selected,
    sizes,
)
from bayestag.models.families.untagged_fish import untagged_rates
from bayestag.models.family import Fault, Mend, Plus
from bayestag.models.fleets import names_fleets
from bayestag.models.model import Model, resolved
from bayestag.parameters.deviations import LEARNT, Deviations
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import GROWN, Grid
from bayestag.parameters.parameter import Declared
from bayestag.parameters.priors import HalfNormal, LogNormal
from bayestag.parameters.roles import Role

# Returns fix λF and F + M. With F nearly flat in its log, and M nearly flat in itself, neither
# prior has much to say about λ.
FISHING = LogNormal(median=0.15, sigma=2)
NATURAL = HalfNormal(2)
_OF_FISHING = Deviations(rivals=("reporting", "reporting_live", "phi", "M"))
_OF_NATURAL = Deviations(
    rivals=("reporting", "reporting_live", "phi", "retention", "shedding"), learnt=LEARNT
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InstantaneousRates(Model):
    """Fishing and natural mortality. It also takes the options of `Model`.

    These rates of an untagged fish are derived, for whole years: total mortality ``Z``, survival
    ``S`` and the exploitation rate ``u``. With ages there is the harvest rate ``F_at_age``, and
    with ages, fleets or short steps its highest value, ``F_total``. With live releases there are
    ``F_dead``, which also counts the released fish that die, and with ages ``F_live_at_age``. With
    fleets there is ``u_fleet``, and with short steps as well, ``F_fleet``.

    Parameters
    ----------
    F : default "year"
        Fishing mortality at full selectivity: a yearly rate, of each fleet.
        Default prior LogNormal(median=0.15, sigma=2), for its common level.
    M : default "1"
        Natural mortality. Default prior HalfNormal(2), for its common level.
    reporting
        The chance that a tag caught is reported. No default.
    F_new : optional
        Replaces F for the first ``mixing`` steps at liberty, when new tags have not yet mixed.
    season : float or list, default 1
        The first fraction of the year that is fished (0 is a pulse), or the shares of the
        year's effort in equal parts of it.
    selectivity : "age", "logistic", "logistic(length)" or mapping, optional
        Free below ``full_age``; logistic in age, or in a covariate of single animals; or fixed.
    full_age : int, optional
        The age from which selectivity is 1.
    selectivity_midpoint, selectivity_slope : optional
        The age or length at which a logistic selectivity is one half, and its slope on the logit
        scale.
    F_live : optional
        The rate at which tags are cut from fish that are let go. It needs a table by fate.
    reporting_live : optional
        The reporting rate of those tags, if it is not ``reporting``.
    release_survival
        The chance that a fish let go survives. Required with ``F_live``.
    shedding : optional
        The rate of chronic tag loss. Default prior LogNormal(median=0.05, sigma=1).
    """

    F: Spec = "year"
    M: Spec = "1"
    reporting: Spec | None = None
    F_new: Spec | None = None
    season: Season = 1
    selectivity: Spec | None = None
    full_age: int | str | None = None
    selectivity_midpoint: Spec | None = None
    selectivity_slope: Spec | None = None
    F_live: Spec | None = None
    reporting_live: Spec | None = None
    release_survival: Spec | None = None
    shedding: Spec | None = None

    _moves_first = True

    @property
    def by_fate(self) -> bool:
        return self.F_live is not None

    def declare(self) -> list[Declared]:
        natural = replace(_OF_NATURAL, unit=unit_of_mortality(self.data, self.intervals))
        declared = [
            _fishing("F", self.F, Role.FISHING),
            Declared("M", self.M, NATURAL, deviations=natural, role=Role.NATURAL_MORTALITY),
        ]
        if self.F_new is not None:
            declared.append(_fishing("F_new", self.F_new, Role.NEW_TAG_FISHING))
        if self.F_live is not None:
            declared.append(_fishing("F_live", self.F_live, Role.LIVE_FISHING))
        declared += self._declare_shedding(self.shedding)
        logistic = self.selectivity_midpoint, self.selectivity_slope
        declared += declare_selectivity(
            self.data, self.selectivity, self.full_age, *logistic, self.growth
        )
        declared.append(self._from_outside("reporting", self.reporting, role=Role.REPORTING))
        return declared + self._declare_live_releases()

    def _declare_live_releases(self) -> list[Declared]:
        if self.F_live is None:
            if self.release_survival is not None or self.reporting_live is not None:
                raise ModelError("release_survival and reporting_live need F_live: live releases.")
            return []
        theta = self._from_outside(
            "release_survival", self.release_survival, role=Role.RELEASE_SURVIVAL
        )
        declared = [replace(theta, in_likelihood=False)]
        if self.reporting_live is not None:
            rewarded = any(isinstance(item, RewardTags) for item in self.evidence)
            given, role = self.reporting_live, Role.LIVE_REPORTING
            declared.append(self._from_outside("reporting_live", given, rewarded, role))
        return declared

    def rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]:
        F = p.F if self.F_new is None else xp.where(grid.new, p.F_new, p.F)
        fates = [(F, p.reporting)]
        if self.F_live is not None:
            fates.append((p.F_live, getattr(p, "reporting_live", p.reporting)))
        other = (p.M + getattr(p, "shedding", 0.0)) * grid.length
        over = logistic_in(self.selectivity)
        grows = over == GROWN and grid.options.growth is not None
        g, fished = [0.0] * len(fates), 0.0
        for piece in slices(parts_of_steps(self.season, grid), grid, grows):
            size = grid.grown_length(piece.middle) if grows else sizes(grid, over)
            exposed = selected(p, xp, size) * grid.length
            by_fate = [rate * exposed for rate, _ in fates]
            fishing = grid.over_fleets(sum(by_fate))
            reaching = xp.exp(-(fished + piece.start * other))
            caught = reaching * exposure(xp, piece.parts, fishing, other)
            for i, (_, reporting) in enumerate(fates):
                g[i] = g[i] + xp.where(grid.reward, 1.0, reporting) * by_fate[i] * caught
            fished = fished + fishing * piece.effort
        return xp.exp(-(fished + other)), g

    def derived(self, p: SimpleNamespace, grid: Grid, xp: Library) -> dict[str, Derived]:
        over, derived = logistic_in(self.selectivity), {}
        if over is not None:
            by_fleet = any(names_fleets(getattr(self, name), self.data) for name in LOGISTIC)
            derived["selectivity"] = Derived(
                selected(p, xp, sizes(grid, over)),
                LOGISTIC,
                by_age=over == "age",
                role=Role.SELECTIVITY,
                dims=[over],
                by_fleet=by_fleet,
            )
        return derived | untagged_rates(p, grid, xp, self.season, over)

    @property
    def _mid_step(self) -> float:
        return middle_of_season(self.season) if self.data.step == "year" else 0.5

    def _mend(self, fault: Fault) -> Mend:
        model = resolved(self)
        if fault is Fault.UNMIXED:
            if isinstance(self.F, Mapping | tuple):
                return Mend(advice='add F_new="year", and take the first year out of F')
            return Mend({"F_new": model.parameters["F"].bare_formula, "F_live": Plus("new")})
        if logistic_in(self.selectivity) not in (None, "age"):  # a curve in length must stay
            return Mend(dict.fromkeys(model.capture, Plus("age")))
        if fault is Fault.YOUNG_CAUGHT_LESS:
            _, ages = model.grid.axis("age")
            return Mend({"selectivity": "age", "full_age": ages[-1]})
        # A selectivity cannot fall with age, so fishing by age takes its place.
        selective = ("selectivity", "full_age", *LOGISTIC)
        dropped = {name: None for name in selective if getattr(self, name) is not None}
        return Mend({**dict.fromkeys(model.capture, Plus(fishing_by_age(model))), **dropped})


def _fishing(name: str, given: Spec, role: Role) -> Declared:
    return Declared(name, given, FISHING, deviations=_OF_FISHING, role=role)
