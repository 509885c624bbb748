"""The parameters as they hold for an untagged animal, which is never a newly tagged one."""

from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Array, Codes, Mask
from bayestag.parameters.grid import Grid
from bayestag.parameters.resolved_parameter import Parameter

SINCE_RELEASE = frozenset(["liberty", "new"])  # the dimensions that can set new tags apart


@dataclass(frozen=True)
class Untagged:
    """Where a parameter has a value for an untagged animal, and what that value varies with.

    Attributes
    ----------
    dims : frozenset of str
    exists : array of bool, over the cells
    source : array of int, over the cells, or None
        The flat index of a cell of older tags that has the same year, age and other labels. It is
        None if the parameter does not set new tags apart.
    """

    dims: frozenset[str]
    exists: Mask
    source: Codes | None = None

    def in_cells(self, values: Array) -> Array:
        """Put the older tags' value of the parameter in the cells of new tags as well."""
        if self.source is None:
            return values
        return values.reshape((-1,))[self.source]


def for_untagged(parameter: Parameter, grid: Grid, top_age: int) -> Untagged:
    """Find the values of a parameter that hold once tags have mixed.

    A parameter that goes on changing with time at liberty has no such value, and keeps that axis.
    """
    unchanged = Untagged(parameter.dims, parameter.exists)
    is_older = parameter.exists & ~grid.new
    if not parameter.dims & SINCE_RELEASE or not is_older.any():
        return unchanged
    dims = parameter.dims - SINCE_RELEASE
    layout = grid.layout(dims, top_age)
    source = layout.pick(is_older).ravel()[layout.index]
    if (parameter.level.ravel()[source] != parameter.level)[is_older].any():
        return unchanged
    return Untagged(
        dims, (source >= 0) & grid.at_large, np.where(source >= 0, source, source.max())
    )
