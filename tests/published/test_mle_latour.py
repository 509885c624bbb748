"""Latour et al. (2001), Tables 1 to 5, and the residual properties of Latour et al. (2002)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt

# Where the paper's figures disagree with its own tables, these are computed from the tables.
CHI2 = {
    "perfect": (0.01, 0.01),
    "nonmixing": (18.23, 20.20),
    "emigration": (0.85, 0.91),
    "tag_mortality": (0.01, 8.83),
    "m_change": (5.32, 12.23),
}
FIRST_COHORT = {
    "nonmixing": [-0.62, 9.25, -0.74, -5.79, -7.94, 5.83],
    "emigration": [-0.19, 2.12, -0.06, -1.24, -1.72, 1.09],
    "tag_mortality": [3.35, 7.43, 4.23, 2.99, 1.93, -19.92],
    "m_change": [2.02, 3.43, 4.86, 6.41, -5.16, -11.56],
}


def rates(name):
    return bt.mle(bt.InstantaneousRates(bt.load_dataset(f"latour_{name}"), reporting=0.5))


@pytest.mark.parametrize("name", CHI2)
def test_chi2(name):
    results = bt.mle(bt.Brownie(bt.load_dataset(f"latour_{name}"))), rates(name)
    assert [result.df for result in results] == [6, 9]
    assert_allclose([result.chi2 for result in results], CHI2[name], atol=0.005, rtol=0)


@pytest.mark.parametrize("name", FIRST_COHORT)
def test_residuals_of_the_first_cohort(name):
    assert_allclose(rates(name).residuals[0], FIRST_COHORT[name], atol=0.005, rtol=0)


def test_the_perfect_table_gives_its_rates_back():
    result = rates("perfect")
    assert_allclose(result.estimates["F"], [0.269, 0.210, 0.249, 0.319, 0.261], atol=5e-4, rtol=0)
    assert result.estimates["M"] == pytest.approx(0.149, abs=5e-4)
    assert abs(result.residuals[0]).max() < 0.4


def closed_form(data):
    """Model 1's S and f (Brownie et al. 1985), for the years with releases."""
    counts, N = data.counts[:, :, 0], data.released
    R, C = counts.sum(1), counts.sum(0)[: len(N)]
    T = np.cumsum(R) - np.cumsum(C) + C
    return (R / N * (T - C) / T)[:-1] * (N / R)[1:], R * C / (N * T)


def test_the_closed_form_on_the_rappahannock_table():
    S, _ = closed_form(bt.load_dataset("rappahannock"))
    printed = [1.591, 0.502, 0.512, 0.568, 0.650, 0.897, 0.445, 1.686, 0.273, 0.372, 0.885]
    assert_allclose(S, printed, atol=5e-4, rtol=0)


def admissible_table(rng):
    """A random table, square or not, whose closed-form estimates are inside their ranges."""
    while True:
        cohorts = rng.integers(2, 8)
        years = cohorts + rng.integers(0, 3)
        S, f = rng.uniform(0.4, 0.8, years), rng.uniform(0.04, 0.2, years)
        released, rows = rng.integers(300, 3000, cohorts), []
        for i in range(cohorts):
            P = np.cumprod([1, *S[i:-1]]) * f[i:]
            rows.append(rng.multinomial(released[i], [*P, 1 - P.sum()])[:-1].tolist())
        data = bt.TagData.from_matrix(released, rows)
        S, _ = closed_form(data)
        if ((S > 0) & (S < 0.98)).all() and data.counts.sum(axis=0).all():
            return data


@pytest.mark.filterwarnings("ignore::bayestag.errors.IdentifiabilityWarning")
@pytest.mark.parametrize("seed", range(25))
def test_model_1_has_its_closed_form_and_residual_constraints(seed):
    data = admissible_table(np.random.default_rng(seed))
    result, (S, f) = bt.mle(bt.Brownie(data)), closed_form(data)
    assert_allclose(result.estimates["S"][: len(S)], S, rtol=1e-4)
    assert_allclose(result.estimates["f"][: len(f)], f, rtol=1e-4)
    assert result.estimates["S"][len(S) :].isnull().all()
    assert result.n_parameters == len(f) + len(data.years) - 1
    residuals = result.residuals.fillna(0).to_numpy()
    zero = [residuals[0, 0], *residuals[:, -1], *residuals.sum(0), *residuals.sum(1)]
    zero += [residuals[-1, -2]] * (len(f) == len(data.years))
    assert_allclose(zero, 0, atol=0.005)
