"""Studies with fleets, short steps, double tags, lengths and ageing errors, followed fish by fish.

Each gives a model that holds, and the truth of each rate as a function of a summary's row.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import bayestag as bt
from benchmarks.true_values import DOUBTED, drawn
from tests.support.fleet_animals import World, followed
from tests.support.further_cases import double_tags

type Truth = dict[str, Callable[[dict[str, Any]], float]]
type Design = Callable[[np.random.Generator], tuple[bt.Model, Truth]]


def fleets(
    F: dict[str, float], M: float, years: int, released: int, by_catches: bool = False
) -> Design:
    """Each fleet's F varies from year to year. The first reports 0.9 of its tags.

    The others' rates are drawn from their prior, or are 0.5 where catches are to tell them.
    """

    def design(rng: np.random.Generator) -> tuple[bt.Model, Truth]:
        rates = {k: level * np.exp(rng.normal(0, 0.2, years + 1)) for k, level in F.items()}
        told = {k: 0.5 if by_catches else drawn(DOUBTED, rng.random()) for k in F} | {min(F): 0.9}
        world = World(
            tuple(sorted(F)),
            1,
            lambda k, year, **_: rates[k][year],
            lambda k, **_: told[k],
            lambda **_: M,
        )
        data = followed(rng, world, bt.TagData.plan(released, (1, years), fleets=F))
        given: dict[str, Any] = {"reporting": {min(F): 0.9, "others": DOUBTED}}
        if by_catches:
            catches = {
                k: dict(enumerate(own * rng.lognormal(0, 0.15, years + 1)))
                for k, own in rates.items()
            }
            given["reporting"] = bt.Param("fleet", fixed={min(F): 0.9})
            given["evidence"] = [bt.FleetCatches(catches, cv=0.151)]
        truth: Truth = {
            "F": lambda row: rates[row["fleet"]][row["year"]],
            "F_total": lambda row: sum(own[row["year"]] for own in rates.values()),
            "M": lambda _: M,
        }
        if by_catches:
            truth["reporting"] = lambda row: told[row["fleet"]]
        return bt.InstantaneousRates(data, F="fleet*year", **given), truth

    return design


def tuna(rng: np.random.Generator) -> tuple[bt.Model, Truth]:
    F, season = {"line": 0.1, "seine": 1.0}, [0.5, 1.5, 1.2, 0.8]

    def harvest(fleet: str, month: int, steps_out: int, **_: Any) -> float:
        return 2 * F[fleet] if steps_out < 2 else F[fleet] * season[(month - 1) // 3]

    told = {"line": 0.5, "seine": drawn(DOUBTED, rng.random())}
    world = World(("line", "seine"), 4, harvest, lambda k, **_: told[k], lambda **_: 1.0)
    data = followed(rng, world, bt.TagData.plan(400, (1, 3), fleets=F, step="quarter"))
    model = bt.InstantaneousRates(
        data,
        F="fleet + quarter",
        F_new="fleet",
        mixing=2,
        reporting={"line": 0.5, "seine": DOUBTED},
    )
    return model, {
        "F": lambda row: F[row["fleet"]] * season[row["quarter"] - 1],
        "F_new": lambda row: 2 * F[row["fleet"]],
        "F_total": lambda _: 1.1,
        "M": lambda _: 1.0,
    }


def sparse_months(rng: np.random.Generator) -> tuple[bt.Model, Truth]:
    closed = dict.fromkeys(range(1, 5), 0)
    world = World(
        ("all",),
        12,
        lambda k, month, **_: closed.get(month, 0.15),
        lambda k, **_: 0.5,
        lambda **_: 0.2,
    )
    data = followed(rng, world, bt.TagData.plan(150, (1, 4), step="month", release_steps=[3, 9]))
    model = bt.InstantaneousRates(data, F=bt.Param("month", fixed=closed), reporting=0.5)
    return model, {"F": lambda _: 0.15, "F_total": lambda _: 0.1, "M": lambda _: 0.2}


def shed(shedding: float, retention: float) -> Design:
    def design(rng: np.random.Generator) -> tuple[bt.Model, Truth]:
        world = World(
            ("all",),
            1,
            lambda k, **_: 0.2,
            lambda k, **_: 0.5,
            lambda **_: 0.2,
            shedding=shedding,
            tagged=retention,
        )
        data = followed(rng, world, bt.TagData.plan(800, (1, 8)))
        twins = double_tags(400, retention, shedding, seed=int(rng.integers(2**31)))
        truth = {"F": 0.2, "M": 0.2, "shedding": shedding, "retention": retention}
        model = bt.InstantaneousRates(data, reporting=0.5, evidence=[twins])
        return model, {name: lambda _, value=value: value for name, value in truth.items()}

    return design


def lengths(rng: np.random.Generator) -> tuple[bt.Model, Truth]:
    world = World(
        ("all",),
        1,
        lambda k, length, **_: 0.4 / (1 + np.exp(0.12 * (55 - length))),
        lambda k, **_: 0.5,
        lambda **_: 0.25,
        grow=lambda length, years: 100 - (100 - length) * np.exp(-0.25 * years),
    )
    data = followed(rng, world, bt.TagData.plan(10, (1, 5), covariates={"size": range(30, 90)}))
    curve = {"selectivity": "logistic(length)", "growth": bt.Growth(100, 0.25, "size")}
    truth = {"F": 0.4, "M": 0.25, "selectivity_midpoint": 55, "selectivity_slope": 0.12}
    model = bt.InstantaneousRates(data, reporting=0.5, **curve)
    return model, {name: lambda _, value=value: value for name, value in truth.items()}


def misread_ages(rng: np.random.Generator) -> tuple[bt.Model, Truth]:
    errors = {1: {1: 0.8, 2: 0.2}, 2: {1: 0.15, 2: 0.6, 3: 0.25}, 3: {2: 0.2, 3: 0.8}}
    selected = {1: 0.2, 2: 0.6}
    world = World(
        ("all",),
        1,
        lambda k, age, **_: 0.3 * selected.get(age, 1),
        lambda k, **_: 0.5,
        lambda **_: 0.2,
        true_age=errors,
    )
    data = followed(rng, world, bt.TagData.plan(400, (1, 6), ages=[1, 2, "3+"]))
    model = bt.InstantaneousRates(data, full_age=3, reporting=0.5, ageing_error=errors)
    return model, {
        "F": lambda _: 0.3,
        "M": lambda _: 0.2,
        "selectivity": lambda row: selected[int(row["age"])],
    }


FURTHER: dict[str, Design] = {
    "8 years, 3 fleets, F .01 to .3, M .2; a prior on two λ": fleets(
        {"a": 0.05, "b": 0.3, "c": 0.01}, 0.2, 8, 1000
    ),
    "20 years, 2 fleets, F .02, M .03; a prior on one λ": fleets(
        {"a": 0.01, "b": 0.01}, 0.03, 20, 500
    ),
    "5 years, 6 fleets, F 1.2, M .8; five λ from catches": fleets(
        dict.fromkeys("abcdef", 0.2), 0.8, 5, 600, True
    ),
    "12 quarters, 2 fleets, F 1.1, M 1; two quarters to mix": tuna,
    "46 months, a closed season, F .1, M .2, 150 released": sparse_months,
    "8 years, shedding .02, retention .97; double tags": shed(0.02, 0.97),
    "8 years, shedding .5, retention .8; double tags": shed(0.5, 0.8),
    "5 years, 300 cohorts of 10; selectivity by length, with growth": lengths,
    "6 years, 3 ages, a quarter of them misread": misread_ages,
}
