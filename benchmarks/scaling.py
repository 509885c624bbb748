"""Time and memory to fit, check and score: of many tiny cohorts, and at ten times the cells.

Run it as ``python -m benchmarks.scaling``, on Linux or macOS.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial

import bayestag as bt
from benchmarks.outside import OUTSIDE
from benchmarks.reading import in_new_process, peak_megabytes
from benchmarks.running import print_table

BASS = OUTSIDE / "california_bass_tags.csv"
SABLEFISH = BASS.with_name("sablefish_by_area.csv")
SIZES = {
    "3 fleets, 10 years": ("year", 3, 10),
    "30 fleets, 10 years": ("year", 30, 10),
    "3 fleets, 12 months": ("month", 3, 1),
    "3 fleets, 120 months": ("month", 3, 10),
}


def simulated(step: str, fleets: int, years: int) -> bt.Model:
    """Each month or year has a release, and the fleets share an F of 0.3."""
    plan = bt.TagData.plan(1000, (1, years), step=step, fleets=[f"f{k}" for k in range(fleets)])
    model = bt.InstantaneousRates(plan, F=f"fleet + {step}", reporting=0.5)
    return model.replace(
        data=bt.simulate(model, F=dict.fromkeys(plan.fleets, 0.3 / fleets), M=0.2, seed=1)
    )


def bass() -> bt.Model:
    data = bt.read(BASS, first_month=3, last_year=2008, covariates=["length_cm", "reward"])
    return bt.Seber(data, S="length_cm", r="length_cm + reward")


def moving(areas: int) -> bt.Model:
    """Each area has a release in each of five years, and a third of its fish leave each year."""
    plan = bt.TagData.plan(2000, (1, 5), areas=[f"a{k:02}" for k in range(areas)])
    model = bt.InstantaneousRates(plan, F="area", movement="origin + destination", reporting=0.5)
    return model.replace(
        data=bt.simulate(model, F=0.3, M=0.2, movement=1 / 3 / (areas - 1), seed=1)
    )


def sablefish() -> bt.Model:
    given = {"reporting": 0.3, "phi": 0.9, "shedding": 0.02, "movement": "origin:destination"}
    return bt.InstantaneousRates(
        bt.read(SABLEFISH, blanks="missing"), F="area", F_new="area", **given
    )


def measure(make: Callable[[], bt.Model]) -> tuple[int, float, float, float]:
    """The cells, the seconds of the fit and of all, and the peak megabytes of the process."""
    warnings.simplefilter("ignore")
    bt.loo(bt.fit(simulated("year", 2, 3), seed=1))  # so that imports are not timed
    start = time.perf_counter()
    model = make()
    fit = bt.fit(model, seed=1, progress=False)
    fitted = time.perf_counter() - start
    assert not any(isinstance(warning, bt.ConvergenceWarning) for warning in fit.warnings)
    bt.check(fit)
    bt.loo(fit, progress=False)
    return int(model.data.observed.sum()), fitted, time.perf_counter() - start, peak_megabytes()


def main() -> None:
    tables = {title: partial(simulated, *size) for title, size in SIZES.items()}
    tables |= {f"{areas} areas, 5 years": partial(moving, areas) for areas in (2, 20)}
    if BASS.exists():
        tables |= {"20,501 California bass": partial(bass), "Sablefish": partial(sablefish)}
    results = ((title, *in_new_process(measure, make)) for title, make in tables.items())
    print_table(
        [
            "Table",
            "Cells",
            "Seconds to fit",
            "With check and LOO",
            "Milliseconds a cell",
            "Peak MB",
        ],
        (
            [title, f"{n:,}", f"{fit:.1f}", f"{s:.1f}", f"{1e3 * s / n:.1f}", f"{mb:,.0f}"]
            for title, n, fit, s, mb in results
        ),
    )


if __name__ == "__main__":
    main()
