"""The 84 models of the three stocks, against compiling each one's PyMC model afresh."""

import os
import random
import tempfile
import time
import warnings
from argparse import Namespace
from statistics import mean
from unittest.mock import patch

import bayestag as bt
from benchmarks.reading import in_new_process, peak_megabytes
from benchmarks.running import print_table, verdict
from tests.support.papers import smith_grid

SAMPLED = 6
SPEED_UP = 5
MOST_GIGABYTES = 2
_SAMPLER = {"draws": 1000, "chains": 4, "seed": 1}


def report(options: Namespace) -> None:
    print("## The grid of 84 models\n", flush=True)
    in_new_process(_fill_cache)
    fitting, comparing, converged, names, gigabytes = in_new_process(_fit_grid)
    total, ours = len(names), fitting + comparing
    chosen = random.Random(1).sample(names, total if options.whole_grid else SAMPLED)
    # An empty cache, or a second run of the benchmark would find these very models compiled.
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict(os.environ, PYTENSOR_FLAGS=f"base_compiledir={folder}"),
    ):
        first, *rest = in_new_process(_compile_each, chosen)
    afresh = first + (total - 1) * mean(rest)
    print(
        f"One run each. bayestag takes {fitting:.0f} s to fit, and {comparing:.0f} s for LOO and "
        f"averaging. Afresh is nutpie on `model.pymc` with the same draws and no LOO, timed on "
        f"{len(chosen)} of the {total} models, in a fixed random order: the first, which fills "
        f"PyTensor's cache ({first:.0f} s), plus {total - 1} times the mean of the others "
        f"({mean(rest):.1f} s).\n"
    )
    faster, small = afresh >= SPEED_UP * ours, gigabytes < MOST_GIGABYTES
    rows = [
        ["Seconds, bayestag", f"{ours:.0f}", "", ""],
        ["Seconds, compiling each afresh", f"{afresh:.0f}", "", ""],
        ["Times faster", f"{afresh / ours:.1f}", f"at least {SPEED_UP}", verdict(faster)],
        ["Peak memory, GB", f"{gigabytes:.2f}", f"under {MOST_GIGABYTES}", verdict(small)],
        ["Models converged", len(converged), total, verdict(len(converged) == total)],
    ]
    print_table(["Measure", "Figure", "Target", "Result"], rows)
    if doubtful := [name for name in names if name not in converged]:
        print(f"Not converged: {'; '.join(f'`{name}`' for name in doubtful)}.\n")


def _fill_cache() -> None:
    bt.fit(bt.Seber(bt.load_dataset("rappahannock"), S="1", r="1"), seed=1, progress=False)


def _fit_grid() -> tuple[float, float, list[str], list[str], float]:
    """Seconds to fit and to compare, the converged models' names, all names, and the peak in GB."""
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    models = smith_grid()
    fits = bt.fit_all(models, progress=False, **_SAMPLER)
    fitted = time.perf_counter()
    bt.average(bt.compare(fits, progress=False), "S")
    comparing = time.perf_counter() - fitted
    converged = [
        name
        for name, fit in fits.items()
        if not any(isinstance(warning, bt.ConvergenceWarning) for warning in fit.warnings)
    ]
    return fitted - start, comparing, converged, list(models), peak_megabytes() / 1000


def _compile_each(names: list[str]) -> list[float]:
    import nutpie  # not at the top, where it would escape the clock of _fit_grid

    warnings.simplefilter("ignore")
    models, seconds = smith_grid(), []
    for name in names:
        start = time.perf_counter()
        compiled = nutpie.compile_pymc_model(models[name].pymc)
        nutpie.sample(compiled, progress_bar=False, save_warmup=False, **_SAMPLER)
        seconds.append(time.perf_counter() - start)
    return seconds
