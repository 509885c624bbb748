"""Which of the causes that the checks name are worth a remedy, and what that remedy is."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import scipy

from bayestag.common.arguments import is_number
from bayestag.common.labels import RECAPTURED
from bayestag.diagnostics.check_result import Check, findings_of
from bayestag.diagnostics.finding import FLAGGED, LEVEL, TIED, Finding, leading_causes
from bayestag.diagnostics.pattern import FEWEST_FOR_RATIO
from bayestag.parameters.grid import Grid
from bayestag.parameters.priors import Prior
from bayestag.reporting.protocol.designs import Design, Remedy

# Yearly variation takes up part of a cohort's loss, and only a loss counts, so the bar is lower.
_COHORT_LEVEL = 0.2
_MOST_COHORTS = 3
_ALONE_LEVEL = 0.002
_EXCESS = 1.5  # times the returns: less may only mean that other cohorts lost tags


@dataclass(frozen=True)
class Cause:
    """A finding, its remedy, and the findings of other checks that explain the table as well."""

    finding: Finding
    remedy: Remedy
    rivals: tuple[Finding, ...]
    closed_form: Finding | None = None  # a survival above 1 that points at the same cohort

    @property
    def strongest(self) -> Finding:
        if self.closed_form and self.closed_form.p < self.finding.p:
            return self.closed_form
        return self.finding


def next_causes(check: Check, design: Design, grid: Grid, tried: Collection[Remedy]) -> list[Cause]:
    """The best-supported cause with an untried remedy, or several cohorts. Perhaps none."""
    above_1 = {finding.where: finding for finding in findings_of(check) if is_shortfall(finding)}
    open_causes = []
    for finding in sorted(findings_of(check), key=_priority):
        closed_form = above_1.get(finding.where) if finding.check == "cohort" else None
        is_notable = finding.p < LEVEL or closed_form is not None
        remedy = _remedy(finding, design, grid) if is_notable else None
        if remedy is not None and remedy not in tried:
            open_causes.append(Cause(finding, remedy, _rivals(finding, check), closed_form))
    if design.has("overdispersion"):  # which already explains a weak pattern
        open_causes = [cause for cause in open_causes if cause.strongest.p_check < LEVEL]
    worthwhile = [cause for cause in open_causes if _is_worth_a_remedy(cause, check, tried)]
    if not worthwhile or worthwhile[0].remedy.check != "cohort":
        return worthwhile[:1]
    # One cohort's loss hides another's, by making the years seem to vary more.
    cohorts: list[Cause] = []
    taken = set(design.lost)
    for cause in open_causes:
        if cause.remedy.check == "cohort" and taken.isdisjoint(cause.remedy.cohorts):
            cohorts.append(cause)
            taken.update(cause.remedy.cohorts)
    return cohorts[:_MOST_COHORTS]


def chop_for(emigration: Finding, grid: Grid) -> Remedy:
    assert emigration.cells is not None
    rows, outcomes = np.nonzero(emigration.cells)
    liberty = grid.years_out[rows, outcomes // grid.counts.shape[2]]
    return Remedy("emigration", years_kept=int(liberty.min()))


def is_shortfall(finding: Finding) -> bool:
    """Whether this is a closed-form survival above 1, with enough returns behind it to matter."""
    if finding.check != "survival_above_1" or not finding.p < LEVEL:
        return False
    return finding.expected > max(finding.observed, FEWEST_FOR_RATIO)


def _priority(finding: Finding) -> float:
    """Incomplete mixing wins its ties: it is common, and its remedy gives up no returns."""
    bonus = TIED if finding.check == "nonmixing" else 0
    return -float(np.nan_to_num(finding.support + bonus, nan=-np.inf))


def _is_worth_a_remedy(cause: Cause, check: Check, tried: Collection[Remedy]) -> bool:
    """A remedy that only adds models costs little, since the weights then judge it.

    One that gives up returns needs more.
    """
    if cause.remedy.check == "emigration":
        return cause.finding.verdict == FLAGGED
    if cause.remedy.check == "outlier" and not _stands_alone(cause.finding, check):
        return False
    if cause.remedy.cuts_table:
        is_leading = cause.finding in leading_causes(findings_of(check))
        return is_leading and cause.finding.verdict == FLAGGED
    if cause.remedy.check != "cohort":
        return cause.finding.p_check < LEVEL
    is_rival = any(remedy.check == "natural_mortality" for remedy in tried)
    return is_rival or cause.strongest.p_check < _COHORT_LEVEL


def _stands_alone(outlier: Finding, check: Check) -> bool:
    """Whether a count is far out even for the scatter of the others, by an F test."""
    rows = {finding.check: finding for finding in findings_of(check)}
    chi2, c_hat = rows["chi2"].estimate, rows["overdispersion"].estimate
    others = chi2 / c_hat - 1  # degrees of freedom
    if not others >= 1:
        return False
    scatter = max(1, (chi2 - outlier.support) / others)
    return bool(others * scipy.stats.f.sf(outlier.support / scatter, 1, others) < _ALONE_LEVEL)


def _remedy(finding: Finding, design: Design, grid: Grid) -> Remedy | None:
    study, check = design.study, finding.check
    if finding.cells is None or finding.is_impossible:
        return None
    if finding.is_dome:
        return Remedy("dome")
    rows, outcomes = np.nonzero(finding.cells)
    if (check, finding.factor) in [("fate", "new"), ("fleet", "fleet*new")]:
        check = "nonmixing"
    # These cohorts are pools of the table's own; and a longer time to mix is the analyst's to give.
    if (grid.traits and check in ("cohort", "outlier")) or finding.factor == "mixing":
        return None
    by_selectivity = study.reporting is not None and study.ages_in_years
    cohorts = tuple(grid.labels[row] for row in np.unique(rows))
    columns, kinds = np.divmod(outcomes, grid.counts.shape[2])
    if check == "cohort" and finding.z > 0:
        is_spare = study.release_years > 2 and finding.estimate > _EXCESS
        return Remedy("excess", cohorts) if is_spare else None
    if check == "cohort":
        one_phi = study.phi is None or is_number(study.phi)
        one_phi |= (
            isinstance(study.phi, Prior)
            and grid.calendar.is_annual
            and not (grid.areas or grid.has_recaptures)
        )
        return Remedy(check, cohorts) if one_phi else None
    if check == "outlier":
        if finding.is_stray or finding.is_never_seen:
            return None
        period, (area, fleet, fate) = int(grid.periods[columns[0]]), grid.kinds.each[kinds[0]]
        when = grid.calendar.name(period) + (f" in {area}" if area else "")
        when += (f" by {fleet}" if fleet else "") + (", alive" if fate == RECAPTURED else "")
        return Remedy(check, cohorts, cell=(period, int(kinds[0])), when=when)
    if check == "emigration":
        return chop_for(finding, grid)
    possible = {
        # The young are only ever new tags, so their own rate is already that.
        "nonmixing": study.releases > 1
        and study.steps > 2
        and study.ages != [0]
        and not study.allows_for_mixing,
        "natural_mortality": not design.constant,
        "recovery_year": not design.constant,
        "age": by_selectivity and len(study.ages) > 2 and finding.on_mortality,
        "fate": by_selectivity and finding.factor == "age",
        "movement": finding.factor == "new",
        "transients": study.has_deaths and finding.z < 0,
        "trap_response": True,
    }
    return Remedy(check) if possible.get(check) else None


def _rivals(finding: Finding, check: Check) -> tuple[Finding, ...]:
    best: dict[str, Finding] = {}
    for other in sorted(findings_of(check), key=_priority):
        is_pattern = other.check not in (finding.check, "outlier", "overdispersion")
        is_tied = other.p < LEVEL and other.support > finding.support - TIED
        if is_pattern and is_tied and not other.is_impossible:
            best.setdefault(other.check, other)
    return tuple(best.values())
