"""The checks in sentences: what was found, what was not, and what could not be tested."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bayestag.common.phrases import counted, expectation, listing
from bayestag.diagnostics.check_result import findings_of
from bayestag.diagnostics.finding import FLAGGED, LEVEL, NOT_TESTABLE, Finding, leading_causes
from bayestag.diagnostics.pattern import WIDEST_FOR_SIZE
from bayestag.models.model import resolved
from bayestag.parameters.roles import Role
from bayestag.reporting.protocol.causes import is_shortfall
from bayestag.reporting.results import Results
from bayestag.reporting.words import capitalised

FAULTS = {
    "nonmixing": "incomplete mixing of new tags",
    "emigration": "emigration, or tag loss that grows with time at liberty",
    "cohort": "tagging mortality or tag loss in a cohort",
    "natural_mortality": "a year of unusual natural mortality",
    "recovery_year": "a year of unusual fishing or reporting",
    "group": "a difference between groups that the model lacks",
    "age": "a difference between ages that the model lacks",
    "fate": "a change in the share released alive",
    "fleet": "a difference between fleets that the model lacks",
    "quarter": "a difference between quarters that the model lacks",
    "month": "a difference between months that the model lacks",
    "covariate": "an effect of a covariate that the model lacks",
    "area": "a difference between areas that the model lacks",
    "movement": "movement that the model lacks",
    "transients": "transients among the newly marked",
    "trap_response": "a response to being caught",
    "fidelity": "animals that leave for good",
    "recapture": "a difference in live capture that the model lacks",
    "boundary": "an estimate that the returns would take out of its range",
    "overdispersion": "extra scatter in the counts",
    "outlier": "an outlying count",
}
# A model that absorbs any other pattern has a term for it, so nothing is left in doubt.
_HIDDEN_IF_ABSORBED = ("nonmixing", "emigration", "cohort")
_HINT = "Suspected, and not allowed for:"
_MOST_NAMED = 3
_WORTH_NAMING = 0.15  # the p-value of a cohort with half or twice the returns expected
_WIDEST_C_HAT = 10
_DETECTABLE = 2.8  # standard errors, which a single test finds four times in five


def evidence(finding: Finding) -> str:
    """How strong it is, given the number of places that were searched."""
    if finding.verdict == FLAGGED:
        strength = "strong"
    elif finding.p_check < LEVEL:
        strength = "moderate"
    else:
        strength = "weak" if finding.p < LEVEL else "very weak"
    p = p_value(finding.p)
    if finding.places > 1 and finding.p_check >= 0.001:
        p += f", or {p_value(finding.p_check)} allowing for {finding.places} such tests"
    return f"The evidence is {strength} ({p})."


def fault(finding: Finding) -> str:
    if finding.check == "cohort" and finding.z > 0:
        return "too many returns from a cohort, as when the number released is recorded too low"
    if finding.is_dome:
        return "dome-shaped selectivity"
    return FAULTS[finding.check]


def counts(finding: Finding) -> str:
    return f"{counted(finding.observed, 'return')} against {expectation(finding.expected)} expected"


def above_1(finding: Finding) -> str:
    return (
        f"unsmoothed, survival in the year before its release comes out at {finding.estimate:.2f}"
    )


def check_findings(results: Results) -> Iterator[str]:
    """Of the best model. What `analyze` has tried to mend is told elsewhere."""
    causes = results.record.causes if results.record else []
    told = {(cause.finding.check, cause.finding.where) for cause in causes}
    told |= {("survival_above_1", where) for check, where in told if check == "cohort"}
    findings = [f for f in findings_of(results.check) if (f.check, f.where) not in told]
    faults = _faults_found(results, findings)
    hints = [] if faults else _hints(findings)
    outliers = [f for f in findings if _is_notable_count(f)][:_MOST_NAMED]
    shortfalls = _closed_form(findings, [*faults, *hints])

    yield from _faults(faults)
    if not faults and not outliers:
        yield from _misfit(findings)
    for hint in hints:
        opening = "Found, and not allowed for:" if hint.verdict == FLAGGED else _HINT
        yield f"{opening} {fault(hint)}. {capitalised(hint.effect)}. {evidence(hint)}"
    yield from map(_outlier, outliers)
    yield from map(_shortfall, shortfalls)

    named = {finding.check for finding in [*faults, *hints, *outliers]}
    for cause in causes:
        named |= {cause.remedy.check, *(own.check for own in (cause.finding, *cause.rivals))}
    named.add("boundary")  # only an estimate near a bound has this test, so it is told if it fails
    if shortfalls:
        named.add("cohort")
    if results.record and not results.record.final.best.constant:
        named |= {"natural_mortality", "recovery_year"}  # the estimates say how the years differ
    rest = {check: [f for f in findings if f.check == check] for check in FAULTS}
    rest = {check: own for check, own in rest.items() if own and check not in named}
    yield from _not_found({check: own for check, own in rest.items() if _has_power(own)})
    yield _not_tested(results, {check: own for check, own in rest.items() if not _has_power(own)})


def _faults_found(results: Results, findings: Sequence[Finding]) -> list[Finding]:
    """The likely causes, if a check is flagged that has no sentence of its own."""
    if not any(f.verdict == FLAGGED and not f.is_stray for f in findings):
        return []
    leading = leading_causes(findings_of(results.check))
    causes = [f for f in leading if f in findings and f.check != "outlier"]
    return sorted(causes, key=lambda finding: finding.is_impossible)


def _faults(faults: Sequence[Finding]) -> Iterator[str]:
    if not faults:
        return
    first, *rivals = faults
    sentence = (
        f"Found, and not allowed for: {fault(first)}. {capitalised(first.effect)}. "
        f"{evidence(first)} The estimates may be biased by it, and their intervals too narrow."
    )
    if first.check == "boundary":
        sentence += f" {capitalised(first.remedy)}."
    for rival in rivals:
        sentence += f" A rival explanation is {fault(rival)}: {rival.effect}."
    yield sentence


def _misfit(findings: Sequence[Finding]) -> Iterator[str]:
    overall = [f for f in findings if f.check in ("chi2", "freeman_tukey") and f.verdict == FLAGGED]
    if overall:
        yield (
            f"Found, and not allowed for: the table as a whole fits poorly, with "
            f"{overall[0].effect}, and no single cause stands out. The intervals may be too narrow."
        )


def _hints(findings: Sequence[Finding]) -> list[Finding]:
    """The best row of each check that is notable by itself, though not among all the checks."""
    best: dict[str, Finding] = {}
    for finding in sorted(findings, key=lambda own: np.nan_to_num(own.p_check, nan=1)):
        is_pattern = finding.check in FAULTS and finding.check != "outlier"
        if is_pattern and finding.p_check < LEVEL and not finding.is_impossible:
            best.setdefault(finding.check, finding)
    return list(best.values())


def _is_notable_count(finding: Finding) -> bool:
    """The number never seen only mirrors a cohort's returns, which have their own check."""
    return finding.check == "outlier" and finding.p < LEVEL and not finding.is_never_seen


