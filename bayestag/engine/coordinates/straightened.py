"""A posterior in the sampler's coordinates. Each change of them must first pass a test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, Self

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.engine.optimise import normal_approximation
from bayestag.engine.tape.program import Program, Terms
from bayestag.engine.tape.trace import Node, Tape
from bayestag.engine.target import Target

_PROBES = 8
_TOLERANCE = 1e-5


class Change(Protocol):
    """A change of coordinates under which the posterior of ``x`` stays the same."""

    def to_x(self, tape: Tape, y: Node, x: Node) -> Terms:
        """Record it in ``x``, a copy of ``y``. Gives the Jacobian, as terms to add the logs of."""

    def to_y(self, x: Floats, y: Floats) -> None:
        """Write the inverse in ``y``, a copy of ``x``. It must exist for every admissible ``x``."""


@dataclass(frozen=True)
class Straightened[T: Target]:
    """The density in the sampler's coordinates, with the normal approximation there."""

    plain: T
    probes: Floats  # points in the model's own coordinates: its peak, then some far from it
    target: T
    changes: tuple[Change, ...]
    mode: Floats
    covariance: Floats
    refused: tuple[Change, ...] = ()

    @classmethod
    def unchanged(cls, target: T, mode: Floats, covariance: Floats) -> Self:
        probes = np.vstack([mode, target.dispersed(_PROBES)])
        return cls(target, probes, target, (), mode, covariance)

    def then(self, changes: Sequence[Change]) -> Self:
        """With these changes too, apart from any that would alter the posterior."""
        if not changes:
            return self
        every = (*self.changes, *changes)
        target = self.plain.warped(partial(_to_x, every))
        start = to_y(changes, self.mode)
        if self._is_faithful(target, every) and target.posterior(start)[0] > -np.inf:
            mode, covariance = normal_approximation(target.posterior, start)
            return replace(self, target=target, changes=every, mode=mode, covariance=covariance)
        if len(changes) == 1:
            return replace(self, refused=(*self.refused, *changes))
        state = self
        for change in changes:
            state = state.then([change])
        return state

    def _is_faithful(self, target: T, changes: Sequence[Change]) -> bool:
        """Whether the new coordinates reach every probe, and keep the mass about the peak.

        Equal densities alone would not show a part of the posterior that is never reached.
        """
        to_x = Program(target.x)
        y = np.array([to_y(changes, x) for x in self.probes])
        if not np.allclose(to_x(y), self.probes, rtol=0, atol=_TOLERANCE):
            return False
        volume = np.linalg.slogdet(to_x.jacobian(y[0]))[1]
        expected = self.plain.posterior(self.probes[0])[0] + volume
        return bool(np.isclose(target.posterior(y[0])[0], expected, rtol=1e-10, atol=_TOLERANCE))


def to_y(changes: Sequence[Change], x: Floats) -> Floats:
    """The sampler's coordinates of ``x``, with NaN where it has none."""
    y = x.copy()
    with np.errstate(all="ignore"):
        for change in changes:
            change.to_y(y.copy(), y)
    return y


def _to_x(changes: Sequence[Change], tape: Tape, y: Node) -> tuple[Node, Terms]:
    jacobian: Terms = []
    for change in reversed(changes):
        x = Node(tape, y.slots.copy())
        jacobian += change.to_x(tape, y, x)
        y = x
    return y, jacobian
