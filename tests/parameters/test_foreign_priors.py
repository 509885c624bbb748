"""Distributions of PyMC, PreliZ and SciPy, and draws, wherever a prior goes."""

import html

import h5py
import numpy as np
import preliz as pz
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayestag as bt
from bayestag.models.labelled import SAMPLE, values_at
from bayestag.models.model import resolved
from bayestag.parameters.foreign_priors import as_prior
from bayestag.reporting.page.script import script
from bayestag.reporting.results import Results
from tests.support import quadrature
from tests.support.cases import AGES, LAMBDA, rates, table
from tests.support.quadrature import (
    LOG_PRIOR_F,
    LOG_PRIOR_M,
    REPORTING,
    assert_moments,
    posterior_moments,
)

pytestmark = pytest.mark.long

STUDENT = bt.truncated(stats.t(3, 0.45, 0.04), lower=0, upper=1)


def two_humps(x):
    return np.log(0.3 * stats.beta(20, 40).pdf(x) + 0.7 * stats.beta(30, 30).pdf(x))


# Each with its log density, up to a constant.
OF_REPORTING = {
    "PyMC truncated normal": (
        lambda: pm.TruncatedNormal.dist(0.43, 0.1, lower=0.3, upper=1),
        stats.truncnorm(-1.3, 5.7, 0.43, 0.1).logpdf,
    ),
    "PyMC truncated t": (
        lambda: pm.Truncated.dist(pm.StudentT.dist(3, mu=0.45, sigma=0.04), lower=0, upper=1),
        stats.t(3, 0.45, 0.04).logpdf,
    ),
    "PyMC mixture": (
        lambda: pm.Mixture.dist([0.3, 0.7], [pm.Beta.dist(20, 40), pm.Beta.dist(30, 30)]),
        two_humps,
    ),
    "PreliZ mixture": (
        lambda: pz.Mixture([pz.Beta(20, 40), pz.Beta(30, 30)], [0.3, 0.7]),
        two_humps,
    ),
    "SciPy triangle": (lambda: stats.triang(0.2, 0.3, 0.4), stats.triang(0.2, 0.3, 0.4).logpdf),
    "SciPy's newer classes": (
        lambda: stats.truncate(stats.Normal(mu=0.5, sigma=0.08), 0, 1),
        stats.norm(0.5, 0.08).logpdf,
    ),
    "truncated": (lambda: STUDENT, stats.t(3, 0.45, 0.04).logpdf),
}


@pytest.mark.parametrize("name", OF_REPORTING)
def test_the_posterior_is_that_of_quadrature(name):
    prior, log_density = OF_REPORTING[name]
    fit = bt.fit(rates(F="1", reporting=prior()), seed=1)
    assert not fit.warnings
    exact = posterior_moments(LOG_PRIOR_F + LOG_PRIOR_M + log_density(REPORTING))
    assert_moments(fit.idata.posterior, exact)


def test_a_rate_with_a_lower_limit_above_0():
    prior = stats.pareto(3, scale=0.2)
    fit = bt.fit(rates(F="1", M=prior), seed=1)
    M = np.linspace(0.2, 0.5, 600)[None, :, None] + 0.00025
    weights = np.exp(
        quadrature.log_likelihood(table(), M=M, reporting=0.45)
        + LOG_PRIOR_F
        + prior.logpdf(M)
        + 2000
    )
    mean = np.average(np.broadcast_to(M, weights.shape), weights=weights)
    sd = np.sqrt(np.average((np.broadcast_to(M, weights.shape) - mean) ** 2, weights=weights))
    assert_moments(fit.idata.posterior, {"M": (mean, sd)})


