"""A parameter whose values come from a PyMC model of the user's own."""

from dataclasses import dataclass

from bayestag.parameters.parameter import Declared
from bayestag.parameters.priors import HalfNormal, Normal, Prior
from bayestag.parameters.resolved_parameter import Free, Parameter, level_label
from bayestag.parameters.scope import Scope, Variable, cross


@dataclass(frozen=True)
class Supplied:
    """What `Model.embed` puts in place of a parameter: a value for each element of these axes."""

    dims: tuple[str, ...] = ()
    top_age: int = 0
    by_new: bool = False  # time at liberty only sets new tags apart from all older ones
    is_constant: bool = False  # it is one number, which depends on no random variable


CONSTANT = Supplied(is_constant=True)


def supplied_name(parameter: str) -> str:
    """Of the variable that holds its values."""
    return f"{parameter}_given"


def by_supplied_level(declared: Declared, given: Supplied, scope: Scope) -> Parameter:
    factors = [
        Variable(dim, frozenset([dim]), *scope.grid.axis(dim, given.top_age)) for dim in given.dims
    ]
    if given.by_new and "liberty" in given.dims:
        new = scope.grid.axis("new")
        factors[given.dims.index("liberty")] = Variable("new", frozenset(["liberty"]), *new)
    level, keys = cross(factors, scope.cells)
    labels = tuple(map(level_label, keys)) if factors else None
    free = Free(
        supplied_name(declared.name), _over_whole_range(declared), labels, "value", supplied=True
    )
    return Parameter(
        formula="*".join(given.dims) or "1",
        priors="from your own PyMC model",
        dims=frozenset(given.dims),
        top_age=given.top_age,
        level=level,
        compute=lambda _, drawn: (drawn[free.name], {}),
        free=(free,),
        supplied_level=level,
    )


def _over_whole_range(declared: Declared) -> Prior:
    """It stands in for the prior that is not known, and sets the scale of the free values."""
    if declared.default.bounds == declared.limits:
        return declared.default
    return Normal(0, 1) if declared.limits[0] < 0 else HalfNormal(1)
