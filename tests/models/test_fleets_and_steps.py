"""Fleets, short steps, tag loss, lengths and ageing errors, against animals and simpler models."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayestag as bt
from bayestag.models.model import resolved
from tests.support.fleet_animals import World, followed

FLEETS = ("line", "net")
F, TOLD = {"line": 0.15, "net": 0.5}, {"line": 0.8, "net": 0.4}
ERRORS = {2: {2: 0.7, 3: 0.3}, 3: {2: 0.1, 3: 0.6, 4: 0.3}, 4: {3: 0.2, 4: 0.8}}
BY_AGE = {2: 0.3, 3: 0.7, 4: 1.0}
SEASON = (0.1, 0.0, 0.9)
GROWTH = bt.Growth(L_inf=100, K=0.4, length="size")
ONE = World(("all",), 1, lambda k, **_: 0.4, lambda k, **_: 0.5, lambda **_: 0.2)
TWO = replace(ONE, fleets=FLEETS, harvest=lambda k, **_: F[k], reporting=lambda k, **_: TOLD[k])


def plan(released=40_000, **design):
    return bt.TagData.plan(released, (2001, 2002), 2003, **design)


def chances(model):
    given = resolved(model)
    return given.probabilities(given.start)


def grow(length, years):
    return length + (100 - length) * (1 - np.exp(-0.4 * years))


def by_length(length):
    return 1 / (1 + np.exp(-0.1 * (length - 60)))


def all_together(fleet, month, steps_out, length, **_):
    full = F[fleet] / 3 if steps_out < 2 else F[fleet]
    return full * by_length(length) * 3 * SEASON[(month - 1) // 4]


LOGISTIC = {"selectivity": "logistic(length)", "selectivity_midpoint": 60, "selectivity_slope": 0.1}
FISHERIES = {
    "fleets": ({"fleets": FLEETS}, {"F": F, "reporting": TOLD}, TWO),
    "live releases by one fleet": (
        {"fleets": FLEETS, "fates": True},
        {"F": F, "reporting": TOLD, "F_live": {"line": 0.3, "net": 0}, "release_survival": 0.9},
        replace(TWO, live=lambda k, **_: 0.3 if k == "line" else 0),
    ),
    "a closed quarter": (
        {"step": "quarter", "release_steps": [2, 3]},
        {"F": {1: 0.2, 2: 0.9, 3: 0, 4: 0.4}},
        replace(
            ONE, per_year=4, harvest=lambda k, month, **_: [0.2, 0.9, 0, 0.4][(month - 1) // 3]
        ),
    ),
    "months to mix": (
        {"step": "month", "release_steps": [11]},
        {"F_new": 1.5, "mixing": 3},
        replace(ONE, per_year=12, harvest=lambda k, steps_out, **_: 1.5 if steps_out < 3 else 0.4),
    ),
    "tag loss": (
        {},
        {"retention": 0.8, "phi": 0.9, "shedding": 0.3},
        replace(ONE, tagged=0.72, shedding=0.3),
    ),
    "growth": (
        {"covariates": {"size": [30, 70.5]}},
        {**LOGISTIC, "growth": GROWTH},
        replace(ONE, harvest=lambda k, length, **_: 0.4 * by_length(length), grow=grow),
    ),
    "ageing errors": (
        {"ages": [2, 3, 4]},
        {"selectivity": BY_AGE, "ageing_error": ERRORS},
        replace(ONE, harvest=lambda k, age, **_: 0.4 * BY_AGE[min(age, 4)], true_age=ERRORS),
    ),
    "all together": (
        {
            "fleets": FLEETS,
            "fates": True,
            "step": "quarter",
            "release_steps": [4],
            "ages": [2, 3, 4],
            "covariates": {"size": [45]},
        },
        {
            **LOGISTIC,
            **{"F": F, "F_new": {k: x / 3 for k, x in F.items()}, "mixing": 2, "season": SEASON},
            **{"F_live": {"line": 0.2, "net": 0}, "release_survival": 0.9, "reporting": TOLD},
            **{"M": {2: 0.6, 3: 0.3, 4: 0.1}, "ageing_error": ERRORS, "growth": GROWTH},
            **{"retention": 0.9, "shedding": 0.1},
        },
        replace(
            TWO,
            per_year=4,
            harvest=all_together,
            live=lambda k, month, length, **_: (
                (k == "line") * 0.6 * by_length(length) * SEASON[(month - 1) // 4]
            ),
            M=lambda age, **_: {2: 0.6, 3: 0.3}.get(age, 0.1),
            tagged=0.9,
            shedding=0.1,
            grow=grow,
            true_age=ERRORS,
        ),
    ),
}


@pytest.mark.parametrize("name", FISHERIES)
def test_cell_probabilities_are_those_of_fish_followed_one_by_one(name):
    design, arguments, world = FISHERIES[name]
    data, rng = plan(**design), np.random.default_rng(1)
    model = bt.InstantaneousRates(data, **{"F": 0.4, "M": 0.2, "reporting": 0.5} | arguments)
    observed = resolved(model.replace(data=followed(rng, world, data))).grid.outcome_counts
    expected = 40_000 * chances(model)
    assert not observed[expected == 0].any()
    chi2 = ((observed - expected)[expected > 0] ** 2 / expected[expected > 0]).sum()
    assert stats.chi2.sf(chi2, (expected > 0).sum() - len(expected)) > 0.001


def test_sebers_shedding_competes_with_death():
    """A fishery that is the only cause of death, and reports 0.3 of its tags, is Seber's model."""
    as_fishery = bt.InstantaneousRates(plan(), F=-np.log(0.6), M=0, reporting=0.3, shedding=0.2)
    assert_allclose(chances(bt.Seber(plan(), S=0.6, r=0.3, shedding=0.2)), chances(as_fishery))


