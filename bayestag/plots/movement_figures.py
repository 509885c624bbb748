"""Movement between areas, as a labelled matrix."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit
from bayestag.inference.summaries import summary
from bayestag.models.model import resolved
from bayestag.parameters.grid import OF_MOVES
from bayestag.plots.canvas import PLAIN, Page, canvas
from bayestag.plots.estimate_figures import with_doubts
from bayestag.plots.panels import dimensions, facets, for_drawing

_MOST_NUMBERED = 8  # areas


def plot_movement(
    source: Fit | xr.DataArray,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """The chance of each move in one step, with its interval. Each row sums to 1.

    There is a panel for each year, age or whatever else movement varies with. The numbers are those
    of ``fit.summary("movement")``, and a star marks one that the data do not settle. With over
    eight areas a dot shows the uncertainty: the larger it is, the wider the interval.

    Parameters
    ----------
    source : Fit or DataArray
        A fit, or draws such as those of ``bt.average(comparison, "movement")``.
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if isinstance(source, Fit) and "movement" in resolved(source.model).estimated:
        table = source.summary("movement", interval=interval)
    elif isinstance(source, xr.DataArray) and set(OF_MOVES) <= set(source.dims):
        table = summary(source, interval=interval)
    else:
        raise ModelError(
            "plot_movement takes a fit that estimates movement, or its averaged draws."
        )
    return draw_movement(table, ax, fig, interval)


def draw_movement(
    table: pd.DataFrame, ax: Axes | None = None, fig: Page | None = None, interval: float = 0.95
) -> Figure:
    """`plot_movement`, from a summary table."""
    table = with_doubts(for_drawing(table))
    areas = sorted({*table["origin"], *table["destination"]})
    apart = [dim for dim in reversed(dimensions(table)) if dim not in OF_MOVES]
    panels = facets(table["parameter"].iloc[0], table, apart)
    side = min(len(areas), _MOST_NUMBERED)
    page = canvas(len(panels), ax, fig, (0.85 * side + 1.2, 0.5 * side + 1.1))
    for own, (title, rows) in zip(page.axes, panels, strict=True):
        x, y = (rows[dim].map(areas.index).to_numpy(dtype=int) for dim in OF_MOVES[::-1])
        means = np.full((len(areas), len(areas)), np.nan)
        means[y, x] = rows["mean"]
        image = own.imshow(means, cmap="Blues", norm=PowerNorm(0.5, 0, 1), aspect="auto")
        if len(areas) <= _MOST_NUMBERED:
            for column, row, (_, value) in zip(x, y, rows.iterrows(), strict=True):
                colour = "white" if value["mean"] > 0.35 else "black"
                own.text(column, row, _label(value), ha="center", va="center", size=8, color=colour)
        else:
            own.scatter(x, y, 200 * (rows["upper"] - rows["lower"]), "#D55E00", linewidths=0)
        own.set_xticks(range(len(areas)), areas, rotation=0 if len(areas) < 5 else 90, **PLAIN)
        own.set_yticks(range(len(areas)), areas, **PLAIN)
        page.title(own, title)
    page.label("To", "From")
    page.colour_bar(
        image, f"Chance, and {100 * interval:g}% interval", ticks=[0, 0.05, 0.2, 0.5, 1]
    )
    return page.figure


def _label(value: pd.Series) -> str:
    if value["sd"] == 0:
        return f"{value['mean']:.3g}\n(fixed)"
    digits = 3 if value["upper"] - value["lower"] < 0.05 else 2
    mean, lower, upper = (f"{value[name]:.{digits}f}" for name in ("mean", "lower", "upper"))
    return f"{mean}{'*' if value['doubt'] else ''}\n{lower} to {upper}"
