"""The estimates in sentences. A rate is never called steady: the most that is said is a bound."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing
from bayestag.comparison.averaging import average
from bayestag.diagnostics.sensitivity import prior_draws
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.summaries import unfold
from bayestag.models.labelled import SAMPLE
from bayestag.models.model import given_for, has_evidence, resolved
from bayestag.models.reported_rates import RATES
from bayestag.parameters.grid import OF_MOVES
from bayestag.parameters.priors import Prior, in_scipy
from bayestag.parameters.roles import Role
from bayestag.plots.estimate_figures import ASSUMED
from bayestag.plots.panels import dimensions
from bayestag.reporting.estimates import NEGLIGIBLE
from bayestag.reporting.results import Results
from bayestag.reporting.series import Series, series_of
from bayestag.reporting.words import (
    capitalised,
    class_name,
    decimals,
    interval,
    rate_name,
    share,
    years_in_words,
)

_MOST_LISTED = 6
_MOST_DESCRIBED = 3
_YEARLY = (*(role.value for role in RATES), "F", "F_live", "M", "selectivity")


def rate_findings(results: Results) -> Iterator[str]:
    for name in results.draws:
        if set(OF_MOVES) <= set(results.draws[name].dims):
            yield _movement(results, name)
            continue
        series = series_of(results, name)
        if not series:
            continue
        sentences = [_levels(results.reported_name(name), series)]
        yearly = [own for own in series if len(own.years) > 1]
        if results.record is None:
            sentences += [*_ranges(yearly), *_held_constant(results, name)]
        elif yearly:
            sentences += _periods(name, yearly, results.record.study.periods)
            if not results.record.final.best.constant:
                sentences += _changes(yearly)
        elif results.record.final.best.constant or name == "selectivity":
            sentences += _held_constant(results, name)
        elif name == "S":
            sentences.append("It is that of the first year, the only one that the table can show.")
        yield " ".join(sentences)


def _movement(results: Results, name: str) -> str:
    """Each origin's chance of staying, and the likeliest move."""
    draws = results.draws[name].reset_coords(drop=True)
    if "new" in draws.dims:
        draws = draws.sel(new="old", drop=True)
    others = [str(dim) for dim in draws.dims if dim not in (*SAMPLE, *OF_MOVES)]
    labels, values = unfold({name: draws.mean(others)})
    stays = (labels["origin"] == labels["destination"]).to_numpy()
    means, origins = values.mean(axis=(1, 2)), labels["origin"].tolist()
    shown, joining = np.flatnonzero(stays).tolist(), "; "
    if len(shown) > _MOST_LISTED:
        shown, joining = [min(shown, key=means.item), max(shown, key=means.item)], " to "
    staying = joining.join(f"{interval(values[i])} in {origins[i]}" for i in shown)
    over = f", averaged over {listing(others)}," if others else ""
    most = int(np.argmax(np.where(stays, -1, means)))
    return (
        f"The chance of staying in an area for one {results.data.step}{over} is {staying}. The "
        f"likeliest move is from {origins[most]} to {labels['destination'].iloc[most]}, at "
        f"{interval(values[most])}."
    )


def reporting_findings(results: Results) -> Iterator[str]:
    """The posterior of the reporting rate, beside its prior."""
    having = [
        name for name, fit in results.fits.items() if "reporting" in resolved(fit.model).estimated
    ]
    if results.weights[having].sum() < 1 - NEGLIGIBLE:
        return
    first = results.fits[having[0]]
    if results.comparison:
        labels, draws = unfold({"reporting": average(results.comparison, "reporting")})
    else:
        labels, draws = unfold(posterior_of(first).draws(["reporting"]))
    if not len(draws) or not np.ptp(draws, axis=(1, 2)).any():
        return
    classes = [dim for dim in dimensions(labels) if dim != "year"]
    if classes and ("fleet" in classes or labels[classes[-1]].nunique() <= _MOST_LISTED):
        yield _reporting_by(first, labels["fleet" if "fleet" in classes else classes[-1]], draws)
        return
    posterior, prior = draws.mean(axis=0).ravel(), _prior_of_reporting(first)
    subject = "The reporting rate" if len(draws) == 1 else "The mean of the reporting rates"
    if prior is None:
        yield f"{subject} is estimated at {interval(posterior)}."
        return
    sentence = f"{subject} is estimated at {interval(posterior)}; its prior was {interval(prior)}."
    terms = posterior_of(first).run.terms
    has_data = any(term.kind == "data" for term in terms) or has_evidence(first.model, "reporting")
    narrowed = posterior.std() < 0.8 * prior.std()
    moved = abs(posterior.mean() - prior.mean()) > 0.5 * prior.std()
    if not (narrowed or moved):
        sentence += " The data add little, so the split into F and M rests on that prior."
    elif not has_data:
        sentence += " Returns bear on it only through the model's assumptions, so that is not an"
        sentence += " independent measurement."
    yield sentence


