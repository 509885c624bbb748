"""The one equation that every family shares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Array, Library
from bayestag.parameters.grid import Grid
from bayestag.parameters.roles import Role

# Changes a parameter's values, or T, or each g, to break an assumption on purpose. It is given the
# parameter's name, or else one of the two below, which no parameter can have.
type Disturbance = Callable[[str, Array], Array]
STAYING, RETURNED = "the chance T", "the chances g"


@dataclass(frozen=True)
class Derived:
    """A rate that follows from a family's parameters.

    Parameters
    ----------
    value
        Its value in each cell.
    inputs : list of str
        The parameters behind it. It exists where they all do, and varies as they do.
    by_age, by_period : bool
        Whether it also depends on age itself, or on the length of the period.
    role : Role, optional
        As for `Declared`.
    """

    value: Array
    inputs: Sequence[str]
    by_age: bool = False
    by_period: bool = False
    role: Role | None = None


def cell_probabilities(xp: Library, grid: Grid, phi: Array, T: Array, g: Sequence[Array]) -> Array:
    """P[c, j, k] = phi[c] * prod(T[c, v] for release <= v < j) * g[c, j, k], then never seen.

    T is the chance that a tag stays at large through a year, and g that it is returned in that
    year with each fate. Missing and chopped cells count as never seen.
    """
    cohorts = grid.shape[0]
    g = [own + np.zeros(grid.shape) for own in g]  # a family may give one number for all cells
    at_release = phi[np.arange(cohorts), grid.first][:, None]
    carried = xp.where(grid.at_large, T, 1.0)[:, :-1]
    at_large = xp.cumprod(xp.concatenate([at_release, carried], axis=1), axis=1)
    returned = xp.where(grid.observed, at_large[:, :, None] * xp.stack(g, axis=2), 0.0)
    returned = returned.reshape((cohorts, -1))
    return xp.concatenate([returned, 1 - returned.sum(axis=1)[:, None]], axis=1)
