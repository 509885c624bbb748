"""The distributions of the counts, in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayestag.common.arrays import Array, Floats, Integers
from bayestag.models.count_distributions import (
    CountDistribution,
    DirichletMultinomial,
    NegativeBinomial,
)


def observed_counts(
    name: str, distribution: CountDistribution, counts: Integers, P: Array, dims: Any
) -> None:
    """Add a table over (cohort, outcome) to the current model."""
    released, options = counts.sum(axis=1), {"observed": counts, "dims": dims}
    if isinstance(distribution, NegativeBinomial):
        pm.CustomDist(
            name,
            released,
            P,
            distribution.linear,
            distribution.quadratic,
            logp=_negative_binomial_logp,
            random=_negative_binomial_draws,
            signature="(),(k),(),()->(k)",
            dtype="int64",
            class_name="NegativeBinomialReturns",
            **options,
        )
    elif isinstance(distribution, DirichletMultinomial):
        pm.DirichletMultinomial(name, n=released, a=distribution.concentration * P, **options)
    else:
        pm.Multinomial(name, n=released, p=P, **options)


def log_likelihood_of(distribution: CountDistribution, counts: Array, P: Array) -> Array:
    """Return a table's log likelihood, up to a constant. An empty cell may have no chance."""
    if isinstance(distribution, NegativeBinomial):
        terms = distribution.linear, distribution.quadratic
        return _negative_binomial_logp(counts, counts.sum(axis=1), P, *terms).sum()
    P = pt.where(counts > 0, P, 1.0)
    if not isinstance(distribution, DirichletMultinomial):
        return (counts * pt.log(P)).sum()
    concentration = distribution.concentration
    cells = pt.gammaln(concentration * P + counts) - pt.gammaln(concentration * P)
    totals = pt.gammaln(concentration + counts.sum(axis=1)) - pt.gammaln(concentration)
    return cells.sum() - totals.sum()


def _negative_binomial_logp(
    counts: Array, released: Array, P: Array, linear: Array, quadratic: Array
) -> Array:
    returns, mean = counts[..., :-1], released[..., None] * P[..., :-1] + 1e-100
    excess = NegativeBinomial(linear[..., None], quadratic[..., None]).excess(mean)
    size = mean / excess
    logs = pt.gammaln(size + returns) - pt.gammaln(size) - pt.gammaln(returns + 1)
    logs += returns * pt.log(excess) - (size + returns) * pt.log1p(excess)
    return pt.where(P[..., -1] > 0, logs.sum(axis=-1), -np.inf)


def _negative_binomial_draws(
    released: Integers,
    P: Floats,
    linear: Floats,
    quadratic: Floats,
    rng: np.random.Generator,
    size: Any = None,
) -> Integers:
    cohorts = np.broadcast_shapes(() if size is None else tuple(size), P.shape[:-1])
    distribution = NegativeBinomial(np.expand_dims(linear, -1), np.expand_dims(quadratic, -1))
    return distribution.draw(rng, released, np.broadcast_to(P, (*cohorts, P.shape[-1])))
