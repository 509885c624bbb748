"""Each fault of movement and of live captures is named, and its remedy mends it."""

import numpy as np
import pytest

import bayestag as bt
from tests.support.roaming_animals import fished
from tests.support.state_cases import TWO, colony, stock


def burnham(**truth):
    data = colony(released=1500, years=7, **truth)
    return bt.Seber(data, S="1", r="1", recapture="1", fidelity="1")


def dispersing():
    plan = bt.TagData.plan(4000, (1, 5), areas=["a", "b"])
    first = np.full((2, 2), 0.5) * 0.6 + 0.4 * TWO
    data = fished(
        np.random.default_rng(0),
        plan,
        lambda out: np.eye(2) * 0.7 + 0.3 * TWO if out else first,
        [0.2, 0.2],
        0.2,
        0.5,
    )
    return bt.InstantaneousRates(data, F="area", movement="origin:destination", reporting=0.5)


FAULTS = {
    "transients": lambda: burnham(fidelity=lambda new, **_: np.where(new, 0.6, 0.9)),
    "trap_response": lambda: burnham(
        p=lambda just_caught, **_: np.where(just_caught, 0.55, 0.35), fidelity=lambda **_: 0.85
    ),
    "fidelity": lambda: burnham(fidelity=lambda **_: 0.7).replace(fidelity=None),
    "movement": dispersing,
    "area": lambda: bt.InstantaneousRates(
        stock(3000), F="1", movement="origin:destination", reporting=0.5
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_flagged_and_its_remedy_mends_it(fault):
    model = FAULTS[fault]()
    result = bt.check(bt.fit(model, seed=1, draws=500))
    own = result.details.query("check == @fault and verdict == 'flagged'")
    assert len(own)
    assert fault == "fidelity" or fault in result.likely_causes
    pasteable = own[own["remedy"].str.startswith("try ")]
    remedy = pasteable.sort_values("support")["remedy"].iloc[-1]
    mended = eval(remedy.removeprefix("try "), {"bt": bt, "model": model})
    assert bt.check(bt.fit(mended, seed=1, draws=500)).flagged.empty


def test_a_pair_of_areas_is_named():
    model = bt.InstantaneousRates(stock(3000), F="area", movement="1", reporting=0.5)
    result = bt.check(bt.fit(model, seed=1, draws=500))
    assert result.likely_causes == ["movement"]
    best = result.details.query("check == 'movement'")
    best = best.sort_values("support").iloc[-1]
    assert best["where"] in ("east to mid", "east to west")
    assert best["remedy"] == 'try model.replace(movement="origin:destination")'
