"""Wall time from a new process to 1,000 effective draws on the Rappahannock table."""

import math
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.running import print_table, verdict
from benchmarks.speed import cases, rivals
from benchmarks.speed.monte_carlo import smallest_ess
from benchmarks.speed.posterior import Draws

ESS = 1000
CORES = 2  # with a chain on each, so that no program pays for more warm-ups than it must
_STEP = 1.05
_MOST_DRAWS = 200_000

type Program = Callable[..., tuple[Draws, float]]  # from seed= and draws=, to draws and seconds


class Reached(NamedTuple):
    draws: int
    ess: float
    seconds: float


def report(options: Namespace) -> None:
    print(
        f"## From a new process to {ESS:,} ESS\n\n"
        f"Medians of {options.repeats} seeds, imports included, {CORES} chains on {CORES} cores. "
        f"For each seed an untimed run finds, to {_STEP - 1:.0%}, the draws that are needed.\n",
        flush=True,
    )
    seeds = range(1, options.repeats + 1)
    jags = partial(_rival, rivals.jags)
    stan = partial(_rival, rivals.stan)
    warm, cold, by_jags, by_stan = [], [], [], []
    for seed in seeds:
        warm.append(_shortest(_bayestag, seed, 2000))
        by_jags.append(_shortest(jags, seed, 65_000))
        # A seed gives the same draws whatever is cached, so the length found warm holds cold.
        cold.append(_reach(partial(_bayestag, cold=True), seed, warm[-1].draws))
        by_stan.append(_reach(partial(stan, afresh=True), seed, _shortest(stan, seed, 2000).draws))
    rows = [
        *_rows("Warm cache", warm, "JAGS", by_jags, 1 / 3),
        *_rows("First run after installing", cold, "Stan, with compilation", by_stan, 1 / 2),
    ]
    figures = ["Draws per chain", "ESS", "Seconds"]
    print_table(["Start", "Program", *figures, "Ratio", "Target", "Result"], rows)


def _rows(
    start: str, ours: list[Reached], rival: str, theirs: list[Reached], target: float
) -> list[list[str]]:
    def figures(runs: list[Reached]) -> list[str]:
        draws, ess, seconds = np.median(runs, axis=0)
        return [f"{draws:,.0f}", f"{ess:,.0f}", f"{seconds:.1f}"]

    ratio = median(run.seconds for run in ours) / median(run.seconds for run in theirs)
    outcome = [f"{ratio:.2f}", f"at most {target:.2f}", verdict(ratio <= target)]
    return [[start, "bayestag", *figures(ours), *outcome], ["", rival, *figures(theirs), *[""] * 3]]


def _shortest(program: Program, seed: int, plenty: int) -> Reached:
    """A run as long as the shortest beginning of a longer one that reaches the ESS."""
    draws, _ = program(seed=seed, draws=plenty)
    length = math.ceil(plenty * ESS / smallest_ess(draws) / 2)  # half of what is likely needed
    while length < plenty and smallest_ess(draws[:, :length]) < ESS:
        length = math.ceil(length * _STEP)
    return _reach(program, seed, length)


def _reach(program: Program, seed: int, length: int) -> Reached:
    """The first run, from this length up, whose own draws reach the ESS."""
    while length < _MOST_DRAWS:
        draws, seconds = program(seed=seed, draws=length)
        if (ess := smallest_ess(draws)) >= ESS:
            return Reached(length, ess, seconds)
        length = math.ceil(length * max(_STEP, min(ESS / ess, 1.5)))
    raise SystemExit(f"A program did not reach {ESS} ESS in {_MOST_DRAWS} draws, with seed {seed}.")


def _bayestag(*, seed: int, draws: int, cold: bool = False) -> tuple[Draws, float]:
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "draws.npy")
        arguments = map(str, (seed, CORES, draws, CORES, result))
        seconds = rivals.timed_process(
            [sys.executable, "-m", "benchmarks.speed.first_fit", *arguments],
            env=os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {}),
        )
        return np.load(result), seconds


def _rival(sample: Callable[..., rivals.Run], **settings: int) -> tuple[Draws, float]:
    run = sample(cases.rappahannock(), chains=CORES, cores=CORES, **settings)
    return run.draws, run.wall_seconds
