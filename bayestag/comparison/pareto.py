"""Pareto-smoothed importance sampling (Vehtari et al. 2024), for many units at once.

These are ArviZ's numbers, which it takes one unit at a time.
"""

import numpy as np
import scipy

from bayestag.common.arrays import Floats

_AT_ONCE = 64  # units, which then stay in the processor's cache
_PRIOR_WEIGHT = 10  # draws' worth of belief that the shape is 0.5


def smoothed_loo(logs: Floats) -> tuple[Floats, Floats]:
    """Each unit's elpd and Pareto k, from its log likelihood as (unit, draw)."""
    elpd, k = np.empty((2, len(logs)))
    with np.errstate(all="ignore"):  # a tail that cannot be fitted is dealt with by its k
        for start in range(0, len(logs), _AT_ONCE):
            block = slice(start, start + _AT_ONCE)
            elpd[block], k[block] = _smoothed(np.sort(logs[block], axis=1)[:, ::-1])
    return elpd, k


def _smoothed(logs: Floats) -> tuple[Floats, Floats]:
    """Each row falls, so that its weights rise to 1."""
    draws = logs.shape[1]
    n = int(3 * np.sqrt(draws)) if draws > 225 else draws // 5
    least = logs[:, -1]
    log_weights = least[:, None] - logs
    weights = np.exp(log_weights)
    tail, cutoff = weights[:, -n:], weights[:, -n - 1, None]
    k, scale = _fit_tail(tail - cutoff)

    exponential = -np.log1p(-(np.arange(n) + 0.5) / n)
    quantiles = scale[:, None] * exponential * scipy.special.exprel(k[:, None] * exponential)
    is_fitted = np.isfinite(k)
    smooth = np.where(is_fitted[:, None], np.minimum(cutoff + quantiles, 1), tail)
    changes = np.where(is_fitted[:, None], np.log(smooth) - log_weights[:, -n:], 0)
    # Outside the tail, each weight times its likelihood is the least likelihood.
    weighted = np.logaddexp(np.log(draws - n), scipy.special.logsumexp(changes, axis=1))
    elpd = least + weighted - np.log(weights[:, :-n].sum(axis=1) + smooth.sum(axis=1))
    is_constant = logs[:, 0] - least < 1e-10  # no free parameter touches this unit
    return elpd, np.select([is_constant, is_fitted], [0.0, k], np.inf)


def _fit_tail(excess: Floats) -> tuple[Floats, Floats]:
    """A generalised Pareto's shape and scale for each rising row (Zhang and Stephens 2009)."""
    n = excess.shape[1]
    m = 30 + int(np.sqrt(n))
    quartile = excess[:, int(n / 4 - 0.5), None]
    thetas = 1 / excess[:, -1:] + (1 - np.sqrt(m / (np.arange(m) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-thetas[:, :, None] * excess[:, None]).mean(axis=2)
    profile = n * (np.log(-thetas / shapes) - shapes - 1)
    theta = (scipy.special.softmax(profile, axis=1) * thetas).sum(axis=1)
    shape = np.log1p(-theta[:, None] * excess).mean(axis=1)
    shrunk = (n * shape + 0.5 * _PRIOR_WEIGHT) / (n + _PRIOR_WEIGHT)
    return np.where(quartile[:, 0] > excess[:, 0], shrunk, np.nan), -shape / theta
