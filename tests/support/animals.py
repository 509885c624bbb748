"""Follows tagged animals one by one, from the biology and without the package's equations.

Every risk has its own exponential clock, and the first to ring decides what happens. A fish that
loses its tag swims on, so the same run gives the returns of tags and the survival of fish.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

HARVESTED, RELEASED_ALIVE = 0, 1


@dataclass(frozen=True)
class Fishery:
    """What one fish faces in one period. Rates are per year."""

    F: float
    M: float
    reporting: float
    F_live: float = 0.0
    reporting_live: float = 0.0
    release_survival: float = 1.0
    shedding: float = 0.0
    # (share of the period's length, share of its effort), in order
    parts: Sequence[tuple[float, float]] = ((1.0, 1.0),)
    years: float = 1.0


@dataclass(frozen=True)
class Period:
    """What became of each of the animals that entered a period."""

    alive: np.ndarray
    tagged: np.ndarray
    harvested: np.ndarray
    returned: np.ndarray  # the fate with which its tag was reported, or -1


def season(length):
    """The parts of a year that is fished for its first `length`."""
    return ((length, 1.0), (1 - length, 0.0))


def effort_profile(shares):
    return tuple((1 / len(shares), share) for share in shares)


def fish_period(rng, tagged, fishery):
    """Take live fish, of which `tagged` carry a tag, through one period."""
    n = len(tagged)
    alive, tagged = np.ones(n, bool), tagged.copy()
    harvested, returned = np.zeros(n, bool), np.full(n, -1)
    for length, effort in fishery.parts:
        # The number of each event that an immortal fish would meet in this part.
        expected = fishery.years * np.array(
            [
                fishery.F * effort,
                fishery.F_live * effort,
                fishery.M * length,
                fishery.shedding * length,
            ]
        )
        clock = np.zeros(n)
        waiting = np.flatnonzero(alive)
        while len(waiting):
            with np.errstate(divide="ignore"):
                waits = rng.exponential(size=(len(waiting), 4)) / expected
            clock[waiting] += waits.min(axis=1)
            in_time = clock[waiting] < 1
            fish, event = waiting[in_time], waits.argmin(axis=1)[in_time]
            kept, let_go, dies = event == 0, event == 1, event == 2

            luck = rng.random(len(fish))
            returned[fish[kept & tagged[fish] & (luck < fishery.reporting)]] = HARVESTED
            returned[fish[let_go & tagged[fish] & (luck < fishery.reporting_live)]] = RELEASED_ALIVE
            hooking_death = let_go & (rng.random(len(fish)) > fishery.release_survival)

            tagged[fish] = False
            harvested[fish[kept]] = True
            alive[fish[kept | dies | hooking_death]] = False
            waiting = fish[alive[fish]]
    return Period(alive, tagged, harvested, returned)


@dataclass(frozen=True)
class Hunt:
    """Brownie's bird: each year it is shot and reported, dies unseen, or lives."""

    S: float
    f: float
    years: float = 1.0


def hunt_period(rng, tagged, hunt):
    luck = rng.random(len(tagged))
    shot = luck < hunt.f
    alive = luck > 1 - hunt.S**hunt.years
    assert not (shot & alive).any(), "these rates describe no animal"
    return Period(alive, tagged & alive, shot, np.where(shot & tagged, HARVESTED, -1))


@dataclass(frozen=True)
class Finding:
    """Seber's bird: it dies at a random time, and its ring may then be found."""

    S: float
    r: float
    years: float = 1.0


def finding_period(rng, tagged, finding):
    n = len(tagged)
    dead = rng.exponential(-1 / np.log(finding.S), n) < finding.years
    found = dead & tagged & (rng.random(n) < finding.r)
    return Period(~dead, tagged & ~dead, dead, np.where(found, HARVESTED, -1))


@dataclass(frozen=True)
class Angling:
    """Smith's fish: one short season, in which it may be kept or let go, then natural deaths."""

    kept: float
    let_go: float
    natural_survival: float
    reporting: float
    release_survival: float


def angling_period(rng, tagged, angling):
    n = len(tagged)
    luck = rng.random(n)
    kept = luck < angling.kept
    let_go = ~kept & (luck < angling.kept + angling.let_go)
    reported = tagged & (kept | let_go) & (rng.random(n) < angling.reporting)
    alive = ~kept & ~(let_go & (rng.random(n) > angling.release_survival))
    alive &= rng.random(n) < angling.natural_survival
    returned = np.where(reported, np.where(kept, HARVESTED, RELEASED_ALIVE), -1)
    return Period(alive, tagged & alive & ~let_go, kept, returned)


STEPS = {Fishery: fish_period, Hunt: hunt_period, Finding: finding_period, Angling: angling_period}


def live_through(rng, n, conditions):
    """Take `n` tagged animals through one period."""
    return STEPS[type(conditions)](rng, np.ones(n, bool), conditions)


def follow_cohort(rng, n, periods: int, conditions: Callable, phi=1.0):
    """Returns by period at liberty and fate, where `conditions(i)` are those of the i-th period."""
    returns = np.zeros((periods, 2), int)
    tagged = rng.random(n) < phi
    for i in range(periods):
        now = conditions(i)
        period = STEPS[type(now)](rng, tagged, now)
        returns[i] = np.bincount(period.returned[period.returned >= 0], minlength=2)
        tagged = period.tagged[period.alive]
    return returns
