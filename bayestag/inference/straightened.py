"""A model in the sampler's coordinates. No change of them is used until it has passed a test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.inference.coordinates import Change
from bayestag.inference.optimise import normal_approximation
from bayestag.models.density import Density
from bayestag.tape.program import Program, Terms
from bayestag.tape.trace import Node, Tape

_PROBES = 8
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Straightened:
    """The density in the sampler's coordinates, with the normal approximation there."""

    plain: Density
    probes: Floats  # points in the model's own coordinates: its peak, then some far from it
    density: Density
    changes: tuple[Change, ...]
    mode: Floats
    covariance: Floats
    refused: tuple[Change, ...] = ()

    @classmethod
    def unchanged(cls, density: Density, mode: Floats, covariance: Floats) -> Straightened:
        probes = np.vstack([mode, density.dispersed(_PROBES)])
        return cls(density, probes, density, (), mode, covariance)

    def then(self, changes: Sequence[Change]) -> Straightened:
        """With these changes too, apart from any that would alter the posterior."""
        if not changes:
            return self
        every = (*self.changes, *changes)
        density = Density(self.plain.structure, warp=lambda tape, y: _to_x(every, tape, y))
        start = to_y(changes, self.mode)
        if self._is_faithful(density, every) and density.posterior(start)[0] > -np.inf:
            mode, covariance = normal_approximation(density.posterior, start)
            return replace(self, density=density, changes=every, mode=mode, covariance=covariance)
        if len(changes) == 1:
            return replace(self, refused=(*self.refused, *changes))
        state = self
        for change in changes:
            state = state.then([change])
        return state

    def _is_faithful(self, density: Density, changes: Sequence[Change]) -> bool:
        """Whether the new coordinates reach every probe, and keep the mass about the peak.

        Equal densities alone would not show a part of the posterior that is never reached.
        """
        to_x = Program(density.x)
        y = np.array([to_y(changes, x) for x in self.probes])
        if not np.allclose(to_x(y), self.probes, rtol=0, atol=_TOLERANCE):
            return False
        volume = np.linalg.slogdet(to_x.jacobian(y[0]))[1]
        expected = self.plain.posterior(self.probes[0])[0] + volume
        return bool(np.isclose(density.posterior(y[0])[0], expected, rtol=1e-10, atol=_TOLERANCE))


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
