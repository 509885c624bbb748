"""All that the engine asks of a posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self

from bayestag.common.arrays import Floats, Mask
from bayestag.engine.tape.program import Objective, Terms
from bayestag.engine.tape.trace import Node, Tape

# From the tape's inputs ``y`` to ``x``, and the Jacobian as terms to add the logs of.
type Warp = Callable[[Tape, Node], tuple[Node, Terms]]


@dataclass(frozen=True)
class Hierarchy:
    """Deviations whose sd is estimated. Their coefficients are ``basis.T @ x``."""

    place: int  # of its log sd
    basis: Floats
    elements: slice  # those of x that hold the deviations
    sd: float  # the coefficients' prior sd
    in_multiples: bool = False  # of the sd, as random effects are held


class Target(Protocol):
    """A posterior over a vector ``x`` of unconstrained numbers, recorded on a tape."""

    @property
    def x(self) -> Node:
        """As a function of the tape's inputs, which it equals unless the target is `warped`."""

    @property
    def posterior(self) -> Objective:
        """The log density of the tape's inputs."""

    @property
    def start(self) -> Floats:
        """An admissible point."""

    @property
    def scatter(self) -> Mask:
        """The elements that are sds or the like, which a search for peaks holds still."""

    def admissible(self, x: Floats) -> Mask:
        """Whether the density is defined at each row of ``x``."""

    def dispersed(self, n: int) -> Floats:
        """Admissible points from all over the prior, and always the same ones."""

    def hierarchies(self, x: Floats) -> list[Hierarchy]:
        """Each set of deviations that has an estimated sd."""

    def hyperprior(self) -> Objective:
        """The log prior of those sds."""

    def warped(self, warp: Warp) -> Self:
        """The same posterior in other coordinates."""
