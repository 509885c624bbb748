"""The result of the checks, and how it reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayestag.common.arrays import Mask
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing

LEVEL = 0.05
OK, FLAGGED, NOT_TESTABLE = "ok", "flagged", "not testable"
ABSORBED = "the model absorbs it"
TIED = 4.0  # in z², or twice the log likelihood: the weaker cause is still an eighth as likely
_COLUMNS = ["check", "where", "effect", "p", "p_predictive", "verdict"]
_DETAILS = [
    "estimate",
    "lower_95",
    "upper_95",
    "observed",
    "expected",
    "z",
    "p_family",
    "support",
    "remedy",
]

_MEANING = {
    "nonmixing": "Incomplete mixing",
    "emigration": "Emigration, or loss that grows with time at liberty",
    "cohort": "Tagging mortality or tag loss in a cohort",
    "natural_mortality": "A change in natural mortality",
    "recovery_year": "A change in fishing or reporting",
    "group": "A difference between groups",
    "age": "A difference between ages",
    "fate": "A change in the share released alive",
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
    is_stray: bool = False
    is_impossible: bool = False  # it would need a mortality below 0

    @property
    def p_check(self) -> float:
        """The chance of so strong a result in any of the check's places (Šidák's bound)."""
        return float(np.fmin(1 - (1 - self.p) ** self.places, self.p_family))

    @property
    def verdict(self) -> str:
        return NOT_TESTABLE if np.isnan(self.p) else FLAGGED if self.p_family <= LEVEL else OK


@dataclass(frozen=True, repr=False, eq=False)
class Check(Displayed):
    """The result of `check`. Printed, it is a few sentences with their remedies."""

    _findings: Sequence[Finding]
    _caveats: Sequence[str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each check and place.

        ``effect`` is in words, with a 95% interval. ``p`` is calibrated: uniform when the model
        holds. ``p_predictive`` is the plain posterior predictive value, which is conservative.
        ``verdict`` is ``ok``, ``flagged`` or ``not testable``.
        """
        return self.details[_COLUMNS]

    @property
    def details(self) -> pd.DataFrame:
        """`table`, with the effect as numbers, ``z``, ``p_family``, ``support`` and ``remedy``.

        ``observed`` and ``expected`` count the returns in the cells concerned.
        ``p_family`` allows for the whole family of checks, and decides the verdict. ``support``
        ranks the causes: z², less a charge for the places searched.
        """
        columns = [*_COLUMNS, *_DETAILS]
        rows = [[getattr(finding, name) for name in columns] for finding in self._findings]
        return pd.DataFrame(rows, columns=columns)

    @property
    def flagged(self) -> pd.DataFrame:
        """The flagged rows, best supported first. A sound model has any in 5% of studies."""
        rows = self.details.query("verdict == @FLAGGED")
        return rows.sort_values("support", ascending=False, kind="stable")[_COLUMNS]

    @property
    def likely_causes(self) -> list[str]:
        """The best-supported check, with any that the data cannot tell from it."""
        return [finding.check for finding in self._leading]

    @property
    def _leading(self) -> list[Finding]:
        """The best row of each likely cause."""
        flagged = any(finding.verdict == FLAGGED for finding in self._findings)
        return self._best_supported if flagged else []

    @property
    def _best_supported(self) -> list[Finding]:
        ranked = [f for f in self._findings if f.check in _MEANING and f.p < LEVEL]
        ranked.sort(key=lambda finding: -finding.support)
        best: dict[str, Finding] = {}
        for finding in ranked:
            if finding.support > ranked[0].support - TIED:
                best.setdefault(finding.check, finding)
        return list(best.values())

    @property
    def _headline(self) -> str:
        verdicts = [finding.verdict for finding in self._findings]
        made = len(verdicts) - verdicts.count(NOT_TESTABLE)
        return f"{verdicts.count(FLAGGED) or 'None'} of {made} checks flagged"

    @property
    def _sentences(self) -> list[str]:
        leading = self._leading
        sentences = [
            f"{_MEANING[f.check]} ({f.check}): {f.effect}, {p_in_words(f.p)}. Remedy: {f.remedy}."
            for f in leading
        ]
        if len(leading) > 1:
            sentences.append(
                "The data cannot choose between these; what you know of the stock may."
            )
        flagged = dict.fromkeys(f.check for f in self._findings if f.verdict == FLAGGED)
        if others := [name for name in flagged if name not in self.likely_causes]:
            sentences.append(
                f"Also flagged: {listing(others, 12)}. One fault leaks into other checks, so mend "
                "the likeliest and check again."
                if leading
                else f"Flagged, with no single cause standing out: {listing(others, 12)}."
            )
        if not flagged and (hints := self._best_supported):
            words = "; or ".join(f"{f.check}: {f.effect}, {p_in_words(f.p)}" for f in hints[:2])
            sentences.append(
                f"The strongest hint is {words}. Among so many checks, that can be chance."
            )
        above = [f for f in self._findings if f.check == "survival_above_1" and f.estimate > 1]
        if above:
            cohorts = listing((f"{f.where} (S = {f.estimate:.2f})" for f in above), 12)
            chance = all(f.verdict == OK for f in above)
            sentences.append(
                f"Closed-form Model 1 survival is above 1 in the year before the release of "
                f"cohort{'s' * (len(above) > 1)} {cohorts}, which points at tagging mortality or "
                f"tag loss there{', though chance could explain it' * chance}. "
                f"Remedy: {min(above, key=lambda f: f.p).remedy}."
            )
        return [*sentences, *self._caveats]

    def __blocks__(self) -> Sequence[Block]:
        return [self._headline, *self._sentences]


def p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
