"""Forecasts against closed forms, and against years that were held out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from tests.support.cases import CASES
from tests.support.state_cases import colony

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.IdentifiabilityWarning")
SAMPLE = ["chain", "draw"]


def table(seed=1, years=6, released=2000, **truth):
    plan = bt.TagData.plan(released, (1, years))
    return bt.simulate(
        bt.InstantaneousRates(plan, reporting=0.5), **{"F": 0.3, "M": 0.2} | truth, seed=seed
    )


def assert_mean(draws, expected):
    error = draws.std(SAMPLE) / np.sqrt(draws.sizes["chain"] * draws.sizes["draw"])
    assert (abs(draws.mean(SAMPLE) - expected) < 4 * error + 1e-9).all()


@pytest.fixture(scope="module")
def fit():
    return bt.fit(bt.InstantaneousRates(table(), F="1", reporting=0.5), seed=1)


def test_tags_out_are_conditioned_on_not_having_come_back(fit):
    ahead, data = bt.forecast(fit, 2, F=[0.6, 0.1], releases=500), fit.model.data
    F, M = (fit.idata.posterior[name] for name in ("F", "M"))

    def caught(rate):
        return 0.5 * rate / (rate + M) * (1 - np.exp(-rate - M))

    at_large = np.exp(-2 * (F + M))  # of cohort 5
    unseen = 1 - caught(F) * (1 + np.exp(-F - M))
    first = data.never_seen[4] * at_large / unseen
    assert_mean(ahead["returns"].sel(cohort=5, year=7), (first * caught(0.6)).mean())
    assert_mean(
        ahead["returns"].sel(cohort=5, year=8), (first * np.exp(-0.6 - M) * caught(0.1)).mean()
    )
    assert_mean(ahead["returns"].sel(cohort=8, year=8), 500 * caught(0.1).mean())
    assert ahead["returns"].sel(cohort=8, year=7).isnull().all()
    assert_allclose(ahead["S"].sel(year=7), np.exp(-0.6 - M))
    assert ahead.identical(bt.forecast(fit, 2, F={7: 0.6, 8: 0.1}, releases={7: 500, 8: 500}))


def test_a_prior_for_a_rate_is_drawn_from(fit):
    ahead = bt.forecast(fit, 2, F=bt.Gamma(mean=0.4, sd=0.1))
    assert_mean(ahead["F"], 0.4)
    assert ahead["F"].std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(("formula", "growing"), [("(1|year)", False), ("rw(year)", True)])
def test_random_effects_and_walks_go_on(formula, growing):
    data = table(F=[0.2, 0.4, 0.25, 0.35, 0.2, 0.45])
    fit = bt.fit(bt.InstantaneousRates(data, F=formula, reporting=0.5), seed=1)
    posterior, ahead = fit.idata.posterior, np.log(bt.forecast(fit, 4)["F"])
    start = posterior["F"].sel(year=6, drop=True) if growing else posterior["F_baseline"]
    steps = (ahead - np.log(start)) / posterior["F_rw_year_sd" if growing else "F_year_sd"]
    assert_mean(steps, 0)
    assert_mean(steps**2, np.arange(1, 5) if growing else 1 + 1 / 6)


def test_trends_periods_covariates_and_closed_seasons_hold():
    effort = pd.DataFrame({"year": range(1, 7), "effort": [1, 2, 1.5, 1, 2, 1.2]})
    model = bt.InstantaneousRates(
        table().with_covariates(effort),
        F="time + offset(log(effort))",
        M="periods(4)",
        reporting=0.5,
    )
    fit = bt.fit(model, seed=1, draws=200, chains=2)
    with pytest.raises(bt.ModelError, match="no value for 7"):
        bt.forecast(fit)
    ahead = bt.forecast(fit, covariates=pd.DataFrame({"year": [7], "effort": [3.6]})).sel(year=7)
    last = fit.idata.posterior.to_dataset().sel(year=6)
    assert_allclose(ahead["F"], 3 * last["F"] * np.exp(last["F_time_slope"]))
    assert_allclose(ahead["M"], last["M"])
    closed = CASES["closed_quarter"]().replace(F=bt.Param("quarter + (1|year)", fixed={3: 0}))
    ahead = bt.forecast(bt.fit(closed, seed=1, draws=200, chains=2), releases=400)
    assert ahead["returns_by_outcome"].sel(outcome="2005-Q3").sum() == 0
    assert ahead["returns_by_outcome"].sel(outcome="2005-Q2").sum() > 0


def test_brownies_last_survival_is_carried_on_or_given():
    data = table()
    constant = bt.fit(bt.Brownie(data, S="1", f="1"), seed=1)
    by_year = bt.fit(bt.Brownie(data, f="1"), seed=1)
    with pytest.raises(bt.ModelError, match="S='year' has no value for 6"):
        bt.forecast(by_year)
    given = bt.forecast(by_year, S=float(constant.idata.posterior["S"].mean()))
    assert_allclose(
        given["total_returns"].mean(), bt.forecast(constant)["total_returns"].mean(), rtol=0.03
    )


def test_animals_caught_alive_in_the_forecast_come_back_again():
    fit = bt.fit(bt.Seber(colony(released=2000), S="1", r="1", recapture="1"), seed=1)
    ahead, p = bt.forecast(fit, 3), fit.idata.posterior
    caught = ahead["recaptures"].sum("cohort")
    assert_mean(caught.sel(year=8) - p["S"] * caught.sel(year=7), 0)
    assert_mean(
        ahead["total_returns"].sel(year=7)
        - caught.sel(year=7) / p["recapture"] * (1 - p["S"]) * p["r"],
        0,
    )


def test_a_comparison_mixes_its_models_by_weight():
    models = bt.candidates(
        bt.InstantaneousRates, table(released=300), F=["1", "time"], reporting=0.5
    )
    comparison = bt.compare(bt.fit_all(models, seed=1))
    ahead = bt.forecast(comparison, 2)
    is_steady = np.isclose(ahead["F"].sel(year=7), ahead["F"].sel(year=8), rtol=1e-12, atol=0)
    assert is_steady.mean() == pytest.approx(comparison.table["weight"]["F(1)"], abs=0.001)
    assert len(bt.plot_forecast(ahead, comparison).axes) == 3


@pytest.mark.filterwarnings(
    "ignore::bayestag.ConvergenceWarning", "ignore::bayestag.PriorConflictWarning"
)
@pytest.mark.parametrize("name", CASES)
def test_every_model_is_forecast_or_names_a_rate_to_give(name):
    fit = bt.fit(CASES[name](), seed=1, draws=50, chains=2)
    model, given = resolved(fit.model), {}
    for _ in model.declared:
        try:
            ahead = bt.forecast(fit, 2, releases=300, **given)
            break
        except bt.ModelError as error:
            rate, _, rest = str(error).partition("=")
            assert "has no value for" in rest
            value = float(np.nanmedian(model.in_layout(rate, model.start)))
            given[rate] = (
                dict.fromkeys(model.grid.fleets, value)
                if rate in model.capture and model.grid.fleets
                else value
            )
    assert 0 < ahead["total_returns"].mean() < model.grid.released.sum()
    bt.plot_forecast(ahead, fit)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"f": 0.1}, "f is not one of"),
        ({"F": "year"}, "not a formula"),
        ({"F": [0.1, 0.2]}, "a value for each of 7"),
        ({"F": -1}, "cannot be -1"),
        ({"releases": {3: 100}}, "only the years 7"),
        ({"years": 0}, "years"),
    ],
)
def test_bad_arguments_are_named(fit, arguments, words):
    with pytest.raises(bt.ModelError, match=words):
        bt.forecast(fit, **arguments)


def test_closing_the_fishery_warns_that_new_tags_are_still_fished():
    fit = bt.fit(bt.InstantaneousRates(table(), F="1", F_new="1", reporting=0.5), seed=1)
    with pytest.warns(UserWarning, match="F_new will go on"):
        bt.forecast(fit, releases=500, F=0)
    assert bt.forecast(fit, releases=500, F=0, F_new=0)["total_returns"].max() == 0


def test_a_value_by_year_is_not_silently_given_to_each_fleet():
    plan = bt.TagData.plan(500, (1, 3), fleets=["line", "net"])
    model = bt.InstantaneousRates(plan, F="fleet", reporting=0.5)
    data = bt.simulate(model, F={"line": 0.1, "net": 0.3}, M=0.2, seed=1)
    fit = bt.fit(model.replace(data=data), seed=1)
    for F in (0.3, [0.3, 0.2], {4: 0.3, 5: 0.2}):
        with pytest.raises(bt.ModelError, match="by fleet"):
            bt.forecast(fit, 2, F=F)
    assert_allclose(bt.forecast(fit, F={"line": 0.1, "others": 0.2})["F_total"], 0.3)


def test_rates_that_would_return_more_tags_than_were_released():
    model = bt.Brownie(bt.TagData.plan(5000, (1, 8)), S="1", f="1")
    fit = bt.fit(model.replace(data=bt.simulate(model, S=0.95, f=0.02, seed=1)), seed=1)
    with pytest.raises(bt.ModelError, match="impossible together"):
        bt.forecast(fit, 3, releases=1000, f=0.5)
    rarely = bt.forecast(fit, 3, releases=1000, f=bt.Beta(1, 9))
    assert rarely["f"].max() < 0.4
