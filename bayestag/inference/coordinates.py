"""Changes of coordinates, from the sampler's ``y`` to the model's ``x``.

``to_x`` records a change on a tape and returns its Jacobian, as terms to add the logs of, so the
posterior of ``x`` is unchanged. ``to_y`` is its inverse, for every admissible ``x``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayestag.common.arrays import Floats
from bayestag.tape.program import Terms
from bayestag.tape.trace import Node, Tape

type Places = NDArray[np.intp]


@dataclass(frozen=True)
class Deaths:
    """Seber's returns fix f = (1 - S) r. Move in logit f and logit S / (1 - f), at equal volume."""

    S: Places
    r: Places

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        alive = tape.exp(y[self.S])
        reported = tape.exp(y[self.r]) * (1 + alive)
        x.slots[self.S] = tape.log(alive / (1 + reported)).slots
        x.slots[self.r] = tape.log(reported).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        reported = np.exp(x[self.r])  # each fate's odds against dying unreported
        alive = np.exp(x[self.S]) * (1 + reported)
        y[self.S], y[self.r] = np.log(alive), np.log(reported / (1 + alive))


@dataclass(frozen=True)
class LastDeaths:
    """`Deaths` for the last year's mean logits, where no one element holds its S or its r."""

    means: Floats  # the two mean logits are means @ x + offsets
    offsets: Floats
    moves: Floats  # the change in x that raises each by 1, and leaves other years alone

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        before = tape.dot(self.means, y) + self.offsets
        after = Node(tape, before.slots.copy())
        _PAIR.to_x(tape, before, after)
        x.slots[:] = (y + tape.dot(self.moves, after - before)).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        before = self.means @ x + self.offsets
        after = before.copy()
        _PAIR.to_y(before, after)
        y += self.moves @ (after - before)


_PAIR = Deaths(np.array([0]), np.array([1]))


@dataclass(frozen=True)
class Reporting:
    """Returns fix λF, and Z = M + F; so M trades against the unreported catch, λF (1/λ - 1).

    The first of ``M`` is the one that reaches 0 first as λ falls. It and λ give way to their total
    and their ratio. Each other M is its own total less that catch, kept positive by a softplus.
    """

    place: int
    low: float
    high: float
    F: Places
    weights: Floats  # of each log λF in the level of fishing
    M: Places
    trade: Floats  # what each M loses for a unit of unreported catch
    width: Floats  # of each softplus

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        jacobian: Terms = []
        if len(self.M):
            # b = 1/λ - 1/high solves b = t (K - b)(1 - b / B), with B its value at λ = low.
            fishing = tape.exp((self.weights * y[self.F]).sum(0))
            total, t = tape.exp(y[self.M[0]]), tape.exp(y[self.place])
            K, per_B = total / (self.trade[0] * fishing), self.low / self._span
            q = 1 + t + t * K * per_B
            root = tape.exp(0.5 * tape.log(q * q - 4 * per_B * t * t * K)) if per_B else q
            b = 2 * t * K / (q + root)
            room = 1 - b * per_B
            M = self.trade[0] * fishing * b / (t * room)
            x.slots[self.place] = tape.log(room * self._span / (self.high * b)).slots
            x.slots[self.M[0]] = tape.log(M).slots
            left = (y[self.M[1:]] - self.trade[1:] * fishing * b) / self.width[1:]
            others = self.width[1:] * (kept := tape.softplus(left))
            x.slots[self.M[1:]] = tape.log(others).slots
            jacobian += [(1, total), (-1, M + self.trade[0] * fishing * b * room)]
            jacobian += [(1, -tape.expm1(-kept)), (-1, others)]
        rate = self.low + (self.high - self.low) * tape.logistic(x[self.place])[0]
        x.slots[self.F] = (x[self.F] - tape.log(rate)).slots
        return jacobian

    def to_y(self, x: Floats, y: Floats) -> None:
        rate = self.low + (self.high - self.low) / (1 + np.exp(-x[self.place]))
        y[self.F] += np.log(rate)
        if len(self.M):
            b, M = 1 / rate - 1 / self.high, np.exp(x[self.M])
            per_b = self.trade * np.exp(self.weights @ y[self.F])
            y[self.M] = M + self.width * np.log(-np.expm1(-M / self.width)) + per_b * b
            y[self.M[0]] = np.log(M[0] + per_b[0] * b)
            y[self.place] = np.log(per_b[0] * b / (M[0] * (1 - b * self.low / self._span)))

    @property
    def _span(self) -> float:
        return 1 - self.low / self.high


