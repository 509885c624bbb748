"""JAGS and Stan, each run in a new R process."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.speed.cases import Case

# Half of each program's default, which is enough for these models and so is to their advantage.
WARMUP = 500

_HERE = Path(__file__).parent
_CACHES = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
_COMPILED = _CACHES.absolute() / "bayestag-benchmarks" / "stan"


@dataclass(frozen=True)
class Run:
    """Draws as (chain, draw, parameter), and the time that they took."""

    draws: NDArray[np.float64]
    core_seconds: float  # of warm-up and sampling
    wall_seconds: float  # of the whole process
    divergences: int | None  # after warm-up; JAGS has no such thing


def jags(case: Case, *, seed: int, chains: int, draws: int, cores: int) -> Run:
    return _run("jags", case, {"seed": seed, "chains": chains, "draws": draws, "cores": cores})


def stan(
    case: Case, *, seed: int, chains: int, draws: int, cores: int, afresh: bool = False
) -> Run:
    job = {"seed": seed, "chains": chains, "draws": draws, "cores": cores}
    cache = None if afresh else str(_COMPILED)
    control = {"metric": case.stan_metric, "adapt_delta": case.stan_acceptance}
    return _run("stan", case, job | {"control": control, "cache": cache})


def timed_process(command: list[str], **options: Any) -> float:
    """Wall seconds. The output is shown only if the process fails."""
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - start


def _run(program: str, case: Case, settings: dict[str, Any]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        path, result = Path(folder, "job.json"), Path(folder, "result.bin")
        job = settings | {
            "model": f"{program}/{case.name}.{program}",
            "data": case.data,
            "start": case.start,
            "parameters": list(case.parameters),
            "warmup": WARMUP,
            "result": str(result),
        }
        path.write_text(json.dumps(job, default=lambda array: array.tolist()))
        wall = timed_process(["Rscript", f"{program}/run.R", str(path)], cwd=_HERE)
        values = np.fromfile(result)
    if program == "stan":
        seconds, divergences, draws = values[0], int(values[1]), values[2:]
    else:
        seconds, divergences, draws = values[0], None, values[1:]
    return Run(draws.reshape(job["chains"], job["draws"], -1), seconds, wall, divergences)
