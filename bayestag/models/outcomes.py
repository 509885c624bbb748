"""Every count that a model explains, as one vector: possible cells, then each trial's two."""

from collections.abc import Sequence

import numpy as np

from bayestag.common.arrays import Array, Floats, Integers
from bayestag.models.pools import Counted
from bayestag.models.random_counts import draw_successes, draw_table


def observed_outcomes(model: Counted) -> Integers:
    successes = [trial.successes for trial in model.trials]
    return _joined(model, model.grid.outcome_counts, successes)


def expected_outcomes(model: Counted, x: Floats) -> Floats:
    pairs = zip(model.trials, model.chances, strict=True)
    successes = [trial.trials * chance(x) for trial, chance in pairs]
    table = model.grid.released[:, None] * model.probabilities(x)
    return np.maximum(_joined(model, table, successes), 1e-300)


def new_outcomes(
    model: Counted, x: Floats, rng: np.random.Generator, n: int | None = None
) -> Integers:
    """One study for each row of ``x``, or ``n`` studies at one point."""
    table = draw_table(model, x, rng, n)
    return _joined(model, table, draw_successes(model, x, rng, n))


def log_slopes(model: Counted, x: Floats) -> Floats:
    """d log P / dx, a row for each outcome."""
    released = model.grid.released[:, None, None]
    slopes = [(released * model.probabilities.jacobian(x))[model.possible]]
    for trial, chance in zip(model.trials, model.chances, strict=True):
        slope = trial.trials[:, None] * chance.jacobian(x)
        slopes += [slope, -slope]
    return np.asarray(np.concatenate(slopes) / expected_outcomes(model, x)[:, None])


def outcome_totals(model: Counted) -> Integers:
    """For each outcome, the size of its cohort or batch."""
    cohorts, _ = np.nonzero(model.possible)
    batches = [np.tile(trial.trials, 2) for trial in model.trials]
    return np.concatenate([model.grid.released[cohorts], *batches])


def free_outcomes(model: Counted) -> int:
    """How many are left once each cohort's and each batch's total is known."""
    cells = int(model.possible.sum()) - len(model.possible)
    return cells + sum(len(trial.labels) for trial in model.trials)


def _joined(model: Counted, table: Array, successes: Sequence[Array]) -> Array:
    parts = [table[..., model.possible]]
    for trial, won in zip(model.trials, successes, strict=True):
        parts += [won, trial.trials - won]
    return np.concatenate(parts, axis=-1)
