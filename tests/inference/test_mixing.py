"""Our R-hat and ESS, of many values at once, against ArviZ's of each."""

import numpy as np
import pytest
import scipy
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose

from bayestag.inference.mixing import r_hat_and_ess


@pytest.mark.parametrize("shape", [(4, 1000), (2, 501), (3, 8), (4, 11), (4, 14), (1, 400)])
def test_they_are_arvizs(shape):
    rng = np.random.default_rng(1)
    chains = [
        scipy.signal.lfilter([1], [1, -rho], rng.standard_t(3, shape))
        for rho in np.linspace(-0.9, 0.999, 80)
    ]
    apart = chains[40] + np.arange(shape[0])[:, None]
    draws = np.array([*chains, np.round(chains[30]), apart, chains[0]])
    found = r_hat_and_ess(draws)
    assert_allclose(found["ess"], list(map(array_stats.ess, draws)))
    in_chains = draws if shape[0] > 1 else draws.reshape(len(draws), 2, -1)
    assert_allclose(found["r_hat"], list(map(array_stats.rhat, in_chains)))


def test_a_constant_has_neither_and_stuck_chains_disagree():
    found = r_hat_and_ess(np.array([np.ones((2, 50)), np.arange(2)[:, None] * np.ones(50)]))
    assert np.isnan([found["r_hat"][0], found["ess"][0]]).all()
    assert found["r_hat"][1] > 10
