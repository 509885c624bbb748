"""Studies with movement and with live captures, as in further_designs.py."""

import numpy as np

import bayestag as bt
from benchmarks.further_designs import Design, Truth
from benchmarks.true_values import DOUBTED, drawn
from tests.support.roaming_animals import Birds, fished, ringed


def _between(moves: np.ndarray, areas: tuple[str, ...]) -> Truth:
    return {
        "movement": lambda row: moves[areas.index(row["origin"]), areas.index(row["destination"])]
    }


def moving(
    areas: int, leaving: float, F: float, M: float, years: int, released: int, formula: str = "1"
) -> Design:
    """F differs threefold along a chain of areas, and each further area takes half as many.

    ``formula`` is that of M. Unless a study is given its quantile of reporting, that is random.
    """
    gaps = abs(np.arange(areas) - np.arange(areas)[:, None])
    moves = np.where(gaps > 0, 0.5**gaps, 0)
    moves = leaving * moves / moves.sum(axis=1, keepdims=True) + (1 - leaving) * np.eye(areas)
    rates = F * np.geomspace(3**-0.5, 3**0.5, areas)

    def design(rng: np.random.Generator, quantile: float | None = None) -> tuple[bt.Model, Truth]:
        reporting = drawn(DOUBTED, rng.random() if quantile is None else quantile)
        plan = bt.TagData.plan(released, (1, years), areas=list("abcdefgh"[:areas]))
        data = fished(rng, plan, moves, rates, M, reporting)
        model = bt.InstantaneousRates(
            data, F="area", M=formula, movement="origin:destination", reporting=DOUBTED
        )
        truth: Truth = {"F": lambda row: rates[data.areas.index(row["area"])], "M": lambda _: M}
        return model, truth | _between(moves, data.areas)

    return design


def alive(
    S: float,
    r: float,
    p: float,
    fidelity: float,
    years: int,
    released: int,
    moves: list | None = None,
) -> Design:
    matrix = np.array(moves or [[1.0]])

    def design(rng: np.random.Generator) -> tuple[bt.Model, Truth]:
        birds = Birds(lambda **_: S, lambda **_: r, lambda **_: p, matrix, lambda **_: fidelity)
        data = ringed(rng, birds, released, years)
        values = {"S": S, "r": r, "recapture": p, "fidelity": fidelity}
        truth: Truth = {name: lambda _, value=value: value for name, value in values.items()}
        if not moves:
            return bt.Seber(data, S="1", r="1", recapture="year", fidelity="1"), truth
        model = bt.Seber(
            data, S="area", r="1", recapture="area", fidelity="1", movement="origin:destination"
        )
        return model, truth | _between(matrix, data.areas)

    return design


STATES: dict[str, Design] = {
    "15 years, 2 areas, 3% leave, F .03, M .08; prior on λ": moving(2, 0.03, 0.03, 0.08, 15, 1000),
    "4 years, 5 areas, half leave, F .8, M .6; prior on λ": moving(5, 0.5, 0.8, 0.6, 4, 400),
    "25 years, caught alive, S .85, r .05, p .5, 40 released": alive(0.85, 0.05, 0.5, 0.9, 25, 40),
    "6 years, caught alive, S .4, r .2, p .1, 1,000 released": alive(0.4, 0.2, 0.1, 0.7, 6, 1000),
    "6 years, caught alive in 3 areas, S .6, r .15, p .3": alive(
        0.6, 0.15, 0.3, 0.85, 6, 300, [[0.9, 0.08, 0.02], [0.2, 0.7, 0.1], [0.03, 0.07, 0.9]]
    ),
}
