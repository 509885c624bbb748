"""What a fit can absorb, read from its draws. This serves where the prior has no known form.

In the metric of the counts, the posterior variance h of the expected counts along a direction is
the share of a residual that the fit takes up. It is 1 where the parameters are free, and 0 where
priors or the user's own structure hold them. A residual keeps the variance 1 - h.
"""

import numpy as np
import scipy

from bayestag.common.arrays import Floats
from bayestag.inference.posterior import Posterior
from bayestag.models.outcomes import expected_outcomes, log_slopes, observed_outcomes

# Nearer to 1, Monte Carlo error would swamp 1 - h. Such directions count as wholly absorbed.
_MOST_ABSORBED = 2 / 3
_LEAST_ABSORBED = 1e-6
_STAY = 0.1  # the pull of each element to where the search began, for a posterior sd
_MOST_DRAWS = 4000


def typical_point(posterior: Posterior) -> Floats:
    """Where the expected counts are their posterior means. On a curved ridge, no mean of x is."""
    model, table, draws = posterior.model, posterior.model.pools, _thinned(posterior)
    expected = expected_outcomes(table, draws)
    target = expected.mean(axis=0)
    nearest = draws[np.argmin(((expected - target) ** 2 / target).sum(axis=1))]
    start = np.where(model.scatter, np.median(draws, axis=0), nearest)
    if not model.admissible(start):
        start = nearest
    sds = np.where(model.scatter, 0, draws.std(axis=0))

    def misfit(steps: Floats) -> Floats:
        gaps = (expected_outcomes(table, start + sds * steps) - target) / np.sqrt(target)
        return np.concatenate([gaps, _STAY * steps])

    def slopes(steps: Floats) -> Floats:
        x = start + sds * steps
        scale = expected_outcomes(table, x) / np.sqrt(target)
        return np.vstack([scale[:, None] * log_slopes(table, x) * sds, _STAY * np.eye(len(sds))])

    found = scipy.optimize.least_squares(misfit, np.zeros(len(sds)), slopes, max_nfev=30)
    x = start + sds * found.x
    return x if model.admissible(x) else start


def held_directions(
    posterior: Posterior, design: Floats, expected: Floats, spread: Floats
) -> tuple[Floats, Floats]:
    """The directions that the fit does not wholly absorb, each as one more observation.

    ``design`` has the slopes of the ``expected`` counts, over their ``spread``, for each element of
    x. The result is the residual of each observation, and its row of slopes.
    """
    lengths = np.linalg.norm(design, axis=0)
    used = (lengths > 1e-12 * lengths.max()) & ~posterior.model.scatter
    basis = scipy.linalg.orth(design[:, used] / lengths[used], 1e-9)
    moves = (
        (expected_outcomes(posterior.model.pools, _thinned(posterior)) - expected) / spread @ basis
    )
    shares, axes = np.linalg.eigh(np.atleast_2d(np.cov(moves.T)))
    held = shares < _MOST_ABSORBED
    directions = basis @ axes[:, held]

    precision = 1 / np.maximum(shares[held], _LEAST_ABSORBED) - 1
    fitted = moves.mean(axis=0) @ axes[:, held]
    observed = (observed_outcomes(posterior.model.pools) - expected) / spread @ directions
    # A posterior mean is the weighted mean of the data and the prior's centre, which this undoes.
    centre = fitted - (observed - fitted) / precision
    return np.sqrt(precision) * centre, np.sqrt(precision)[:, None] * (directions.T @ design)


def _thinned(posterior: Posterior) -> Floats:
    return posterior.flat_x[:: max(1, len(posterior.flat_x) // _MOST_DRAWS)]
