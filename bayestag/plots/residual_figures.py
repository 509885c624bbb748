"""Residuals as the recovery matrix, and against time."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayestag.diagnostics import checking
from bayestag.diagnostics.check_result import Check, findings_of
from bayestag.diagnostics.finding import leading_causes
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit
from bayestag.inference.maximum_likelihood import MaximumLikelihood
from bayestag.models.model import resolved
from bayestag.parameters.grid import NEVER_SEEN
from bayestag.plots.canvas import COLOURS, GREY, SMALL, Page, canvas
from bayestag.plots.cell_frames import KINDS, residual_cells
from bayestag.plots.ticks import time_ticks, whole_ticks

type Kind = Literal["standardised", "raw", "quantile"]

_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_OUTLINES = ("-", (0, (3, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)))
_SCALE = (3, 6)  # the scale's least and greatest end, so that noise stays pale and outliers local
_MOST_NUMBERED = 14  # years
_TRENDS = {"liberty": "Years since release", "cohort": "Release year", "year": "Recovery year"}


def plot_residuals(
    fit: Fit | MaximumLikelihood,
    kind: Kind = "standardised",
    *,
    check: Check | bool | None = None,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """The residuals as a recovery matrix, with a panel for each group, age, fleet and fate.

    Red cells have more returns than expected, and blue cells fewer. The numbers are those of
    `residuals`, averaged over chains and draws.

    Parameters
    ----------
    fit : Fit, or the result of `mle`
    kind : {"standardised", "raw", "quantile"}
    check : Check or True, optional
        Outline the cells of each likely cause. True runs `check`.
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    cells = residual_cells(fit, kind)
    patterns = _patterns(fit, check)
    years, cohorts, step = cells["time"].dropna(), cells["release_time"], cells["width"].iloc[0]
    span, panels = round(np.ptp(years) / step) + 1, cells.groupby("panel")
    never = years.max() + (1.3 + span / 40) * step
    cells["x"] = cells["time"].fillna(never)
    alone = len(panels) == 1
    width = float(np.clip(0.3 * span + 1.2, 3.6, 6.5 if alone else 4.2))
    height = float(np.clip(0.15 * np.ptp(cohorts) / step + 1.7, 2.5, 4.5 if alone else 3.4))
    page = canvas(len(panels), ax, fig, (width, height), 2 if "fate" in cells else None)
    turned = not (alone and ax is None and span <= 6 and step == 1)
    largest = cells["value"].abs().max()
    end = max(largest, 1) if kind == "raw" else np.clip(largest, *_SCALE)
    for own, (_, panel) in zip(page.axes, panels, strict=True):
        centres = panel[["x", "release_time"]].to_numpy(dtype=float)
        squares = PolyCollection(
            list(centres[:, None] + step * _CORNERS), cmap="RdBu_r", norm=Normalize(-end, end)
        )
        squares.set(array=panel["value"].to_numpy(), edgecolor="#DDDDDD", linewidth=0.4)
        own.add_collection(squares)
        if alone and ax is None and fig is None and span <= _MOST_NUMBERED:
            _number(own, panel, end)
        for i, marked in enumerate(patterns.values()):
            in_steps = np.round(centres[marked[panel["row"], panel["column"]]] / step, 6)
            edges = [step * edge for edge in _edges(in_steps)]
            own.add_collection(LineCollection(edges, **_outline(i)))
        own.set(xlim=(years.min() - 0.6 * step, never + 0.6 * step))
        own.set(ylim=(cohorts.max() + 0.6 * step, cohorts.min() - 0.6 * step))
        name = NEVER_SEEN if turned else NEVER_SEEN.replace(" ", "\n")
        time_ticks(own.xaxis, years, step, stacked=turned, named={never: name})
        time_ticks(own.yaxis, cohorts, step, stacked=True)
        own.tick_params(axis="x", labelrotation=90 if turned else 0)
        page.title(own, panel["title"].iloc[0])
    page.label(*(("Recovery year", "Release year") if step == 1 else ("Recovery", "Release")))
    page.colour_bar(squares, KINDS[kind], extend="both" if largest > end else "neither")
    page.legend({name: Line2D([], [], **_outline(i)) for i, name in enumerate(patterns)})
    return page.figure


