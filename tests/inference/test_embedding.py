"""The tags as one part of the user's own PyMC model."""

import html

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayestag as bt
from bayestag.models.labelled import SAMPLE, values_at
from bayestag.models.model import resolved
from tests.support import quadrature
from tests.support.cases import AGES, CASES, GROUPS, LAMBDA, rates, table
from tests.support.quadrature import LOG_PRIOR_F, F, M, assert_moments, posterior_moments


def sample(**options):
    return pm.sample(chains=4, random_seed=1, quiet=True, **options)


@pytest.fixture(scope="module")
def twice():
    """Two tables of different years share M, and telemetry measures the survival of one."""
    models = {
        "north": rates(F="1"),
        "south": rates(table(seed=1).select(release_years=(2002, 2004)), F=0.25),
    }
    with pm.Model():
        shared = pm.LogNormal("M", -1.6, 0.5)
        north = models["north"].embed(name="north", M=shared)
        models["south"].embed(name="south", M=shared)
        pm.Normal("telemetry", north["S"].mean(), 0.02, observed=0.6)
        idata = sample()
    return models, idata, bt.Fit.from_idata(models["north"], idata, name="north")


@pytest.mark.long
def test_the_posterior_is_that_of_quadrature(twice):
    models, idata, fit = twice
    others = quadrature.log_likelihood(models["south"].data, F=0.25, reporting=0.45)
    others = (
        others
        + stats.lognorm(0.5, scale=np.exp(-1.6)).logpdf(M)
        + stats.norm(np.exp(-F - M), 0.02).logpdf(0.6)
    )
    assert_moments(fit.idata.posterior, posterior_moments(LOG_PRIOR_F + others, reporting=0.45))
    south = bt.Fit.from_idata(models["south"], idata, name="south")
    assert_allclose(south.idata.posterior["M"], idata.posterior["M"])


@pytest.mark.long
def test_the_cell_probabilities_are_a_named_variable(twice):
    _, idata, _ = twice
    F, M = idata.posterior["north::F"], idata.posterior["M"]
    first = idata.posterior["north::cell_probabilities"].sel(
        north_cohort=2002, north_outcome="2002"
    )
    assert_allclose(first, 0.45 * F / (F + M) * -np.expm1(-F - M))


