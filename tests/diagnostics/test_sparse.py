"""The checks, where a single return is a large part of the evidence."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayestag as bt
from bayestag.diagnostics.projection import Projection
from bayestag.diagnostics.scatter import Scatter
from bayestag.inference.fit_result import posterior_of

AWKWARD = Path(__file__).parents[1] / "support" / "awkward"
pytestmark = pytest.mark.filterwarnings("ignore::bayestag.ConvergenceWarning")


def c_hat(model):
    projection = Projection(
        posterior_of(bt.fit(model, seed=1, draws=10, chains=1, target_accept=0.8))
    )
    scatter = Scatter(projection)
    return scatter.c_hat(scatter.chi2(projection.observed[None], projection.from_priors[None])[0])


def test_one_old_bird_is_the_only_outlier():
    result = bt.check(bt.fit(bt.Seber(bt.read(AWKWARD / "one_old_bird.csv"), S="1", r="1"), seed=1))
    rows = result.details.set_index("check")
    assert rows.loc[["outlier"], "where"].tolist() == ["cohort 2001, year 2014"]
    assert rows.loc["outlier", "observed"] == 1
    assert (
        rows.loc["overdispersion", "lower_95"] < 1 < rows.loc["overdispersion", "estimate"] < 1.25
    )


@pytest.mark.parametrize("inflation", [1.001, 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_stray_return_hardly_moves_c_hat(inflation, seed):
    model = bt.Seber(bt.TagData.plan(200, (2001, 2010), 2030), S="1", r="1")
    scatter = bt.LogNormal(median=(200 - inflation) / (inflation - 1), sigma=0.001)
    data = bt.simulate(model, S=0.5, r=0.3, overdispersed=scatter, seed=seed)
    counts = data.counts.copy()
    counts[0, -1] += 1  # under a ten-millionth of a return is expected
    before, low, high = c_hat(model.replace(data=data))
    after, _, _ = c_hat(model.replace(data=replace(data, counts=counts)))
    assert abs(after - before) < (high - low) / 4


def test_the_interval_of_c_hat_covers_in_sparse_clumped_tables():
    model = bt.InstantaneousRates(bt.TagData.plan(150, (2001, 2010)), F="1", reporting=0.5)
    scatter = bt.LogNormal(median=147 / 2, sigma=0.001)  # c-hat = 3
    tables = (bt.simulate(model, F=0.25, M=0.1, overdispersed=scatter, seed=i) for i in range(40))
    estimate, low, high = np.array([c_hat(model.replace(data=data)) for data in tables]).T
    assert estimate.mean() == pytest.approx(3, abs=3 * estimate.std(ddof=1) / np.sqrt(40))
    assert np.sum((low > 3) | (high < 3)) <= 6  # more has a chance of 0.003


def test_a_tiny_cohort_gets_counts_and_not_a_ratio():
    model = bt.Seber(bt.read(AWKWARD / "tiny_cohort.csv"), S="age", r="1")
    cohorts = bt.check(bt.fit(model, seed=1)).details.query("check == 'cohort'").set_index("where")
    tiny = cohorts.loc["adult 2015"]
    assert tiny["effect"] == "2 returns from cohort adult 2015, against 0.2 expected"
    assert tiny["estimate"] == pytest.approx(tiny["observed"] / tiny["expected"], rel=0.15)
