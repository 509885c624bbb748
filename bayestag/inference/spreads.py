"""Default priors whose sd is estimated: a typical sd, and coordinates without its funnel.

The joint peak of deviations and their sd is where both are nearly 0, far from the posterior's mass.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayestag.inference.coordinates import Funnel
from bayestag.inference.optimise import holding, normal_approximation
from bayestag.models.density import Density
from bayestag.tape.program import Floats, Program

_ROUNDS = 8
_SLIGHT = 0.1  # sds of one coordinate, for one of another


@dataclass(frozen=True)
class _Learnt:
    """One contrast, whose coefficients are ``basis.T @ x``."""

    place: int  # of its log sd
    basis: Floats
    own: slice
    scale: float  # the coefficients' prior sd, over exp(x[place])


def first_peak(density: Density) -> tuple[Floats, Floats]:
    """The peak reached from the usual start, and a covariance there.

    An estimated sd of deviations is put where its marginal posterior is highest.
    """
    x = density.start.copy()
    learnt = list(_learnt(density, x))
    if not learnt:
        return normal_approximation(density.posterior, x)
    moving = ~np.isin(np.arange(len(x)), [own.place for own in learnt])
    hyperprior = density.log_prior(_names(density))
    covariance = np.zeros((len(x), len(x)))
    for remaining in reversed(range(_ROUNDS)):
        found = normal_approximation(holding(density.posterior, x, moving), x[moving])
        x[moving], covariance[np.ix_(moving, moving)] = found
        steps = np.zeros(len(x))
        for own in _learnt(density, x):
            coefficients, shares, _ = _axes(own, x, covariance)
            informed = (1 - shares).sum()  # the degrees of freedom that the data fix
            size = (coefficients**2).sum() / (own.scale * np.exp(x[own.place])) ** 2
            # Newton's step on Laplace's approximation. The 1 is the Jacobian of the log.
            slope = size - informed + hyperprior(x)[1][own.place] + 1
            covariance[own.place, own.place] = 1 / (1 + size + informed)
            steps[own.place] = slope * covariance[own.place, own.place]
        if not remaining or abs(steps).max() < 0.1:
            break
        x += steps
    return x, covariance


def funnels(density: Density, x: Floats, covariance: Floats) -> list[Funnel]:
    """For each estimated sd, how the other coordinates should follow it."""
    found = []
    sds = np.sqrt(np.diag(covariance))
    for own in _learnt(density, x):
        coefficients, shares, axes = _axes(own, x, covariance)
        variances = np.einsum("ik,ij,jk->k", axes, covariance, axes, optimize=True)
        moves = covariance @ axes / variances  # the regression of everything on each axis
        matters = abs(moves) * np.sqrt(variances) > _SLIGHT * sds[:, None]
        matters[own.own] = True
        matters[density.structure.scatter] = False
        found.append(Funnel(own.place, x[own.place], axes, coefficients, shares, moves * matters))
    return found


def _names(density: Density) -> list[str]:
    return [v.name for v in density.structure.variables if v.free.role == "hyper"]


def _learnt(density: Density, x: Floats) -> Iterator[_Learnt]:
    variables = {variable.name: variable for variable in density.structure.variables}
    for variable in variables.values():
        joint = variable.free.joint
        if joint is None or not joint.spreads:
            continue
        given = {name: Program(density.drawn[name])(x)[0] for name in joint.inputs}
        for name, contrast in joint.spreads.items():
            basis = np.zeros((len(x), contrast.freedom))
            basis[variable.place] = contrast.basis
            scale = joint.coefficient_sd(contrast, given) / given[name]
            yield _Learnt(variables[name].place.start, basis, variable.place, float(scale))


def _axes(own: _Learnt, x: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Uncorrelated axes of a contrast: the place on each, the prior's share of it, and the axes."""
    variances, rotation = np.linalg.eigh(own.basis.T @ covariance @ own.basis)
    axes = own.basis @ rotation
    shares = variances / (own.scale * np.exp(x[own.place])) ** 2
    return x @ axes, np.clip(shares, 1e-9, 1), axes
