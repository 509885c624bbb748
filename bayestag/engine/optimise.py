"""The maximum of an objective, and its curvature there."""

from collections.abc import Callable

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Mask
from bayestag.errors import ModelError

type Surface = Callable[[Floats], tuple[float, Floats]]  # to a value and its gradient


def holding(objective: Surface, x: Floats, moving: Mask) -> Surface:
    """``objective`` as a function of the ``moving`` elements, with the rest as in ``x``."""
    whole = x.copy()

    def of_part(part: Floats) -> tuple[float, Floats]:
        whole[moving] = part
        value, gradient = objective(whole)
        return value, gradient[moving]

    return of_part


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
    step = 1e-5
    _, here = objective(x)
    rows = []
    for shift in step * np.eye(len(x)):
        differences = []
        for sign in (1, -1):
            value, there = objective(x + sign * shift)
            if value > -np.inf:
                differences.append(sign * (here - there) / step)
        rows.append(np.mean(differences, axis=0) if differences else np.zeros(len(x)))
    unsymmetric = np.array(rows)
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
    return mode, (axes / np.where(sizes > 1e-8, sizes, 1.0)) @ axes.T
