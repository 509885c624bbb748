"""Time and memory to fit, check and score: of many tiny cohorts, and at ten times the cells.

Run it as ``python -m benchmarks.scaling``, on Linux or macOS.
"""

import time
import warnings
from pathlib import Path

import bayestag as bt
from benchmarks.reading import in_new_process, peak_megabytes
from benchmarks.running import print_table

BASS = Path(__file__).parents[2] / "shared" / "data" / "outside" / "california_bass_tags.csv"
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


def measure(size: tuple[str, int, int] | None) -> tuple[int, float, float]:
    """The cells, the seconds, and the peak megabytes of the process."""
    warnings.simplefilter("ignore")
    bt.loo(bt.fit(simulated("year", 2, 3), seed=1))  # so that imports are not timed
    start = time.perf_counter()
    model = bass() if size is None else simulated(*size)
    fit = bt.fit(model, seed=1, progress=False)
    bt.check(fit)
    bt.loo(fit, progress=False)
    return int(model.data.observed.sum()), time.perf_counter() - start, peak_megabytes()


def main() -> None:
    tables = SIZES | ({"20,501 California bass": None} if BASS.exists() else {})
    results = ((title, *in_new_process(measure, size)) for title, size in tables.items())
    print_table(
        ["Table", "Cells", "Seconds", "Microseconds a cell", "Peak MB"],
        (
            [title, f"{n:,}", f"{s:.1f}", f"{1e6 * s / n:,.0f}", f"{mb:,.0f}"]
            for title, n, s, mb in results
        ),
    )


if __name__ == "__main__":
    main()
