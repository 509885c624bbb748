"""New counts drawn from a model."""

import numpy as np

from bayestag.common.arrays import Floats, Integers
from bayestag.models.pools import Counted


def draw_counts(
    rng: np.random.Generator, released: Integers, P: Floats, concentration: Floats | None
) -> Integers:
    """A table of outcomes for each table of probabilities in ``P``."""
    if concentration is not None:
        # Gamma(a) is Gamma(a + 1) * U^(1/a), which in logs survives very small a.
        a = concentration * P
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(rng.gamma(a + 1)) + np.log(rng.random(a.shape)) / a
        P = np.exp(logs - logs.max(axis=-1, keepdims=True))
        P /= P.sum(axis=-1, keepdims=True)
    return rng.multinomial(released, P)


def draw_table(
    model: Counted, x: Floats, rng: np.random.Generator, n: int | None = None
) -> Integers:
    """Counts over (cohort, outcome), after any leading axes of ``x``, or after ``n`` repeats."""
    P = _repeated(model.probabilities(x), n)
    return draw_counts(rng, model.grid.released, P, model.concentration(x))


def draw_successes(
    model: Counted, x: Floats, rng: np.random.Generator, n: int | None = None
) -> list[Integers]:
    """The successes of each trial's batches."""
    pairs = zip(model.trials, model.chances, strict=True)
    return [rng.binomial(trial.trials, _repeated(chance(x), n)) for trial, chance in pairs]


def _repeated(chances: Floats, n: int | None) -> Floats:
    return chances if n is None else np.broadcast_to(chances, (n, *chances.shape))
