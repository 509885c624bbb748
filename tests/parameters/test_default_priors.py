"""Default priors count once, however many years, groups, ages or cohorts there are."""

import warnings

import numpy as np
import pymc as pm
import pytensor
import pytest
import scipy

import bayestag as bt
from bayestag.inference.fit_result import posterior_of
from bayestag.models.model import resolved
from benchmarks.coverage.regimes import PILED
from tests.support.cases import GROUPS, LAMBDA, rates, table

JOINT = {
    "log": lambda: rates(table(groups=GROUPS), F="group*year"),
    "logit, and log cut at 1": lambda: bt.Seber(table()),
    "effects": lambda: bt.Seber(table(groups=GROUPS), S="group + year", r="group + year"),
    "estimated sd": lambda: rates(M="year", reporting=LAMBDA),
    "levels of a rival": lambda: rates(reporting=bt.Param("periods(2003)", prior=LAMBDA)),
}


def prior_draws(model, name, draws=4000):
    prior = bt.prior_predictive(model, draws=draws, seed=1)["prior"]
    return prior[name].values[0]


@pytest.mark.parametrize(
    ("design", "formula"),
    [
        ({"release_years": (1, 3)}, "year"),
        ({"release_years": (1, 30)}, "year"),
        ({"release_years": (1, 3), "groups": [f"g{i}" for i in range(20)]}, "group*year"),
        ({"release_years": (1, 3), "ages": range(1, 13)}, "age"),
        ({"release_years": (1, 15)}, "cohort"),
    ],
    ids=["3 years", "30 years", "20 groups", "12 ages", "15 cohorts"],
)
def test_the_common_level_has_the_same_prior_at_any_size(design, formula):
    plan = bt.TagData.plan(10, **design)
    F = prior_draws(rates(plan, F=formula), "F", 1000).reshape(1000, -1)
    level = scipy.stats.norm(np.log(0.15), 2)
    assert scipy.stats.kstest(np.log(F).mean(axis=1), level.cdf).pvalue > 0.001
    S = prior_draws(bt.Seber(plan, S=formula, r="1"), "S", 1000).reshape(1000, -1)
    assert scipy.stats.kstest(scipy.special.logit(S).mean(axis=1), "logistic").pvalue > 0.001


@pytest.mark.parametrize("years", [3, 30])
def test_years_add_no_weight_to_the_difference_between_groups(years):
    F = prior_draws(rates(bt.TagData.plan(10, (1, years), groups=GROUPS), F="group*year"), "F")
    difference = np.log(F[:, 0] / F[:, 1]).mean(axis=1)
    assert difference.std() == pytest.approx(np.sqrt(2 * 5), rel=4 / np.sqrt(2 * 4000))


def test_the_density_of_a_rate_by_year_is_multivariate_normal():
    density = resolved(rates(M=0.2)).density
    trend = np.outer(*[np.arange(-2, 3) / np.sqrt(10)] * 2)
    common = np.ones((5, 5))
    covariance = 2**2 * common + 5 * trend + (1 + 4 / 3) * (np.eye(5) - common / 5 - trend)
    exact = scipy.stats.multivariate_normal(np.full(5, np.log(0.15)), covariance)
    for x in density.dispersed(5):
        assert density.log_prior(["F"], True)(x)[0] == pytest.approx(exact.logpdf(x))


@pytest.mark.parametrize("name", JOINT)
def test_prior_draws_follow_the_density(name):
    """Stein's identity: the score has mean 0, and a covariance of -1 with each element."""
    density = resolved(JOINT[name]()).density
    x = density.draw_prior(4000, np.random.default_rng(1))
    x = x[x.max(axis=1) < 30]  # a few probabilities round to 1
    prior = density.log_prior([v.name for v in density.structure.variables], unconstrained=True)
    scores = np.array([prior(point)[1] for point in x])
    for terms in (scores, scores * (x - x.mean(axis=0)) + 1):
        assert (abs(terms.mean(axis=0)) < 4.5 * terms.std(axis=0) / np.sqrt(len(x))).all()


@pytest.mark.parametrize("name", ["log", "effects", "estimated sd"])
def test_pymc_draws_from_the_same_prior(name):
    model = JOINT[name]()
    names = resolved(model).estimated
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        theirs = pm.draw([model.pymc[own] for own in names], 400, random_seed=2)
    for own, draws in zip(names, theirs, strict=True):
        first = [x.reshape(len(x), -1)[:, 0] for x in (draws, prior_draws(model, own))]
        assert scipy.stats.ks_2samp(*first).pvalue > 0.001


def test_a_parameter_by_level_is_still_a_free_variable_of_pymc():
    graph = bt.Seber(table(groups=GROUPS), S="group*year", r="periods(2003)").pymc
    assert [value.name for value in graph.value_vars] == ["S_logodds__", "r_free_logodds__"]
    assert graph.named_vars_to_dims["S"] == ("group", "year")


def test_a_prior_given_for_each_level_keeps_its_meaning():
    F = prior_draws(rates(F=bt.Param("year", prior=bt.Gamma(2, 8))), "F")
    assert scipy.stats.kstest(F.ravel(), bt.Gamma(2, 8).distribution.cdf).pvalue > 0.001
    assert abs(np.corrcoef(F.T) - np.eye(5)).max() < 4 / np.sqrt(len(F))


@pytest.mark.parametrize("title", PILED)
def test_the_posterior_holds_the_truth_where_repeated_priors_did_not(title):
    """Of the mean over years, where piling shows most. `make coverage` does this at length."""
    regime, errors = PILED[title], []
    for seed in range(4):
        data, truth = regime.study(np.random.default_rng(seed), seed)
        with warnings.catch_warnings(action="error", category=bt.PriorConflictWarning):
            warnings.simplefilter("ignore", bt.IdentifiabilityWarning)
            fit = bt.fit(regime.family(data, **regime.arguments), seed=seed, draws=500)
        means = {
            k: np.nanmean(posterior_of(fit).values(k), axis=1)
            for k in resolved(fit.model).estimated
        }
        errors.append([(x.mean() - truth[k].mean()) / x.std() for k, x in means.items()])
    assert (abs(np.mean(errors, axis=0)) < 0.5 + 3 / np.sqrt(4)).all()


def test_an_sd_is_estimated_only_where_a_shared_rate_is_in_doubt():
    def estimated(**arguments):
        return "M_year_spread" in rates(M="year", **arguments).pymc.named_vars

    assert estimated(reporting=LAMBDA)
    assert not estimated(reporting=0.45)
    assert not estimated(reporting=bt.Beta(mean=0.45, sd=0.001))


def test_an_estimated_sd_is_no_parameter_of_the_likelihood():
    model = rates(table(5000), M="year", reporting=None, evidence=[bt.PlantedTags(100, 45)])
    flat = model.replace(M=bt.Param("year", prior=bt.Gamma(1, 1)))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        ours, theirs = bt.mle(model), bt.mle(flat)
    assert ours.n_parameters == theirs.n_parameters
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood, abs=1e-4)
    assert bt.identifiability(model).n_parameters == bt.identifiability(flat).n_parameters


def test_the_default_for_M_does_not_depend_on_the_units_of_an_offset():
    small, large = (
        prior_draws(rates(M=f"offset(log(effort / {unit}))"), "M") for unit in (1, 1000)
    )
    np.testing.assert_allclose(small, large)
