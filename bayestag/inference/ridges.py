"""Coordinates in which the posterior's curved ridges are straight.

Returns fix some combinations of parameters far better than the parameters themselves. The sampler
moves in those combinations, ``y``; the Jacobian is added, so the posterior of ``x`` is unchanged.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayestag.inference.optimise import normal_approximation
from bayestag.models.density import Density
from bayestag.tape.program import Floats, Program, Terms
from bayestag.tape.trace import Node, Tape

type Places = NDArray[np.intp]


@dataclass(frozen=True)
class Deaths:
    """Seber's returns fix f = (1 - S) r. Move in logit f and logit S / (1 - f), at equal volume."""

    S: Places
    r: Places

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        f, rest = tape.sigmoid(y[self.r]), tape.sigmoid(-y[self.r])
        alive, lost = rest * tape.sigmoid(y[self.S]), rest * tape.sigmoid(-y[self.S])
        x.slots[self.S] = tape.log(alive / (f + lost)).slots
        x.slots[self.r] = tape.log(f / lost).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        reported = np.exp(x[self.r])  # each fate's odds against dying unreported
        alive = np.exp(x[self.S]) * (1 + reported)
        y[self.S], y[self.r] = np.log(alive), np.log(reported / (1 + alive))


@dataclass(frozen=True)
class Reporting:
    """Returns fix λF, and Z = M + F; so M trades against the unreported catch, λF (1/λ - 1).

    The first of ``M`` is the one that reaches 0 first as λ falls. It and λ give way to their total
    and their ratio. Each other M is its own total less that catch, kept positive by a softplus.
    """

    place: int
    low: float
    high: float
    F: Places
    weights: Floats  # of each log λF in the level of fishing
    M: Places
    trade: Floats  # what each M loses for a unit of unreported catch
    width: Floats  # of each softplus

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        jacobian: Terms = []
        if len(self.M):
            # b = 1/λ - 1/high solves b = t (K - b)(1 - b / B), with B its value at λ = low.
            fishing = tape.exp((self.weights * y[self.F]).sum(0))
            total, t = tape.exp(y[self.M[0]]), tape.exp(y[self.place])
            K, per_B = total / (self.trade[0] * fishing), self.low / self._span
            q = 1 + t + t * K * per_B
            root = tape.exp(0.5 * tape.log(q * q - 4 * per_B * t * t * K)) if per_B else q
            b = 2 * t * K / (q + root)
            room = 1 - b * per_B
            M = self.trade[0] * fishing * b / (t * room)
            x.slots[self.place] = tape.log(room * self._span / (self.high * b)).slots
            x.slots[self.M[0]] = tape.log(M).slots
            left = (y[self.M[1:]] - self.trade[1:] * fishing * b) / self.width[1:]
            others = self.width[1:] * tape.log(1 + tape.exp(left))
            x.slots[self.M[1:]] = tape.log(others).slots
            jacobian += [(1, total), (-1, M + self.trade[0] * fishing * b * room)]
            jacobian += [(1, tape.sigmoid(left)), (-1, others)]
        rate = self.low + (self.high - self.low) * tape.sigmoid(x[self.place])
        x.slots[self.F] = (x[self.F] - tape.log(rate)).slots
        return jacobian

    def to_y(self, x: Floats, y: Floats) -> None:
        rate = self.low + (self.high - self.low) / (1 + np.exp(-x[self.place]))
        y[self.F] += np.log(rate)
        if len(self.M):
            b, M = 1 / rate - 1 / self.high, np.exp(x[self.M])
            per_b = self.trade * np.exp(self.weights @ y[self.F])
            y[self.M] = M + self.width * np.log(-np.expm1(-M / self.width)) + per_b * b
            y[self.M[0]] = np.log(M[0] + per_b[0] * b)
            y[self.place] = np.log(per_b[0] * b / (M[0] * (1 - b * self.low / self._span)))

    @property
    def _span(self) -> float:
        return 1 - self.low / self.high


@dataclass(frozen=True)
class Tails:
    """A logit's tails are exponential. x = y + k y^3 is close to a probit, with normal tails."""

    places: Places
    k = 0.0173

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        square = y[self.places] * y[self.places]
        x.slots[self.places] = (y[self.places] * (1 + self.k * square)).slots
        return [(1, 1 + 3 * self.k * square)]

    def to_y(self, x: Floats, y: Floats) -> None:
        scale = np.sqrt(3 * self.k)
        y[self.places] = 2 / scale * np.sinh(np.arcsinh(1.5 * scale * x[self.places]) / 3)


type Change = Deaths | Reporting | Tails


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

    S, r, f, selectivity = (
        _reach(density, mode, [name], ("value",), bounded=True)
        for name in ("S", "r", "f", "selectivity")
    )
    by_cells = {cells: place for place, cells in S.items()}
    pairs = [(by_cells[cells], place) for place, cells in r.items() if cells in by_cells]
    changes: list[Change] = [Deaths(*np.array(pairs).T)] if pairs else []
    if places := [*S, *r, *f, *selectivity]:
        changes.append(Tails(np.array(places)))
    return state.then(changes)


def _reporting(state: Straightened, place: int, F: Places, M: list[int]) -> Reporting:
    mode, covariance, variables = state.mode, state.covariance, state.density.structure.variables
    variable = next(v for v in variables if v.place.start <= place < v.place.stop)
    low, high = variable.free.prior.bounds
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
) -> dict[int, frozenset[int]]:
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
