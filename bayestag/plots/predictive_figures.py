"""Observed counts against what a model predicts."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayestag.diagnostics.own_statistics import PredictiveCheck
from bayestag.diagnostics.residuals import residual_summary
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit
from bayestag.inference.summaries import interval_ends
from bayestag.models.labelled import by_cell
from bayestag.models.model import Model, resolved
from bayestag.models.observed_tables import observed_tables
from bayestag.plots.canvas import COLOURS, Page, canvas
from bayestag.plots.cell_frames import cell_frame
from bayestag.plots.ticks import time_ticks
from bayestag.studies.simulation import prior_predictive


def plot_predictive(
    source: Fit | Model,
    *,
    seed: int = 1,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """Each cohort's returns, year after year, against their predictive intervals.

    For a fit the numbers are ``observed``, ``lower_95`` and ``upper_95`` of `residuals`. For a
    model they are quantiles of `prior_predictive`. The counts are on a square-root scale.

    Parameters
    ----------
    source : Fit or Model
    seed : int
        For a model's draws from its priors.
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if isinstance(source, Fit):
        found, when = residual_summary(source, interval), "posterior"
        lower, upper = (found[name] for name in interval_ends(interval))
        cells = cell_frame(observed=found["observed"], lower=lower, upper=upper)
    else:
        cells, when = _before_fitting(source, seed, interval), "prior"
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
        x, count, low, high = (panel[k] for k in ("x", "observed", "lower", "upper"))
        outside = (count < low) | (count > high)
        bars = own.vlines(x, low, high, color=COLOURS[5], linewidth=size * 0.6)
        entries[f"{100 * interval:g}% {when} predictive interval"] = bars
        for name, kept, marker, colour, points in [
            ("Observed", ~outside, "o", "black", size * 0.8),
            ("Outside it", outside, "D", COLOURS[1], 4),
        ]:
            (entries[name],) = own.plot(x[kept], count[kept], marker, color=colour, ms=points)
            entries[name].set(clip_on=False, in_layout=False)  # so that a zero shows whole
        own.set_yscale("function", functions=(lambda y: np.sign(y) * abs(y) ** 0.5, _square))
        own.set_ylim(0, 1.08 * max(count.max(), high.max(), 1))
        own.set_xlim(widths.index.min() - 0.3 * room, widths.index.max() + room)
        own.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        time_ticks(own.xaxis, widths.index, step)
        page.title(own, panel["title"].iloc[0])
    page.label("Release year (its returns run to the right)", "Returns")
    page.legend(entries)
    return page.figure


def plot_predictive_check(
    result: PredictiveCheck, *, ax: Axes | None = None, fig: Page | None = None
) -> Figure:
    """A statistic of new tables against that of the observed one, for each draw.

    If the observed value is the same in every draw, it is a line over a histogram.

    Parameters
    ----------
    result : the result of `predictive_check`
    ax, fig : optional
        An Axes, or an empty figure or subfigure.
    """
    if not isinstance(result, PredictiveCheck):
        raise ModelError("plot_predictive_check takes the result of bt.predictive_check.")
    page = canvas(1, ax, fig, (3.4, 2.7))
    (own,) = page.axes
    if np.ptp(result.observed) == 0:
        own.hist(result.replicated, 30, color=COLOURS[5])
        page.legend({"Observed": own.axvline(result.observed[0], color="black")})
        page.label("In new tables", "Draws")
    else:
        own.scatter(result.observed, result.replicated, 6, COLOURS[0], alpha=0.4, linewidths=0)
        middle = float(np.median(result.replicated))
        own.axline((middle, middle), slope=1, color="black", linewidth=1)
        page.label("In the observed table", "In a new table")
    page.title(own, f"{result.name}: larger in {result.p:.0%} of new tables")
    return page.figure


def _square(y: np.ndarray) -> np.ndarray:
    return y * abs(y)


def _before_fitting(model: Model, seed: int, interval: float) -> pd.DataFrame:
    drawn = prior_predictive(model, seed=seed).children["prior_predictive"].dataset
    grid = resolved(model).pools.grid
    counts = np.concatenate([drawn[name][0] for name, _, _ in observed_tables(grid)], axis=1)
    lower, upper = np.quantile(
        counts, list(interval_ends(interval).values()), axis=0, method="inverted_cdf"
    )
    arrays = {"observed": grid.outcome_counts, "lower": lower, "upper": upper}
    return cell_frame(**{name: by_cell(resolved(model).pools, x) for name, x in arrays.items()})
