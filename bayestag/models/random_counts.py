"""New counts drawn from a model."""

import numpy as np

from bayestag.common.arrays import Floats, Integers
from bayestag.models.pools import Counted


def draw_table(
    model: Counted, x: Floats, rng: np.random.Generator, n: int | None = None
) -> Integers:
    """Counts over (cohort, outcome), after any leading axes of ``x``, or after ``n`` repeats."""
    P = _repeated(model.probabilities(x), n)
    return model.distribution(x).draw(rng, model.grid.released, P)


def draw_successes(
    model: Counted, x: Floats, rng: np.random.Generator, n: int | None = None
) -> list[Integers]:
    """The successes of each trial's batches."""
    pairs = zip(model.trials, model.chances, strict=True)
    return [rng.binomial(trial.trials, _repeated(chance(x), n)) for trial, chance in pairs]


def _repeated(chances: Floats, n: int | None) -> Floats:
    return chances if n is None else np.broadcast_to(chances, (n, *chances.shape))
