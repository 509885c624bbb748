"""Effective draws per core-second against JAGS and Stan, once the posteriors are shown to agree."""

import time
from argparse import Namespace
from statistics import median

import numpy as np

import bayestag as bt
from benchmarks.running import print_table, verdict
from benchmarks.speed import cases, further_cases, rivals
from benchmarks.speed.monte_carlo import largest_gap, smallest_ess
from benchmarks.speed.posterior import draws_of
from benchmarks.speed.rivals import Run

# Some 800 differences are tested, and their standard errors are themselves estimates.
MOST_GAP = 4.5
# Each case, with the least ratio to each of its rivals.
CASES = {
    "rappahannock": (cases.rappahannock, {"JAGS": 130, "Stan": 20}),
    "stocks": (cases.stocks, {"JAGS": 130, "Stan": 20}),
    "jiang": (cases.jiang, {"JAGS": 130, "Stan": 20}),
    "random_years": (further_cases.random_years, {"Stan": 8}),
    "yellowfin": (further_cases.yellowfin, {"Stan": 8}),
    "sablefish": (further_cases.sablefish, {"Stan": 8}),
    "storks": (further_cases.storks, {"Stan": 8}),
}
WITHOUT_DIVERGENCES = {"random_years", "yellowfin", "sablefish", "storks"}


def report(options: Namespace) -> None:
    names = options.cases or list(CASES)
    if unknown := set(names) - set(CASES):
        raise SystemExit(f"{min(unknown)} is not a case; they are {', '.join(CASES)}.")
    print(
        "## Smallest bulk ESS per core-second\n\n"
        f"Medians of {options.repeats} seeds, with warm-up and without compilation. The gap is the "
        "largest difference from bayestag in any mean or sd, in Monte Carlo standard errors. "
        "Divergences are those after warm-up, summed over the seeds.\n",
        flush=True,
    )
    chosen = []
    for name in names:
        build, targets = CASES[name]
        try:
            chosen.append((build(), targets))
        except cases.AbsentTableError as reason:
            print(f"The case {name} is skipped: {reason}\n", flush=True)
    if not chosen:
        return
    bt.fit(chosen[0][0].model, seed=0, progress=False)  # loads the libraries and the kernel
    rows = (row for case, targets in chosen for row in _rows(case, targets, options.repeats))
    figures = ["Divergences", "ESS", "Core-seconds", "ESS per core-second"]
    print_table(["Case", "Program", "Gap", *figures, "Ratio", "Target", "Result"], rows)


def _rows(case: cases.Case, targets: dict[str, int], repeats: int) -> list[list[str]]:
    runs: dict[str, list[Run]] = {name: [] for name in ("bayestag", *targets)}
    for seed in range(1, repeats + 1):
        for name, own in runs.items():
            own.append(_sample(name, case, seed))
    pooled = {name: np.concatenate([run.draws for run in own]) for name, own in runs.items()}
    ours, figures = _figures(runs["bayestag"])
    outcome = ["", "", ""]
    if case.name in WITHOUT_DIVERGENCES:
        diverged = any(run.divergences for run in runs["bayestag"])
        outcome = ["", "no divergences", verdict(not diverged)]
    rows = [[case.title, "bayestag", "", *figures, *outcome]]
    for name, target in targets.items():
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


def _sample(program: str, case: cases.Case, seed: int) -> Run:
    # One core is the rivals' cheapest way, and JAGS gains from few, long chains.
    if program == "JAGS":
        return rivals.jags(case, seed=seed, chains=2, draws=case.jags_draws, cores=1)
    if program == "Stan":
        return rivals.stan(case, seed=seed, chains=2, draws=case.stan_draws, cores=1)
    return _fit(case, seed)


def _fit(case: cases.Case, seed: int) -> Run:
    core, wall = time.process_time(), time.perf_counter()  # the first is of every thread
    # A copy has nothing left over from an earlier fit.
    fit = bt.fit(case.model.replace(), seed=seed, progress=False)
    core, wall = time.process_time() - core, time.perf_counter() - wall
    divergences = int(fit.idata["sample_stats"]["diverging"].sum())
    return Run(draws_of(fit, case.parameters.values()), core, wall, divergences)


def _figures(runs: list[Run]) -> tuple[float, list[str]]:
    """The median ESS per core-second, and the table's four figures."""
    ess, seconds = np.transpose([(smallest_ess(run.draws), run.core_seconds) for run in runs])
    rate = median(ess / seconds)
    counts = [run.divergences for run in runs if run.divergences is not None]
    divergences = f"{sum(counts):,}" if counts else ""
    return rate, [divergences, f"{median(ess):,.0f}", f"{median(seconds):.2f}", f"{rate:,.0f}"]
