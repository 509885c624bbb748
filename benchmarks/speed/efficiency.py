"""Effective draws per core-second against JAGS and Stan, once the posteriors are shown to agree."""

import time
from argparse import Namespace
from statistics import median

import numpy as np

import bayestag as bt
from benchmarks.running import print_table, verdict
from benchmarks.speed import cases, rivals
from benchmarks.speed.monte_carlo import largest_gap, smallest_ess
from benchmarks.speed.posterior import Draws, draws_of

# Some 400 differences are tested, and their standard errors are themselves estimates.
MOST_GAP = 4.5
TARGETS = {
    "rappahannock": {"JAGS": 40, "Stan": 8},
    "stocks": {"JAGS": 20, "Stan": 4},
    "jiang": {"JAGS": 20, "Stan": 4},
}

type Timed = tuple[Draws, float]  # with its core-seconds


def report(options: Namespace) -> None:
    print(
        "## Smallest bulk ESS per core-second\n\n"
        f"Medians of {options.repeats} seeds, with warm-up and without compilation. The gap is the "
        "largest difference from bayestag in any mean or sd, in Monte Carlo standard errors.\n",
        flush=True,
    )
    chosen = [cases.rappahannock(), cases.stocks()]
    if (cases.ROOT / cases.JIANG_TABLE).exists():
        chosen.append(cases.jiang())
    else:
        print(f"Jiang's Model 1 is skipped: its table, {cases.JIANG_TABLE}, is absent.\n")
    bt.fit(chosen[0].model, seed=0, progress=False)  # loads the libraries and the kernel
    rows = [row for case in chosen for row in _rows(case, options.repeats)]
    figures = ["ESS", "Core-seconds", "ESS per core-second"]
    print_table(["Case", "Program", "Gap", *figures, "Ratio", "Target", "Result"], rows)


def _rows(case: cases.Case, repeats: int) -> list[list[str]]:
    runs: dict[str, list[Timed]] = {"bayestag": [], "JAGS": [], "Stan": []}
    for seed in range(1, repeats + 1):
        runs["bayestag"].append(_fit(case, seed))
        # One core is their cheapest way, and JAGS gains from few, long chains.
        jags = rivals.jags(case, seed=seed, chains=2, draws=case.jags_draws, cores=1)
        stan = rivals.stan(case, seed=seed, chains=2, draws=2000, cores=1)
        runs["JAGS"].append((jags.draws, jags.core_seconds))
        runs["Stan"].append((stan.draws, stan.core_seconds))
    pooled = {name: np.concatenate([draws for draws, _ in own]) for name, own in runs.items()}
    ours, figures = _figures(runs["bayestag"])
    rows = [[case.title, "bayestag", "", *figures, "", "", ""]]
    for name, target in TARGETS[case.name].items():
        gap, place = largest_gap(pooled["bayestag"], pooled[name])
        if gap > MOST_GAP:
            raise SystemExit(
                f"{case.title}: bayestag and {name} disagree on {place}, which is {gap:.1f} "
                "Monte Carlo standard errors. Their speeds cannot be compared."
            )
        theirs, figures = _figures(runs[name])
        outcome = [f"{ours / theirs:.1f}", f"at least {target}", verdict(ours >= target * theirs)]
        rows.append(["", name, f"{gap:.1f}", *figures, *outcome])
    return rows


def _fit(case: cases.Case, seed: int) -> Timed:
    start = time.process_time()  # of every thread
    # A copy has nothing left over from an earlier fit.
    fit = bt.fit(case.model.replace(), seed=seed, progress=False)
    seconds = time.process_time() - start
    return draws_of(fit, case.parameters.values()), seconds


def _figures(runs: list[Timed]) -> tuple[float, list[str]]:
    """The median ESS per core-second, and the table's three figures."""
    ess, seconds = np.transpose([(smallest_ess(draws), seconds) for draws, seconds in runs])
    rate = median(ess / seconds)
    return rate, [f"{median(ess):,.0f}", f"{median(seconds):.2f}", f"{rate:,.0f}"]
