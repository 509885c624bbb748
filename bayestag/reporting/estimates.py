"""The rates that a report stands behind, and the reason for each that it leaves out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.arrays import Mask
from bayestag.common.labels import RELEASED_ALIVE
from bayestag.common.steps import SHORT_STEPS
from bayestag.comparison.averaging import average
from bayestag.comparison.ranking import Comparison
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.identifiability import LEANS, LEANS_ON_TERMS
from bayestag.inference.summaries import stacked, summary
from bayestag.models.comparability import clash_of_meanings
from bayestag.models.labelled import new_and_older
from bayestag.models.model import Model, given_for, has_evidence, resolved
from bayestag.parameters.places import typical_places
from bayestag.parameters.roles import Role
from bayestag.plots.estimate_figures import ASSUMED, LEAST_WEIGHT
from bayestag.reporting.words import rate_name

USUAL = (
    "S",
    "S_annual",
    "F_total",
    "F_dead",
    "F_at_age",
    "F_fleet",
    "F",
    "F_live",
    "F_live_at_age",
    "M",
    "selectivity",
    "fidelity",
    "movement",
)
VALUES = ["mean", "sd", "lower_95", "upper_95"]
NEGLIGIBLE = 0.05  # of the weight
WITHHELD = "not given: only models with negligible weight estimate it"
_SLIGHT = "from models with under half the weight"
_MINORITY = "not given: the models with most of the weight cannot estimate it"
_SILENT = "not given: so few tags came back that little fishing cannot be told from mass death"
_FAR_ABOVE = 10  # times
_NEARLY_ALL = 2.0  # an M that leaves 14% alive


def live_returns(data: TagData) -> int:
    return int(data.counts[:, :, arrays_of(data).kinds.having(RELEASED_ALIVE)].sum())


def follows_tags(model: Model) -> bool:
    """Whether a tag cut from a fish that was let go counts as a death."""
    has_live_releases = live_returns(model.data) > 0
    return has_live_releases and given_for(model, Role.RELEASE_SURVIVAL) in (None, 0)


def averaged(
    comparison: Comparison, names: Sequence[str]
) -> tuple[dict[str, xr.DataArray], list[str]]:
    """The draws of each average that means something, and a sentence for each of the others."""
    averages, omissions = {}, []
    for name in names:
        if reason := _objection(comparison, name):
            omissions.append(f"No average of {rate_name(name)} is given: {reason}.")
        elif (draws := _at_typical(average(comparison, name), comparison)).isnull().all():
            omissions.append(f"No average of {rate_name(name)} is given: the data cannot tell it.")
        else:
            averages[name] = draws
    return averages, omissions


def joined(averages: Iterable[xr.DataArray]) -> pd.DataFrame:
    tables = list(map(tabulated, averages))
    if not tables:
        return pd.DataFrame(columns=["parameter", *VALUES, "note"])
    return stacked(tables)


def doubtful(table: pd.DataFrame) -> pd.Series:
    """Leaning on a prior that the user brought, such as one on reporting, is no fault."""
    return ~table["note"].isin(["", LEANS, LEANS_ON_TERMS])


def by_new(values: xr.DataArray, fits: Iterable[Fit]) -> xr.DataArray:
    """Where a parameter only sets new tags apart, give it for those and for all older tags."""
    name, models = str(values.name), [resolved(fit.model) for fit in fits]
    having = [model for model in models if name in model.quantities]
    by_liberty = [model for model in having if "liberty" in model.quantities[name].layout.coords]
    if all(model.sets_new_tags_apart(name) for model in by_liberty):
        return new_and_older(values, models[0].grid)
    return values


def silent_years(M: pd.DataFrame) -> pd.DataFrame:
    """The labels of the years in which returns may have stopped because nearly all died.

    In a study's last years, no later returns can tell that from a lack of fishing.
    """
    if "year" not in M:
        return pd.DataFrame()
    usual = M["mean"].median()
    least = np.maximum(_FAR_ABOVE * M["lower_95"], max(_FAR_ABOVE * usual, _NEARLY_ALL))
    return M[M["upper_95"] > least].filter(["group", "year"]).drop_duplicates()


def is_among(table: pd.DataFrame, years: pd.DataFrame) -> Mask:
    """Which rows are of one of the `silent_years`."""
    shared = [dim for dim in years if dim in table and table[dim].notna().all()]
    if "year" not in shared:
        return np.zeros(len(table), dtype=bool)
    return np.asarray(table.set_index(shared).index.isin(years.set_index(shared).index))


def without_years(table: pd.DataFrame, years: pd.DataFrame) -> pd.DataFrame:
    table = table.copy()
    for _, rows in table.groupby("parameter"):
        silent = rows.index[is_among(rows, years)]
        table.loc[silent, "note"] = _SILENT
        table.loc[silent, _numbers(table)] = np.nan
    return table


def without_minority_values(table: pd.DataFrame) -> pd.DataFrame:
    """In `analyze`, the few models that give such a value are those that a check has faulted."""
    minority = table["note"].isin([WITHHELD, _SLIGHT])
    table = table.assign(note=table["note"].mask(minority, _MINORITY))
    table.loc[minority, _numbers(table)] = np.nan
    return table


def marked_as_assumed(table: pd.DataFrame, shared_F: bool) -> pd.DataFrame:
    """The survival of adults is free of what is assumed of the young, unless their F bounds it."""
    is_young = table.reindex(columns=["age"])["age"].astype(str).isin(["young", "0"])
    rests = (table["note"] == "") & (is_young | shared_F)
    return table.assign(note=table["note"].mask(rests, ASSUMED))


def tabulated(draws: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    """`summary`, with a note on values that few models stand behind, and none from too few."""
    table = summary(draws)
    weight = table.reindex(columns=["weight_used"])["weight_used"]
    table.loc[weight < NEGLIGIBLE, _numbers(table)] = np.nan
    notes = np.select([weight < NEGLIGIBLE, weight < LEAST_WEIGHT], [WITHHELD, _SLIGHT], "")
    return table.assign(note=notes)


def usual_rates(fits: Sequence[Fit]) -> list[str]:
    """Those of whole years, and any loss of tags that was measured."""
    models = [resolved(fit.model) for fit in fits]

    def dims(name: str) -> set[str]:
        return {dim for model in models for dim in model.reported.get(name, ())}

    def repeats(name: str, *others: str) -> bool:
        """Whether the rate only gives again what one of the others gives."""
        return any(all(posterior_of(fit).repeats(name, other) for fit in fits) for other in others)

    is_seasonal = {name: bool(dims(name) & set(SHORT_STEPS)) for name in ("S", "F")}
    # A rate by age that is also multiplied by selectivity is not one that any fish suffers.
    is_selective = any(Role.SELECTIVITY in model.roles.values() for model in models)
    is_partial = {name: is_selective and "age" in dims(name) for name in ("F", "F_live")}
    needless = {
        "S": is_seasonal["S"],
        "S_annual": not is_seasonal["S"],
        "F": (is_seasonal["F"] and "year" in dims("F")) or is_partial["F"],
        "F_live": is_partial["F_live"],
        "F_fleet": not is_seasonal["F"] or is_partial["F"],
        "F_total": repeats("F_total", "F"),
        "F_dead": any(follows_tags(fit.model) for fit in fits),
        "F_at_age": repeats("F_at_age", "F", "F_total"),
        "F_live_at_age": not is_selective and not models[0].grid.fleets,
    }
    losses = [
        n for n in ("retention", "shedding") if any(has_evidence(fit.model, n) for fit in fits)
    ]
    names = [name for name in (*USUAL, *losses) if not needless.get(name)]
    return [name for name in names if any(name in model.reported for model in models)]


def _at_typical(draws: xr.DataArray, comparison: Comparison) -> xr.DataArray:
    grid = resolved(comparison.best.model).grid
    places = {
        dim: typical_places(grid, str(dim), draws[dim].to_numpy().tolist()) for dim in draws.dims
    }
    return draws.isel({dim: own for dim, own in places.items() if own is not None})


def _objection(comparison: Comparison, name: str) -> str:
    weights = comparison.table["weight"]
    models = {key: fit.model for key, fit in comparison.fits.items()}
    having = {key: m for key, m in models.items() if name in resolved(m).quantities}
    if having and (share := weights[list(having)].sum()) < LEAST_WEIGHT:
        return f"the models that have it carry only {share:.0%} of the weight"
    if name in ("S", "Z") and len(set(map(follows_tags, having.values()))) > 1:
        return "it is the tag's in some models and the fish's in others"
    every = [resolved(model) for model in models.values()]
    selective = [model.name_of(Role.SELECTIVITY) for model in every if model.named(Role.FISHING)]
    if name == "selectivity" and having and not all(selective):
        return "some models have none"
    return clash_of_meanings(every, name)


def _numbers(table: pd.DataFrame) -> pd.Index:
    return table.columns[table.columns.str.match("mean|sd|lower|upper|variance")]
