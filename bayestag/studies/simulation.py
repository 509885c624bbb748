"""Tables drawn from a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayestag.common.arguments import whole_option
from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData
from bayestag.errors import ModelError
from bayestag.inference.result import Fit
from bayestag.inference.sampling import settle_seed
from bayestag.inference.summaries import SAMPLE
from bayestag.models import observations
from bayestag.models.base import Model, require_model
from bayestag.models.density import Density
from bayestag.models.evidence import RewardTags
from bayestag.models.observations import Counts


def prior_predictive(model: Model, *, draws: int = 1000, seed: int | None = None) -> xr.DataTree:
    """What the priors alone say of the rates and the counts.

    Draws that the model does not admit, such as a cohort more than certain to be returned, are
    left out, as they are from the posterior.

    Returns
    -------
    xarray.DataTree
        With ArviZ's groups ``prior``, ``prior_predictive``, ``observed_data``, ``constant_data``.
    """
    density, rng = _plain(model)._density, np.random.default_rng(settle_seed(seed))
    x = density.draw_prior(whole_option(draws, "draws", 1), rng)[None]
    return xr.DataTree.from_dict(
        {
            "prior": observations.values_at(density, x, SAMPLE),
            "prior_predictive": observations.predicted(density, x, rng),
            "observed_data": observations.observed(density.structure),
            "constant_data": observations.fixed_values(density),
        }
    )


def simulate(model: Model | Fit, *, seed: int | None = None, **truth: Any) -> TagData:
    """A table of returns with the design of the model's own, such as that of `TagData.plan`.

    Parameters
    ----------
    model : Model or Fit
        A model's free parameters are drawn from their priors, and a fit's from its posterior.
    seed : int, optional
    **truth
        True values, as arguments of the model. If any is given, so must be one for every free
        parameter.

    Examples
    --------
    >>> import bayestag as bt
    >>> design = bt.TagData.plan(1000, release_years=(2001, 2005))
    >>> table = bt.simulate(bt.Brownie(design), S=0.6, f=0.1, seed=1)
    >>> int(table.released.sum())
    5000
    """
    rng = np.random.default_rng(settle_seed(seed))
    if isinstance(model, Fit):
        if truth:
            raise ModelError("A fit has its own values; to give others, pass fit.model.")
        density, x = model.model._density, model._flat_x[rng.integers(len(model._flat_x))]
    else:
        density = generating(model, truth)._density
        x = density.draw_prior(1, rng)[0]
    grid = density.structure.grid
    return filled(grid.table, draw_table(density, x, rng)[: grid.n_main], grid.years)


def generating(model: Model, truth: Mapping[str, Any]) -> Model:
    """The model with these true values, and with no trials, which would forbid fixing them."""
    free = _plain(model)._structure.estimated
    if not truth:
        return model
    free += ["overdispersed"] * (model.overdispersed is True)
    # A new selectivity takes the place of a logistic curve's two parameters.
    curve = [name for name in free if name.startswith("selectivity_")]
    replaced = dict.fromkeys(curve) if truth.get("selectivity", "logistic") != "logistic" else {}
    if absent := [name for name in free if name not in {*truth, *replaced}]:
        raise ModelError(f"Give a true value, or a prior to draw one from, for {listing(absent)}.")
    rewards = [item for item in model.evidence if isinstance(item, RewardTags)]
    return model.replace(**{"evidence": rewards, **replaced, **truth})


def draw_table(density: Density, x: Floats, rng: np.random.Generator) -> Counts:
    released = density.structure.grid.released
    return observations.draw_counts(
        rng, released, density.probabilities(x), density.concentration(x)
    )


def filled(design: TagData, outcomes: Counts, years: Counts) -> TagData:
    """``design`` with the returns of ``outcomes``: a row for each cohort that has releases."""
    returns = outcomes[:, :-1].reshape(len(outcomes), len(years), -1)[:, design.years - years[0]]
    if returns.shape[2] < design.counts.shape[2]:
        design = design.pool("fate")
    counts = np.zeros_like(design.counts)
    counts[design.released > 0] = returns if design.fates else returns.sum(axis=2, keepdims=True)
    return replace(design, counts=counts)


def _plain(model: Model) -> Model:
    if require_model(model)._extended:
        raise ModelError("Terms added to model.pymc cannot be simulated here; use PyMC's own.")
    return model
