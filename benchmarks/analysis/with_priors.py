"""bt.analyze on large studies, whose true reporting, phi and shedding are drawn from its priors."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import pandas as pd

import bayestag as bt
from benchmarks.coverage.regimes import LOSSES
from benchmarks.coverage.studies import LARGEST_BIAS, ratio_of_means, simulated
from benchmarks.running import verdict

HEADER = ["Truth", "S", "F", "M", "Mean F over truth", "Mean M (truth)", "Not converged", ""]
LEAST_COVERAGE = 0.9


def one_study(title: str, seed: int) -> pd.DataFrame:
    """Return a row for each yearly estimate, with its truth."""
    model, truth = simulated(title, seed)
    with warnings.catch_warnings(action="ignore"):
        priors = {name: getattr(model, name) for name in LOSSES}
        analysis = bt.analyze(model.data, **priors, seed=seed)
    rows = analysis.estimates.dropna(subset="mean")
    rows = rows[rows["parameter"].isin(list(truth))]
    true_values = [truth[row["parameter"]](row) for row in rows.to_dict("records")]
    unconverged = any("may not have converged" in caution for caution in analysis.cautions)
    return rows.assign(truth=true_values, study=seed, unconverged=unconverged)


def rows(pool: Executor, titles: list[str], seeds: range) -> Iterator[list[str]]:
    running = [pool.map(partial(one_study, title), seeds) for title in titles]
    for title, studies in zip(titles, running, strict=True):
        table = pd.concat(studies)
        covered = table["truth"].between(table["lower_95"], table["upper_95"])
        # F_total and F_at_age count as F.
        coverage = covered.groupby(table["parameter"].str[0]).mean()[["S", "F", "M"]]
        ratio, natural = ratio_of_means(table), table[table["parameter"] == "M"]
        yield [
            title,
            *(f"{share:.1%}" for share in coverage),
            f"{ratio:.2f}",
            f"{natural['mean'].mean():.3f} ({natural['truth'].mean():.3f})",
            f"{table.groupby('study')['unconverged'].any().mean():.0%}",
            verdict(coverage.min() >= LEAST_COVERAGE and abs(ratio - 1) <= LARGEST_BIAS),
        ]
