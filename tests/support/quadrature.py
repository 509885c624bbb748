"""Posteriors of constant instantaneous rates on a grid, with none of the package's code."""

import arviz as az
import numpy as np
import scipy

from tests.support.cases import table

F = np.linspace(0.08, 0.9, 140)[:, None, None]
M = np.linspace(0.001, 0.6, 140)[None, :, None]
REPORTING = np.linspace(0.1, 0.995, 140)[None, None, :]
# The default priors of F and M.
LOG_PRIOR_F = scipy.stats.lognorm(2, scale=0.15).logpdf(F)
LOG_PRIOR_M = scipy.stats.halfnorm(scale=2).logpdf(M)


def log_likelihood(data, F=F, M=M, reporting=REPORTING):
    first_year = reporting * F / (F + M) * -np.expm1(-F - M)
    total = 0
    for row, year in enumerate(data.release_year):
        returns = data.counts[row, year - data.years[0] :, 0]
        chances = [first_year * np.exp(-(F + M) * out) for out in range(len(returns))]
        total = total + sum(n * np.log(p) for n, p in zip(returns, chances, strict=True))
        total = total + (data.released[row] - returns.sum()) * np.log1p(-sum(chances))
    return total


def posterior_moments(log_prior, data=None, **fixed):
    """The mean and sd of F, M and reporting."""
    weights = scipy.special.softmax(log_likelihood(data or table(), **fixed) + log_prior)
    moments = {}
    for name, values in {"F": F, "M": M, "reporting": REPORTING}.items():
        if name not in fixed:
            mean = (weights * values).sum()
            moments[name] = mean, np.sqrt((weights * (values - mean) ** 2).sum())
    return moments


def assert_moments(posterior, moments):
    """To 4 Monte Carlo errors."""
    for name, (mean, sd) in moments.items():
        draws = posterior[name].to_numpy()
        errors = [az.mcse(draws, method=kind, chain_axis=0, draw_axis=1) for kind in ("mean", "sd")]
        assert abs(draws.mean() - mean) < 4 * errors[0], name
        assert abs(draws.std() - sd) < 4 * errors[1], name
