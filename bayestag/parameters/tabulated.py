"""Any continuous prior, held as a spline through its log density.

A table is data and not code. So the tape can replay it, and a saved fit can hold it, whichever
library the distribution came from.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from bayestag.common.arrays import Array, Floats, Library, Mask
from bayestag.engine.tape.program import Terms
from bayestag.engine.tape.trace import Tape
from bayestag.errors import ModelError
from bayestag.parameters.free_scale import Bounds, from_free, log_jacobian, to_free
from bayestag.parameters.priors import Prior

_TOLERANCE = 1e-5  # in the log density, times its depth below the peak where that is above 1
_DEEPEST = 700  # below the peak: 37 sds of a normal
_FINEST = 1e-4  # the narrowest piece, in sds
_MOST_KNOTS = 4000
_LOST_MASS = 2e-3
_STEPS = 64  # to each piece, for quantiles


@dataclass(frozen=True, repr=False)
class Tabulated(Prior):
    """What a distribution of PyMC, PreliZ or SciPy becomes in a model. You need not make one.

    Attributes
    ----------
    label : str
    lower, upper : float or None
        Its range.
    knots, heights : tuple of float
        Points on the logit, log or plain scale of that range, and the log density at each.
    """

    label: str
    lower: float | None
    upper: float | None
    knots: tuple[float, ...]
    heights: tuple[float, ...]

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    @property
    def distribution(self) -> Any:
        return _FromTable(self, a=self.bounds[0], b=self.bounds[1])()

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        curve = _curve(np.array(self.knots), np.array(self.heights))
        if isinstance(xp, Tape):
            return [(1, xp.spline(free, curve))], []
        starts = xp.as_tensor(curve.x[:-1])
        piece = xp.maximum(xp.searchsorted(starts, free, side="right") - 1, 0)
        t = free - starts[piece]
        cubic, square, linear, constant = (xp.as_tensor(row)[piece] for row in curve.c)
        return [(1, ((cubic * t + square) * t + linear) * t + constant)], []

    def __repr__(self) -> str:
        return self.label


def tabulate(
    label: str, log_density: Callable[[Floats], Floats], bounds: Bounds, draws: Floats
) -> Tabulated:
    """``draws`` show where to look. Knots are added until the spline is within `_TOLERANCE`."""

    def height(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(log_density(from_free(x, bounds)), dtype=float).round(9)

    knots, sd = _first_knots(label, height, bounds, draws)
    heights = height(knots)
    while len(knots) < _MOST_KNOTS:
        widths = np.diff(knots)
        trials = knots[:-1] + np.outer([0.3, 0.7], widths)
        exact = height(trials.ravel()).reshape(trials.shape)
        _require_no_gap(
            label, from_free(np.append(knots, trials), bounds), np.append(heights, exact)
        )
        peak = (heights + log_jacobian(knots, bounds)).max()
        depth = peak - exact - log_jacobian(trials, bounds)
        is_off = abs(_curve(knots, heights)(trials) - exact) > _TOLERANCE * np.maximum(depth, 1)
        split = is_off.any(axis=0) & (widths > _FINEST * sd)
        if not split.any():
            break
        knots = np.union1d(knots, _rounded((knots[:-1] + widths / 2)[split], sd))
        heights = height(knots)
    else:
        raise ModelError(
            f"{label} is too jagged to sample. Smooth it, as with bt.prior_from_draws."
        )

    lower, upper = (float(end) if np.isfinite(end) else None for end in bounds)
    prior = Tabulated(label, lower, upper, tuple(knots.tolist()), tuple(heights.tolist()))
    mass = _cumulative(prior)[1][-1]
    if not abs(mass - 1) < _LOST_MASS:
        raise ModelError(
            f"The density of {label} sums to {mass:.3g} and not 1. A prior must be continuous, "
            "with no mass on single values, as a censored or a hurdle distribution has."
        )
    return prior


def normal_scores(prior: Tabulated, x: Floats) -> tuple[Floats, Floats]:
    """The z that has the same tail as each free value ``x``, and its slope."""
    grid, mass = _cumulative(prior)
    z = scipy.special.ndtri(np.clip(np.interp(x, grid, mass / mass[-1]), 1e-14, 1 - 1e-14))
    log_slope = _log_free_density(prior, x) - scipy.stats.norm.logpdf(z)
    return z, np.maximum(np.exp(log_slope), 1e-6)


def _first_knots(
    label: str, height: Callable[[Floats], Floats], bounds: Bounds, draws: Floats
) -> tuple[Floats, float]:
    """Quantiles of the draws, then ever longer steps into each tail; and a typical sd."""
    levels = scipy.special.ndtr(np.linspace(-3.5, 3.5, 29))
    inner = np.quantile(to_free(draws, bounds), levels)
    sd = float(inner[18] - inner[10]) / 2
    if not sd > 0:
        raise ModelError(f"{label} has most of its mass on one value. Give that as a number.")
    steps = sd * 2.0 ** np.arange(-1, 40)
    knots = np.unique(_rounded(np.concatenate([inner[0] - steps, inner, inner[-1] + steps]), sd))
    knots = knots[_is_clear_of_bounds(knots, bounds)]
    logs = np.nan_to_num(height(knots) + log_jacobian(knots, bounds), nan=-np.inf, posinf=-np.inf)
    usable = np.flatnonzero(logs > logs.max(initial=-np.inf) - _DEEPEST)
    if len(usable) < 4:
        raise ModelError(f"{label} has no usable density. A prior must be continuous.")
    return knots[usable[0] : usable[-1] + 1], sd


def _is_clear_of_bounds(x: Floats, bounds: Bounds) -> Mask:
    """Any nearer, and rounding would spoil a value's distance from the bound."""
    with np.errstate(over="ignore"):
        values = from_free(x, bounds)
    is_clear = abs(values) < 1e100
    for end in filter(np.isfinite, bounds):
        is_clear &= abs(values - end) > max(1e-9 * abs(end), 1e-100)
    return is_clear


