"""Draws from elsewhere are held against the model that they are said to be of."""

import copy
import pickle

import numpy as np
import pymc as pm
import pymc.dims
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.inference.fit_result import posterior_of
from bayestag.reporting.results import Results
from bayestag.reporting.wording.cautions import cautions
from tests.support.cases import rates, table


def sample(**options):
    return pm.sample(chains=4, random_seed=1, quiet=True, **options)


def with_reporting(mean):
    return rates(F="1", reporting=bt.Beta(mean=mean, sd=0.02))


@pytest.fixture(scope="module")
def sampled():
    model = with_reporting(0.45)
    return model, sample(model=model.pymc)


@pytest.mark.long
def test_a_pymc_model_with_other_priors_is_refused(sampled):
    model, idata = sampled
    other = with_reporting(0.7)
    assert posterior_of(bt.Fit.from_idata(model, idata, pymc=model.pymc)).prior_is_known
    with pytest.raises(bt.ModelError, match="other priors than this one's"):
        bt.Fit.from_idata(other, idata, pymc=model.pymc)
    with pytest.raises(bt.ModelError, match="differ from those that were sampled"):
        bt.Fit.from_idata(other, idata, pymc=other.pymc)


@pytest.mark.long
def test_a_cut_posterior_keeps_its_own_divergences(sampled):
    model, idata = sampled
    cut = idata.copy(deep=True)
    cut["sample_stats"]["diverging"][:, 50:150] = True
    cut["posterior"] = cut["posterior"].isel(draw=slice(100, None))
    with pytest.warns(bt.ConvergenceWarning, match="200 of 3600 draws diverged"):
        bt.Fit.from_idata(model, cut)
    cut["sample_stats"] = cut["sample_stats"].isel(draw=slice(500))
    with pytest.raises(bt.ModelError, match="Cut both alike"):
        bt.Fit.from_idata(model, cut)


@pytest.mark.long
def test_draws_without_statistics_are_not_called_converged(sampled, tmp_path):
    model, idata = sampled
    with pytest.warns(bt.ConvergenceWarning, match="divergences cannot be counted"):
        fit = bt.Fit.from_idata(model, idata.posterior)
    assert posterior_of(fit).prior_is_known
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(bt.ConvergenceWarning) as caught:
        bt.report(bt.load_fit(tmp_path / "fit.nc"), tmp_path / "report.html")
    assert [warning.message.kind for warning in caught] == ["no statistics"]
    assert "not known" in (tmp_path / "report.html").read_text()


@pytest.mark.long
def test_a_relabelled_posterior_is_not_taken_for_one_without_statistics(sampled):
    model, idata = sampled
    moved = idata.copy()
    draws = idata["posterior"].to_dataset()
    moved["posterior"] = draws.assign_coords(draw=draws["draw"] + 5000)
    with pytest.raises(bt.ModelError, match="Cut both alike"):
        bt.Fit.from_idata(model, moved)


def by_advi(steps=3000):
    optimiser = pm.adam(learning_rate=0.01)
    approximation = pm.fit(steps, obj_optimizer=optimiser, random_seed=1, progressbar=False)
    return approximation.sample(600, random_seed=1)


def by_smc():
    return pm.sample_smc(300, chains=2, cores=1, random_seed=1, progressbar=False)


@pytest.mark.long
@pytest.mark.parametrize("sampler", [by_advi, by_smc])
def test_draws_of_advi_and_smc_make_a_fit(sampler, tmp_path):
    model = rates(F="1")
    with model.pymc:
        idata = sampler()
    with pytest.warns(bt.ConvergenceWarning) as caught:
        fit = bt.Fit.from_idata(model, idata)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "divergences cannot be counted" in messages
    assert ("particles share ancestors" in messages) == (sampler is by_smc)
    assert "sample_stats" in idata.children
    assert posterior_of(fit).prior_is_known
    means = fit.summary().set_index("parameter")["mean"]
    assert means["M"] == pytest.approx(float(idata.posterior["M"].mean()))
    assert bt.check(fit).flagged.empty
    assert bt.loo(fit).elpd == pytest.approx(bt.loo(bt.fit(model, seed=1)).elpd, abs=3)
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(bt.ConvergenceWarning) as caught:
        loaded = bt.load_fit(tmp_path / "fit.nc")
    assert [warning.message.kind for warning in caught] == ["no statistics"]
    assert loaded.summary().equals(fit.summary())


