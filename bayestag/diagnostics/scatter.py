"""χ² and c-hat, over cells pooled so that no single return can move them far."""

from __future__ import annotations

import numpy as np
import scipy

from bayestag.common.arrays import Codes, Floats, Integers
from bayestag.diagnostics.projection import Projection

_LEAST_EXPECTED = 2.0  # in a pool, as in Brownie et al. (1985)
_LEAST_DF = 0.95


class Scatter:
    """The Pearson residuals of pooled cells, less what the fitted parameters can absorb."""

    def __init__(self, projection: Projection) -> None:
        pool = _pools(projection)
        self._summing = scipy.sparse.csr_array((np.ones(len(pool)), (np.arange(len(pool)), pool)))
        self._expected = self.pooled(projection.expected)
        slopes = self.pooled(projection.expected * projection.log_slopes.T).T
        self._absorbed = projection.span(slopes / np.sqrt(self._expected)[:, None])
        totals = np.zeros(len(self._expected))
        totals[pool] = projection.totals
        leverage = (self._absorbed[: len(totals)] ** 2).sum(axis=1)
        # The variance left in each pool's residual.
        self._room = np.maximum(1 - self._expected / totals - leverage, 0)
        # A random effect or a prior takes only part of a degree of freedom.
        self.df = float(self._room.sum())

    @property
    def testable(self) -> bool:
        return self.df > _LEAST_DF

    def pooled(self, outcomes: Integers | Floats) -> Floats:
        return np.asarray(outcomes @ self._summing)

    def chi2(self, counts: Integers, from_priors: Floats) -> Floats:
        """For each row of ``counts``."""
        pearson = (self.pooled(counts) - self._expected) / np.sqrt(self._expected)
        vectors = np.hstack([pearson, from_priors])
        left = pearson - vectors @ self._absorbed @ self._absorbed[: pearson.shape[1]].T
        return np.asarray((left**2).sum(axis=1))

    def c_hat(self, chi2: float) -> tuple[float, float, float]:
        """The estimate and its 95% interval.

        Small counts that come in clumps have heavy tails, and so fix c-hat less well than their
        degrees of freedom suggest. Their kurtosis is taken to be the negative binomial's.
        """
        estimate = chi2 / self.df
        c = max(estimate, 1.0)
        kurtosis = (6 * c**2 - 6 * c + 1) / (c * self._expected)
        variance = 2 * self.df + self._room**2 @ kurtosis  # of χ² / c
        freedom = 2 * self.df**2 / variance
        lower, upper = estimate * freedom / scipy.stats.chi2.ppf([0.975, 0.025], freedom)
        return estimate, lower, upper


def _pools(projection: Projection) -> Codes:
    """The pool of each outcome. A cohort's years are pooled from the last, within each kind."""
    possible = projection.table.possible
    kinds = projection.table.grid.counts.shape[2]
    outcome = np.cumsum(possible).reshape(possible.shape) - 1
    pool = np.arange(len(projection.expected))
    for row in range(len(possible)):
        for kind in range(kinds):
            cells = outcome[row, kind:-1:kinds][possible[row, kind:-1:kinds]]
            last_pool, waiting = outcome[row, -1], []  # too few for any pool join never seen
            for cell in cells[::-1]:
                waiting.append(cell)
                if projection.expected[waiting].sum() >= _LEAST_EXPECTED:
                    last_pool = cell
                    pool[waiting], waiting = cell, []
            pool[waiting] = last_pool
    return np.unique(pool, return_inverse=True)[1]
