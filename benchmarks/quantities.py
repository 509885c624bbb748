"""Every reported quantity against what happened to untagged animals, in random studies."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.running import print_table, replicates, verdict, workers
from tests.support.random_studies.comparing import Verdict, verdicts_on_command, verdicts_on_study
from tests.support.random_studies.composing import random_study, study_for_the_command

STUDIES_PER_PAGE = 5  # a whole HTML report takes several refits
STUDIES_PER_COMMAND = 33


def one_study(job: tuple[str, int]) -> pd.DataFrame:
    """Return a row for each value compared. An error counts as a miss, and ends only its study."""
    (kind, seed), began = job, time.perf_counter()
    with TemporaryDirectory() as folder:
        try:
            if kind == "command":
                verdicts = verdicts_on_command(seed, Path(folder))
            else:
                verdicts = verdicts_on_study(seed, Path(folder), seed % STUDIES_PER_PAGE == 0)
        except Exception as error:
            verdicts = [Verdict("error", "any", repr(error))]
    misses, seconds = sum(bool(v.fault) for v in verdicts), time.perf_counter() - began
    print(f"{kind} {seed}: {misses} of {len(verdicts)} missed, {seconds:.0f} s", file=sys.stderr)
    return pd.DataFrame(verdicts).assign(kind=kind, seed=seed)


def print_results(verdicts: pd.DataFrame) -> bool:
    """Print the table and every miss, and return whether there were none."""
    verdicts = verdicts.assign(missed=verdicts["fault"] != "")
    outputs = verdicts["output"].unique()

    def row(name: str, rows: pd.DataFrame) -> list[str]:
        by_output = [rows.loc[rows["output"] == output, "missed"] for output in outputs]
        cells = [f"{x.sum():,} / {len(x):,}" if len(x) else "" for x in by_output]
        return [name, *cells, verdict(not rows["missed"].any())]

    print("Each cell gives the misses, and the values compared.\n")
    rows = [row(f"`{name}`", rows) for name, rows in verdicts.groupby("quantity")]
    print_table(["Quantity", *outputs, ""], [*rows, row("All", verdicts)])
    for (kind, seed), misses in verdicts[verdicts["missed"]].groupby(["kind", "seed"]):
        compose = study_for_the_command if kind == "command" else random_study
        print(f"Seed {seed} of {compose.__name__}, {compose(seed)}")
        for miss in misses.itertuples():
            print(f"- {miss.output}: {miss.fault}")
    return not verdicts["missed"].any()


def main() -> None:
    n = replicates(__doc__, 100)
    jobs = [("command", seed) for seed in range(n // STUDIES_PER_COMMAND)]
    jobs += [("study", seed) for seed in range(n)]
    with workers() as pool:
        results = list(pool.map(one_study, jobs))
    sys.exit(not print_results(pd.concat(reversed(results))))


if __name__ == "__main__":
    main()
