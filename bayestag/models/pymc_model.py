"""The model in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayestag.models.density import Density
from bayestag.models.observations import tables
from bayestag.models.structure import Coords, Structure
from bayestag.tape.program import Floats, Program


def build(structure: Structure, density: Density) -> pm.Model:
    """Priors, then the rates that follow from them, then a multinomial for each cohort."""
    grid = structure.grid
    start = _start(density)
    with pm.Model() as model:

        def dims(coords: Coords) -> tuple[str, ...] | None:
            model.add_coords({dim: x for dim, x in coords.items() if dim not in model.coords})
            return tuple(coords) or None

        drawn = {}
        for variable in structure.variables:
            prior = variable.free.prior
            options: dict[str, Any] = {"dims": dims(variable.coords), **prior._pymc()}
            if start is not None:
                options["initval"] = Program(density.reported[variable.name][0])(start)
            drawn[variable.name] = getattr(pm, type(prior).__name__)(variable.name, **options)
        nodes = structure.evaluate(pt, {name: rv.flatten() for name, rv in drawn.items()})
        for name, (value, coords) in nodes.reported.items():
            if name not in drawn:
                pm.Deterministic(name, value, dims=dims(coords))

        # A cell that can hold no return is cut from the graph, or log(0) would spoil the gradient.
        nothing = 1e-100 if structure.overdispersed else 0.0
        P = pt.where(density.possible, nodes.probabilities, np.float64(nothing))
        for name, rows, coords in tables(grid):
            options = {"n": grid.released[rows], "dims": dims(coords)}
            options["observed"] = grid.outcome_counts[rows]
            if structure.overdispersed:
                pm.DirichletMultinomial(name, a=drawn["concentration"] * P[rows], **options)
            else:
                pm.Multinomial(name, p=P[rows], **options)
        for trial, chance in zip(structure.trials, nodes.chances, strict=True):
            batches = dims({f"{trial.name}_year": trial.labels})
            pm.Binomial(trial.name, trial.trials, chance, observed=trial.successes, dims=batches)
        if bounds := nodes.positive[1:]:
            pm.Potential("admissible", pt.where(pt.all(pt.concatenate(bounds) > 0), 0.0, -np.inf))
    model._bayestag_names = set(model.named_vars)
    return model


def _start(density: Density) -> Floats | None:
    """Initial values, only if PyMC's own would fail, since ``pm.do`` and others refuse them.

    PyMC starts from the prior means, moved at random by up to 1 on the unconstrained scale.
    """
    variables = density.structure.variables
    means = density.unconstrain({v.name: v.free.prior.distribution.mean() for v in variables})
    jitter = np.random.default_rng(0).uniform(-1, 1, (200, len(means)))
    for step in np.arange(0, 12, 0.5):
        x = means - step * density.more_returns
        if density.admissible(x) and density.admissible(x + jitter).mean() > 0.7:
            return x if step else None
    return density.start
