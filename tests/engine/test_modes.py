"""With two cohorts, a trend in S and a constant r can explain the same returns in two ways."""

import re

import arviz as az
import numpy as np
import pytest
import scipy

import bayestag as bt
from bayestag.engine.optimise import normal_approximation

NEAR = 1000, [[161, 79, 42, 20, 11, 4, 2, 0, 1, 2], [151, 59, 31, 12, 7, 7, 1, 0, 2]]
APART = (
    20_000,
    [[3371, 1445, 677, 338, 177, 96, 54, 31, 18, 11], [2854, 1339, 668, 349, 189, 105, 60, 35, 20]],
)


def trend(released, returns):
    data = bt.TagData.from_matrix([released] * 2, returns)
    S = bt.Param("time", prior=bt.Beta(1, 1), effects=bt.Normal(0, 0.35))
    return bt.Seber(data, S=S, r=bt.Beta(1, 1))


def by_quadrature(released, returns):
    """The posterior of the mean logit of S, on a grid. r is integrated out by Laplace."""
    middle, slope = np.meshgrid(np.linspace(-2, 6, 800), np.linspace(-0.6, 1.2, 600))
    S = scipy.special.expit(middle[..., None] + slope[..., None] * (np.arange(10) - 4.5))
    log = scipy.stats.logistic.logpdf(middle) + scipy.stats.norm.logpdf(slope, 0, 0.35)
    dead = []
    for first, counts in enumerate(returns):
        own = S[..., first:]
        deaths = np.cumprod(own, axis=-1) / own * (1 - own)
        log += np.log(deaths) @ counts
        dead.append(deaths.sum(axis=-1))
    never = [released - sum(counts) for counts in returns]
    found = 2 * released - sum(never)
    r = np.minimum(found / (released * sum(dead)), 0.99)
    for _ in range(3):  # Newton's method
        odds = [share / (1 - r * share) for share in dead]
        slope = found / r - sum(n * x for n, x in zip(never, odds, strict=True))
        curvature = found / r**2 + sum(n * x**2 for n, x in zip(never, odds, strict=True))
        r = np.minimum(r + slope / curvature, 0.99)
    log += sum(n * np.log1p(-r * share) for n, share in zip(never, dead, strict=True))
    log += found * np.log(r) - np.log(curvature) / 2
    return middle[0], scipy.special.softmax(log).sum(axis=0)


@pytest.mark.parametrize("seed", range(3))
def test_a_mode_that_the_chains_cannot_reach_is_warned_of_with_its_share(seed):
    middle, mass = by_quadrature(*APART)
    lesser = mass[middle > 1.2].sum()
    assert 0.05 < lesser < 0.5
    with pytest.warns(bt.ConvergenceWarning, match="another mode") as caught:
        fit = bt.fit(trend(*APART), seed=seed)
    assert (scipy.special.logit(fit.idata.posterior["S_baseline"]) < 1.2).all()
    said = re.search(r"roughly (\d+)%.* r is 0\.36", str(caught[0].message))
    assert int(said[1]) / 100 == pytest.approx(lesser, abs=0.03)


def test_the_warning_is_saved_and_shown_in_a_comparison(tmp_path):
    with pytest.warns(bt.ConvergenceWarning):
        bt.fit(trend(*APART), seed=1).save(tmp_path / "fit.nc")
    with pytest.warns(bt.ConvergenceWarning, match="another mode"):
        table = bt.compare({"trend": bt.load_fit(tmp_path / "fit.nc")}).table
    assert table["warnings"]["trend"] == "another mode"


def test_two_modes_that_the_chains_cross_get_their_right_shares():
    middle, mass = by_quadrature(*NEAR)
    fit = bt.fit(trend(*NEAR), seed=1)
    assert not fit.warnings
    upper = scipy.special.logit(fit.idata.posterior["S_baseline"].values) > 1.2
    exact = mass[middle > 1.2].sum()
    assert 0.1 < exact < 0.9
    assert upper.mean() == pytest.approx(exact, abs=4 * az.mcse(upper * 1.0))


def test_the_covariance_at_a_very_sharp_peak_is_positive_definite():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    precision = (axes * [1e22, 1, 1, 1, 1, 1]) @ axes.T
    _, covariance = normal_approximation(
        lambda x: (-x @ precision @ x / 2, -precision @ x), np.zeros(6)
    )
    assert np.isfinite(np.linalg.cholesky(covariance)).all()
