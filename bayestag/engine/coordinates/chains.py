"""A chain of probabilities, of which the data fix only the running products."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from bayestag.common.arrays import Codes, Floats
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Node, Tape


@dataclass(frozen=True)
class RunningProducts:
    """The data fix each c[j] = p[0] ⋯ p[j − 1] q[j], with a factor 1 − p[j] if ``of_the_rest``.

    Move in log c, and in each p's place between the bounds that the c leave it. The ridge is then
    straight however thin it is, and ends at no wall.
    """

    p: Codes  # the places of their logits. There is one fewer than of q, unless ``of_the_rest``
    q: Codes
    of_the_rest: bool
    needed: Floats  # (p, c): the product up to each p must exceed this sum of the later c

    @classmethod
    def about(cls, x: Floats, p: Codes, q: Codes, of_the_rest: bool) -> Self:
        """Shares of the rest must all fit together. Otherwise only the largest at ``x`` binds."""
        is_later = np.arange(len(q)) > np.arange(len(p))[:, None]
        chain = cls(p, q, of_the_rest, is_later.astype(float))
        if of_the_rest:
            return chain
        largest = (is_later * chain._products(x)[1]).argmax(axis=1)
        return replace(chain, needed=np.eye(len(q))[largest])

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        c = tape.exp(y[self.q])
        needed = tape.dot(self.needed, c)
        running = tape.asarray(np.array(1.0))
        jacobian: Terms = []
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
        y[self.p] = np.log((p - self.needed @ c / running[: len(p)]) / rest)
        y[self.q] = np.log(c)

    def _products(self, x: Floats) -> tuple[Floats, Floats]:
        """Of the p before each q, and the c."""
        running = np.cumprod([1, *scipy.special.expit(x[self.p])])[: len(self.q)]
        c = running * scipy.special.expit(x[self.q])
        return running, c * scipy.special.expit(-x[self.p]) if self.of_the_rest else c
