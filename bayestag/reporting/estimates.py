"""The rates that a report stands behind, and the reason for each that it leaves out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.comparison.averaging import average
from bayestag.comparison.ranking import Comparison
from bayestag.inference.result import Fit
from bayestag.inference.summaries import LABELS, summary
from bayestag.models.base import Model
from bayestag.models.meanings import conflict
from bayestag.plots.estimates import LEAST_WEIGHT

USUAL = ("S", "F", "F_live", "M", "selectivity")
VALUES = ["mean", "sd", "lower_95", "upper_95"]
NEGLIGIBLE = 0.05  # of the weight
WITHHELD = "not given: only models with negligible weight estimate it"
_SLIGHT = "from models with under half the weight"


def follows_tags(model: Model) -> bool:
    """Whether a tag cut from a fish that was let go counts as a death."""
    return bool(model.data.counts[:, :, 1:].any()) and getattr(model, "release_survival", None) in (
        None,
        0,
    )


def averaged(comparison: Comparison, names: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """The averages that mean something, and a sentence for each of the others."""
    tables, omissions = [], []
    for name in names:
        if reason := _objection(comparison, name):
            omissions.append(f"No average of {name} is given: {reason}.")
        elif (draws := average(comparison, name)).isnull().all():
            omissions.append(f"No average of {name} is given: the data do not identify it.")
        else:
            tables.append(tabulated(draws))
    empty = pd.DataFrame(columns=["parameter", *VALUES, "note"])
    return _ordered(pd.concat(tables, ignore_index=True)) if tables else empty, omissions


def tabulated(draws: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    """`summary`, with a note on values that few models stand behind, and none from too few."""
    table = summary(draws)
    weight = table.reindex(columns=["weight_used"])["weight_used"]
    table.loc[weight < NEGLIGIBLE, table.columns.str.match("mean|sd|lower|upper|variance")] = np.nan
    notes = np.select([weight < NEGLIGIBLE, weight < LEAST_WEIGHT], [WITHHELD, _SLIGHT], "")
    return table.assign(note=notes)


def usual_rates(fits: Sequence[Fit]) -> list[str]:
    return [n for n in USUAL if any(n in fit.model._density.reported for fit in fits)]


def _objection(comparison: Comparison, name: str) -> str:
    weights = comparison.table["weight"]
    models = {key: fit.model for key, fit in comparison.fits.items()}
    having = {key: m for key, m in models.items() if name in m._structure.quantities}
    if having and (share := weights[list(having)].sum()) < LEAST_WEIGHT:
        return f"the models that have it carry only {share:.0%} of the weight"
    if name in ("S", "Z") and len(set(map(follows_tags, having.values()))) > 1:
        return "it is the tag's in some models and the fish's in others"
    fished = [m._structure.quantities for m in models.values() if "F" in m._structure.quantities]
    selective = ["selectivity" in own for own in fished]
    if name == "selectivity" and having and not all(selective):
        return "some models have none"
    return conflict(models.values(), name)


def _ordered(table: pd.DataFrame) -> pd.DataFrame:
    labels = [name for name in LABELS if name in table]
    return table[[*labels, *(name for name in table if name not in labels)]]
