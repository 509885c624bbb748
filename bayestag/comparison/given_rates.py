"""Rates that a user gives beside a fit, drawn for each element of a mixture."""

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.comparison.averaging import Mixture
from bayestag.errors import ModelError
from bayestag.models.families.instantaneous import NATURAL
from bayestag.parameters.given import Spec, plain
from bayestag.parameters.grid import Grid
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.priors import in_scipy
from bayestag.parameters.resolve import resolve
from bayestag.parameters.resolved_parameter import Parameter


def given_rate(name: str, given: Spec, grid: Grid) -> Parameter:
    declared = Declared(
        name, plain(given), NATURAL if name == "M" else FLAT, may_be_zero=name != "reporting"
    )
    parameter = resolve(declared, grid, grid.at_large)
    if any(free.kind != "value" or not free.from_user for free in parameter.free):
        raise ModelError(f"{name} is not estimated here: give numbers or priors, not a formula.")
    return parameter


def drawn_rate(parameter: Parameter, mixture: Mixture, rng: np.random.Generator) -> Floats:
    n = len(mixture.source)
    drawn = {f.name: in_scipy(f.prior).rvs((n, f.size), rng) for f in parameter.free}
    levels = [parameter.compute(np, {k: x[i] for k, x in drawn.items()})[0] for i in range(n)]
    cell = mixture.layout.pick(mixture.grid.at_large).ravel()
    return np.array(levels)[:, parameter.level.ravel()[cell]]
