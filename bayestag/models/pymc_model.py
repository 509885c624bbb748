"""The model in PyMC."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayestag.common.arrays import Array, Floats
from bayestag.engine.tape.program import Program
from bayestag.models.count_distributions import CountDistribution, Multinomial
from bayestag.models.density import Density
from bayestag.models.observed_tables import observed_tables
from bayestag.models.pymc_counts import observed_counts
from bayestag.models.pymc_distributions import first_value, prior_variable
from bayestag.models.quantities import Coords

PROBABILITIES = "cell_probabilities"
ADMISSIBLE = "admissible"
_SOFT_CUT = "above_zero"


def build_pymc(density: Density) -> pm.Model:
    with pm.Model(model=None) as graph:
        add_variables(density, supplied={}, stem="")
    return graph


def add_variables(density: Density, supplied: Mapping[str, Array], stem: str) -> dict[str, Array]:
    """Priors, the rates that follow, and the counts of each cohort, in the current model.

    ``supplied`` holds a tensor for each free variable that has no prior here, and ``stem`` goes
    before the name of each dimension. The result has every rate, and the cell probabilities.
    """
    structure, graph = density.structure, pm.modelcontext(None)

    def dims(coords: Coords) -> tuple[str, ...] | None:
        named = {stem + dim: labels for dim, labels in coords.items()}
        graph.add_coords({dim: x for dim, x in named.items() if dim not in graph.coords})
        return tuple(named) or None

    drawn = _free_variables(density, supplied, dims)
    nodes = structure.evaluate(pt, {name: rv.flatten() for name, rv in drawn.items()})
    tensors = {}
    for name, (value, coords) in nodes.reported.items():
        tensors[name] = (
            drawn[name] if name in drawn else pm.Deterministic(name, value, dims=dims(coords))
        )
    for name, quantity in structure.quantities.items():
        if name not in tensors:  # it is fixed
            tensors[name] = pt.concatenate([nodes.cells[name].ravel(), [np.nan]])[quantity.cells]

    tensors[PROBABILITIES] = _returns(density, nodes.probabilities, nodes.distribution, dims)
    for trial, chance in zip(structure.trials, nodes.chances, strict=True):
        batches = dims(trial.coords)
        pm.Binomial(trial.name, trial.trials, chance, observed=trial.successes, dims=batches)
    for shares, mean in zip(structure.catches, nodes.catch_means, strict=True):
        pm.Normal(shares.name, mean, shares.sd, observed=shares.observed, dims=dims(shares.coords))
    if nodes.soft_cuts:
        pm.Potential(_SOFT_CUT, sum(pt.log(cut).sum() for cut in nodes.soft_cuts))
    if _has_bounds(density):
        holds = [pt.all(bound > 0) for bound in nodes.positive[1:]]
        for variable in structure.variables:
            if variable.free.supplied:
                tensor, (low, high) = supplied[variable.name], variable.free.prior.bounds
                holds.append(pt.all((tensor >= low) & (tensor <= high)))
        pm.Potential(ADMISSIBLE, pt.where(pt.all(holds), 0.0, -np.inf))
    return tensors


def own_names(density: Density) -> set[str]:
    """Of every variable that `add_variables` makes."""
    structure = density.structure
    names = {*density.reported, PROBABILITIES, *(trial.name for trial in structure.trials)}
    names |= {shares.name for shares in structure.catches}
    names |= {name for name, _, _ in observed_tables(structure.grid)}
    if density.nodes.soft_cuts:
        names.add(_SOFT_CUT)
    return names | {ADMISSIBLE} if _has_bounds(density) else names


def _has_bounds(density: Density) -> bool:
    """The multinomial itself keeps the chance of never being seen above 0."""
    is_supplied = any(variable.free.supplied for variable in density.structure.variables)
    return is_supplied or len(density.nodes.positive) > 1


def _free_variables(
    density: Density, supplied: Mapping[str, Array], dims: Callable[[Coords], Any]
) -> dict[str, Array]:
    start = _start(density)
    drawn: dict[str, Array] = {}
    for variable in density.structure.variables:
        options: dict[str, Any] = {"dims": dims(variable.coords)}
        if variable.free.supplied:
            tensor = supplied[variable.name].reshape(variable.shape)
            if variable.free.prior.bounds[0] == 0:  # a rate of just 0 would spoil the gradient
                tensor = tensor + 1e-100
            drawn[variable.name] = pm.Deterministic(variable.name, tensor, **options)
            continue
        if start is not None:
            options["initval"] = Program(density.reported[variable.name][0])(start)
        drawn[variable.name] = prior_variable(variable, drawn, options)
    return drawn


def _returns(
    density: Density,
    probabilities: Array,
    distribution: CountDistribution,
    dims: Callable[[Coords], Any],
) -> Array:
    """Add the observed tables. The result is the cell probabilities of the ordinary tags."""
    grid = density.structure.grid
    # A cell that can hold no return is cut from the graph, or log(0) would spoil the gradient.
    nothing = 0.0 if distribution == Multinomial() else 1e-100
    P = pt.where(density.possible, probabilities, np.float64(nothing))
    tables = observed_tables(grid)
    for name, rows, coords in tables:
        observed_counts(name, distribution, grid.outcome_counts[rows], P[rows], dims(coords))
    _, rows, coords = tables[0]
    return pm.Deterministic(PROBABILITIES, P[rows], dims=dims(coords))


def _start(density: Density) -> Floats | None:
    """Initial values, only if PyMC's own would fail, since ``pm.do`` and others refuse them.

    PyMC starts from `first_value`, moved at random by up to 1 on the unconstrained scale.
    """
    variables = density.structure.variables
    means = density.unconstrain({v.name: first_value(v.free.prior) for v in variables})
    jitter = np.random.default_rng(0).uniform(-1, 1, (200, len(means)))
    for step in np.arange(0, 12, 0.5):
        x = means - step * density.more_returns
        if density.admissible(x) and density.admissible(x + jitter).mean() > 0.7:
            return x if step else None
    return density.start
