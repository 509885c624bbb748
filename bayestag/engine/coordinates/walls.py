"""Limits that a posterior presses against, and the long tails of a logit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayestag.common.arrays import Codes, Floats
from bayestag.engine.coordinates.straightened import Straightened
from bayestag.engine.optimise import curvature
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Node, Tape

_SLIGHT = 0.3  # standard deviations of one coordinate, for one of another


@dataclass(frozen=True)
class CappedSum:
    """Two probabilities sum to less than a cap, and nothing else may keep them from that wall.

    Move in the logs of two rates that are scaled down, smoothly, as their sum nears the cap.
    """

    pair: Codes
    cap: int | None  # the place of its logit between the bounds, or None where it is fixed
    low: float
    high: float

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        share = 0 if self.cap is None else tape.logistic(y[self.cap])[0]
        rates = tape.exp(y[self.pair])
        ratio = rates.sum(0) / (self.low + (self.high - self.low) * share)
        excess = 1 + (ratio * ratio) * (ratio * ratio)
        p = rates * tape.exp(-0.25 * tape.log(excess))
        x.slots[self.pair] = tape.log(p / (1 - p)).slots
        return [(-1, excess), (-1, 1 - p)]

    def to_y(self, x: Floats, y: Floats) -> None:
        share = 0 if self.cap is None else 1 / (1 + np.exp(-x[self.cap]))
        p = 1 / (1 + np.exp(-x[self.pair]))
        ratio = p.sum() / (self.low + (self.high - self.low) * share)
        y[self.pair] = np.log(p) - 0.25 * np.log(1 - ratio**4)


@dataclass(frozen=True)
class Walls:
    """The likelihood is nearly normal in some log probabilities w, and is cut off at w = 0.

    Each w in turn is placed about its mean given those before it, and kept off the wall by a
    softplus. The other coordinates follow. A ridge then stays straight where it meets a wall.
    """

    places: Codes
    mean: Floats  # of w, if there were no walls
    slopes: Floats  # of each w on those before it
    sd: Floats  # of each w, given those before it
    others: Codes
    shear: Floats  # the slope of each other coordinate on each w

    @classmethod
    def about(cls, shape: Straightened, places: Codes) -> Self:
        """From the normal approximation that the posterior would have without its walls."""
        mean, covariance = _without_walls(shape, places)
        # Those nearest a wall go first, so that the others can give way to them.
        places = places[np.argsort(-mean[places] / np.sqrt(np.diag(covariance))[places])]
        others = np.setdiff1d(np.arange(len(mean)), places)
        own = covariance[np.ix_(places, places)]
        root = np.linalg.cholesky(own)
        sd = np.diag(root)
        slopes = np.eye(len(places)) - np.linalg.inv(root / sd)
        shear = np.linalg.solve(own, covariance[np.ix_(places, others)]).T
        spread = np.sqrt(np.diag(own))
        across = np.sqrt(np.diag(covariance)[others] - np.einsum("ij,jk,ik->i", shear, own, shear))
        # Slight dependence is left to the metric, which costs nothing more.
        slopes = np.tril(slopes, -1) * (abs(slopes) * spread > _SLIGHT * sd[:, None])
        shear = shear * (abs(shear) * spread > _SLIGHT * across[:, None])
        return cls(places, mean[places], slopes, sd, others, shear)

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        moved, gaps = (tape.asarray(np.zeros(len(self.places))) for _ in range(2))
        for i, place in enumerate(self.places):
            clear = -self.mean[i] / self.sd[i] + tape.dot(-self.slopes[i] / self.sd[i], moved)
            gap = tape.softplus(clear - y[place])
            gaps.slots[i] = gap.slots
            moved.slots[i] = (-self.sd[i] * gap - self.mean[i]).slots
        w = -self.sd * gaps
        rest = -tape.expm1(w)
        x.slots[self.places] = tape.log(tape.exp(w) / rest).slots
        x.slots[self.others] = (y[self.others] + tape.dot(self.shear, moved)).slots
        return [(1, self.sd * -tape.expm1(-gaps)), (-1, rest)]

    def to_y(self, x: Floats, y: Floats) -> None:
        w = -np.logaddexp(0, -x[self.places])
        clear = -(self.mean + self.slopes @ (w - self.mean)) / self.sd
        y[self.places] = clear + w / self.sd - np.log(-np.expm1(w / self.sd))
        y[self.others] -= self.shear @ (w - self.mean)


@dataclass(frozen=True)
class Tails:
    """A logit's tails are exponential. x = y + k y^3 is close to a probit, with normal tails."""

    places: Codes
    k = 0.0173

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        square = y[self.places] * y[self.places]
        x.slots[self.places] = (y[self.places] * (1 + self.k * square)).slots
        return [(1, 1 + 3 * self.k * square)]

    def to_y(self, x: Floats, y: Floats) -> None:
        scale = np.sqrt(3 * self.k)
        y[self.places] = 2 / scale * np.sinh(np.arcsinh(1.5 * scale * x[self.places]) / 3)


def _without_walls(shape: Straightened, places: Codes) -> tuple[Floats, Floats]:
    """A mean and a covariance, with logs in place of the logits at ``places``."""

    def in_logs(point: Floats) -> tuple[float, Floats]:
        rest = -np.expm1(point[places])
        x = point.copy()
        x[places] -= np.log(rest)
        value, gradient = shape.target.posterior(x)
        gradient[places] = (gradient[places] + 1 - rest) / rest
        return value - np.log(rest).sum(), gradient

    start = shape.mode.copy()
    start[places] = np.minimum(-np.logaddexp(0, -start[places]), -1e-4)
    sizes, axes = np.linalg.eigh(curvature(in_logs, start))
    covariance = (axes / np.maximum(sizes, 1)) @ axes.T
    return start + covariance @ in_logs(start)[1], covariance
