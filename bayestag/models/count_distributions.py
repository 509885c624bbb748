"""The distribution of a cohort's counts, given its cell probabilities.

Counts and probabilities are over (..., cohort, outcome), with never seen last. A distribution's
parameters are single values on a tape or in PyMC, and otherwise arrays that broadcast to those.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import scipy

from bayestag.common.arrays import Array, Floats, Integers
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import ZERO, Node, Tape, log_rising

_TINY = 1e-300
SMALL_COHORT = 10  # animals. Independent cells would often add up to more than so few.

type CountDistribution = Multinomial | DirichletMultinomial | NegativeBinomial


@dataclass(frozen=True)
class Multinomial:
    """Every animal's fate is independent of every other's."""

    name: ClassVar[str] = "Multinomial"
    has_fixed_total: ClassVar[bool] = True

    def terms(self, tape: Tape, counts: Integers, P: Node) -> tuple[Terms, Terms]:
        """Return the log likelihood without the multinomial constant, as `Objective` takes it."""
        seen = counts > 0
        return [], [(counts[seen], P[seen])]

    def log_chance(self, counts: Integers, P: Floats) -> Floats:
        """Return the log probability of each cohort's counts."""
        return np.asarray(scipy.special.xlogy(counts, P).sum(axis=-1) + log_coefficient(counts))

    def inflation(self, released: Integers, P: Floats) -> Floats:
        """Return the factor by which overdispersion multiplies each outcome's variance."""
        return np.ones(P.shape)

    def variance(self, released: Integers, P: Floats) -> Floats:
        return np.asarray(released[:, None] * P * (1 - P) * self.inflation(released, P))

    def mid_probability(self, counts: Integers, P: Floats) -> Floats:
        """Return the chance of a lower count of each outcome, plus half that of the same."""
        return _mid_probability(scipy.stats.binom(counts.sum(axis=-1)[:, None], P), counts)

    def draw(self, rng: np.random.Generator, released: Integers, P: Floats) -> Integers:
        return rng.multinomial(released, P)

    def among(self, share: Floats) -> Self:
        """Return the distribution among some outcomes, whose chances sum to ``share``."""
        return self

    def pooled(self, released: Integers, mean_size: Floats) -> Self:
        """Return the distribution of pools, whose animals' cohorts have this mean size."""
        return self


@dataclass(frozen=True)
class DirichletMultinomial(Multinomial):
    """Each cohort has probabilities of its own. The variance is in proportion to the mean."""

    concentration: Array

    name: ClassVar[str] = "Dirichlet-multinomial"

    def terms(self, tape: Tape, counts: Integers, P: Node) -> tuple[Terms, Terms]:
        seen = counts > 0
        of_cells = tape.log_rising(self.concentration * P[seen], counts[seen])
        of_cohorts = tape.log_rising(self.concentration, counts.sum(axis=1))
        return [(1, of_cells), (-1, of_cohorts)], []

    def log_chance(self, counts: Integers, P: Floats) -> Floats:
        logs = _log_rising(self.concentration * P, counts).sum(axis=-1)
        logs -= _log_rising(self.concentration, counts.sum(axis=-1, keepdims=True))[..., 0]
        return np.asarray(logs + log_coefficient(counts))

    def c_hat(self, size: Array) -> Array:
        """Return the variance inflation of a cohort of this size."""
        return (size + self.concentration) / (1 + self.concentration)

    def inflation(self, released: Integers, P: Floats) -> Floats:
        return np.asarray(self.c_hat(released[:, None]) * np.ones(P.shape))

    def mid_probability(self, counts: Integers, P: Floats) -> Floats:
        released, total = counts.sum(axis=-1)[:, None], np.minimum(self.concentration, 1e11)
        return _mid_probability(scipy.stats.betabinom(released, total * P, total * (1 - P)), counts)

    def draw(self, rng: np.random.Generator, released: Integers, P: Floats) -> Integers:
        # Gamma(a) is Gamma(a + 1) * U^(1/a), which in logs survives very small a.
        a = self.concentration * P
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(rng.gamma(a + 1)) + np.log(rng.random(a.shape)) / a
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return rng.multinomial(released, weights / weights.sum(axis=-1, keepdims=True))

    def among(self, share: Floats) -> Self:
        return replace(self, concentration=self.concentration * share)

    def pooled(self, released: Integers, mean_size: Floats) -> Self:
        factor = np.maximum(self.c_hat(mean_size), 1 + 1e-9)
        concentration = np.maximum(released[:, None] - factor, 1e-3) / (factor - 1)
        return replace(self, concentration=concentration)


