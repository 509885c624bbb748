import arviz as az
import numpy as np
import pytest
import scipy
import xarray as xr

import bayestag as bt
from bayestag.diagnostics.sensitivity import _known, mean_reporting
from bayestag.models.model import resolved
from tests.support import papers


@pytest.fixture(scope="module")
def conjugate():
    data = bt.TagData.from_matrix([40, 50], [[6, 0], [9]])
    return bt.fit(bt.Brownie(data, S=0, f=bt.Beta(12, 28)), seed=1)


def test_overlap_is_the_area_under_both_densities(conjugate):
    f = np.linspace(0, 1, 10_001)
    exact = np.minimum(scipy.stats.beta(12, 28).pdf(f), scipy.stats.beta(27, 103).pdf(f)).mean()
    # The error of a share of 4,000 draws, for each of two densities.
    tolerance = 4 * np.sqrt(2 * 0.25 / 4000)
    assert bt.prior_sensitivity(conjugate).table["overlap"]["f"] == pytest.approx(
        exact, abs=tolerance
    )


@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")
def test_power_scaling_is_that_of_arviz(conjugate):
    f = conjugate.idata.posterior["f"]
    logs = {
        "log_prior": scipy.stats.beta(12, 28).logpdf(f),
        "log_likelihood": scipy.stats.binom(90, f).logpmf(15),
    }
    groups = {name: xr.Dataset({"f": f.copy(data=x)}) for name, x in logs.items()}
    tree = xr.DataTree.from_dict({"posterior": f.to_dataset(), **groups})
    ours = bt.prior_sensitivity(conjugate).table.loc["f"]
    for group in ("prior", "likelihood"):
        assert ours[group] == pytest.approx(az.psense(tree, group=group)["f"].item(), rel=1e-4)
    assert ours["sensitive_to"] == "f"


def test_a_higher_reporting_rate_trades_F_for_M(latour):
    found = bt.prior_sensitivity(latour("perfect"), reporting=[0.4, 0.5, 0.8]).by_reporting
    means = found.groupby(["parameter", "reporting"])["mean"].mean()
    assert means["F"].is_monotonic_decreasing
    assert means["M"].is_monotonic_increasing
    # The returns fix reporting × F: Latour's F average 0.262 at 0.5.
    np.testing.assert_allclose(means["F"] * [0.4, 0.5, 0.8], 0.131, rtol=0.03)


def test_other_priors_are_shown_to_inform_a_flat_reporting_rate(outside):
    model = papers.jiang_model(bt.read(outside("maryland_by_age.csv")), 1, bt.Beta(1, 1))
    table = bt.prior_sensitivity(bt.fit(papers.with_independent_priors(model), seed=1)).table
    assert "M" in table.loc["reporting", "sensitive_to"].split(", ")
    assert (
        table.loc["reporting", "prior"]
        > 5 * table.query("parameter == 'selectivity'")["prior"].max()
    )


def test_a_model_without_reporting_has_none_to_vary(conjugate):
    with pytest.raises(bt.ModelError, match="no reporting rate"):
        bt.prior_sensitivity(conjugate, reporting=[0.5])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("plan", "reporting"),
    [
        ({}, {2001: 0.8, 2002: 0.8, "others": 0.3}),
        ({"groups": ["a", "b"]}, {("a", 2003): 0.2, "others": 0.6}),
        ({"ages": ["young", "adult"]}, {"young": 0.7, "adult": 0.3}),
        ({"ages": [2, 3]}, {2: 0.7, 3: 0.3}),
        ({"fleets": ["a", "b"]}, {"a": 0.7, "b": 0.3}),
        ({"step": "quarter"}, bt.Param("quarter", prior={1: 0.7, "others": 0.3})),
        ({"step": "quarter"}, bt.Param("step", prior={"others": 0.3})),
        ({"covariates": {"reward": [5, 100]}}, bt.Param("factor(reward)", prior={5: 0.3, 100: 1})),
        ({"covariates": {"tag": ["x", "y"]}}, bt.Param("tag", prior={"x": 0.3, "y": 0.8})),
        ({}, bt.Param("new", prior={"new": 0.8, "old": 0.3})),
        ({}, bt.Param("cohort", prior={2001: 0.8, "others": 0.3})),
        ({}, bt.Param("periods(2003)", prior={"2001-2002": 0.8, "others": 0.3})),
    ],
)
def test_a_refit_at_the_same_mean_reporting_is_the_same_model(plan, reporting):
    design = bt.TagData.plan(500, (2001, 2004), **plan)
    model = bt.InstantaneousRates(design, F="1", reporting=reporting)
    model = model.replace(data=bt.simulate(model, F=0.3, M=0.2, seed=1))
    fit = bt.fit(model, seed=1, draws=50, chains=1)
    again = model.replace(reporting=_known(fit, mean_reporting(fit)))
    x = resolved(model).first_mode.x
    np.testing.assert_allclose(resolved(again).probabilities(x), resolved(model).probabilities(x))
