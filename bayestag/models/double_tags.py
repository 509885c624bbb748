"""Fish that were given two tags, as evidence on the loss of tags."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from bayestag.common.arguments import as_list, is_number
from bayestag.common.arrays import Array, Floats, Library
from bayestag.errors import DataError, warn
from bayestag.parameters.given import plain

DAYS = 365.25  # in a year
_FEWEST_DAYS = 30


@dataclass(frozen=True, repr=False)
class DoubleTags:
    """Returns of fish released with two tags: evidence on ``retention`` and ``shedding``.

    A tag is still on after t years with chance Q = retention exp(-shedding t), whatever becomes of
    its twin. So a fish that comes back has both with chance Q / (2 - Q). The model's own table is
    of fish with one tag.

    Parameters
    ----------
    days : list of float
        The time at liberty of each fish that came back.
    tags : list of int
        The number of tags that it still had, 1 or 2.
    group : str, optional
        The group that they belong to, if the loss varies by group.
    """

    days: Sequence[float]
    tags: Sequence[int]
    _: KW_ONLY
    group: str | None = None

    parameter: ClassVar[str] = "shedding"

    def __post_init__(self) -> None:
        for name in ("days", "tags"):
            object.__setattr__(self, name, plain(as_list(getattr(self, name))))
        if len(self.days) != len(self.tags) or not self.days:
            raise DataError(
                f"DoubleTags needs days and tags for each fish, and has {len(self.days)} and "
                f"{len(self.tags)}."
            )
        for fish, (days, tags) in enumerate(zip(self.days, self.tags, strict=True)):
            if not is_number(days) or days < 0:
                raise DataError(
                    f"DoubleTags: days[{fish}] must be a number, 0 or more, not {days!r}."
                )
            if not is_number(tags) or tags not in (1, 2):
                raise DataError(
                    f"DoubleTags: tags[{fish}] must be 1 or 2, not {tags!r}. Only fish that came "
                    "back belong here."
                )
        if max(self.days) < _FEWEST_DAYS and any(days % 1 for days in self.days):
            warn(f"DoubleTags: no fish was out for over {max(self.days):g} days. Are those years?")

    def __repr__(self) -> str:
        group = "" if self.group is None else f", group={self.group!r}"
        return f"DoubleTags({self.tags.count(2)} of {len(self.tags)} returns had both{group})"


def both_on(xp: Library, retention: Array, shedding: Array, days: Floats) -> Array:
    """The chance that a fish which has at least one of its two tags has both."""
    one_on = retention * xp.exp(-shedding * (days / DAYS))
    return one_on / (2 - one_on)
