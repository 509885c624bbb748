"""Forecasts, retrospectives, and the number of tags needed."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from bayestag.comparison.averaging import average, weighted_fits
from bayestag.comparison.ranking import Comparison
from bayestag.data.tag_data import arrays_of
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.summaries import chosen, stacked
from bayestag.models.model import resolved
from bayestag.models.reported_rates import headline
from bayestag.plots.canvas import COLOURS, GREY, PALE, SMALL, Page, canvas
from bayestag.plots.estimate_figures import estimates_of, spread_over, with_doubts
from bayestag.plots.panels import (
    along_time,
    dimensions,
    draw_points,
    finish_panel,
    for_drawing,
    interval_key,
    split_panels,
)
from bayestag.studies.retrospection import Retrospective
from bayestag.studies.sample_size import TagsNeeded

_RETURNS = "total_returns"


def plot_forecast(
    forecast: xr.Dataset,
    source: Fit | Comparison | None = None,
    parameters: str | Iterable[str] | None = None,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """The returns and the rates of the years to come, after those of the study.

    Parameters
    ----------
    forecast : the result of `forecast`
    source : Fit or Comparison, optional
        What was forecast from, to show the past.
    parameters : str or list of str, optional
        By default ``total_returns``, fishing mortality and survival.
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if not isinstance(forecast, xr.Dataset) or _RETURNS not in forecast:
        raise ModelError("plot_forecast takes the result of bt.forecast.")
    known = [name for name, draws in forecast.items() if draws.notnull().any()]
    rates = [name for name in headline(known) if name != "M"]
    offered = [str(name) for name, own in forecast.items() if "year" in own.dims]
    names = chosen(parameters, offered, [name for name in (_RETURNS, *rates) if name in offered])
    tables = [estimates_of(forecast, names, interval).assign(is_forecast=True)]
    if source is not None:
        tables = [
            _past(source, name, interval).assign(is_forecast=False) for name in names
        ] + tables
    panels = split_panels(along_time(spread_over(with_doubts(stacked(tables)), "is_forecast")))
    page = canvas(len(panels), ax, fig)
    entries: dict[str, Artist] = {}
    for own, panel in zip(page.axes, panels, strict=True):
        for is_forecast, rows in panel.rows.groupby("is_forecast"):
            name, colour, marker = (
                ("Forecast", COLOURS[1], "s") if is_forecast else ("The study", COLOURS[0], "o")
            )
            entries[name] = Line2D([], [], ls="", marker=marker, color=colour)
            entries |= draw_points(own, panel.x, rows, colour, marker)
        finish_panel(page, own, panel)
        if panel.title == _RETURNS:
            page.title(own, "Tags returned")
    page.legend(entries | interval_key(interval))
    return page.figure


def _past(source: Fit | Comparison, name: str, interval: float) -> pd.DataFrame:
    """By year, even if it is constant."""
    fits, _ = weighted_fits(source, "plot_forecast")
    model = resolved(next(iter(fits.values())).model)
    table = arrays_of(model.grid.table)
    years = pd.DataFrame({"year": np.unique(table.years)})
    if name == _RETURNS:
        counts = np.bincount(
            table.years - table.years[0], table.counts[..., ~table.kinds.is_live].sum(axis=(0, 2))
        )
        return for_drawing(years.assign(parameter=name, mean=counts, lower=counts, upper=counts))
    if name not in model.reported:
        return for_drawing(years.assign(parameter=name, mean=np.nan).iloc[:0])
    rows = estimates_of(
        average(source, name) if isinstance(source, Comparison) else source, name, interval
    )
    return rows if "year" in rows else years.merge(rows, "cross")


def plot_retrospective(
    result: Retrospective,
    parameters: str | Iterable[str] | None = None,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """Each shorter fit's means, over the whole table's estimates and their interval.

    A rate that does not vary by year is drawn against the last year of each fit.

    Parameters
    ----------
    result : the result of `retrospective`
    parameters : str or list of str, optional
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if not isinstance(result, Retrospective):
        raise ModelError("plot_retrospective takes the result of bt.retrospective.")
    offered = result.rho.dropna().index.tolist()
    table = result.summary(interval=interval).drop(columns="peel")
    table = table[
        table["parameter"].isin(chosen(parameters, offered, offered))
        & (table["note"] != PRIOR_ALONE)
    ]
    last = table.pop("last_year")
    if "year" not in table:
        table.insert(1, "year", pd.NA)
    table = table.assign(
        is_constant=table["year"].isna(), year=table["year"].fillna(last).astype(int), last=last
    )
    panels = split_panels(
        along_time(for_drawing(table, [fit.model for fit in result.fits.values()]))
    )
    page = canvas(len(panels), ax, fig)
    latest, *earlier = result.fits
    colours = dict(
        zip(earlier, colormaps["viridis"](np.linspace(0.15, 0.85, len(earlier))), strict=True)
    )
    entries: dict[str, Artist] = {}
    for own, panel in zip(page.axes, panels, strict=True):
        for year, rows in panel.rows.groupby("last", sort=False):
            x, colour = panel.x[rows.index], colours.get(year, "black")
            if rows["is_constant"].all():
                own.vlines(x, rows["lower"], rows["upper"], color=colour, linewidth=1.2)
            elif year == latest:
                own.fill_between(x, rows["lower"], rows["upper"], color=PALE, linewidth=0)
            (line,) = own.plot(
                x, rows["mean"], "o-", color=colour, lw=1.2, ms=4.5, markevery=[len(x) - 1]
            )
            entries[f"To {year}"] = line
        finish_panel(page, own, panel)
        name = panel.rows["parameter"].iloc[0]
        has_classes = len(dimensions(panel.whole)) > 1
        page.title(own, panel.title + ("" if has_classes else f" (ρ = {result.rho[name]:+z.2f})"))
        if panel.rows["is_constant"].all():
            own.set_xlabel("Last year of data", fontsize=SMALL)
    page.legend(entries | interval_key(interval))
    return page.figure


def plot_tags_needed(
    result: TagsNeeded, *, ax: Axes | None = None, fig: Page | None = None
) -> Figure:
    """The CV of each design that was tried, with two standard errors of the simulation.

    Parameters
    ----------
    result : the result of `tags_needed`
    ax, fig : optional
        An Axes, or an empty figure or subfigure.
    """
    if not isinstance(result, TagsNeeded):
        raise ModelError("plot_tags_needed takes the result of bt.tags_needed.")
    page, trials = canvas(1, ax, fig), result.trials
    (own,) = page.axes
    own.errorbar(trials["total"], trials["cv"], 2 * trials["se"], fmt="o-", color=COLOURS[0], ms=4)
    wanted = own.axhline(result.target, color=GREY, linestyle="--", linewidth=1)
    (found,) = own.plot(result.total, result.cv, "D", color=COLOURS[1], zorder=3)
    own.set(xscale="log", ylim=(0, 1.15 * max(trials["cv"].max(), result.target)))
    own.set_xticks([trials["total"].min(), trials["total"].max()])
    own.xaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_formatter=NullFormatter())
    page.label("Tags released in all", "CV")
    page.title(own, f"Precision of {result.value}")
    page.legend({"The CV asked for": wanted, f"{result.total:,} tags": found})
    return page.figure
