"""True values of reporting, phi and shedding, drawn from the priors that the model is given."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import bayestag as bt

DOUBTED = bt.Beta(mean=0.5, sd=0.1)
TAGGING = bt.Beta(mean=0.8, sd=0.08)
SHEDDING = bt.Gamma(mean=0.1, sd=0.04)


def quantiles_for(seed: int, size: int) -> NDArray[np.float64]:
    """Return a point of the Halton sequence, so that even a few studies span their priors."""
    sequence = stats.qmc.Halton(size, seed=0)
    return sequence.fast_forward(seed).random()[0]


def drawn(prior: bt.Beta | bt.Gamma, quantile: float | NDArray[np.float64]) -> NDArray[np.float64]:
    if isinstance(prior, bt.Beta):
        return stats.beta.ppf(quantile, prior.alpha, prior.beta)
    return stats.gamma.ppf(quantile, prior.alpha, scale=1 / prior.beta)
