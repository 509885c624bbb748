"""Our priors as variables of a PyMC model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayestag.common.arrays import Array, Floats
from bayestag.models.quantities import FreeVariable
from bayestag.parameters.joint import Joint
from bayestag.parameters.priors import Prior, in_scipy, log_density_terms, pymc_arguments
from bayestag.parameters.tabulated import Tabulated


def prior_variable(
    variable: FreeVariable, drawn: Mapping[str, Array], options: dict[str, Any]
) -> Array:
    """``drawn`` holds the variables before this one, and ``options`` are PyMC's."""
    prior = variable.free.prior
    if joint := variable.free.joint:
        return _jointly(variable, joint, drawn, options)
    if isinstance(prior, Tabulated):
        return _tabulated(variable.name, prior, options)
    return getattr(pm, type(prior).__name__)(variable.name, **options, **pymc_arguments(prior))


def first_value(prior: Prior) -> float:
    """PyMC's own is the mean, which a heavy tail may not have."""
    distribution = in_scipy(prior)
    return float(distribution.median() if isinstance(prior, Tabulated) else distribution.mean())


class _Together(transforms.Transform):
    """An elementwise transform, for a variable whose elements have one density between them."""

    def __init__(self, each: transforms.Transform, ndim_supp: int) -> None:
        self.each, self.name, self.ndim_supp = each, each.name, ndim_supp

    def forward(self, value: Array, *inputs: Array) -> Array:
        return self.each.forward(value)

    def backward(self, value: Array, *inputs: Array) -> Array:
        return self.each.backward(value)

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return self.each.log_jac_det(value).sum(axis=tuple(range(-self.ndim_supp, 0)))


def _jointly(
    variable: FreeVariable, joint: Joint, drawn: Mapping[str, Array], options: dict[str, Any]
) -> Array:
    """A free variable under a joint prior, on the same unconstrained scale as under any other."""
    low, high = variable.free.prior.bounds
    transform = None
    if np.isfinite(low):
        each = transforms.logodds if np.isfinite(high) else transforms.log
        transform = _Together(each, len(variable.shape))
    # PyMC takes the shape of a draw from an argument, so the first is one of that shape.
    start = np.full(variable.shape, first_value(variable.free.prior))
    axes = ",".join(f"n{i}" for i in range(start.ndim))

    def logp(values: Array, _: Array, *inputs: Array) -> Array:
        def of_one(value: Array, *own: Array) -> Array:
            value = value.flatten()
            x = value if transform is None else transform.forward(value)
            given = dict(zip(joint.inputs, own, strict=True))
            linear, logs = joint.log_density(pt, value, 1 - value, x, given)
            terms = [w * term for w, term in linear] + [w * pt.log(term) for w, term in logs]
            return pt.stack([term.sum() for term in terms]).sum()

        signature = f"({axes}){',()' * len(inputs)}->()"
        return pt.vectorize(of_one, signature)(values, *inputs)

    def random(_: Floats, *inputs: Floats, rng: np.random.Generator, size: Any = None) -> Floats:
        lead = np.broadcast_shapes(() if size is None else tuple(size), *map(np.shape, inputs))
        columns = [np.broadcast_to(x, lead).reshape(-1, 1) for x in inputs]
        given = dict(zip(joint.inputs, columns, strict=True))
        return joint.draw(rng, math.prod(lead), given).reshape(lead + variable.shape)

    return pm.CustomDist(
        variable.name,
        start,
        *(drawn[name] for name in joint.inputs),
        logp=logp,
        random=random,
        support_point=lambda rv, *_: pt.broadcast_to(start, rv.shape),
        signature=f"({axes}){',()' * len(joint.inputs)}->({axes})",
        class_name="Effects" if joint.level is None else "AboutOneLevel",
        default_transform=transform,
        **options,
    )


def _tabulated(name: str, prior: Tabulated, options: dict[str, Any]) -> Array:
    low, high = prior.bounds
    is_bounded = prior.lower is not None or prior.upper is not None

    def logp(value: Array) -> Array:
        free = value
        if is_bounded:
            above = 0 if prior.lower is None else pt.log(value - low)
            below = 0 if prior.upper is None else pt.log(high - value)
            free = above - below
        ((_, height),), _ = log_density_terms(prior, pt, value, None, free)
        return pt.where((value > low) & (value < high), height, -np.inf)

    return pm.CustomDist(
        name,
        logp=logp,
        random=lambda rng, size=None: in_scipy(prior).rvs(size, rng),
        support_point=lambda rv, *_: pt.full_like(rv, first_value(prior)),
        class_name="Tabulated",
        default_transform=transforms.Interval(prior.lower, prior.upper) if is_bounded else None,
        **options,
    )
