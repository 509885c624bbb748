"""What a reader left out or assumed: warned of, and kept with the table for a report to repeat."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bayestag.errors import DataError, warn

_KEPT: ContextVar[list[str] | None] = ContextVar("remarks", default=None)
_PLACE: ContextVar[str] = ContextVar("place", default="")


def remark(fact: str, advice: str = "") -> None:
    """The advice names an option, so it is for the user alone and is not kept."""
    fact = _PLACE.get() + fact
    if (kept := _KEPT.get()) is not None:
        if fact in kept:
            return
        kept.append(fact)
    warn(f"{fact} {advice}" if advice else fact)


@contextmanager
def keeping_remarks() -> Iterator[list[str]]:
    kept: list[str] = []
    token = _KEPT.set(kept)
    try:
        yield kept
    finally:
        _KEPT.reset(token)


@contextmanager
def about(place: str) -> Iterator[None]:
    """Where there are two tables, say which one each remark and error concerns."""
    token = _PLACE.set(f"In {place}: ")
    try:
        yield
    except DataError as error:
        raise DataError(f"In {place}: {error}") from None
    finally:
        _PLACE.reset(token)
