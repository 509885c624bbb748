"""Negative binomial counts, against SciPy's distribution and against noisy simulated fisheries."""

import html
import warnings

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayestag as bt
from bayestag.diagnostics.residuals import residuals_at_maximum
from bayestag.inference.fit_result import posterior_of
from tests.support.cases import table
from tests.support.noisy_returns import NOISES, TRUTH, noisy_table

LINEAR, QUADRATIC = 0.7, 0.2


def fixed(data, linear=LINEAR, quadratic=QUADRATIC, **changes):
    terms = {"linear": linear, "quadratic": quadratic}
    return bt.Brownie(data, **{"S": 0.6, "f": 0.1, "overdispersed": terms} | changes)


def means_of(data):
    years_out = np.cumsum(data.observed[:, :, 0], axis=1) - 1
    return data.released[:, None] * 0.1 * 0.6**years_out


def in_scipy(mean):
    variance = mean + LINEAR * mean + QUADRATIC * mean**2
    return stats.nbinom(mean**2 / (variance - mean), mean / variance)


def log_chances(data):
    return in_scipy(means_of(data)).logpmf(data.counts[:, :, 0])[data.observed[:, :, 0]]


def noisy_fit(noise, overdispersed, **size):
    data = noisy_table(np.random.default_rng(1), noise, **size)
    model = bt.InstantaneousRates(data, F="1", reporting=0.5, overdispersed=overdispersed)
    with warnings.catch_warnings(action="ignore"):
        return bt.fit(model, seed=1, draws=300)


@pytest.fixture(scope="module")
def fit():
    return noisy_fit("lognormal F", "negative_binomial")


def test_the_likelihood_is_scipys_less_the_multinomial_constant():
    data = table().chop(3)
    counts = np.c_[data.counts[:, :, 0], data.released - data.counts.sum((1, 2))]
    constant = special.gammaln(data.released + 1).sum() - special.gammaln(counts + 1).sum()
    assert bt.mle(fixed(data)).log_likelihood == pytest.approx(log_chances(data).sum() - constant)


def test_with_hardly_any_dispersion_the_likelihood_is_poissons():
    data = table()
    poisson = stats.poisson.logpmf(data.counts[:, :, 0], means_of(data))[data.observed[:, :, 0]]
    gain = bt.mle(fixed(data, 1e-30, 0)).log_likelihood - bt.mle(fixed(data)).log_likelihood
    assert gain == pytest.approx(poisson.sum() - log_chances(data).sum())


def test_each_cell_and_cohort_is_scored_by_its_own_chance():
    data = table()
    fit = bt.fit(fixed(data, S=bt.Uniform(0.6 - 1e-9, 0.6 + 1e-9)), seed=1, draws=100)
    assert_allclose(bt.waic(fit).pointwise["elpd"], log_chances(data), rtol=1e-6)
    assert bt.waic(fit, by="cohort").elpd == pytest.approx(log_chances(data).sum())
    with pytest.raises(bt.ModelError, match="none for one animal"):
        bt.loo(fit, by="animal")


def test_simulated_counts_have_the_mean_and_the_variance():
    data, n = table([2000] * 4), 20_000
    returns = bt.prior_predictive(fixed(data), draws=n, seed=1).prior_predictive["returns"]
    first, expected = returns.values[0, :, 0, :-1], in_scipy(means_of(data)[0, 0:])
    assert_allclose(first.mean(0), expected.mean(), atol=4 * expected.std().max() / np.sqrt(n))
    assert_allclose(first.var(0), expected.var(), rtol=4 * np.sqrt(4 / n))
    assert (np.nansum(returns.values, axis=-1) == 2000).all()


def test_single_animals_are_returned_as_often_as_expected():
    plan, n = bt.TagData.plan(1, (1, 3)), 20_000
    model = fixed(plan, linear=5, f=0.3)
    returns = bt.prior_predictive(model, draws=n, seed=1).prior_predictive["returns"]
    assert_allclose(returns.values[0, :, 0, :3].mean(0), [0.3, 0.18, 0.108], atol=4 * 0.5 / n**0.5)


def test_residuals_are_standardised_by_the_variance():
    data = table()
    found, distribution = bt.mle(fixed(data)), in_scipy(means_of(data)[0])
    standardised = residuals_at_maximum(found)["standardised"].values[0]
    raw = data.counts[0, :, 0] - distribution.mean()
    assert_allclose(standardised[:-1], raw / distribution.std())
    assert standardised[-1] == pytest.approx(-raw.sum() / np.sqrt(distribution.var().sum()))


