"""Speed against JAGS, Stan and plain PyMC, as Markdown tables. It needs an idle machine.

Run it as ``python -m benchmarks.speed [part ...]`` from the repository's root, on Linux or macOS.
"""

import argparse
import importlib
import warnings

from benchmarks.speed import machine

# A process starts with its parent's peak memory, so the grid goes before this one has grown.
PARTS = (
    "grid",
    "release",
    "efficiency",
    "thin_ridges",
    "startup",
    "compilation",
    "scaling",
    "imports",
)
NEEDING_R = {"efficiency", "startup"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--repeats", type=int, default=3, help="seeds behind each median")
    parser.add_argument(
        "--whole-grid", action="store_true", help="compile all 84 models afresh, not a sample"
    )
    parser.add_argument(
        "--cases", nargs="+", metavar="case", help="run only these cases of the efficiency part"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"{min(unknown)} is not a part; they are {', '.join(PARTS)}")
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if options.cases and not options.parts:
        options.parts = ["efficiency"]
    if options.cases and "efficiency" not in options.parts:
        parser.error("--cases chooses among those of the efficiency part")
    parts = [part for part in PARTS if part in (options.parts or PARTS)]

    machine.describe(with_r=bool(NEEDING_R.intersection(parts)))
    # Each part checks what it needs of its fits.
    warnings.simplefilter("ignore")
    for part in parts:
        importlib.import_module(f"benchmarks.speed.{part}").report(options)


if __name__ == "__main__":
    main()
