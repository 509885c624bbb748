"""What a family says of itself. `Model` gathers it from a subclass, and no other file asks one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.models.cell_equation import Derived
from bayestag.parameters.grid import Grid
from bayestag.parameters.parameter import Declared


class Fault(Enum):
    """The failed checks for which a family may have a better remedy than a term in a formula."""

    UNMIXED = "new tags are caught at another rate"
    YOUNG_CAUGHT_LESS = "the young are caught less often than the old"
    OLD_CAUGHT_LESS = "the old are caught less often than the young"


@dataclass(frozen=True)
class Plus:
    """A term to add to a parameter's formula."""

    term: str


@dataclass(frozen=True)
class Mend:
    """New values for a model's arguments or, where none can be written out, advice in words."""

    changes: Mapping[str, Plus | str | int | None] = field(default_factory=dict)
    advice: str = ""


@dataclass(frozen=True)
class Family:
    """The parameters and equations of one model. In ``p`` each is an array over (cohort, year)."""

    name: str
    declared: Sequence[Declared]
    capture: tuple[str, ...]  # the parameters that raise the chance of a return, if not by role
    rates: Callable[[SimpleNamespace, Grid, Library], tuple[Array, list[Array]]]
    derived: Callable[[SimpleNamespace, Grid, Library], dict[str, Derived]]
    positive: Callable[[SimpleNamespace, Grid], list[Derived]]
    mend: Callable[[Fault], Mend | None]
    is_guarded: bool = False  # its equations are the user's, and may give any sign
    has_custom_derived: bool = False  # its derived rates or its bounds are the user's
    has_retention: bool = False  # a parameter of that name multiplies phi
    passage: tuple[str, ...] = ()  # its parameters that are fields of `Passage`
    moves_first: bool = False
