"""A model's counts and values as labelled arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arrays import Floats, Integers
from bayestag.common.labels import OF_ANIMALS
from bayestag.common.return_kinds import KIND_LABELS
from bayestag.models.observed_tables import observed_tables
from bayestag.models.pools import Counted
from bayestag.models.quantities import Coords
from bayestag.models.random_counts import draw_successes, draw_table
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.grid import Grid
from bayestag.parameters.layout import TraitLabels

SAMPLE = ("chain", "draw")


def observed_data(model: ResolvedModel, pooled: bool = True) -> xr.Dataset:
    """With ``pooled``, tiny cohorts are added up as for `ResolvedModel.pools`."""
    table: Counted = model.pools if pooled else model
    arrays = _counts(table, table.grid.outcome_counts, [trial.successes for trial in table.trials])
    return dataset(arrays | {own.name: (own.observed, own.coords) for own in model.catches}, ())


def predicted_data(model: ResolvedModel, x: Floats, rng: np.random.Generator) -> xr.Dataset:
    """New observations for each (chain, draw) of ``x``, as `observed_data` has them."""
    counts = np.stack([draw_table(model.pools, chain, rng) for chain in x])
    arrays = _counts(model.pools, counts, draw_successes(model.pools, x, rng))
    for shares, mean in zip(model.catches, model.catch_means, strict=True):
        arrays[shares.name] = rng.normal(mean(x), shares.sd), shares.coords
    return dataset(arrays, SAMPLE)


def _counts(
    table: Counted, counts: Integers, successes: list[Integers]
) -> dict[str, tuple[NDArray[Any], Coords]]:
    arrays = {
        name: (counts[..., rows, :], coords) for name, rows, coords in observed_tables(table.grid)
    }
    for trial, values in zip(table.trials, successes, strict=True):
        arrays[trial.name] = values, trial.coords
    return arrays


def by_cell(table: Counted, values: NDArray[Any]) -> xr.DataArray:
    """Label an array over (cohort, outcome), perhaps after (chain, draw). NaN marks no cell."""
    grid = table.grid

    def of_columns(labels: Any) -> tuple[str, Any]:
        return "outcome", np.append(np.repeat(labels, len(grid.kinds.each)), np.nan)

    rows = range(len(grid.labels))
    coords: dict[str, Any] = {
        "cohort": list(map(grid.row_name, rows)) if grid.reward.any() else grid.labels,
        "outcome": grid.outcome_labels,
        "release_year": ("cohort", grid.release_year),
        "released": ("cohort", grid.released),
        "year": of_columns(grid.years),
    }
    if not grid.calendar.is_annual:
        coords[f"release_{grid.step}"] = "cohort", grid.calendar.step_of(grid.release_period)
        coords[grid.step] = of_columns(grid.calendar.step_of(grid.periods))
    for name, kinds in zip(KIND_LABELS, zip(*grid.kinds.each, strict=True), strict=True):
        if any(kinds):
            coords[name] = "outcome", [*kinds * len(grid.years), ""]
    if grid.has_recaptures:
        coords["released_again"] = "cohort", grid.again[:, 0]
    if grid.reward.any():
        coords["reward_tags" if "reward" in grid.traits else "reward"] = "cohort", grid.reward[:, 0]
    coords |= {dim: ("cohort", own) for dim, own in grid.row_labels.items() if own}
    coords |= {dim: ("cohort", own, {OF_ANIMALS: 1}) for dim, own in grid.traits.items()}
    lead = SAMPLE[: values.ndim - 2]
    coords |= {dim: np.arange(n) for dim, n in zip(lead, values.shape, strict=False)}
    cells = np.where(table.possible, values, np.nan)
    return xr.DataArray(cells, coords, (*lead, "cohort", "outcome"))


def values_at(model: ResolvedModel, x: Floats, lead: tuple[str, ...]) -> xr.Dataset:
    """All that a posterior reports, at ``x``."""
    arrays = {name: (model.value(name)(x), coords) for name, coords in model.reported.items()}
    return dataset(arrays, lead)


def typical_values(model: ResolvedModel, x: Floats, names: Iterable[str]) -> xr.Dataset:
    """Some of `values_at`, by chain and draw, as `ResolvedModel.typical_value` has them."""
    parts = {name: model.typical_value(name) for name in names}
    return dataset({name: (value(x), coords) for name, (value, coords) in parts.items()}, SAMPLE)


def fixed_values(model: ResolvedModel) -> xr.Dataset:
    """The numbers released, and the parameters that are fixed."""
    grid = model.grid
    arrays = {"released": (grid.released[: grid.n_main], {"cohort": grid.labels[: grid.n_main]})}
    anywhere = np.zeros(model.size)
    for name, quantity in model.quantities.items():
        if name not in model.reported:
            arrays[name] = model.in_layout(name, anywhere), quantity.layout.coords
    return dataset(arrays, ())


def new_and_older(values: xr.DataArray, grid: Grid) -> xr.DataArray:
    """Replace the axis ``liberty`` by ``new``, for a rate that only sets new tags apart."""
    if "liberty" not in values.dims:
        return values
    codes, labels = grid.axis("liberty")
    is_new, is_older = (
        xr.DataArray(np.isin(np.arange(len(labels)), codes[cells]), dims="liberty")
        for cells in (grid.new, grid.at_large & ~grid.new)
    )
    # Each year and age has tags at only some times at liberty, and any of those will serve.
    is_known = values.notnull().any([dim for dim in SAMPLE if dim in values.dims])
    merit = values.coords.get("weight_used", is_known).reset_coords(drop=True)
    classes = is_older & ~is_new, is_new & ~is_older
    places = [merit.where(times, -1).argmax("liberty") for times in classes]
    chosen = values.isel(liberty=xr.concat(places, "new")).drop_vars("liberty")
    order = ["new" if dim == "liberty" else dim for dim in values.dims]
    return chosen.assign_coords(new=["old", "new"]).transpose(*order)


def dataset(arrays: Mapping[str, tuple[NDArray[Any], Coords]], lead: tuple[str, ...]) -> xr.Dataset:
    """Arrays whose first axes are ``lead``, which are numbered from 0."""
    coords: dict[str, object] = {}
    for values, own in arrays.values():
        coords |= {dim: np.arange(n) for dim, n in zip(lead, values.shape, strict=False)}
        for dim, labels in own.items():
            is_trait = isinstance(labels, TraitLabels)
            coords[dim] = (dim, list(labels), {OF_ANIMALS: 1}) if is_trait else labels
    return xr.Dataset({k: ((*lead, *own), values) for k, (values, own) in arrays.items()}, coords)
