"""The curved ridges that a model's parameters form, by their roles.

Returns fix some combinations of parameters far better than the parameters themselves. The sampler
moves in those combinations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from bayestag.common.arrays import Floats
from bayestag.engine.coordinates.bends import Bend
from bayestag.engine.coordinates.chains import RunningProducts
from bayestag.engine.coordinates.funnels import funnels
from bayestag.engine.coordinates.products import (
    HiddenShare,
    ProductOfLogits,
    ProductOfMeans,
    SeenEffects,
)
from bayestag.engine.coordinates.straightened import Change, Straightened
from bayestag.engine.coordinates.walls import CappedSum, Tails, Walls
from bayestag.engine.modes import Mode
from bayestag.engine.tape.program import Program
from bayestag.engine.tape.trace import Node
from bayestag.models.density import Density
from bayestag.parameters.roles import FISHING_RATES, Role

type Shape = Straightened[Density]
# For each element of the free vector, the flat indices of the cells that it acts on.
type Reach = dict[int, frozenset[int]]

_LEVELS = ("value",)
_LEVELS_OR_BASELINE = ("value", "baseline")
_THIN = 30  # returns after the last release, from which their ridge needs its exact form
_MOST_BENDS = 6  # each takes four searches to trace


def straighten(density: Density, peak: Mode) -> Shape:
    """Find a model's ridges about a peak, one kind after another."""
    shape = Straightened.unchanged(density, peak.x, peak.covariance)
    shape = shape.then(funnels(density, peak.x, peak.covariance))
    finder = _Finder(density, peak.x)
    return finder.survival_ridges(finder.fishing_ridges(shape))


