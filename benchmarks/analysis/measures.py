"""How often bt.analyze's yearly intervals cover the truth, and its findings name the cause."""

import argparse
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import bayestag as bt
from benchmarks.analysis import with_priors
from benchmarks.analysis.scenarios import REPORTING, SCENARIOS, Truth
from benchmarks.coverage.studies import UNCERTAIN
from benchmarks.running import print_table, verdict, workers
from benchmarks.true_values import DOUBTED, drawn, quantiles_for

LEAST_COVERAGE = {"S": 0.88, "F": 0.88, "M": 0.85}
LEAST_NAMED = 0.9
GIVEN = {"no": None, "known": REPORTING, "prior": DOUBTED}  # of reporting
MOST_WIDTH = 2 / 3  # of that of the model with everything by year


def scored(estimates: pd.DataFrame, truth: Truth) -> pd.DataFrame:
    """The yearly values that are given, with their widths and whether they cover the truth."""
    rows = estimates.dropna(subset="mean")
    if "age" not in rows:
        rows = rows.assign(age="adult")
    true = np.array([truth.value(row.parameter, row.year, row.age) for row in rows.itertuples()])
    covered = (rows["lower_95"] < true) & (true < rows["upper_95"])
    return rows.assign(covered=covered, width=rows["upper_95"] - rows["lower_95"])


def width_ratios(data: bt.TagData, reporting: float | None, ours: pd.DataFrame, seed: int) -> dict:
    """Over the values that the model with everything by year identifies."""
    if reporting is None:
        model = bt.Brownie(data, S="year", f="year")
    else:
        model = bt.InstantaneousRates(data, F="year", M="year", reporting=reporting)
    free = bt.fit(model, seed=seed, draws=500).summary(ours["parameter"].unique())
    free = free[free["note"] == ""].assign(free=free["upper_95"] - free["lower_95"])
    both = ours.merge(free, on=["parameter", "year"]).groupby("parameter")[["width", "free"]].mean()
    return {f"ratio {name}": row["width"] / row["free"] for name, row in both.iterrows()}


def one_study(name: str, given: str, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    scenario, rng = SCENARIOS[name], np.random.default_rng([list(SCENARIOS).index(name), seed])
    truth = scenario.truth(rng)
    reporting = GIVEN[given]
    is_drawn = reporting is DOUBTED
    data = truth.table(rng, drawn(DOUBTED, quantiles_for(seed, 1)[0]) if is_drawn else REPORTING)
    analysis = bt.analyze(data, reporting=reporting, seed=seed)
    rows = scored(analysis.estimates, truth)
    pattern = scenario.named.replace("{hurt}", "|".join(map(str, truth.hurt)))
    result = {"named": any(re.search(pattern, sentence) for sentence in analysis.findings)}
    for parameter, own in rows.groupby("parameter"):
        result |= {parameter: own["covered"].mean(), f"width {parameter}": own["width"].mean()}
    if name == "constant" and not is_drawn:
        result |= width_ratios(data, reporting, rows, seed)
    return result


def table_row(name: str, given: str, studies: pd.DataFrame) -> list[str]:
    mean, error = studies.mean(), studies.sem()
    rates = [rate for rate in LEAST_COVERAGE if rate in mean]
    met = all(mean[rate] >= LEAST_COVERAGE[rate] for rate in rates)
    widths = ", ".join(f"{mean[f'width {rate}']:.3f}" for rate in rates)
    if "ratio S" in mean:
        ratios = mean[[f"ratio {rate}" for rate in rates]]
        widths += f" ({', '.join(f'{ratio:.2f}' for ratio in ratios)} of those by year)"
        met = met and (ratios < MOST_WIDTH).all()
    elif name != "constant":
        met = met or mean["named"] >= LEAST_NAMED
    return [
        name,
        given,
        *(f"{mean[r]:.1%} ± {100 * error[r]:.1f}" if r in rates else "" for r in LEAST_COVERAGE),
        widths,
        f"{mean['named']:.0%}",
        verdict(met),
    ]


def rows(pool: Executor, cases: list[tuple[str, str]], seeds: range) -> Iterator[list[str]]:
    running = [pool.map(partial(one_study, *case), seeds) for case in cases]
    for case, studies in zip(cases, running, strict=True):
        yield table_row(*case, pd.DataFrame(list(studies)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--scenarios", default="", help="a regular expression for their names")
    parser.add_argument("--reporting", choices=GIVEN, nargs="+", default=list(GIVEN))
    given = parser.parse_args()
    names = [name for name in SCENARIOS if re.search(given.scenarios, name)]
    seeds = range(given.first_seed, given.first_seed + given.replicates)
    print(f"{given.replicates} simulated studies for each row; ± is a standard error.\n")
    header = ["Truth", "Reporting given", "S", "F", "M", "Mean widths", "Named", ""]
    with workers() as pool:
        print_table(header, rows(pool, list(product(names, given.reporting)), seeds))
        titles = [title for title in UNCERTAIN if re.search(given.scenarios, title)]
        print_table(with_priors.HEADER, with_priors.rows(pool, titles, seeds))
