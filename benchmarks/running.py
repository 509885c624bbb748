"""What the statistical benchmarks share: their command line, workers and tables."""

import argparse
import multiprocessing
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor


def replicates(description: str | None, default: int) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replicates", type=int, default=default)
    return parser.parse_args().replicates


def workers() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    """Print each row as it comes, and return them all."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    printed = []
    for row in rows:
        printed.append(row)
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
    return printed


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"
