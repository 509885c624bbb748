"""Lincoln's estimate, against the stock that gave the catches."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from tests.support.cases import table
from tests.support.further_cases import CATCHES, FLEETS, LENGTHS, TOLD, F, study

STOCK = pd.Series([50_000, 20_000, 80_000], index=[2001, 2002, 2003])


def assert_covers(draws, truth):
    assert (
        abs(np.log(draws / truth.to_numpy()).mean(["chain", "draw"]))
        < 3 * np.log(draws).std(["chain", "draw"])
    ).all()


@pytest.mark.parametrize("step", ["year", "quarter"])
def test_by_all_fleets_or_by_one(step):
    fit = bt.fit(
        bt.InstantaneousRates(study(3000, fleets=FLEETS, step=step), F="fleet", reporting=TOLD),
        seed=1,
    )
    catches = pd.DataFrame({k: STOCK * F[k] / 0.55 * -np.expm1(-0.55) for k in FLEETS})
    whole = bt.abundance(fit, catches.sum(axis=1))
    assert_covers(whole, STOCK)
    assert_allclose(bt.abundance(fit, catches), whole)
    assert_covers(bt.abundance(fit, catches[["line"]]), STOCK)
    assert_allclose(
        np.sort(whole.sel(year=2001), axis=None),
        np.sort(catches.loc[2001].sum() / fit.idata.posterior["u"], axis=None),
    )


def test_it_carries_the_doubt_in_reporting_and_in_the_catch():
    fit = bt.fit(bt.Brownie(table(30_000), S="1", f="1"), seed=1)
    catch = STOCK * 0.25 / 0.45 * -np.expm1(-0.45)
    assert_covers(bt.abundance(fit, catch, reporting=0.45), STOCK)
    draws = bt.abundance(fit, catch, reporting=bt.Beta(mean=0.45, sd=0.045), cv=0.2)
    assert_allclose(
        draws.std(["chain", "draw"]) / STOCK.values, np.sqrt(1.01 * 1.04 - 1), rtol=0.06
    )
    assert bt.summary(draws)["year"].tolist() == [2001, 2002, 2003]
    with pytest.raises(bt.ModelError, match="Give reporting="):
        bt.abundance(fit, catch)


def test_a_catch_must_be_of_animals_with_one_rate_in_a_year_that_has_it():
    fit = bt.fit(bt.InstantaneousRates(table(groups=["a", "b"]), F="group", reporting=0.45), seed=1)
    with pytest.raises(bt.ModelError, match="varies by group"):
        bt.abundance(fit, STOCK)
    with pytest.warns(UserWarning, match="no abundance for 1990"):
        draws = bt.abundance(fit, {1990: 5, 2001: 100}, group="b")
    assert draws.mean() == pytest.approx(
        float((100 / fit.idata.posterior["u"].sel(group="b")).mean())
    )


def test_a_catch_that_no_one_rate_fits_is_refused():
    catch = {2002: 1000}
    design = {"fleets": FLEETS, "covariates": LENGTHS}
    curve = {"selectivity": "logistic(size)", "selectivity_midpoint": "fleet", "F": "fleet"}
    by_length = bt.InstantaneousRates(study(100, **design), reporting=TOLD, **curve)
    with pytest.raises(bt.ModelError, match="select lengths alike"):
        by_length.replace(reporting=bt.Beta(1, 1), evidence=[bt.FleetCatches(CATCHES, cv=0.1)])
    uneven = bt.InstantaneousRates(study(), reporting=0.5, intervals={2002: 0.5})
    for model, words in [(by_length, "select other lengths"), (uneven, "intervals=")]:
        with warnings.catch_warnings(action="ignore"):
            fit = bt.fit(model, seed=1, draws=50, chains=1)
        with pytest.raises(bt.ModelError, match=words):
            bt.abundance(fit, catch)
    with pytest.raises(bt.ModelError, match="no groups"):
        bt.abundance(fit, catch, group="north")