def _reporting_by(fit: Fit, levels: pd.Series, draws: Floats) -> str:
    """The mean of each fleet, area or other class, over any other levels."""
    prior, dim = prior_draws(posterior_of(fit), ["reporting"]), str(levels.name)
    parts = []
    for level in levels.unique():
        own, whose = draws[(levels == level).to_numpy()].mean(axis=0), class_name({dim: level})
        if np.ptp(own) == 0:
            parts.append(f"fixed at {own.mean():.3g} for {whose}")
            continue
        parts.append(f"{interval(own)} for {whose}")
        if prior and dim in prior.dims:
            before = unfold(prior.sel({dim: level}))[1].mean(axis=0)
            parts[-1] += f", whose prior was {interval(before)}"
    return f"The reporting rate is {'; '.join(parts)}."


def _prior_of_reporting(fit: Fit) -> Floats | None:
    posterior, given = posterior_of(fit), given_for(fit.model, Role.REPORTING)
    if isinstance(given, Prior) and not posterior.is_extended:
        return in_scipy(given).ppf((np.arange(4000) + 0.5) / 4000)
    draws = prior_draws(posterior, ["reporting"])
    return unfold(draws)[1].mean(axis=0).ravel() if draws else None


def _levels(name: str, series: Sequence[Series]) -> str:
    subject = capitalised(rate_name(name))
    if len(name) == 1:
        subject += f" ({name})"
    years = series[0].years
    same_years = all(np.array_equal(own.years, years) for own in series)
    if not same_years:
        subject += ", averaged over the years named,"
    elif len(years) > 1:
        subject += f", averaged over {years_in_words(years)},"
    elif len(years) == 1:
        subject += f" in {years_in_words(years)}"
    shown, verb, joining = series, "is", None
    if len(series) > _MOST_LISTED:
        ordered = sorted(series, key=lambda own: own.level.mean())
        shown, verb, joining = [ordered[0], ordered[-1]], "ranges from", " to "
    values = []
    for own in shown:
        whose = f" for {own.whose}" if own.whose else ""
        when = "" if same_years else f" in {years_in_words(own.years)}"
        values.append(interval(own.level, named=own is shown[0]) + whose + when)
    sentence = f"{subject} {verb} {joining.join(values) if joining else listing(values)}."
    if assumed := [own.whose for own in series if own.assumed]:
        which = "That" if len(assumed) == len(series) else f"The value for {listing(assumed)}"
        sentence += f" {which} {ASSUMED}."
    return sentence


def _periods(name: str, series: Sequence[Series], starts: Sequence[int]) -> Iterator[str]:
    if not starts or name not in ("S", "F", "F_total", "F_dead") or len(series) > _MOST_DESCRIBED:
        return
    for own in series:
        period = np.searchsorted(starts, own.years, side="right")
        means = [
            f"{interval(own.draws[period == i].mean(axis=0))} in "
            f"{years_in_words(own.years[period == i])}"
            for i in np.unique(period)
        ]
        yield f"{_for(own.whose, 'it')} averaged {'; '.join(means)}."


def _changes(series: Sequence[Series]) -> Iterator[str]:
    """For models that all let the rate vary, so that their posterior can speak of its variation."""
    changed = [own for own in series if own.change]
    if len(changed) <= _MOST_DESCRIBED:
        for own in changed:
            yield f"{_for(own.whose, 'it')} {own.change}: it was {own.range}."
    else:
        for change in dict.fromkeys(own.change for own in changed):
            whose = listing(own.whose for own in changed if own.change == change)
            yield f"For {whose} it {change}."
        yield f"{_for(changed[-1].whose, 'it')} was {changed[-1].range}."
    if unclear := [own for own in series if not own.change]:
        most = max(np.quantile(own.draws.std(axis=0, ddof=1), 0.95) for own in unclear)
        whose = listing(own.whose for own in unclear) if changed else ""
        yield (
            f"{_for(whose, 'the')} returns show no clear change between years, but cannot rule "
            f"out one with a standard deviation of up to {most:.{decimals(most)}f}."
        )


def _ranges(series: Sequence[Series]) -> Iterator[str]:
    varying = [own for own in series if np.ptp(own.draws.mean(axis=1)) > 0]
    varying.sort(key=lambda own: -np.ptp(own.draws.mean(axis=1)))
    for own in varying[:_MOST_DESCRIBED]:
        yield f"{_for(own.whose, 'the')} estimate is {own.range}."


def _held_constant(results: Results, name: str) -> Iterator[str]:
    if name not in _YEARLY:
        return
    constant = []
    for key, fit in results.fits.items():
        quantity = resolved(fit.model).quantities.get(name)
        if quantity and "year" not in quantity.layout.coords:
            constant.append(key)
    weight = results.weights[constant].sum()
    if constant and len(constant) == len(results.fits):
        yield "It is assumed, and not found, to be the same in every year."
    elif weight >= NEGLIGIBLE:
        yield (
            f"Models with {share(weight)} of the weight assume that it is the same in every year, "
            "so any one year's interval may be too narrow."
        )


def _for(whose: str, word: str) -> str:
    return f"For {whose} {word}" if whose else capitalised(word)
