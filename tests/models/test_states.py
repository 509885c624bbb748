"""Areas and live captures, against animals followed one by one and against simpler models."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.models.model import resolved
from tests.support.roaming_animals import fished
from tests.support.state_cases import AREAS, MOVES, STATE_CASES, TWO, colony, stock, young_and_old


def chances(model):
    return resolved(model).probabilities(np.empty(0))


def assert_explains(model):
    """By Pearson's statistic: a wrong cell would show at these numbers of animals."""
    grid = resolved(model).grid
    expected = grid.released[:, None] * chances(model)
    assert not grid.outcome_counts[expected == 0].any()
    cells = expected > 5
    chi2 = ((grid.outcome_counts - expected)[cells] ** 2 / expected[cells]).sum()
    assert scipy.stats.chi2.sf(chi2, cells.sum() - len(expected)) > 0.001


@pytest.mark.parametrize("step", ["year", "quarter"])
@pytest.mark.parametrize("scale", [0.1, 1, 5])
def test_fish_move_and_are_then_fished(step, scale):
    plan = bt.TagData.plan(20_000, (1, 2), 3, areas=AREAS, fleets=["a", "b"], step=step)
    F = scale * np.array([[0.1, 0.2], [0.3, 0.05], [0.02, 0.15]])
    data = fished(np.random.default_rng(1), plan, MOVES, F, 0.2 * scale, [0.9, 0.4])
    by_place = {(a, k): F[i, j] for i, a in enumerate(AREAS) for j, k in enumerate("ab")}
    model = bt.InstantaneousRates(
        data, F=by_place, M=0.2 * scale, reporting={"a": 0.9, "b": 0.4}, movement=MOVES
    )
    assert_explains(model)
    with pytest.raises(AssertionError):
        assert_explains(model.replace(movement=0.7 * MOVES + 0.3 * np.eye(3)))


def test_new_tags_may_move_more():
    plan = bt.TagData.plan(30_000, (1, 3), areas=["a", "b"])
    first = np.array([[0.5, 0.5], [0.4, 0.6]])
    data = fished(
        np.random.default_rng(1), plan, lambda out: TWO if out else first, [0.3, 0.1], 0.2, 0.5
    )
    moves = {
        ("a", "b", "new"): 0.5,
        ("b", "a", "new"): 0.4,
        ("a", "b", "old"): 0.2,
        ("b", "a", "old"): 0.35,
    }
    movement = bt.Param("origin:destination:new", prior=moves)
    assert_explains(
        bt.InstantaneousRates(data, F={"a": 0.3, "b": 0.1}, M=0.2, reporting=0.5, movement=movement)
    )


def test_birds_survive_leave_move_and_are_caught():
    data = colony(
        TWO,
        30_000,
        S=lambda area, **_: np.array([0.8, 0.55])[area],
        r=lambda year, **_: 0.1 * (year + 1),
        p=lambda just_caught, **_: np.where(just_caught, 0.6, 0.3),
        fidelity=lambda new, **_: np.where(new, 0.6, 0.9),
        tagged=0.9,
    )
    rates = {
        "S": {"A": 0.8, "B": 0.55},
        "recapture": bt.Param("just_caught", prior={"yes": 0.6, "no": 0.3}),
        "fidelity": bt.Param("new", prior={"new": 0.6, "old": 0.9}),
        "movement": TWO,
        "phi": 0.9,
    }
    model = bt.Seber(data, r=[0.1, 0.2, 0.3, 0.4, 0.5], **rates)
    assert_explains(model)
    with pytest.raises(AssertionError):
        assert_explains(model.replace(fidelity=0.8))
    f = {(a, y): (1 - S) * 0.1 * y for a, S in rates["S"].items() for y in range(1, 6)}
    assert_allclose(chances(bt.Brownie(data, f=f, **rates)), chances(model))


def test_an_animal_released_again_has_grown_older():
    data = young_and_old()
    assert {age for age, again in zip(data.age, data.again, strict=True) if again} == {"adult"}
    assert_explains(bt.Seber(data, S={"young": 0.4, "adult": 0.75}, r=0.25, recapture=0.4))


def test_with_no_movement_the_areas_give_separate_fits():
    plan = bt.TagData.plan(800, (1, 4), areas=["a", "b"])
    data = fished(np.random.default_rng(0), plan, np.eye(2), [0.1, 0.4], 0.3, 0.5)
    alone = [
        bt.mle(bt.InstantaneousRates(data.select(area=area).pool("area"), reporting=0.5))
        for area in data.areas
    ]
    for movement in (None, 0):
        both = bt.mle(
            bt.InstantaneousRates(data, F="area*year", M="area", reporting=0.5, movement=movement)
        )
        assert both.log_likelihood == pytest.approx(sum(own.log_likelihood for own in alone))
        assert_allclose(both.estimates["M"], [own.estimates["M"] for own in alone], rtol=1e-4)


