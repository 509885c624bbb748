"""The peak reached from the usual start, with a typical value for each estimated sd.

The joint peak of deviations and their sd is where both are nearly 0, far from the posterior's mass.
"""

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.engine.optimise import Held, normal_approximation
from bayestag.engine.target import Hierarchy, Target

_ROUNDS = 8


def first_peak(target: Target) -> tuple[Floats, Floats]:
    """The peak and a covariance there. Each sd is put where its marginal posterior is highest."""
    x = target.start.copy()
    hierarchies = target.hierarchies(x)
    if not hierarchies:
        return normal_approximation(target.posterior, x)
    moving = ~np.isin(np.arange(len(x)), [own.place for own in hierarchies])
    hyperprior = target.hyperprior()
    covariance = np.zeros((len(x), len(x)))
    for remaining in reversed(range(_ROUNDS)):
        found = normal_approximation(Held(target.posterior, x, moving), x[moving])
        x[moving], covariance[np.ix_(moving, moving)] = found
        steps = np.zeros(len(x))
        for own in target.hierarchies(x):
            coefficients, shares, _ = hierarchy_axes(own, x, covariance)
            informed = (1 - shares).sum()  # the degrees of freedom that the data fix
            size = (coefficients**2).sum() / own.sd**2
            # Newton's step on Laplace's approximation. The 1 is the Jacobian of the log.
            slope = size - informed + hyperprior(x)[1][own.place] + 1
            covariance[own.place, own.place] = 1 / (1 + size + informed)
            steps[own.place] = slope * covariance[own.place, own.place]
        if not remaining or abs(steps).max() < 0.1:
            break
        x += steps
    return x, covariance


def hierarchy_axes(own: Hierarchy, x: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Uncorrelated axes of a contrast: the place on each, the prior's share of it, and the axes."""
    variances, rotation = np.linalg.eigh(own.basis.T @ covariance @ own.basis)
    axes = own.basis @ rotation
    shares = variances / own.sd**2
    return x @ axes, np.clip(shares, 1e-9, 1), axes
