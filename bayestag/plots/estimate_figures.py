"""Rates with their intervals."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayestag.common.phrases import number
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.summaries import chosen, summary
from bayestag.models.model import resolved
from bayestag.parameters.roles import SELECTIVITY_CURVE, Role
from bayestag.plots.canvas import SMALL, Page, canvas
from bayestag.plots.panels import (
    along_time,
    coloured_points,
    finish_panel,
    levels_of,
    series_dimension,
    split_panels,
    with_roles,
)

LEAST_WEIGHT = 0.5  # of the models behind an averaged value, for it to stand as the average
ASSUMED = "rests on assuming that the young are recovered as adults are"


def plot_estimates(
    source: Fit | xr.DataArray | xr.Dataset,
    parameters: str | Iterable[str] | None = None,
    *,
    ax: Axes | None = None,
    fig: Page | None = None,
) -> Figure:
    """Posterior means with 95% intervals, by year or whatever else each rate varies with.

    The numbers are those of `Fit.summary`, or of `summary` for draws. A value is hollow if the
    prior alone sets it, or if the models that estimate it have under half of an average's weight.

    Parameters
    ----------
    source : Fit, DataArray or Dataset
        A fit, or draws such as those of `average` and `adjust_for_release`.
    parameters : str or list of str, optional
        By default, all of the draws, or a fit's estimated parameters and its survival.
    ax, fig : optional
        An Axes, for a plot of one panel, or an empty figure or subfigure.
    """
    if isinstance(source, Fit):
        table = source.summary(_usual(source) if parameters is None else parameters)
        table = with_roles(table, [source.model])
    elif isinstance(source, xr.DataArray | xr.Dataset):
        table = with_roles(summary(source))
        offered = table["parameter"].unique().tolist()
        table = pd.concat(
            table[table["parameter"] == name]
            for name in dict.fromkeys(chosen(parameters, offered, offered))
        )
    else:
        raise ModelError(
            "plot_estimates takes a fit, or draws such as those of bt.average(comparison, 'S'), "
            f"not a {type(source).__name__}."
        )
    return draw_estimates(table, ax, fig)


def draw_estimates(table: pd.DataFrame, ax: Axes | None = None, fig: Page | None = None) -> Figure:
    """`plot_estimates`, from a summary table `with_roles`."""
    table = along_time(with_doubts(table))
    dim = series_dimension(table)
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
        finish_panel(page, own, panel)
        if panel.along is None:
            values = map(number, panel.rows[["mean", "lower_95", "upper_95"]].iloc[0])
            own.set_xlabel("{} ({} to {})".format(*values), fontsize=SMALL)
    page.legend(keys | doubts)
    return page.figure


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
    for role in (Role.SELECTIVITY, Role.TOTAL_FISHING, Role.SURVIVAL):
        if (name := model.name_of(role)) in model.derived:
            names.append(str(name))
    return names
