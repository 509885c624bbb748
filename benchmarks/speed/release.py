"""Whole jobs, each in a new process, against the same jobs in the first release."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.outside import OUTSIDE
from benchmarks.running import print_table, verdict

RELEASE = "7beaede"
_ROOT = Path(__file__).parents[2]
_PEREGRINES = OUTSIDE.resolve() / "peregrine.csv"
_REPORT = ["analyze", "rappahannock", "--reporting", "0.43,0.05", "--out", "report.html"]
# The arguments of whole_jobs.py, the most time as a share of the release's, and whether to repeat.
JOBS = {
    "A new process to 1,000 ESS": (["first_fit"], 1, True),
    "`analyze` on the Rappahannock, with its report": (_REPORT, 1, True),
    "`analyze` on the peregrines": (["analyze", str(_PEREGRINES)], 1 / 2, False),
    "The grid of 84 models": (["grid"], 2 / 3, False),
}


def report(options: Namespace) -> None:
    print(
        f"## Against commit {RELEASE}\n\n"
        f"Wall seconds with imports. The short jobs are medians of {options.repeats} runs. The "
        "versions differ in their default priors and in the models of `analyze`, so their mean "
        "survivals are close and not equal.\n",
        flush=True,
    )
    archive = subprocess.run(["git", "archive", RELEASE], cwd=_ROOT, capture_output=True)
    if archive.returncode:
        print("This is skipped: it needs a clone with the project's history.\n")
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        header = ["Job", "Then", "Now", "Ratio", "Survival then", "Now", "Target", "Result"]
        print_table(header, _rows([Path(folder), _ROOT], options.repeats))


def _rows(versions: list[Path], repeats: int) -> Iterator[list[str]]:
    for version in versions:
        compileall.compile_dir(version / "bayestag", quiet=1)  # as an installation does
        _run(version, ["first_fit"])  # compiles the kernel
    for title, (arguments, most, is_short) in JOBS.items():
        if str(_PEREGRINES) in arguments and not _PEREGRINES.exists():
            yield [title, "no table", *[""] * 6]
            continue
        runs = [
            [_run(own, arguments) for own in versions] for _ in range(repeats if is_short else 1)
        ]
        then, now = (median(run[i][0] for run in runs) for i in (0, 1))
        figures = [f"{then:.1f}", f"{now:.1f}", f"{now / then:.2f}"]
        survivals = [f"{survival:.3f}" for _, survival in runs[0]]
        yield [title, *figures, *survivals, f"at most {most:.2f}", verdict(now <= most * then)]


def _run(version: Path, arguments: list[str]) -> tuple[float, float]:
    """The seconds, and the mean survival."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("whole_jobs.py")), *arguments]
    start = time.perf_counter()
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(version)}
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(arguments)} failed in {version}:\n{done.stderr}")
    return time.perf_counter() - start, float(done.stdout)
