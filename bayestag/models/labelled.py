"""A model's counts and values as labelled arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arrays import Floats, Integers
from bayestag.models.observed_tables import observed_tables
from bayestag.models.quantities import Coords
from bayestag.models.random_counts import draw_successes, draw_table
from bayestag.models.resolved import ResolvedModel

SAMPLE = ("chain", "draw")


def observed_data(model: ResolvedModel) -> xr.Dataset:
    successes = [trial.successes for trial in model.trials]
    return _observations(model, model.grid.outcome_counts, successes, ())


def predicted_data(model: ResolvedModel, x: Floats, rng: np.random.Generator) -> xr.Dataset:
    """New observations for each (chain, draw) of ``x``."""
    counts = np.stack([draw_table(model, chain, rng) for chain in x])
    return _observations(model, counts, draw_successes(model, x, rng), SAMPLE)


def _observations(
    model: ResolvedModel, counts: Integers, successes: list[Integers], lead: tuple[str, ...]
) -> xr.Dataset:
    arrays = {
        name: (counts[..., rows, :], coords) for name, rows, coords in observed_tables(model.grid)
    }
    for trial, values in zip(model.trials, successes, strict=True):
        arrays[trial.name] = values, {f"{trial.name}_year": trial.labels}
    return dataset(arrays, lead)


def by_cell(model: ResolvedModel, values: Floats) -> xr.DataArray:
    """Label an array over (cohort, outcome), perhaps after (chain, draw). NaN marks no cell."""
    grid = model.grid
    rows = range(len(grid.labels))
    fates = grid.table.fates or ("",)
    coords: dict[str, Any] = {
        "cohort": list(map(grid.row_name, rows)) if grid.reward.any() else grid.labels,
        "outcome": grid.outcome_labels,
        "release_year": ("cohort", grid.release_year),
        "released": ("cohort", grid.released),
        "year": ("outcome", np.append(np.repeat(grid.years, len(fates)), np.nan)),
    }
    if grid.table.fates:
        coords["fate"] = "outcome", [*fates * len(grid.years), ""]
    if grid.reward.any():
        coords["reward"] = "cohort", grid.reward[:, 0]
    coords |= {dim: ("cohort", own) for dim, own in grid.row_labels.items() if own}
    lead = SAMPLE[: values.ndim - 2]
    coords |= {dim: np.arange(n) for dim, n in zip(lead, values.shape, strict=False)}
    cells = np.where(model.possible, values, np.nan)
    return xr.DataArray(cells, coords, (*lead, "cohort", "outcome"))


def values_at(model: ResolvedModel, x: Floats, lead: tuple[str, ...]) -> xr.Dataset:
    """All that a posterior reports, at ``x``."""
    arrays = {name: (model.value(name)(x), coords) for name, coords in model.reported.items()}
    return dataset(arrays, lead)


def fixed_values(model: ResolvedModel) -> xr.Dataset:
    """The numbers released, and the parameters that are fixed."""
    grid = model.grid
    arrays = {"released": (grid.released[: grid.n_main], {"cohort": grid.labels[: grid.n_main]})}
    anywhere = np.zeros(model.size)
    for name, quantity in model.quantities.items():
        if name not in model.reported:
            arrays[name] = model.in_layout(name, anywhere), quantity.layout.coords
    return dataset(arrays, ())


def dataset(arrays: Mapping[str, tuple[NDArray[Any], Coords]], lead: tuple[str, ...]) -> xr.Dataset:
    """Arrays whose first axes are ``lead``, which are numbered from 0."""
    coords: dict[str, object] = {}
    for values, own in arrays.values():
        coords |= {dim: np.arange(n) for dim, n in zip(lead, values.shape, strict=False)}
        coords |= own
    return xr.Dataset({k: ((*lead, *own), values) for k, (values, own) in arrays.items()}, coords)
