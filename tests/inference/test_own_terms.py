"""Terms added to model.pymc, and other samplers of it."""

import html
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayestag as bt
from bayestag.inference.fit_result import posterior_of
from bayestag.inference.fitting import draws_without
from bayestag.inference.units import Units
from bayestag.models.labelled import SAMPLE, values_at
from tests.support.cases import LAMBDA, rates, table
from tests.support.quadrature import (
    LOG_PRIOR_F,
    LOG_PRIOR_M,
    REPORTING,
    M,
    assert_moments,
    posterior_moments,
)

pytestmark = pytest.mark.long


def with_potential(centre=0.45):
    model = rates(F="1", reporting=bt.Beta(1, 1))
    with model.pymc as graph:
        pm.Potential("reward_study", pm.logp(pm.Normal.dist(centre, 0.03), graph["reporting"]))
        pm.Normal("telemetry", graph["M"], 0.05, observed=0.22)
        pm.Deterministic("ratio", graph["F"] / graph["M"])
    return model


@pytest.fixture(scope="module")
def extended():
    return bt.fit(with_potential(), seed=1)


def page_of(source, folder):
    bt.report(source, folder / "report.html", overwrite=True)
    return html.unescape((folder / "report.html").read_text("utf-8"))


def test_the_posterior_is_that_of_quadrature(extended):
    terms = stats.norm(0.45, 0.03).logpdf(REPORTING) + stats.norm(M, 0.05).logpdf(0.22)
    assert_moments(extended.idata.posterior, posterior_moments(LOG_PRIOR_F + LOG_PRIOR_M + terms))


def test_a_potential_is_part_of_the_prior(extended):
    ours = bt.prior_sensitivity(extended)
    # The prior is sampled by chains, of at least 1,000 effective draws.
    assert float(ours.prior["reporting"].mean()) == pytest.approx(0.45, abs=4 * 0.03 / 1000**0.5)
    assert float(ours.prior["reporting"].std()) == pytest.approx(0.03, rel=4 / 2000**0.5)
    # The telemetry is data, and so no part of it.
    assert float(ours.prior["M"].std()) > 1
    built_in = rates(F="1", reporting=bt.truncated(bt.Normal(0.45, 0.03), lower=0, upper=1))
    theirs = bt.prior_sensitivity(bt.fit(built_in, seed=1)).table.loc["reporting"]
    row = ours.table.loc["reporting"]
    assert row["prior"] == pytest.approx(theirs["prior"], rel=0.25)
    assert row["overlap"] > 0.8
    assert row["sensitive_to"] == "reward_study"


def test_it_identifies_what_it_pins_down(extended):
    assert not extended.warnings
    assert set(extended.summary(["F", "reporting"])["note"]) == {
        "identified only through a prior, a random effect or your own terms"
    }
    averaged = bt.average(bt.compare({"one": extended}), "F")
    assert float(averaged.mean()) == pytest.approx(float(extended.idata.posterior["F"].mean()))


def test_the_model_and_the_report_list_the_terms(extended, tmp_path):
    for text in (repr(extended.model), repr(extended)):
        assert "reward_study" in text
        assert "Normal(M, 0.05)" in text
    page = page_of(extended, tmp_path)
    assert "“reward_study” (an added prior, bearing on the reporting rate)" in page
    assert "its prior was 0.45 (0.39 to 0.51)" in page
    assert "its prior is 0.5" not in page


def test_simulation_draws_from_the_potential(extended):
    prior = bt.prior_predictive(extended.model, seed=1)["prior"]["reporting"]
    assert float(prior.std()) == pytest.approx(0.03, rel=0.15)


def test_a_refit_keeps_the_terms(extended):
    """Without them, a cohort's chance could not be told from that under a flat reporting rate."""
    posterior = posterior_of(extended)
    left_out = Units.of(posterior.model, "cohort").without(0)
    x = draws_without(extended, left_out, seed=1).reshape(4, 500, -1)
    terms = stats.norm(0.45, 0.03).logpdf(REPORTING) + stats.norm(M, 0.05).logpdf(0.22)
    rest = table().select(release_years=(2002, 2004))
    assert_moments(
        values_at(posterior.model, x, SAMPLE),
        posterior_moments(LOG_PRIOR_F + LOG_PRIOR_M + terms, rest),
    )


def test_it_is_saved_whole_and_joined_to_its_code_again(extended, tmp_path):
    extended.save(tmp_path / "fit.nc")
    with pytest.warns(UserWarning, match="the loaded model does not"):
        loaded = bt.load_fit(tmp_path / "fit.nc")
    assert loaded.idata.identical(extended.idata)
    before = bt.prior_sensitivity(extended).table
    for again in (loaded, pickle.loads(pickle.dumps(extended))):
        assert_allclose(
            bt.prior_sensitivity(again).table[["overlap", "prior"]], before[["overlap", "prior"]]
        )
        assert bt.check(again).details.equals(bt.check(extended).details)
    assert not posterior_of(loaded).refittable
    assert posterior_of(bt.load_fit(tmp_path / "fit.nc", model=with_potential())).refittable
    with pytest.raises(bt.ModelError, match="other terms"):
        bt.load_fit(tmp_path / "fit.nc", model=with_potential(centre=0.5))