def test_with_no_recaptures_the_chances_are_those_of_dead_recoveries():
    live = bt.TagData.plan(500, (1, 4), recaptures=True)
    rates = {"S": [0.5, 0.6, 0.7, 0.8], "r": 0.3}
    P = chances(bt.Seber(live, **rates, recapture=0, fidelity=0.7))
    assert not P[:, 1::2].any()
    assert_allclose(P[:, ::2], chances(bt.Seber(bt.TagData.plan(500, (1, 4)), **rates)))


def test_areas_that_are_alike_give_the_pooled_model_whatever_the_movement():
    data = stock()
    rates = {"F": 0.3, "M": 0.2, "reporting": 0.5}
    P = chances(bt.InstantaneousRates(data, movement=MOVES, **rates))
    pooled = bt.InstantaneousRates(data, **rates)
    assert "they are pooled" in str(pooled)
    assert_allclose(P[::3, :-1].reshape(3, 4, 3).sum(axis=2), chances(pooled)[:, :-1])


def test_every_spelling_of_a_matrix_is_one_model():
    frame = pd.DataFrame(MOVES, AREAS, AREAS)
    pairs = frame.stack().to_dict()
    moves_only = {key: value for key, value in pairs.items() if key[0] != key[1]}
    model = bt.InstantaneousRates(stock(), F=0.3, M=0.2, reporting=0.5, movement=MOVES)
    for given in (frame, frame.iloc[::-1], pairs, moves_only):
        assert_allclose(chances(model.replace(movement=given)), chances(model))


@pytest.mark.parametrize("name", ["movement", "some_moves_given", "areas_fleets_quarters"])
def test_each_row_of_movement_sums_to_one_and_keeps_what_is_fixed(name):
    moves = bt.prior_predictive(STATE_CASES[name](), draws=50, seed=1)["prior"]["movement"]
    assert_allclose(moves.sum("destination"), 1)
    assert (moves >= 0).all()
    if name != "movement":
        assert not moves.sel(origin="east", destination="west").any()
    if name == "some_moves_given":
        assert (moves.sel(origin="mid", destination="east") == 0.1).all()


def test_effects_on_movement_are_on_the_odds_against_staying():
    model = bt.InstantaneousRates(
        stock(), F="1", movement="origin:destination + new", reporting=0.5
    )
    moves = bt.prior_predictive(model, draws=5, seed=1)["prior"]["movement"].sel(origin="mid")
    odds = moves / moves.sel(destination="mid")
    ratio = odds.sel(liberty=0) / odds.sel(liberty=1)
    assert_allclose(ratio.sel(destination="east"), ratio.sel(destination="west"))


def test_the_posterior_holds_the_true_movement():
    table = bt.fit(STATE_CASES["movement"]().replace(data=stock(5000)), seed=1, draws=500).summary(
        "movement"
    )
    assert (abs(table["mean"] - MOVES.ravel()) < 3.5 * table["sd"]).all()
    assert table["sd"].max() < 0.02


def test_simulation_follows_the_animals():
    plan = bt.TagData.plan(20_000, (1, 4), 5, ages=[0, "2+"], areas=["a", "b"], recaptures=True)
    truth = {"S": bt.Param("age", prior={0: 0.4, 1: 0.6, "2+": 0.8}), "r": 0.2, "recapture": 0.5}
    model = bt.Seber(plan, **truth, fidelity=0.9, movement=TWO)
    data = bt.simulate(model, seed=1)
    again, caught = np.array(data.again), data.counts[:, :, 2:].sum(axis=0)
    for (year, area), n in np.ndenumerate(caught):
        rows = again & (data.release_year == year + 1) & (np.array(data.release_area) == "ab"[area])
        assert data.released[rows].sum() == n
    assert data.ages == ("0", "1", "2+")
    assert_explains(model.replace(data=data))
    assert bt.simulate(model, seed=2).released[again].tolist() != data.released[again].tolist()


