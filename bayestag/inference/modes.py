"""The peaks of a posterior, from dispersed starts, and whether the draws reach them all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Mask
from bayestag.common.phrases import listing, number
from bayestag.inference.optimise import climb, holding, normal_approximation
from bayestag.inference.spreads import first_peak
from bayestag.inference.summaries import SAMPLE, unfold
from bayestag.models.density import Density
from bayestag.models.observations import values_at

_STARTS = 16
_NOTABLE = 0.01  # of the posterior: less would hardly move a 95% interval
_VISITED = 0.25  # of a peak's share, which is known only roughly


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
        return np.asarray(
            (scipy.linalg.solve_triangular(self.root, steps.T, lower=True) ** 2).sum(0)
        )


def find_modes(density: Density, starts: int = _STARTS) -> list[Mode]:
    """Every peak found, the one with most mass first.

    Standard deviations are held still: the peaks of a hierarchy say little of where its mass is.
    """
    x, covariance = first_peak(density)
    moving = ~density.structure.scatter
    modes = [Mode(x, covariance, moving, density.posterior(x)[0])]
    if not moving.any() or not starts:
        return modes
    surface, inner = holding(density.posterior, x, moving), np.ix_(moving, moving)
    for start in density.dispersed(starts):
        reached = x.copy()
        reached[moving] = climb(surface, start[moving], x[moving], modes[0].root)
        if not density.admissible(reached) or _is_known(reached, modes):
            continue
        own = covariance * (moving[:, None] == moving)
        reached[moving], own[inner] = normal_approximation(surface, reached[moving])
        if not _is_known(reached, modes):
            modes.append(Mode(reached, own, moving, density.posterior(reached)[0]))
    return sorted(modes, key=lambda mode: -mode.log_mass)


def missed(density: Density, modes: Sequence[Mode], draws: Floats) -> list[str]:
    """A message for each peak that holds a notable share of the posterior, but not of the draws."""
    if len(modes) < 2:
        return []
    shares = scipy.special.softmax([mode.log_mass for mode in modes])
    nearest = np.argmax([mode.height - mode.distance(draws) / 2 for mode in modes], axis=0)
    visits = np.bincount(nearest, minlength=len(modes)) / len(draws)
    sampled = modes[int(np.argmax(visits))]
    return [
        f"The posterior has another mode, with roughly {share:.0%} of its mass but {visited:.1%} "
        f"of the draws: {_differences(density, mode, sampled, draws)}. The estimates leave it out, "
        "so their intervals are too narrow. Rule one mode out with a prior, or use a simpler "
        "structure."
        for mode, share, visited in zip(modes, shares, visits, strict=True)
        if share > _NOTABLE and visited < _VISITED * share
    ]


def _is_known(x: Floats, modes: Sequence[Mode]) -> bool:
    return any(mode.distance(x) < 1 for mode in modes)


def _differences(density: Density, other: Mode, sampled: Mode, draws: Floats) -> str:
    """The values that differ most between two peaks."""
    points = np.vstack([other.x, sampled.x, draws[:: max(1, len(draws) // 200)]])
    values = values_at(density, points[None], SAMPLE)[density.structure.estimated]
    labels, rows = unfold(values)
    there, here, spread = rows[:, 0, 0], rows[:, 0, 1], rows[:, 0, 2:].std(axis=1)
    gaps = labels.assign(gap=abs(there - here) / (spread + 1e-300), there=there, here=here)
    widest = gaps.nlargest(len(gaps), "gap").drop_duplicates("parameter").head(3)
    return "there " + listing(
        f"{name} is {number(row['there'])} (not {number(row['here'])})"
        for name, row in widest.iterrows()
    )
