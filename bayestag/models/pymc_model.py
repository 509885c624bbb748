"""The model in PyMC."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayestag.common.arrays import Array, Floats
from bayestag.engine.tape.program import Program
from bayestag.models.density import Density
from bayestag.models.observed_tables import observed_tables
from bayestag.models.overdispersion import CONCENTRATION
from bayestag.models.quantities import Coords, FreeVariable
from bayestag.parameters.joint import Joint
from bayestag.parameters.priors import in_scipy, pymc_arguments


def build_pymc(density: Density) -> pm.Model:
    """Priors, then the rates that follow from them, then a multinomial for each cohort."""
    structure, grid = density.structure, density.structure.grid
    start = _start(density)
    with pm.Model() as model:

        def dims(coords: Coords) -> tuple[str, ...] | None:
            model.add_coords({dim: x for dim, x in coords.items() if dim not in model.coords})
            return tuple(coords) or None

        drawn: dict[str, Array] = {}
        for variable in structure.variables:
            prior = variable.free.prior
            options: dict[str, Any] = {"dims": dims(variable.coords)}
            if start is not None:
                options["initval"] = Program(density.reported[variable.name][0])(start)
            if joint := variable.free.joint:
                drawn[variable.name] = _jointly(variable, joint, drawn, options)
            else:
                kind = getattr(pm, type(prior).__name__)
                drawn[variable.name] = kind(variable.name, **options, **pymc_arguments(prior))
        nodes = structure.evaluate(pt, {name: rv.flatten() for name, rv in drawn.items()})
        for name, (value, coords) in nodes.reported.items():
            if name not in drawn:
                pm.Deterministic(name, value, dims=dims(coords))

        # A cell that can hold no return is cut from the graph, or log(0) would spoil the gradient.
        nothing = 1e-100 if structure.overdispersed else 0.0
        P = pt.where(density.possible, nodes.probabilities, np.float64(nothing))
        for name, rows, coords in observed_tables(grid):
            options = {"n": grid.released[rows], "dims": dims(coords)}
            options["observed"] = grid.outcome_counts[rows]
            if structure.overdispersed:
                pm.DirichletMultinomial(name, a=drawn[CONCENTRATION] * P[rows], **options)
            else:
                pm.Multinomial(name, p=P[rows], **options)
        for trial, chance in zip(structure.trials, nodes.chances, strict=True):
            batches = dims({f"{trial.name}_year": trial.labels})
            pm.Binomial(trial.name, trial.trials, chance, observed=trial.successes, dims=batches)
        if bounds := nodes.positive[1:]:
            pm.Potential("admissible", pt.where(pt.all(pt.concatenate(bounds) > 0), 0.0, -np.inf))
    return model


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
    start = np.full(variable.shape, in_scipy(variable.free.prior).mean())
    axes = ",".join(f"n{i}" for i in range(start.ndim))

    def logp(values: Array, _: Array, *inputs: Array) -> Array:
        def of_one(value: Array, *own: Array) -> Array:
            value = value.flatten()
            x = value if transform is None else transform.forward(value)
            given = dict(zip(joint.inputs, own, strict=True))
            linear, logs = joint.log_density(pt, value, 1 - value, x, given)
            terms = [w * term for w, term in linear] + [w * pt.log(term) for w, term in logs]
            return pt.add(*(term.sum() for term in terms))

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


def _start(density: Density) -> Floats | None:
    """Initial values, only if PyMC's own would fail, since ``pm.do`` and others refuse them.

    PyMC starts from the prior means, moved at random by up to 1 on the unconstrained scale.
    """
    variables = density.structure.variables
    means = density.unconstrain({v.name: in_scipy(v.free.prior).mean() for v in variables})
    jitter = np.random.default_rng(0).uniform(-1, 1, (200, len(means)))
    for step in np.arange(0, 12, 0.5):
        x = means - step * density.more_returns
        if density.admissible(x) and density.admissible(x + jitter).mean() > 0.7:
            return x if step else None
    return density.start
