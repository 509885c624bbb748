"""Observed counts against what a model predicts."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayestag.diagnostics.residuals import residual_summary
from bayestag.inference.fit_result import Fit
from bayestag.models.labelled import by_cell
from bayestag.models.model import Model, resolved
from bayestag.models.observed_tables import observed_tables
from bayestag.plots.canvas import COLOURS, Page, canvas
from bayestag.plots.cell_frames import cell_frame
from bayestag.plots.ticks import time_ticks
from bayestag.studies.simulation import prior_predictive


def plot_predictive(
    source: Fit | Model, *, seed: int = 1, ax: Axes | None = None, fig: Page | None = None
) -> Figure:
    """Each cohort's returns, year after year, against their 95% predictive intervals.

    For a fit the numbers are ``observed``, ``lower_95`` and ``upper_95`` of `residuals`. For a
    model they are quantiles of `prior_predictive`. The counts are on a square-root scale.

    Parameters
    ----------
    source : Fit or Model
    seed : int
        For a model's draws from its priors.
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if isinstance(source, Fit):
        found, when = residual_summary(source), "posterior"
        cells = cell_frame(**{name: found[name] for name in ("observed", "lower_95", "upper_95")})
    else:
        cells, when = _before_fitting(source, seed), "prior"
    cells = cells.dropna(subset="year")
    # Cohorts stand side by side, each as wide as its returns, with a tick at its first.
    step, start = cells["width"].iloc[0], cells["release_time"]
    widths = cells.groupby("release_time")["time"].max() - np.unique(start) + step
    share = (cells["time"] - start) / start.map(widths).clip(4 * step)
    room = np.diff(widths.index).min(initial=1)
    cells = cells.assign(x=start + 0.85 * room * share)
    panels = cells.groupby("panel")
    page = canvas(len(panels), ax, fig, (6, 2.6) if len(panels) == 1 else (4.4, 2.3), columns=2)
    size = float(np.clip(40 / len(widths) / np.sqrt(page.columns), 1.5, 4))
    entries: dict[str, Artist] = {}
    for own, (_, panel) in zip(page.axes, panels, strict=True):
        x, count, lower, upper = (panel[k] for k in ("x", "observed", "lower_95", "upper_95"))
        outside = (count < lower) | (count > upper)
        bars = own.vlines(x, lower, upper, color=COLOURS[5], linewidth=size * 0.6)
        entries[f"95% {when} predictive interval"] = bars
        for name, kept, marker, colour, points in [
            ("Observed", ~outside, "o", "black", size * 0.8),
            ("Outside it", outside, "D", COLOURS[1], 4),
        ]:
            (entries[name],) = own.plot(x[kept], count[kept], marker, color=colour, ms=points)
            entries[name].set(clip_on=False, in_layout=False)  # so that a zero shows whole
        own.set_yscale("function", functions=(lambda y: np.sign(y) * abs(y) ** 0.5, _square))
        own.set_ylim(0, 1.08 * max(count.max(), upper.max(), 1))
        own.set_xlim(widths.index.min() - 0.3 * room, widths.index.max() + room)
        own.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        time_ticks(own.xaxis, widths.index, step)
        page.title(own, panel["title"].iloc[0])
    page.label("Release year (its returns run to the right)", "Returns")
    page.legend(entries)
    return page.figure


def _square(y: np.ndarray) -> np.ndarray:
    return y * abs(y)


def _before_fitting(model: Model, seed: int) -> pd.DataFrame:
    drawn = prior_predictive(model, seed=seed).children["prior_predictive"].dataset
    grid = resolved(model).pools.grid
    counts = np.concatenate([drawn[name][0] for name, _, _ in observed_tables(grid)], axis=1)
    lower, upper = np.quantile(counts, [0.025, 0.975], axis=0, method="inverted_cdf")
    arrays = {"observed": grid.outcome_counts, "lower_95": lower, "upper_95": upper}
    return cell_frame(**{name: by_cell(resolved(model).pools, x) for name, x in arrays.items()})
