"""Whether intervals cover the truth at any rates, and whether a fit warns when they do not."""

import argparse
import re
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd

import bayestag as bt
from benchmarks.coverage.regimes import PILED
from benchmarks.coverage.studies import (
    DESIGNS,
    LARGEST_BIAS,
    REGIMES,
    TITLES,
    UNCERTAIN,
    ratio_of_means,
    simulated,
)
from benchmarks.running import print_table, verdict, workers
from benchmarks.true_values import DOUBTED

LEAST_COVERAGE = 0.9
LARGEST_ERROR = 0.5  # posterior sds
MOST_FALSE_ALARMS = 0.05
LEAST_ALARMS = 0.9


def one_study(title: str, priors: str, seed: int) -> pd.DataFrame:
    """A row for each estimate, with its truth and the fit's warnings."""
    model, truth = simulated(title, seed, priors)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = bt.fit(model, seed=seed, draws=500, cores=1)
    table = fit.summary([name for name in truth if name in fit.idata.posterior])
    table = table[table["sd"] > 0]
    truths = [truth[row["parameter"]](row) for row in table.to_dict("records")]
    kinds = {type(warning) for warning in fit.warnings}
    return table.assign(
        study=seed,
        truth=truths,
        unidentified=table["note"].str.startswith("not identified"),
        conflict=bt.PriorConflictWarning in kinds,
        unconverged=bt.ConvergenceWarning in kinds,
    )


def studies(pool: Executor, n: int, title: str, priors: str) -> pd.DataFrame:
    rows = pd.concat(pool.map(partial(one_study, title, priors), range(n), chunksize=2))
    return rows.assign(
        covered=rows["truth"].between(rows["lower_95"], rows["upper_95"]),
        error=(rows["mean"] - rows["truth"]) / rows["sd"],
    )


def share(rows: pd.DataFrame, column: str) -> float:
    return float(rows.groupby("study")[column].any().mean())


def worst(rows: pd.DataFrame) -> tuple[float, float, list[str]]:
    """The lowest coverage and the largest median error of any parameter, and both in words."""
    each = rows.groupby("parameter")
    coverage, error = each["covered"].mean(), each["error"].median()
    low, far = coverage.idxmin(), error.abs().idxmax()
    words = [f"{coverage[low]:.1%} ({low})", f"{error[far]:+.2f} ({far})"]
    return coverage[low], abs(error[far]), words


def with_defaults(pool: Executor, n: int, titles: list[str]) -> Iterator[list[str]]:
    for title in titles:
        # A true coverage of 95% shows as under 90% in one run of 100 studies in 90.
        count = n
        if title not in UNCERTAIN and (title in DESIGNS or REGIMES[title].is_small):
            count = 3 * n
        rows = studies(pool, count, title, "default")
        coverage, error, words = worst(rows[~rows["unidentified"]])
        alarms = share(rows, "conflict")
        ratio = ratio_of_means(rows[~rows["unidentified"]])
        # In the large studies M > 0 cuts the prior on reporting, so exact errors are not centred.
        # In the small ones a year's F has a long tail, which its mean follows.
        is_near = abs(ratio - 1) <= LARGEST_BIAS if title in UNCERTAIN else error <= LARGEST_ERROR
        met = coverage >= LEAST_COVERAGE and is_near and alarms <= MOST_FALSE_ALARMS
        words.append("" if np.isnan(ratio) else f"{ratio:.2f}")
        warned = [f"{alarms:.1%}", f"{share(rows, 'unconverged'):.1%}"]
        yield [f"{title} ({count})", *words, *warned, verdict(met)]


def with_flat_reporting(pool: Executor, n: int, titles: list[str]) -> Iterator[list[str]]:
    for title in titles:
        regime = REGIMES.get(title)
        if (
            regime
            and title not in UNCERTAIN
            and regime.arguments.get("reporting") == DOUBTED
            and (regime.is_small or title in PILED)
        ):
            rows = studies(pool, n, title, "flat reporting")
            rows["warned"] = rows["conflict"] | rows["unconverged"] | rows["unidentified"]
            safe = (rows["covered"] | rows["warned"]).groupby(rows["parameter"]).mean().min()
            cells = [worst(rows)[2][0], f"{share(rows, 'warned'):.1%}", f"{safe:.1%}"]
            yield [title.replace("prior on λ", "flat λ"), *cells, verdict(safe >= LEAST_COVERAGE)]


def with_repeated_priors(pool: Executor, n: int, titles: list[str]) -> Iterator[list[str]]:
    for title in titles:
        if title in PILED:
            rows = studies(pool, n, title, "repeated")
            alarms = share(rows, "conflict")
            yield [title, *worst(rows)[2], f"{alarms:.1%}", verdict(alarms >= LEAST_ALARMS)]


TABLES = {
    "default": (
        with_defaults,
        ["Largest median error", "Mean F over truth", "Conflict warned", "Not converged"],
    ),
    "flat": (with_flat_reporting, ["Warned", "Covered or warned"]),
    "repeated": (with_repeated_priors, ["Largest median error", "Conflict warned"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--regimes", default="", help="a regular expression that titles must match")
    parser.add_argument("--priors", choices=TABLES, nargs="+", default=list(TABLES))
    asked = parser.parse_args()
    titles = [title for title in TITLES if re.search(asked.regimes, title)]
    print(f"{asked.replicates} simulated studies in each regime, or the number in brackets.\n")
    rows = []
    with workers() as pool:
        for priors in asked.priors:
            measure, columns = TABLES[priors]
            header = [f"Regime, with {priors} priors", "Lowest coverage", *columns, ""]
            rows += print_table(header, measure(pool, asked.replicates, titles))
    sys.exit(any(row[-1] != verdict(True) for row in rows))
