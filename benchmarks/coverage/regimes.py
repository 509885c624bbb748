"""The kinds of study, from songbirds to sturgeon: each with its truth and the model fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import bayestag as bt
from benchmarks.coverage import populations
from benchmarks.true_values import DOUBTED, SHEDDING, TAGGING, drawn, quantiles_for

YEARS: dict[type[bt.Model], populations.Year] = {
    bt.Brownie: populations.hunted,
    bt.Seber: populations.found,
    bt.InstantaneousRates: populations.fished,
    bt.CatchAndRelease: populations.angled,
}
LOSSES = ("reporting", "phi", "shedding")


@dataclass(frozen=True)
class Regime:
    """A truth is a number, or an array that broadcasts to (group, age, year).

    ``scatter`` gives the sd of a rate's log from year to year; for S, that of its logit. Where
    the model has a prior for one of `LOSSES`, each study draws the truth from that prior.
    """

    family: type[bt.Model]
    years: int
    released: int
    truth: Mapping[str, Any]
    arguments: Mapping[str, Any]
    scatter: Mapping[str, float] = field(default_factory=dict)
    groups: int = 1
    ages: Sequence[int | str] = ()
    rewarded: int = 0  # more tags in each cohort, all of which are reported

    @property
    def is_small(self) -> bool:
        """Whether it fits quickly enough to be simulated more often."""
        plain = self.groups == 1 and not self.ages and self.years <= 12
        return plain and np.max(self.truth.get("r", 0)) < 0.1  # near its ridge, Seber is slower

    def losses(self, seed: int) -> dict[str, NDArray[np.float64]]:
        """Return the true values of those that have priors. A `Param` has one for each group."""
        quantiles, truth = iter(quantiles_for(seed, len(LOSSES) * self.groups)), {}
        for name in LOSSES:
            given = self.arguments.get(name)
            if isinstance(given, bt.Param):
                places = [next(quantiles) for _ in range(self.groups)]
                truth[name] = by_group(drawn(given.prior, places))
            elif isinstance(given, bt.Beta | bt.Gamma):
                truth[name] = drawn(given, next(quantiles))
        return truth

    def rates(self, rng: np.random.Generator, seed: int) -> dict[str, NDArray[np.float64]]:
        shape = self.groups, len(self.ages) or 1, self.years
        truth = {**self.truth, **self.losses(seed)}
        rates = {name: np.broadcast_to(value, shape) for name, value in truth.items()}
        for name, sd in self.scatter.items():
            change, rate = np.exp(rng.normal(0, sd, self.years)), rates[name]
            rates[name] = rate * change / (1 - rate + rate * change if name == "S" else 1)
        if self.family is bt.CatchAndRelease:  # no more can live than the fishery leaves
            killed = rates["f_kill"] + rates["f_live"] * (1 - rates["release_survival"])
            rates["S"] = np.minimum(rates["S"], (1 - killed / rates["reporting"]) * (1 - 1e-9))
        return rates

    def study(
        self, rng: np.random.Generator, seed: int = 0
    ) -> tuple[bt.TagData, dict[str, NDArray[np.float64]]]:
        """A simulated table, and the true rates behind it."""
        rates = self.rates(rng, seed)
        return self.table(rng, rates, self.released), rates

    def evidence(self, rng: np.random.Generator, rates: populations.Rates) -> list[bt.RewardTags]:
        if not self.rewarded:
            return []
        certain = {**rates, "reporting": np.ones_like(rates["reporting"])}
        return [bt.RewardTags(self.table(rng, certain, self.rewarded))]

    def table(
        self, rng: np.random.Generator, rates: populations.Rates, released: int
    ) -> bt.TagData:
        returns = populations.follow(rng, YEARS[self.family], rates, released)
        by_fate = self.family is bt.CatchAndRelease
        groups = [f"{i:02}" for i in range(self.groups)] if self.groups > 1 else None
        plan = bt.TagData.plan(
            released, (1, self.years), ages=self.ages or None, groups=groups, fates=by_fate
        )
        counts = returns[..., : 2 if by_fate else 1].reshape(plan.counts.shape)
        return replace(plan, counts=counts)


def by_group(values: Any) -> NDArray[np.float64]:
    return np.reshape(values, (-1, 1, 1))


def by_age(*values: float) -> NDArray[np.float64]:
    return np.reshape(values, (1, -1, 1))


def rates(years: int, released: int, F: Any, M: Any, reporting: Any, **rest: Any) -> Regime:
    """Instantaneous rates, with a true reporting rate of 0.5 unless it is drawn or given."""
    truth = {"F": F, "M": M, "reporting": 0.5} | rest.pop("truth", {})
    arguments = {"reporting": reporting} | rest.pop("model", {})
    return Regime(bt.InstantaneousRates, years, released, truth, arguments, **rest)


def angling(years: int, released: int, S: float, f: float, model: dict, **rest: Any) -> Regime:
    """Catch and release, in which two returns of five are from fish let go."""
    truth = {"S": S, "f_kill": 0.6 * f, "f_live": 0.4 * f, "reporting": 0.5}
    known = {"release_survival": 0.9}
    return Regime(bt.CatchAndRelease, years, released, truth | known, model | known, **rest)


# Where a prior repeated for each year gives a confident wrong answer.
PILED = {
    "20 years, F .08, M .2; prior on λ": rates(20, 1000, 0.08, 0.2, DOUBTED),
    "10 years, F .02, M .03; prior on λ": rates(10, 1000, 0.02, 0.03, DOUBTED),
    "10 years, F .01, M .15, 500 released": rates(10, 500, 0.01, 0.15, 0.5),
    "12 years, S .5, f .002; Seber, S constant": Regime(
        bt.Seber, 12, 1000, {"S": 0.5, "r": 0.004}, {"S": "1"}
    ),
    "12 years, S .5, f .002; Brownie, S constant": Regime(
        bt.Brownie, 12, 1000, {"S": 0.5, "f": 0.002}, {"S": "1"}
    ),
    "10 years, S .95, f .01; Seber, r constant": Regime(
        bt.Seber, 10, 1000, {"S": 0.95, "r": 0.2}, {"r": "1"}
    ),
    "10 years, S .95, f .01; Seber, S constant": Regime(
        bt.Seber, 10, 1000, {"S": 0.95, "r": 0.2}, {"S": "1"}
    ),
}

REGIMES = PILED | {
    "40 years, S .2, f .001, 20,000 released; Brownie, S constant": Regime(
        bt.Brownie, 40, 20_000, {"S": 0.2, "f": 0.001}, {"S": "1"}, {"f": 0.3}
    ),
    "25 years, S .5, f .3, 20 released; Brownie, S constant": Regime(
        bt.Brownie, 25, 20, {"S": 0.5, "f": 0.3}, {"S": "1"}, {"f": 0.1}
    ),
    "15 years, S .97, f .003, 3,000 released; Brownie by year": Regime(
        bt.Brownie, 15, 3000, {"S": 0.97, "f": 0.003}, {}, {"S": 0.3, "f": 0.3}
    ),
    "8 years, young and adult, S .35 and .8; Brownie by age and year": Regime(
        bt.Brownie,
        8,
        800,
        {"S": by_age(0.35, 0.8), "f": by_age(0.08, 0.02)},
        {"S": "age", "f": "age*year"},
        {"f": 0.25},
        ages=("young", "adult"),
    ),
    "12 years, S .6, f .08, 300 released; Seber by year": Regime(
        bt.Seber, 12, 300, {"S": 0.6, "r": 0.2}, {}, {"S": 0.4, "r": 0.2}
    ),
    "6 years, 15 groups, S .9, f .003 to .03; Seber, r by group": Regime(
        bt.Seber,
        6,
        400,
        {"S": 0.9, "r": by_group(np.geomspace(0.03, 0.3, 15))},
        {"S": "1", "r": "group"},
        groups=15,
    ),
    "12 years, 2 groups, S .85 and .95; Seber, r by group + year": Regime(
        bt.Seber,
        12,
        1000,
        {"S": by_group([0.85, 0.95]), "r": 0.15},
        {"S": "group", "r": "group + year"},
        {"r": 0.15},
        groups=2,
    ),
    "4 years, F 1.5, M 1, 200 released; prior on λ": rates(
        4, 200, 1.5, 1.0, DOUBTED, scatter={"F": 0.2}
    ),
    "40 years, F from .03 to .3, M .1, 100 released; prior on λ": rates(
        40, 100, np.geomspace(0.03, 0.3, 40), 0.1, DOUBTED, scatter={"F": 0.2}
    ),
    "15 years, F .15, M .25, both by year; prior on λ": rates(
        15, 1000, 0.15, 0.25, DOUBTED, model={"M": "year"}, scatter={"F": 0.2, "M": 0.3}
    ),
    "10 years, 3 groups, F .02 to .3, M .2; a prior on each λ": rates(
        10,
        500,
        by_group([0.02, 0.08, 0.3]),
        0.2,
        bt.Param("group", prior=DOUBTED),
        model={"F": "group*year", "M": "group"},
        scatter={"F": 0.2},
        groups=3,
    ),
    "6 years, 10 ages, F .3, M .2, 50 released; selectivity by age": rates(
        6,
        50,
        0.3,
        0.2,
        0.5,
        truth={"selectivity": by_age(0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.75, 0.85, 0.9, 1)},
        model={"full_age": 10},
        scatter={"F": 0.2},
        ages=(*range(1, 10), "10+"),
    ),
    "20 years, S .65, f .1; catch and release by year, prior on λ": angling(
        20, 1000, 0.65, 0.1, {"reporting": DOUBTED}, scatter={"S": 0.2, "f_live": 0.2}
    ),
    "12 years, S .85, f .005; catch and release, S constant, prior on λ": angling(
        12, 1000, 0.85, 0.005, {"S": "1", "reporting": DOUBTED}, scatter={"f_kill": 0.3}
    ),
    "5 years, S .4, f .2, 150 released; catch and release by year": angling(
        5, 150, 0.4, 0.2, {"reporting": 0.5}, scatter={"S": 0.3, "f_kill": 0.15}
    ),
    "15 years, F .1, M .2; λ by year, from 30 reward tags a year": rates(
        15, 500, 0.1, 0.2, "year", truth={"reporting": 0.3}, scatter={"reporting": 0.1}, rewarded=30
    ),
}

BY_YEAR = {"M": "year"}
# Where variation in mortality could pull on an uncertain loss of tags. `analyze` has these too.
UNCERTAIN = {
    "20 years, 5,000 tags, F .25, M .2, steady": rates(20, 5000, 0.25, 0.2, DOUBTED, model=BY_YEAR),
    "20 years, 5,000 tags, F .25, M .2, log M has sd .4": rates(
        20, 5000, 0.25, 0.2, DOUBTED, model=BY_YEAR, scatter={"M": 0.4}
    ),
    "20 years, 5,000 tags, F .05, M .08, steady": rates(
        20, 5000, 0.05, 0.08, DOUBTED, model=BY_YEAR
    ),
    "15 years, 3,000 tags, F .7, M .15, log M has sd .3": rates(
        15, 3000, 0.7, 0.15, DOUBTED, model=BY_YEAR, scatter={"M": 0.3}
    ),
    "10 years, 3 groups of 3,000, F .15 to .35, M .2, steady": rates(
        10,
        3000,
        by_group([0.15, 0.25, 0.35]),
        0.2,
        DOUBTED,
        model={"F": "group + year", "M": "group + year"},
        groups=3,
    ),
    "10 years, 4 ages of 2,000, F .25, M .2, steady": rates(
        10,
        2000,
        0.25,
        0.2,
        DOUBTED,
        truth={"selectivity": by_age(0.4, 0.7, 0.9, 1)},
        model={"M": "age + rw(year)", "full_age": 4},
        ages=(1, 2, 3, "4+"),
    ),
    "12 years, 5,000 tags, F .25, M .2, steady; priors on phi and shedding too": rates(
        12, 5000, 0.25, 0.2, DOUBTED, model=BY_YEAR | {"phi": TAGGING, "shedding": SHEDDING}
    ),
    "12 years, 5,000 tags, F .25, M .2, steady; λ known, priors on phi and shedding": rates(
        12, 5000, 0.25, 0.2, 0.5, model=BY_YEAR | {"phi": TAGGING, "shedding": SHEDDING}
    ),
}
WITH_SHEDDING = {
    "20 years, 5,000 tags, S .64, f .1; Brownie by year, prior on shedding": Regime(
        bt.Brownie, 20, 5000, {"S": 0.64, "f": 0.1}, {"shedding": SHEDDING}
    )
}

# The independent priors of saved format 1, which `PILED` was chosen to defeat.
REPEATED = {
    "S": bt.Beta(1, 1),
    "r": bt.Beta(1, 1),
    "f": bt.Beta(1, 4),
    "F": bt.LogNormal(median=0.25, sigma=1),
    "M": bt.LogNormal(median=0.2, sigma=1),
}
