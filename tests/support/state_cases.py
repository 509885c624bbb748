"""Small models with areas and with live captures."""

import numpy as np
import pandas as pd

import bayestag as bt
from tests.support.roaming_animals import Birds, fished, histories, ringed

MOVES = np.array([[0.7, 0.3, 0.0], [0.1, 0.75, 0.15], [0.05, 0.1, 0.85]])
AREAS = ["east", "mid", "west"]
TWO = np.array([[0.8, 0.2], [0.35, 0.65]])


def stock(released=600, seed=0, F=(0.15, 0.3, 0.2), **design):
    plan = bt.TagData.plan(released, (2001, 2003), 2004, areas=AREAS, **design)
    return fished(np.random.default_rng(seed), plan, MOVES, F, 0.2, 0.5)


def birds(moves=None, **changes):
    rates = {"S": lambda **_: 0.7, "r": lambda **_: 0.25, "p": lambda **_: 0.4}
    return Birds(**rates | changes, moves=np.eye(1) if moves is None else moves)


def colony(moves=None, released=200, years=5, seed=0, **changes):
    return ringed(np.random.default_rng(seed), birds(moves, **changes), released, years)


def young_and_old():
    rng = np.random.default_rng(0)
    first_year = birds(S=lambda age, **_: np.where(age == 0, 0.4, 0.75))
    parts = [
        histories(rng, first_year, 200, 5, age).assign(age=name)
        for age, name in enumerate(["young", "adult"])
    ]
    return bt.read(pd.concat(parts))


def flat_priors_moving():
    rate, flat = bt.LogNormal(median=0.2, sigma=1), bt.Beta(1, 1)
    return bt.InstantaneousRates(
        stock(300),
        F=bt.Param("area", prior=rate),
        M=rate,
        movement=bt.Param("origin:destination", prior=flat),
        reporting=0.5,
    )


def two_colonies():
    return histories(np.random.default_rng(0), birds(TWO, fidelity=lambda **_: 0.8), 80, 4)


def flat_priors_alive():
    flat = bt.Beta(1, 1)
    by_area, by_pair = bt.Param("area", prior=flat), bt.Param("origin:destination", prior=flat)
    data = bt.read(two_colonies())
    return bt.Seber(data, S=by_area, r=flat, recapture=by_area, fidelity=flat, movement=by_pair)


STATE_CASES = {
    "movement": lambda: bt.InstantaneousRates(
        stock(), F="area + year", movement="origin:destination", reporting=bt.Beta(50, 50)
    ),
    "some_moves_given": lambda: bt.InstantaneousRates(
        stock(),
        F="area",
        movement={("east", "west"): 0, ("mid", "east"): 0.1, "others": bt.Beta(2, 10)},
        reporting=0.5,
    ),
    "areas_fleets_quarters": lambda: bt.InstantaneousRates(
        stock(300, F=[0.1, 0.2] * 3, fleets=["line", "net"], step="quarter", release_steps=[1]),
        F="area + fleet",
        movement=bt.Param("origin + new", fixed={("east", "west"): 0}),
        reporting=0.5,
    ),
    "burnham": lambda: bt.Seber(
        colony(fidelity=lambda **_: 0.85), S="(1|year)", r="1", recapture="year", fidelity="1"
    ),
    "live_by_age": lambda: bt.Brownie(young_and_old(), S="age", f="age", recapture="just_caught"),
    "live_in_areas": lambda: bt.Seber(
        colony(TWO),
        S="area",
        r="1",
        recapture="area",
        movement="origin:destination",
        fidelity="new",
    ),
}
