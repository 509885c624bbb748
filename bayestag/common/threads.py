"""The threads of the linear algebra libraries."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """For small matrices one thread is faster, and it rounds alike in every worker."""
    return _thread_pools().limit(limits=1)
