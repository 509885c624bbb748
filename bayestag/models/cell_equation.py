"""The one equation that every family shares."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from types import SimpleNamespace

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
    untagged: bool = False  # it is an untagged animal's, so no rate of new tags enters it
    reported: bool = True  # a posterior holds it


@dataclass(frozen=True, kw_only=True)
class Apical(Derived):
    """The highest yearly rate that any age suffers, over all fleets and steps.

    ``value`` is each step's share of the year's effort. ``at_age`` gives one fleet's yearly rate in
    one step, from the parameters and the age in years.
    """

    at_age: Callable[[SimpleNamespace, Array], Array]


@dataclass(frozen=True)
class Passage:
    """What else befalls an animal between steps. Each is over the cells, or None."""

    movement: Array = None
    moves_first: bool = False  # before it is fished, and not after it has survived
    recapture: Array = None
    fidelity: Array = None


def cell_probabilities(
    xp: Library, grid: Grid, phi: Array, T: Array, g: Sequence[Array], passage: Passage
) -> Array:
    """P[c, j, k] = start[c] T[c, release] ... T[c, j - 1] G[c, j][:, k], then never seen.

    T is the chance that a tag stays at large through a step, and g that it is returned in that
    step with each fate, by each fleet. A tag's state is its area, and whether it has left for good;
    with one state the matrices are numbers. Missing and chopped cells count as never seen. Where
    ages are in doubt, P is the mixture of those of each true age.
    """
    _, _, areas, fleets, cohorts, _ = grid.full_shape
    is_out = grid.periods_out >= 0

    def in_full(values: Array) -> Array:
        return (values + np.zeros(grid.shape)).reshape(grid.full_shape)

    def of_animal(values: Array) -> Array:
        """Over (true age, state, cohort, step), as all below are. Fleets do not differ."""
        return in_full(values)[:, 0, :, 0]

    tagged = of_animal(phi)[:, :, np.arange(cohorts), grid.first]
    start = xp.where(grid.released_in, xp.where(grid.again[:, 0], 1.0, tagged), 0.0)
    staying = xp.where(is_out, of_animal(T), 1.0)
    by_fate = list(map(in_full, g))
    G = xp.stack([own[:, 0, :, fleet] for fleet in range(fleets) for own in by_fate], axis=4)
    moves = None
    if passage.movement is not None:
        unmoved = np.eye(areas)[:, :, None, None]
        moves = xp.where(is_out, in_full(passage.movement)[:, :, :, 0], unmoved)
    if passage.recapture is not None:
        caught = xp.where(grid.catching, of_animal(passage.recapture), 0.0)
        if passage.fidelity is not None:
            moves = _with_away(xp, areas, moves, xp.where(is_out, of_animal(passage.fidelity), 1.0))
            start, caught = (xp.concatenate([x, 0.0 * x], axis=1) for x in (start, caught))
            staying, G = (xp.concatenate([x, x], axis=1) for x in (staying, G))
        # A live capture, as the step begins, ends this release.
        staying = (1 - caught) * staying
        G = xp.concatenate([(1 - caught)[..., None] * G, caught[..., None]], axis=4)

    at_large = _at_large(xp, grid, start, staying, moves, passage.moves_first)
    shares = grid.age_shares[:, None, :, None, None]
    by_state = (shares * (at_large[..., None] * G)).sum(axis=0)
    returned = xp.where(grid.observed, _by_kind(xp, grid, by_state), 0.0).reshape((cohorts, -1))
    return xp.concatenate([returned, 1 - returned.sum(axis=1)[:, None]], axis=1)


def _at_large(
    xp: Library, grid: Grid, start: Array, staying: Array, moves: Array, moves_first: bool
) -> Array:
    """The chance of being at large in each state, as each step begins."""
    if moves is None:
        return xp.cumprod(xp.concatenate([start[..., None], staying[..., :-1]], axis=3), axis=3)
    state, by_step = start, []
    for step in range(len(grid.periods)):
        if step:
            state = state * staying[..., step - 1]
        if step or moves_first:
            into = moves[..., step if moves_first else step - 1]
            state = (into * state[:, None]).sum(axis=2)
        by_step.append(state)
    return xp.stack(by_step, axis=3)


def _with_away(xp: Library, areas: int, moves: Array, fidelity: Array) -> Array:
    """Moves by (true age, destination, origin, ...), with a second state for each area.

    An animal in it has left that area for good. It keeps that area's rates, and is never caught.
    """
    same = np.eye(areas)[:, :, None, None] + 0.0 * fidelity[:, None]
    here = (same if moves is None else moves) * fidelity[:, None]
    gone = same * (1 - fidelity)[:, None]
    from_here = xp.concatenate([here, gone], axis=1)
    return xp.concatenate([from_here, xp.concatenate([0.0 * same, same], axis=1)], axis=2)


def _by_kind(xp: Library, grid: Grid, by_state: Array) -> Array:
    """From (state, cohort, step, outcome in that state) to (cohort, step, kind)."""
    areas = len(grid.areas) or 1
    outcomes = (len(grid.fleets) or 1) * (len(grid.table.fates) or 1) + grid.has_recaptures
    by_area = by_state.reshape((-1, areas, *grid.counts.shape[:2], outcomes)).sum(axis=0)
    returns = by_area[..., :-1] if grid.has_recaptures else by_area
    parts = (
        [returns[a] for a in range(areas)] if grid.kinds.returns_by_area else [returns.sum(axis=0)]
    )
    if grid.has_recaptures:
        parts += [by_area[a][..., -1:] for a in range(areas)]
    return xp.concatenate(parts, axis=2)