@pytest.mark.long
def test_every_analysis_follows(twice, tmp_path):
    _, _, fit = twice
    assert bt.check(fit).flagged.empty
    prior = bt.prior_sensitivity(fit).prior["M"].values.ravel()
    assert stats.kstest(prior[::10], stats.lognorm(0.5, scale=np.exp(-1.6)).cdf).pvalue > 0.001
    assert bt.simulate(fit, seed=1).counts.sum() == pytest.approx(table().counts.sum(), rel=0.25)
    comparison = bt.compare({"joint": fit, "alone": bt.fit(rates(), seed=1)})
    assert abs(comparison.table["elpd_diff"]).max() < 5
    fit.save(tmp_path / "fit.nc")
    bt.report(bt.load_fit(tmp_path / "fit.nc"), tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert "from your own PyMC model" in page
    assert "“telemetry” (data, bearing on fishing mortality and natural mortality)" in page
    with pytest.raises(bt.ModelError, match="M came from a PyMC model of your own"):
        bt.fit(fit.model)


@pytest.mark.long
def test_a_forgotten_name_is_suggested(twice):
    models, idata, _ = twice
    with pytest.raises(bt.ModelError, match="name='north'"):
        bt.Fit.from_idata(models["north"], idata)


@pytest.mark.long
def test_correlated_rates_are_as_if_written_in_pymc():
    data, covariance = table(), [[0.2, -0.1], [-0.1, 0.2]]

    def by_year():
        logs = pm.MvNormal("logs", np.log([0.25, 0.2]), covariance, shape=(5, 2))
        return pt.exp(logs[:, 0]), pt.exp(logs[:, 1])

    model = rates(data, F="rw(year)")
    with pm.Model():
        F, M = by_year()
        model.embed(F=F, M=M)
        fit = bt.Fit.from_idata(model, sample(), name="tags")
    with pm.Model():
        F, M = by_year()
        pm.Deterministic("M", M)
        for row, released in enumerate(data.released):
            Z = (F + M)[row:]
            chances = 0.45 * F[row:] / Z * (1 - pt.exp(-Z)) * pt.exp(Z - pt.cumsum(Z))
            returns = data.counts[row, row:, 0]
            counts = [*returns, released - returns.sum()]
            pm.Multinomial(
                f"cohort{row}",
                released,
                pt.concatenate([chances, [1 - chances.sum()]]),
                observed=counts,
            )
        theirs = sample().posterior["M"].values
    ours = fit.idata.posterior["M"].values
    errors = [az.mcse(x, chain_axis=0, draw_axis=1) for x in (ours, theirs)]
    assert (abs(ours.mean((0, 1)) - theirs.mean((0, 1))) < 4 * np.hypot(*errors)).all()


@pytest.mark.long
def test_the_checks_see_a_wrong_structure_of_the_users_own():
    """F is forced to be constant. A check that took each year as free would find nothing."""
    data = bt.simulate(rates(table(3000)), F=[0.25, 0.25, 0.35, 0.25, 0.25], M=0.2, seed=1)
    model = rates(data)
    with pm.Model():
        model.embed(F=pm.LogNormal("q", np.log(0.15), 2) * np.ones(5))
        fit = bt.Fit.from_idata(model, sample(), name="tags")
    ours, theirs = bt.check(fit), bt.check(bt.fit(rates(data, F="1"), seed=1))
    assert ours.likely_causes == ["recovery_year"]
    assert_allclose(ours.details["z"], theirs.details["z"], atol=0.1)
    assert "let your own F vary more freely with year" in repr(ours)


def probabilities(model, **tensors):
    with pm.Model():
        return pm.draw(model.embed(**tensors)["cell_probabilities"], mode="FAST_COMPILE")


@pytest.mark.parametrize(
    ("model", "tensors", "fixed"),
    [
        (
            lambda: rates(table(groups=GROUPS), F="group*year", M=0.2),
            {"F": np.arange(1, 11).reshape(2, 5) / 20},
            {
                "F": {
                    (g, 2001 + j): (1 + 5 * i + j) / 20
                    for i, g in enumerate(GROUPS)
                    for j in range(5)
                }
            },
        ),
        (
            lambda: rates(table(ages=AGES), F=0.2, M=0.2, full_age=5),
            {"selectivity": [0.3, 0.6]},
            {"selectivity": {3: 0.3, 4: 0.6}},
        ),
        (
            lambda: rates(F=0.2, M=0.2),
            {"phi": [0.9, 0.8, 0.7, 0.6], "reporting": 0.3},
            {"phi": [0.9, 0.8, 0.7, 0.6], "reporting": 0.3},
        ),
        (
            lambda: bt.Brownie(table(), f=0.1),
            {"S": [0.5, 0.6, 0.7, 0.8, 0.9]},
            {"S": [0.5, 0.6, 0.7, 0.8]},
        ),
        (
            lambda: rates(F="periods(2003)", M=0.2),
            {"F": [0.1, 0, 0.3, 0.4, 0.5]},
            {"F": [0.1, 0, 0.3, 0.4, 0.5]},
        ),
    ],
    ids=[
        "group and year",
        "below the full age",
        "by cohort",
        "an unused last year",
        "a closed year",
    ],
)
def test_each_value_reaches_its_own_cells(model, tensors, fixed):
    expected = resolved(model().replace(**fixed)).probabilities(np.empty(0))
    assert_allclose(probabilities(model(), **tensors), expected, atol=1e-12)


def test_any_model_has_the_density_of_its_own_pymc():
    model = CASES["everything"]()
    with pm.Model() as graph:
        model.embed()
    ours, x = resolved(model), resolved(model).start[None, None]
    draws = values_at(ours, x, SAMPLE)
    draws = draws.rename({name: f"tags::{name}" for name in draws})
    height = ours.log_posterior()(ours.start)[0] + ours.density.constant
    assert ours.host(graph, "tags::").log_posterior(draws).item() == pytest.approx(height)


def test_a_value_outside_the_range_has_no_density():
    with pm.Model() as graph:
        rates(F=0.2, M=0.2).embed(reporting=pm.Normal("x", 0.5, 1))
    log_density = graph.compile_logp(mode="FAST_COMPILE")
    assert np.isfinite(log_density({"x": 0.99}))
    assert log_density({"x": 1.01}) == -np.inf


@pytest.mark.long
def test_the_draws_tell_which_of_two_hosts_was_sampled():
    model = rates(F=0.25, M=0.2)
    with pm.Model():
        model.embed(reporting=pm.Beta("x", 45, 55))
        idata = sample()
    with pm.Model():
        model.embed(reporting=pm.Beta("x", 2, 2))
    prior = bt.prior_sensitivity(bt.Fit.from_idata(model, idata, name="tags")).prior["reporting"]
    assert float(prior.std()) == pytest.approx(stats.beta(45, 55).std(), rel=4 / np.sqrt(8000))


@pytest.mark.parametrize(
    ("tensors", "message"),
    [
        (lambda: {"G": 1}, "G is not a parameter"),
        (lambda: {"S": 0.5}, "S is not a parameter"),
        (lambda: {"M": LAMBDA}, "model.replace"),
        (lambda: {"M": pm.HalfNormal.dist()}, "not in this PyMC model"),
        (lambda: {"M": pm.HalfNormal("x", shape=3)}, "5 years"),
        (lambda: {"F": pm.HalfNormal("x", dims="stock")}, "in that order"),
        (lambda: {"name": "two words"}, "one word"),
        (lambda: {"name": "first"}, "already has tags named 'first'"),
    ],
)
def test_a_mistake_is_named(tensors, message):
    model = rates(table(groups=GROUPS), F="group")
    with pm.Model(coords={"stock": GROUPS[::-1]}):
        model.embed(name="first")
        with pytest.raises(bt.ModelError, match=message):
            model.embed(**tensors())


def test_it_needs_an_open_model():
    with pytest.raises(bt.ModelError, match=r"with pm\.Model"):
        rates().embed()
