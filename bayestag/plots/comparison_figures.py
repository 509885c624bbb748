"""Models side by side, and their average."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayestag.common.arguments import whole_option
from bayestag.comparison.averaging import average, mix
from bayestag.comparison.ranking import Comparison
from bayestag.errors import ModelError
from bayestag.inference.summaries import summary
from bayestag.models.model import resolved
from bayestag.plots.canvas import COLOURS, GREY, MARKERS, PLAIN, SMALL, Page, canvas, wrapped
from bayestag.plots.estimate_figures import with_doubts
from bayestag.plots.panels import (
    along_time,
    dimensions,
    draw_points,
    finish_panel,
    for_drawing,
    split_panels,
)

_MOST_LINES = 5
_LEAST_LINE = 0.01  # of the weight


def plot_comparison(
    comparison: Comparison, *, top: int = 12, ax: Axes | None = None, fig: Page | None = None
) -> Figure:
    """How far each model's elpd is behind the best, with one standard error, and its weight.

    The numbers are ``elpd_diff``, ``se_diff`` and ``weight`` in the ``.table`` of `compare`.

    Parameters
    ----------
    comparison : the result of `compare`
    top : int
        The most models to show.
    ax, fig : optional
        An Axes, or an empty figure or subfigure.
    """
    every = _required(comparison).table
    table = every.head(whole_option(top, "top", 1))
    names = [wrapped(name, 4.2) for name in table.index]
    lines = max(name.count("\n") for name in names) + 1
    page = canvas(1, ax, fig, (6, 0.8 + len(table) * (0.08 + 0.12 * lines)))
    (own,), places = page.axes, np.arange(len(table))
    gap, error = table["elpd_diff"], table["se_diff"]
    own.axvline(0, color=GREY, linewidth=0.8)
    own.hlines(places, gap - error, gap + error, color=COLOURS[0])
    own.plot(gap, places, "o", color=COLOURS[0])
    own.set_yticks(places, names, **PLAIN)
    own.set_ylim(len(table) - 0.5, -0.5)
    own.locator_params(axis="x", nbins=5)
    own.set_xlabel(f"Difference in elpd ({comparison.ic.upper()}), ± 1 se", fontsize=SMALL)
    weights = own.secondary_yaxis("right")
    weights.set_ticks(places, [f"{weight:.2f}" for weight in table["weight"]], fontsize=SMALL)
    weights.set_ylabel("Weight", fontsize=SMALL)
    if len(table) < len(every):
        own.set_title(f"The best {len(table)} of {len(every)}", fontsize=SMALL + 1, loc="left")
    return page.figure


def plot_average(
    comparison: Comparison,
    parameter: str,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """A model-averaged rate with its interval, over the means of the weightiest models.

    The numbers are `summary` of `average`, and each model's own `Fit.summary`. Up to five models
    are shown, each only where it identifies the rate.

    Parameters
    ----------
    comparison : the result of `compare`
    parameter : str
        Such as ``"S"``.
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    table = with_doubts(summary(average(_required(comparison), parameter), interval=interval))
    table = for_drawing(table, [fit.model for fit in comparison.fits.values()])
    panels = split_panels(along_time(table))
    page = canvas(len(panels), ax, fig)
    entries: dict[str, Artist] = {
        f"Average, with its {100 * interval:g}% interval": Line2D(
            [], [], ls="", marker="o", color="black"
        )
    }
    members = _members(comparison, parameter, table)
    for own, panel in zip(page.axes, panels, strict=True):
        for (name, means), colour, marker in zip(members.items(), COLOURS, MARKERS, strict=False):
            style: dict = {"color": colour, "marker": marker, "ms": 3, "lw": 1}
            line = "-" if panel.is_time or panel.along == "age" else ""
            x = panel.x if line else panel.x + 0.06 * (COLOURS.index(colour) + 1)
            (entries[name],) = own.plot(x, means[panel.rows.index], linestyle=line, **style)
        entries |= draw_points(own, panel.x, panel.rows, "black")
        finish_panel(page, own, panel)
    page.legend(entries)
    return page.figure


def _members(comparison: Comparison, parameter: str, table: pd.DataFrame) -> dict[str, pd.Series]:
    """Each model's means, in the rows of the average's table."""
    weights, keys = comparison.table["weight"], ["parameter", *dimensions(table)]
    having = [parameter in resolved(fit.model).quantities for fit in comparison.fits.values()]
    shown = weights[np.array(having) & (weights >= _LEAST_LINE)].nlargest(_MOST_LINES)
    found = {}
    for name, weight in shown.items():
        with warnings.catch_warnings(action="ignore"):  # the average has told of the gaps
            alone = mix(comparison.fits, np.where(weights.index == name, 1.0, 0.0), [parameter])
        if alone.weight_used.any():
            own = summary(alone.labelled(alone.draws))
            found[f"{name}: weight {weight:.2f}"] = table[keys].merge(own, "left", keys)["mean"]
    return found


def _required(given: object) -> Comparison:
    if not isinstance(given, Comparison):
        raise ModelError(f"This takes the result of bt.compare, not a {type(given).__name__}.")
    return given