@dataclass(frozen=True)
class NegativeBinomial:
    """Independent cells of returns, with mean μ and variance μ + linear × μ + quadratic × μ².

    Animals that come back together give the linear term, and noise in the rate of fishing gives
    the quadratic. The number never seen is whatever is left, and has no term in the likelihood.
    The methods are those of `Multinomial`.
    """

    linear: Array
    quadratic: Array

    name: ClassVar[str] = "NegativeBinomial"
    has_fixed_total: ClassVar[bool] = False

    def excess(self, mean: Array) -> Array:
        """Return the variance over the mean, less 1."""
        return self.linear + self.quadratic * mean

    def c_hat(self, mean: Array) -> Array:
        """Return the variance inflation of a cell with this mean."""
        return 1 + self.excess(mean)

    def terms(self, tape: Tape, counts: Integers, P: Node) -> tuple[Terms, Terms]:
        released, possible = counts.sum(axis=1), P.slots[:, :-1] != ZERO
        returns = counts[:, :-1][possible]
        mean = (released[:, None] * P[:, :-1])[possible] + 1e-100
        excess, seen = self.excess(mean), returns > 0
        size, log_excess = mean / excess, tape.log(excess)
        log_inflation = tape.softplus(log_excess)  # unlike log(1 + excess), it is exact near 0
        # With this, the constant that is left out is the multinomial's, so that AICs compare.
        rest = scipy.special.gammaln(counts[:, -1] + 1) - scipy.special.gammaln(released + 1)
        return [
            (1, tape.log_rising(size[seen], returns[seen])),
            (returns[seen], (log_excess - log_inflation)[seen]),
            (-1, size * log_inflation),
            (1, tape.asarray([rest.sum()])),
        ], []

    def inflation(self, released: Integers, P: Floats) -> Floats:
        """Return the variance inflation. It is infinite for never seen, which adds nothing."""
        factor = self.c_hat(released[:, None] * P)
        factor[..., -1] = np.inf
        return np.asarray(factor)

    def variance(self, released: Integers, P: Floats) -> Floats:
        mean = released[:, None] * P[..., :-1]
        return _with_total(mean * self.c_hat(mean))

    def mid_probability(self, counts: Integers, P: Floats) -> Floats:
        """A cohort's total returns are taken as negative binomial too, with their own variance."""
        released = counts.sum(axis=-1)
        mean = np.maximum(_with_total(released[:, None] * P[..., :-1]), _TINY)
        excess = np.maximum(self.variance(released, P) / mean - 1, 1e-9)
        distribution = scipy.stats.nbinom(mean / excess, 1 / (1 + excess))
        lower = _mid_probability(distribution, _with_total(counts[..., :-1]))
        lower[..., -1] = 1 - lower[..., -1]
        return lower

    def draw(self, rng: np.random.Generator, released: Integers, P: Floats) -> Integers:
        """No cohort returns more than were released, and a very small one is multinomial."""
        released = np.broadcast_to(released, P.shape[:-1])
        mean = released[..., None] * P[..., :-1]
        excess = np.maximum(self.excess(mean), 1e-12)
        returns = rng.poisson(np.minimum(rng.gamma(mean / excess, excess), 1e15))
        total = returns.sum(axis=-1)
        over, small = total > released, released < SMALL_COHORT
        returns[over] = rng.multinomial(released[over], returns[over] / total[over][:, None])
        returns[small] = rng.multinomial(released[small], P[small])[:, :-1]
        return np.concatenate([returns, (released - returns.sum(axis=-1))[..., None]], axis=-1)

    def among(self, share: Floats) -> Self:
        return self

    def pooled(self, released: Integers, mean_size: Floats) -> Self:
        return replace(self, quadratic=self.quadratic * mean_size / released[:, None])

    def log_chance_of_cells(self, returns: Integers, mean: Floats) -> Floats:
        """Return the log probability of each count of returns."""
        mean = np.maximum(mean, _TINY)
        excess = np.maximum(self.excess(mean), _TINY)
        size = mean / excess
        logs = _log_rising(size, returns) - scipy.special.gammaln(returns + 1)
        return np.asarray(logs + returns * np.log(excess) - (size + returns) * np.log1p(excess))


def log_coefficient(counts: Array) -> Floats:
    """Return the log multinomial coefficient of each row."""
    gammaln = scipy.special.gammaln
    return np.asarray(gammaln(counts.sum(axis=-1) + 1) - gammaln(counts + 1).sum(axis=-1))


def _log_rising(a: Floats, n: Array) -> Floats:
    return np.asarray(log_rising(np.maximum(a, _TINY), n))


def _mid_probability(distribution: Array, counts: Array) -> Floats:
    return np.asarray(distribution.cdf(counts) - distribution.pmf(counts) / 2)


def _with_total(cells: Array) -> Floats:
    return np.concatenate([cells, cells.sum(axis=-1, keepdims=True)], axis=-1)
