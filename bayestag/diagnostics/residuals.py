"""How far each count is from what the model expects."""

import math
from typing import Any

import numpy as np
import scipy
import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.maximum_likelihood import MaximumLikelihood, maximum_of
from bayestag.inference.posterior import Posterior
from bayestag.inference.settings import Stream
from bayestag.inference.summaries import interval_ends
from bayestag.models.labelled import by_cell
from bayestag.models.model import resolved
from bayestag.models.pools import Counted
from bayestag.models.random_counts import draw_table

# A large table is summarised from fewer draws, so that this many values are held at one time.
MOST_VALUES = 20_000_000
LEAST_DRAWS = 400


def residuals(fit: Fit, *, interval: float = 0.95) -> xr.Dataset:
    """The residuals of every cell, never seen included.

    Returns
    -------
    xarray.Dataset
        Over ``cohort`` and ``outcome``, with NaN where there is no cell. Reward tags follow the
        other cohorts. Cohorts are pooled by thirds of any covariate that has over four values.

        - ``observed``: the counts, O.
        - ``expected``, ``raw`` and ``standardised``, for each chain and draw: E, O - E, and
          (O - E) / sqrt(E (1 - E / N)), allowing for overdispersion if the model has it.
        - ``mid_quantile``: the normal score of the count's place in the posterior predictive, at
          the middle of its ties. It suits small counts, where the others are skewed.
        - ``quantile``: the same at a random place among the ties (Dunn and Smyth 1996). That is
          normal, for a test or a QQ plot; but any one cell's may be large by chance.
        - ``lower_95`` and ``upper_95``: the posterior predictive ``interval`` of the count.
    """
    posterior = posterior_of(fit)
    table = posterior.model.pools
    by_draw = {name: by_cell(table, x) for name, x in _by_draw(table, posterior.x).items()}
    return residual_summary(fit, interval).copy(deep=True).assign(by_draw)


def residual_summary(fit: Fit, interval: float = 0.95) -> xr.Dataset:
    """`residuals`, averaged over chains and draws. It is computed once, and must not be changed."""
    posterior = posterior_of(fit)
    return posterior.once(_summary) if interval == 0.95 else _summary(posterior, interval)


def residuals_at_maximum(found: MaximumLikelihood) -> xr.Dataset:
    """The three kinds, with the estimates taken as true."""
    table, x = resolved(found.model).pools, maximum_of(found)
    place = table.distribution(x).mid_probability(table.grid.outcome_counts, table.probabilities(x))
    arrays = _by_draw(table, x)
    del arrays["expected"]
    arrays["mid_quantile"] = scipy.special.ndtri(np.clip(place, 1e-9, 1 - 1e-9))
    return xr.Dataset({name: by_cell(table, values) for name, values in arrays.items()})


def _summary(posterior: Posterior, interval: float = 0.95) -> xr.Dataset:
    model = posterior.model.pools
    most = max(MOST_VALUES // model.possible.size, LEAST_DRAWS)
    x = posterior.x[:, :: math.ceil(len(posterior.flat_x) / most)]
    arrays: dict[str, Any] = {
        "observed": model.grid.outcome_counts,
        **{name: values.mean(axis=(0, 1)) for name, values in _by_draw(model, x).items()},
        **_against_new_counts(model, x, posterior.rng(Stream.RESIDUALS), interval),
    }
    return xr.Dataset({name: by_cell(model, values) for name, values in arrays.items()})


def _by_draw(model: Counted, x: Floats) -> dict[str, Floats]:
    """Each is (chain, draw, cohort, outcome), which is too large to keep with the fit."""
    released, P = model.grid.released, model.probabilities(x)
    expected, variance = released[:, None] * P, model.distribution(x).variance(released, P)
    raw = model.grid.outcome_counts - expected
    standardised = raw / np.sqrt(np.maximum(variance, 1e-300))
    return {"expected": expected, "raw": raw, "standardised": standardised}


def _against_new_counts(
    model: Counted, x: Floats, rng: np.random.Generator, interval: float
) -> dict[str, Floats]:
    observed = model.grid.outcome_counts
    new = draw_table(model, x, rng).reshape((-1, *observed.shape))
    below, tied = (new < observed).sum(axis=0), (new == observed).sum(axis=0) + 1
    scores = {
        name: scipy.special.ndtri((below + among_ties * tied) / (len(new) + 1))
        for name, among_ties in [
            ("mid_quantile", 0.5),
            ("quantile", rng.random(observed.shape)),
        ]
    }
    ends = interval_ends(interval)
    limits = np.quantile(new, list(ends.values()), axis=0, method="inverted_cdf")
    return scores | dict(zip(ends, limits, strict=True))