@pytest.mark.parametrize(
    "theirs",
    [
        stats.cauchy(0, 0.01),
        stats.laplace(5, 2),
        stats.weibull_min(0.5, scale=1e-4),
        stats.invgamma(2, scale=1e4),
        stats.loguniform(1e-4, 1),
        stats.beta(0.5, 0.5, 0.1, 0.8),
        stats.weibull_max(2),
        stats.gumbel_r(),
    ],
    ids=lambda theirs: theirs.dist.name,
)
def test_the_table_has_the_density_and_the_quantiles_at_any_scale(theirs):
    ours, shares = as_prior(theirs).distribution, np.linspace(0.001, 0.999, 500)
    assert_allclose(ours.logpdf(theirs.ppf(shares)), theirs.logpdf(theirs.ppf(shares)), atol=2e-4)
    assert_allclose(theirs.cdf(ours.ppf(shares)), shares, atol=1e-4)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (pm.Beta.dist(4, 6), bt.Beta(4, 6)),
        (pm.Gamma.dist(4, 20), bt.Gamma(4, 20)),
        (pm.LogNormal.dist(-1, 0.5), bt.LogNormal(mu=-1, sigma=0.5)),
        (pm.HalfNormal.dist(2), bt.HalfNormal(2)),
        (stats.gamma(4, scale=0.05), bt.Gamma(4, 20)),
        (stats.lognorm(0.5, 0, 0.2), bt.LogNormal(median=0.2, sigma=0.5)),
        (stats.uniform(0.25, 0.5), bt.Uniform(0.25, 0.75)),
        (stats.norm(scale=2), bt.Normal(0, 2)),
    ],
    ids=lambda prior: type(prior).__name__,
)
def test_one_of_our_own_kinds_becomes_that_kind(theirs, ours):
    assert type(as_prior(theirs)) is type(ours)
    assert vars(as_prior(theirs)) == pytest.approx(vars(ours))


def everywhere():
    return bt.InstantaneousRates(
        table(ages=AGES),
        F=bt.Param(
            "age + effort + (1|year)",
            prior=stats.weibull_min(2, scale=0.3),
            effects=[stats.t(3, 0, 0.01), stats.halfcauchy(0, 0.3)],
        ),
        M={3: stats.pareto(3, scale=0.1), "others": bt.truncated(bt.Normal(0.2, 0.1), lower=0)},
        F_new=bt.Param("time", effects=stats.weibull_max(1, scale=0.1)),
        reporting=STUDENT,
        overdispersed=stats.loguniform(100, 1e5),
    )


def test_pymc_has_the_same_prior_everywhere():
    model = everywhere()
    ours = resolved(model)
    x = ours.density.dispersed(4)[None]
    x = ours.start + (x - ours.start) / 50
    draws = values_at(ours, x, SAMPLE)
    heights = [ours.log_posterior()(point)[0] + ours.density.constant for point in x[0]]
    assert_allclose(ours.host().log_posterior(draws)[0], heights, atol=1e-5)


def test_the_effects_of_a_factor_have_one_prior_whatever_its_order():
    model = bt.Seber(
        table(groups=list("abcd")), S=bt.Param("group + time", effects=stats.cauchy(0, 0.1)), r="1"
    )
    effects = bt.prior_predictive(model, draws=4000, seed=1)["prior"]["S_group_effect"].values[0]
    assert_allclose(effects.sum(axis=1), 0, atol=1e-8)
    # Three quarters of one Cauchy, less a quarter of three others, has 1.5 times the scale.
    for own in effects.T:
        assert stats.kstest(own, stats.cauchy(0, 0.15).cdf).pvalue > 0.001


