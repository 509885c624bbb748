"""Coordinates in which the posterior's curved ridges are straight.

Returns fix some combinations of parameters far better than the parameters themselves. The sampler
moves in those combinations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayestag.inference.coordinates import Catches, Change, Deaths, Places, Reporting, Tails
from bayestag.inference.optimise import normal_approximation
from bayestag.models.density import Density
from bayestag.models.structure import Structure
from bayestag.tape.program import Floats, Program, Terms
from bayestag.tape.trace import Node, Tape

type Reach = dict[int, frozenset[int]]


@dataclass(frozen=True)
class Straightened:
    """A model in the sampler's coordinates, with the normal approximation there."""

    density: Density
    changes: tuple[Change, ...]
    mode: Floats
    covariance: Floats

    def then(self, changes: Sequence[Change]) -> Straightened:
        if not changes:
            return self
        mode = self.mode.copy()
        for change in changes:
            change.to_y(mode.copy(), mode)
        every = (*self.changes, *changes)

        def to_x(tape: Tape, y: Node) -> tuple[Node, Terms]:
            jacobian: Terms = []
            for change in reversed(every):
                x = Node(tape, y.slots.copy())
                jacobian += change.to_x(tape, y, x)
                y = x
            return y, jacobian

        density = Density(self.density.structure, warp=to_x)
        return Straightened(density, every, *normal_approximation(density.posterior, mode))


def straighten(density: Density) -> Straightened:
    """Find a model's ridges, one kind after another."""
    state = Straightened(density, (), *normal_approximation(density.posterior, density.start))
    mode, roles = state.mode, ("value", "baseline")
    fishing = _reach(density, mode, ["F", "F_new", "F_live"], roles, bounded=False)
    natural = _reach(density, mode, ["M"], roles, bounded=False)
    for name in ("reporting", "phi") if fishing else ():
        ridges = []
        for place, cells in _reach(density, mode, [name], roles, bounded=True).items():
            F = np.array([i for i, own in fishing.items() if own <= cells], dtype=np.intp)
            M = [i for i, own in natural.items() if own <= cells and state.covariance[i, place] > 0]
            if len(F):
                ridges.append(_reporting(state, place, F, M))
        state = state.then(ridges)
        natural = {i: natural[i] for i in natural if not any(i in ridge.M[1:] for ridge in ridges)}

    S, r, f, selectivity, f_kill, f_live = (
        _reach(density, mode, [name], ("value",), bounded=True)
        for name in ("S", "r", "f", "selectivity", "f_kill", "f_live")
    )
    changes: list[Change] = [Deaths(*np.array(pairs).T)] if (pairs := _paired(S, r)) else []
    changes += _catches(density, mode, _paired(f_kill, f_live), f_kill)
    if places := [*S, *r, *f, *selectivity]:
        changes.append(Tails(np.array(places)))
    return state.then(changes)


def _paired(first: Reach, second: Reach) -> list[tuple[int, int]]:
    """The elements of two parameters that act on just the same cells."""
    by_cells = {cells: place for place, cells in first.items()}
    return [(by_cells[cells], place) for place, cells in second.items() if cells in by_cells]


def _catches(
    density: Density, x: Floats, pairs: list[tuple[int, int]], reach: Reach
) -> list[Catches]:
    """One for each pair of recovery rates that lies under a single reporting rate."""
    structure, found = density.structure, []
    free = _reach(density, x, ["reporting"], ("value",), bounded=True) if pairs else {}
    for pair in pairs:
        cells, rate = list(reach[pair[0]]), density.nodes.cells["reporting"].reshape((-1,))
        if np.ptp(rate.slots[cells]) or any(_bounds(structure, place) != (0, 1) for place in pair):
            continue
        fixed, value = density.tape.constant(rate.slots[cells[0]])
        owners = [place for place, own in free.items() if cells[0] in own]
        if fixed:
            found.append(Catches(np.array(pair), None, float(value), float(value)))
        elif owners:
            found.append(Catches(np.array(pair), owners[0], *_bounds(structure, owners[0])))
    return found


def _bounds(structure: Structure, place: int) -> tuple[float, float]:
    return next(v for v in structure.variables if place < v.place.stop).free.prior.bounds


def _reporting(state: Straightened, place: int, F: Places, M: list[int]) -> Reporting:
    mode, covariance = state.mode, state.covariance
    low, high = _bounds(state.density.structure, place)
    along = covariance[place] / covariance[place, place]  # the ridge's direction
    across = np.maximum(np.diag(covariance) - along * covariance[place], 1e-12)
    ordered = np.array(sorted(M, key=lambda i: -along[i]), dtype=np.intp)
    weights = (1 / across[F]) / (1 / across[F]).sum()
    share = 1 / (1 + np.exp(-mode[place]))
    rate = low + (high - low) * share
    fishing = np.exp(weights @ mode[F]) * rate
    fall = (high - low) * share * (1 - share) / rate**2  # of 1/λ along the ridge
    natural = np.exp(mode[ordered])
    trade = natural * along[ordered] / (fishing * fall)
    width = natural * np.maximum(2 * np.sqrt(across[ordered]), 0.05)
    return Reporting(place, low, high, F, weights, ordered, trade, width)


def _reach(
    density: Density, x: Floats, names: list[str], roles: tuple[str, ...], bounded: bool
) -> Reach:
    """For each element of ``x`` behind these parameters, the cells that it acts on."""
    structure, reach = density.structure, {}
    for variable in structure.variables:
        name, free = variable.parameter, variable.free
        if name in names and free.role in roles and np.isfinite(free.prior.bounds[1]) == bounded:
            acts = Program(density.nodes.cells[name]).jacobian(x) != 0
            if name == "phi":  # it scales every later return of its cohort
                acts = acts & structure.grid.new[:, :, None]
                acts = acts.any(axis=1, keepdims=True) & structure.grid.at_large[:, :, None]
            for place in range(variable.place.start, variable.place.stop):
                reach[place] = frozenset(np.flatnonzero(acts[:, :, place]).tolist())
    return reach
