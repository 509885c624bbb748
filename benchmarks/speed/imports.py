"""That starting the package and reading a table never wait for PyMC."""

import subprocess
import sys
import time
from argparse import Namespace
from statistics import median

from benchmarks.running import print_table, verdict

_HEAVY = ("pymc", "pytensor", "numba", "nutpie")
_LIST_MODULES = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
_COMMAND = "from bayestag.cli import main; main()"
_STARTS = {
    "import bayestag": ["import bayestag"],
    "bayestag --help": [_COMMAND, "--help"],
    "bayestag read": [_COMMAND, "read", "data/rappahannock.csv"],
}


def report(options: Namespace) -> None:
    print(f"## Imports\n\nMedians of {options.repeats} new processes.\n", flush=True)
    rows = []
    for name, start in _STARTS.items():
        seconds, modules = zip(*(_run(*start) for _ in range(options.repeats)), strict=True)
        heavy = [module for module in _HEAVY if module in modules[0]]
        outcome = ", ".join(heavy) or "none", "no pymc", verdict("pymc" not in heavy)
        rows.append([f"`{name}`", f"{median(seconds):.2f}", *outcome])
    print_table(
        ["Command", "Seconds", f"Imported of {', '.join(_HEAVY)}", "Target", "Result"], rows
    )


def _run(code: str, *arguments: str) -> tuple[float, list[str]]:
    command, start = [sys.executable, "-c", f"{_LIST_MODULES}; {code}"], time.perf_counter()
    done = subprocess.run([*command, *arguments], capture_output=True, text=True, check=True)
    return time.perf_counter() - start, done.stderr.split()
