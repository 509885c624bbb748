"""How far each count is from what the model expects."""

import math
from typing import Any

import numpy as np
import scipy
import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.posterior import Posterior
from bayestag.inference.settings import Stream
from bayestag.models.labelled import by_cell
from bayestag.models.overdispersion import inflation
from bayestag.models.pools import Counted
from bayestag.models.random_counts import draw_table

# A large table is summarised from fewer draws, so that this many values are held at one time.
MOST_VALUES = 20_000_000
LEAST_DRAWS = 400


def residuals(fit: Fit) -> xr.Dataset:
    """The residuals of every cell, never seen included.

    Returns
    -------
    xarray.Dataset
        Over ``cohort`` and ``outcome``, with NaN where there is no cell. Reward tags follow the
        other cohorts. Cohorts are pooled by thirds of any covariate that has over four values.

        - ``observed``: the counts, O.
        - ``expected``, ``raw`` and ``standardised``, for each chain and draw: E, O - E, and
          (O - E) / sqrt(E (1 - E / N)), allowing for overdispersion if the model has it.
        - ``quantile``: the randomised quantile residual (Dunn and Smyth 1996) from the posterior
          predictive, which is close to normal even where counts are small.
        - ``lower_95`` and ``upper_95``: the posterior predictive interval of the count.
    """
    posterior = posterior_of(fit)
    table = posterior.model.pools
    by_draw = {name: by_cell(table, x) for name, x in _by_draw(table, posterior.x).items()}
    return residual_summary(fit).copy(deep=True).assign(by_draw)


def residual_summary(fit: Fit) -> xr.Dataset:
    """`residuals`, averaged over chains and draws. It is computed once, and must not be changed."""
    return posterior_of(fit).once(_summary)


def _summary(posterior: Posterior) -> xr.Dataset:
    model = posterior.model.pools
    most = max(MOST_VALUES // model.possible.size, LEAST_DRAWS)
    x = posterior.x[:, :: math.ceil(len(posterior.flat_x) / most)]
    arrays: dict[str, Any] = {
        "observed": model.grid.outcome_counts,
        **{name: values.mean(axis=(0, 1)) for name, values in _by_draw(model, x).items()},
        **_against_new_counts(model, x, posterior.rng(Stream.RESIDUALS)),
    }
    return xr.Dataset({name: by_cell(model, values) for name, values in arrays.items()})


def _by_draw(model: Counted, x: Floats) -> dict[str, Floats]:
    """Each is (chain, draw, cohort, outcome), which is too large to keep with the fit."""
    released = model.grid.released[:, None]
    P, concentration = model.probabilities(x), model.concentration(x)
    expected = released * P
    variance = expected * (1 - P)
    if concentration is not None:
        variance *= inflation(released, concentration)
    raw = model.grid.outcome_counts - expected
    standardised = raw / np.sqrt(np.maximum(variance, 1e-300))
    return {"expected": expected, "raw": raw, "standardised": standardised}


def _against_new_counts(model: Counted, x: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    observed = model.grid.outcome_counts
    new = draw_table(model, x, rng).reshape((-1, *observed.shape))
    # The count takes a random place among the draws that equal it.
    tied = (new == observed).sum(axis=0) + 1
    place = ((new < observed).sum(axis=0) + rng.random(observed.shape) * tied) / (len(new) + 1)
    lower, upper = np.quantile(new, [0.025, 0.975], axis=0, method="inverted_cdf")
    return {"quantile": scipy.special.ndtri(place), "lower_95": lower, "upper_95": upper}
