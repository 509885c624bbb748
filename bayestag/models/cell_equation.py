"""The one equation that every family shares."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayestag.common.arrays import Array, Library
from bayestag.parameters.grid import Grid
from bayestag.parameters.roles import Role

# Changes a parameter's values, or T, or each g, to break an assumption on purpose. It is given the
# parameter's name, or else one of the two below, which no parameter can have.
type Disturbance = Callable[[str, Array], Array]
STAYING, RETURNED = "the chance T", "the chances g"


@dataclass(frozen=True)
class Yearly:
    """How a year's value follows from those of its quarters or months.

    It is the sum of ``added``, each times the product of ``kept`` over the steps before. With
    nothing added, it is that product over the whole year.
    """

    added: Array = None
    kept: Array = 1.0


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
    # The rest are for the built-in families.
    _: KW_ONLY
    dims: Sequence[str] = ()  # any other axes that it depends on itself
    by_fleet: bool = False  # it is each fleet's own
    yearly: Yearly | None = None  # takes the place of ``value`` in a table of short steps


def cell_probabilities(xp: Library, grid: Grid, phi: Array, T: Array, g: Sequence[Array]) -> Array:
    """P[c, j, k] = phi[c] * prod(T[c, v] for release <= v < j) * g[c, j, k], then never seen.

    T is the chance that a tag stays at large through a step, and g that it is returned in that
    step with each fate, by each fleet. Missing and chopped cells count as never seen. Where ages
    are in doubt, P is the mixture of those of each true age.
    """
    _, fleets, cohorts, _ = grid.full_shape

    def in_full(values: Array) -> Array:
        return (values + np.zeros(grid.shape)).reshape(grid.full_shape)

    # phi and T are the same for every fleet.
    at_release = in_full(phi)[:, 0][:, np.arange(cohorts), grid.first][:, :, None]
    carried = xp.where(grid.periods_out >= 0, in_full(T)[:, 0], 1.0)[:, :, :-1]
    at_large = xp.cumprod(xp.concatenate([at_release, carried], axis=2), axis=2)
    by_fate = list(map(in_full, g))
    by_kind = xp.stack([own[:, fleet] for fleet in range(fleets) for own in by_fate], axis=3)
    by_true_age = grid.age_shares[:, :, None, None] * (at_large[:, :, :, None] * by_kind)
    returned = xp.where(grid.observed, by_true_age.sum(axis=0), 0.0).reshape((cohorts, -1))
    return xp.concatenate([returned, 1 - returned.sum(axis=1)[:, None]], axis=1)
