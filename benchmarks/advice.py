"""Forecasts, retrospectives and sample sizes, held against populations whose truth is known."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import bayestag as bt
from benchmarks.coverage import populations
from benchmarks.running import print_table, replicates, verdict, workers

REPORTING = 0.5
YEARS_AHEAD = 3
PEELS = 4
SETTINGS: dict[str, Any] = {"draws": 500, "progress": False}

type Yearly = Callable[[np.random.Generator, int], np.ndarray]


def scattered(median: float, sd: float) -> Yearly:
    return lambda rng, years: median * np.exp(rng.normal(0, sd, years))


def wandering(start: float, sd: float) -> Yearly:
    return lambda rng, years: start * np.exp(np.cumsum(rng.normal(0, sd, years)))


def stepping(before: float, after: float, last: int) -> Yearly:
    """It changes for the ``last`` few years."""
    return lambda _, years: np.where(np.arange(years) < years - last, before, after)


@dataclass(frozen=True)
class Regime:
    """Fish, if its truth has an F, and otherwise hunted birds."""

    years: int
    released: int
    truth: Mapping[str, float | Yearly]
    formulas: Mapping[str, Any] = field(default_factory=dict)

    def follow(self, seed: int, years: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The true rates by year, and the returns by release year and recovery year."""
        rng = np.random.default_rng(seed)
        rates = {
            name: rate(rng, years) if callable(rate) else np.full(years, rate)
            for name, rate in (self.truth | {"reporting": REPORTING}).items()
        }
        year = populations.fished if "F" in rates else populations.hunted
        arrays = {name: rate[None, None] for name, rate in rates.items()}
        return rates, populations.follow(rng, year, arrays, self.released)[0, 0, :, :, 0]

    def model(self, returns: np.ndarray) -> bt.Model:
        """Of the regime's own years, numbered from 1."""
        data = bt.TagData.from_matrix(
            [self.released] * self.years, returns[: self.years, : self.years]
        )
        if "F" in self.truth:
            return bt.InstantaneousRates(data, reporting=REPORTING, **self.formulas)
        return bt.Brownie(data, **self.formulas)


FORECASTS = {
    "6 years, F .3, M .2, 1,000 released; all constant": Regime(
        6, 1000, {"F": 0.3, "M": 0.2}, {"F": "1"}
    ),
    "10 years, F .3 with log sd .3, M .2, 500 released; `(1\\|year)`": Regime(
        10, 500, {"F": scattered(0.3, 0.3), "M": 0.2}, {"F": "(1|year)"}
    ),
    "8 years, F walks from 1 with log sd .15, M .8, 300 released; `rw(year)`": Regime(
        8, 300, {"F": wandering(1, 0.15), "M": 0.8}, {"F": "rw(year)"}
    ),
    "15 years, S .9, f .01 with log sd .4, 200 released; Brownie, `(1\\|year)`": Regime(
        15, 200, {"S": 0.9, "f": scattered(0.01, 0.4)}, {"S": "1", "f": "(1|year)"}
    ),
}
RETROSPECTIVES = {
    "10 years, F .25 by year, M .2, 1,000 released": Regime(
        10, 1000, {"F": scattered(0.25, 0.2), "M": 0.2}
    ),
    "10 years, S .9, f .01, 500 released; Brownie, all constant": Regime(
        10, 500, {"S": 0.9, "f": 0.01}, {"S": "1", "f": "1"}
    ),
    "As the first, but M is .5 in the last 5 years": Regime(
        10, 1000, {"F": scattered(0.25, 0.2), "M": stepping(0.2, 0.5, last=5)}
    ),
}
# The design to start from, the parameter, and the CV to ask for.
SIZES = {
    "5 years, F .3, M .2": (Regime(5, 100, {"F": 0.3, "M": 0.2}, {"F": "1"}), "M", 0.15),
    "3 years, F 1.2, M .8": (Regime(3, 1000, {"F": 1.2, "M": 0.8}, {"F": "1"}), "F", 0.1),
    "8 years, S .85, f .01; Brownie": (
        Regime(8, 200, {"S": 0.85, "f": 0.01}, {"S": "1", "f": "1"}),
        "S",
        0.03,
    ),
}


def seeds(words: str, n: int) -> range:
    """No two regimes share one."""
    first = 100_000 * [*FORECASTS, *RETROSPECTIVES, *SIZES].index(words)
    return range(first, first + n)


