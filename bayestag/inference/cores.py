"""Using every core for many fits, unless the user has an executor."""

import importlib.util
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from bayestag.common.threads import workers
from bayestag.inference.settings import Settings
from bayestag.models.model import Model, resolved
from bayestag.models.specification import can_be_encoded

# These load on first use, and two threads that import one package can see it half made.
_LOADED_LATE = (
    "bayestag.engine.tape.kernel",
    "nutpie",
    "pyarrow",
    *(f"scipy.{name}" for name in ("fft", "linalg", "optimize", "special", "stats")),
)


@contextmanager
def on_every_core(executor: Any, models: Collection[Model], settings: Settings) -> Iterator[Any]:
    """``executor``; or else threads, if the fits can share a process; or else None.

    The sampler and the tape run without Python's lock, and threads start at once and copy nothing.
    PyTensor and code of the user's own may not be safe in them.
    """
    cores = settings.options.get("cores") or _cores()
    is_safe = not settings.by_pymc and all(
        can_be_encoded(model) and not resolved(model).terms for model in models
    )
    is_shared = len(set(map(id, models))) < len(models)  # a model records on one tape
    if executor is not None or not is_safe or is_shared or cores < 2:
        yield executor
        return
    for name in _LOADED_LATE:
        importlib.import_module(name)
    if importlib.util.find_spec("dask"):  # xarray then loads it
        importlib.import_module("dask.array")
    with workers(cores) as threads:
        yield threads


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # a cluster's job may have only some of the machine's
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
