"""The threads of the linear algebra libraries, and our own."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_worker = threading.local()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """For small matrices one thread is faster, and it rounds alike in every worker."""
    return _thread_pools().limit(limits=1)


@contextmanager
def workers(number: int) -> Iterator[ThreadPoolExecutor]:
    """Threads whose jobs end, at their next `stop_if_unwanted`, if the block is interrupted."""
    unwanted = threading.Event()
    threads = ThreadPoolExecutor(number, "bayestag", setattr, (_worker, "unwanted", unwanted))
    with one_thread():  # so that the user's own limit is put back after every job has put back ours
        try:
            yield threads
        finally:
            unwanted.set()
            threads.shutdown(cancel_futures=True)


def stop_if_unwanted() -> None:
    """Only the main thread hears Ctrl-C, so a long job must ask."""
    if hasattr(_worker, "unwanted") and _worker.unwanted.is_set():
        raise CancelledError
