import io
import pickle
import sys

import arviz as az
import numpy as np
import pymc as pm
import pytest
import scipy

import bayestag as bt
from tests.support.cases import CASES, rates, table


def test_with_no_survivors_f_has_the_conjugate_posterior():
    data = bt.TagData.from_matrix([40, 50], [[6, 0], [9]])
    fit = bt.fit(bt.Brownie(data, S=0, f=bt.Beta(2, 3)), seed=1)
    exact = scipy.stats.beta(2 + 15, 3 + 75)
    draws = fit.idata.posterior["f"]
    assert abs(draws.mean() - exact.mean()) < 4 * az.mcse(draws.values)
    assert abs(draws.std() - exact.std()) < 4 * az.mcse(draws.values, method="sd")


def test_the_same_seed_gives_the_same_draws_on_any_number_of_cores():
    first, again, other = (
        bt.fit(rates(), seed=seed, cores=cores) for seed, cores in [(3, 1), (3, 2), (4, 2)]
    )
    assert first.idata.identical(again.idata)
    assert not first.idata.posterior["M"].equals(other.idata.posterior["M"])


def test_a_fit_without_a_seed_records_the_one_it_drew():
    fit = bt.fit(rates())
    assert bt.fit(rates(), seed=fit.seed).idata.identical(fit.idata)


def test_idata_has_every_group_and_arviz_agrees_with_the_summary(latour):
    fit = latour("perfect")
    groups = {"posterior", "sample_stats", "observed_data", "posterior_predictive", "constant_data"}
    assert set(fit.idata.children) == groups
    assert dict(fit.idata.posterior["F"].sizes) == {"chain": 4, "draw": 1000, "year": 5}
    new = fit.idata.posterior_predictive["returns"]
    assert (new.sum("outcome") == fit.idata.constant_data["released"]).all()
    theirs = az.summary(fit.idata, var_names="F", ci_prob=0.95, ci_kind="eti", round_to="none")
    ours = fit.summary("F")
    assert ours["year"].tolist() == [1, 2, 3, 4, 5]
    pairs = {"lower_95": "eti95_lb", "upper_95": "eti95_ub", "ess": "ess_bulk", "r_hat": "r_hat"}
    for own, other in pairs.items():
        np.testing.assert_allclose(ours[own], theirs[other].astype(float))


def test_short_chains_are_warned_of_by_name():
    with pytest.warns(bt.ConvergenceWarning) as caught:
        bt.fit(rates(), draws=12, seed=1)
    text = " ".join(str(warning.message) for warning in caught)
    assert all(words in text for words in ("R-hat", "ESS", "F[200", "draws="))


def test_divergences_are_warned_of_with_a_remedy():
    with pytest.warns(bt.ConvergenceWarning) as caught:
        fit = bt.fit(CASES["random_effects"](), seed=1, target_accept=0.15, draws=300)
    count = int(fit.idata.sample_stats["diverging"].sum())
    assert f"{count} of 1200 draws diverged" in str(caught[0].message)
    assert "target_accept" in str(caught[0].message)


def test_values_set_by_the_prior_are_marked(rappahannock_fit):
    marked = rappahannock_fit.summary().query("note != ''")
    assert marked[["parameter", "year"]].to_numpy().tolist() == [["S", 1999], ["r", 1999]]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_in_a_terminal(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    bt.fit(rates(), seed=1)
    assert ("Sampling" in screen.getvalue()) == terminal


@pytest.mark.parametrize(
    "options",
    [{"draws": 0}, {"chains": 1.5}, {"seed": -1}, {"target_accept": 1}, {"random_seed": 1}],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(bt.ModelError, match=next(iter(options))):
        bt.fit(rates(), **options)


def test_a_model_with_nothing_free_is_refused():
    with pytest.raises(bt.ModelError, match="nothing to estimate"):
        bt.fit(rates(F=0.2, M=0.2))


@pytest.mark.long
def test_a_term_added_to_the_pymc_model_is_sampled(tmp_path):
    model = rates()
    with model.pymc:
        pm.Normal("telemetry", model.pymc["M"], 0.002, observed=0.3)
        pm.Deterministic("half_life", np.log(2) / model.pymc["M"])
    fit = bt.fit(model, seed=1, progress=False)
    means = fit.summary(["M", "half_life"])["mean"]
    np.testing.assert_allclose(means, [0.3, np.log(2) / 0.3], rtol=0.01)
    for analysis in (bt.mle, lambda m: bt.fit_all({"m": m}, cache=tmp_path)):
        with pytest.raises(bt.ModelError, match=r"model\.pymc|your own code"):
            analysis(model)
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(UserWarning, match="loaded model does not"):
        assert bt.load_fit(tmp_path / "fit.nc").summary().equals(fit.summary())


def test_a_warning_of_convergence_carries_its_kind_even_from_a_worker():
    with pytest.warns(bt.ConvergenceWarning) as caught:
        fit = bt.fit(rates(), draws=20, seed=1)
    kinds = {warning.message.kind: str(warning.message) for warning in caught}
    assert "effective sample size" in kinds["low ESS"]
    assert [warning.kind for warning in pickle.loads(pickle.dumps(fit)).warnings] == list(kinds)


def test_a_label_cannot_pass_for_a_kind_of_warning():
    model = bt.Brownie(table(groups=["stuck", "diverged"]), S="group", f="group")
    with pytest.warns(bt.ConvergenceWarning):
        fits = bt.fit_all({"short": model}, draws=50, seed=1)
    assert "S[stuck]" in " ".join(map(str, fits["short"].warnings))
    assert set(bt.compare(fits).table["warnings"]["short"].split(", ")) <= {"R-hat", "low ESS"}
