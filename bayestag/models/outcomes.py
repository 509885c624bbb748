"""Every count that a model explains, as one vector: possible cells, then each trial's two."""

from collections.abc import Sequence

import numpy as np

from bayestag.common.arrays import Array, Floats
from bayestag.models.density import Density
from bayestag.models.observations import Counts, draw_counts, draw_successes
from bayestag.tape.program import Program


def observed_outcomes(density: Density) -> Counts:
    structure = density.structure
    return _joined(density, structure.grid.outcome_counts, [t.successes for t in structure.trials])


def expected_outcomes(density: Density, x: Floats) -> Floats:
    structure = density.structure
    pairs = zip(structure.trials, density.nodes.chances, strict=True)
    successes = [trial.trials * Program(chance)(x) for trial, chance in pairs]
    table = structure.grid.released[:, None] * density.probabilities(x)
    return np.maximum(_joined(density, table, successes), 1e-300)


def new_outcomes(density: Density, x: Floats, rng: np.random.Generator) -> Counts:
    """One study for each row of ``x``."""
    released = density.structure.grid.released
    table = draw_counts(rng, released, density.probabilities(x), density.concentration(x))
    return _joined(density, table, draw_successes(density, x, rng))


def log_slopes(density: Density, x: Floats) -> Floats:
    """d log P / dx, a row for each outcome."""
    released = density.structure.grid.released[:, None, None]
    slopes = [(released * density.probabilities.jacobian(x))[density.possible]]
    for trial, chance in zip(density.structure.trials, density.nodes.chances, strict=True):
        slope = trial.trials[:, None] * Program(chance).jacobian(x)
        slopes += [slope, -slope]
    return np.asarray(np.concatenate(slopes) / expected_outcomes(density, x)[:, None])


def totals(density: Density) -> Counts:
    """For each outcome, the size of its cohort or batch."""
    structure = density.structure
    released = structure.grid.released[np.nonzero(density.possible)[0]]
    return np.concatenate([released, *(np.tile(trial.trials, 2) for trial in structure.trials)])


def free_outcomes(density: Density) -> int:
    """How many are left once each cohort's and each batch's total is known."""
    cells = int(density.possible.sum()) - len(density.possible)
    return cells + sum(len(trial.labels) for trial in density.structure.trials)


def _joined(density: Density, table: Array, successes: Sequence[Array]) -> Array:
    pairs = zip(density.structure.trials, successes, strict=True)
    both = [y for trial, won in pairs for y in (won, trial.trials - won)]
    return np.concatenate([table[..., density.possible], *both], axis=-1)
