"""Our smoothing, of many units at once, against ArviZ's of each and against a closed form."""

import arviz as az
import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from bayestag.comparison.pareto import smoothed_loo


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("draws", [100, 4000])
def test_it_is_arvizs(draws):
    rng = np.random.default_rng(1)
    logs = -np.geomspace(0.001, 20, 100)[:, None] * rng.normal(1, 1, (100, draws)) ** 2 - 800
    tree = az.from_dict({"posterior": {"x": logs[:1]}, "log_likelihood": {"y": logs.T[None]}})
    theirs = az.loo(tree, pointwise=True, reff=1)
    elpd, k = smoothed_loo(logs)
    assert k.min() < 0.5 < 1 < k.max()
    assert_allclose(k, theirs.pareto_k, atol=1e-8)
    assert_allclose(elpd, theirs.elpd_i, rtol=0, atol=1e-8)


def test_it_predicts_a_normal_observation_from_the_rest():
    y = np.random.default_rng(1).normal(size=50)
    means = np.random.default_rng(2).normal(y.mean(), 50**-0.5, 20_000)
    elpd, _ = smoothed_loo(scipy.stats.norm.logpdf(y[:, None], means))
    exact = scipy.stats.norm.logpdf(y, (y.sum() - y) / 49, np.sqrt(1 + 1 / 49))
    assert_allclose(elpd, exact, atol=4 * abs(y).max() / np.sqrt(50 * 20_000))


def test_a_constant_needs_no_smoothing_and_a_flat_tail_cannot_have_any():
    elpd, k = smoothed_loo(np.array([np.full(400, -2.0), np.repeat([-1.0, -3.0], 200)]))
    assert k.tolist() == [0, np.inf]
    assert_allclose(elpd, [-2, -np.log((np.e + np.e**3) / 2)])
