from dataclasses import replace

import numpy as np
import pytest

import bayestag as bt
from tests.support.cases import rates, table

SAMPLE = ("chain", "draw")


@pytest.mark.parametrize(
    ("reporting", "f", "live_share", "printed"),
    [(0.25, 0.15, 0.75, -0.506), (0.5, 0.1, 0.5, -0.102), (0.75, 0.05, 0.25, -0.016)],
)
def test_the_bias_of_smiths_table_5(reporting, f, live_share, printed):
    bias = bt.release_bias(f=f, live_share=live_share, reporting=reporting, release_survival=0.91)
    assert bias == pytest.approx(printed, abs=5e-4)


def pinned(S, f):
    """A fit whose draws are all but equal to these values."""
    priors = {"S": bt.Beta(mean=S, sd=1e-6), "f": bt.Beta(mean=f, sd=1e-6)}
    return bt.fit(bt.Brownie(table(), **priors), seed=1)


@pytest.mark.parametrize(
    ("f", "live_share", "S_tag", "reporting", "S"),
    [(0.17, 0.32, 0.63, 0.664, 0.693), (0.14, 0.63, 0.62, 0.514, 0.753)],
)
def test_smiths_table_4_from_M_and_back_from_reporting(f, live_share, S_tag, reporting, S):
    fit, known = pinned(S_tag, f), {"release_survival": 0.91, "live_share": live_share}
    found = bt.adjust_for_release(fit, M=0.15, **known).mean()
    assert (found["reporting"], found["S"]) == pytest.approx((reporting, S), abs=5e-4)
    back = bt.adjust_for_release(fit, reporting=float(found["reporting"]), **known).mean()
    assert (back["M"], back["F"]) == pytest.approx((0.15, found["F"].item()), abs=1e-5)


def test_reporting_is_held_at_1_where_there_is_no_root():
    with pytest.warns(UserWarning, match="M too high"):
        found = bt.adjust_for_release(
            pinned(0.9, 0.03), M=0.15, release_survival=0.91, live_share=0.6
        )
    assert found["at_limit"].values.tolist() == [1] * 5
    first = found.sel(year=2001)
    assert (first["reporting"] == 1).all()
    assert (first["F"] == 0).all()
    assert first["S"].mean() == pytest.approx(0.91, abs=0.006)  # Table 4, Maryland in 1988


def test_survival_above_1_is_held_and_warned_of():
    with pytest.warns(UserWarning, match="above 1"):
        found = bt.adjust_for_release(
            pinned(0.9, 0.2), reporting=0.3, release_survival=0.91, live_share=0.6
        )
    assert found["S"].max() == 1


@pytest.fixture(scope="module")
def pooled():
    truth = {"S": 0.7, "f_kill": 0.05, "f_live": 0.08}
    model = bt.CatchAndRelease(table(20_000, fates=True), reporting=0.4, release_survival=0.9)
    return bt.fit(bt.Seber(bt.simulate(model, seed=1, **truth), S="1", r="1"), seed=1)


def test_the_true_survival_of_fish_is_recovered(pooled):
    found = bt.adjust_for_release(pooled, reporting=0.4, release_survival=0.9)
    assert (abs(found["S"].mean(SAMPLE) - 0.7) < 4 * found["S"].std(SAMPLE)).all()
    assert found["S_tag"].max() < 0.6


@pytest.mark.parametrize("name", ["reporting", "release_survival"])
def test_uncertainty_carries_through(pooled, name):
    known = {"reporting": 0.4, "release_survival": 0.9}
    sure = bt.adjust_for_release(pooled, **known)["S"].std(SAMPLE)
    unsure = bt.adjust_for_release(pooled, **known | {name: bt.Beta(mean=known[name], sd=0.05)})
    assert (unsure["S"].std(SAMPLE) > 1.3 * sure).all()
    assert unsure[name].std() == pytest.approx(0.05, rel=0.1)


def test_a_mapping_gives_each_year_its_own_rate(pooled):
    found = bt.adjust_for_release(
        pooled, reporting={2003: 0.8, "others": 0.4}, release_survival=0.9
    )
    np.testing.assert_allclose(found["reporting"].mean(SAMPLE), [0.4, 0.4, 0.8, 0.4, 0.4])


def test_F_held_at_0_is_counted_and_warned_of(pooled):
    with pytest.warns(UserWarning, match="F below 0"):
        found = bt.adjust_for_release(pooled, reporting=0.4, M=0.6, release_survival=0.9)
    assert (found["at_limit"] == 1).all()


def test_a_cell_with_one_fate_missing_gives_no_live_share(pooled):
    data = pooled.model.data
    observed = data.observed.copy()
    observed[1:, 2, 0] = False
    model = pooled.model.replace(
        data=replace(data, observed=observed, counts=data.counts * observed)
    )
    found = bt.adjust_for_release(bt.fit(model, seed=1), reporting=0.4, release_survival=0.9)
    share = found["live_share"].sel(year=2003)
    assert abs(share.mean() - 0.08 / 0.13) < 4 * share.std()


def test_a_rate_may_differ_at_ages_above_the_oldest_released():
    fit = bt.fit(bt.Seber(table(ages=[3, 4]), S="1", r="1"), seed=1)
    M = {3: 0.2, 4: 0.2, 5: 0.05}
    found = bt.adjust_for_release(fit, M=M, live_share=0.3, release_survival=0.9)["M"]
    np.testing.assert_allclose(found.sel(year=2004).mean(SAMPLE), list(M.values()))


def test_what_cannot_be_adjusted_is_refused(pooled):
    cases = {
        "reporting= or M=": (pooled, {}),
        "not a formula": (pooled, {"reporting": "year"}),
        "no fates": (pinned(0.6, 0.1), {"M": 0.15}),
        "Brownie and Seber": (bt.fit(rates(), seed=1), {"M": 0.15}),
    }
    for words, (fit, arguments) in cases.items():
        with pytest.raises(bt.ModelError, match=words):
            bt.adjust_for_release(fit, release_survival=0.9, **arguments)
    with pytest.raises(bt.ModelError, match="below reporting"):
        bt.release_bias(f=0.3, live_share=0.5, reporting=0.2, release_survival=0.9)
