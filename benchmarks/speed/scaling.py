"""How a gradient's time and a fit's memory grow with the animals and with the cells."""

import time
import tracemalloc
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import bayestag as bt
from bayestag.engine.tape import kernel
from bayestag.models.model import resolved
from benchmarks.running import print_table, verdict

NOISE = 1.1  # what "no more time" allows for the clock
MOST_GROWTH = 12
_CALLS = 2000
_ROUNDS = 15  # for each repeat


def report(options: Namespace) -> None:
    print(
        "## Ten times the animals, and ten times the cells\n\n"
        "Seber models with S and r by group and year, on simulated tables. The time is that of the "
        "function that the sampler calls, with its dense metric. The memory is the most that "
        "Python and NumPy hold for a fit of 4 chains of 250 draws.\n",
        flush=True,
    )
    models = {
        "Base": _model(),
        "Ten times the animals": _model(released=100_000),
        "Ten times the cells, by years": _model(years=39),
        "Ten times the cells, by groups": _model(groups=10),
    }
    clocks = [_gradient_clock(model) for model in models.values()]
    # In turn, so that a slow spell of the machine falls on all of them.
    rounds = [[clock() for clock in clocks] for _ in range(_ROUNDS * options.repeats)]
    micros = 1e6 * np.median(rounds, axis=0)
    _fit(models["Base"])  # so that no import counts as memory
    megabytes = np.array([_peak_megabytes(model) for model in models.values()])
    slower, larger = micros / micros[0], megabytes / megabytes[0]
    outcomes = [
        ("", ""),
        (f"time at most {NOISE}", verdict(slower[1] <= NOISE)),
        *(
            (f"both at most {MOST_GROWTH}", verdict(growth <= MOST_GROWTH))
            for growth in np.maximum(slower, larger)[2:]
        ),
    ]
    rows = []
    for i, (name, model) in enumerate(models.items()):
        sizes = f"{model.data.released.sum():,}", model.data.observed.sum()
        figures = f"{micros[i]:.1f}", f"{slower[i]:.2f}", f"{megabytes[i]:.1f}", f"{larger[i]:.2f}"
        rows.append([name, *sizes, *figures, *outcomes[i]])
    columns = ["µs per gradient", "Ratio", "MB", "Ratio", "Target", "Result"]
    print_table(["Table", "Animals", "Cells", *columns], rows)


def _model(released: int = 10_000, years: int = 12, groups: int = 1) -> bt.Model:
    names = [f"stock {i}" for i in range(groups)] if groups > 1 else None
    design = bt.TagData.plan(released, release_years=(1, years), groups=names)
    # High survival fills the late cells, which would cost nothing if they were empty.
    table = bt.simulate(bt.Seber(design), S=0.9, r=0.5, seed=1)
    formula = "group*year" if names else "year"
    return bt.Seber(table, S=formula, r=formula)


def _gradient_clock(model: bt.Model) -> Callable[[], float]:
    """A function that gives the seconds per gradient."""
    density = resolved(model).density
    n = len(density.start)
    packed = density.posterior.pack(density.start, np.eye(n))

    def clock() -> float:
        start = time.thread_time()
        if _call_repeatedly(kernel.log_density.ctypes, packed, n):
            raise SystemExit("The log density is not finite where it is timed.")
        return (time.thread_time() - start) / _CALLS

    clock()
    return clock


@numba.njit
def _call_repeatedly(log_density: Any, packed: Any, n: int) -> int:
    """A compiled loop, since a call from Python costs more than a small model's gradient."""
    z, gradient, value, status = np.zeros(n), np.empty(n), np.empty(1), 0
    for _ in range(_CALLS):
        status |= log_density(n, z.ctypes, gradient.ctypes, value.ctypes, packed.ctypes)
    return status


def _fit(model: bt.Model) -> None:
    # These settings rule out a repeated or longer run, which would blur the comparison.
    bt.fit(model.replace(), draws=250, target_accept=0.8, seed=1, progress=False)


def _peak_megabytes(model: bt.Model) -> float:
    tracemalloc.start()
    _fit(model)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6
