"""Time and peak memory of reading a row for each tag, at two sizes, and of joining two files.

Run it as ``python -m benchmarks.reading``, on Linux or macOS.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayestag import read

SIZES = (100_000, 1_000_000)
REPEATS = 3


def write_records(path: Path, size: int) -> None:
    """Thirty years of releases in three stocks, of which a fifth come back."""
    rng = np.random.default_rng(1)
    released = np.datetime64("1990-01-01") + rng.integers(0, 30 * 365, size)
    returned = rng.random(size) < 0.2
    records = {
        "tag": np.char.add("T", np.arange(size).astype(str)),
        "group": rng.choice(["Delaware", "Hudson", "Maryland"], size),
        "release_date": released,
        "recovery_date": pd.Series(released + rng.integers(1, 2000, size)).where(returned),
        "fate": pd.Series(rng.choice(["harvested", "released_alive"], size)).where(returned),
    }
    pd.DataFrame(records).to_csv(path, index=False)


def split_records(path: Path) -> None:
    """The same tags as a file of releases, and a file of half the recoveries in another order."""
    records = pd.read_csv(path)
    records[["tag", "group", "release_date"]].to_csv(path.with_name("releases.csv"), index=False)
    back = records.dropna().sample(len(records) // 10, random_state=1)
    back[["tag", "recovery_date", "fate"]].to_csv(path.with_name("recoveries.csv"), index=False)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(path: Path, size: int, recoveries: Path | None = None) -> tuple[float, float]:
    """Seconds, and the megabytes by which reading raises the process's peak."""
    before, start = peak_megabytes(), time.perf_counter()
    data = read(path, recoveries=recoveries)
    seconds = time.perf_counter() - start
    assert data.released.sum() == size
    return seconds, peak_megabytes() - before


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """A peak never falls, so each step needs a process of its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            path = Path(folder) / f"{size}.csv"
            in_new_process(write_records, path, size)
            runs = [in_new_process(measure, path, size) for _ in range(REPEATS)]
            results.append(np.median(runs, axis=0))
        in_new_process(split_records, path)
        halves = path.with_name("releases.csv"), size, path.with_name("recoveries.csv")
        joined = np.median([in_new_process(measure, *halves) for _ in range(REPEATS)], axis=0)
    print(f"| Records | Seconds (median of {REPEATS}) | Added peak memory, MB |\n|---|---|---|")
    for size, (seconds, megabytes) in zip(SIZES, results, strict=True):
        print(f"| {size:,} | {seconds:.2f} | {megabytes:.0f} |")
    seconds, megabytes = results[1] / results[0]
    print(f"| Ratio, {SIZES[1] // SIZES[0]} if linear | {seconds:.1f} | {megabytes:.1f} |")
    print(
        f"| {size:,} releases and {size // 10:,} recoveries | {joined[0]:.2f} | {joined[1]:.0f} |"
    )
    seconds, megabytes = joined / results[1]
    print(f"| Ratio to {size:,} records | {seconds:.2f} | {megabytes:.2f} |")


if __name__ == "__main__":
    main()
