"""The observed variables, and new ones drawn from the model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arrays import Floats
from bayestag.models.density import Density
from bayestag.models.structure import Coords, Structure
from bayestag.parameters.grid import Grid
from bayestag.tape.program import Program

type Counts = NDArray[np.int64]


def tables(grid: Grid) -> list[tuple[str, slice, Coords]]:
    """The name, rows and coordinates of the ordinary tags, and of any reward tags."""
    main, reward = slice(0, grid.n_main), slice(grid.n_main, None)
    outcome: Coords = {"outcome": grid.outcome_labels}
    found = [("returns", main, {"cohort": grid.labels[main]} | outcome)]
    if grid.labels[reward]:
        found.append(("reward_returns", reward, {"reward_cohort": grid.labels[reward]} | outcome))
    return found


def draw_counts(
    rng: np.random.Generator, released: Counts, P: Floats, concentration: Floats | None
) -> Counts:
    """A table of outcomes for each table of probabilities in ``P``."""
    if concentration is not None:
        # Gamma(a) is Gamma(a + 1) * U^(1/a), which in logs survives very small a.
        a = concentration * P
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(rng.gamma(a + 1)) + np.log(rng.random(a.shape)) / a
        P = np.exp(logs - logs.max(axis=-1, keepdims=True))
        P /= P.sum(axis=-1, keepdims=True)
    return rng.multinomial(released, P)


def draw_successes(density: Density, x: Floats, rng: np.random.Generator) -> list[Counts]:
    """The successes of each trial's batches."""
    pairs = zip(density.structure.trials, density.nodes.chances, strict=True)
    return [rng.binomial(trial.trials, Program(chance)(x)) for trial, chance in pairs]


def observed(structure: Structure) -> xr.Dataset:
    successes = [trial.successes for trial in structure.trials]
    return _labelled(structure, structure.grid.outcome_counts, successes, ())


def predicted(density: Density, x: Floats, rng: np.random.Generator) -> xr.Dataset:
    """New observations for each (chain, draw) of ``x``."""
    structure = density.structure
    released = structure.grid.released
    counts = [
        draw_counts(rng, released, density.probabilities(c), density.concentration(c)) for c in x
    ]
    successes = draw_successes(density, x, rng)
    return _labelled(structure, np.stack(counts), successes, ("chain", "draw"))


def _labelled(
    structure: Structure, counts: Counts, successes: list[Counts], lead: tuple[str, ...]
) -> xr.Dataset:
    arrays = {name: (counts[..., rows, :], coords) for name, rows, coords in tables(structure.grid)}
    for trial, values in zip(structure.trials, successes, strict=True):
        arrays[trial.name] = values, {f"{trial.name}_year": trial.labels}
    return dataset(arrays, lead)


def by_cell(density: Density, values: Floats) -> xr.DataArray:
    """Label an array over (cohort, outcome), perhaps after (chain, draw). NaN marks no cell."""
    grid = density.structure.grid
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
    lead = ("chain", "draw")[: values.ndim - 2]
    coords |= {dim: np.arange(n) for dim, n in zip(lead, values.shape, strict=False)}
    cells = np.where(density.possible, values, np.nan)
    return xr.DataArray(cells, coords, (*lead, "cohort", "outcome"))


def values_at(density: Density, x: Floats, lead: tuple[str, ...]) -> xr.Dataset:
    """The parameters and derived rates at ``x``, labelled."""
    return dataset({k: (Program(node)(x), c) for k, (node, c) in density.reported.items()}, lead)


def fixed_values(density: Density) -> xr.Dataset:
    """The numbers released, and the parameters that are fixed."""
    structure, grid = density.structure, density.structure.grid
    arrays = {"released": (grid.released[: grid.n_main], {"cohort": grid.labels[: grid.n_main]})}
    for name, quantity in structure.quantities.items():
        if name not in density.reported:
            picked = quantity.layout.pick(quantity.exists)
            _, values = density.tape.constant(density.nodes.cells[name].slots.ravel()[picked])
            arrays[name] = np.where(picked >= 0, values, np.nan), quantity.layout.coords
    return dataset(arrays, ())


def dataset(arrays: Mapping[str, tuple[NDArray[Any], Coords]], lead: tuple[str, ...]) -> xr.Dataset:
    """Arrays whose first axes are ``lead``, which are numbered from 0."""
    coords: dict[str, object] = {}
    for values, own in arrays.values():
        coords |= {dim: np.arange(n) for dim, n in zip(lead, values.shape, strict=False)}
        coords |= own
    return xr.Dataset({k: ((*lead, *own), values) for k, (values, own) in arrays.items()}, coords)
