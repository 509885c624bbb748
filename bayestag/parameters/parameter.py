"""A parameter resolved against a table: its levels, and the free variables behind them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from bayestag.errors import ModelError
from bayestag.parameters.grid import Codes, Mask
from bayestag.parameters.param import Spec
from bayestag.parameters.priors import Beta, Prior, Uniform, is_number
from bayestag.tape.trace import Array, Library, Tape

FLAT = Beta(1, 1)


@dataclass(frozen=True)
class Declared:
    """What a family says of one of its parameters."""

    name: str
    given: Spec
    default: Prior  # its support is the parameter's range: a probability or a rate
    keyed_by: str = "year"  # what the positions of a list, and ambiguous keys, refer to
    full_age: int | None = None  # the parameter is 1 from this age on
    in_likelihood: bool = True  # False if only derived rates depend on it
    may_be_zero: bool = True

    @property
    def is_probability(self) -> bool:
        return self.default.support == FLAT.support

    def check(self, value: object) -> None:
        """Refuse a fixed value or a prior that leaves the parameter's range."""
        top, kind, remedy = (math.inf, "a rate, 0 or more", "LogNormal, Gamma or HalfNormal")
        if self.is_probability:
            top, kind, remedy = (1, "a probability, from 0 to 1", "Beta, or Uniform within 0 to 1")
        if isinstance(value, Prior):
            if value.bounds[0] < 0 or value.bounds[1] > top:
                raise ModelError(f"It is {kind}, and {value} reaches outside that; use {remedy}.")
        elif not is_number(value):
            raise ModelError(f"Give a number, a prior, a formula, a mapping or a Param: {value!r}.")
        elif not 0 <= value <= top:  # type: ignore[operator]
            raise ModelError(f"It is {kind}, so it cannot be {value}.")
        elif value == 0 and not self.may_be_zero:
            raise ModelError("It must be above 0.")


@dataclass(frozen=True)
class Free:
    """A free variable of the model: one value, or one for each label, under one prior."""

    name: str
    prior: Prior
    labels: tuple[str, ...] | None
    role: Literal["value", "baseline", "effect", "random", "spread"]
    from_user: bool = False

    @property
    def size(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def informative(self) -> bool:
        """Whether its prior is knowledge that the user brought, and not a default or flat."""
        return self.from_user and self.prior not in (FLAT, Uniform(0, 1))


@dataclass(frozen=True)
class Effect:
    """The effects of one term of a formula, on the logit or log scale."""

    values: Array
    labels: tuple[str, ...] | None


@dataclass(frozen=True)
class Parameter:
    """How a parameter's value in each cell follows from the free variables."""

    formula: str
    priors: str  # in words, for printing
    dims: frozenset[str]
    top_age: int
    level: Codes  # each cell's level, or -1 where the parameter does not exist
    # From the free variables, each a vector, to the value of each level and any effects.
    compute: Callable[[Library, Mapping[str, Array]], tuple[Array, dict[str, Effect]]]
    free: tuple[Free, ...] = field(default=())

    @property
    def exists(self) -> Mask:
        return self.level >= 0

    @property
    def is_fixed(self) -> Mask:
        """For each level, whether no free variable can change it."""
        tape = Tape(sum(free.size for free in self.free))
        values, _ = self.compute(tape, {free.name: tape.inputs[: free.size] for free in self.free})
        return tape.constant(values.slots)[0]


def label(key: tuple[object, ...]) -> str:
    return ", ".join(map(str, key))


def describe_prior(prior: Prior, from_user: bool) -> str:
    return f"{prior}{'' if from_user else ' (default)'}"