def test_what_would_lose_the_terms_says_so(extended):
    model = extended.model
    for refused in (
        lambda: bt.mle(model),
        lambda: bt.prior_sensitivity(extended).by_reporting,
        lambda: bt.simulation_study(model, {"F": 0.2, "M": 0.2, "reporting": 0.4}),
    ):
        with pytest.raises(bt.ModelError, match=r"model\.pymc"):
            refused()
    with pytest.warns(UserWarning, match="lacks reward_study and telemetry"):
        model.replace(F="year")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_deterministic_disables_nothing(tmp_path):
    model, plain = rates(), rates()
    with model.pymc as graph:
        pm.Deterministic("ratio", graph["F"] / graph["M"], dims="year")
    fit, without = bt.fit(model, seed=1), bt.fit(plain, seed=1)
    draws = without.idata.posterior
    assert_allclose(fit.idata.posterior["ratio"], draws["F"] / draws["M"])
    assert bt.check(fit).details.equals(bt.check(without).details)
    assert bt.loo(fit, by="cohort").elpd == bt.loo(without, by="cohort").elpd
    assert bt.mle(model).aic == bt.mle(plain).aic
    assert bt.simulate(model, seed=1) == bt.simulate(plain, seed=1)
    assert len(bt.prior_sensitivity(fit, reporting=[0.4]).by_reporting) == 6
    with ThreadPoolExecutor(1) as pool:
        for _ in range(2):
            (cached,) = bt.fit_all({"m": model}, seed=1, cache=tmp_path, executor=pool).values()
            assert len(cached.summary("ratio")) == 5


@pytest.fixture(scope="module")
def by_pymc():
    return bt.fit(
        rates(F="1", reporting=LAMBDA),
        sampler="pymc",
        nuts_sampler="pymc",
        cores=1,
        chains=2,
        seed=1,
    )


def test_pm_sample_gives_the_same_fit(by_pymc, tmp_path):
    exact = posterior_moments(LOG_PRIOR_F + LOG_PRIOR_M + LAMBDA.distribution.logpdf(REPORTING))
    assert_moments(by_pymc.idata.posterior, exact)
    ours = bt.fit(by_pymc.model, seed=1)
    assert set(by_pymc.idata.children) == set(ours.idata.children)
    assert_allclose(bt.check(by_pymc).details["z"], bt.check(ours).details["z"], atol=0.01)
    by_pymc.save(tmp_path / "fit.nc")
    assert "sampler='pymc', " in page_of(bt.load_fit(tmp_path / "fit.nc"), tmp_path).replace(
        ")", ", )"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "stan"}, "'nutpie' or 'pymc'"),
        ({"init": "advi"}, "sampler='pymc'"),
        ({"sampler": "pymc", "random_seed": 1}, "seed="),
    ],
)
def test_wrong_options_of_a_sampler(options, message):
    with pytest.raises(bt.ModelError, match=message):
        bt.fit(rates(), **options)


@pytest.fixture(scope="module")
def sampled():
    model = rates()
    return model, pm.sample(model=model.pymc, random_seed=1, quiet=True)


@pytest.mark.filterwarnings("error::UserWarning")
def test_draws_of_any_sampler_come_back(sampled):
    model, idata = sampled
    ours = bt.check(bt.fit(model, seed=1)).details["z"]
    bare = az.from_dict({"posterior": {name: idata.posterior[name].values for name in ("F", "M")}})
    for source in (idata, bare):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The draws come without their sampler's statistics")
            fit = bt.Fit.from_idata(rates(), source)
        assert_allclose(fit.idata.posterior["S"], idata.posterior["S"])
        assert_allclose(bt.check(fit).details["z"], ours, atol=0.01)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: rates(table(seed=3)), "other data"),
        (lambda: rates(reporting=0.3), "other cell_probabilities"),
        (lambda: rates(F="1"), "shape"),
        (lambda: rates(reporting=LAMBDA), "no reporting"),
    ],
)
def test_draws_of_another_model_are_refused(sampled, other, message):
    with pytest.raises(bt.ModelError, match=message):
        bt.Fit.from_idata(other(), sampled[1])


def test_draws_under_another_prior_are_not_described_by_this_one(sampled, tmp_path):
    with pytest.warns(UserWarning, match="not known"):
        fit = bt.Fit.from_idata(rates(M=bt.Gamma(mean=0.2, sd=0.05)), sampled[1])
    with pytest.raises(bt.ModelError, match="priors are not known"):
        bt.prior_sensitivity(fit)
    assert "its priors cannot be shown" in page_of(fit, tmp_path)
