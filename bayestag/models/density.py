"""The model on a tape: its log density and everything else, as functions of one free vector.

The vector ``x`` holds the free variables on the scales of `to_free`, each in its `Free.unit`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Self

import numpy as np

from bayestag.common.arrays import Array, Floats, Mask
from bayestag.engine.tape.program import Objective, Program, Terms
from bayestag.engine.tape.trace import ZERO, Node, Tape
from bayestag.engine.target import Hierarchy, Warp
from bayestag.errors import ModelError
from bayestag.models.areas import if_moved
from bayestag.models.cell_equation import Disturbance
from bayestag.models.count_distributions import log_coefficient
from bayestag.models.hierarchies import find_hierarchies
from bayestag.models.likelihood import LeftOut, likelihood_terms
from bayestag.models.quantities import Coords, FreeVariable
from bayestag.models.structure import Structure
from bayestag.parameters.free_scale import to_free
from bayestag.parameters.priors import in_scipy, log_density_terms
from bayestag.parameters.roles import Role

_FAR = 8  # on the log or logit scale
_ADMISSIBLE = (
    "a cohort's chances of return must sum to less than 1, f_kill + f_live to less than "
    "reporting, and r over fleets or movement over destinations to less than 1. Lower those rates"
)


class Density:
    """A model's equations, recorded once. It is the engine's `Target`.

    With ``disturbed`` there is one more input, last: the size of a broken assumption. With
    ``warp`` the inputs are other coordinates, from which it gives ``x`` and the Jacobian.
    """

    def __init__(
        self,
        structure: Structure,
        *,
        disturbed: Callable[[Tape, Node], Disturbance] | None = None,
        warp: Warp | None = None,
    ) -> None:
        self.structure = structure
        self.tape = tape = Tape(structure.size + 1 if disturbed else structure.size)
        self.x, self._jacobian = warp(tape, tape.inputs) if warp else (tape.inputs, [])
        self.drawn: dict[str, Node] = {}  # each free variable, on its own scale
        self._prior: dict[str, tuple[Terms, Terms]] = {}
        for variable in structure.variables:
            self._record(variable)
        disturb = disturbed(tape, tape.inputs[-1]) if disturbed else None
        self.nodes = structure.evaluate(tape, self.drawn, disturb, bool(warp or disturbed))
        self.possible: Mask = self.nodes.probabilities.slots != ZERO
        is_fixed, bounds = tape.constant(tape.flatten(self.nodes.positive).slots)
        if (is_fixed & ~(bounds > 0)).any():
            raise ModelError(f"The fixed values cannot exist: {_ADMISSIBLE}.")

    def warped(self, warp: Warp) -> Self:
        return type(self)(self.structure, warp=warp)

    @property
    def scatter(self) -> Mask:
        return self.structure.scatter

    def hierarchies(self, x: Floats) -> list[Hierarchy]:
        return find_hierarchies(self.structure, self.drawn, x)

    def hyperprior(self) -> Objective:
        variables = self.structure.variables
        return self.log_prior([v.name for v in variables if v.free.kind in ("hyper", "spread")])

    @cached_property
    def reported(self) -> dict[str, tuple[Node, Coords]]:
        """What a posterior holds: parameters, derived rates, effects, then other free variables."""
        variables = self.structure.variables
        free = {v.name: (self.drawn[v.name].reshape(v.shape), v.coords) for v in variables}
        return self.nodes.reported | free

    @cached_property
    def posterior(self) -> Objective:
        """The log density of ``model.pymc``, less `constant`."""
        return self.objective(prior=True)

    def objective(self, *, prior: bool, left_out: LeftOut | None = None) -> Objective:
        """The log likelihood, plus the log prior if asked."""
        self._require_possible_counts()
        linear, logs = likelihood_terms(self.tape, self.structure, self.nodes, left_out)
        if prior:
            linear += [term for terms, _ in self._prior.values() for term in terms]
            logs += [term for _, terms in self._prior.values() for term in terms] + self._jacobian
            logs += self._soft_cuts
        return Objective(self.tape, linear, logs, self.nodes.positive)

    def log_prior(self, names: list[str], unconstrained: bool = False) -> Objective:
        """The log prior of some free variables; of all, if on the scale of ``x``."""
        linear = [term for name in names for term in self._prior[name][0]]
        logs = [term for name in names for term in self._prior[name][1]]
        if unconstrained:
            logs += self._jacobian + self._soft_cuts
        return Objective(self.tape, linear, logs, [])

    def log_choices(self, variables: Iterable[FreeVariable]) -> Objective:
        """The part of these variables' log prior that is someone's choice, for power-scaling.

        Effects whose sd is estimated are part of the model. The prior of that sd is the choice.
        """
        linear: Terms = []
        logs: Terms = []
        for variable in variables:
            if variable.free.kind == "random" or variable.free.supplied:
                continue
            own_linear, own_logs = self._prior[variable.name]
            if joint := variable.free.joint:
                value, x = self.drawn[variable.name], self.x[variable.place]
                own_linear, own_logs = joint.log_choices(self.tape, value, x, self.drawn)
            linear += own_linear
            logs += own_logs
        return Objective(self.tape, linear, logs, [])

    @property
    def constant(self) -> float:
        """The log of the multinomial and binomial coefficients, and of any normal's constant."""
        rows = [self.structure.grid.outcome_counts]
        rows += [np.c_[t.successes, t.trials - t.successes] for t in self.structure.trials]
        normal = [
            len(own.contrasts) * np.log(2 * np.pi * own.sd**2) / 2 for own in self.structure.catches
        ]
        return float(sum(log_coefficient(counts).sum() for counts in rows) - sum(normal))

    def admissible(self, x: Floats) -> Mask:
        """Whether every probability at ``x`` is one that can exist."""
        return np.asarray((self._bounds(x) > 0).all(axis=-1))

    def unconstrain(self, values: Mapping[str, Array], lead: tuple[int, ...] = ()) -> Floats:
        """``x`` from the values of the free variables, whose first axes have the shape ``lead``."""
        x = np.empty((*lead, self.structure.size))
        for variable in self.structure.variables:
            value = np.reshape(values[variable.name], (*lead, -1))
            x[..., variable.place] = to_free(value, variable.free.prior.bounds) / variable.free.unit
        return x

    @cached_property
    def medians(self) -> Floats:
        """The point where every free variable is at its prior median."""
        variables = self.structure.variables
        middle = {prior: in_scipy(prior).median() for prior in {v.free.prior for v in variables}}
        return self.unconstrain({v.name: middle[v.free.prior] for v in variables})

    @cached_property
    def more_returns(self) -> Floats:
        """The direction in ``x`` that leads out of the admissible region."""
        structure = self.structure
        direction = np.zeros(structure.size)
        for variable in structure.variables:
            if variable.free.kind not in ("value", "baseline"):
                continue
            if variable.parameter in (*structure.capture, *structure.named(Role.MOVEMENT)):
                direction[variable.place] += 1
            if variable.parameter in structure.named(Role.REPORTING):
                direction[variable.place] -= 1
        return direction

    @cached_property
    def start(self) -> Floats:
        """An admissible point near the prior medians."""
        for step in np.arange(0, 12, 0.5):
            if self.admissible(self.medians - step * self.more_returns):
                margin = 0.5 if step else 0.0
                return np.asarray(self.medians - (step + margin) * self.more_returns)
        return self.draw_prior(1, np.random.default_rng(0))[0]

    def draw_prior(self, n: int, rng: np.random.Generator) -> Floats:
        """Draws of ``x`` from the prior, cut to the admissible region as the posterior's is."""
        kept, tried = np.empty((0, self.structure.size)), 0
        while len(kept) < n:
            if tried > 1000 * (len(kept) + 20):
                raise ModelError(
                    "The priors and fixed values leave almost no admissible model: "
                    f"{_ADMISSIBLE}, or their priors."
                )
            batch = min(max(n, tried), 5000)
            x = self._draw_uncut(batch, rng)
            is_kept = self.admissible(x)
            for cut in self.nodes.soft_cuts:
                is_kept &= rng.random(batch) < Program(cut)(x).prod(axis=-1)
            kept, tried = np.concatenate([kept, x[is_kept]]), tried + batch
        return kept[:n]

    def dispersed(self, n: int) -> Floats:
        """Admissible points from all over the prior, and always the same ones."""
        x = self._draw_uncut(n, np.random.default_rng(0))
        x = self.start + np.clip(x - self.start, -_FAR, _FAR)
        for _ in range(60):
            if (inside := self.admissible(x)).all():
                break
            x[~inside] = self.start + 0.7 * (x[~inside] - self.start)
        return np.asarray(x)

    def _draw_uncut(self, n: int, rng: np.random.Generator) -> Floats:
        values: dict[str, Floats] = {}
        for variable in self.structure.variables:
            values[variable.name] = variable.free.draw(rng, n, values)
        return self.unconstrain(values, (n,))

    @property
    def _soft_cuts(self) -> Terms:
        return [(1, cut) for cut in self.nodes.soft_cuts]

    @cached_property
    def _bounds(self) -> Program:
        return Program(self.tape.flatten(self.nodes.positive))

    def _record(self, variable: FreeVariable) -> None:
        """Record a variable's value, its Jacobian and its prior."""
        tape, prior = self.tape, variable.free.prior
        x = self.x[variable.place] * variable.free.unit
        low, high = prior.bounds
        value, to_upper = x, None
        if np.isfinite(low) and np.isfinite(high):
            share, to_upper = tape.logistic(x)
            above = (high - low) * share
            value = low + above
            self._jacobian += [(1, above), (1, to_upper)]
        elif np.isfinite(low):
            above = tape.exp(x)
            value = low + above
            self._jacobian.append((1, above))
        elif np.isfinite(high):
            below = tape.exp(-x)
            value = high - below
            self._jacobian.append((1, below))
        self.drawn[variable.name] = value
        if joint := variable.free.joint:
            given = {name: self.drawn[name][0] for name in joint.inputs}
            self._prior[variable.name] = joint.log_density(tape, value, to_upper, x, given)
        else:
            self._prior[variable.name] = log_density_terms(prior, tape, value, to_upper, x)

    def _require_possible_counts(self) -> None:
        grid = self.structure.grid
        impossible = (grid.outcome_counts > 0) & ~self.possible
        if impossible.any():
            row, column = np.argwhere(impossible)[0]
            remedy = if_moved(grid, row, column)
            raise ModelError(
                f"Cohort {grid.row_name(row)} has {grid.outcome_counts[row, column]} returns in "
                f"{grid.outcome_labels[column]}, where the fixed values allow none.{remedy}"
            )
