"""The sampler's coordinates change no posterior, whatever the model and however it is written."""

import warnings
from dataclasses import dataclass

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import bayestag as bt
from bayestag.engine.coordinates.straightened import to_y
from bayestag.engine.coordinates.walls import CappedSum
from bayestag.engine.modes import find_modes
from bayestag.engine.tape.program import Program
from bayestag.inference.fit_result import posterior_of
from bayestag.models import ridges, structure
from bayestag.models.model import resolved
from bayestag.models.ridges import straighten
from tests.support import papers
from tests.support.cases import CASES, GROUPS, LAMBDA, catch_and_release, rates, table
from tests.support.random_models import FIRST_FURTHER, FIRST_OF_STATES, random_model

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.IdentifiabilityWarning")


def after_the_last_release(family, released, S=0.6, f=0.1, **plan):
    design = bt.TagData.plan(released, (2001, 2004), last_year=2008, **plan)
    by_year = "group*year" if plan else "year"
    data = bt.simulate(bt.Brownie(design, S=S, f=f), seed=1)
    return family(data, **dict.fromkeys(["S", "f" if family is bt.Brownie else "r"], by_year))


def fleets_with_shared_years():
    plan = bt.TagData.plan(3000, (2001, 2005), fleets=["line", "net"])
    data = bt.simulate(
        bt.InstantaneousRates(plan, F={"line": 0.1, "net": 0.3}, M=0.2, reporting=0.5), seed=1
    )
    reporting = bt.Param("fleet", prior=bt.Beta(6, 4))
    return bt.InstantaneousRates(data, F="fleet + year", reporting=reporting)


