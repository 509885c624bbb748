"""Model weights (Yao et al. 2018), from elpd as (unit, model) and each unit's count ``n``."""

from collections.abc import Callable

import numpy as np
import scipy

from bayestag.common.arrays import Floats

_BOOTSTRAPS = 4000


def pseudo_bma(elpd: Floats, n: Floats) -> Floats:
    return np.asarray(scipy.special.softmax(n @ elpd))


def pseudo_bma_plus(elpd: Floats, n: Floats) -> Floats:
    """The Bayesian bootstrap. The weights of a cell's n animals add up to one of shape n."""
    shares = np.random.default_rng(0).dirichlet(n, _BOOTSTRAPS)
    gaps = elpd - elpd.max(axis=1, keepdims=True)
    return np.asarray(scipy.special.softmax(n.sum() * shares @ gaps, axis=1).mean(axis=0))


def stacking(elpd: Floats, n: Floats) -> Floats:
    """The mixture that predicts best."""
    chances = np.exp(elpd - elpd.max(axis=1, keepdims=True))
    models = chances.shape[1]

    def loss(raw: Floats) -> tuple[float, Floats]:
        # Dividing by the total leaves only bounds to keep, and the square pins that total at 1.
        mixed, total = chances @ raw + 1e-300, raw.sum() + 1e-300
        slope = n @ (chances / mixed[:, None] - 1 / total) - 2 * (total - 1)
        return float((total - 1) ** 2 - n @ np.log(mixed / total)), -slope

    found = scipy.optimize.minimize(
        loss,
        np.full(models, 1 / models),
        jac=True,
        method="L-BFGS-B",
        bounds=[(1e-12, None)] * models,
        options={"ftol": 1e-15, "gtol": 1e-8},
    )
    weights = np.where(found.x > 1e-10, found.x, 0)
    return np.asarray(weights / weights.sum())


METHODS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "pseudo-BMA+": pseudo_bma_plus,
    "pseudo-BMA": pseudo_bma,
    "stacking": stacking,
}
