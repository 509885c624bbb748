"""How far each count is from what the model expects."""

import numpy as np
import scipy
import xarray as xr

from bayestag.inference.result import Fit, require_fit
from bayestag.models.observations import by_cell, draw_counts
from bayestag.models.structure import inflation


def residuals(fit: Fit) -> xr.Dataset:
    """The residuals of every cell, never seen included.

    Returns
    -------
    xarray.Dataset
        Over ``cohort`` and ``outcome``, with NaN where there is no cell. Reward tags follow the
        other cohorts.

        - ``observed``: the counts, O.
        - ``expected``, ``raw`` and ``standardised``, for each chain and draw: E, O - E, and
          (O - E) / sqrt(E (1 - E / N)), allowing for overdispersion if the model has it.
        - ``quantile``: the randomised quantile residual (Dunn and Smyth 1996) from the posterior
          predictive, which is close to normal even where counts are small.
        - ``lower_95`` and ``upper_95``: the posterior predictive interval of the count.
    """
    density = require_fit(fit).model._density
    grid, rng = density.structure.grid, fit._rng(2)
    observed, released = grid.outcome_counts, grid.released[:, None]
    P, concentration = density.probabilities(fit._x), density.concentration(fit._x)
    expected = released * P
    variance = expected * (1 - P)
    if concentration is not None:
        variance *= inflation(released, concentration)
    new = draw_counts(rng, grid.released, P, concentration).reshape((-1, *observed.shape))
    # The count takes a random place among the draws that equal it.
    tied = (new == observed).sum(axis=0) + 1
    place = ((new < observed).sum(axis=0) + rng.random(observed.shape) * tied) / (len(new) + 1)
    lower, upper = np.quantile(new, [0.025, 0.975], axis=0, method="inverted_cdf")
    arrays = {
        "observed": observed,
        "expected": expected,
        "raw": observed - expected,
        "standardised": (observed - expected) / np.sqrt(np.maximum(variance, 1e-300)),
        "quantile": scipy.special.ndtri(place),
        "lower_95": lower,
        "upper_95": upper,
    }
    return xr.Dataset({name: by_cell(density, values) for name, values in arrays.items()})
