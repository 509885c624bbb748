"""Summary tables, whatever their dimensions, as panels of points with intervals."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bayestag.common.ages import age_number
from bayestag.common.steps import PER_YEAR, SHORT_STEPS
from bayestag.inference.summaries import label_columns
from bayestag.models.model import Model, resolved
from bayestag.models.reported_rates import RATES
from bayestag.parameters.roles import Role, role_of_symbol
from bayestag.plots.canvas import COLOURS, GREY, MARKERS, PLAIN, SMALL, Canvas
from bayestag.plots.ticks import named_ticks, time_ticks, whole_ticks

MEANINGS = {role: rate.words for role, rate in RATES.items()} | {
    Role.TAG_SURVIVAL: "Survival of the tag",
    Role.FISHING: "Fishing mortality",
    Role.NEW_TAG_FISHING: "Fishing mortality of new tags",
    Role.LIVE_FISHING: "Rate of live release",
    Role.NATURAL_MORTALITY: "Natural mortality",
    Role.RECOVERY: "Recovery rate",
    Role.HARVEST_RECOVERY: "Recovery rate, harvested",
    Role.LIVE_RECOVERY: "Recovery rate, released alive",
    Role.REPORTING: "Reporting rate",
    Role.TAGGING_SURVIVAL: "Survival of tagging",
    Role.SELECTIVITY: "Share of F",
    Role.LIVE_SHARE: "Share released alive",
    Role.DEATHS_REPORTED: "Share of deaths reported",
    Role.MOVEMENT: "Movement",
    Role.RECAPTURE: "Chance of live capture",
    Role.FIDELITY: "Fidelity",
}
# In the order in which they are preferred for the horizontal axis.
_AXES = {
    "year": "Year",
    "release_year": "Release year",
    "liberty": "Years since release",
    "age": "Age",
    "quarter": "Quarter",
    "month": "Month",
    "cohort": "Cohort",
    "level": "",
    "new": "",
    "destination": "Destination",
    "origin": "Origin",
    "area": "",
    "release_area": "Area of release",
    "fleet": "",
    "group": "",
    "model": "",
}
_NO_AXES = ("parameter", "reporting")  # the rate assumed leads a table of refits
_SPREAD = 0.65  # of a year, shared by the levels drawn in it


@dataclass(frozen=True)
class Panel:
    """The rows of one parameter that share an Axes."""

    title: str
    rows: pd.DataFrame
    whole: pd.DataFrame  # all the parameter's rows, so that its panels have the same axes
    along: str | None

    @property
    def x(self) -> pd.Series:
        if self.along is None:
            return pd.Series(0.0, self.rows.index)
        if self.is_time:
            return self.rows[self.along].astype(float)
        return self.rows[self.along].map(self.places).astype(float)

    @property
    def places(self) -> dict[Any, int]:
        """Ages stand at their own values, so that whatever a user draws over them lines up."""
        names = levels_of(self.whole, self.along or "")
        first = age_number(str(names[0])) if self.along == "age" else 0
        return {name: first + i for i, name in enumerate(names)}

    @property
    def spacing(self) -> float:
        """Between neighbouring places along the axis."""
        gaps: Any = np.diff(np.unique(self.whole[self.along].astype(float))) if self.is_time else []
        return float(min(gaps)) if len(gaps) and (self.along not in _AXES or min(gaps) < 1) else 1.0

    @property
    def is_time(self) -> bool:
        if self.along is None or self.along == "age":
            return False
        return bool(pd.api.types.is_numeric_dtype(self.whole[self.along].infer_objects()))


def for_drawing(table: pd.DataFrame, models: Iterable[Model] = ()) -> pd.DataFrame:
    """A summary with each row's ``role``, and its interval's ends as ``lower`` and ``upper``.

    Without a model, a role follows from the symbol.
    """
    table = table.rename(columns=lambda name: re.sub(r"^(lower|upper)_[\d.]+$", r"\1", str(name)))
    roles = {name: role_of_symbol(name) for name in table["parameter"]}
    for model in models:
        roles |= resolved(model).roles
    return table.assign(role=[roles[name] for name in table["parameter"]])


def interval_key(interval: float) -> dict[str, Artist]:
    """For a legend, if it is not the usual interval."""
    if interval == 0.95:
        return {}
    return {f"{100 * interval:g}% interval": Line2D([], [], ls="", marker="|", ms=10, color=GREY)}


def dimensions(rows: pd.DataFrame) -> list[str]:
    """The labels that these rows of a summary have, the best for an axis first."""
    traits = [dim for dim in label_columns(rows) if dim not in (*_AXES, *_NO_AXES)]
    traits.sort(key=lambda dim: -rows[dim].nunique())
    many = [dim for dim in traits if rows[dim].nunique() > len(COLOURS)]
    ordered = dict.fromkeys([*many, *_AXES, *traits])
    return [dim for dim in ordered if dim in rows and rows[dim].notna().any()]


def along_time(table: pd.DataFrame) -> pd.DataFrame:
    """Where a value has both a year and a step, with the time at which that starts as its year."""
    for step in SHORT_STEPS:
        if step in table and "year" in table:
            both = table[step].notna() & table["year"].notna()
            part = ((table[step].astype(float) - 1) / PER_YEAR[step]).where(both, 0)
            table = table.assign(
                year=table["year"].astype(float) + part, **{step: table[step].mask(both)}
            )
    return table


def levels_of(rows: pd.DataFrame, dim: str) -> list[Any]:
    found = rows[dim].dropna().unique().tolist()
    if dim == "age":
        return sorted(found, key=lambda age: age_number(str(age)))
    return found if dim in ("cohort", "level", "model") else sorted(found)


def series_dimension(table: pd.DataFrame) -> str | None:
    """What colour stands for. It is one thing in a whole figure."""
    spare = {dim for _, rows in table.groupby("parameter") for dim in dimensions(rows)[1:]}
    few = (
        dim
        for dim in dict.fromkeys([*_AXES, *sorted(spare)])
        if dim in spare and table[dim].nunique() <= len(COLOURS)
    )
    return next(few, None)


def split_panels(table: pd.DataFrame, together: Iterable[str | None] = ()) -> list[Panel]:
    """A panel for each parameter, and each level of what is neither its axis nor ``together``."""
    panels = []
    for name, whole in table.groupby("parameter", sort=False):
        dims = dimensions(whole)
        along = dims[0] if dims else None
        apart = [dim for dim in reversed(dims[1:]) if dim not in together]
        panels += [Panel(title, rows, whole, along) for title, rows in facets(name, whole, apart)]
    return panels


def facets(name: str, rows: pd.DataFrame, apart: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """A title and the rows for each combination of the levels of ``apart``."""
    title = MEANINGS.get(rows["role"].iloc[0], name)
    if title != name and not f"{title.lower()} ".startswith(f"{name} "):
        title += f", {name}"
    if not apart:
        return [(title, rows)]
    parts = rows.groupby(apart, sort=False)
    return [(f"{title}: {', '.join(map(level_name, apart, key))}", own) for key, own in parts]


def level_name(dim: str, level: object) -> str:
    shown = f"{level:.4g}" if isinstance(level, float) and dim != "year" else level
    if dim in ("origin", "destination", "release_area"):
        return f"{'to' if dim == 'destination' else 'from'} {level}"
    if dim == "new":
        return "new tags" if level == "new" else "older tags"
    speaks = dim in ("group", "area", "fleet", "level", "model") or level in (
        "young",
        "adult",
    )
    return str(level) if speaks else f"{dim.replace('_', ' ') if dim in _AXES else dim} {shown}"


def finish_panel(page: Canvas, ax: Axes, panel: Panel) -> None:
    """The title, ticks and limits, once everything is drawn."""
    page.title(ax, panel.title)
    low, high = 0.0, 0.0
    if panel.along is None:
        ax.set_xticks([])
    elif panel.is_time:
        low, high = panel.whole[panel.along].min(), panel.whole[panel.along].max()
        if panel.along == "year":
            time_ticks(ax.xaxis, [low, high], panel.spacing)
        elif panel.along in _AXES or (high - low <= 1 and panel.spacing == 1):
            whole_ticks(ax.xaxis, [low, high])
    else:
        low, high = min(panel.places.values()), max(panel.places.values())
        named_ticks(ax.xaxis, list(panel.places), ax.bbox.width / page.figure.dpi, first=low)
    margin = max(0.6 * panel.spacing, 0 if panel.along in _AXES else 0.03 * (high - low))
    ax.set_xlim(low - margin, high + margin)
    ax.set_xlabel(_AXES.get(panel.along or "", panel.along or ""), fontsize=SMALL, **PLAIN)
    scale_to(ax, panel.whole)
    ax.grid(axis="y", color="#EEEEEE")
    ax.set_axisbelow(True)


def scale_to(ax: Axes, rows: pd.DataFrame) -> None:
    """Make room for these intervals, from 0 unless that would flatten the changes in survival."""
    lowest, highest = rows["lower"].min(), rows["upper"].max()
    from_zero = lowest >= 0 and rows["role"].iloc[0] not in (
        Role.SURVIVAL,
        Role.TAG_SURVIVAL,
        Role.ANNUAL_SURVIVAL,
    )
    ax.update_datalim([(0, 0 if from_zero else lowest), (0, highest)], updatex=False)
    ax.autoscale(axis="y")
    if from_zero:
        ax.set_ylim(bottom=0)


def draw_points(
    ax: Axes, x: pd.Series, rows: pd.DataFrame, colour: str, marker: str = "o"
) -> dict[str, Artist]:
    """Means with their intervals. A row with a ``doubt`` is hollow; these are their legends."""
    doubts = rows["doubt"] if "doubt" in rows else pd.Series("", rows.index)
    for hollow, own in rows.groupby(doubts != ""):
        ends = own["lower"], own["upper"]
        ax.vlines(x[own.index], *ends, colour, ":" if hollow else "-", linewidth=1.2)
        face = "white" if hollow else colour
        ax.plot(x[own.index], own["mean"], marker, color=colour, mfc=face, ms=4.5, zorder=3)
    sample = Line2D([], [], ls="", marker="o", color=GREY, mfc="white")
    return {doubt: sample for doubt in doubts.unique() if doubt}


def side_by_side(panel: Panel, dim: str | None, names: list[Any]) -> tuple[pd.Series, float]:
    """Each row's place, with the levels of ``dim`` apart, and the width that each has."""
    if dim not in dimensions(panel.rows)[1:]:
        return panel.x, _SPREAD * panel.spacing
    width = _SPREAD * panel.spacing / len(names)
    shifts = {name: (i - (len(names) - 1) / 2) * width for i, name in enumerate(names)}
    return panel.x + panel.rows[dim].map(shifts).astype(float), width


def coloured_points(
    ax: Axes, panel: Panel, dim: str | None, names: list[Any]
) -> tuple[dict[str, Artist], dict[str, Artist]]:
    """`draw_points` in a colour for each level of ``dim``, with legends of levels and doubts."""
    x, _ = side_by_side(panel, dim, names)
    if dim is None or dim not in dimensions(panel.rows):
        return {}, draw_points(ax, x, panel.rows, COLOURS[0] if dim is None else GREY)
    keys: dict[str, Artist] = {}
    doubts: dict[str, Artist] = {}
    for name, colour, marker in zip(names, COLOURS, MARKERS, strict=False):
        doubts |= draw_points(ax, x, panel.rows[panel.rows[dim] == name], colour, marker)
        keys[level_name(dim, name)] = Line2D([], [], ls="", marker=marker, color=colour)
    return keys, doubts
