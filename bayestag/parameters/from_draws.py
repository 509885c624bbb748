"""One study's posterior as the next one's prior."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.errors import ModelError
from bayestag.parameters.foreign_priors import given_bounds
from bayestag.parameters.free_scale import log_jacobian, to_free
from bayestag.parameters.priors import Prior
from bayestag.parameters.tabulated import tabulate

_LEAST_DRAWS = 100
_MOST_PARTS = 5
_ROUNDS = 300


def prior_from_draws(
    draws: Any, *, lower: float | None = None, upper: float | None = None
) -> Prior:
    """A smooth prior that matches the draws of one value, to carry one study into the next.

    It is a mixture of up to five normals, chosen by BIC, on the logit or log scale of its range.
    The two studies must share no data, or those data would count twice.

    Parameters
    ----------
    draws : DataArray or array
        Such as ``fit.idata.posterior["reporting"]``, or one year of it.
    lower, upper : float, optional
        Its range. By default that is 0 to 1 if the draws all lie there, else above 0 if they do.

    Examples
    --------
    >>> draws = np.random.default_rng(1).beta(43, 57, 4000)
    >>> prior_from_draws(draws)
    4,000 draws (median 0.429, range 0 to 1)
    """
    values = _one_value(draws)
    if values.min() <= 0:
        natural = -math.inf, math.inf
    else:
        natural = 0.0, 1.0 if values.max() < 1 else math.inf
    bounds = low, high = given_bounds(lower, upper, natural)
    if values.min() <= low or values.max() >= high:
        raise ModelError(
            f"The draws run from {values.min():g} to {values.max():g}, and so are not all "
            f"inside {low:g} to {high:g}."
        )
    x = to_free(values, bounds)
    fits = [_normal_mixture(x, parts) for parts in range(1, _MOST_PARTS + 1)]
    best = min(fits, key=lambda mixture: mixture.bic(x))

    def log_density(value: Floats) -> Floats:
        free = to_free(value, bounds)
        return scipy.special.logsumexp(best.log_parts(free), axis=1) - log_jacobian(free, bounds)

    label = f"{len(values):,} draws (median {np.median(values):.3g}, range {low:g} to {high:g})"
    return tabulate(label, log_density, bounds, values)


def _one_value(draws: Any) -> Floats:
    if isinstance(draws, xr.DataArray):
        others = [dim for dim in draws.dims if dim not in ("chain", "draw", "sample")]
        varying = [dim for dim in others if draws.sizes[dim] > 1]
        is_one_value = not varying or draws.ndim == 1
    else:
        varying, is_one_value = [], np.ndim(draws) < 2
    if not is_one_value:
        how = (
            f".sel({varying[0]}=...) or .mean({varying[0]!r})" if varying else ".ravel() for chains"
        )
        raise ModelError(f"prior_from_draws takes the draws of one value. Use {how}.")
    try:
        values = np.asarray(draws, dtype=float).ravel()
    except (TypeError, ValueError):
        raise ModelError(
            "prior_from_draws takes the draws of one value, such as "
            f"fit.idata.posterior['reporting'], and not a {type(draws).__name__}."
        ) from None
    if len(values) < _LEAST_DRAWS or not np.isfinite(values).all():
        raise ModelError(f"prior_from_draws needs at least {_LEAST_DRAWS} draws, and no NaN.")
    if np.unique(values, return_counts=True)[1].max() > len(values) / 10:
        raise ModelError(
            "Over a tenth of the draws are one number, so they have no smooth density."
        )
    return values


@dataclass(frozen=True)
class _Mixture:
    weights: Floats
    means: Floats
    sds: Floats

    def log_parts(self, x: Floats) -> Floats:
        """As (value, part)."""
        z = (x[:, None] - self.means) / self.sds
        return np.log(self.weights / self.sds / math.sqrt(2 * math.pi)) - z**2 / 2

    def bic(self, x: Floats) -> float:
        log_likelihood = scipy.special.logsumexp(self.log_parts(x), axis=1).sum()
        return float(3 * len(self.means) * math.log(len(x)) - 2 * log_likelihood)


def _normal_mixture(x: Floats, parts: int) -> _Mixture:
    """By expectation and maximisation, from parts that share the sorted draws equally."""
    shares = np.eye(parts)[x.argsort().argsort() * parts // len(x)]
    for _ in range(_ROUNDS):
        sizes = shares.sum(axis=0) + 1e-9
        means = x @ shares / sizes
        variances = ((x[:, None] - means) ** 2 * shares).sum(axis=0) / sizes
        # The floor keeps a part from closing on a draw that a chain repeated.
        mixture = _Mixture(sizes / sizes.sum(), means, np.maximum(np.sqrt(variances), x.std() / 30))
        shares = scipy.special.softmax(mixture.log_parts(x), axis=1)
    return mixture
