"""Coverage and false alarms of each distribution of the counts, under two kinds of noise."""

import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import bayestag as bt
from benchmarks.running import print_table, replicates, verdict, workers
from tests.support.noisy_returns import NOISES, TRUTH, noisy_table

DISTRIBUTIONS = {
    "Negative binomial": "negative_binomial",
    "Dirichlet-multinomial": True,
    "Multinomial": False,
}
LEAST_COVERAGE, MOST_FALSE_ALARMS = 0.9, 0.08


def one_study(distribution: str, noise: str, seed: int) -> dict[str, float]:
    data = noisy_table(np.random.default_rng([seed, NOISES.index(noise)]), noise)
    overdispersed = DISTRIBUTIONS[distribution]
    model = bt.InstantaneousRates(
        data, F="1", reporting=TRUTH["reporting"], overdispersed=overdispersed
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = bt.fit(model, seed=seed, draws=500, cores=1)
    table = fit.summary(["F", "M"]).set_index("parameter")
    kinds = {type(warning) for warning in fit.warnings}
    return {
        "M": table["mean"]["M"],
        **{
            f"covers {name}": row["lower_95"] < TRUTH[name] < row["upper_95"]
            for name, row in table.iterrows()
        },
        "flagged": not bt.check(fit).flagged.empty,
        "bias warned": bt.BiasWarning in kinds,
        "unconverged": bt.ConvergenceWarning in kinds,
    }


def rows(pool: Executor, n: int) -> Iterator[list[str]]:
    for distribution, noise in product(DISTRIBUTIONS, NOISES):
        studies = pool.map(partial(one_study, distribution, noise), range(n), chunksize=5)
        mean = pd.DataFrame(list(studies)).mean()
        met = (
            min(mean["covers F"], mean["covers M"]) >= LEAST_COVERAGE
            and mean["flagged"] <= MOST_FALSE_ALARMS
        )
        shares = [f"{share:.1%}" for share in mean.drop("M")]
        has_target = distribution == "Negative binomial"
        yield [distribution, noise, f"{mean['M']:.2f}", *shares, verdict(met) if has_target else ""]


def main() -> None:
    n = replicates(__doc__, 200)
    header = ["Distribution", "Noise", "Mean M", "F covered", "M covered", "Any check flagged"]
    with workers() as pool:
        table = print_table([*header, "Bias warned", "Not converged", ""], rows(pool, n))
    sys.exit(any(row[-1] == verdict(False) for row in table))


if __name__ == "__main__":
    main()
