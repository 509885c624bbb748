import math

import numpy as np
import pytest
from scipy import stats

import bayestag as bt
from bayestag.models.model import resolved
from bayestag.parameters.foreign_priors import as_prior
from tests.support.cases import rates, table

IN_SCIPY = [
    (bt.Beta(2, 5), stats.beta(2, 5)),
    (bt.Beta(0.5, 0.5), stats.beta(0.5, 0.5)),
    (bt.LogNormal(median=0.2, sigma=0.7), stats.lognorm(0.7, scale=0.2)),
    (bt.LogNormal(mu=-1, sigma=0.7), stats.lognorm(0.7, scale=math.exp(-1))),
    (bt.Gamma(3, 12), stats.gamma(3, scale=1 / 12)),
    (bt.Uniform(0.1, 0.6), stats.uniform(0.1, 0.5)),
    (bt.HalfNormal(0.3), stats.halfnorm(scale=0.3)),
    (bt.Normal(-0.1, 0.3), stats.norm(-0.1, 0.3)),
]
TWO_PARAMETERS = [bt.Beta, bt.LogNormal, bt.Gamma, bt.Uniform, bt.Normal]


@pytest.mark.parametrize(("prior", "theirs"), IN_SCIPY, ids=lambda x: type(x).__name__)
def test_the_density_in_a_model_is_that_of_scipy(prior, theirs):
    M = bt.Param("time", prior=0.2, effects=prior) if isinstance(prior, bt.Normal) else prior
    density = resolved(rates(F=0.25, M=M)).density
    (name,) = density.drawn
    for value in theirs.ppf([0.001, 0.3, 0.999]):
        found, _ = density.log_prior([name])(density.unconstrain({name: value}))
        assert found == pytest.approx(theirs.logpdf(value))
        assert prior.distribution.logpdf(value) == pytest.approx(theirs.logpdf(value))


@pytest.mark.parametrize("kind", TWO_PARAMETERS)
def test_mean_and_sd(kind):
    distribution = kind(sd=0.05, mean=0.43).distribution
    assert (distribution.mean(), distribution.std()) == pytest.approx((0.43, 0.05))


def test_a_half_normal_takes_either_moment():
    assert bt.HalfNormal(mean=0.2).distribution.mean() == pytest.approx(0.2)
    assert bt.HalfNormal(sd=0.2).distribution.std() == pytest.approx(0.2)


@pytest.mark.parametrize("kind", TWO_PARAMETERS)
@pytest.mark.parametrize(
    ("low", "high", "mass"), [(0.3, 0.55, 0.95), (0.001, 0.99, 0.9), (0.9, 0.91, 0.5)]
)
def test_between_has_equal_tails(kind, low, high, mass):
    found = kind.between(low, high, mass).distribution.cdf([low, high])
    assert found == pytest.approx([(1 - mass) / 2, (1 + mass) / 2])


def test_between_for_a_half_normal_and_by_default():
    assert bt.HalfNormal.between(0, 0.4).distribution.cdf(0.4) == pytest.approx(0.95)
    assert bt.Uniform.between(0.2, 0.4, mass=1) == bt.Uniform(0.2, 0.4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bt.Beta(2), "takes alpha and beta, or mean and sd"),
        (lambda: bt.Beta(2, 3, mean=0.4), "takes alpha and beta, or mean and sd"),
        (lambda: bt.Beta(mean=43, sd=5), "proportion below 1"),
        (lambda: bt.Beta(mean=0.43, sd=0.6), "sd must be below 0.495"),
        (lambda: bt.Beta(0.43, 0.05), "Write mean=0.43, sd=0.05"),
        (lambda: bt.Gamma(0.2, 0.05), "Write mean=0.2, sd=0.05"),
        (lambda: bt.Gamma(2, 0), "beta must be above 0"),
        (lambda: bt.LogNormal(0.2, 1), "needs names"),
        (lambda: bt.LogNormal(median=0.2, sd=1), "median and sigma"),
        (lambda: bt.Normal(0, np.nan), "sigma must be a finite number"),
        (lambda: bt.Normal("0", 1), "mu must be a finite number"),
        (lambda: bt.Uniform(0.5, 0.2), "lower must be below upper"),
        (lambda: bt.Beta.between(0.5, 0.3), "0 < low < high < 1"),
        (lambda: bt.Beta.between(0.3, 0.5, 95), "mass between 0 and 1"),
        (lambda: bt.Uniform.between("a", 1), "low < high"),
        (lambda: bt.HalfNormal.between(0.1, 0.5), "needs low=0"),
    ],
)
def test_a_prior_that_cannot_be_is_refused(make, message):
    with pytest.raises(bt.ModelError, match=message):
        make()


def test_small_shapes_are_taken_when_named():
    assert bt.Beta(alpha=0.43, beta=0.05).alpha == 0.43


def test_preliz_priors_keep_their_density():
    pz = pytest.importorskip("preliz")
    for theirs in [
        pz.Beta(mu=0.4, sigma=0.1),
        pz.Gamma(mu=0.3, sigma=0.1),
        pz.LogNormal(-1.5, 0.4),
        pz.Uniform(0.1, 0.5),
        pz.Normal(0.2, tau=4),
        pz.HalfNormal(tau=4),
    ]:
        assert as_prior(theirs).distribution.logpdf(0.3) == pytest.approx(theirs.logpdf(0.3))
    assert {
        "others": bt.Gamma(2, 9),
        2001: 0.2,
    } == rates(reporting=pz.Beta(4, 5), M={"others": pz.Gamma(2, 9), 2001: 0.2}).M
    with pytest.raises(bt.ModelError, match="one number for each"):
        rates(reporting=pz.Beta())


def test_prior_draws_respect_what_brownie_admits():
    model = resolved(bt.Brownie(table(), S=bt.Beta(9, 1), f=bt.Beta(2, 4)))
    P = model.probabilities(model.draw_prior(300, np.random.default_rng(0)))
    assert 0 < P[:, :, -1].min() < 0.02
