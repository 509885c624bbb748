"""Variation in mortality must not move a rate that the returns cannot tell."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayestag as bt
from bayestag.inference.biases import known_biases
from bayestag.inference.fit_result import posterior_of
from bayestag.models.families.mortality_scale import rough_total_mortality
from bayestag.models.model import resolved

DOUBTED = bt.Beta(mean=0.5, sd=0.05)
SHEDDING = bt.Gamma(mean=0.1, sd=0.03)


def expected_table(years=8, released=20_000, shedding=0.0, Z=0.45, **design):
    """Return the expected counts for F = 0.25 and a reporting rate of 0.5, by the closed form."""
    plan, total = bt.TagData.plan(released, (1, years), **design), Z + shedding
    length = 0.25 if design.get("step") == "quarter" else 1
    steps_out = np.cumsum(plan.observed, axis=1) - 1
    chance = 0.5 * 0.25 / total * -np.expm1(-total * length) * np.exp(-total * length * steps_out)
    return replace(plan, counts=np.round(released * chance * plan.observed).astype(int))


def shift_from_prior(model, name, prior):
    """Return how far the posterior mean is from the prior's, in prior sds, with the fit."""
    with warnings.catch_warnings(action="ignore"):
        fit = bt.fit(model, draws=300, chains=2, seed=1, target_accept=0.9)
    mean = float(fit.idata.posterior[name].mean())
    return (mean - prior.distribution.mean()) / prior.distribution.std(), fit


# The likelihood is flat in the rate, so its posterior is its prior. With an ESS of 100 the Monte
# Carlo error is 0.1 sd, and the priors of the levels of F and M account for under 0.2 more.
MOST_SHIFT = 0.5


@pytest.mark.parametrize(
    ("formula", "design"),
    [("year", {}), ("rw(year) + (1|year)", {}), ("group + year", {"groups": ["a", "b"]})],
)
def test_steady_mortality_leaves_reporting_at_its_prior(formula, design):
    model = bt.InstantaneousRates(expected_table(**design), F="1", M=formula, reporting=DOUBTED)
    shift, fit = shift_from_prior(model, "reporting", DOUBTED)
    assert abs(shift) < MOST_SHIFT
    assert not posterior_of(fit).biases


def test_effects_given_on_the_log_scale_keep_their_meaning_and_are_warned_of():
    M = bt.Param("year + group", effects=bt.Normal(0, 1))
    data = expected_table(groups=["a", "b"])
    model = bt.InstantaneousRates(data, F="1", M=M, reporting=DOUBTED)
    shift, fit = shift_from_prior(model, "reporting", DOUBTED)
    assert shift < -2 * MOST_SHIFT
    assert any(isinstance(warning, bt.BiasWarning) for warning in fit.warnings)


def test_steady_survival_leaves_shedding_near_its_prior():
    model = bt.Brownie(expected_table(12, shedding=0.1), f="1", shedding=SHEDDING)
    assert abs(shift_from_prior(model, "shedding", SHEDDING)[0]) < MOST_SHIFT


def test_with_known_reporting_the_deviations_stay_on_the_log_scale():
    model = bt.InstantaneousRates(expected_table(), M="(1|year)", reporting=0.5)
    assert "added to the rate" not in repr(model)
    for uncertain in ({"reporting": DOUBTED}, {"phi": DOUBTED}, {"shedding": SHEDDING}):
        assert "added to the rate" in repr(model.replace(**uncertain))


def test_additive_effects_are_added_and_fixed_effects_multiply():
    M = bt.Param("group + (1|year)", prior=bt.Uniform(1, 2), additive=True)
    model = bt.InstantaneousRates(expected_table(groups=["a", "b"]), M=M, reporting=0.5)
    prior = bt.prior_predictive(model, draws=50, seed=1).prior
    by_group, by_year = prior["M_group_effect"].values, prior["M_year_effect"].values
    level = prior["M_baseline"].values[..., None] * np.exp(by_group)
    expected = level[..., None] + by_year[..., None, :]
    assert_allclose(prior["M"].values[expected > 0.2], expected[expected > 0.2])
    assert (prior["M"] > 0).all()


def test_the_density_of_additive_levels_is_that_of_their_mean_and_difference():
    model = bt.InstantaneousRates(expected_table(groups=["a", "b"]), M="group", reporting=DOUBTED)
    given, rates = resolved(model), np.array([0.3, 0.5])
    (variable,) = [variable for variable in given.variables if variable.parameter == "M"]
    x = given.start.copy()
    x[variable.place] = np.log(rates)
    sd = np.sqrt(5) * given.declared["M"].deviations.unit
    closed_form = stats.halfnorm(scale=2).logpdf(0.4) + stats.norm(0, np.sqrt(2) * sd).logpdf(0.2)
    assert given.density.log_prior(["M"])(x)[0] == pytest.approx(closed_form)


def test_a_forecast_adds_new_effects_of_the_fitted_size():
    M = bt.Param("(1|year)", prior=0.2, effects=bt.Uniform(0.0299, 0.0301), additive=True)
    model = bt.InstantaneousRates(expected_table(released=500), F=0.25, M=M, reporting=0.5)
    future = bt.forecast(bt.fit(model, seed=1, draws=500), years=1, seed=1)["M"]
    assert float(future.std()) == pytest.approx(0.03 * np.sqrt(1 + 1 / 8), rel=0.08)


@pytest.mark.parametrize(("Z", "design"), [(0.3, {}), (1.5, {}), (0.8, {"step": "quarter"})])
def test_the_rough_total_mortality_is_the_catch_curves(Z, design):
    assert rough_total_mortality(expected_table(Z=Z, **design)) == pytest.approx(Z, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"F": bt.Param("rw(year)", additive=True)}, "is for M"),
        ({"M": bt.Param("year", additive=True)}, "is for random effects"),
    ],
)
def test_additive_is_refused_where_it_would_do_nothing(arguments, message):
    with pytest.raises(bt.ModelError, match=message):
        bt.InstantaneousRates(expected_table(), reporting=0.5, **arguments)


def test_the_prior_near_the_floor_is_the_normal_weighted_by_the_root_of_the_slope():
    M = bt.Param("(1|year)", prior=0.05, effects=bt.Uniform(0.0999, 0.1001), additive=True)
    model = bt.InstantaneousRates(expected_table(years=2), F=0.25, M=M, reporting=0.5)
    first = bt.prior_predictive(model, draws=4000, seed=1).prior["M"].values[0, :, 0]
    # The two years' effects sum to 0, so one normal variable sets both rates.
    effect, width = np.linspace(-0.4, 0.4, 8001), rough_total_mortality(model.data) / 50
    slopes = special.expit((0.05 + effect) / width) * special.expit((0.05 - effect) / width)
    weights = stats.norm(0, 0.1 / np.sqrt(2)).pdf(effect) * np.sqrt(slopes)
    is_low = width * np.logaddexp(0, (0.05 + effect) / width) < 0.02
    expected = np.average(is_low, weights=weights)
    assert np.mean(first < 0.02) == pytest.approx(expected, abs=4 * np.sqrt(0.25 / 4000))


def test_a_vague_prior_on_the_baseline_does_not_silence_the_warning():
    M = bt.Param("(1|year)", prior=bt.LogNormal(median=0.2, sigma=1), effects=bt.HalfNormal(0.5))
    model = resolved(bt.InstantaneousRates(expected_table(), M=M, reporting=DOUBTED))
    assert "log scale" in known_biases(model, model.start[None])[0]
