"""The model on a tape: its log density and everything else, as functions of one free vector.

The vector ``x`` holds the free variables on PyMC's unconstrained scales.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from bayestag.common.arrays import Array, Floats, Mask
from bayestag.errors import ModelError
from bayestag.models.structure import Coords, Disturbance, Structure, Variable
from bayestag.tape.program import Objective, Program, Terms
from bayestag.tape.trace import ZERO, Node, Tape

_FAR = 8  # on the log or logit scale
_ADMISSIBLE = (
    "a cohort's chances of return must sum to less than 1, and f_kill + f_live to less than "
    "reporting. Lower the recovery rates"
)


@dataclass(frozen=True)
class LeftOut:
    """Data that a refit must not see. Both arrays are (cohort, outcome)."""

    cells: Mask  # merged with never seen, so that a whole row of them says nothing
    animals: NDArray[np.int64]  # taken away, as if never released


class Density:
    """A model's equations, recorded once.

    With ``disturbed`` there is one more input, last: the size of a broken assumption. With
    ``warp`` the inputs are other coordinates, from which it gives ``x`` and the Jacobian.
    """

    def __init__(
        self,
        structure: Structure,
        *,
        disturbed: Callable[[Tape, Node], Disturbance] | None = None,
        warp: Callable[[Tape, Node], tuple[Node, Terms]] | None = None,
    ) -> None:
        self.structure = structure
        self.tape = tape = Tape(structure.size + bool(disturbed))
        self.drawn: dict[str, Node] = {}
        self._prior: dict[str, tuple[Terms, Terms]] = {}
        self.x, self._jacobian = warp(tape, tape.inputs) if warp else (tape.inputs, [])
        for variable in structure.variables:
            x, prior = self.x[variable.place], variable.free.prior
            low, high = prior.bounds
            value, to_upper = x, None
            if np.isfinite(high):
                share, to_upper = tape.logistic(x)
                above = (high - low) * share
                value = low + above
                self._jacobian += [(1, above), (1, to_upper)]
            elif np.isfinite(low):
                value = tape.exp(x)
                self._jacobian.append((1, value))
            self.drawn[variable.name] = value
            if joint := variable.free.joint:
                given = {name: self.drawn[name][0] for name in joint.inputs}
                self._prior[variable.name] = joint.log_density(tape, value, to_upper, x, given)
            else:
                self._prior[variable.name] = prior._log_density(value, to_upper, x)
        disturb = disturbed(tape, tape.inputs[-1]) if disturbed else None
        self.nodes = structure.evaluate(tape, self.drawn, disturb)
        self.possible: Mask = self.nodes.probabilities.slots != ZERO
        is_fixed, bounds = tape.constant(tape.flatten(self.nodes.positive).slots)
        if (is_fixed & ~(bounds > 0)).any():
            raise ModelError(f"The fixed values cannot exist: {_ADMISSIBLE}.")

    @cached_property
    def reported(self) -> dict[str, tuple[Node, Coords]]:
        """What a posterior holds: parameters, derived rates, effects, then other free variables."""
        variables = self.structure.variables
        free = {v.name: (self.drawn[v.name].reshape(v.shape), v.coords) for v in variables}
        return self.nodes.reported | free

    @cached_property
    def probabilities(self) -> Program:
        return Program(self.nodes.probabilities)

    @cached_property
    def posterior(self) -> Objective:
        """The log density of ``model.pymc``, less `constant`."""
        return self.objective(prior=True)

    def concentration(self, x: Floats) -> Floats | None:
        """The Dirichlet-multinomial's concentration, with two axes to spare; else None."""
        if not self.structure.overdispersed:
            return None
        return Program(self.drawn["concentration"].reshape((1, 1)))(x)

    def objective(self, *, prior: bool, left_out: LeftOut | None = None) -> Objective:
        """The log likelihood, plus the log prior if asked."""
        linear, logs = self._likelihood(left_out)
        if prior:
            linear += [term for terms, _ in self._prior.values() for term in terms]
            logs += [term for _, terms in self._prior.values() for term in terms] + self._jacobian
        return Objective(self.tape, linear, logs, self.nodes.positive)

    def log_prior(self, names: list[str], unconstrained: bool = False) -> Objective:
        """The log prior of some free variables; of all, if on the scale of ``x``."""
        linear = [term for name in names for term in self._prior[name][0]]
        logs = [term for name in names for term in self._prior[name][1]]
        return Objective(self.tape, linear, logs + self._jacobian * unconstrained, [])

    def log_choices(self, variables: Iterable[Variable]) -> Objective:
        """The part of these variables' log prior that is someone's choice, for power-scaling.

        Effects whose sd is estimated are part of the model. The prior of that sd is the choice.
        """
        linear: Terms = []
        logs: Terms = []
        for variable in variables:
            own, joint = self._prior[variable.name], variable.free.joint
            if joint:
                x = self.x[variable.place]
                own = joint.log_choices(self.tape, self.drawn[variable.name], x, self.drawn)
            if variable.free.role != "random":
                linear, logs = linear + own[0], logs + own[1]
        return Objective(self.tape, linear, logs, [])

    @property
    def constant(self) -> float:
        """The log of the multinomial and binomial coefficients."""
        rows = [self.structure.grid.outcome_counts]
        rows += [np.c_[t.successes, t.trials - t.successes] for t in self.structure.trials]
        return float(sum(log_coefficient(counts).sum() for counts in rows))

    def admissible(self, x: Floats) -> Mask:
        """Whether every probability at ``x`` is one that can exist."""
        return np.asarray((self._bounds(x) > 0).all(axis=-1))

    def unconstrain(self, values: Mapping[str, Array], lead: tuple[int, ...] = ()) -> Floats:
        """``x`` from the values of the free variables, whose first axes have the shape ``lead``."""
        x = np.empty((*lead, self.structure.size))
        for variable in self.structure.variables:
            value = np.reshape(values[variable.name], (*lead, -1))
            low, high = variable.free.prior.bounds
            if np.isfinite(high):
                value = scipy.special.logit(
                    np.clip((value - low) / (high - low), 1e-300, 1 - 1e-16)
                )
            elif np.isfinite(low):
                value = np.log(np.maximum(value, 1e-300))
            x[..., variable.place] = value
        return x

    @cached_property
    def medians(self) -> Floats:
        """The point where every free variable is at its prior median."""
        variables = self.structure.variables
        middle = {prior: prior._frozen.median() for prior in {v.free.prior for v in variables}}
        return self.unconstrain({v.name: middle[v.free.prior] for v in variables})

    @cached_property
    def more_returns(self) -> Floats:
        """The direction in ``x`` that leads out of the admissible region."""
        direction = np.zeros(self.structure.size)
        for variable in self.structure.variables:
            if variable.free.role in ("value", "baseline"):
                capture = variable.parameter in self.structure.family._capture
                direction[variable.place] = capture - (variable.parameter == "reporting")
        return direction

    @cached_property
    def start(self) -> Floats:
        """An admissible point near the prior medians."""
        lower = self.more_returns
        for step in np.arange(0, 12, 0.5):
            if self.admissible(self.medians - step * lower):
                return np.asarray(self.medians - (step + 0.5 * (step > 0)) * lower)
        return self.draw_prior(1, np.random.default_rng(0))[0]

    def draw_prior(self, n: int, rng: np.random.Generator) -> NDArray[np.float64]:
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
            kept, tried = np.concatenate([kept, x[self.admissible(x)]]), tried + batch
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

    @cached_property
    def _bounds(self) -> Program:
        return Program(self.tape.flatten(self.nodes.positive))

    def _likelihood(self, left_out: LeftOut | None) -> tuple[Terms, Terms]:
        tape, grid = self.tape, self.structure.grid
        counts, P = grid.outcome_counts, self.nodes.probabilities
        if (impossible := (counts > 0) & ~self.possible).any():
            row, column = np.argwhere(impossible)[0]
            raise ModelError(
                f"Cohort {grid.row_name(row)} has {counts[row, column]} returns in "
                f"{grid.outcome_labels[column]}, where the fixed values allow none."
            )
        if left_out is not None:
            kept = ~left_out.cells[:, :-1]
            returned = tape.where(kept, P[:, :-1], 0.0)
            P = tape.concatenate([returned, 1 - returned.sum(axis=1)[:, None]], axis=1)
            counts = counts - left_out.animals
            returns = counts[:, :-1] * kept
            counts = grid.as_outcomes(returns, counts.sum(axis=1) - returns.sum(axis=1))
        linear: Terms = []
        logs: Terms = []
        seen = counts > 0
        if self.structure.overdispersed:
            total = self.drawn["concentration"]
            for sign, y, a in [(1, counts[seen], total * P[seen]), (-1, counts.sum(axis=1), total)]:
                linear.append((sign, tape.log_rising(a, y)))
        else:
            logs.append((counts[seen], P[seen]))
        for trial, chance in zip(self.structure.trials, self.nodes.chances, strict=True):
            logs += [(trial.successes, chance), (trial.trials - trial.successes, 1 - chance)]
        return linear, logs


def log_coefficient(counts: Array) -> Floats:
    """The log multinomial coefficient of each row."""
    gammaln = scipy.special.gammaln
    return np.asarray(gammaln(counts.sum(axis=-1) + 1) - gammaln(counts + 1).sum(axis=-1))
