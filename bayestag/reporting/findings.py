"""What an analysis found, and what it rests on, for a reader who will see nothing else."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pandas as pd

from bayestag.comparison.release import OFTEN
from bayestag.display import listing
from bayestag.inference.identifiability import LEANS
from bayestag.inference.summaries import element_name
from bayestag.models.base import Model
from bayestag.parameters.priors import Prior, is_number
from bayestag.plots.rates import MEANINGS, dimensions, level_name
from bayestag.reporting.analysis import Analysis
from bayestag.reporting.estimates import NEGLIGIBLE, WITHHELD

_GIVEN = {"reporting": "reporting rate", "release_survival": "survival of fish released alive"}


def findings(analysis: Analysis) -> list[str]:
    """The estimates, the choice of model and the checks."""
    table = analysis.estimates
    sound = table[~doubtful(table) & (table["sd"] > 0)]
    sentences = [_rate(str(name), rows) for name, rows in sound.groupby("parameter", sort=False)]
    if len(weights := analysis.weights) > 1:
        sentences.append(
            f"The estimates are averaged over {len(weights)} models. The one that predicts best, "
            f"{weights.index[0]}, has {weights.iloc[0]:.0%} of the weight."
        )
    return [*sentences, *_checks(analysis)]


def cautions(analysis: Analysis) -> list[str]:
    """Whatever could make the estimates mislead."""
    return [
        *_live_releases(analysis),
        *analysis.history,
        *_convergence(analysis),
        *_conflicts(analysis),
        *analysis.omissions,
        *_gaps(analysis),
        *_assumptions(analysis),
    ]


def doubtful(table: pd.DataFrame) -> pd.Series:
    """Leaning on a prior that the user brought, such as one on reporting, is no fault."""
    return ~table["note"].isin(["", LEANS])


def _rate(name: str, rows: pd.DataFrame) -> str:
    subject = f"{MEANINGS[name]} ({name})" if name in MEANINGS else name.capitalize()
    dims = dimensions(rows)

    def value(row: pd.Series) -> str:
        return "{mean:z.2f} (95% interval {lower_95:z.2f} to {upper_95:.2f})".format_map(row)

    def place(row: pd.Series) -> str:
        words = [str(row[d]) if d == "year" else level_name(d, row[d]) for d in reversed(dims)]
        return f" for {', '.join(words)}" * bool(words)

    low, high = rows.loc[rows["mean"].idxmin()], rows.loc[rows["mean"].idxmax()]
    if low["mean"] == high["mean"]:
        return f"{subject} is {value(low)}{place(low) * (len(rows) == 1)}."
    verb = "varies little," if high["mean"] - low["mean"] < rows["sd"].min() else "ranges"
    return f"{subject} {verb} from {value(low)}{place(low)} to {value(high)}{place(high)}."


def _checks(analysis: Analysis) -> Iterator[str]:
    check, model = analysis.check, "the best model" if analysis.comparison else "the model"
    if check.flagged.empty:
        if (check.table["verdict"] == "ok").any():
            yield f"The checks find no fault in {model} ({check._headline.lower()})."
        else:
            yield f"The table is too small to check {model}."
        return
    yield f"The checks find fault with {model} ({check._headline}), so the estimates may be biased."
    for sentence in check._sentences[: len(check._leading)]:
        yield f"A likely cause. {sentence.partition(' Remedy: ')[0]}"


def _live_releases(analysis: Analysis) -> Iterator[str]:
    model = analysis.leading.model
    if analysis.adjust:
        given = listing(f"{name} {_in_words(value)}" for name, value in analysis.adjust.items())
        yield f"S, F and M are corrected for live releases, with {given}. S_tag is uncorrected."
        limit = analysis.estimates["at_limit"].max()
        if limit > OFTEN:
            yield f"In up to {limit:.0%} of draws the correction held S, F or reporting at a limit."
    elif analysis.follows_tags:
        live = model.data.counts[:, :, 1].sum()
        needed = "their survival" if model._by_fate else "their survival and the reporting rate"
        yield (
            f"{live / model.data.counts.sum():.0%} of returns came from fish released alive. Each "
            "counts as a death here, so S_tag is the survival of the tag, and is biased low as the "
            f"survival of the fish. It has not been corrected: that needs {needed}."
        )
        if "F" in analysis.rates and not model._by_fate:
            yield "F counts live releases as well as harvest, so it overstates fishing mortality."
    if "F_live" in analysis.rates:
        yield "F is harvest alone. F_live is the rate of catch and release, and not of deaths."


def _convergence(analysis: Analysis) -> Iterator[str]:
    weights = analysis.weights
    unsettled = [name for name, fit in analysis.fits.items() if not fit._converged]
    if unsettled:
        share = f", with {weights[unsettled].sum():.0%} of the weight" * (len(weights) > 1)
        yield f"The sampler may not have converged for {listing(unsettled, 4)}{share}."
    for name, fit in analysis.fits.items():
        if fit._unreached and weights[name] >= NEGLIGIBLE:
            yield from (f"In {name}: " * (len(weights) > 1) + own for own in fit._unreached)
    scores = analysis.comparison.scores if analysis.comparison else {}
    unsure = [name for name, score in scores.items() if score.warning]
    if (weight := weights[unsure].sum()) >= NEGLIGIBLE:
        yield (
            f"The weights are approximate: in models with {weight:.0%} of the weight, some counts "
            "are too influential for the quick predictive score. The comparison marks them."
        )


def _conflicts(analysis: Analysis) -> Iterator[str]:
    """Those of the weightiest model that has any."""
    weights = analysis.weights
    names = [name for name, fit in analysis.fits.items() if fit._conflicts]
    if names and (weight := weights[names].sum()) >= NEGLIGIBLE:
        first = weights[names].idxmax()
        if len(weights) > 1:
            yield f"Priors conflict with the data in models with {weight:.0%} of the weight."
        for conflict in analysis.fits[first]._conflicts:
            yield f"In {first}: " * (len(weights) > 1) + conflict.finding


def _gaps(analysis: Analysis) -> Iterator[str]:
    if analysis.leading.model.data.ages == ("young",):
        yield (
            "Only young animals were released. The data cannot then tell their survival from their "
            "recovery rate, so it rests on assuming that they resemble adults, and may be far off."
        )
    table = analysis.estimates
    for note, rows in table[doubtful(table)].groupby("note"):
        keys = rows[dimensions(rows)[::-1]].to_numpy()
        names = [
            element_name(name, (label for label in key if not pd.isna(label)))
            for name, key in zip(rows["parameter"], keys, strict=True)
        ]
        yield f"{listing(names)} {'is' if len(names) == 1 else 'are'} {note}."
    if "weight_used" in table:
        most = table[table["note"] != WITHHELD].groupby("parameter")["weight_used"].max()
        for name, share in most[most < 1 - NEGLIGIBLE].items():
            yield f"The average of {name} is over models with {share:.0%} of the weight."
    sensitivity = analysis.sensitivity
    if unmoved := [name for name in sensitivity._unmoved if name.split("[")[0] not in _GIVEN]:
        whose = " in the best model" * bool(analysis.comparison)
        yield f"The data hardly change the prior of {listing(unmoved)}{whose}."


def _assumptions(analysis: Analysis) -> Iterator[str]:
    weights = analysis.weights
    weighty = weights.index[weights >= min(NEGLIGIBLE, weights.max())]
    each = [list(_assumed_by(analysis.fits[name].model)) for name in weighty]
    for sentence, count in Counter(chain(*each)).items():
        yield (
            sentence
            if count == len(each)
            else f"In some models, {sentence[0].lower()}{sentence[1:]}"
        )


def _assumed_by(model: Model) -> Iterator[str]:
    for name, words in _GIVEN.items():
        given = getattr(model, name, None)
        if is_number(given) and given:
            yield f"The {words} is taken as exactly {given:g}: no interval allows for error in it."
        elif isinstance(given, Prior) and not model._has_evidence(name):
            yield f"The {words} comes from outside the table: its prior is {_in_words(given)}."
    if (age := getattr(model, "full_age", None)) is not None:
        yield f"F is that of fish aged {age} and over, which are taken to be fully selected."
    if getattr(model, "F_new", None) is not None:
        yield "New tags have their own catch rate, and F and S are those of tags that have mixed."
    whole = model.phi in (None, 1) and not model._has_evidence("phi")
    assumed = ["every animal survives tagging with its tag"] * whole
    assumed += ["no tag is shed later"] * (getattr(model, "shedding", None) is None)
    assumed += ["fishing goes on all year"] * (getattr(model, "season", None) == 1)
    if assumed:
        yield f"It is assumed that {listing(assumed)}."


def _in_words(value: Any) -> str:
    if isinstance(value, Prior):
        return f"{value.distribution.mean():.3g} (sd {value.distribution.std():.2g})"
    return str(value)