@pytest.mark.parametrize("noise", NOISES)
def test_a_large_study_gives_the_true_rates_and_the_kind_of_noise(noise):
    fit = noisy_fit(noise, "negative_binomial", cohorts=40)
    table = fit.summary().set_index("parameter")
    kind = {"dispersion_linear": 3} if noise == "schools of 4" else {}
    for name, true in ({"F": TRUTH["F"], "M": TRUTH["M"]} | kind).items():
        assert abs(table["mean"][name] - true) < 3.5 * table["sd"][name], name
    assert (table["mean"]["dispersion_quadratic"] > 0.2) == (noise == "lognormal F")
    assert not posterior_of(fit).biases


def test_a_dirichlet_multinomial_warns_only_where_it_flattens_the_returns():
    biased = noisy_fit("lognormal F", True, cohorts=20)
    (warning,) = [warning for warning in biased.warnings if isinstance(warning, bt.BiasWarning)]
    assert "negative_binomial" in str(warning)
    assert biased.summary("M")["upper_95"].item() < TRUTH["M"]
    assert not posterior_of(noisy_fit("schools of 4", True, cohorts=20)).biases


def test_it_warns_where_most_animals_are_seen_again():
    plan = bt.TagData.plan(200, (1, 4))
    data = bt.simulate(bt.Brownie(plan), S=0.3, f=0.6, seed=1)
    with pytest.warns(bt.BiasWarning, match="were seen again"):
        bt.fit(bt.Brownie(data, S="1", f="1", overdispersed="negative_binomial"), seed=1)


def test_the_remedy_for_overdispersion_clears_the_checks(fit):
    plain = bt.check(bt.fit(fit.model.replace(overdispersed=False), seed=1))
    assert 'overdispersed="negative_binomial"' in repr(plain)
    assert bt.check(fit).flagged.empty


def test_a_forecast_is_overdispersed_too(fit):
    returns = bt.forecast(fit, years=1, releases=3000, seed=1)["returns"]
    newest = returns.isel(cohort=-1)
    quadratic = float(fit.idata.posterior["dispersion_quadratic"].mean())
    assert float(newest.var() / newest.mean() ** 2) == pytest.approx(quadratic, rel=0.3)


def test_the_answer_of_a_report_gives_c_hat(fit, tmp_path):
    bt.report(fit, tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    answer = page.partition("The answer</h2>")[2].partition("<h2")[0]
    assert f"is {float(fit.idata.posterior['c_hat'].median()):.2f} (" in answer
    assert "NegativeBinomial(" in page


def test_the_estimated_terms_count_as_parameters(fit):
    assert bt.mle(fit.model).n_parameters == 4
    assert bt.mle(fit.model.replace(overdispersed={"linear": 0})).n_parameters == 3


@pytest.mark.long
def test_pymc_draws_the_same_counts_and_takes_a_tensor_for_a_term():
    data = table([2000] * 4)
    with pm.Model() as graph:
        fixed(data, quadratic=bt.HalfNormal(1)).embed(dispersion_quadratic=QUADRATIC)
    assert graph.compile_logp()({}) == pytest.approx(log_chances(data).sum())
    first = pm.draw(graph["tags::returns"], 4000, random_seed=1)[:, 0, 0]
    assert first.std() == pytest.approx(in_scipy(means_of(data)[0, 0]).std(), rel=0.07)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("negative binomial", "overdispersed is False"),
        ({"cubic": 1}, "overdispersed is False"),
        (2.5, "overdispersed is False"),
        ({"linear": "year"}, "linear takes a number or a prior"),
        ({"linear": -1}, "cannot be -1"),
        ({"linear": 0, "quadratic": 0}, "both terms are 0"),
    ],
)
def test_a_wrong_option_is_refused(given, message):
    with pytest.raises(bt.ModelError, match=message):
        bt.Brownie(table(), overdispersed=given)


def test_it_warns_where_cohorts_are_too_small_to_show_overdispersion():
    plan = bt.TagData.plan(2, (1, 3), covariates={"size": range(40)})
    data = bt.simulate(bt.Brownie(plan), S=0.6, f=0.2, seed=1)
    with pytest.warns(bt.BiasWarning, match="too small"):
        bt.fit(bt.Brownie(data, S="1", f="1", overdispersed="negative_binomial"), seed=1)
