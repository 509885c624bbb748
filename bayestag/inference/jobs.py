"""Many independent jobs, here or on an executor, under one progress bar."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Future, as_completed
from typing import Any

from bayestag.common.progress import progress_bar
from bayestag.common.threads import one_thread
from bayestag.errors import ModelError, warn


def fingerprint(*parts: Any) -> str:
    """The same text for the same JSON values, in every process."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def seed_for(seed: int, name: object) -> int:
    """A job's own seed, which depends on neither the order of the jobs nor who runs them."""
    return int(fingerprint(seed, str(name))[:8], 16)


def run_jobs[Key, Result](
    jobs: Mapping[Key, Callable[[], Result]], executor: Any, label: str, progress: bool | None
) -> Iterator[tuple[Key, Result | Exception]]:
    """Each job's result, or its error, as it finishes."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise ModelError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )
    left, futures = dict(jobs), {}
    with one_thread(), progress_bar(len(jobs), label, progress) as bar:
        try:
            if executor is not None:
                futures = {executor.submit(_attempt, job): key for key, job in jobs.items()}
            for future in as_completed(futures):
                if _delivered(future):
                    del left[futures[future]]
                    yield futures[future], future.result()
                    bar.update()
        except BrokenExecutor:
            pass
        finally:
            for future in futures:
                future.cancel()
        if left and executor is not None:
            warn(f"The executor lost {len(left)} of {len(jobs)} jobs, which are being run here.")
        for key, job in left.items():
            yield key, _attempt(job)
            bar.update()


def _attempt[Result](job: Callable[[], Result]) -> Result | Exception:
    try:
        return job()
    except Exception as error:  # one job's failure must lose none of the others
        return error


def _delivered(future: Future[Any]) -> bool:
    """A job's own error is a result, so an exception here is a worker's death."""
    if future.cancelled():
        return False
    if isinstance(error := future.exception(), KeyboardInterrupt):
        raise error
    return error is None
