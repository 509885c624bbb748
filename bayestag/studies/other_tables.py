"""A model's rates in the cells of another table, found by their labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayestag.common.arrays import Codes, Floats, Mask
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.grid import Grid

_STAND_INS = (0.0123, 0.321)


def elements_in(grid: Grid, model: ResolvedModel, name: str) -> Codes:
    """For each cell of ``grid``, the element of a rate's layout that has its labels, or -1."""
    quantity = model.quantities[name]
    element, is_known = np.zeros(grid.shape, dtype=np.intp), np.ones(grid.shape, dtype=bool)
    for dim, own in quantity.layout.coords.items():
        codes, labels = grid.axis(dim, model.top_age)
        place = np.array(_places(dim, labels, own))[codes]
        element, is_known = element * len(own) + np.maximum(place, 0), is_known & (place >= 0)
    return np.where(is_known & (quantity.cells.ravel()[element] >= 0), element, -1)


def rates_in(model: ResolvedModel, x: Floats, grid: Grid) -> dict[str, Floats]:
    """Each parameter at one point ``x``, with NaN in a cell whose labels it lacks."""
    return {
        name: np.append(model.in_layout(name, x), np.nan)[elements_in(grid, model, name)]
        for name in model.declared
    }


def probabilities_and_gaps(
    model: ResolvedModel, grid: Grid, cells: Mapping[str, Floats]
) -> tuple[Floats, Mask]:
    """Over (cohort, outcome); and the cohorts whose chances depend on a value that is NaN."""
    first, second = (
        model.probabilities_in(
            grid, {name: np.nan_to_num(own, nan=stand_in) for name, own in cells.items()}
        )
        for stand_in in _STAND_INS
    )
    return first, np.asarray((abs(first - second) > 1e-12).any(axis=1))


def _places(dim: str, labels: list[Any], known: list[Any]) -> list[int]:
    """The last age stands for all older ones."""
    place = {label: i for i, label in enumerate(known)}
    beyond = len(known) - 1 if dim == "age" else -1
    return [place.get(label, beyond) for label in labels]
