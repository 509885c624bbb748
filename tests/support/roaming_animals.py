"""Follows single animals between areas and live captures, without the package's equations."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import bayestag as bt


@dataclass(frozen=True)
class Birds:
    """Each function takes the state of the birds as keywords, which are arrays."""

    S: Callable
    r: Callable
    p: Callable
    moves: np.ndarray  # (origin, destination)
    fidelity: Callable = lambda **_: 1.0
    tagged: float = 1.0


def histories(rng, birds, released, years, age=0):
    """LDLD histories of ``released`` birds a year in each area. Areas are letters."""
    areas = len(birds.moves)
    first, area = (x.ravel().repeat(released) for x in np.meshgrid(range(years), range(areas)))
    marks = np.array(list("ABCDEFGHIJKLMNOPQRST" if areas > 1 else "1"))
    seen = np.full((len(first), 2 * years), "0")
    alive, here, last = (
        rng.random(len(first)) < birds.tagged,
        np.ones(len(first), bool),
        first.copy(),
    )
    for year in range(years):
        state = {"year": year, "area": area, "new": first == year, "age": age + year - first}
        chance = birds.p(just_caught=last == year - 1, **state)
        caught = (first == year) | (
            alive & here & (first < year) & (rng.random(len(first)) < chance)
        )
        seen[caught, 2 * year], last[caught] = marks[area[caught]], year
        out = alive & (first <= year)
        dies = out & (rng.random(len(first)) > birds.S(**state))
        seen[dies & (rng.random(len(first)) < birds.r(**state)), 2 * year + 1] = "1"
        alive &= ~dies
        here &= ~(out & (rng.random(len(first)) > birds.fidelity(**state)))
        goes_to = (rng.random(len(first))[:, None] > birds.moves.cumsum(axis=1)[area]).sum(axis=1)
        area = np.where(out & here, goes_to, area)
    return (
        pd.Series(list(map("".join, seen)))
        .value_counts()
        .rename_axis("ch")
        .reset_index(name="freq")
    )


def ringed(rng, birds, released, years):
    return bt.read(histories(rng, birds, released, years), recaptures=True)


def fished(rng, plan, moves, F, M, reporting):
    """A planned table, with the returns of fish that move and are then fished, step by step.

    ``F`` and ``reporting`` are over (area, fleet); ``moves`` may be a function of the steps out.
    """
    per_year = {"year": 1, "quarter": 4, "month": 12}[plan.step]
    F = np.reshape(F, (len(plan.areas), -1))
    told, counts = np.broadcast_to(reporting, F.shape), np.zeros_like(plan.counts)
    for row, origin in enumerate(plan.release_area):
        area = np.full(plan.released[row], plan.areas.index(origin))
        for out, step in enumerate(np.flatnonzero(plan.observed[row].any(axis=1))):
            chances = np.cumsum(moves(out) if callable(moves) else moves, axis=1)
            area = (rng.random(len(area))[:, None] > chances[area]).sum(axis=1)
            risks = np.column_stack([F[area], np.full(len(area), M)])
            waits = rng.exponential(size=risks.shape) / risks
            dies, cause = waits.min(axis=1) < 1 / per_year, waits.argmin(axis=1)
            caught = dies & (cause < F.shape[1])
            where, fleet = area[caught], cause[caught]
            back = rng.random(len(where)) < told[where, fleet]
            np.add.at(counts[row, step], (where * F.shape[1] + fleet)[back], 1)
            area = area[~dies]
    return replace(plan, counts=counts)
