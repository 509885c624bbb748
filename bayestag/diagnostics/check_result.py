"""The result of the checks, and how it reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing, plural
from bayestag.diagnostics.finding import (
    CAUSES,
    FLAGGED,
    NOT_TESTABLE,
    OK,
    Finding,
    best_supported,
    leading_causes,
)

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


@dataclass(frozen=True, repr=False, eq=False)
class Check(Displayed):
    """The result of `check`. Printed, it is a few sentences with their remedies."""

    _findings: Sequence[Finding]
    _caveats: Sequence[str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each check and place.

        ``effect`` is in words, with a 95% interval. ``p`` is calibrated: uniform when the model
        holds, or for the test of a bound, when the true value is on it. ``p_predictive`` is the
        plain posterior predictive value, which is conservative.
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
        return [finding.check for finding in leading_causes(self._findings)]

    def __blocks__(self) -> Sequence[Block]:
        findings = self._findings
        verdicts = [finding.verdict for finding in findings]
        made = len(verdicts) - verdicts.count(NOT_TESTABLE)
        headline = f"{verdicts.count(FLAGGED) or 'None'} of {made} checks flagged"
        sentences = _causes(findings) if FLAGGED in verdicts else _hints(findings)
        return [headline, *sentences, *_closed_form(findings), *self._caveats]


def findings_of(check: Check) -> Sequence[Finding]:
    """The rows of its table, with all that is known of each."""
    return check._findings


def _causes(findings: Sequence[Finding]) -> Iterator[str]:
    leading = leading_causes(findings)
    for cause in leading:
        name = "Dome-shaped selectivity" if cause.is_dome else CAUSES[cause.check]
        yield f"{name} ({cause.check}): {_result(cause)}. Remedy: {cause.remedy}."
    if len(leading) > 1:
        yield "The data cannot choose between these; what you know of the stock may."
    named = {cause.check for cause in leading}
    flagged = dict.fromkeys(finding.check for finding in findings if finding.verdict == FLAGGED)
    others = listing((name for name in flagged if name not in named), 12)
    if others and leading:
        yield (
            f"Also flagged: {others}. One fault leaks into other checks, so mend the likeliest "
            "and check again."
        )
    elif others:
        yield f"Flagged, with no single cause standing out: {others}."


def _hints(findings: Sequence[Finding]) -> Iterator[str]:
    if hints := best_supported(findings)[:2]:
        words = "; or ".join(f"{hint.check}: {_result(hint)}" for hint in hints)
        yield f"The strongest hint is {words}. Among so many checks, that can be chance."


def _closed_form(findings: Sequence[Finding]) -> Iterator[str]:
    above = [own for own in findings if own.check == "survival_above_1" and own.estimate > 1]
    if not above:
        return
    cohorts = listing((f"{own.where} (S = {own.estimate:.2f})" for own in above), 12)
    doubt = ", though chance could explain it" if all(own.verdict == OK for own in above) else ""
    strongest = min(above, key=lambda own: own.p)
    yield (
        "Closed-form Model 1 survival is above 1 in the year before the release of "
        f"{plural('cohort', len(above))} {cohorts}, which points at tagging mortality or tag loss "
        f"there{doubt}. Remedy: {strongest.remedy}."
    )


def _result(finding: Finding) -> str:
    p = "p < 0.001" if finding.p < 0.001 else f"p = {finding.p:.3f}"
    return f"{finding.effect}, {p}"