@dataclass(frozen=True)
class _Finder:
    """Finds the elements behind each role, as they act at the peak ``x``."""

    density: Density
    x: Floats

    def fishing_ridges(self, shape: Shape) -> Shape:
        """Returns fix the reported catch and the total mortality, and not the shares of either."""
        fishing = self._reach(FISHING_RATES, _LEVELS_OR_BASELINE, bounded=False)
        if not fishing:
            return shape
        natural = self._reach([Role.NATURAL_MORTALITY], _LEVELS_OR_BASELINE, bounded=False)
        for role in (Role.REPORTING, Role.TAGGING_SURVIVAL, Role.RETENTION):
            ridges = []
            for place, cells in self._reach([role], _LEVELS_OR_BASELINE).items():
                rates = np.array(_within(fishing, cells), dtype=np.intp)
                competitors = [i for i in _within(natural, cells) if shape.covariance[i, place] > 0]
                if len(rates):
                    bounds = self._bounds(place)
                    ridges.append(HiddenShare.about(shape, place, bounds, rates, competitors))
            shape = shape.then(ridges)
            # These are no longer logs, so a second ridge cannot take them.
            softened = {int(i) for ridge in ridges for i in ridge.competitors[1:]}
            natural = {i: cells for i, cells in natural.items() if i not in softened}
        return self._fleets_ridges(shape, fishing)

    def _fleets_ridges(self, shape: Shape, fishing: Reach) -> Shape:
        """Where a fleet's fishing is a sum of effects, and it has a reporting rate of its own."""
        structure = self.density.structure
        if not structure.grid.fleets:
            return shape
        changes, reporting = [], self._reach([Role.REPORTING])
        for name in structure.named(*FISHING_RATES):
            exists = structure.quantities[name].exists.ravel()
            slots = self.density.nodes.cells[name].slots.ravel()
            _, first = np.unique(slots[exists], return_index=True)
            cells = np.flatnonzero(exists)[first]
            values = Program(Node(self.density.tape, slots[cells]))
            design = values.jacobian(self.x) / np.maximum(values(self.x), 1e-300)[:, None]
            design[:, self.density.scatter] = 0
            for place, reached in reporting.items():
                is_seen = np.isin(cells, list(reached))
                move = np.linalg.lstsq(design, is_seen, 1e-9)[0]
                move[abs(move) < 1e-10] = 0
                is_taken = move[_within(fishing, reached)].any()
                if move.any() and not is_taken and np.allclose(design @ move, is_seen, atol=1e-7):
                    changes.append(SeenEffects(place, *self._bounds(place), move))
        shape = shape.then(changes)
        if changes and len(reporting) <= _MOST_BENDS:
            # The fishing that goes unreported comes out of natural mortality.
            for place in reporting:
                shape = shape.then([Bend.about(shape, place)])
        return shape

    def survival_ridges(self, shape: Shape) -> Shape:
        """Returns fix the reported deaths, the tag's survival, and products of successive years."""
        survival = self._untied(self._reach([Role.SURVIVAL]))
        reported = self._reach([Role.DEATHS_REPORTED])
        recovered = self._reach([Role.RECOVERY])
        harvest = self._reach([Role.HARVEST_RECOVERY])
        earlier = len(shape.changes)
        shape = shape.then(self._after_last_release(survival, reported or recovered))
        for chain in shape.changes[earlier:]:
            assert isinstance(chain, RunningProducts)
            for place in (*chain.p, *chain.q):
                for reach in (survival, reported, recovered):
                    reach.pop(place, None)
        deaths = _paired(survival, reported)
        changes: list[Change] = []
        if deaths:
            changes.append(ProductOfLogits(*np.array(deaths).T))
        elif len(shape.changes) == earlier:
            changes += self._last_deaths()
        changes += self._capped_catches(harvest)

        # Where each year has its own survival, a small cohort ties one year's to the next.
        if self.density.structure.named(Role.DEATHS_REPORTED):
            chained = [place for place, _ in deaths]
        else:
            chained = list(survival)
        if len(chained) > 1:
            shape = shape.then(changes)
            changes = [Walls.about(shape, np.array(chained))]
        else:
            chained = []

        selectivity = self._untied(self._reach([Role.SELECTIVITY]))
        logits = [*survival, *reported, *recovered, *selectivity]
        logits += self._reach([Role.RECAPTURE, Role.FIDELITY])
        if unchained := [place for place in logits if place not in chained]:
            changes.append(Tails(np.array(unchained)))
        shape = shape.then(changes)

        if harvest and not chained:
            # Returns fix the tag's survival, so the fish's follows a shared reporting rate.
            reporting = list(self._reach([Role.REPORTING]))
            if len(reporting) == 1:
                shape = shape.then([Bend.about(shape, reporting[0])])
        return shape

    def _after_last_release(self, survival: Reach, returned: Reach) -> list[RunningProducts]:
        """One for each set of cohorts that no release joins, if its years have their own rates."""
        structure, grid = self.density.structure, self.density.structure.grid
        if grid.fleets or grid.areas or grid.has_recaptures:
            return []
        steps, of_deaths = len(grid.periods), bool(structure.named(Role.DEATHS_REPORTED))
        survivals, found = self._by_step(survival), []
        for cohorts, q in self._by_step(self._untied(returned)).items():
            p, late = survivals.get(cohorts, {}), range(min(q), steps)
            survived = late if of_deaths else late[:-1]
            returns = grid.counts[[row % len(grid.counts) for row in cohorts], late[1:].start :]
            if returns.sum() >= _THIN and set(late) <= set(q) and set(survived) <= set(p):
                places = np.array([p[j] for j in survived]), np.array([q[j] for j in late])
                found.append(RunningProducts(*places, of_deaths))
        return found

    def _by_step(self, reach: Reach) -> dict[frozenset[int], dict[int, int]]:
        """The logits that act in one step alone: by the rows that they act on, and by that step."""
        found: dict[frozenset[int], dict[int, int]] = {}
        for place, cells in reach.items():
            rows, steps = np.divmod(list(cells), len(self.density.structure.grid.periods))
            if len(set(steps)) == 1 and self._bounds(place) == (0, 1):
                found.setdefault(frozenset(rows.tolist()), {})[int(steps[0])] = place
        return found

    def _last_deaths(self) -> list[ProductOfMeans]:
        """One, if survival and the share of deaths reported each have a last year's effect."""
        structure = self.density.structure
        names = [*structure.named(Role.SURVIVAL)[:1], *structure.named(Role.DEATHS_REPORTED)[:1]]
        free = [variable.free for variable in structure.variables if variable.parameter in names]
        are_linear = all(own.kind == "effect" or own.prior.bounds == (0, 1) for own in free)
        if len(names) < 2 or not are_linear:
            return []
        found = []
        for name in names:
            last_year = self._last_mean_logit(name)
            if last_year is None:
                return []
            found.append(last_year)
        means, offsets, moves = map(np.array, zip(*found, strict=True))
        return [ProductOfMeans(means, offsets, moves.T)]

    def _last_mean_logit(self, name: str) -> tuple[Floats, float, Floats] | None:
        """Its slopes and offset in ``x``, and the move that raises it by 1 and no other year."""
        cells = self.density.structure.quantities[name].exists
        values = Program(self.density.nodes.cells[name][cells])
        last = np.nonzero(cells)[-1] == cells.shape[-1] - 1
        p = np.clip(values(self.x), 1e-12, 1 - 1e-12)
        design = values.jacobian(self.x) / (p * (1 - p))[:, None]
        move = np.linalg.lstsq(design, last, 1e-9)[0]
        if last.all() or not last.any() or not np.allclose(design @ move, last, atol=1e-7):
            return None
        slopes = design[last].mean(axis=0)
        offset = scipy.special.logit(p[last]).mean() - slopes @ self.x
        return slopes, offset, np.where(abs(move) > 1e-12, move, 0.0)

    def _capped_catches(self, harvest: Reach) -> list[CappedSum]:
        """One for each pair of recovery rates that lies under a single reporting rate."""
        structure = self.density.structure
        pairs = _paired(harvest, self._reach([Role.LIVE_RECOVERY]))
        names = structure.named(Role.REPORTING)
        if not pairs or not names or structure.grid.fleets:
            return []
        estimated = self._reach([Role.REPORTING])
        exists = structure.quantities[names[0]].exists.ravel()
        slots = self.density.nodes.cells[names[0]].slots.ravel()
        found = []
        for pair in pairs:
            cells = list(harvest[pair[0]])
            has_one_cap = exists[cells].all() and not np.ptp(slots[cells])
            if not has_one_cap or any(self._bounds(place) != (0, 1) for place in pair):
                continue
            is_fixed, value = self.density.tape.constant(slots[cells[0]])
            owners = [place for place, own in estimated.items() if cells[0] in own]
            if is_fixed:
                found.append(CappedSum(np.array(pair), None, float(value), float(value)))
            elif owners:
                found.append(CappedSum(np.array(pair), owners[0], *self._bounds(owners[0])))
        return found

    def _reach(
        self, roles: Sequence[Role], kinds: tuple[str, ...] = _LEVELS, bounded: bool = True
    ) -> Reach:
        """Of the free variables of these kinds, which are logits if ``bounded`` and else logs."""
        structure, grid = self.density.structure, self.density.structure.grid
        reach = {}
        for variable in structure.variables:
            name, free = variable.parameter, variable.free
            if name not in structure.named(*roles) or free.kind not in kinds:
                continue
            if np.isfinite(free.prior.bounds[1]) != bounded:
                continue
            slots, which = np.unique(self.density.nodes.cells[name].slots, return_inverse=True)
            slopes = Program(Node(self.density.tape, slots)).jacobian(self.x)[:, variable.place]
            acts = (slopes != 0)[which]
            # A loss at tagging scales all of a cohort's returns.
            if structure.roles[name] in (Role.TAGGING_SURVIVAL, Role.RETENTION):
                of_cohorts = (-2, 2) if grid.areas else -2  # the steps, and the areas
                at_release = (acts & grid.at_release[..., None]).any(of_cohorts, keepdims=True)
                acts = at_release & grid.at_large[..., None]
            for place in range(variable.place.start, variable.place.stop):
                reach[place] = frozenset(
                    np.flatnonzero(acts[..., place - variable.place.start]).tolist()
                )
        return reach

    def _untied(self, reach: Reach) -> Reach:
        """An estimated sd ties levels to each other on their own scale, so they stay on it."""
        structure = self.density.structure
        tied = structure.elements(
            own for own in structure.variables if own.free.joint and own.free.joint.spreads
        )
        return {place: cells for place, cells in reach.items() if not tied[place]}

    def _bounds(self, place: int) -> tuple[float, float]:
        variables = self.density.structure.variables
        return next(own for own in variables if place < own.place.stop).free.prior.bounds


def _within(reach: Reach, cells: frozenset[int]) -> list[int]:
    return [place for place, own in reach.items() if own <= cells]


def _paired(first: Reach, second: Reach) -> list[tuple[int, int]]:
    """The elements of two parameters that act on just the same cells."""
    by_cells = {cells: place for place, cells in first.items()}
    return [(by_cells[cells], place) for place, cells in second.items() if cells in by_cells]
