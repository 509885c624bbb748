"""The peaks of a posterior, from dispersed starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Mask
from bayestag.engine.first_peak import first_peak
from bayestag.engine.optimise import Held, climb, normal_approximation
from bayestag.engine.target import Target

STARTS = 16


@dataclass(frozen=True)
class Mode:
    """A peak, with the normal approximation there. Only the ``moving`` elements were searched."""

    x: Floats
    covariance: Floats
    moving: Mask
    height: float

    @property
    def log_mass(self) -> float:
        return self.height + float(np.log(np.diag(self.root)).sum())

    @cached_property
    def root(self) -> Floats:
        return np.linalg.cholesky(self.covariance[np.ix_(self.moving, self.moving)])

    def distance(self, x: Floats) -> Floats:
        """The square of how many sds each row of ``x`` is from here."""
        steps = (x - self.x)[..., self.moving]
        in_sds = scipy.linalg.solve_triangular(self.root, steps.T, lower=True)
        return np.asarray((in_sds**2).sum(0))


def first_mode(target: Target) -> Mode:
    """That which the usual start leads to."""
    x, covariance = first_peak(target)
    return Mode(x, covariance, ~target.scatter, target.posterior(x)[0])


def find_modes(target: Target, starts: int = STARTS, first: Mode | None = None) -> list[Mode]:
    """Every peak found, the one with most mass first. ``first`` is `first_mode`, if it is known.

    Standard deviations are held still: the peaks of a hierarchy say little of where its mass is.
    """
    modes = [first or first_mode(target)]
    x, covariance, moving = modes[0].x, modes[0].covariance, modes[0].moving
    if not moving.any() or not starts:
        return modes
    surface = Held(target.posterior, x, moving)
    for start in target.dispersed(starts):
        reached = x.copy()
        reached[moving] = climb(surface, start[moving], x[moving], modes[0].root)
        if not target.admissible(reached) or _is_known(reached, modes):
            continue
        own = np.where(moving[:, None] == moving, covariance, 0.0)
        reached[moving], own[np.ix_(moving, moving)] = normal_approximation(
            surface, reached[moving]
        )
        if not _is_known(reached, modes):
            modes.append(Mode(reached, own, moving, target.posterior(reached)[0]))
    return sorted(modes, key=lambda mode: -mode.log_mass)


def visits(modes: Sequence[Mode], draws: Floats) -> Floats:
    """The share of the draws that belongs to each peak."""
    nearest = np.argmax([mode.height - mode.distance(draws) / 2 for mode in modes], axis=0)
    return np.bincount(nearest, minlength=len(modes)) / len(draws)


def _is_known(x: Floats, modes: Sequence[Mode]) -> bool:
    return any(mode.distance(x) < 1 for mode in modes)
