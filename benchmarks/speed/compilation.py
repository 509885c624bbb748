"""That only the first fit after installing compiles anything."""

import os
import sys
import tempfile
import warnings
from argparse import Namespace
from unittest.mock import patch

from numba.core import event

import bayestag as bt
from benchmarks.reading import in_new_process
from benchmarks.running import print_table, verdict


def report(options: Namespace) -> None:
    print(
        "## Compilations in one process\n\n"
        "Numba's cache starts empty, so that it cannot hide a compilation.\n",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        counts = in_new_process(_count)
    if not counts[0][1]:
        raise SystemExit("The first fit shows no compilation, so the counter is not working.")
    rows = [
        [name, n, "yes" if pytensor else "no", "none", verdict(not n and not pytensor)]
        for name, n, pytensor in counts
    ]
    rows[0][-2:] = "", ""
    print_table(["Fit", "Numba compilations", "PyTensor imported", "Target", "Result"], rows)


def _count() -> list[tuple[str, int, bool]]:
    warnings.simplefilter("ignore")
    first = bt.Seber(bt.load_dataset("latour_perfect"), S="year", r="year")
    stocks = bt.load_dataset("striped_bass_three_stocks")
    models = {
        "The first": first,
        "Another structure": first.replace(S="time", r="1"),
        "Another prior value": first.replace(S=bt.Param("year", prior=bt.Beta(alpha=7, beta=3))),
        "Another table of the same shape": first.replace(data=bt.load_dataset("latour_m_change")),
        "Another family and shape of table": bt.InstantaneousRates(
            stocks.pool("fate"), F="group+year", reporting=bt.Beta(mean=0.43, sd=0.05)
        ),
    }
    counts = []
    for name, model in models.items():
        with event.install_recorder("numba:compile") as recorder:
            bt.fit(model, seed=1, progress=False).summary()
        compiled = sum(happening.is_start for _, happening in recorder.buffer)
        counts.append((name, compiled, "pytensor" in sys.modules))
    return counts
