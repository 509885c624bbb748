"""A parameter resolved against a table: its levels, and the free variables behind them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Array, Codes, Floats, Library, Mask
from bayestag.errors import ModelError
from bayestag.parameters.deviations import Deviations
from bayestag.parameters.joint import Joint
from bayestag.parameters.param import Spec
from bayestag.parameters.priors import Beta, Prior, Uniform
from bayestag.tape.trace import Tape

FLAT = Beta(1, 1)
MANY = 3  # levels, from which a prior for each can pile up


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
    deviations: Deviations = field(default_factory=Deviations)
    relaxed: bool = False  # the default takes the place of the priors of its levels

    @property
    def defaults(self) -> dict[str, Any]:
        """The default prior and the rules of its deviations, as `Model.defaults` holds them."""
        return {"prior": self.default, **vars(self.deviations)}

    def with_defaults(self, defaults: Mapping[str, Any]) -> Declared:
        if not isinstance(defaults, Mapping) or defaults.keys() != self.defaults.keys():
            raise ModelError(
                f"defaults for {self.name} must be those of a saved fit. For a prior of your own, "
                f"give {self.name}=bt.Param(formula, prior=...)."
            )
        rules = {name: value for name, value in defaults.items() if name != "prior"}
        return replace(self, default=defaults["prior"], deviations=Deviations(**rules))

    @property
    def counts_once(self) -> bool:
        """Whether the default prior is that of a common level, and not of each level."""
        natural = self.default.bounds in [(0, 1), (0, math.inf)]
        return natural and self.deviations.scale != "independent"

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
    """A free variable of the model: one value, or one for each label, under one prior.

    With ``joint`` the elements are not independent, and ``prior`` gives only their range and a
    place to start. A ``"spread"`` is the sd of random effects, and a ``"hyper"`` one of a joint.
    """

    name: str
    prior: Prior
    labels: tuple[str, ...] | None
    role: Literal["value", "baseline", "effect", "random", "spread", "hyper"]
    from_user: bool = False
    joint: Joint | None = field(default=None, compare=False)

    @property
    def size(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def all_but_fixed(self) -> bool:
        """Whether its prior leaves it a coefficient of variation of 5% at most."""
        return bool(self.prior._frozen.std() <= 0.05 * self.prior._frozen.mean())

    def draw(self, rng: np.random.Generator, n: int, given: Mapping[str, Floats]) -> Floats:
        """``n`` rows from the prior, given as many of each variable before this one."""
        if self.joint:
            return self.joint.draw(rng, n, given)
        return np.asarray(self.prior._frozen.rvs((n, self.size), rng))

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
    def n_free(self) -> int:
        return sum(free.size for free in self.free if free.role != "hyper")

    @property
    def is_fixed(self) -> Mask:
        """For each level, whether no free variable can change it."""
        tape = Tape(sum(free.size for free in self.free))
        values, _ = self.compute(tape, {free.name: tape.inputs[: free.size] for free in self.free})
        return tape.constant(values.slots)[0]


def hypers(joint: Joint | None) -> list[Free]:
    """The free variables that a joint prior brings with it."""
    spreads = joint.spreads.items() if joint else ()
    return [Free(name, c.sd, None, "hyper") for name, c in spreads if isinstance(c.sd, Prior)]


def label(key: tuple[object, ...]) -> str:
    return ", ".join(map(str, key))


def describe_prior(prior: Prior, from_user: bool) -> str:
    return f"{prior}{'' if from_user else ' (default)'}"
