"""The log likelihood of the returns and of the evidence, as terms on a tape."""

from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Integers, Mask
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Node, Tape
from bayestag.models.structure import Evaluation, Structure
from bayestag.parameters.grid import Grid


@dataclass(frozen=True)
class LeftOut:
    """Data that a refit must not see. Both arrays are (cohort, outcome)."""

    cells: Mask  # merged with never seen, so that a whole row of them says nothing
    animals: Integers  # taken away, as if never released

    def counts(self, grid: Grid) -> Integers:
        """Of each outcome, as a refit sees them."""
        counts = grid.outcome_counts - self.animals
        returns = np.where(self.cells[:, :-1], 0, counts[:, :-1])
        return grid.as_outcomes(returns, counts.sum(axis=1) - returns.sum(axis=1))


def likelihood_terms(
    tape: Tape, structure: Structure, nodes: Evaluation, left_out: LeftOut | None
) -> tuple[Terms, Terms]:
    """As (weights, values) to add, and (weights, values) to add the log of."""
    counts, P = structure.grid.outcome_counts, nodes.probabilities
    if left_out is not None:
        counts, P = _without(left_out, tape, structure.grid, P)
    linear, logs = nodes.distribution.terms(tape, counts, P)
    for trial, chance in zip(structure.trials, nodes.chances, strict=True):
        logs += [(trial.successes, chance), (trial.trials - trial.successes, 1 - chance)]
    for shares, mean in zip(structure.catches, nodes.catch_means, strict=True):
        errors = (mean - shares.observed) / shares.sd
        linear.append((-0.5, errors * errors))
    return linear, logs


def _without(left_out: LeftOut, tape: Tape, grid: Grid, P: Node) -> tuple[Integers, Node]:
    """The counts and the chances of each outcome, as a refit sees them."""
    kept = ~left_out.cells[:, :-1]
    returned = tape.where(kept, P[:, :-1], 0.0)
    chances = tape.concatenate([returned, 1 - returned.sum(axis=1)[:, None]], axis=1)
    return left_out.counts(grid), chances
