"""JAGS and Stan, each run in a new R process."""

import json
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
# Removed at exit, so that every benchmark run compiles each Stan model once.
_COMPILED = tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Run:
    """Draws as (chain, draw, parameter), and the time that they took."""

    draws: NDArray[np.float64]
    core_seconds: float  # of warm-up and sampling
    wall_seconds: float  # of the whole process


def jags(case: Case, *, seed: int, chains: int, draws: int, cores: int) -> Run:
    return _run("jags", case, {"seed": seed, "chains": chains, "draws": draws, "cores": cores})


def stan(
    case: Case, *, seed: int, chains: int, draws: int, cores: int, afresh: bool = False
) -> Run:
    job = {"seed": seed, "chains": chains, "draws": draws, "cores": cores}
    compiled = None if afresh else f"{_COMPILED.name}/{case.name}.rds"
    return _run("stan", case, job | {"metric": case.stan_metric, "compiled": compiled})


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
        path.write_text(json.dumps(job, default=np.ndarray.tolist))
        wall = timed_process(["Rscript", f"{program}/run.R", str(path)], cwd=_HERE)
        values = np.fromfile(result)
    return Run(values[1:].reshape(job["chains"], job["draws"], -1), values[0], wall)
