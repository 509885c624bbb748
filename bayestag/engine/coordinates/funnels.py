"""The funnel that deviations form with their estimated sd."""

from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Codes, Floats
from bayestag.engine.coordinates.straightened import Change
from bayestag.engine.first_peak import hierarchy_axes
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Node, Tape
from bayestag.engine.target import Target

_SLIGHT = 0.1  # sds of one coordinate, for one of another


@dataclass(frozen=True)
class Centred:
    """Random effects are held as multiples of their sd. Move in the effects, as `Funnel` needs."""

    place: int  # of the log sd
    typical: float  # the log sd at which nothing changes
    multiples: Codes

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        ratio = tape.exp(self.typical - y[self.place])
        x.slots[self.multiples] = (y[self.multiples] * ratio).slots
        return [(len(self.multiples), ratio)]

    def to_y(self, x: Floats, y: Floats) -> None:
        y[self.multiples] = x[self.multiples] * np.exp(x[self.place] - self.typical)


@dataclass(frozen=True)
class Spread:
    """The log of an sd that may be 0 has a long tail below, and a cliff above.

    With sd = unit * softplus(y), steps that suit the tail do not fall off the cliff.
    """

    place: int
    unit: float

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        size = tape.softplus(y[self.place])
        x.slots[self.place] = tape.log(self.unit * size).slots
        return [(1, -tape.expm1(-size)), (-1, size)]

    def to_y(self, x: Floats, y: Floats) -> None:
        size = np.exp(x[self.place]) / self.unit
        y[self.place] = size + np.log(-np.expm1(-size))


@dataclass(frozen=True)
class Funnel:
    """Deviations shrink with their estimated sd, as far as the prior and not the data sets them.

    Along each axis the place and the width follow the normal approximation given that sd. This is
    the non-centred form where the data are weak, and the centred one where they are strong.
    """

    place: int  # of the log sd
    typical: float  # the log sd at which nothing changes
    axes: Floats  # (element, axis)
    centre: Floats  # the place on each axis, at the typical sd
    shares: Floats  # the prior's share of the precision on each, likewise
    moves: Floats  # the change in x that goes 1 along each axis, and along no other

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        precision = 1 - self.shares + self.shares * tape.exp(2 * (self.typical - y[self.place]))
        width = tape.exp(-0.5 * tape.log(precision))
        before = tape.dot(self.axes.T, y)
        after = self.centre / precision + (before - self.centre) * width
        x.slots[:] = (y + tape.dot(self.moves, after - before)).slots
        return [(-0.5, precision)]

    def to_y(self, x: Floats, y: Floats) -> None:
        precision = 1 - self.shares + self.shares * np.exp(2 * (self.typical - x[self.place]))
        after = x @ self.axes
        before = self.centre + (after - self.centre / precision) * np.sqrt(precision)
        y += self.moves @ (before - after)


def funnels(target: Target, x: Floats, covariance: Floats) -> list[Change]:
    """For each estimated sd, how the other coordinates should follow it.

    Each set of random effects is centred only for its own funnel. Another funnel could otherwise
    move it by far more than a small sd allows.
    """
    found: list[Change] = []
    softened: list[Change] = []
    sds = np.sqrt(np.diag(covariance))
    for own in target.hierarchies(x):
        coefficients, shares, axes = hierarchy_axes(own, x, covariance)
        variances = np.einsum("ik,ij,jk->k", axes, covariance, axes, optimize=True)
        moves = covariance @ axes / variances  # the regression of everything on each axis
        matters = abs(moves) * np.sqrt(variances) > _SLIGHT * sds[:, None]
        matters[own.elements] = True
        matters[target.scatter] = False
        if own.in_multiples:
            multiples = np.arange(own.elements.start, own.elements.stop)
            found.append(Centred(own.place, x[own.place], multiples))
            softened.append(Spread(own.place, np.exp(x[own.place])))
        found.append(Funnel(own.place, x[own.place], axes, coefficients, shares, moves * matters))
    return [*found, *softened]
