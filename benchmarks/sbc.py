"""Simulation-based calibration (Talts et al. 2018): truths drawn from the prior rank uniformly."""

import sys

import scipy

import bayestag as bt
from benchmarks.running import print_table, replicates, verdict, workers

LEVEL = 0.05  # for the whole run


def models() -> dict[str, bt.Model]:
    """Between them they use every change of coordinates that the sampler makes."""
    design = bt.TagData.plan(300, release_years=(2001, 2005))
    ages = bt.TagData.plan(300, release_years=(2001, 2004), ages=[1, 2, "3+"])
    fates = bt.TagData.plan(300, release_years=(2001, 2005), fates=True)
    reporting = bt.Beta(mean=0.43, sd=0.08)
    return {
        "Brownie": bt.Brownie(design),
        "Seber": bt.Seber(design),
        "InstantaneousRates": bt.InstantaneousRates(
            ages, M="ages(2)", selectivity="age", full_age=3, reporting=reporting
        ),
        "CatchAndRelease": bt.CatchAndRelease(
            fates, reporting=reporting, release_survival=bt.Beta(mean=0.9, sd=0.03)
        ),
    }


def main() -> None:
    n, chosen = replicates(__doc__, 300), models()
    rows = []
    with workers() as pool:
        for seed, (name, model) in enumerate(chosen.items()):
            count = 3 * n if name == "Brownie" else n  # its fits are the quickest
            study = bt.simulation_study(
                model, model, replicates=count, seed=seed, executor=pool, cores=1
            )
            ranks = study.replicates
            labels = [label for label in ("parameter", "age", "year") if label in ranks]
            each = ranks.groupby(labels, dropna=False)["rank"]
            # The distance from the middle shows intervals of the wrong width, which KS hardly sees.
            p = [
                scipy.stats.kstest(values, "uniform").pvalue
                for _, own in each
                for values in (own, 2 * abs(own - 0.5))
            ]
            least = LEVEL / len(p) / len(chosen)
            unsure = (~ranks.groupby("replicate")["converged"].all()).sum() + len(study.failures)
            coverage = f"{study.table['coverage'].mean():.1%}"
            smallest = f"{min(p):.4f} (above {least:.4f})"
            print(f"{name} is done.", file=sys.stderr)
            rows.append([name, each.ngroups, coverage, smallest, unsure, verdict(min(p) > least)])
    print(f"{n} studies for each family, and three times as many for Brownie.\n")
    header = ["Family", "Values", "Coverage of 95% intervals", "Smallest p of uniformity"]
    print_table([*header, "Fits with warnings", ""], rows)
    sys.exit(any(row[-1] != verdict(True) for row in rows))


if __name__ == "__main__":
    main()
