"""Jiang et al. (2007), Tables 3 and 4. The counts at hand differ a little from the paper's, so
values with more digits than it prints were computed from them with separate code."""

import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from tests.support.papers import jiang_model, jiang_models, jiang_table_4a


@pytest.fixture(scope="module")
def data(outside):
    return bt.read(outside("maryland_by_age.csv"))


@pytest.fixture(scope="module")
def results(data):
    return {number: bt.mle(model) for number, model in jiang_models(data).items()}


def test_parameter_counts_and_delta_aic_of_table_3(results):
    counts = [31, 11, 20, 9, 18, 17, 29, 28, 18, 14, 29, 25]
    delta = [0, 33.4, 35.2, 72.1, 171.6, 312.1, 34.4, 144.3, 161.9, 343.0, 110.1, 197.0]
    assert [result.n_parameters for result in results.values()] == counts
    assert_allclose([r.aic - results[1].aic for r in results.values()], delta, atol=0.05, rtol=0)


def test_aic_of_model_1_with_the_multinomial_constant(results):
    aic = results[1].aic - 2 * resolved(results[1].model).density.constant
    assert aic == pytest.approx(2038.75, abs=0.005)


def test_model_1_matches_table_4a(results):
    for name, place, printed, _ in jiang_table_4a():
        assert results[1].estimates[name].sel(place) == pytest.approx(printed, abs=0.01), name


def test_model_1_to_three_digits(results):
    estimates = results[1].estimates
    found = [
        *estimates["selectivity"].sel(age=["3", "4", "5"]),
        *estimates["M"].sel(age=["4", "6"], year=[1998, 1999]).to_numpy().ravel(),
        *estimates["F"].sel(year=[1992, 2003]),
        estimates["F_new"].sel(year=1991),
    ]
    expected = [0.595, 0.711, 1.000, 0.387, 0.639, 0.143, 0.487, 0.338, 0.131, 0.248]
    assert_allclose(found, expected, atol=5e-4, rtol=0)
    assert estimates["F"].sel(year=1991).isnull()


def test_model_1_with_reporting_free(data):
    result = bt.mle(jiang_model(data, reporting=bt.Beta(1, 1)))
    assert result.n_parameters == 32
    assert result.estimates["reporting"] == pytest.approx(0.40, abs=0.005)
