"""A family of the user's own, written with public names only."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayestag as bt
from bayestag.inference.fit_result import posterior_of
from bayestag.models.labelled import SAMPLE, values_at
from bayestag.models.model import resolved
from tests.support.cases import rewards, table

AT_LARGE = ~np.tri(4, 5, -1, dtype=bool)
FLAT = bt.Beta(1, 1)
family = dataclass(frozen=True, eq=False, repr=False, kw_only=True)


@family
class Ageing(bt.Model):
    """Weibull mortality from release, and a share of deaths told."""

    scale: object = "1"
    shape: object = "1"
    told: object = "1"

    def declare(self):
        return [
            bt.Declared("scale", self.scale, bt.LogNormal(median=0.3, sigma=1)),
            bt.Declared("shape", self.shape, stats.gamma(4, 0.1, 0.25)),
            bt.Declared("told", self.told, bt.Beta(1, 1), role=bt.Role.DEATHS_REPORTED),
        ]

    def survival(self, p, grid, xp):
        start, end = grid.liberty, grid.liberty + grid.length
        return xp.exp((p.scale * start) ** p.shape - (p.scale * end) ** p.shape)

    def rates(self, p, grid, xp):
        S = self.survival(p, grid, xp)
        return S, [(1 - S) * p.told]

    def derived(self, p, grid, xp):
        return {"median_life": bt.Derived(np.log(2) ** (1 / p.shape) / p.scale, ["scale", "shape"])}


@pytest.fixture(scope="module")
def data():
    return bt.simulate(Ageing(bt.TagData.plan(2000, (1, 8))), scale=0.25, shape=2, told=0.3, seed=1)


@pytest.fixture(scope="module")
def fit(data):
    return bt.fit(Ageing(data), seed=1)


def test_its_likelihood_is_that_written_by_hand(data):
    def depth(values):
        scale, shape, told = values
        chances = told * np.diff(stats.weibull_min(shape, scale=1 / scale).cdf(np.arange(9)))
        total = 0
        for row in range(8):
            returns, own = data.counts[row, row:, 0], chances[: 8 - row]
            total += returns @ np.log(own) + (2000 - returns.sum()) * np.log1p(-own.sum())
        return -total

    theirs = optimize.minimize(
        depth, [0.25, 2, 0.3], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-7}
    )
    ours = bt.mle(Ageing(data))
    assert ours.log_likelihood == pytest.approx(-theirs.fun, abs=1e-4)
    assert_allclose(
        [ours.estimates[name] for name in ("scale", "shape", "told")], theirs.x, rtol=1e-3
    )


def test_it_gets_every_analysis(data, fit, tmp_path):
    row = fit.summary("median_life").iloc[0]
    assert abs(row["mean"] - np.log(2) ** 0.5 / 0.25) < 4 * row["sd"]
    assert bt.check(fit).flagged.empty
    constant = bt.fit(Ageing(data, shape=1), seed=1)
    assert not bt.check(constant).flagged.empty
    comparison = bt.compare({"ageing": fit, "constant": constant})
    assert comparison.table["weight"]["ageing"] > 0.99
    assert bt.prior_sensitivity(fit).table["overlap"].max() < 0.2
    bt.report(comparison, tmp_path / "report.html")
    assert "own equations, named Ageing" in (tmp_path / "report.html").read_text("utf-8")
    ours = resolved(fit.model)
    x = posterior_of(fit).x[:1, :2]
    heights = [ours.log_posterior()(point)[0] + ours.density.constant for point in x[0]]
    assert_allclose(ours.host().log_posterior(values_at(ours, x, SAMPLE))[0], heights)


def test_its_fit_is_saved_and_reopened(data, fit, tmp_path):
    path = tmp_path / "fit.nc"
    fit.save(path)
    for model in (Ageing, Ageing(data)):
        loaded = bt.load_fit(path, model=model)
        assert loaded.idata.identical(fit.idata)
        assert bt.loo(loaded).elpd == bt.loo(fit).elpd

    def other_equations(self, p, grid, xp):
        return Ageing.survival(self, p, grid, xp) * 0.99

    def other_derived(self, p, grid, xp):
        return {
            name: replace(rate, value=rate.value / 2)
            for name, rate in Ageing.derived(self, p, grid, xp).items()
        }

    for model, message in [
        (type("Ageing", (Ageing,), {"derived": other_derived}), "equations of Ageing have changed"),
        (None, r"load_fit\(path, model=Ageing\)"),
        (bt.Seber, "fit of Ageing"),
        (Ageing(data, told=0.3), "another told"),
        (Ageing(table()), "another data"),
        (
            type("Ageing", (Ageing,), {"survival": other_equations}),
            "equations of Ageing have changed",
        ),
    ]:
        with pytest.raises(bt.ModelError, match=message):
            bt.load_fit(path, model=model)


def with_rates(rates, derived=None, default=FLAT, role=None, **arguments):
    @family
    class Own(bt.Model):
        a: object = "1"

        def declare(self):
            return [bt.Declared("a", self.a, default, role=role)]

        def rates(self, p, grid, xp):
            return rates(p, grid, xp)

        def derived(self, p, grid, xp):
            return derived(p) if derived else {}

    return Own(table(), **arguments)


@pytest.mark.parametrize(
    "function",
    [
        lambda xp, a: xp.sqrt(a * a + 1),
        lambda xp, a: xp.log1p(a**2),
        lambda xp, a: 1 + xp.tanh(a),
        lambda xp, a: xp.abs(a),
        lambda xp, a: xp.maximum(a, 0.2),
        lambda xp, a: 1 - xp.minimum(0.1, a),
        lambda xp, a: 2**a,
        lambda xp, a: xp.cumsum(xp.where(AT_LARGE, a * a, 0), axis=1) / 5,
        lambda xp, a: xp.expm1(-a) / -a,
    ],
)
@pytest.mark.parametrize("value", [-0.7, 0.6])
def test_xp_is_numpy_whatever_the_signs(function, value):
    def rates(p, grid, xp):
        return 0.6, [0.1 * function(xp, p.a)]

    model = resolved(with_rates(rates, default=bt.Normal(0, 1)))

    def by_hand(a):
        P = model.disturbed_probabilities(
            {"a": np.full((4, 5), a), "phi": np.ones((4, 5))}, lambda _, x: x
        )
        return (model.grid.outcome_counts * np.log(np.where(model.possible, P, 1))).sum()

    height, (slope,) = model.log_likelihood()(np.array([value]))
    assert height == pytest.approx(by_hand(value))
    assert slope == pytest.approx(
        (by_hand(value + 1e-6) - by_hand(value - 1e-6)) / 2e-6, rel=1e-5, abs=1e-5
    )


def test_effects_on_a_real_parameter_add():
    model = with_rates(
        lambda p, grid, xp: (1 / (1 + xp.exp(-p.a)), [0.1]),
        default=bt.Normal(0, 2),
        a=bt.Param("time", prior=-0.5),
    )
    prior = bt.prior_predictive(model, draws=5, seed=1)["prior"]
    assert_allclose(prior["a"].mean("year"), -0.5)
    assert_allclose(prior["a"].sel(year=2002) - prior["a"].sel(year=2001), prior["a_time_slope"])


def test_evidence_finds_its_parameter_by_role():
    model = with_rates(
        lambda p, grid, xp: (0.64, [0.2 * p.a]),
        role=bt.Role.REPORTING,
        evidence=[bt.PlantedTags(10**7, 3 * 10**6)],
    )
    assert bt.mle(model).estimates["a"].item() == pytest.approx(0.3, abs=0.001)


def plain(p, grid, xp):
    return p.a, [p.a / 5]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: with_rates(lambda p, grid, xp: (np.exp(-p.a), [p.a])), "xp's exp"),
        (lambda: with_rates(lambda p, grid, xp: (xp.erf(p.a), [p.a])), "model.embed"),
        (lambda: with_rates(lambda p, grid, xp: (p.a, p.a)), r"T, \[g\]"),
        (
            lambda: with_rates(lambda p, grid, xp: (0.5, [xp.cumprod(p.a, axis=1)])),
            "before a cohort's",
        ),
        (lambda: with_rates(lambda p, grid, xp: (xp.where(p.a == 0, 1, p.a), [p.a])), "compare"),
        (lambda: with_rates(lambda p, grid, xp: (p.a / (1 + grid.age), [p.a])), "no age column"),
        (lambda: with_rates(plain, intervals=0.5), "grid.length"),
        (lambda: with_rates(plain, role=bt.Role.REPORTING, evidence=[rewards()]), "grid.reward"),
        (
            lambda: with_rates(plain, lambda p: {"b": bt.Derived(p.a * p.phi, ["a"])}),
            "depends on phi",
        ),
        (lambda: with_rates(plain, default=0.5), "must be a prior"),
        (lambda: with_rates(plain, role="S"), "bt.Role"),
    ],
)
def test_a_mistake_is_named(make, message):
    with pytest.raises(bt.ModelError, match=message):
        make()
