"""A ridge of no known form, traced by its crest."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.engine.coordinates.straightened import Straightened
from bayestag.engine.optimise import Held, maximise
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Node, Tape


@dataclass(frozen=True)
class Bend:
    """The others follow one logit along a curve, a quadratic in the inverse of its probability."""

    place: int
    middle: float
    curve: Floats  # the change in x for each of the two powers

    @classmethod
    def about(cls, shape: Straightened, place: int) -> Self:
        """Fitted to the highest points at four steps from the mode."""
        mode, covariance, posterior = shape.mode, shape.covariance, shape.target.posterior
        steps = np.array([-1.6, -0.8, 0.8, 1.6]) * min(0.5, np.sqrt(covariance[place, place]))
        moving = ~shape.target.scatter & (np.arange(len(mode)) != place)
        along = covariance[place] / covariance[place, place] * moving
        crest = np.zeros((len(steps), len(moving)))
        for row, step in enumerate(steps):
            y = mode + step * along
            y[place] += step
            if posterior(y)[0] > -np.inf:
                top, _, _ = maximise(Held(posterior, y, moving), y[moving], 0.01)
                crest[row, moving] = top - mode[moving]
        change = np.expm1(-steps)
        # What is linear in the logit is left to the metric.
        fitted = np.linalg.lstsq(np.column_stack([change, change**2, steps]), crest)[0]
        return cls(place, mode[place], fitted[:2])

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        change = tape.expm1(self.middle - y[self.place])
        x.slots[:] = (y + self.curve[0] * change + self.curve[1] * (change * change)).slots
        return []

    def to_y(self, x: Floats, y: Floats) -> None:
        change = np.expm1(self.middle - x[self.place])
        y -= self.curve[0] * change + self.curve[1] * change**2
