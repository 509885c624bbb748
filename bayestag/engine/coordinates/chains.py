"""A chain of probabilities, of which the data fix only the running products."""

from dataclasses import dataclass

import numpy as np
import scipy

from bayestag.common.arrays import Array, Codes, Floats, Library
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Node, Tape


@dataclass(frozen=True)
class RunningProducts:
    """The data fix each c[j] = p[0] ⋯ p[j − 1] q[j], with a factor 1 − p[j] if ``of_the_rest``.

    Move in the log odds of the c, and in each p's place between the bounds that the c leave it. The
    ridge is then straight however thin it is, and ends at no wall.
    """

    p: Codes  # the places of their logits. There is one fewer than of q, unless ``of_the_rest``
    q: Codes
    of_the_rest: bool

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        odds = tape.exp(y[self.q])
        whole = 1 + (odds.sum(0) if self.of_the_rest else odds)
        c = odds / whole
        needed = self._needed(tape, c)
        running = tape.asarray(np.array(1.0))
        jacobian: Terms = [(-1, whole)]
        for j, place in enumerate(self.q):
            q = c[j] / running
            if j < len(self.p):
                low, taken = needed[j] / running, q if self.of_the_rest else 0.0
                room = 1 - taken - low
                up, down = tape.logistic(y[self.p[j]])
                p, rest = low + room * up, taken + room * down
                x.slots[self.p[j]] = tape.log(p / rest).slots
                jacobian += [(1, room), (1, up), (1, down), (-1, p), (-1, rest)]
                running = running * p
                q = q / rest if self.of_the_rest else q
            x.slots[place] = tape.log(q / (1 - q)).slots
            jacobian.append((-1, 1 - q))
        return jacobian

    def to_y(self, x: Floats, y: Floats) -> None:
        running, c = self._products(x)
        p, rest = scipy.special.expit(x[self.p]), scipy.special.expit(-x[self.p])
        if self.of_the_rest:
            rest = rest * scipy.special.expit(-x[self.q])
        low = np.array(self._needed(np, c)[: len(p)]) / running[: len(p)]
        y[self.p] = np.log((p - low) / rest)
        y[self.q] = np.log(c / (1 - (c.sum() if self.of_the_rest else c)))

    def _needed(self, xp: Library, c: Array) -> list[Array]:
        """The least that the product up to each p can be: the sum, or the most, of the later c."""
        needed = [0.0]
        for j in range(len(self.q) - 1, 0, -1):
            later = needed[0]
            needed.insert(0, later + c[j] if self.of_the_rest else xp.maximum(c[j], later))
        return needed

    def _products(self, x: Floats) -> tuple[Floats, Floats]:
        """Of the p before each q, and the c."""
        running = np.cumprod([1, *scipy.special.expit(x[self.p])])[: len(self.q)]
        c = running * scipy.special.expit(x[self.q])
        return running, c * scipy.special.expit(-x[self.p]) if self.of_the_rest else c
