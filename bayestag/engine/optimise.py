"""The maximum of an objective, and its curvature there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Mask
from bayestag.errors import ModelError

type Surface = Callable[[Floats], tuple[float, Floats]]  # to a value and its gradient


def at_each(surface: Surface, points: Floats) -> tuple[Floats, Floats]:
    """The value and the gradient at each row: all at once, where the surface can do that."""
    if hasattr(surface, "at_each"):
        return surface.at_each(points)
    values, gradients = zip(*map(surface, points), strict=True)
    return np.array(values), np.array(gradients)


@dataclass(frozen=True)
class Held:
    """``objective`` as a function of the ``moving`` elements, with the rest as in ``x``.

    Each element may also be drawn to 0, by a normal prior with the precision ``pull``.
    """

    objective: Surface
    x: Floats
    moving: Mask
    pull: Floats | None = None

    def __call__(self, part: Floats) -> tuple[float, Floats]:
        values, gradients = self.at_each(part[None])
        return float(values[0]), gradients[0]

    def at_each(self, parts: Floats) -> tuple[Floats, Floats]:
        points = self.x[None].repeat(len(parts), axis=0)
        points[:, self.moving] = parts
        values, gradients = at_each(self.objective, points)
        if self.pull is not None:
            values, gradients = values - points**2 @ self.pull / 2, gradients - self.pull * points
        return values, gradients[:, self.moving]


def climb(objective: Surface, start: Floats, peak: Floats, root: Floats) -> Floats:
    """Go uphill without the cost of a Hessian, and stop on coming near a known ``peak``.

    ``root`` is the Cholesky factor of the covariance there.
    """

    def depth(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x)
        return (-value if value > -np.inf else worst), -gradient

    def stop_near_peak(x: Floats) -> None:
        if np.sum((whiten @ (x - peak)) ** 2) < 0.9:
            raise StopIteration

    height = objective(start)[0]
    if height == -np.inf:
        return peak
    worst = 1 + 2 * abs(height)  # a finite depth for where the objective is not defined
    whiten = np.linalg.inv(root)
    options = {"maxiter": 400, "ftol": 1e-10}
    found = scipy.optimize.minimize(
        depth, start, jac=True, method="L-BFGS-B", callback=stop_near_peak, options=options
    )
    return np.asarray(found.x)


def curvature(objective: Surface, x: Floats) -> Floats:
    """Minus the Hessian, by differences of the exact gradient."""
    step, n = 1e-5, len(x)
    shifts = step * np.eye(n)
    values, slopes = at_each(objective, np.vstack([x, x + shifts, x - shifts]))
    here, is_defined = slopes[0], (values[1:] > -np.inf).reshape(2, n, 1)
    differences = np.stack([here - slopes[1 : n + 1], slopes[n + 1 :] - here]) / step
    # Beside a limit, only the side within it counts.
    total = np.where(is_defined, differences, 0).sum(axis=0)
    unsymmetric = total / np.maximum(is_defined.sum(axis=0), 1)
    return np.asarray((unsymmetric + unsymmetric.T) / 2)


def maximise(objective: Surface, start: Floats, tolerance: float) -> tuple[Floats, Floats, bool]:
    """The maximum, the curvature there, and whether less than ``tolerance`` was left to gain.

    Newton's method, with the curvature made positive and the step halved until it gains, copes
    with flat directions and with regions where the model is not defined.
    """
    x = start
    value, gradient = objective(x)
    if value == -np.inf:
        raise ModelError("The fixed values and priors make the observed returns impossible.")
    for _ in range(300):
        hessian = curvature(objective, x)
        sizes, axes = scipy.linalg.eigh(hessian)
        along = axes.T @ gradient
        # The gradient in the denominator keeps the step short wherever the surface is nearly flat.
        step = axes @ (along / (abs(sizes) + abs(along) / 2 + 1e-12 * abs(sizes).max() + 1e-300))
        if gradient @ step < tolerance:
            return x, hessian, True
        for length in 0.5 ** np.arange(40):
            better, slope = objective(x + length * step)
            if better > value:
                x, value, gradient = x + length * step, better, slope
                break
        else:
            return x, hessian, bool(gradient @ step < 1e-4)
    return x, hessian, False


def normal_approximation(posterior: Surface, start: Floats) -> tuple[Floats, Floats]:
    """The mode, and a covariance from the curvature there."""
    mode, precision, _ = maximise(posterior, start, 1e-3)
    sizes, axes = scipy.linalg.eigh(precision)
    sizes = np.where(sizes > 1e-8, sizes, 1.0)
    # With a wider range of curvatures, rounding could leave the covariance indefinite.
    return mode, (axes / np.maximum(sizes, 1e-14 * sizes.max(initial=0))) @ axes.T
