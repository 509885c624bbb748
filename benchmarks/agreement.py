"""The draws of bt.fit against PyMC's own sampling of model.pymc, on models composed at random."""

import logging
import sys
import warnings
from dataclasses import dataclass

import numpy as np

import bayestag as bt
from bayestag.models.model import resolved
from benchmarks.running import print_table, replicates, verdict, workers
from benchmarks.speed.monte_carlo import largest_gap
from tests.support.random_models import random_model

MOST_GAP = 4.5  # Monte Carlo errors; among some 900 comparisons chance passes it 1 time in 160


@dataclass(frozen=True)
class Agreement:
    family: str
    values: int
    gap: float
    place: str
    warned: bool  # by bt.fit, of convergence
    diverged: int  # draws of PyMC's


def one_model(seed: int) -> Agreement:
    import pymc as pm

    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    model = random_model(seed)[seed // 4 % 2]
    fit = bt.fit(model, seed=seed, cores=1)
    theirs = pm.sample(
        model=model.pymc,
        nuts_sampler="pymc",
        chains=4,
        tune=600,
        draws=600,
        cores=1,
        target_accept=0.95,
        random_seed=seed,
        progressbar=False,
        compute_convergence_checks=False,
    )
    names = [name for name in resolved(model).declared if name in fit.idata.posterior]
    ours, other = (
        np.concatenate([x.reshape(*x.shape[:2], -1) for x in arrays], axis=2)
        for arrays in ([tree["posterior"][n].values for n in names] for tree in (fit.idata, theirs))
    )
    _, distinct = np.unique(ours[0, 0], return_index=True)
    kept = [i for i in sorted(distinct) if np.ptp(ours[:, :, i]) > 0]
    return Agreement(
        type(model).__name__,
        len(kept),
        *largest_gap(ours[:, :, kept], other[:, :, kept]),
        any(isinstance(warning, bt.ConvergenceWarning) for warning in fit.warnings),
        int(theirs["sample_stats"]["diverging"].sum()),
    )


def main() -> None:
    n = replicates(__doc__, 40)
    results = []
    with workers() as pool:
        for seed, result in enumerate(pool.map(one_model, range(n))):
            print(f"Model {seed}: {result}", file=sys.stderr, flush=True)
            results.append(result)
    rows = []
    for family in dict.fromkeys(result.family for result in results):
        own = [result for result in results if result.family == family]
        gap = max(result.gap for result in own)
        counts = [sum(r.values for r in own), f"{gap:.1f}", sum(r.warned for r in own)]
        diverged = sum(result.diverged > 0 for result in own)
        rows.append([family, len(own), *counts, diverged, verdict(gap <= MOST_GAP)])
    header = ["Family", "Models", "Values", "Largest gap", "bt.fit warned", "PyMC diverged", ""]
    print_table(header, rows)
    sys.exit(any(row[-1] != verdict(True) for row in rows))


if __name__ == "__main__":
    main()
