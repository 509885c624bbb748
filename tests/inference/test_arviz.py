"""ArviZ's own functions, on a fit."""

import arviz as az
import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayestag as bt
from tests.support.cases import CASES, GROUPS, LAMBDA, rates, table

pytestmark = pytest.mark.filterwarnings("ignore:Estimated shape parameter")

MODELS = {
    "rates": lambda: rates(reporting=LAMBDA),
    "constant": lambda: rates(F="1", reporting=LAMBDA),
    "groups": lambda: bt.Brownie(table(groups=GROUPS), S="year", f="group"),
    "overdispersed": CASES["overdispersed"],
    "fates and evidence": CASES["release_trial"],
}


@pytest.fixture(scope="module")
def fits():
    return {name: bt.fit(model(), seed=1) for name, model in MODELS.items()}


@pytest.mark.parametrize("by", ["cell", "cohort"])
@pytest.mark.parametrize("name", MODELS)
def test_loo_is_ours(fits, name, by):
    ours, theirs = (
        bt.loo(fits[name], by=by, refit=False),
        az.loo(fits[name].to_arviz(by), pointwise=True, reff=1),
    )
    assert_allclose(theirs.elpd_i, ours.pointwise["elpd"], atol=1e-6)
    assert_allclose(theirs.pareto_k, ours.pareto_k, atol=1e-6)


def test_there_is_one_labelled_dimension_without_structural_zeros():
    data = bt.simulate(rates(), F=[0.2, 0, 0.2, 0.2, 0.2], M=0.2, seed=1)
    tree = bt.fit(rates(data.chop(4), F={2002: 0, "others": bt.Gamma(2, 8)}), seed=1).to_arviz()
    returns = tree["observed_data"]["returns"]
    assert returns.sizes == {"cell": 14 - 1 - 2}
    assert returns.sel(cell="2002: 2004") == data.counts[1, 3, 0]
    for group in ("prior_predictive", "posterior_predictive", "log_likelihood"):
        assert tree[group]["returns"].dims == ("chain", "draw", "cell")


def test_compare_takes_fits_and_our_loo_by_animal(fits):
    two = {name: fits[name] for name in ("rates", "constant")}
    comparison = bt.compare(two, method="pseudo-BMA")
    theirs = az.compare(
        {name: bt.loo(fit).to_arviz() for name, fit in two.items()}, "pseudo-bma", round_to="none"
    )
    columns = ["rank", "elpd", "elpd_diff", "dse", "weight"]
    assert_allclose(theirs[columns], comparison.to_arviz()[columns], atol=1e-6)
    by_cell = az.compare({name: fit.to_arviz() for name, fit in two.items()}, round_to="none")
    assert_allclose(
        by_cell["elpd"], bt.compare(two, by="cell", refit=False).table["elpd"], atol=0.1
    )
    (ax,) = az.plot_compare(comparison.to_arviz()).viz["figure"].item().axes
    assert [label.get_text() for label in ax.get_yticklabels()] == list(comparison.table.index)


@pytest.mark.parametrize("overdispersed", [False, True])
def test_loo_pit_is_uniform_when_the_model_holds(overdispersed):
    model = bt.Seber(bt.TagData.plan(1000, (1, 20)), S="1", r="1", overdispersed=overdispersed)
    data = bt.simulate(
        model, S=0.9, r=0.9, overdispersed=overdispersed and bt.Uniform(199, 200), seed=1
    )
    pit = az.loo_pit(bt.fit(model.replace(data=data), seed=1).to_arviz())["returns"]
    assert stats.kstest(pit, "uniform").pvalue > 0.001


def test_prior_sensitivity_is_ours(fits):
    ours = bt.prior_sensitivity(fits["rates"]).table.loc[
        ["M", "reporting"], ["prior", "likelihood"]
    ]
    theirs = az.psense_summary(
        fits["rates"].to_arviz("cohort"), var_names=["M", "reporting"], round_to=6
    )
    assert_allclose(theirs[["prior", "likelihood"]], ours, atol=1e-4)
    by_cell = az.psense_summary(fits["rates"].to_arviz(), var_names=["M", "reporting"], round_to=6)
    assert_allclose(by_cell["prior"], ours["prior"], atol=1e-4)


def test_the_prior_group_is_the_prior(fits):
    draws = fits["rates"].to_arviz()["prior"]["reporting"].values.ravel()
    assert stats.kstest(draws, LAMBDA.distribution.cdf).pvalue > 0.001


@pytest.mark.parametrize("name", ["constant", "groups"])
def test_the_plots_draw(fits, name):
    tree = fits[name].to_arviz()
    plots = [
        az.plot_loo_pit(tree),
        az.plot_ppc_rootogram(tree),
        az.plot_ppc_pit(tree),
        az.plot_ppc_interval(tree),
        az.plot_prior_posterior(tree),
        az.plot_khat(az.loo(tree, pointwise=True)),
    ]
    for plot in plots:
        ax = plot.viz["figure"].item().axes[0]
        assert ax.lines or ax.collections
    assert az.psense_summary(tree)["prior"].count() == len(
        fits[name].summary(list(tree["posterior"]))
    )
    plt.close("all")
