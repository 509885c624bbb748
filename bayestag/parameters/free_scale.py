"""The unconstrained scale of a value between bounds: a logit, a log, or itself."""

import numpy as np
import scipy

from bayestag.common.arrays import Array, Floats

type Bounds = tuple[float, float]


def to_free(value: Array, bounds: Bounds) -> Floats:
    low, high = bounds
    if np.isfinite(low) and np.isfinite(high):
        return scipy.special.logit(np.clip((value - low) / (high - low), 1e-300, 1 - 1e-16))
    if np.isfinite(low):
        return np.log(np.maximum(value - low, 1e-300))
    if np.isfinite(high):
        return -np.log(np.maximum(high - value, 1e-300))
    return np.asarray(value, dtype=float)


def from_free(x: Array, bounds: Bounds) -> Floats:
    low, high = bounds
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) * scipy.special.expit(x)
    if np.isfinite(low):
        return low + np.exp(x)
    if np.isfinite(high):
        return high - np.exp(-x)
    return np.asarray(x, dtype=float)


def log_jacobian(x: Array, bounds: Bounds) -> Floats:
    """The log of the slope of `from_free`."""
    low, high = bounds
    if np.isfinite(low) and np.isfinite(high):
        return np.log(high - low) - np.logaddexp(0, x) - np.logaddexp(0, -x)
    if np.isfinite(low):
        return x
    return -x if np.isfinite(high) else np.zeros_like(x)
