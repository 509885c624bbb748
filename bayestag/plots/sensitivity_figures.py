"""What the priors, and the reporting rate assumed, do to the estimates."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayestag.diagnostics.sensitivity import (
    Sensitivity,
    by_reporting,
    fit_behind,
    mean_reporting,
    prior_sensitivity,
)
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit
from bayestag.inference.summaries import chosen, summary
from bayestag.models.model import resolved
from bayestag.parameters.roles import Role
from bayestag.plots.canvas import COLOURS, GREY, PALE, SMALL, Page, canvas
from bayestag.plots.panels import (
    along_time,
    coloured_points,
    dimensions,
    facets,
    finish_panel,
    for_drawing,
    interval_key,
    levels_of,
    scale_to,
    series_dimension,
    side_by_side,
    split_panels,
)
from bayestag.plots.ticks import whole_ticks

_USUAL = (Role.FISHING, Role.NATURAL_MORTALITY, Role.SURVIVAL)


def plot_prior_posterior(
    source: Fit | Sensitivity,
    parameters: str | Iterable[str] | None = None,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """Each posterior over its prior: densities for a single value, and intervals for several.

    The numbers are the draws in ``.prior`` and ``.posterior`` of `prior_sensitivity`.

    Parameters
    ----------
    source : Fit or the result of `prior_sensitivity`
    parameters : str or list of str, optional
        By default, every estimated parameter.
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    found = _sensitivity(source)
    if not found.prior:
        raise ModelError(
            "The prior of your own PyMC model could not be sampled, so it is not drawn."
        )
    names = chosen(parameters, found.posterior, list(map(str, found.posterior)))
    table, prior = (
        summary(own[names], interval=interval) for own in (found.posterior, found.prior)
    )
    prior = for_drawing(prior)
    table = along_time(for_drawing(table, [fit_behind(found).model]))
    dim = series_dimension(table)
    levels = levels_of(table, dim) if dim else []
    panels = split_panels(table, [dim])
    page = canvas(len(panels), ax, fig)
    entries: dict[str, Artist] = {"Prior": Patch(color=PALE)}
    entries["Posterior"] = Line2D([], [], color=GREY if dim else COLOURS[0])
    for own, panel in zip(page.axes, panels, strict=True):
        if panel.along is None:
            _densities(own, found, panel.rows["parameter"].iloc[0], GREY if dim else COLOURS[0])
            page.title(own, panel.title)
            continue
        before = prior.loc[panel.rows.index]
        x, width = side_by_side(panel, dim, levels)
        own.bar(x, before.eval("upper - lower"), width, before["lower"], color=PALE)
        entries |= coloured_points(own, panel, dim, levels)[0]
        own.use_sticky_edges = False
        finish_panel(page, own, panel)
        # A vague prior runs off the top, or the posterior could not be read.
        own.set_ylim(top=min(own.get_ylim()[1], 3 * panel.whole["upper"].max()))
    page.legend(entries | interval_key(interval))
    return page.figure


def plot_reporting(
    source: Fit | Sensitivity,
    parameters: str | Iterable[str] | None = None,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """The estimates against the reporting rate, when that is taken as known.

    The numbers are ``.by_reporting`` of `prior_sensitivity`, which fits the model again for each
    rate. A rate that varies by year has a line for each; any other has its interval.

    Parameters
    ----------
    source : Fit or the result of `prior_sensitivity`
    parameters : str or list of str, optional
        By default F and M, or S for `CatchAndRelease`.
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    found = _sensitivity(source)
    table = for_drawing(by_reporting(found, interval), [fit_behind(found).model])
    offered = table["parameter"].unique().tolist()
    model = resolved(fit_behind(found).model)
    usual = [name for role in _USUAL for name in model.named(role) if name in offered] or offered
    panels = []
    for name in chosen(parameters, offered, usual):
        rows = table[table["parameter"] == name]
        apart = [dim for dim in dimensions(rows) if dim != "year"]
        panels += facets(name, rows, apart)
    page = canvas(len(panels), ax, fig)
    years = pd.concat([rows for _, rows in panels]).reindex(columns=["year"])["year"].dropna()
    colours = ScalarMappable(Normalize(*years.agg(["min", "max"])) if len(years) else None)
    colours.set_cmap("viridis")
    assumed = mean_reporting(fit_behind(found))
    entries: dict[str, Artist] = {}
    for own, (title, rows) in zip(page.axes, panels, strict=True):
        if "year" in dimensions(rows):
            for year, line in rows.groupby("year"):
                own.plot(line["reporting"], line["mean"], ".-", color=colours.to_rgba(year), lw=1)
        else:
            entries[f"{100 * interval:g}% interval"] = own.fill_between(
                rows["reporting"], rows["lower"], rows["upper"], color=PALE, linewidth=0
            )
            own.plot(rows["reporting"], rows["mean"], ".-", color="black")
        entries["The fit's own rate"] = own.axvline(assumed, color=GREY, linestyle="--", lw=1)
        scale_to(own, rows)
        page.title(own, title)
    page.label("Reporting rate assumed", "Posterior mean")
    if len(years):
        whole_ticks(page.colour_bar(colours, "Year").ax.yaxis, years, stacked=True)
    page.legend(entries)
    return page.figure


def _sensitivity(source: Fit | Sensitivity) -> Sensitivity:
    return source if isinstance(source, Sensitivity) else prior_sensitivity(source)


def _densities(ax: Axes, found: Sensitivity, name: str, colour: str) -> None:
    prior, posterior = (draws[name].to_numpy().ravel() for draws in (found.prior, found.posterior))
    # A long-tailed prior is cut off, or the posterior would be a spike.
    low, middle, high = np.quantile(prior, [0.001, 0.5, 0.999])
    top = min(high, 5 * middle, max(3 * posterior.max(), 1.5 * middle))
    ends = [low, top, posterior.min(), posterior.max()]
    styles: list[dict] = [{"color": PALE, "fill": True}, {"color": colour, "linewidth": 1.5}]
    spans = (min(ends), max(ends)), (posterior.min(), posterior.max())
    for draws, span, style in zip((prior, posterior), spans, styles, strict=True):
        counts, edges = np.histogram(draws, 30, span)
        ax.stairs(counts / len(draws) / np.diff(edges), edges, **style)
    ax.set_yticks([])
    ax.locator_params(axis="x", nbins=5)
    ax.set_ylabel("Density", fontsize=SMALL)
