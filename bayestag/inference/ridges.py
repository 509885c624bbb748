"""Coordinates in which the posterior's curved ridges are straight.

Returns fix some combinations of parameters far better than the parameters themselves. The sampler
moves in those combinations.
"""

from __future__ import annotations

import numpy as np
import scipy

from bayestag.common.arrays import Floats
from bayestag.inference.coordinates import (
    Bend,
    Catches,
    Change,
    Deaths,
    LastDeaths,
    Places,
    Reporting,
    Tails,
    Walls,
)
from bayestag.inference.modes import Mode
from bayestag.inference.optimise import curvature, holding, maximise
from bayestag.inference.spreads import funnels
from bayestag.inference.straightened import Straightened
from bayestag.models.density import Density
from bayestag.models.structure import Structure
from bayestag.tape.program import Program

type Reach = dict[int, frozenset[int]]

_SLIGHT = 0.3  # standard deviations of one coordinate, for one of another


def straighten(density: Density, peak: Mode) -> Straightened:
    """Find a model's ridges about a peak, one kind after another."""
    mode, roles = peak.x, ("value", "baseline")
    state = Straightened.unchanged(density, mode, peak.covariance)
    state = state.then(funnels(density, mode, peak.covariance))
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
    # Under an estimated sd, levels are tied to each other on their own scale, so they stay on it.
    tied = density.structure.elements(
        v for v in density.structure.variables if v.free.joint and v.free.joint.spreads
    )
    S, selectivity = ({i: own[i] for i in own if not tied[i]} for own in (S, selectivity))
    changes: list[Change] = [Deaths(*np.array(pairs).T)] if (pairs := _paired(S, r)) else []
    if not pairs:
        changes += _last_deaths(density, mode)
    changes += _catches(density, mode, _paired(f_kill, f_live), f_kill)
    # Where S has its own value in each year, a small cohort ties one year's S to the next.
    chained = [place for place, _ in pairs] if "r" in density.structure.declared else list(S)
    chained = chained if len(chained) > 1 else []
    if chained:
        state = state.then(changes)
        changes = [_walls(state, np.array(chained))]
    if places := [place for place in (*S, *r, *f, *selectivity) if place not in chained]:
        changes.append(Tails(np.array(places)))
    state = state.then(changes)
    if f_kill and not chained:
        shared = _reach(density, mode, ["reporting"], ("value",), bounded=True)
        state = state.then([_bend(state, *shared)] if len(shared) == 1 else [])
    return state


def _bend(state: Straightened, place: int) -> Bend:
    """Returns fix the tag's survival, so the fish's follows λ. Trace that ridge by its crest."""
    steps = np.array([-1.6, -0.8, 0.8, 1.6]) * min(0.5, np.sqrt(state.covariance[place, place]))
    moving = ~state.density.structure.scatter & (np.arange(len(state.mode)) != place)
    along = state.covariance[place] / state.covariance[place, place] * moving
    crest = np.zeros((len(steps), len(moving)))
    for row, step in enumerate(steps):
        y = state.mode + step * along
        y[place] += step
        if state.density.posterior(y)[0] > -np.inf:
            top, _, _ = maximise(holding(state.density.posterior, y, moving), y[moving], 0.01)
            crest[row, moving] = top - state.mode[moving]
    change = np.expm1(-steps)
    # What is linear in the logit is left to the metric.
    fitted = np.linalg.lstsq(np.column_stack([change, change**2, steps]), crest)[0]
    return Bend(place, state.mode[place], fitted[:2])


def _last_deaths(density: Density, x: Floats) -> list[LastDeaths]:
    """One, if Seber's S and r both have an effect of their own in the last year."""
    structure, found = density.structure, []
    free = [v.free for v in structure.variables if v.parameter in ("S", "r")]
    linear = all(f.role == "effect" or f.prior.bounds == (0, 1) for f in free)
    if "r" not in structure.declared or not linear:
        return []
    for name in ("S", "r"):
        cells = structure.quantities[name].exists
        program, last = (
            Program(density.nodes.cells[name][cells]),
            np.nonzero(cells)[1] == cells.shape[1] - 1,
        )
        p = np.clip(program(x), 1e-12, 1 - 1e-12)
        design = program.jacobian(x) / (p * (1 - p))[:, None]
        move = np.linalg.lstsq(design, last, 1e-9)[0]
        if last.all() or not last.any() or not np.allclose(design @ move, last, atol=1e-7):
            return []
        mean = design[last].mean(axis=0)
        found.append(
            (mean, scipy.special.logit(p[last]).mean() - mean @ x, move * (abs(move) > 1e-12))
        )
    means, offsets, moves = map(np.array, zip(*found, strict=True))
    return [LastDeaths(means, offsets, moves.T)]


def _walls(state: Straightened, places: Places) -> Walls:
    def in_logs(point: Floats) -> tuple[float, Floats]:
        """The posterior, with log S in place of logit S."""
        x, dead = point.copy(), -np.expm1(point[places])
        x[places] -= np.log(dead)
        value, gradient = state.density.posterior(x)
        gradient[places] = (gradient[places] + 1 - dead) / dead
        return value - np.log(dead).sum(), gradient

    start = state.mode.copy()
    start[places] = np.minimum(-np.logaddexp(0, -start[places]), -1e-4)
    sizes, axes = np.linalg.eigh(curvature(in_logs, start))
    covariance = (axes / np.maximum(sizes, 1)) @ axes.T
    mean = start + covariance @ in_logs(start)[1]
    # Those nearest a wall go first, so that the others can give way to them.
    places = places[np.argsort(-mean[places] / np.sqrt(np.diag(covariance))[places])]
    others = np.setdiff1d(np.arange(len(start)), places)
    own = covariance[np.ix_(places, places)]
    root = np.linalg.cholesky(own)
    sd = np.diag(root)
    slopes = np.eye(len(places)) - np.linalg.inv(root / sd)
    shear = np.linalg.solve(own, covariance[np.ix_(places, others)]).T
    spread = np.sqrt(np.diag(own))
    across = np.sqrt(np.diag(covariance)[others] - np.einsum("ij,jk,ik->i", shear, own, shear))
    # Slight dependence is left to the metric, which costs nothing more.
    slopes = np.tril(slopes, -1) * (abs(slopes) * spread > _SLIGHT * sd[:, None])
    shear = shear * (abs(shear) * spread > _SLIGHT * across[:, None])
    return Walls(places, mean[places], slopes, sd, others, shear)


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
        if not structure.quantities["reporting"].exists.ravel()[cells].all():
            continue  # with no reporting rate there is no wall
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
