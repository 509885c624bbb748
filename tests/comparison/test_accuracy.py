import tracemalloc
import warnings
from dataclasses import replace

import arviz as az
import numpy as np
import pytest
import scipy
import xarray as xr

import bayestag as bt
from tests.support.cases import rates, rewards, table, without_cell

SMALL = bt.TagData.from_matrix([60, 50, 70], [[12, 5, 4], [4, 6], [15]])


@pytest.fixture(scope="module")
def fits():
    return bt.fit_all(bt.candidates(bt.Brownie, SMALL, S=["1"], f=["1", "year", "time"]), seed=1)


def probabilities(fit):
    """Brownie's cells from the posterior, as (chain, draw, cohort, outcome)."""
    draws = fit.idata.posterior
    S, f = draws["S"].values, np.broadcast_to(draws["f"].values.reshape(4, 1000, -1), (4, 1000, 3))
    P = np.zeros((4, 1000, 3, 4))
    for i in range(3):
        for j in range(i, 3):
            P[..., i, j] = S ** (j - i) * f[..., j]
    P[..., 3] = 1 - P.sum(axis=-1)
    return P


def by_animal(fit):
    counts = fit.idata.observed_data["returns"].values.ravel()
    P = np.repeat(probabilities(fit).reshape(4, 1000, -1), counts, axis=-1)
    logs = xr.Dataset({"animal": (("chain", "draw", "id"), np.log(P))})
    return xr.DataTree.from_dict({"posterior": fit.idata.posterior.dataset, "log_likelihood": logs})


def test_weighting_by_counts_equals_arviz_on_one_entry_for_each_animal(fits):
    theirs = {name: az.loo(by_animal(fit), reff=1, pointwise=True) for name, fit in fits.items()}
    for name, fit in fits.items():
        ours = bt.loo(fit)
        expected = theirs[name].elpd, theirs[name].se, theirs[name].p, theirs[name].pareto_k.max()
        np.testing.assert_allclose(
            [ours.elpd, ours.se, ours.p, ours.pareto_k.max()], expected, 1e-6
        )
    table = bt.compare(fits, method="stacking").table
    expected = az.compare(theirs, method="stacking", round_to="none").loc[table.index]
    np.testing.assert_allclose(table["elpd_diff"], expected["elpd_diff"], atol=1e-6)
    np.testing.assert_allclose(table["se_diff"], expected["dse"], atol=1e-6)
    np.testing.assert_allclose(table["weight"], expected["weight"], atol=0.005)
    assert 0.01 < table["weight"].max() < 0.99, "a mixture, so that the comparison means something"
    plain = az.compare(theirs, method="pseudo-BMA", round_to="none")["weight"]
    np.testing.assert_allclose(bt.compare(fits, method="pseudo-BMA").table["weight"], plain, 1e-5)
    # ArviZ draws 1,000 bootstrap samples, and a weight's sd is at most one half.
    plus = az.compare(theirs, method="BB-pseudo-BMA", round_to="none")["weight"]
    np.testing.assert_allclose(bt.compare(fits).table["weight"], plus, atol=4 * 0.5 / 800**0.5)


def test_waic_follows_its_definition(fits):
    fit = fits["S(1) f(year)"]
    logs = by_animal(fit)["log_likelihood"]["animal"].values.reshape(4000, -1)
    each = np.log(np.exp(logs).mean(axis=0)) - logs.var(axis=0, ddof=1)
    found = bt.waic(fit)
    assert (found.elpd, found.se) == pytest.approx((each.sum(), np.sqrt(180 * each.var(ddof=1))))


def log_mean(chances):
    """With its Monte Carlo error."""
    return np.log(chances.mean()), az.mcse(chances) / chances.mean()


def test_leaving_out_a_cell_agrees_with_refitting(fits):
    fit = fits["S(1) f(1)"]
    for unit in bt.loo(fit, by="cell").pointwise.itertuples():
        i, j = unit.cohort - 1, int(unit.outcome) - 1
        P = probabilities(bt.fit(fit.model.replace(data=without_cell(SMALL, i, j + 1)), seed=2))
        y, share = SMALL.counts[i, j, 0], P[..., i, j] / (P[..., i, j] + P[..., i, 3])
        exact, error = log_mean(scipy.stats.binom.pmf(y, y + SMALL.never_seen[i], share))
        # Importance sampling has an error of its own, taken to be up to twice the refit's.
        assert unit.elpd == pytest.approx(exact, abs=4 * np.sqrt(5) * error)


def test_leaving_out_a_cohort_agrees_with_refitting(fits):
    fit = fits["S(1) f(year)"]
    found = bt.loo(fit, by="cohort").pointwise
    assert found["refitted"].tolist() == (found["pareto_k"] > 0.5).tolist()
    assert found["refitted"].any()
    counts = fit.idata.observed_data["returns"].values
    for i, elpd in enumerate(found["elpd"]):
        # One animal in the cohort keeps its years in the model; weights then take it out again.
        released, returns = SMALL.released.copy(), SMALL.counts.copy()
        released[i], returns[i] = 1, 0
        rest = replace(SMALL, released=released, counts=returns)
        P = probabilities(bt.fit(fit.model.replace(data=rest), seed=2))[..., i, :]
        weights = 1 / P[..., 3]
        chances = scipy.stats.multinomial.pmf(counts[i], counts[i].sum(), P)
        exact, error = log_mean(chances * weights / weights.mean())
        assert elpd == pytest.approx(exact, abs=4 * np.sqrt(5) * error)


def test_a_high_k_that_is_not_refitted_is_warned_of(fits):
    with pytest.warns(UserWarning, match="Pareto k is above 0.7"):
        assert (
            not bt.loo(fits["S(1) f(year)"], by="cohort", refit=False).pointwise["refitted"].any()
        )


def test_an_overdispersed_cell_is_beta_binomial():
    fit = bt.fit(bt.Brownie(SMALL, S="1", f="1", overdispersed=True), seed=1)
    a = probabilities(fit)[..., 0, :] * fit.idata.posterior["concentration"].values[..., None]
    logs = scipy.stats.betabinom.logpmf(12, 12 + 39, a[..., 0], a[..., 3])
    with warnings.catch_warnings(action="ignore"):
        found = bt.waic(fit)
    assert found.by == "cell"
    assert found.pointwise["elpd"][0] == pytest.approx(
        np.log(np.exp(logs).mean()) - logs.var(ddof=1)
    )


def test_evidence_is_not_scored():
    model = rates(reporting=None, evidence=[rewards(), bt.PlantedTags(80, 35)])
    assert bt.loo(bt.fit(model, seed=1)).pointwise["n"].sum() == model.data.released.sum()


def test_ten_million_animals_take_the_memory_of_ten_thousand():
    peaks = []
    for size in (2_500, 2_500_000):
        model = rates(replace(table(), released=np.full(4, size)))
        fit = bt.fit(model.replace(data=bt.simulate(model, F=0.3, M=0.2, seed=1)), seed=1)
        tracemalloc.start()
        comparison = bt.compare({"model": fit})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert comparison.table["p"].item() == pytest.approx(6, abs=0.5)
    assert peaks[1] < 1.1 * peaks[0]
