"""Smith et al. (2000). Its Appendix B is not quite the table that it analysed, so the expected
values were computed from that appendix with separate code."""

import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from tests.support.papers import P, smith_catch_and_release, three_stocks


@pytest.mark.filterwarnings("ignore::bayestag.errors.IdentifiabilityWarning")
@pytest.mark.parametrize(
    ("S", "r", "n_parameters", "aic"),
    [
        (f"region*{P}", f"group+{P}", 11, 16633.5),
        (f"region*{P}", f"group*{P}", 14, 16635.3),
        ("region*year", "group", 23, 16632.4),
        (f"group*{P}", f"group+{P}", 13, 16636.2),
        (f"region*{P}", "group", 9, 16637.6),
        (P, f"group*{P}", 11, 16641.1),
        ("group", "group", 6, 16662.0),
    ],
)
def test_aic_of_the_pooled_models(S, r, n_parameters, aic):
    result = bt.mle(bt.Seber(three_stocks(), S=S, r=r))
    assert result.n_parameters == n_parameters
    assert result.aic == pytest.approx(aic, abs=0.05)


def test_estimates_of_the_best_catch_and_release_model():
    estimates = bt.mle(smith_catch_and_release()).estimates.sel(year=[1994, 1995])
    for name, expected in {
        "S": [0.754, 0.666],
        "f_live": [0.045, 0.028],
        "f_kill": [0.051, 0.081],
    }.items():
        assert_allclose(estimates[name], expected, atol=5e-4, rtol=0)


@pytest.mark.parametrize(("S", "n_parameters", "delta"), [("1", 5, 0.77), ("year", 10, 4.27)])
def test_table_6(S, n_parameters, delta):
    best, other = bt.mle(smith_catch_and_release()), bt.mle(smith_catch_and_release(S))
    assert (best.n_parameters, other.n_parameters) == (6, n_parameters)
    assert other.aic - best.aic == pytest.approx(delta, abs=0.005)
