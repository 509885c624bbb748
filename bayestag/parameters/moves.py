"""The chances of moving between areas, which with that of staying sum to 1 for each origin.

A move that is fixed, or has a prior of its own, has that chance itself. The other moves share the
rest with staying, by a softmax in which staying is the reference. So such a move's own value is
the chance that it would have if it were the only way to leave.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Array, Floats, Library, Mask
from bayestag.common.phrases import listing
from bayestag.engine.tape.trace import Tape
from bayestag.errors import ModelError
from bayestag.parameters.grid import OF_MOVES, Grid
from bayestag.parameters.resolved_parameter import Effect, Free, Parameter

_ROUNDING = 0.011  # by which a published row may miss 1


def as_moves(given: Any, areas: tuple[str, ...]) -> Any:
    """A matrix, or a mapping of mappings, as a mapping by (origin, destination) without staying."""
    if isinstance(given, tuple) and all(isinstance(row, tuple) for row in given):
        if {len(given), *map(len, given)} != {len(areas)}:
            raise ModelError(f"movement needs a row and a column for each of {listing(areas, 30)}.")
        if all(map(str.isdigit, areas)) and list(areas) != sorted(areas, key=int):
            raise ModelError(
                f"The areas sort as {listing(areas, 30)}, so the order of a bare matrix is in "
                "doubt. Give movement as a frame, with the areas as its index and its columns."
            )
        given = {a: dict(zip(areas, row, strict=True)) for a, row in zip(areas, given, strict=True)}
    if not isinstance(given, Mapping):
        return given
    if all(isinstance(row, Mapping) for row in given.values()):
        given = {(a, b): value for a, row in given.items() for b, value in row.items()}
    pairs = [key for key in given if isinstance(key, tuple) and len(key) == 2]
    staying = [(a, b) for a, b in pairs if a == b and str(a) in areas]
    for origin, _ in staying:
        row = [given[pair] for pair in pairs if pair[0] == origin]
        if not all(map(is_number, row)) or abs(sum(row) - 1) > _ROUNDING:
            raise ModelError(
                f"movement: the chances from {origin} must be numbers that sum to 1. Or leave out "
                "that of staying, which follows from the moves."
            )
    return {key: value for key, value in given.items() if key not in staying}


def leaving(grid: Grid, used: Mask) -> Mask:
    """The moves from each origin that has any that is ``used``."""
    is_move = grid.axis("origin")[0] != grid.axis("destination")[0]
    return np.asarray(used.any(axis=1, keepdims=True) & is_move)


def with_staying(moves: Parameter, grid: Grid) -> Parameter:
    """From the value of each move, to the whole row of chances of each origin."""
    if "area" in moves.dims:
        raise ModelError("A move has two areas, so write origin or destination.")
    by_destination = np.moveaxis(moves.level, 1, -1)
    exists = (by_destination >= 0).any(axis=-1)
    rows, which = np.unique(by_destination[exists], axis=0, return_inverse=True)
    level = np.full(by_destination.shape, -1)
    level[exists] = len(grid.areas) * which[:, None] + np.arange(len(grid.areas))

    stays = rows < 0
    is_fixed, fixed = _without(moves, [])
    is_given, _ = _without(moves, [own.name for own in moves.free if is_own_chance(own)])
    is_fixed, is_given = is_fixed[rows] & ~stays, is_given[rows] & ~stays
    room = 1 - np.where(is_fixed, fixed[rows], 0).sum(axis=1)
    if (room < -1e-9).any():
        origin = grid.areas[int(stays[room.argmin()].argmax())]
        raise ModelError(f"The chances of leaving {origin} sum to {1 - room.min():.3g}, above 1.")
    room = np.where(room > 1e-9, room, 0)

    def compute(xp: Library, drawn: Mapping[str, Array]) -> tuple[Array, dict[str, Effect]]:
        values, effects = moves.compute(xp, drawn)
        values = values[np.maximum(rows, 0)]
        rest = room - xp.where(is_given & ~is_fixed, values, 0.0).sum(axis=1)
        alone = xp.where(is_given | stays, 0.0, values)
        odds = xp.where(stays, 1.0, alone / (1 - alone))
        shares = odds * (rest / odds.sum(axis=1))[:, None]
        return xp.where(is_given, values, shares).reshape((-1,)), effects

    dims = moves.dims | set(OF_MOVES)
    return replace(moves, dims=dims, level=np.moveaxis(level, -1, 1), compute=compute)


def is_own_chance(free: Free) -> bool:
    """Whether a free variable holds chances of moving themselves, whose sum must stay below 1."""
    return free.kind == "value" and (free.from_user or free.supplied)


def _without(moves: Parameter, held: list[str]) -> tuple[Mask, Floats]:
    """Which levels are constant once the free variables ``held`` are, and their values."""
    tape = Tape(sum(own.size for own in moves.free))
    drawn = {
        own.name: tape.asarray(np.full(own.size, 0.1))
        if own.name in held
        else tape.inputs[: own.size]
        for own in moves.free
    }
    return tape.constant(tape.asarray(moves.compute(tape, drawn)[0]).slots)
