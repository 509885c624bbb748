"""A rate's draws through the years, for each class of animals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayestag.common.arrays import Codes, Floats
from bayestag.inference.summaries import unfold
from bayestag.plots.estimate_figures import ASSUMED
from bayestag.plots.panels import dimensions
from bayestag.reporting.estimates import doubtful, is_among
from bayestag.reporting.results import Results
from bayestag.reporting.words import class_name, interval, years_in_words

_CLEAR = 0.99  # the posterior chance of a difference, for it to be called a change


@dataclass(frozen=True)
class Series:
    """The draws of one rate for one class of animals, as (year, draw)."""

    whose: str
    years: Codes  # empty if the rate has one value for all years
    draws: Floats
    assumed: bool

    @property
    def level(self) -> Floats:
        """Draws of the plain mean over the years."""
        return np.asarray(self.draws.mean(axis=0))

    @property
    def extremes(self) -> tuple[int, int]:
        means = self.draws.mean(axis=1)
        return int(means.argmin()), int(means.argmax())

    @property
    def change(self) -> str:
        """How it clearly changed, if it did."""
        rising = np.mean((self.years - self.years.mean()) @ self.draws > 0)
        if max(rising, 1 - rising) >= _CLEAR:
            return "rose over the study" if rising > 0.5 else "fell over the study"
        low, high = self.extremes
        is_clear = np.mean(self.draws[high] > self.draws[low]) >= _CLEAR
        return "differed between years" if is_clear else ""

    @property
    def range(self) -> str:
        low, high = (
            f"{years_in_words([self.years[i]])}, at {interval(self.draws[i])}"
            for i in self.extremes
        )
        return f"lowest in {low}, and highest in {high}"


def overall_mean(series: Sequence[Series]) -> Floats:
    """Draws of the mean over all the years of all these classes, as `Series.level` is of one."""
    return np.asarray(np.concatenate([one.draws for one in series]).mean(axis=0))


def series_of(results: Results, name: str, without: pd.DataFrame | None = None) -> list[Series]:
    """Gather the values of a rate that are estimated and that the report stands behind.

    Any rate of new tags is left out, since no untagged animal has it. So are the years named in
    ``without``, which is as from `silent_years`.
    """
    if name not in results.draws:
        return []
    table = results.estimates
    rows = table[table["parameter"] == results.reported_name(name)].reset_index(drop=True)
    _, draws = unfold({name: results.draws[name]})
    sound = ~doubtful(rows) | (rows["note"] == ASSUMED)
    sound &= ~rows.reindex(columns=["new"])["new"].isin(["new"])
    if without is not None:
        sound &= ~is_among(rows, without)
    rows = rows[sound & (rows["sd"] > 0)]
    classes = [dim for dim in reversed(dimensions(rows)) if dim != "year"]
    if "age" in classes and (oldest := str(results.draws[name]["age"][-1].item())).isdecimal():
        ages = rows["age"].astype(str)  # the last age stands for all older ones
        rows = rows.assign(age=ages.mask(ages == oldest, f"{oldest}+"))
    names = pd.Series([class_name(row[classes]) for _, row in rows.iterrows()], rows.index)
    series = []
    for whose, own in rows.groupby(names, sort=False):
        years = own["year"].to_numpy(dtype=int) if "year" in dimensions(own) else np.empty(0, int)
        assumed = bool((own["note"] == ASSUMED).any())
        series.append(Series(str(whose), years, draws[own.index].reshape(len(own), -1), assumed))
    return series