def _outlier(finding: Finding) -> str:
    if finding.is_stray:
        kind, treated = "A stray return", "It is kept in the estimates, and not taken for scatter"
    else:
        kind, treated = "An outlying count", "It is kept in the estimates"
    chance = f"{p_value(finding.p)}, allowing for the number of cells"
    where = finding.where.replace("released_alive", "released alive")
    return (
        f"{kind}: {where} has {counts(finding)} ({chance}). {treated}, but its record is "
        "worth checking."
    )


def _closed_form(findings: Sequence[Finding], told: Sequence[Finding]) -> list[Finding]:
    cohorts = {finding.where for finding in told if finding.check == "cohort"}
    shortfalls = [f for f in findings if is_shortfall(f) and f.where not in cohorts]
    return sorted(shortfalls, key=lambda finding: finding.p)[:_MOST_NAMED]


def _shortfall(finding: Finding) -> str:
    return (
        f"{_HINT} tagging mortality or tag loss in cohort {finding.where}. It "
        f"has {counts(finding)}; and {above_1(finding)}. {evidence(finding)}"
    )


def _has_power(findings: Sequence[Finding]) -> bool:
    """Whether a check could have shown even a large fault in some place."""
    if findings[0].check == "overdispersion":
        return findings[0].upper_95 < _WIDEST_C_HAT
    return any(f.verdict != NOT_TESTABLE and not f.error > WIDEST_FOR_SIZE for f in findings)


def _not_found(checks: Mapping[str, Sequence[Finding]]) -> Iterator[str]:
    tested = {check: [f for f in own if f.verdict != NOT_TESTABLE] for check, own in checks.items()}
    clear = {check: own for check, own in tested.items() if all(f.p_check >= LEVEL for f in own)}
    if not clear:
        return
    faults = "; ".join(FAULTS[check] + _reach(own) for check, own in clear.items())
    sentence = f"Looked for, and not found: {faults}."
    cohorts = sorted(filter(_catches_the_eye, clear.get("cohort", ())), key=lambda f: f.p)
    if worst := cohorts[:_MOST_NAMED]:
        each = listing(f"cohort {finding.where} ({counts(finding)})" for finding in worst)
        sentence += f" Chance can explain {each}."
    yield sentence


def _catches_the_eye(cohort: Finding) -> bool:
    is_far = not 1 / 2 < cohort.observed / cohort.expected < 2
    return is_far and cohort.p < _WORTH_NAMING and cohort.factor == "cohort"


def _reach(findings: Sequence[Finding]) -> str:
    """How large a fault could have gone unseen."""
    first = findings[0]
    if first.check == "overdispersion":
        c_hat = f"c-hat is {first.estimate:.2f}, from {first.lower_95:.2f} to {first.upper_95:.2f}"
        if first.p > 1 - LEVEL / 10:
            c_hat += ", which is less scatter than chance usually gives"
        return f" ({c_hat})"
    if first.check not in ("nonmixing", "emigration", "cohort"):
        return ""
    shortfall = -np.expm1(-_DETECTABLE * np.median([finding.error for finding in findings]))
    yearly = " a year" if first.check == "emigration" else ""
    return f" (but a shortfall of under {min(shortfall, 0.99):.0%}{yearly} could be missed)"


def _not_tested(results: Results, checks: Mapping[str, Sequence[Finding]]) -> str:
    hidden = []
    for check, own in checks.items():
        has_a_term = any(f.is_absorbed for f in own) and check not in _HIDDEN_IF_ABSORBED
        if check == "overdispersion":
            has_a_term = results.leading.model.overdispersed is not False
        if not has_a_term:
            hidden.append(FAULTS[check])
    sentence = "No table of returns can reveal a loss at tagging that is the same in every cohort"
    if resolved(results.leading.model).named(Role.FISHING):
        sentence += ", or tell a change in reporting from changes in F and M"
    if hidden:
        return f"Could not be tested with this table and model: {'; '.join(hidden)}. {sentence}."
    return f"{sentence}."


def p_value(p: float) -> str:
    if p < 0.001:
        return "p < 0.001"
    return f"p = {p:.3f}" if p < 0.06 else f"p = {p:.2f}"
