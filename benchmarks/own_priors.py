"""Sound studies for the checks, whose priors have no form that the package knows.

The true values are drawn from those priors, so that their tails are met as often as they should be.
"""

import functools
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import scipy

import bayestag as bt

DESIGN = bt.TagData.plan([1100, 950, 845, 1020, 990], release_years=(1, 5))
F = [0.27, 0.21, 0.25, 0.32, 0.26]
EFFORT = np.array(F) / 0.26


def student_t(seed: int) -> bt.Fit:
    """Priors with 2 degrees of freedom, on reporting and on M, which the returns also tell."""
    priors = {
        "M": bt.truncated(scipy.stats.t(2, 0.15, 0.015), lower=0, upper=1),
        "reporting": bt.truncated(scipy.stats.t(2, 0.5, 0.02), lower=0.1, upper=1),
    }
    model = bt.InstantaneousRates(DESIGN, **priors)
    data = bt.simulate(model, F=F, **priors, seed=seed)
    return bt.fit(model.replace(data=data), seed=seed, draws=500, cores=1)


def embedded(seed: int) -> bt.Fit:
    """F follows effort, with noise; reporting has a hyperprior; telemetry measures survival."""
    rng = np.random.default_rng(seed)
    true_F = rng.lognormal(np.log(0.26), 0.2) * EFFORT * rng.lognormal(0, 0.08, 5)
    M = rng.lognormal(np.log(0.15), 0.15)
    reporting = scipy.special.expit(abs(rng.normal(0, 0.2)) * rng.normal())
    data = bt.simulate(_model(DESIGN), F=true_F, M=M, reporting=reporting, seed=seed)
    returns = data.counts[:, :, 0]
    graph, compiled = _compiled()
    observed = compiled.with_data(
        counts=np.column_stack([returns, data.released - returns.sum(axis=1)]),
        measured=np.array(rng.normal(np.exp(-true_F - M).mean(), 0.03)),
    )
    options = {"draws": 500, "tune": 500, "chains": 4, "cores": 1, "target_accept": 0.9}
    idata = nutpie.sample(observed, seed=seed, progress_bar=False, **options)
    return bt.Fit.from_idata(_model(data), idata, name="tags", pymc=graph, seed=seed)


def _model(data: bt.TagData) -> bt.Model:
    return bt.InstantaneousRates(data, reporting=0.5)


@functools.cache
def _compiled() -> tuple[pm.Model, Any]:
    """Once for each worker, with the counts as data that can be changed."""
    with pm.Model() as graph:
        F = pm.LogNormal("q", np.log(0.26), 0.2) * EFFORT * pm.LogNormal("noise", 0, 0.08, shape=5)
        logit = pm.HalfNormal("sd", 0.2) * pm.Normal("z")
        M = pm.LogNormal("M", np.log(0.15), 0.15)
        rates = _model(DESIGN).embed(F=F, M=M, reporting=pm.math.sigmoid(logit))
        pm.Normal("telemetry", rates["S"].mean(), 0.03, observed=pm.Data("measured", 0.66))
        counts = pm.Data("counts", np.c_[np.zeros((5, 5), int), DESIGN.released])
    graph.rvs_to_values[graph["tags::returns"]] = counts.astype("int64")
    return graph, nutpie.compile_pymc_model(graph)
