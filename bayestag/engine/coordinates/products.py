"""Ridges along which the data fix only a product."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayestag.common.arrays import Codes, Floats
from bayestag.engine.coordinates.straightened import Straightened
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Node, Tape


@dataclass(frozen=True)
class ProductOfLogits:
    """The data fix (1 - p) q, of two probabilities.

    Move in the logits of that product and of p / (1 - product), which keeps the volume.
    """

    p: Codes
    q: Codes

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        odds_p = tape.exp(y[self.p])
        odds_q = tape.exp(y[self.q]) * (1 + odds_p)
        x.slots[self.p] = tape.log(odds_p / (1 + odds_q)).slots
        x.slots[self.q] = tape.log(odds_q).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        odds_q = np.exp(x[self.q])  # both odds are against (1 - p)(1 - q)
        odds_p = np.exp(x[self.p]) * (1 + odds_q)
        y[self.p], y[self.q] = np.log(odds_p), np.log(odds_q / (1 + odds_p))


@dataclass(frozen=True)
class ProductOfMeans:
    """`ProductOfLogits` for two mean logits, where no one element holds either."""

    means: Floats  # the two mean logits are means @ x + offsets
    offsets: Floats
    moves: Floats  # the change in x that raises each by 1, and leaves all else alone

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


_PAIR = ProductOfLogits(np.array([0]), np.array([1]))


@dataclass(frozen=True)
class SeenEffects:
    """The data see a share λ of a rate whose log no one element holds. Move in the rate seen."""

    place: int  # of the logit of λ, between its bounds
    low: float
    high: float
    move: Floats  # the change in x that raises the log of that rate by 1, and of no other

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        share = self.low + (self.high - self.low) * tape.logistic(y[self.place])[0]
        x.slots[:] = (y - self.move * tape.log(share)).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        share = self.low + (self.high - self.low) / (1 + np.exp(-x[self.place]))
        y += self.move * np.log(share)


@dataclass(frozen=True)
class HiddenShare:
    """The data see a share λ of some rates, and the sum of those rates and their competitors.

    So each competitor trades against the hidden part, seen × (1/λ - 1). The first competitor is
    the one that reaches 0 first as λ falls. It and λ give way to their total and their ratio. Each
    other is its own total less the hidden part, kept positive by a softplus.
    """

    place: int  # of the logit of λ, between its bounds
    low: float
    high: float
    rates: Codes  # the places of their logs
    weights: Floats  # of each rate in the level that is seen
    competitors: Codes  # likewise logs
    trade: Floats  # what each competitor loses for a unit of the hidden part
    width: Floats  # of each softplus

    @classmethod
    def about(
        cls,
        shape: Straightened,
        place: int,
        bounds: tuple[float, float],
        rates: Codes,
        competitors: list[int],
    ) -> Self:
        """With the slope and the width that the ridge has at the mode."""
        mode, covariance = shape.mode, shape.covariance
        low, high = bounds
        along = covariance[place] / covariance[place, place]  # the ridge's direction
        across = np.maximum(np.diag(covariance) - along * covariance[place], 1e-12)
        ordered = np.array(sorted(competitors, key=lambda i: -along[i]), dtype=np.intp)
        weights = (1 / across[rates]) / (1 / across[rates]).sum()
        position = 1 / (1 + np.exp(-mode[place]))
        share = low + (high - low) * position
        seen = np.exp(weights @ mode[rates]) * share
        fall = (high - low) * position * (1 - position) / share**2  # of 1/λ along the ridge
        sizes = np.exp(mode[ordered])
        trade = sizes * along[ordered] / (seen * fall)
        width = sizes * np.maximum(2 * np.sqrt(across[ordered]), 0.05)
        return cls(place, low, high, rates, weights, ordered, trade, width)

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        jacobian = self._trade(tape, y, x) if len(self.competitors) else []
        share = self.low + (self.high - self.low) * tape.logistic(x[self.place])[0]
        x.slots[self.rates] = (x[self.rates] - tape.log(share)).slots
        return jacobian

    def to_y(self, x: Floats, y: Floats) -> None:
        share = self.low + (self.high - self.low) / (1 + np.exp(-x[self.place]))
        y[self.rates] += np.log(share)
        if not len(self.competitors):
            return
        b = 1 / share - 1 / self.high
        sizes = np.exp(x[self.competitors])
        per_b = self.trade * np.exp(self.weights @ y[self.rates])
        unsoftened = sizes + self.width * np.log(-np.expm1(-sizes / self.width))
        y[self.competitors] = unsoftened + per_b * b
        y[self.competitors[0]] = np.log(sizes[0] + per_b[0] * b)
        y[self.place] = np.log(per_b[0] * b / (sizes[0] * (1 - b * self.low / self._span)))

    def _trade(self, tape: Tape, y: Node, x: Node) -> Terms:
        """Record λ and the competitors.

        b = 1/λ - 1/high solves b = t (K - b)(1 - b / B), with B its value at λ = low.
        """
        first, rest = self.competitors[0], self.competitors[1:]
        seen = tape.exp((self.weights * y[self.rates]).sum(0))
        total = tape.exp(y[first])
        t = tape.exp(y[self.place])
        K = total / (self.trade[0] * seen)
        per_B = self.low / self._span
        q = 1 + t + t * K * per_B
        root = tape.exp(0.5 * tape.log(q * q - 4 * per_B * t * t * K)) if per_B else q
        b = 2 * t * K / (q + root)
        room = 1 - b * per_B
        size = self.trade[0] * seen * b / (t * room)
        x.slots[self.place] = tape.log(room * self._span / (self.high * b)).slots
        x.slots[first] = tape.log(size).slots

        kept = tape.softplus((y[rest] - self.trade[1:] * seen * b) / self.width[1:])
        others = self.width[1:] * kept
        x.slots[rest] = tape.log(others).slots
        of_first: Terms = [(1, total), (-1, size + self.trade[0] * seen * b * room)]
        return [*of_first, (1, -tape.expm1(-kept)), (-1, others)]

    @property
    def _span(self) -> float:
        return 1 - self.low / self.high
