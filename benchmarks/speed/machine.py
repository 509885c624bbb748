"""The hardware and the versions behind a run's figures."""

import os
import platform
import re
import shutil
import subprocess
from importlib.metadata import version
from pathlib import Path

_PACKAGES = ("bayestag", "numba", "nutpie", "pymc", "arviz")
_INSTALL = (
    "The comparisons need R with rjags, rstan and jsonlite. On Debian or Ubuntu: "
    "apt install jags r-cran-rjags r-cran-rstan r-cran-jsonlite libboost-dev g++"
)
_R_VERSIONS = """
invisible(loadNamespace("jsonlite"))
cat(sprintf("R %s, JAGS %s, Stan %s", getRversion(), rjags::jags.version(), rstan::stan_version()))
"""


def describe(*, with_r: bool) -> None:
    """Exits at once if R is needed and lacks something."""
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in _PACKAGES]
    if with_r:
        versions.append(_r_versions())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    print(
        f"Hardware: {_processor()}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}; "
        f"load average {os.getloadavg()[0]:.1f} at the start.\n\n"
        f"Versions: {', '.join(versions)}.\n",
        flush=True,
    )


def _r_versions() -> str:
    if shutil.which("Rscript"):
        done = subprocess.run(["Rscript", "-e", _R_VERSIONS], capture_output=True, text=True)
        if not done.returncode:
            return done.stdout
    raise SystemExit(_INSTALL)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()