def _rounded(x: Floats, sd: float) -> Floats:
    """Short numbers, since a report prints them."""
    return x.round(math.ceil(-math.log10(_FINEST * sd)) + 1)


def _require_no_gap(label: str, values: Floats, heights: Floats) -> None:
    if (gap := ~np.isfinite(heights)).any():
        raise ModelError(
            f"{label} has no density near {np.median(values[gap]):.3g}, and the sampler cannot "
            "cross such a gap. Let its parts overlap, or fit a model with each."
        )


def _curve(knots: Floats, heights: Floats) -> scipy.interpolate.PPoly:
    """A cubic spline, with a straight piece beyond each end."""
    inner = scipy.interpolate.CubicSpline(knots, heights)
    slopes = np.diff(heights) / np.diff(knots)
    before = [0, 0, slopes[0], heights[0] - slopes[0]]
    after = [0, 0, slopes[-1], heights[-1]]
    breaks = np.concatenate([[knots[0] - 1], knots, [knots[-1] + 1]])
    return scipy.interpolate.PPoly(np.column_stack([before, inner.c, after]), breaks)


def _log_free_density(prior: Tabulated, x: Floats) -> Floats:
    curve = _curve(np.array(prior.knots), np.array(prior.heights))
    return curve(x) + log_jacobian(x, prior.bounds)


@lru_cache(maxsize=64)
def _cumulative(prior: Tabulated) -> tuple[Floats, Floats]:
    """A fine grid of free values, and the mass below each."""
    beyond = np.geomspace(0.01, 300, 30)
    knots = np.concatenate([prior.knots[0] - beyond[::-1], prior.knots, prior.knots[-1] + beyond])
    grid = np.unique(np.linspace(knots[:-1], knots[1:], _STEPS + 1))
    density = np.exp(np.minimum(_log_free_density(prior, grid), 300))
    return grid, scipy.integrate.cumulative_trapezoid(density, grid, initial=0)


class _FromTable(scipy.stats.rv_continuous):
    def __init__(self, prior: Tabulated, **options: Any) -> None:
        super().__init__(**options)
        self._prior = prior
        self._grid, mass = _cumulative(prior)
        self._mass = mass / mass[-1]

    def _updated_ctor_param(self) -> dict[str, Any]:  # SciPy freezes a copy, made from these
        return {"prior": self._prior, "a": self.a, "b": self.b}

    def _logpdf(self, value: Floats) -> Floats:
        curve = _curve(np.array(self._prior.knots), np.array(self._prior.heights))
        return curve(to_free(value, self._prior.bounds))

    def _pdf(self, value: Floats) -> Floats:
        return np.exp(self._logpdf(value))

    def _cdf(self, value: Floats) -> Floats:
        return np.interp(to_free(value, self._prior.bounds), self._grid, self._mass)

    def _ppf(self, share: Floats) -> Floats:
        return from_free(np.interp(share, self._mass, self._grid), self._prior.bounds)

    def _stats(self) -> tuple[float, float, None, None]:
        weights = np.diff(self._mass)
        middles = (self._grid[1:] + self._grid[:-1])[weights > 0] / 2
        values, weights = from_free(middles, self._prior.bounds), weights[weights > 0]
        with np.errstate(over="ignore"):
            mean = float(weights @ values)
            return mean, float(weights @ (values - mean) ** 2), None, None