def plot_residual_trends(
    fit: Fit | MaximumLikelihood,
    kind: Kind = "standardised",
    *,
    by: Literal["liberty", "cohort", "year"] | None = None,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """The residuals of the returns by years since release, release year and recovery year.

    The numbers are those of `residuals`, averaged over chains and draws, without never seen.

    Parameters
    ----------
    fit : Fit, or the result of `mle`
    kind : {"standardised", "raw", "quantile"}
    by : {"liberty", "cohort", "year"}, optional
        Draw only this panel.
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if by is not None and by not in _TRENDS:
        raise ModelError(f"by must be 'liberty', 'cohort' or 'year', not {by!r}.")
    cells = residual_cells(fit, kind).dropna(subset="year")
    cells = cells.assign(
        cohort=cells["release_time"],
        year=cells["time"],
        liberty=cells.eval("time - release_time").round(9),
    )
    names = [by] if by else list(_TRENDS)
    page = canvas(len(names), ax, fig, (4.2 if by else 3, 2.7), columns=3)
    page.label("", KINDS[kind])
    entries: dict[str, Artist] = {}
    for own, name in zip(page.axes, names, strict=True):
        own.axhline(0, color=GREY, linewidth=0.8)
        entries["One cell"] = own.scatter(cells[name], cells["value"], 10, GREY, alpha=0.4, lw=0)
        means = cells.groupby(name)["value"].mean()
        (entries["Mean"],) = own.plot(means.index, means, "s-", color=COLOURS[1], markersize=3)
        own.set_xlabel(_TRENDS[name], fontsize=SMALL)
        if name != "liberty":
            time_ticks(own.xaxis, cells[name], cells["width"].iloc[0])
        elif cells["liberty"].max() >= 1:
            whole_ticks(own.xaxis, cells[name])
    page.legend(entries)
    return page.figure


def _patterns(fit: Fit | MaximumLikelihood, check: Check | bool | None) -> dict[str, np.ndarray]:
    """The cells of the likely causes only: one fault leaks into many other checks."""
    if check is None or check is False:
        return {}
    if isinstance(fit, MaximumLikelihood):
        raise ModelError("check needs a fit from bt.fit. Leave it out for the result of bt.mle.")
    result = checking.check(fit) if check is True else check
    if not isinstance(result, Check):
        raise ModelError("check takes True, or the result of bt.check(fit).")
    shape = resolved(fit.model).pools.possible.shape
    findings = findings_of(result)
    if any(f.cells is not None and f.cells.shape != shape for f in findings):
        raise ModelError("check is of a fit to another table; give check=True.")
    leading = leading_causes(findings)
    found = {f"{f.check}: {f.where}": f.cells for f in leading if f.cells is not None}
    return dict(list(found.items())[: len(_OUTLINES)])


def _outline(i: int) -> dict:
    return {"color": "black", "linewidth": 1.6, "linestyle": _OUTLINES[i]}


def _edges(centres: np.ndarray) -> list[np.ndarray]:
    """The sides of these squares that no two of them share."""
    taken = set(map(tuple, centres))
    sides = np.stack([_CORNERS, np.roll(_CORNERS, -1, axis=0)], axis=1)
    return [c + side for c in centres for side in sides if tuple(c + side.sum(0)) not in taken]


def _number(ax: Axes, panel: pd.DataFrame, end: float) -> None:
    digits = 1 if end < 10 else 0
    for x, y, value in panel[["x", "release_time", "value"]].to_numpy():
        colour = "white" if abs(value) > 0.65 * end else "black"
        ax.text(x, y, f"{value:z.{digits}f}", ha="center", va="center", size=7, color=colour)
