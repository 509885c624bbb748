"""Changes of coordinates, from the sampler's ``y`` to the model's ``x``.

``to_x`` records a change on a tape and returns its Jacobian, as terms to add the logs of, so the
posterior of ``x`` is unchanged. ``to_y`` only finds a starting point.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayestag.tape.program import Floats, Terms
from bayestag.tape.trace import Node, Tape

type Places = NDArray[np.intp]


@dataclass(frozen=True)
class Deaths:
    """Seber's returns fix f = (1 - S) r. Move in logit f and logit S / (1 - f), at equal volume."""

    S: Places
    r: Places

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        f, rest = tape.sigmoid(y[self.r]), tape.sigmoid(-y[self.r])
        alive, lost = rest * tape.sigmoid(y[self.S]), rest * tape.sigmoid(-y[self.S])
        x.slots[self.S] = tape.log(alive / (f + lost)).slots
        x.slots[self.r] = tape.log(f / lost).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        reported = np.exp(x[self.r])  # each fate's odds against dying unreported
        alive = np.exp(x[self.S]) * (1 + reported)
        y[self.S], y[self.r] = np.log(alive), np.log(reported / (1 + alive))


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
            others = self.width[1:] * tape.log(1 + tape.exp(left))
            x.slots[self.M[1:]] = tape.log(others).slots
            jacobian += [(1, total), (-1, M + self.trade[0] * fishing * b * room)]
            jacobian += [(1, tape.sigmoid(left)), (-1, others)]
        rate = self.low + (self.high - self.low) * tape.sigmoid(x[self.place])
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
        share = 0 if self.reporting is None else tape.sigmoid(y[self.reporting])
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
        y[self.pair] = np.log(f) - 0.25 * np.log(max(1 - ratio**4, 1e-3))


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


type Change = Catches | Deaths | Reporting | Tails