@pytest.mark.parametrize(
    ("family", "split", "whole"),
    [
        (bt.InstantaneousRates, {"F": F, "M": 0.2, "reporting": 0.5}, {"F": 0.65}),
        (bt.Brownie, {"S": 0.6, "f": {"line": 0.02, "net": 0.1}}, {"f": 0.12}),
        (bt.Seber, {"S": 0.6, "r": {"line": 0.02, "net": 0.1}}, {"r": 0.12}),
        (
            bt.CatchAndRelease,
            {
                "S": 0.6,
                "f_kill": {"line": 0.02, "net": 0.1},
                "f_live": 0.03,
                "reporting": 0.5,
                "release_survival": 0.8,
            },
            {"f_kill": 0.12, "f_live": 0.06},
        ),
    ],
)
def test_fleets_with_equal_reporting_add_up_to_one(family, split, whole):
    data = plan(fleets=FLEETS, fates=family is bt.CatchAndRelease)
    by_fleet = chances(family(data, **split))[:, :-1].reshape(2, 3, 2, -1).sum(axis=2)
    assert_allclose(
        by_fleet.reshape(2, -1), chances(family(data.pool("fleet"), **split | whole))[:, :-1]
    )


@pytest.mark.parametrize("step", ["quarter", "month"])
@pytest.mark.parametrize("season", [1, 0, 0.4, (0.2, 0.5, 0.3), (0.1, 0, 0.2, 0.3, 0.4)])
def test_steps_with_equal_rates_add_up_to_years(step, season):
    rates = {
        "F": [0.3, 1.2, 0.05],
        "M": {2: 0.5, 3: 0.2},
        "reporting": 0.5,
        "season": season,
        "shedding": 0.1,
    }
    short = bt.InstantaneousRates(plan(step=step, release_steps=1, ages=[2, 3]), **rates)
    annual = bt.InstantaneousRates(short.data.pool("step"), **rates)
    assert_allclose(chances(short)[:, :-1].reshape(4, 3, -1).sum(axis=2), chances(annual)[:, :-1])
    ours, theirs = bt.mle(short).estimates, bt.mle(annual).estimates
    for name in ("Z", "S", "u"):
        assert_allclose(ours[name], theirs[name])
    assert_allclose(ours["F_total"], rates["F"])


def test_a_years_totals():
    by_step = {(k, q): F[k] * q for k in FLEETS for q in range(1, 5)}
    model = bt.InstantaneousRates(
        plan(fleets=FLEETS, step="quarter"), F=by_step, M=0.2, reporting=TOLD
    )
    found = bt.mle(model).estimates
    assert_allclose(found["F_fleet"], [0.15 * 2.5, 0.5 * 2.5])
    assert_allclose([found["F_total"], found["S"]], [0.65 * 2.5, np.exp(-0.65 * 2.5 - 0.2)])
    # A cohort of the first quarter shows the year's exploitation in its returns.
    returned = chances(model)[0, :8].reshape(4, 2).sum(axis=0)
    assert_allclose(found["u_fleet"], returned / [0.8, 0.4])
    assert found["u"] == pytest.approx(float(found["u_fleet"].sum()))


def test_a_year_that_is_seen_in_part_has_no_total():
    data = bt.simulate(
        bt.InstantaneousRates(plan(step="quarter", release_steps=[3, 4]), reporting=0.5),
        F=0.3,
        M=0.2,
        seed=1,
    )
    totals = bt.mle(
        bt.InstantaneousRates(data, F="year + quarter", M=0.2, reporting=0.5)
    ).estimates["F_total"]
    assert totals.isnull().values.tolist() == [True, False, False]


def test_M_by_quarter_needs_releases_in_every_quarter():
    def rank(release_steps):
        data = plan(step="quarter", release_steps=release_steps)
        found = bt.identifiability(
            bt.InstantaneousRates(data, F="quarter", M="quarter", reporting=0.5)
        )
        return found.rank, found.n_parameters

    assert [rank(None), rank(1)] == [(8, 8), (5, 8)]


def test_a_model_that_names_no_fleet_pools_them_and_says_so():
    data = bt.simulate(
        bt.InstantaneousRates(plan(fleets=FLEETS), F=F, M=0.2, reporting=0.5), seed=1
    )
    model = bt.InstantaneousRates(data, reporting=0.5)
    assert "so they are pooled" in str(model)
    assert bt.mle(model).aic == bt.mle(model.replace(data=data.pool("fleet"))).aic
    assert "their total is 2 times it" in str(model.replace(reporting=TOLD))


