"""What a resolved parameter keeps of its formula, so that it can be carried into later years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayestag.common.arrays import Array, Codes, Floats, Library
from bayestag.parameters.formula import Atom
from bayestag.parameters.scope import Variable


@dataclass(frozen=True)
class Crossing:
    """A value for each combination of factors, and perhaps a number for any others."""

    factors: Sequence[Variable]
    others: float | None = None


@dataclass(frozen=True)
class Exceptions:
    """The numbers that ``fixed=`` gave for some levels of these factors."""

    factors: Sequence[Variable]
    values: Mapping[Any, float]


@dataclass(frozen=True)
class Addend:
    """One term of a linear formula. Its effects are reported under ``name``."""

    name: str
    level: Codes  # of its effects, in each cell
    factors: Sequence[Variable]
    centres: Sequence[tuple[Variable, float]] = ()  # of the covariates that it is a slope on
    spread: str | None = None  # the name of its sd, if it is random
    walk: Atom | None = None
    by: Sequence[Variable] = ()  # with ``inside``, the part of the table that it is for
    inside: Floats | None = None
    is_additive: bool = False  # it is added to the rate, and not to its log


@dataclass(frozen=True)
class Linear:
    baseline: str | float  # a name, or a fixed value
    addends: Sequence[Addend]
    offsets: Sequence[Atom]
    floor_width: float | None = None  # of `above_zero`, if any term is additive


def above_zero(xp: Library, rate: Array, width: float) -> Array:
    """Keep a rate positive with a softplus, which changes it only within a few widths of 0."""
    return width * xp.logaddexp(0.0, rate / width)


def weight_near_zero(xp: Library, rate: Array, width: float) -> Array:
    """Return the factor by which the prior is multiplied at this value of `above_zero`.

    The softplus alone gives the rate a density like 1 / rate just above 0, and that heap draws its
    level down. Its slope as a factor would make the density flat, and push a small level up. The
    root of its slope leaves a density like 1 / √rate, as other default priors have at 0.
    """
    return xp.sqrt(-xp.expm1(-rate / width))


type Form = Crossing | Exceptions | Linear
