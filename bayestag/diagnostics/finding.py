"""One test of one place in the table, and which of many is the likeliest cause."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bayestag.common.arrays import Mask

LEVEL = 0.05
OK, FLAGGED, NOT_TESTABLE = "ok", "flagged", "not testable"
TIED = 4.0  # in z², or twice the log likelihood: the weaker cause is still an eighth as likely

# The checks that name a cause. The others say only that something is wrong.
CAUSES = {
    "nonmixing": "Incomplete mixing",
    "emigration": "Emigration, or loss that grows with time at liberty",
    "cohort": "Tagging mortality or tag loss in a cohort",
    "natural_mortality": "A change in natural mortality",
    "recovery_year": "A change in fishing or reporting",
    "group": "A difference between groups",
    "age": "A difference between ages",
    "fate": "A change in the share released alive",
    "fleet": "A difference between fleets",
    "quarter": "A difference between quarters",
    "month": "A difference between months",
    "covariate": "A difference between animals, by a covariate",
    "area": "A difference between areas",
    "movement": "Movement that the model lacks",
    "transients": "Transients, which are marked as they pass through",
    "trap_response": "A response to being caught",
    "fidelity": "Animals that leave for good",
    "recapture": "A difference in the chance of live capture",
    "boundary": "An estimate at the boundary of its range",
    "overdispersion": "Extra scatter, with no single pattern",
    "outlier": "An outlying count",
}


@dataclass(frozen=True)
class Finding:
    """One row of the table."""

    check: str
    where: str
    effect: str
    p: float = np.nan
    p_predictive: float = np.nan
    p_family: float = np.nan
    estimate: float = np.nan
    lower_95: float = np.nan
    upper_95: float = np.nan
    observed: float = np.nan  # returns, in the cells concerned
    expected: float = np.nan
    z: float = np.nan
    support: float = np.nan
    remedy: str = ""
    cells: Mask | None = field(default=None, compare=False)  # (cohort, outcome), to outline
    places: int = 1  # how many like it the check tested, where p does not allow for that
    error: float = np.nan  # the sd of a pattern's size, on the log scale or as a yearly rate
    factor: str = ""  # what ``where`` is a level of, as a formula would name it
    on_mortality: bool = False  # the pattern is in mortality, and not in the chance of capture
    is_absorbed: bool = False  # it is not testable because the model has a term like it
    is_never_seen: bool = False  # the outlying count is that of a cohort's tags never seen
    is_stray: bool = False
    is_impossible: bool = False  # it would need a mortality below 0
    is_dome: bool = False  # it is the test of dome-shaped selectivity

    @property
    def p_check(self) -> float:
        """The chance of so strong a result in any of the check's places (Šidák's bound)."""
        return float(np.fmin(1 - (1 - self.p) ** self.places, self.p_family))

    @property
    def verdict(self) -> str:
        if np.isnan(self.p):
            return NOT_TESTABLE
        return FLAGGED if self.p_family <= LEVEL else OK


def best_supported(findings: Sequence[Finding]) -> list[Finding]:
    """The best row of the best-supported cause, and of any that the data cannot tell from it."""
    ranked = [finding for finding in findings if finding.check in CAUSES and finding.p < LEVEL]
    ranked.sort(key=lambda finding: -finding.support)
    best: dict[str, Finding] = {}
    for finding in ranked:
        if finding.support > ranked[0].support - TIED:
            best.setdefault(finding.check, finding)
    return list(best.values())


def leading_causes(findings: Sequence[Finding]) -> list[Finding]:
    """`best_supported`, if anything is flagged."""
    is_flagged = any(finding.verdict == FLAGGED for finding in findings)
    return best_supported(findings) if is_flagged else []
