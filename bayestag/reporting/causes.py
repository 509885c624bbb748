"""Which of the causes that the checks name are worth a remedy, and what that remedy is."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bayestag.diagnostics.findings import FLAGGED, LEVEL, TIED, Check, Finding
from bayestag.diagnostics.patterns import FEWEST_FOR_RATIO
from bayestag.parameters.grid import Grid
from bayestag.parameters.priors import Prior, is_number
from bayestag.reporting.designs import Design, Remedy

# Yearly variation takes up part of a cohort's loss, and only a loss counts, so the bar is lower.
_COHORT_LEVEL = 0.2
_MOST_COHORTS = 3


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
    above_1 = {finding.where: finding for finding in check._findings if is_shortfall(finding)}
    open_causes = []
    for finding in sorted(check._findings, key=_priority):
        closed_form = above_1.get(finding.where) if finding.check == "cohort" else None
        is_notable = finding.p < LEVEL or closed_form is not None
        remedy = _remedy(finding, design, grid) if is_notable else None
        if remedy is not None and remedy not in tried:
            open_causes.append(Cause(finding, remedy, _rivals(finding, check), closed_form))
    worthwhile = [cause for cause in open_causes if _is_worth_a_remedy(cause, tried)]
    if not worthwhile or worthwhile[0].remedy.check != "cohort":
        return worthwhile[:1]
    # One cohort's loss hides another's, by making the years seem to vary more.
    cohorts: list[Cause] = []
    taken = {label for remedy in design.remedies for label in remedy.cohorts}
    for cause in open_causes:
        if cause.remedy.cohorts and taken.isdisjoint(cause.remedy.cohorts):
            cohorts.append(cause)
            taken.update(cause.remedy.cohorts)
    return cohorts[:_MOST_COHORTS]


def is_shortfall(finding: Finding) -> bool:
    """Whether this is a closed-form survival above 1, with enough returns behind it to matter."""
    if finding.check != "survival_above_1" or not finding.p < LEVEL:
        return False
    return finding.expected > max(finding.observed, FEWEST_FOR_RATIO)


def _priority(finding: Finding) -> float:
    """Incomplete mixing wins its ties: it is common, and its remedy gives up no returns."""
    bonus = TIED if finding.check == "nonmixing" else 0
    return -float(np.nan_to_num(finding.support + bonus, nan=-np.inf))


def _is_worth_a_remedy(cause: Cause, tried: Collection[Remedy]) -> bool:
    """A remedy that only adds models costs little, since the weights then judge it."""
    if cause.remedy.check == "emigration":
        return cause.finding.verdict == FLAGGED
    if cause.remedy.check != "cohort":
        return cause.finding.p_check < LEVEL
    is_rival = any(remedy.check == "natural_mortality" for remedy in tried)
    return is_rival or cause.strongest.p_check < _COHORT_LEVEL


def _remedy(finding: Finding, design: Design, grid: Grid) -> Remedy | None:
    study, check = design.study, finding.check
    if finding.cells is None or finding.is_impossible:
        return None
    rows, outcomes = np.nonzero(finding.cells)
    if (check, finding.where) == ("fate", "new tags"):
        check = "nonmixing"
    by_selectivity = study.reporting is not None and study.ages_in_years
    if check == "cohort":
        one_phi = study.phi is None or is_number(study.phi) or isinstance(study.phi, Prior)
        cohorts = tuple(grid.labels[row] for row in np.unique(rows))
        return Remedy(check, cohorts=cohorts) if finding.z < 0 and one_phi else None
    if check == "emigration":
        liberty = grid.periods_out[rows, outcomes // grid.counts.shape[2]]
        return Remedy(check, years_kept=int(liberty.min()))
    possible = {
        # The young are only ever new tags, so their own rate is already that.
        "nonmixing": study.release_years > 1 and len(study.years) > 2 and study.ages != [0],
        "natural_mortality": not design.constant,
        "recovery_year": not design.constant,
        "age": by_selectivity and len(study.ages) > 2,
        "fate": by_selectivity and finding.where.startswith("age "),
    }
    return Remedy(check) if possible.get(check) else None


def _rivals(finding: Finding, check: Check) -> tuple[Finding, ...]:
    best: dict[str, Finding] = {}
    for other in sorted(check._findings, key=_priority):
        is_pattern = other.check not in (finding.check, "outlier", "overdispersion")
        is_tied = other.p < LEVEL and other.support > finding.support - TIED
        if is_pattern and is_tied and not other.is_impossible:
            best.setdefault(other.check, other)
    return tuple(best.values())
