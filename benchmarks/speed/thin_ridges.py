"""Rates by year with years after the last release: a hundred times the tags, against the time."""

import time
from argparse import Namespace
from statistics import median

import bayestag as bt
from benchmarks.running import print_table, verdict

SIZES = (3000, 300_000)
MOST_RATIO = 3


def report(options: Namespace) -> None:
    print(
        "## Huge cohorts, and years after the last release\n\n"
        "Six releases and ten recovery years, with S = 0.6 and f = 0.1. Core-seconds of a default "
        f"fit, as the median of {options.repeats} tables, and the divergences of them all.\n",
        flush=True,
    )
    _measure(bt.Brownie, 100, 0)  # loads the libraries and the kernel
    rows = []
    for family in (bt.Brownie, bt.Seber):
        runs = [[_measure(family, n, seed) for seed in range(options.repeats)] for n in SIZES]
        few, many = (median(seconds for seconds, _ in own) for own in runs)
        diverged = sum(count for own in runs for _, count in own)
        result = verdict(many <= MOST_RATIO * few and not diverged)
        figures = [f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}", diverged]
        rows.append([family.__name__, *figures, f"at most {MOST_RATIO}", result])
    sizes = [f"{n:,} a cohort" for n in SIZES]
    print_table(["Family", *sizes, "Ratio", "Divergences", "Target", "Result"], rows)


def _measure(family: type[bt.Model], released: int, seed: int) -> tuple[float, int]:
    plan = bt.TagData.plan(released, (2001, 2006), last_year=2010)
    data = bt.simulate(bt.Brownie(plan, S=0.6, f=0.1), seed=seed)
    start = time.process_time()
    fit = bt.fit(family(data), seed=seed, progress=False)
    return time.process_time() - start, int(fit.idata.sample_stats["diverging"].sum())
