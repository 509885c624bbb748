"""How often bt.check names dome-shaped selectivity or another bound, rightly and wrongly."""

import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import bayestag as bt
from benchmarks.running import print_table, replicates, verdict, workers

F_BY_YEAR = np.array([0.30, 0.36, 0.27, 0.33, 0.39, 0.30])
REPORTING, RELEASED, YOUNGEST = 0.6, 1000, 2
DOMES = [(0.5, 1, 0.5), (0.4, 1, 0.8, 0.5), (0.3, 0.7, 1, 0.8, 0.5)]
FLAT_TOPS = [(0.5, 1, 1), (0.4, 1, 1, 1), (0.3, 1, 1, 1, 1), (1, 1, 1, 1, 1)]
# What is true, and what the model is given. In the first two the model holds, on a bound.
RANGES: dict[str, tuple[dict[str, float], dict[str, Any]]] = {
    "M is 0": ({"M": 0}, {"reporting": REPORTING}),
    "Reporting is 1, and M is known": ({"reporting": 1}, {"reporting": bt.Beta(1, 1), "M": 0.2}),
    "Reporting is 0.8 and M is 0.05; reporting is given as 0.6": (
        {"reporting": 0.8, "M": 0.05},
        {"reporting": REPORTING},
    ),
    "Reporting is 1 and M is 0.2; M is given as 0.3": (
        {"reporting": 1},
        {"reporting": bt.Beta(1, 1), "M": 0.3},
    ),
}


def table(
    selectivity: Sequence[float],
    rng: np.random.Generator,
    M: float = 0.2,
    reporting: float = REPORTING,
) -> bt.TagData:
    """Simulate yearly releases of every age, with NumPy alone. The oldest is a plus group."""
    rows, years, oldest = [], len(F_BY_YEAR), len(selectivity) - 1
    for age, release in itertools.product(range(oldest + 1), range(years)):
        ages = np.minimum(age + np.arange(years - release), oldest)
        F = F_BY_YEAR[release:] * np.array(selectivity)[ages]
        Z = F + M
        returned = np.exp(Z - Z.cumsum()) * reporting * F / Z * -np.expm1(-Z)
        counts = rng.multinomial(RELEASED, [*returned, 1 - returned.sum()])[:-1]
        cohort = {
            "release_year": 2001 + release,
            "age": f"{YOUNGEST + age}{'+' if age == oldest else ''}",
            "released": RELEASED,
        }
        rows.append(cohort | {str(2001 + release + i): n for i, n in enumerate(counts)})
    return bt.TagData.from_frame(pd.DataFrame(rows))


def model_for(data: bt.TagData, curve: str) -> bt.Model:
    full_age = data.ages[-1] if curve == "age" else None
    return bt.InstantaneousRates(data, reporting=REPORTING, selectivity=curve, full_age=full_age)


def short_fit(model: bt.Model, seed: int) -> bt.Fit:
    with warnings.catch_warnings(action="ignore"):
        return bt.fit(model, seed=seed, draws=250, chains=2, cores=1)


def coverage(fit: bt.Fit, selectivity: Sequence[float]) -> float:
    """Return the share of the 95% intervals of F, by year and age, that hold the truth."""
    F = fit.summary("F")
    ages = F["age"].astype(str).str.rstrip("+").astype(int) - YOUNGEST
    truth = F_BY_YEAR[F["year"].astype(int) - 2001] * np.array(selectivity)[ages]
    return float(((F["lower_95"] <= truth) & (truth <= F["upper_95"])).mean())


def selectivity_study(selectivity: Sequence[float], curve: str, seed: int) -> Mapping[str, Any]:
    model = model_for(table(selectivity, np.random.default_rng(seed)), curve)
    result = bt.check(short_fit(model, seed))
    (dome,) = result.details.query("where == 'dome-shaped selectivity'").itertuples()
    found = {
        "named": result.likely_causes[:1] == ["age"] and "Dome-shaped selectivity" in str(result),
        "flagged": not result.flagged.empty,
        "p": dome.p < 0.05,
    }
    if selectivity not in DOMES:
        return found
    mended = short_fit(eval(dome.remedy.removeprefix("try "), {"model": model, "bt": bt}), seed)
    passes = bt.check(mended).flagged.empty
    return found | {"passes": passes, "covered": coverage(mended, selectivity)}


def range_study(case: str, seed: int) -> Mapping[str, Any]:
    truth, given = RANGES[case]
    data = table((1, 1), np.random.default_rng(seed), **truth)
    result = bt.check(short_fit(bt.InstantaneousRates(data, **given), seed))
    return {
        "named": result.likely_causes[:1] == ["boundary"],
        "flagged": not result.flagged.empty,
        "p": (result.table.query("check == 'boundary'")["p"] < 0.05).any(),
    }


def shares(pool: Executor, n: int, study: Callable[[int], Any], row: int) -> pd.Series:
    seeds = range(100_000 * row, 100_000 * row + n)  # no two rows share a seed
    return pd.DataFrame(pool.map(study, seeds, chunksize=10)).mean()


def power(pool: Executor, n: int) -> Iterator[list[str]]:
    for row, (curve, truth) in enumerate(itertools.product(["age", "logistic"], DOMES), 1):
        found = shares(pool, n, partial(selectivity_study, truth, curve), row)
        figures = [f"{found[name]:.1%}" for name in ("named", "passes", "covered")]
        yield [", ".join(map(str, truth)), curve, *figures, verdict(found["named"] >= 0.9)]


def false_alarms(pool: Executor, n: int) -> Iterator[list[str]]:
    cases = [(truth, "age") for truth in FLAT_TOPS] + [(FLAT_TOPS[1], "logistic")]
    for row, (truth, curve) in enumerate(cases, 11):
        found = shares(pool, n, partial(selectivity_study, truth, curve), row)
        figures = [f"{found[name]:.1%}" for name in ("flagged", "named", "p")]
        yield [", ".join(map(str, truth)), curve, *figures, verdict(found["flagged"] <= 0.08)]


def ranges(pool: Executor, n: int) -> Iterator[list[str]]:
    for row, case in enumerate(RANGES, 21):
        found = shares(pool, n, partial(range_study, case), row)
        yield [case, *(f"{found[name]:.1%}" for name in ("flagged", "named", "p"))]


def run(pool: Executor, n: int) -> None:
    print(f"{n} simulated studies for each figure, and {2 * n} for a flat-topped selectivity.\n")
    truth = ["True selectivity", "Fitted as"]
    header = ["Named (at least 90%)", "The remedy passes", "Its intervals cover F", ""]
    print_table([*truth, *header], power(pool, n))
    header = ["Any flag (at most 8%)", "A dome is named", "Its p < .05", ""]
    print_table([*truth, *header], false_alarms(pool, 2 * n))
    print_table(
        ["Truth and model", "Any flag", "boundary is named", "Its p < .05"], ranges(pool, n)
    )


def main() -> None:
    n = replicates(__doc__, 50)
    with workers() as pool:
        run(pool, n)


if __name__ == "__main__":
    main()
