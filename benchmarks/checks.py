"""How often bt.check fires when the model holds, and when each of Latour's violations is real."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd

import bayestag as bt
from benchmarks import designs, own_priors
from benchmarks.further_designs import FURTHER
from benchmarks.running import print_table, replicates, verdict, workers
from benchmarks.state_designs import STATES

DESIGNS = FURTHER | STATES
MANY_CHECKS = 40
SOUND = {
    "Latour's design": "holds",
    "with a prior on reporting": "prior",
    "sparse, instantaneous rates": "sparse",
    "sparse, Seber by year": "sparse Seber",
}
OWN_PRIORS = {
    "with Student-t priors": own_priors.student_t,
    "embedded in another model": own_priors.embedded,
}
# Each violation in words, where its own check looks, and the share that must detect it.
VIOLATIONS = {
    "nonmixing": ("new tags at two thirds of the exploitation", "new tags", 0.95),
    "cohort": ("cohort 2 loses 20%", "2", 0.75),
    "natural_mortality": ("M = .45 in year 3", "3", 0.55),
    "emigration": ("emigration (20, 30, 40%)", None, None),
}


def model_for(truth: str, times: int, seed: int) -> bt.Model:
    if truth in DESIGNS:
        return DESIGNS[truth](np.random.default_rng(seed))[0]
    if truth.startswith("sparse"):
        # The Rappahannock's releases, with rates that give about as many returns.
        planned = bt.InstantaneousRates(bt.load_dataset("rappahannock"), reporting=0.43)
        F = [0.25, 0.2, 0.25, 0.3, 0.35, 0.3, 0.3, 0.35, 0.2, 0.25, 0.4, 0.35]
        data = bt.simulate(planned, F=F, M=0.2, seed=seed)
        return bt.Seber(data) if "Seber" in truth else planned.replace(data=data)
    data = designs.latour_table(truth, times, np.random.default_rng(seed))
    reporting = bt.Beta(mean=0.5, sd=0.05) if truth == "prior" else designs.LATOUR_REPORTING
    return bt.InstantaneousRates(data, reporting=reporting)


def one_study(truth: str, times: int, seed: int) -> tuple[pd.DataFrame, list[str]]:
    warnings.simplefilter("ignore")
    if truth in OWN_PRIORS:
        fit = OWN_PRIORS[truth](seed)
    else:
        fit = bt.fit(model_for(truth, times, seed), seed=seed, draws=500, cores=1)
    result = bt.check(fit)
    return result.table.assign(study=seed), result.likely_causes


def studies(pool: Executor, n: int, truth: str, times: int = 1) -> tuple[pd.DataFrame, list]:
    truths = [*SOUND.values(), *VIOLATIONS, *OWN_PRIORS, *DESIGNS]
    first = 100_000 * truths.index(truth)  # no two truths share a seed
    run = partial(one_study, truth, times)
    tables, causes = zip(*pool.map(run, range(first, first + n), chunksize=10), strict=True)
    return pd.concat(tables), list(causes)


def any_flag(table: pd.DataFrame) -> pd.Series:
    return (table["verdict"] == "flagged").groupby(table["study"]).any()


def false_alarms(pool: Executor, n: int, designs: dict[str, str]) -> Iterator[list[str]]:
    for words, truth in designs.items():
        table, _ = studies(pool, n, truth)
        flagged = any_flag(table).mean()
        # Closed-form survival has a row only when it is above 1, so its p is not uniform.
        tested = table[table["p"].notna() & (table["check"] != "survival_above_1")]
        # Nor is that of a bound, unless the truth is on it: see benchmarks/boundaries.py.
        is_bound = (tested["check"] == "boundary") | (tested["where"] == "dome-shaped selectivity")
        tested = tested[~is_bound]
        placed = ~tested["check"].isin(
            ["chi2", "freeman_tukey", "overdispersion", "outlier", "emigration"]
        )
        names = tested["check"] + (" " + tested["where"]).where(placed, "")
        single = (tested.groupby([names, "study"])["p"].min() < 0.05).groupby(level=0).mean()
        # Of very many checks, chance alone puts some outside the range.
        ends = single.quantile([0, 1] if len(single) <= MANY_CHECKS else [0.05, 0.95])
        met = flagged <= 0.08 and ends.between(0.02, 0.09).all()
        spread = (
            "{:.1%} to {:.1%}".format(*ends) + f" ({len(single)} checks, mean {single.mean():.1%})"
        )
        yield [words, f"{flagged:.1%}", spread, verdict(met)]


def power(pool: Executor, n: int) -> Iterator[list[str]]:
    for check, (words, where, least) in VIOLATIONS.items():
        table, _ = studies(pool, n, check)
        own = table[(table["check"] == check) & ((table["where"] == where) | (where is None))]
        calibrated, plain = ((own[column] < 0.05).mean() for column in ("p", "p_predictive"))
        large, causes = studies(pool, n, check, times=10)
        named = (
            any_flag(large) & np.array([check in own and len(own) <= 2 for own in causes])
        ).mean()
        yield [
            words,
            f"{calibrated:.1%}" + (f" (at least {least:.0%})" if least else ""),
            f"{plain:.1%}",
            f"{named:.1%}",
            verdict(calibrated >= (least or 0) and named >= 0.9),
        ]


def main() -> None:
    n = replicates(__doc__, 400)
    print(f"{n} simulated studies for each figure.\n")
    with workers() as pool:
        header = ["The model holds", "Any flag (at most 8%)", "One check's p < .05 (2 to 9%)", ""]
        print_table(
            header, false_alarms(pool, n, SOUND | {own: own for own in (*OWN_PRIORS, *DESIGNS)})
        )
        header = ["Violation", "Its own p < .05", "Plain predictive p < .05"]
        print_table(
            [*header, "Named, at ten times the releases (at least 90%)", ""], power(pool, n)
        )


if __name__ == "__main__":
    main()
