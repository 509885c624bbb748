"""Tagged populations, followed a year at a time. Nothing here comes from bayestag.

Each kind of population has its true rates as arrays over (group, age, year), and says how many of
the tags at large are returned in a year, and how many are still at large after it.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

type Rates = Mapping[str, NDArray[np.float64]]
# From the tags at large and that year's rates, to the returns by fate and the tags left.
type Year = Callable[[np.random.Generator, int, Mapping[str, float]], tuple[list[int], int]]


def hunted(rng: np.random.Generator, tags: int, rate: Mapping[str, float]) -> tuple[list[int], int]:
    """Each animal is shot and reported, lives, or dies unseen."""
    shot, alive, _ = rng.multinomial(tags, [rate["f"], rate["S"], 1 - rate["f"] - rate["S"]])
    if "shedding" in rate:
        alive = rng.binomial(alive, np.exp(-rate["shedding"]))
    return [shot], alive


def found(rng: np.random.Generator, tags: int, rate: Mapping[str, float]) -> tuple[list[int], int]:
    """Some die, and some of the dead are found."""
    alive = rng.binomial(tags, rate["S"])
    return [rng.binomial(tags - alive, rate["r"])], alive


def fished(rng: np.random.Generator, tags: int, rate: Mapping[str, float]) -> tuple[list[int], int]:
    """Each fish waits for a hook and for a natural death, and meets whichever comes first."""
    hooked = rng.exponential(1 / (rate["F"] * rate.get("selectivity", 1)), tags)
    dies = rng.exponential(1 / rate["M"], tags)
    if "shedding" in rate:  # which takes the tag out of the study, as a death does
        dies = np.minimum(dies, rng.exponential(1 / rate["shedding"], tags))
    caught = np.sum(hooked < np.minimum(dies, 1))
    return [rng.binomial(caught, rate["reporting"])], int(np.sum(np.minimum(hooked, dies) > 1))


def angled(rng: np.random.Generator, tags: int, rate: Mapping[str, float]) -> tuple[list[int], int]:
    """A short season in which a fish is kept, or let go without its tag; then natural deaths."""
    kept, let_go = rate["f_kill"] / rate["reporting"], rate["f_live"] / rate["reporting"]
    natural_survival = rate["S"] / (1 - kept - let_go * (1 - rate["release_survival"]))
    *caught, uncaught = rng.multinomial(tags, [kept, let_go, 1 - kept - let_go])
    return list(rng.binomial(caught, rate["reporting"])), rng.binomial(uncaught, natural_survival)


def follow(rng: np.random.Generator, year: Year, rates: Rates, released: int) -> NDArray[np.int64]:
    """Returns by (group, age at release, release year, recovery year, fate).

    Animals grow a year older each year, until they reach the last age.
    """
    groups, ages, years = next(iter(rates.values())).shape
    returns = np.zeros((groups, ages, years, years, 2), dtype=np.int64)
    for group, first_age, first_year in np.ndindex(groups, ages, years):
        tags = released
        if "phi" in rates:
            tags = rng.binomial(released, rates["phi"][group, first_age, first_year])
        for now in range(first_year, years):
            age = min(first_age + now - first_year, ages - 1)
            own = {name: float(rate[group, age, now]) for name, rate in rates.items()}
            by_fate, tags = year(rng, tags, own)
            returns[group, first_age, first_year, now, : len(by_fate)] = by_fate
    return returns