RIDGES = {
    "fleets": fleets_with_shared_years,
    "Brownie's last years": lambda: after_the_last_release(bt.Brownie, 3000, groups=GROUPS),
    "Seber's last years": lambda: after_the_last_release(bt.Seber, 3000, groups=GROUPS),
    "both": lambda: rates(M="periods(2003)", reporting=LAMBDA, phi=bt.Beta(18, 2)),
    "uniform": lambda: rates(M="periods(2003)", reporting=bt.Uniform(0.3, 0.8)),
    "last year": lambda: bt.Seber(table(groups=GROUPS), S="group + year", r="group*year"),
    "catches": lambda: catch_and_release(reporting=LAMBDA),
    "funnel": lambda: rates(M="year", reporting=LAMBDA),
    "random effects": lambda: rates(F="rw(year)", M="rw(year) + (1|year)", reporting=LAMBDA),
}
SEEDS = [*range(80), *range(FIRST_FURTHER, FIRST_FURTHER + 16)]
SEEDS += range(FIRST_OF_STATES, FIRST_OF_STATES + 16)
AT_A_LIMIT = 1005  # with S near 1, the r of its two fleets press against a sum of 1
RANDOM = {f"random {seed}": lambda seed=seed: random_model(seed)[seed // 4 % 2] for seed in SEEDS}
MODELS = CASES | RIDGES | RANDOM


def straightened(model):
    return straighten(resolved(model).density, find_modes(resolved(model).density, starts=0)[0])


def cell_values(model, x):
    """Every rate in every cell, NaN where it does not exist, and the chance of each outcome."""
    density = resolved(model).density
    values = {
        name: np.where(quantity.exists, Program(density.nodes.cells[name])(x), np.nan)
        for name, quantity in resolved(model).quantities.items()
    }
    return values | {"P": resolved(model).probabilities(x)}


def quiet_fit(model, seed):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return bt.fit(model, seed=seed, draws=500)


def assert_same_posterior(first, second):
    """Every estimated rate has the same mean, to 5 Monte Carlo errors: there are thousands."""
    ours, theirs = (cell_values(fit.model, posterior_of(fit).x) for fit in (first, second))
    for name in resolved(first.model).estimated:
        both = ~np.isnan(ours[name][0, 0] + theirs[name][0, 0])
        _, distinct = np.unique(ours[name][0, 0][both], return_index=True)
        a, b = (values[name][:, :, both][:, :, distinct] for values in (ours, theirs))
        varies = np.ptp(a, axis=(0, 1)) > 0
        errors = [az.mcse(x[:, :, varies], chain_axis=0, draw_axis=1) for x in (a, b)]
        gaps = abs(a.mean(axis=(0, 1)) - b.mean(axis=(0, 1)))
        assert (gaps[varies] < 5 * np.hypot(*errors)).all(), name


@pytest.mark.parametrize("name", MODELS)
def test_the_coordinates_reach_every_prior_draw_and_keep_its_density(name):
    model = MODELS[name]()
    density, shape = resolved(model).density, straightened(model)
    assert not shape.refused
    to_x = Program(shape.target.x)
    draws = density.draw_prior(30, np.random.default_rng(1))
    draws = draws[abs(draws).max(axis=1) < 18]  # beyond that a probability rounds to 0 or 1
    assert len(draws) >= 5
    assert_allclose(to_x(np.array([to_y(shape.changes, x) for x in draws])), draws, atol=1e-5)
    for y in np.random.default_rng(0).multivariate_normal(shape.mode, shape.covariance / 16, 3):
        assert_allclose(to_y(shape.changes, to_x(y)), y, atol=1e-6)
        volume = np.linalg.slogdet(to_x.jacobian(y))[1]
        plain = density.posterior(to_x(y))[0]
        assert shape.target.posterior(y)[0] == pytest.approx(plain + volume, abs=1e-6)


@pytest.mark.parametrize("name", RANDOM)
def test_nothing_depends_on_the_placeholder(name, monkeypatch):
    results = []
    for placeholder in (0.0123, 0.77):
        monkeypatch.setattr(structure, "_UNUSED", placeholder)
        model = MODELS[name]()
        shape, x = straightened(model), resolved(model).density.dispersed(3)
        near = Program(shape.target.x)(shape.mode + np.linspace(-1, 1, len(shape.mode)))
        heights = [resolved(model).density.posterior(point)[0] for point in x]
        results.append([x, near, heights, *cell_values(model, x).values()])
    for first, second in zip(*results, strict=True):
        assert_allclose(first, second, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_spellings_have_one_peak(seed):
    models = random_model(seed)
    first, second = (find_modes(resolved(model).density, starts=0)[0] for model in models)
    # Each search stops with up to 0.001 of log density left to gain.
    assert first.height == pytest.approx(second.height, abs=0.01)
    ours, theirs = cell_values(models[0], first.x), cell_values(models[1], second.x)
    assert_allclose(ours["P"], theirs["P"], rtol=0.05)


@pytest.mark.parametrize(
    "seed",
    [
        *SEEDS[:16],
        *(pytest.param(own, marks=pytest.mark.long) for own in SEEDS[80:88] if own != AT_A_LIMIT),
        *SEEDS[96:104],
    ],
)
def test_two_spellings_have_one_posterior(seed):
    first, second = random_model(seed)
    assert_same_posterior(quiet_fit(first, 1), quiet_fit(second, 2))


def test_fleets_whose_reported_deaths_press_against_one_are_warned_of():
    model, _ = random_model(AT_A_LIMIT)
    with pytest.warns(bt.ConvergenceWarning, match="diverged"):
        fit = bt.fit(model, seed=1, draws=300, target_accept=0.9)
    assert fit.idata.posterior["r"].sum("fleet").max() > 0.95


@pytest.mark.filterwarnings("ignore::bayestag.ConvergenceWarning")
def test_random_effects_have_the_posterior_of_the_plain_coordinates(monkeypatch):
    model = bt.Brownie(bt.load_dataset("rappahannock"), S="(1|year)", f="rw(year)")
    ours = bt.fit(model, seed=1, draws=500)
    monkeypatch.setattr(ridges, "funnels", lambda *_: [])
    plain = bt.fit(model, seed=2, draws=500)
    assert_same_posterior(ours, plain)
    for name in ("S_year_sd", "f_rw_year_sd"):
        a, b = (fit.idata.posterior[name].to_numpy() for fit in (ours, plain))
        errors = [az.mcse(x, chain_axis=0, draw_axis=1) for x in (a, b)]
        assert abs(a.mean() - b.mean()) < 4 * np.hypot(*errors)


def test_the_fleets_ridges_keep_the_posterior(monkeypatch):
    model = fleets_with_shared_years()
    kinds = {type(change) for change in straightened(model).changes}
    assert {ridges.SeenEffects, ridges.Bend} <= kinds
    ours = quiet_fit(model, 1)
    monkeypatch.setattr(ridges._Finder, "_fleets_ridges", lambda self, shape, fishing: shape)
    assert_same_posterior(ours, quiet_fit(model, 2))


@pytest.fixture(scope="module")
def maryland():
    data = papers.three_stocks().select(group="Maryland", release_years=(1991, 1997))
    return bt.fit(bt.CatchAndRelease(data, reporting=0.43, release_survival=0.91), seed=1)


@pytest.mark.parametrize(
    "reporting",
    [
        [0.43] * 7,
        [0.43] * 6,
        bt.Param("periods(1995)", prior={"1991-1994": 0.43, "1995-1997": 0.43}),
        bt.Param("year", prior=bt.Beta(mean=0.43, sd=0.001)),
    ],
    ids=["list", "list without the last year", "periods", "tight priors"],
)
def test_maryland_survival_is_the_same_however_reporting_is_written(maryland, reporting):
    assert_same_posterior(maryland, bt.fit(maryland.model.replace(reporting=reporting), seed=2))


def test_a_reporting_rate_given_for_the_last_year_bounds_its_catch():
    for reporting in (0.45, [0.45] * 5, {2002: 0.45, "others": 0.45}):
        prior = bt.prior_predictive(catch_and_release(reporting=reporting), seed=1)["prior"]
        assert (prior["f_kill"] + prior["f_live"]).max() < 0.45


@dataclass(frozen=True)
class WrongVolume(CappedSum):
    def to_x(self, tape, y, x):
        return super().to_x(tape, y, x)[:1]


@pytest.mark.parametrize(
    "fault",
    [
        lambda pair, *_: CappedSum(pair, None, 0.0123, 0.0123),
        lambda pair, *_: CappedSum(pair, None, 0.2, 0.2),
        WrongVolume,
    ],
    ids=["a wall below the peak", "a wall above it", "a wrong Jacobian"],
)
def test_a_fit_does_without_a_faulty_change(maryland, monkeypatch, fault):
    monkeypatch.setattr(ridges, "CappedSum", fault)
    assert straightened(maryland.model).refused
    assert_same_posterior(maryland, bt.fit(maryland.model, seed=2))


@pytest.mark.parametrize("family", [bt.Brownie, bt.Seber])
@pytest.mark.parametrize(("S", "f"), [(0.6, 0.1), (0.95, 0.01), (0.2, 0.5)])
def test_the_thin_ridge_after_a_last_release_takes_few_steps(family, S, f):
    fit = bt.fit(after_the_last_release(family, 300_000, S, f), seed=1, target_accept=0.85)
    assert not fit.idata.sample_stats["diverging"].any()
    assert fit.idata.sample_stats["n_steps"].mean() < 16
    # The returns fix this product, and neither factor.
    rates = fit.idata.posterior
    product = rates["S"].sel(year=2004) * rates["f"].sel(year=2005)
    assert abs(product.mean() - S * f) < 4 * product.std() < 0.1 * S * f


@pytest.mark.parametrize("family", [bt.Brownie, bt.Seber])
def test_the_running_products_keep_the_posterior(family):
    """Against draws from flat priors, weighted by the likelihood as written out here."""
    counts, released = np.array([30, 22, 12]), 200
    S, other = np.random.default_rng(1).random((2, 2_000_000, 3))
    f = other if family is bt.Brownie else (1 - S) * other
    P = f * np.cumprod(np.c_[np.ones(len(S)), S[:, :2]], axis=1)
    never = np.maximum(1 - P.sum(axis=1), 1e-300)
    weights = softmax(np.log(P) @ counts + (released - counts.sum()) * np.log(never))

    flat, name = bt.Param("year", prior=bt.Beta(1, 1)), "f" if family is bt.Brownie else "r"
    data = bt.TagData.from_matrix([released], [counts.tolist()], first_year=2001)
    model = family(data, **{"S": flat, name: flat})
    assert any(isinstance(own, ridges.RunningProducts) for own in straightened(model).changes)
    for parameter, draws in (("S", S[:, :2]), (name, other)):
        found = quiet_fit(model, 1).summary(parameter).iloc[: draws.shape[1]]
        error = found["sd"] * np.sqrt(1 / found["ess"] + weights @ weights)
        assert (abs(found["mean"] - weights @ draws) < 4 * error).all()


@pytest.mark.parametrize("family", [bt.Brownie, bt.Seber])
@pytest.mark.parametrize(("S", "f", "ages"), [(0.7, 0.15, None), (0.5, 0.4, ["young", "adult"])])
def test_the_running_products_of_small_cohorts_meet_no_wall(family, S, f, ages):
    design = bt.TagData.plan(400, (2015, 2017), last_year=2021, ages=ages)
    data = bt.simulate(bt.Brownie(design, S=S, f=f), seed=3)
    names = ["S", "f" if family is bt.Brownie else "r"]
    model = family(data, **dict.fromkeys(names, "age:year" if ages else "year"))
    assert any(isinstance(own, ridges.RunningProducts) for own in straightened(model).changes)
    assert not quiet_fit(model, 1).idata.sample_stats["diverging"].any()