@dataclass(frozen=True)
class Catches:
    """f_kill + f_live stays below λ, and in the last year nothing else keeps it from that wall.

    Move in the logs of two rates that are scaled down, smoothly, as their sum nears λ.
    """

    pair: Places
    reporting: int | None  # None where λ is fixed
    low: float
    high: float

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        share = 0 if self.reporting is None else tape.logistic(y[self.reporting])[0]
        rates = tape.exp(y[self.pair])
        ratio = rates.sum(0) / (self.low + (self.high - self.low) * share)
        excess = 1 + (ratio * ratio) * (ratio * ratio)
        f = rates * tape.exp(-0.25 * tape.log(excess))
        x.slots[self.pair] = tape.log(f / (1 - f)).slots
        return [(-1, excess), (-1, 1 - f)]

    def to_y(self, x: Floats, y: Floats) -> None:
        share = 0 if self.reporting is None else 1 / (1 + np.exp(-x[self.reporting]))
        f = 1 / (1 + np.exp(-x[self.pair]))
        ratio = f.sum() / (self.low + (self.high - self.low) * share)
        y[self.pair] = np.log(f) - 0.25 * np.log(1 - ratio**4)


@dataclass(frozen=True)
class Walls:
    """The likelihood is nearly normal in w = log S, and is cut off by a wall at w = 0.

    Each w in turn is placed about its mean given those before it, and kept off the wall by a
    softplus. The other coordinates follow. A ridge then stays straight where it meets a wall.
    """

    places: Places
    mean: Floats  # of w, if there were no walls
    slopes: Floats  # of each w on those before it
    sd: Floats  # of each w, given those before it
    others: Places
    shear: Floats  # the slope of each other coordinate on each w

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        moved, gaps = (tape.asarray(np.zeros(len(self.places))) for _ in range(2))
        for i, place in enumerate(self.places):
            clear = -self.mean[i] / self.sd[i] + tape.dot(-self.slopes[i] / self.sd[i], moved)
            gap = tape.softplus(clear - y[place])
            gaps.slots[i], moved.slots[i] = gap.slots, (-self.sd[i] * gap - self.mean[i]).slots
        w = -self.sd * gaps
        dead = -tape.expm1(w)
        x.slots[self.places] = tape.log(tape.exp(w) / dead).slots
        x.slots[self.others] = (y[self.others] + tape.dot(self.shear, moved)).slots
        return [(1, self.sd * -tape.expm1(-gaps)), (-1, dead)]

    def to_y(self, x: Floats, y: Floats) -> None:
        w = -np.logaddexp(0, -x[self.places])
        clear = -(self.mean + self.slopes @ (w - self.mean)) / self.sd
        y[self.places] = clear + w / self.sd - np.log(-np.expm1(w / self.sd))
        y[self.others] -= self.shear @ (w - self.mean)


@dataclass(frozen=True)
class Tails:
    """A logit's tails are exponential. x = y + k y^3 is close to a probit, with normal tails."""

    places: Places
    k = 0.0173

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        square = y[self.places] * y[self.places]
        x.slots[self.places] = (y[self.places] * (1 + self.k * square)).slots
        return [(1, 1 + 3 * self.k * square)]

    def to_y(self, x: Floats, y: Floats) -> None:
        scale = np.sqrt(3 * self.k)
        y[self.places] = 2 / scale * np.sinh(np.arcsinh(1.5 * scale * x[self.places]) / 3)


@dataclass(frozen=True)
class Centred:
    """Random effects are held as multiples of their sd. Move in the effects, as `Funnel` needs."""

    place: int  # of the log sd
    typical: float  # the log sd at which nothing changes
    multiples: Places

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


@dataclass(frozen=True)
class Bend:
    """The others follow one logit along a curve, a quadratic in the inverse of its probability."""

    place: int
    middle: float
    curve: Floats  # the change in x for each of the two powers

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        change = tape.expm1(self.middle - y[self.place])
        x.slots[:] = (y + self.curve[0] * change + self.curve[1] * (change * change)).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        change = np.expm1(self.middle - x[self.place])
        y -= self.curve[0] * change + self.curve[1] * change**2


type Change = (
    Bend | Catches | Centred | Deaths | Funnel | LastDeaths | Reporting | Spread | Tails | Walls
)