@pytest.mark.long
def test_a_variational_fit_that_has_not_converged_is_called_so():
    model = rates(F="1")
    with model.pymc:
        idata = by_advi(steps=20)
    with pytest.warns(UserWarning) as caught:
        fit = bt.Fit.from_idata(model, idata)
    assert any("has not converged" in str(warning.message) for warning in caught)
    assert any("the estimates are wrong" in caution for caution in cautions(Results(fit)))


@pytest.mark.long
def test_a_term_added_after_sampling_is_not_listed(sampled):
    model = with_reporting(0.45)
    with model.pymc as graph:
        pm.Normal("telemetry", graph["M"], 0.01, observed=0.25)
    idata = sampled[1].copy()
    idata["sample_stats"] = idata["sample_stats"].to_dataset()[["diverging"]]
    assert not posterior_of(bt.Fit.from_idata(model, idata)).run.terms


def test_another_prior_shows_without_the_log_density():
    model = with_reporting(0.45)
    fit = bt.fit(model, seed=1)
    assert posterior_of(bt.Fit.from_idata(model, fit.idata)).prior_is_known
    assert posterior_of(bt.Fit.from_idata(model, fit.to_arviz())).prior_is_known
    with pytest.warns(UserWarning) as caught:
        other = bt.Fit.from_idata(with_reporting(0.6), fit.idata)
    assert "it is not known what" in str(caught[0].message)
    assert not posterior_of(other).prior_is_known


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_copy_is_not_fitted_without_the_terms(duplicate):
    model = rates(F="1")
    with model.pymc as graph:
        pm.Normal("telemetry", graph["M"], 0.01, observed=0.25)
    twin = duplicate(duplicate(model))
    for estimate in (bt.fit, bt.mle):
        with pytest.raises(bt.ModelError, match="copy of a model with telemetry"):
            estimate(twin)
    assert bt.mle(twin.replace()).aic == bt.mle(rates(F="1")).aic


def test_labels_in_another_order_are_seen_behind_a_function():
    model = rates(table(groups=["east", "west"]), M="group")
    with pm.Model(coords={"stock": ["west", "east"]}):
        logs = pm.Normal("logs", np.log([0.1, 0.3]), 0.01, dims="stock")
        with pytest.raises(bt.ModelError, match="logs has the groups west and east"):
            model.embed(M=pt.exp(logs))
        M = model.embed(M=pt.exp(logs[::-1]))["M"]
    assert_allclose(pm.draw(M, random_seed=1), [0.3, 0.1], rtol=0.05)


def test_labels_of_a_labelled_tensor_are_checked():
    model = rates(table(groups=["east", "west"]), M="group")
    with pm.Model(coords={"group": ["west", "east"]}):
        M = pymc.dims.LogNormal("M", -1.6, 0.5, dims="group")
        with pytest.raises(bt.ModelError, match="has the groups west and east"):
            model.embed(M=M)


@pytest.mark.long
def test_a_constant_is_fixed_and_data_stay_in_the_prior(tmp_path):
    model, effort = rates(), np.array([-1.0, 0.5, 0, 1, -0.5])
    with pm.Model():
        seen = pm.Normal("effort", pm.Normal("usual"), 1, observed=effort)
        F = pt.exp(pm.Normal("level", -1.3, 0.3) + 0.2 * seen)
        model.embed(F=F, reporting=pm.Data("known", 0.45))
        idata = sample()
    fit = bt.Fit.from_idata(model, idata, name="tags")
    assert fit.model.reporting == 0.45
    prior = np.log(fit.to_arviz().prior["F"])
    assert_allclose(prior.mean(["chain", "draw"]), -1.3 + 0.2 * effort, atol=4 * 0.3 / 4000**0.5)
    bt.report(fit, tmp_path / "report.html")
    assert "taken as exactly 0.45" in (tmp_path / "report.html").read_text()
