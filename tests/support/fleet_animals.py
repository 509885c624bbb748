"""Follows tagged fish one by one among fleets, by months, without the package's equations."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from bayestag.common.ages import age_number
from bayestag.data.tag_data import arrays_of

SLICES = 12  # of a year. Every rate is constant within one


@dataclass(frozen=True)
class World:
    """Rates are yearly. Each function takes the fleet, and the state of the fish as keywords."""

    fleets: tuple[str, ...]
    per_year: int
    harvest: Callable
    reporting: Callable
    M: Callable
    live: Callable = lambda fleet, **_: 0.0
    shedding: float = 0.0
    tagged: float = 1.0  # the chance of leaving alive with the tag on
    grow: Callable = lambda length, years: length
    true_age: dict = field(default_factory=dict)  # for an age read, the chance of each true one


def follow(rng, world, n, start, stop, age=0, length=0.0):
    """Returns over (step, fleet, fate), of fish released as period `start` opens."""
    chances = world.true_age.get(age, {age: 1.0})
    ages = rng.choice(list(chances), n, p=list(chances.values()))[rng.random(n) < world.tagged]
    returns = np.zeros((stop - start, len(world.fleets), 2), dtype=int)
    for first_age, out in zip(*np.unique(ages, return_counts=True), strict=True):
        slices = SLICES // world.per_year
        for month in range(start * slices, stop * slices):
            steps_out = month // slices - start
            state = {
                "year": month // SLICES,
                "month": month % SLICES + 1,
                "steps_out": steps_out,
                "age": first_age + month // SLICES - start // world.per_year,
                "length": world.grow(length, (month - start * slices + 0.5) / SLICES),
            }
            catches = [
                rate(fleet, **state)
                for fleet in world.fleets
                for rate in (world.harvest, world.live)
            ]
            risks = np.array([*catches, world.M(**state), world.shedding])
            with np.errstate(divide="ignore"):
                waits = rng.exponential(size=(out, len(risks))) / risks
            events = waits.argmin(axis=1)[waits.min(axis=1) < 1 / SLICES]
            out -= len(events)
            for kind in range(len(catches)):
                told = world.reporting(world.fleets[kind // 2], **state)
                returns[steps_out, kind // 2, kind % 2] += (
                    rng.random(np.sum(events == kind)) < told
                ).sum()
    return returns


def followed(rng, world, plan):
    """A planned table, with the returns of its fish. Any first covariate is their length."""
    table, counts = arrays_of(plan), np.zeros_like(plan.counts)
    for row, (_, age, start, *traits) in enumerate(table.keys):
        age = age_number(age) if age else 0
        returns = follow(
            rng, world, table.released[row], start, table.periods[-1] + 1, age, *traits[:1]
        )
        returns = returns if plan.fates else returns[:, :, :1]
        counts[row, start - table.periods[0] :] = returns.reshape(len(returns), -1)
    return replace(plan, counts=counts)