def fitted(model: bt.Model, seed: int) -> bt.Fit:
    warnings.simplefilter("ignore")
    return bt.fit(model, seed=seed, cores=1, **SETTINGS)


def one_forecast(words: str, seed: int) -> dict[str, float]:
    """The share of the held-out years that each interval covers."""
    regime = FORECASTS[words]
    rates, returns = regime.follow(seed, regime.years + YEARS_AHEAD)
    fit = fitted(regime.model(returns), seed)
    forecast = bt.forecast(fit, YEARS_AHEAD, releases=regime.released, progress=False)
    truths = {"total_returns": returns.sum(axis=0)}
    truths |= {name: rates[name] for name, rate in regime.truth.items() if callable(rate)}
    covered = {}
    for name, truth in truths.items():
        low, high = forecast[name].quantile([0.025, 0.975], ["chain", "draw"]).to_numpy()
        held_out = truth[regime.years :]
        covered[name] = np.mean((low <= held_out) & (held_out <= high))
    return covered


def forecasts(pool: Executor, n: int) -> Iterator[list[str]]:
    for words in FORECASTS:
        covered = 100 * pd.DataFrame(pool.map(partial(one_forecast, words), seeds(words, n)))
        returns, *rates = (f"{own.mean():.1f} ± {own.sem():.1f}" for _, own in covered.items())
        met = covered.mean().between(90, 98).all()
        yield [f"{words} ({n})", returns, "".join(rates), verdict(met)]


def one_retrospective(words: str, seed: int) -> pd.DataFrame:
    regime = RETROSPECTIVES[words]
    fit = fitted(regime.model(regime.follow(seed, regime.years)[1]), seed)
    return bt.retrospective(fit, PEELS, **SETTINGS).table.assign(study=seed)


def retrospectives(pool: Executor, n: int) -> Iterator[list[str]]:
    for words in RETROSPECTIVES:
        table = pd.concat(pool.map(partial(one_retrospective, words), seeds(words, n)))
        shown = table.groupby("study")["pattern"].any()
        rho = table.groupby("parameter", sort=False)["rho"].median()
        yield [
            f"{words} ({n})",
            f"{shown.sum()} ({shown.mean():.0%})",
            ", ".join(f"{name} {own:+z.2f}" for name, own in rho.items()),
        ]


def one_estimate(regime: Regime, name: str, seed: int) -> tuple[float, float]:
    fit = fitted(regime.model(regime.follow(seed, regime.years)[1]), seed)
    draws = fit.idata.posterior[name]
    return float(draws.mean()), float(draws.std())


def sample_sizes(pool: Executor, n: int) -> Iterator[list[str]]:
    for words, (start, name, cv) in SIZES.items():
        planning, *own_seeds = seeds(words, n + 1)
        planned = start.model(np.zeros((start.years, start.years), dtype=int))
        needed = bt.tags_needed(
            planned, start.truth, name, cv=cv, seed=planning, progress=False, executor=pool
        )
        regime = Regime(start.years, needed.released, start.truth, start.formulas)
        means, sds = np.transpose(list(pool.map(partial(one_estimate, regime, name), own_seeds)))
        stated, scatter = sds.mean() / start.truth[name], means.std(ddof=1) / start.truth[name]
        yield [
            f"{words} ({n})",
            f"{cv:g} for {name}",
            f"{needed.released:,}",
            f"{stated:.4f}",
            f"{scatter:.4f} ± {scatter / np.sqrt(2 * (n - 1)):.4f}",
            verdict(max(abs(own / cv - 1) for own in (stated, scatter)) <= 0.1),
        ]


def measure(pool: Executor, n: int) -> None:
    print("The number of simulated studies is in brackets.\n")
    header = ["Regime", "Total returns covered (90 to 98%)", "The varying rate covered", ""]
    print_table(header, forecasts(pool, n))
    print_table(["Regime", "Studies with a pattern", "Median ρ"], retrospectives(pool, n // 2))
    header = ["Regime", "CV asked for", "Tags a year", "Mean posterior sd / truth"]
    print_table([*header, "Sd of the estimates / truth", ""], sample_sizes(pool, 2 * n))


def main() -> None:
    with workers() as pool:
        measure(pool, replicates(__doc__, 100))


if __name__ == "__main__":
    main()
