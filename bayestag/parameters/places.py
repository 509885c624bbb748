"""The cells that a side study speaks for, and the values that stand for a covariate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayestag.common.arrays import Codes, Mask
from bayestag.errors import ModelError
from bayestag.parameters.grid import Grid

_MOST_LISTED = 12
_TYPICAL = (0.05, 0.25, 0.5, 0.75, 0.95)  # quantiles of the animals released


def cells_of(kind: str, grid: Grid, cells: Mask, state: str = "at large", **labels: Any) -> Mask:
    """Those of ``cells`` that have each of the labels given. ``kind`` names the side study."""
    present = {"year": True, "fleet": grid.fleets, "area": grid.areas, **grid.row_labels}
    for dim, wanted in labels.items():
        if wanted is None:
            continue
        if not present[dim]:
            raise ModelError(f"{kind}: the table has no {dim} column; drop {dim}=.")
        codes, known = grid.axis(dim, int(grid.age.max()))
        cells = cells & np.array([str(label) == str(wanted) for label in known])[codes]
        if not cells.any():
            raise ModelError(f"{kind}: no tags were {state} in {dim} {wanted}.")
    return cells


def typical_places(grid: Grid, dim: str, labels: Sequence[Any]) -> Codes | None:
    """Those to show on an axis of a covariate that has too many values to list; or else None."""
    if len(labels) <= _MOST_LISTED:
        return None
    if dim == "cohort" and grid.measures:
        return np.unique(np.linspace(0, len(labels) - 1, _MOST_LISTED).astype(np.intp))
    if dim not in grid.measures:
        return None
    at_release = np.broadcast_to(grid.measures[dim], grid.periods_out.shape)[grid.periods_out == 0]
    values = np.quantile(at_release, _TYPICAL, weights=grid.released, method="inverted_cdf")
    return np.unique(np.searchsorted(labels, values))
