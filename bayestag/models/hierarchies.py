"""Where a model has deviations whose sd is estimated."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.engine.tape.program import Program
from bayestag.engine.tape.trace import Node
from bayestag.engine.target import Hierarchy
from bayestag.models.structure import Structure


def find_hierarchies(structure: Structure, drawn: Mapping[str, Node], x: Floats) -> list[Hierarchy]:
    """``drawn`` holds each free variable on a tape, whose inputs are ``x``."""
    return [*_of_default_priors(structure, drawn, x), *_of_random_effects(structure)]


def _of_default_priors(
    structure: Structure, drawn: Mapping[str, Node], x: Floats
) -> Iterator[Hierarchy]:
    variables = {variable.name: variable for variable in structure.variables}
    for variable in variables.values():
        joint = variable.free.joint
        if joint is None or not joint.spreads:
            continue
        given = {name: Program(drawn[name])(x)[0] for name in joint.inputs}
        for name, contrast in joint.spreads.items():
            basis = np.zeros((len(x), contrast.freedom))
            basis[variable.place] = contrast.basis
            sd = float(joint.coefficient_sd(contrast, given))
            if joint.scale == "additive":  # x holds the logs of the rates
                sd /= Program(drawn[variable.name])(x).mean()
            yield Hierarchy(variables[name].place.start, basis, variable.place, sd)


def _of_random_effects(structure: Structure) -> Iterator[Hierarchy]:
    """Those whose sd is held as its log. Each sd comes just before its effects."""
    for spread, effects in itertools.pairwise(structure.variables):
        if spread.free.kind == "spread" and spread.free.prior.bounds == (0, np.inf):
            basis = np.eye(structure.size)[:, effects.place]
            yield Hierarchy(spread.place.start, basis, effects.place, 1.0, in_multiples=True)
