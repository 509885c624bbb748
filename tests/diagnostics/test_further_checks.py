"""A fleet, a season, a covariate or a time to mix that a model lacks is named, with its size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from tests.support.further_cases import FLEETS, FURTHER_CASES, LENGTHS, TOLD, study

SIZES = LENGTHS["size"]
SLOPE = {(size,): 0.3 * np.exp(0.02 * (size - 60)) for size in SIZES}


def mended(model, remedy):
    return eval(remedy.removeprefix("try "), {"model": model, "bt": bt})


@pytest.mark.parametrize(
    ("data", "arguments", "cause", "where", "ratio"),
    [
        (lambda: study(3000, fleets=FLEETS), {"reporting": TOLD}, "fleet", "net", 2.5),
        (
            lambda: study(2000, {"F": {2: 0.6, "others": 0.3}}, step="quarter"),
            {},
            "quarter",
            "2",
            2,
        ),
        (
            lambda: study(900, {"F": {7: 0.9, "others": 0.3}}, step="month", release_steps=[1, 6]),
            {},
            "month",
            "7",
            3,
        ),
        (
            lambda: study(500, {"F": bt.Param("factor(size)", prior=SLOPE)}, covariates=LENGTHS),
            {},
            "covariate",
            "size",
            np.exp(0.02 * np.std(SIZES)),
        ),
    ],
    ids=["fleet", "quarter", "month", "covariate"],
)
def test_the_cause_is_named_and_its_remedy_mends_it(data, arguments, cause, where, ratio):
    model = bt.InstantaneousRates(data(), **{"F": "1", "reporting": 0.5} | arguments)
    check = bt.check(bt.fit(model, seed=1))
    assert check.likely_causes[0] == cause
    (row,) = check.details.query("check == @cause and where == @where").itertuples()
    error = np.log(row.upper_95 / row.lower_95) / 3.92
    assert abs(np.log(row.estimate / ratio)) < 3.5 * error
    assert bt.check(bt.fit(mended(model, row.remedy), seed=1)).flagged.empty


def test_a_longer_time_to_mix_is_seen():
    data = study(3000, {"F_new": 0.9, "mixing": 2}, step="quarter")
    check = bt.check(bt.fit(bt.InstantaneousRates(data, F="1", F_new="1", reporting=0.5), seed=1))
    best = check.details.sort_values("support").dropna(subset="support").iloc[-1]
    assert (best["where"], best["remedy"][-8:]) == ("quarter 2 at liberty", "mixing=2")


def test_residuals_pool_tiny_cohorts_and_keep_their_totals():
    model = FURTHER_CASES["lengths"]()
    fit = bt.fit(model, seed=1)
    residuals = bt.residuals(fit)
    assert residuals.sizes["cohort"] == 3 * 2 * 3  # releases, rewards, and thirds of size
    small = np.array(model.data.individual["size"]) <= 52
    pooled = residuals.where(residuals["size"] == "30 to 52").isel(outcome=slice(-1))
    assert pooled["observed"].sum() == model.data.counts[small].sum()
    given = resolved(model)
    x = given.unconstrain(
        {v.name: fit.idata.posterior[v.name][0, 0].values for v in given.variables}, ()
    )
    assert_allclose(pooled["expected"][0, 0].sum(), 30 * given.probabilities(x)[small, :-1].sum())
