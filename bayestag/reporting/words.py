"""Rates, places and numbers as a scientist would write them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing
from bayestag.plots.panels import MEANINGS, level_name

_FIRST_DATE = 1000
_NAMES = {role.value: meaning.lower() for role, meaning in MEANINGS.items()} | {
    "F_live": "the rate of live release",
    "reporting": "the reporting rate",
    "reporting_live": "the reporting rate for fish released alive",
    "release_survival": "the survival of fish released alive",
    "phi": "the share that survive tagging with their tags",
    "shedding": "the yearly rate of tag shedding",
    "retention": "the share of tags not lost at once",
    "selectivity": "selectivity",
    "fidelity": "the chance that a survivor stays where it can be caught",
    "recapture": "the chance of live capture",
    "concentration": "the extra scatter",
    "dispersion_linear": "the overdispersion in proportion to the mean",
    "dispersion_quadratic": "the overdispersion in proportion to the square of the mean",
    "f": "the recovery rate",
    "r": "the share of deaths reported",
}


def rate_name(name: str) -> str:
    return _NAMES.get(name, name)


def capitalised(text: str) -> str:
    """Unlike ``str.capitalize``, this leaves later capitals alone."""
    return text[:1].upper() + text[1:]


def class_name(labels: Mapping[Any, Any]) -> str:
    """Such as ``Hudson adults``, or ``age 3``; empty if there are no labels."""
    words = [level_name(dim, label) for dim, label in labels.items() if not pd.isna(label)]
    dims = [dim for dim, label in labels.items() if not pd.isna(label)]
    words = [
        f"{dim} {word}" if word.isdecimal() else word for dim, word in zip(dims, words, strict=True)
    ]
    return " ".join("adults" if word == "adult" else word for word in words)


def years_in_words(years: Iterable[int]) -> str:
    """Runs of three or more are given by their ends. Years that are only numbered are called so."""
    ordered = np.unique(list(years))
    words: list[str] = []
    for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1):
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else list(map(str, run))
    if ordered[0] >= _FIRST_DATE:
        return listing(words, 12)
    return f"{'years' if len(ordered) > 1 else 'year'} {listing(words, 12)}"


def decimals(spread: float) -> int:
    """Enough to show a range of this size."""
    return int(np.clip(np.ceil(-np.log10(max(2 * spread, 1e-9))) + 1, 2, 6))


def interval(draws: Floats, named: bool = False) -> str:
    """A mean and its 95% interval, which is ``named`` where a reader first meets one."""
    low, high = np.quantile(draws, [0.025, 0.975])
    places = decimals(high - low)
    ends = f"{low:z.{places}f} to {high:z.{places}f}"
    return f"{np.mean(draws):z.{places}f} ({'95% interval ' if named else ''}{ends})"


def share(weight: float) -> str:
    """A percentage that is never rounded to all or nothing."""
    if weight > 1 - 1e-9:
        return "all"
    if weight > 0.99:
        return "over 99%"
    return "under 1%" if weight < 0.01 else f"{weight:.0%}"


def model_names(names: Iterable[object], most: int = 6) -> str:
    return listing((f"“{name}”" for name in names), most)
