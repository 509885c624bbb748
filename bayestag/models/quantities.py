"""The parts of a resolved model: its free variables, and the rates that follow from them."""

from dataclasses import dataclass
from typing import Any, Protocol

from bayestag.common.arrays import Codes, Floats, Mask
from bayestag.parameters.layout import Layout
from bayestag.parameters.resolved_parameter import Free

type Coords = dict[str, list[Any]]


@dataclass(frozen=True)
class Quantity:
    """Where a parameter or a derived rate exists, and how it is laid out for the user."""

    layout: Layout
    exists: Mask

    @property
    def cells(self) -> Codes:
        """For each element of the layout, the flat index of a cell that has it, or -1."""
        return self.layout.pick(self.exists)


@dataclass(frozen=True)
class FreeVariable:
    """A free variable, under its public name, and its place in the vector of all of them."""

    name: str
    free: Free
    parameter: str
    coords: Coords
    place: slice

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))


class Smooth(Protocol):
    """An array as a function of ``x``."""

    def __call__(self, x: Floats) -> Floats:
        """Its values. Any leading axes of ``x`` are kept."""

    def jacobian(self, x: Floats) -> Floats:
        """Its derivatives at one point, with the elements of ``x`` along the last axis."""