def test_loo_predicts_one_release_as_a_refit_without_it_does():
    model = bt.Seber(colony(released=15, years=4), S="1", r="1", recapture="1")
    score = bt.loo(bt.fit(model, seed=1))
    assert "releases" in str(score)
    assert score.pointwise["n"].sum() == model.data.released.sum()
    row = model.data.cohort_labels.index("2 again")
    step, kind = np.argwhere(model.data.counts[row])[0]
    released, counts = model.data.released.copy(), model.data.counts.copy()
    released[row] -= 1
    counts[row, step, kind] -= 1
    draws = bt.fit(
        model.replace(data=replace(model.data, released=released, counts=counts)), seed=2
    )
    S, r, p = (draws.idata.posterior[name].to_numpy() for name in ("S", "r", "recapture"))
    missed = (S * (1 - p)) ** (step - 1)
    chance = missed * (1 - S) * r if kind == 0 else missed * p / (1 - p)
    own = score.pointwise.query("cohort == '2 again'")["elpd"].iloc[0]
    assert own == pytest.approx(np.log(chance.mean()), abs=4 * chance.std() / chance.mean() / 30)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            lambda: STATE_CASES["movement"]().replace(data=stock().select(area=["east", "mid"])),
            "No tags were released in the area west",
        ),
        (
            lambda: STATE_CASES["movement"]().replace(
                reporting=bt.Param("area", prior=bt.Beta(5, 5))
            ),
            "Movement rests on reporting",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::bayestag.ConvergenceWarning")
def test_movement_that_rests_on_little_is_warned_of(model, words):
    with pytest.warns(bt.IdentifiabilityWarning, match=words):
        bt.fit(model(), seed=1, draws=100, chains=2)


def rates(data=None, **arguments):
    return bt.InstantaneousRates(data or stock(), **{"reporting": 0.5} | arguments)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: bt.mle(rates(F="area")), "give movement="),
        (lambda: bt.mle(bt.Seber(stock(), movement="1")), "Only in InstantaneousRates"),
        (lambda: rates(stock().pool("area"), movement="1"), "several areas"),
        (lambda: rates(movement="area"), "origin or destination"),
        (lambda: rates(movement="1", F="destination"), "F has no origin"),
        (lambda: rates(movement=0.6), "leaving east sum to 1.2"),
        (lambda: rates(movement=MOVES.T), "from east must be numbers that sum to 1"),
        (lambda: rates(movement=TWO), "a row and a column for each"),
        (lambda: rates(movement={("east", "west"): 0.1}), "nothing for"),
        (lambda: rates(colony()), "would ignore the table's live captures"),
        (lambda: bt.Seber(stock(), recapture="1"), "need a table with live captures"),
        (lambda: bt.Seber(young_and_old(), S="ages(1, 2)"), "known only as an adult"),
        (lambda: bt.analyze(colony(), reporting=0.5), "recaptures=False"),
    ],
)
def test_a_model_without_meaning_is_refused(make, words):
    with pytest.raises(bt.ModelError, match=words):
        make()


def test_too_many_states_are_refused_before_anything_is_built(monkeypatch):
    with pytest.raises(bt.DataError, match="31 areas, and the limit is 30"):
        bt.TagData.plan(10, (1, 2), areas=range(31))
    monkeypatch.setattr("bayestag.models.model.Structure", None)
    with pytest.raises(bt.ModelError, match="limit is 5,000,000"):
        rates(bt.TagData.plan(10, (1, 20), areas=range(30)), movement="1")


def alive_only():
    plan = bt.TagData.plan(2000, (2001, 2005), recaptures=True)
    return bt.simulate(bt.Seber(plan, S=0.8, r=0, recapture=0.5, fidelity=0.6), seed=1)


def test_without_the_dead_leaving_is_not_told_from_dying():
    data = alive_only()
    with pytest.warns(bt.IdentifiabilityWarning, match="S, r and fidelity"):
        assert bt.mle(bt.Seber(data, S="1", r="1", recapture="1", fidelity="1")).n_parameters == 2
    table = bt.check(bt.fit(bt.Seber(data, S="1", r=0, recapture="1"), seed=1)).table
    assert table.loc[table["check"] == "fidelity", "verdict"].tolist() == ["not testable"]


def test_tags_cannot_stay_new_past_a_capture():
    with pytest.raises(bt.ModelError, match="mixing above 1"):
        bt.Seber(alive_only(), S="new", mixing=2)


def test_seasons_without_catching():
    plan = bt.TagData.plan(500, (2021, 2023), step="quarter", release_steps=1, recaptures=True)
    idle = {2: 0, 3: 0, 4: 0}
    data = bt.simulate(bt.Seber(plan, S=0.7, r=0.3, recapture={1: 0.5, **idle}), seed=1)
    found = bt.mle(bt.Seber(data, S="1", r="1"))
    assert abs(found.estimates["S"] - 0.7) < 3 * found.standard_errors["S"]
    with pytest.warns(bt.IdentifiabilityWarning, match="alive in quarter 2, 3 and 4"):
        bt.mle(bt.Seber(data, S="1", r="1", recapture="year"))
    with pytest.raises(bt.ModelError, match="the quarter after a capture"):
        bt.Seber(data, recapture=bt.Param("just_caught", fixed=idle))

    analysis = bt.analyze(data, seed=1)
    assert any(
        "quarter 2, 3 and 4, so it is assumed" in line
        for line in analysis.cautions + analysis.findings
    )
    S = analysis.estimates.query("parameter == 'S_annual'")
    assert (S["lower_95"] < 0.7).all() and (S["upper_95"] > 0.7).all()


def test_a_bare_matrix_is_refused_where_numbered_areas_sort_as_text():
    plan = bt.TagData.plan(100, (2001, 2003), areas=[1, 2, 10])
    with pytest.raises(bt.ModelError, match="sort as 1, 10 and 2"):
        bt.InstantaneousRates(plan, reporting=0.5, movement=np.eye(3))


def test_one_age_class_for_all_ages_is_said():
    assert "S has one age class" in str(
        bt.Seber(bt.TagData.plan(100, (2001, 2004), ages=[0]), S="age")
    )