def test_it_is_saved_without_code_and_reported(tmp_path):
    fit = bt.fit(rates(reporting=OF_REPORTING["PyMC truncated normal"][0]()), seed=1)
    fit.save(tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc") as file:
        assert '"code"' not in file.attrs["bayestag"]
    loaded = bt.load_fit(tmp_path / "fit.nc")
    assert loaded.model.reporting == fit.model.reporting
    assert "TruncatedNormal(0.43, 0.1, 0.3, 1)" in repr(loaded.model)
    prior = bt.prior_sensitivity(loaded).prior["reporting"].values.ravel()
    assert stats.kstest(prior, stats.truncnorm(-1.3, 5.7, 0.43, 0.1).cdf).pvalue > 0.001
    names = {}
    exec(script(Results(loaded)).partition("check =")[0], names)
    assert names["fit"].idata.identical(fit.idata)
    bt.report(loaded, tmp_path / "report.html")
    exact = stats.truncnorm(-1.3, 5.7, 0.43, 0.1).ppf([0.5, 0.025, 0.975])
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert "its prior is {:.3g} (95% from {:.3g} to {:.3g})".format(*exact) in page


def test_the_checks_are_those_of_the_same_prior_as_one_of_ours():
    data = bt.load_dataset("latour_nonmixing")
    ours, table_of_it = (
        bt.check(bt.fit(rates(data, reporting=prior), seed=1)).details
        for prior in (LAMBDA, bt.truncated(LAMBDA, upper=1))
    )
    assert_allclose(table_of_it["z"], ours["z"], atol=0.05)


def test_a_heavy_tail_is_no_misfit():
    """The data put M 6 scales from its prior's centre, where a t with 1 df often goes."""
    fit = bt.fit(rates(table(20_000), M=bt.truncated(stats.cauchy(0.14, 0.01), lower=0)), seed=1)
    assert bt.check(fit).flagged.empty


def test_one_study_after_another_is_both_at_once():
    first, second = table(seed=1), table(seed=2)
    earlier = bt.fit(rates(first, F=0.25), seed=1).idata.posterior["M"]
    later = bt.fit(rates(second, F=0.25, M=bt.prior_from_draws(earlier)), seed=1).idata.posterior[
        "M"
    ]
    of_first = quadrature.log_likelihood(first, F=0.25, reporting=0.45)
    mean, sd = posterior_moments(LOG_PRIOR_M + of_first, second, F=0.25, reporting=0.45)["M"]
    # Each fit has at least 1,000 effective draws.
    assert float(later.mean()) == pytest.approx(mean, abs=4 * sd * np.sqrt(2 / 1000))
    assert float(later.std()) == pytest.approx(sd, rel=4 * np.sqrt(1 / 1000))


@pytest.mark.parametrize(
    "source",
    [stats.beta(0.8, 30), stats.halfnorm(0, 2), stats.t(4, -3, 0.01), stats.dgamma(6, 0.5, 0.02)],
    ids=lambda source: source.dist.name,
)
def test_draws_give_back_their_distribution(source):
    prior = bt.prior_from_draws(source.rvs(4000, np.random.default_rng(1))).distribution
    shares = np.linspace(0.005, 0.995, 100)
    assert abs(source.cdf(prior.ppf(shares)) - shares).max() < 1.95 / np.sqrt(
        4000
    )  # Kolmogorov, 0.1%


def test_the_remedy_of_a_check_keeps_the_prior():
    model = bt.InstantaneousRates(
        bt.load_dataset("latour_m_change"), M=stats.weibull_min(2, scale=0.3), reporting=0.5
    )
    remedy = (
        bt.check(bt.fit(model, seed=1))
        .details.query("check == 'natural_mortality'")["remedy"]
        .iloc[0]
    )
    assert eval(remedy.removeprefix("try "), {"bt": bt, "model": model}).M.prior == model.M


def test_a_prior_outside_the_range_says_how_to_truncate_it():
    for prior in (pm.Normal.dist(0.43, 0.1), stats.t(3, 0.43, 0.1)):
        with pytest.raises(
            bt.ModelError, match=r"reporting.*bt.truncated\(prior, lower=0, upper=1\)"
        ):
            rates(reporting=prior)
        assert rates(reporting=bt.truncated(prior, lower=0, upper=1)).reporting.bounds == (0, 1)


def in_a_model():
    with pm.Model():
        return pm.Beta("x", 2, 3)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (in_a_model, "x is not a prior on its own.*embed"),
        (lambda: in_a_model() / 2, "x is not a prior on its own"),
        (lambda: pm.Beta.dist(pm.Gamma.dist(2, 1), 1), "itself random.*embed"),
        (lambda: pm.Beta.dist([1, 2], 3), "one value"),
        (lambda: pm.Bernoulli.dist(0.3), "not a continuous"),
        (pm.HalfFlat.dist, "improper"),
        (lambda: pm.Censored.dist(pm.Normal.dist(0.5, 0.3), lower=0, upper=1), "no mass on single"),
        (
            lambda: pm.Mixture.dist(
                [0.5, 0.5], [pm.Uniform.dist(0.1, 0.2), pm.Uniform.dist(0.5, 0.6)]
            ),
            "gap",
        ),
        (lambda: pz.Poisson(3), "not a continuous"),
        (pz.Weibull, "needs one number"),
        (lambda: stats.beta, "its parameters"),
        (lambda: stats.beta(-1, 1), "valid number"),
        (lambda: stats.binom(3, 0.5), "not a continuous"),
        (lambda: bt.truncated(LAMBDA, lower=0.99), "almost no mass"),
        (lambda: bt.prior_from_draws(np.linspace(0.1, 0.9, 50)), "at least 100"),
        (lambda: bt.prior_from_draws(np.full(500, 0.4)), "one number"),
        (lambda: bt.prior_from_draws(np.linspace(0.1, 0.9, 500), upper=0.5), "not all inside"),
        (
            lambda: bt.prior_from_draws(bt.prior_predictive(rates(), seed=1)["prior"]["F"]),
            r"sel\(year",
        ),
    ],
)
def test_what_is_no_prior_is_refused(prior, message):
    with pytest.raises(bt.ModelError, match=message):
        rates(reporting=prior())
