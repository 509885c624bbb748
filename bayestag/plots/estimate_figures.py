"""Rates with their intervals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayestag.common.phrases import number
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.summaries import chosen, stacked, summary
from bayestag.models.model import resolved
from bayestag.parameters.roles import SELECTIVITY_CURVE, Role
from bayestag.plots.canvas import COLOURS, SMALL, Page, canvas
from bayestag.plots.panels import (
    along_time,
    coloured_points,
    dimensions,
    finish_panel,
    for_drawing,
    interval_key,
    levels_of,
    series_dimension,
    split_panels,
)

type Source = Fit | xr.DataArray | xr.Dataset

LEAST_WEIGHT = 0.5  # of the models behind an averaged value, for it to stand as the average
ASSUMED = "rests on assuming that the young are recovered as adults are"


def plot_estimates(
    source: Source | Mapping[str, Source],
    parameters: str | Iterable[str] | None = None,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """Posterior means with their intervals, by year or whatever else each rate varies with.

    The numbers are those of `Fit.summary`, or of `summary` for draws. A value is hollow if the
    prior alone sets it, or if the models that estimate it have under half of an average's weight.

    Parameters
    ----------
    source : Fit, DataArray or Dataset, or a dict of up to seven by name
        A fit, or draws such as those of `average` and `adjust_for_release`. Several stand side by
        side.
    parameters : str or list of str, optional
        By default, all of the draws, or a fit's estimated parameters and its survival.
    interval : float
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
        table = _side_by_side(source, parameters, interval)
    else:
        table = estimates_of(source, parameters, interval)
    return draw_estimates(table, ax, fig, interval)


def estimates_of(
    source: Source, parameters: str | Iterable[str] | None, interval: float
) -> pd.DataFrame:
    """A summary, `for_drawing`."""
    if isinstance(source, Fit):
        names = _usual(source) if parameters is None else parameters
        return for_drawing(source.summary(names, interval=interval), [source.model])
    names = chosen(parameters, _offered(source), _offered(source))
    table = for_drawing(
        summary(source[names] if isinstance(source, xr.Dataset) else source, interval=interval)
    )
    return pd.concat(table[table["parameter"] == name] for name in dict.fromkeys(names))


def draw_estimates(
    table: pd.DataFrame,
    ax: Axes | None = None,
    fig: Page | None = None,
    interval: float = 0.95,
    reference: Mapping[str, float] | None = None,
) -> Figure:
    """`plot_estimates`, from a summary `for_drawing`, with a line for each ``reference`` point."""
    table = along_time(with_doubts(table))
    dim = "model" if "model" in table else series_dimension(table)
    names = levels_of(table, dim) if dim else []
    panels = split_panels(table, [dim])
    crowded = "year" in table and table["year"].nunique() * len(names) > 45
    if crowded and len(panels) <= 4:
        page = canvas(len(panels), ax, fig, (8, 2.4), columns=1)
    else:
        page = canvas(len(panels), ax, fig)
    keys: dict[str, Artist] = {}
    doubts: dict[str, Artist] = {}
    for own, panel in zip(page.axes, panels, strict=True):
        own_keys, own_doubts = coloured_points(own, panel, dim, names)
        keys, doubts = keys | own_keys, doubts | own_doubts
        if (point := (reference or {}).get(panel.rows["parameter"].iloc[0])) is not None:
            doubts["Reference point"] = own.axhline(point, color="black", linestyle="--", lw=1)
        finish_panel(page, own, panel)
        if panel.along is None:
            values = map(number, panel.rows[["mean", "lower", "upper"]].iloc[0])
            own.set_xlabel("{} ({} to {})".format(*values), fontsize=SMALL)
        elif panel.along == "model":  # the legend names them
            own.set_xticks([])
    page.legend(keys | doubts | interval_key(interval))
    return page.figure


def spread_over(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """A value that one of the ``by`` holds constant is repeated at each label that others have."""
    parts = []
    for _, rows in table.groupby("parameter", sort=False):
        dims = [dim for dim in dimensions(rows) if dim != by]
        for _, own in rows.groupby(by, sort=False):
            for dim in dims:
                if own[dim].isna().all():
                    own = own.drop(columns=dim).merge(
                        rows[[dim]].dropna().drop_duplicates(), "cross"
                    )
            parts.append(own)
    return pd.concat(parts, ignore_index=True)[table.columns]


def _offered(source: object) -> list[str]:
    if isinstance(source, Fit):
        return posterior_of(source).names
    if isinstance(source, xr.Dataset):
        return [str(name) for name, own in source.items() if "draw" in own.dims]
    if isinstance(source, xr.DataArray):
        return [str(source.name or "value")]
    raise ModelError(
        "plot_estimates takes a fit, or draws such as those of bt.average(comparison, 'S'), or a "
        f"dict of those; not a {type(source).__name__}."
    )


def _side_by_side(
    sources: Mapping[str, Source], parameters: str | Iterable[str] | None, interval: float
) -> pd.DataFrame:
    if not 0 < len(sources) <= len(COLOURS):
        raise ModelError(
            f"From 1 to {len(COLOURS)} fits can stand side by side, not {len(sources)}."
        )
    offered = {name: _offered(own) for name, own in sources.items()}
    usual = [
        x
        for name, own in sources.items()
        for x in (_usual(own) if isinstance(own, Fit) else offered[name])
    ]
    wanted = chosen(parameters, dict.fromkeys(chain(*offered.values())), list(dict.fromkeys(usual)))
    tables = []
    for name, own in sources.items():
        if names := [parameter for parameter in wanted if parameter in offered[name]]:
            tables.append(estimates_of(own, names, interval))
            tables[-1].insert(1, "model", str(name))
    return spread_over(stacked(tables), "model")


def with_doubts(table: pd.DataFrame) -> pd.DataFrame:
    """Adds the reason, if any, for drawing each row hollow."""
    marks = table.reindex(columns=["note", "weight_used"])
    reasons = {
        "Set by its prior alone": marks["note"] == PRIOR_ALONE,
        "Rests on an untested assumption": marks["note"] == ASSUMED,
        "From models with under half the weight": marks["weight_used"] < LEAST_WEIGHT,
    }
    return table.assign(doubt=np.select(list(reasons.values()), list(reasons), ""))


def _usual(fit: Fit) -> list[str]:
    """The estimated parameters, with selectivity in place of its curve's, and then survival."""
    model = resolved(fit.model)
    names = [name for name in model.estimated if model.roles[name] not in SELECTIVITY_CURVE]
    names += [name for name in model.derived if model.roles[name] is Role.SELECTIVITY]
    names += posterior_of(fit).fishing_totals
    names += [name for name in model.derived if model.roles[name] is Role.SURVIVAL]
    return names