CATCHES = pd.DataFrame({"line": [100, 120, 90], "net": [300, 310, 330]}, index=[2001, 2002, 2003])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reporting": {"line": 0.8}}, "nothing for the fleet net"),
        (
            {"evidence": [bt.PlantedTags(50, 40, fleet="line")]},
            "no value, prior or evidence for the fleet net",
        ),
        ({"evidence": [bt.FleetCatches(CATCHES, cv=0.1)]}, "for the fleets line and net"),
        ({"reporting": 0.5, "M": "fleet"}, "M belongs to the animal"),
        (
            {"reporting": 0.5, "evidence": [bt.FleetCatches({"seine": {2001: 5}}, cv=0.1)]},
            "names seine",
        ),
        ({"reporting": 0.5, "F": "fleet + quarter"}, "table is by year"),
        ({"reporting": 0.5, "retention": "1"}, "bt.DoubleTags"),
        ({"reporting": 0.5, "mixing": 0}, "mixing must be"),
        ({"reporting": 0.5, "growth": GROWTH}, "no covariate 'size'"),
        ({"reporting": 0.5, "ageing_error": ERRORS}, "needs a table with an age column"),
    ],
)
def test_what_is_lacking_is_named(arguments, message):
    with pytest.raises(bt.ModelError, match=message):
        bt.InstantaneousRates(plan(fleets=FLEETS), **{"F": "fleet"} | arguments)


def test_a_matrix_of_the_ages_read_at_each_true_age_is_refused():
    frame = pd.DataFrame(ERRORS).fillna(0)
    assert bt.Seber(plan(ages=[2, 3, 4]), ageing_error=frame.T).ageing_error[3][4] == 0.3
    with pytest.raises(bt.ModelError, match=r"row of age 2 sums to 0\.8"):
        bt.Seber(plan(ages=[2, 3, 4]), ageing_error=frame)


def test_catches_give_the_other_fleets_reporting():
    """With exact counts, the likelihood's peak is the truth."""
    data, truth = plan(10**8, fleets=FLEETS), {"F": F, "M": 0.2, "reporting": TOLD}
    counts = np.round(10**8 * chances(bt.InstantaneousRates(data, **truth))[:, :-1]).reshape(
        data.counts.shape
    )
    catches = {fleet: {2001: 900 * F[fleet], 2002: 50 * F[fleet], 1990: 7} for fleet in FLEETS}
    reporting = bt.Param("fleet", fixed={"line": 0.8})
    evidence = [bt.FleetCatches(catches, cv=0.1)]
    model = bt.InstantaneousRates(
        replace(data, counts=counts), F="fleet", reporting=reporting, evidence=evidence
    )
    assert "The catches of 1990 are not used" in str(model)
    found = bt.mle(model)
    assert_allclose(found.estimates["reporting"], [0.8, 0.4], rtol=1e-3)
    # Each year's ratio of two catches has twice the variance of one, and there are two years.
    assert found.standard_errors["reporting"][1] == pytest.approx(
        0.4 * np.sqrt(np.log(1.01)), rel=0.01
    )


def test_double_tags_keep_shedding_out_of_M():
    rng = np.random.default_rng(1)
    days = rng.exponential(500, 6000).round()
    on = (rng.random((2, 6000)) < 0.9) & (rng.exponential(365.25 / 0.3, (2, 6000)) > days)
    twins = bt.DoubleTags(days[on.any(axis=0)], on.sum(axis=0)[on.any(axis=0)])
    truth = {"F": 0.3, "M": 0.2, "shedding": 0.3, "retention": 0.9}
    data = bt.simulate(bt.InstantaneousRates(plan(), reporting=0.5), **truth, seed=1)
    model = bt.InstantaneousRates(data, F="1", reporting=0.5)
    assert bt.mle(model).estimates["M"] > 0.45
    table = bt.fit(model.replace(evidence=[twins]), seed=1).summary(list(truth))
    assert (abs(table["mean"] - list(truth.values())) < 3 * table["sd"]).all()
    assert table["sd"].max() < 0.03


def test_numbered_fleets_are_not_taken_for_the_ages_of_a_selectivity():
    plan = bt.TagData.plan(100, (1, 2), ages=[1, 2], fleets=["1", "2"])
    model = bt.InstantaneousRates(plan, selectivity={1: 0.5, 2: 1}, reporting=0.5)
    assert "they are pooled" in str(model)


def test_a_growth_curve_that_would_do_nothing_or_is_in_other_units_is_refused():
    plan = bt.TagData.plan(100, (1, 2), covariates={"size": [30, 50, 70]})
    for curve, limit, words in [("size", 100, "would be ignored"), ("length", 10, "same units")]:
        with pytest.raises(bt.ModelError, match=words):
            bt.InstantaneousRates(
                plan,
                selectivity=f"logistic({curve})",
                growth=bt.Growth(limit, 0.2, "size"),
                reporting=0.5,
            )
