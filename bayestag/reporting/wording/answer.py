"""The few sentences with which a report opens, for a reader who will go no further."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing
from bayestag.diagnostics.check_result import findings_of
from bayestag.diagnostics.finding import FLAGGED, leading_causes
from bayestag.inference.fit_result import posterior_of
from bayestag.models.model import resolved
from bayestag.models.reported_rates import whole_year
from bayestag.parameters.roles import Role
from bayestag.plots.estimate_figures import ASSUMED
from bayestag.reporting.advice import Advice, Reference
from bayestag.reporting.estimates import NEGLIGIBLE
from bayestag.reporting.results import Results
from bayestag.reporting.series import Series, series_of
from bayestag.reporting.wording.cautions import biases, convergence
from bayestag.reporting.wording.check_findings import fault
from bayestag.reporting.words import capitalised, interval, rate_name, share, years_in_words
from bayestag.studies.retrospection import Retrospective, in_words

_MOST_LISTED = 4


def answer(advice: Advice) -> list[str]:
    """The latest estimates and their limits, and then how far to trust them."""
    results, sentences = advice.results, []
    for name in advice.headline:
        if series := series_of(results, name):
            sentences.append(_latest(results.reported_name(name), series))
    if sentences:
        sentences[-1] += " Each range is a 95% interval."
    if len(results.silent_years):
        sentences.append(_silent(results.silent_years))
    sentences += map(_against, advice.references)
    sentences += _after_last_total(advice)
    sentences += [*convergence(results), *biases(results), *_overdispersion(results)]
    sentences.append(" ".join(_checks(results)))
    if isinstance(advice.retrospective, Retrospective):
        sentences.append(in_words(advice.retrospective))
    return [*sentences, " ".join(_rests_on(advice))]


def _latest(name: str, series: Sequence[Series]) -> str:
    subject = capitalised(rate_name(name)) + (f" ({name})" if len(name) == 1 else "")
    return f"{subject} {_in_last_year(series, interval)}."


def _silent(labels: pd.DataFrame) -> str:
    groups = labels["group"].unique() if "group" in labels else []
    whose = f" of {listing(groups)}" if len(groups) else ""
    return (
        f"No rate{whose} is given for {years_in_words(labels['year'])}: so few tags came back that "
        "little fishing, or returns not yet entered, cannot be told from mass death."
    )


def _against(reference: Reference) -> str:
    rate = reference.in_words
    limit = f"{reference.side} the reference point of {reference.point:g}"
    if not reference.series:
        return f"There is no estimate of {rate}, so it is not known whether it was {limit}."
    return (
        f"The chance that {rate} was {limit} {_in_last_year(reference.series, reference.chance)}."
    )


def _after_last_total(advice: Advice) -> Iterator[str]:
    """Give what is known of the years in which only some ages still carried tags."""
    results = advice.results
    ends = [series.years[-1] for series in series_of(results, "F_total") if len(series.years)]
    if not ends or max(ends) == results.data.years[-1] or "F_at_age" not in results.offered:
        return
    at_age = series_of(replace(results, parameters=["F_at_age"]), "F_at_age")
    later = [
        (draws, year, series.whose)
        for series in at_age
        for year, draws in zip(series.years, series.draws, strict=False)
        if year > max(ends)
    ]
    if not later:
        return
    draws, year, whose = max(later, key=lambda value: value[0].mean())
    sentence = (
        f"Total fishing mortality is not known after {max(ends)}, when some ages no longer carried "
        f"tags. It was at least the rate of the ages that did, which reached {interval(draws)} for "
        f"{whose} in {year}."
    )
    for reference in advice.references:
        if reference.name in ("F_total", "F_dead"):
            sentence += (
                f" The chance that this alone was above the reference point is "
                f"{reference.chance(draws)}."
            )
    yield sentence


def _in_last_year(series: Sequence[Series], words: Callable[[Floats], str]) -> str:
    """Such as ``is 0.3 for adults in 1999``."""
    times = [_when(own) for own in series]
    is_one_time = len(set(times)) == 1
    parts = [
        words(own.draws[-1])
        + (f" for {own.whose}" if own.whose else "")
        + ("" if is_one_time else f" {when}")
        for own, when in zip(series, times, strict=True)
    ]
    if len(series) > _MOST_LISTED:
        ordered = sorted(range(len(series)), key=lambda i: series[i].draws[-1].mean())
        values = f"ranges from {parts[ordered[0]]} to {parts[ordered[-1]]}"
    else:
        values = f"is {listing(parts)}"
    return f"{values}{',' if len(series) > 1 else ''} {times[0]}" if is_one_time else values


def _when(series: Series) -> str:
    if not len(series.years):
        return "in every year, since the model holds it constant"
    return f"in {years_in_words(series.years[-1:])}"


def _overdispersion(results: Results) -> Iterator[str]:
    """Give the c-hat of the overdispersed model that has the most weight."""
    weights, fits = results.weights, results.fits
    names = [name for name in weights.index if resolved(fits[name].model).overdispersed]
    if not names:
        return
    where = "" if len(fits) == 1 else " in the best model"
    if len(names) < len(fits):
        where += (
            f" that allows for it; such models have {share(weights[names].sum())} of the weight"
        )
    yield (
        f"c-hat, the variance of the counts over that of independent animals, is "
        f"{posterior_of(fits[names[0]]).c_hat_in_words}{where}."
    )


def _checks(results: Results) -> Iterator[str]:
    if record := results.record:
        mended = [
            fault(own.finding) for own in record.causes if record.weight_of(own) >= NEGLIGIBLE
        ]
        mended += ["extra scatter in the counts"] if record.overdispersed else []
        if mended:
            faults = "; and for ".join(dict.fromkeys(mended))
            yield f"The models allow, at least in part, for {faults}."
    findings = findings_of(results.check)
    if causes := leading_causes(findings):
        faults = "; or ".join(map(fault, causes))
        yield f"A check fails, and the estimates may be biased. It points to {faults}."
    elif any(finding.verdict == FLAGGED for finding in findings):
        yield "A check fails, with no clear cause, so the estimates may be biased."
    else:
        yield "No check of the final model is flagged."
    yield "The findings say what is suspected, and what could not be tested."


def _rests_on(advice: Advice) -> Iterator[str]:
    results = advice.results
    if results.follows_tags:
        yield "A fish released alive counts as dead here, so survival is too low."
    harvest = whole_year("F", advice.headline)
    if harvest in advice.headline and resolved(results.leading.model).named(Role.LIVE_FISHING):
        yield f"{capitalised(rate_name(harvest))} alone counts only the fish that are kept."
    if any(own.assumed for name in advice.headline for own in series_of(results, name)):
        yield f"Part of the answer {ASSUMED}."
    model = resolved(results.leading.model)
    if "F_total" in advice.headline and "F_at_age" in results.rates:
        yield "Fishing mortality is that of the most heavily fished age, and is lower for the rest."
    elif "selectivity" in model.quantities and {"F", "F_total"} & set(advice.headline):
        yield "Fishing mortality is that of a fully selected fish, and is lower for the rest."
    has_reporting = model.named(Role.REPORTING) or results.adjust
    if has_reporting and {"F", "F_total", "M"} & set(advice.headline):
        yield "The split into fishing and natural mortality rests on the reporting rate."
    yield "Any loss of tags that is not allowed for looks like death, or like less fishing."
