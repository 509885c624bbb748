"""Deviations whose sd is estimated: a typical sd, and coordinates without its funnel.

The joint peak of deviations and their sd is where both are nearly 0, far from the posterior's mass.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.inference.coordinates import Centred, Change, Funnel, Spread
from bayestag.inference.optimise import holding, normal_approximation
from bayestag.models.density import Density
from bayestag.tape.program import Program

_ROUNDS = 8
_SLIGHT = 0.1  # sds of one coordinate, for one of another


@dataclass(frozen=True)
class _Learnt:
    """One contrast or set of random effects, whose coefficients are ``basis.T @ x``."""

    place: int  # of its log sd
    basis: Floats
    own: slice
    sd: float  # the coefficients' prior sd
    in_multiples: bool = False  # of the sd, as random effects are held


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
            size = (coefficients**2).sum() / own.sd**2
            # Newton's step on Laplace's approximation. The 1 is the Jacobian of the log.
            slope = size - informed + hyperprior(x)[1][own.place] + 1
            covariance[own.place, own.place] = 1 / (1 + size + informed)
            steps[own.place] = slope * covariance[own.place, own.place]
        if not remaining or abs(steps).max() < 0.1:
            break
        x += steps
    return x, covariance


def funnels(density: Density, x: Floats, covariance: Floats) -> list[Change]:
    """For each estimated sd, how the other coordinates should follow it.

    Each set of random effects is centred only for its own funnel. Another funnel could otherwise
    move it by far more than a small sd allows.
    """
    found: list[Change] = []
    softened: list[Change] = []
    sds = np.sqrt(np.diag(covariance))
    for own in _learnt(density, x):
        coefficients, shares, axes = _axes(own, x, covariance)
        variances = np.einsum("ik,ij,jk->k", axes, covariance, axes, optimize=True)
        moves = covariance @ axes / variances  # the regression of everything on each axis
        matters = abs(moves) * np.sqrt(variances) > _SLIGHT * sds[:, None]
        matters[own.own] = True
        matters[density.structure.scatter] = False
        if own.in_multiples:
            multiples = np.arange(own.own.start, own.own.stop)
            found.append(Centred(own.place, x[own.place], multiples))
            softened.append(Spread(own.place, np.exp(x[own.place])))
        found.append(Funnel(own.place, x[own.place], axes, coefficients, shares, moves * matters))
    return [*found, *softened]


def _names(density: Density) -> list[str]:
    return [v.name for v in density.structure.variables if v.free.role in ("hyper", "spread")]


def _learnt(density: Density, x: Floats) -> Iterator[_Learnt]:
    yield from _of_default_priors(density, x)
    yield from _of_random_effects(density)


def _of_random_effects(density: Density) -> Iterator[_Learnt]:
    """Those whose sd is held as its log. Each sd comes just before its effects."""
    for spread, effects in itertools.pairwise(density.structure.variables):
        if spread.free.role == "spread" and spread.free.prior.bounds == (0, np.inf):
            basis = np.eye(density.structure.size)[:, effects.place]
            yield _Learnt(spread.place.start, basis, effects.place, 1.0, in_multiples=True)


def _of_default_priors(density: Density, x: Floats) -> Iterator[_Learnt]:
    variables = {variable.name: variable for variable in density.structure.variables}
    for variable in variables.values():
        joint = variable.free.joint
        if joint is None or not joint.spreads:
            continue
        given = {name: Program(density.drawn[name])(x)[0] for name in joint.inputs}
        for name, contrast in joint.spreads.items():
            basis = np.zeros((len(x), contrast.freedom))
            basis[variable.place] = contrast.basis
            sd = float(joint.coefficient_sd(contrast, given))
            yield _Learnt(variables[name].place.start, basis, variable.place, sd)


def _axes(own: _Learnt, x: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Uncorrelated axes of a contrast: the place on each, the prior's share of it, and the axes."""
    variances, rotation = np.linalg.eigh(own.basis.T @ covariance @ own.basis)
    axes = own.basis @ rotation
    shares = variances / own.sd**2
    return x @ axes, np.clip(shares, 1e-9, 1), axes
