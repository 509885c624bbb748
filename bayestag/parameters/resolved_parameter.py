"""A parameter resolved against a table: its levels, and the free variables behind them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bayestag.common.arrays import Array, Codes, Floats, Library, Mask
from bayestag.engine.tape.trace import Tape
from bayestag.parameters.forms import Form, Linear
from bayestag.parameters.joint import Joint
from bayestag.parameters.parameter import FLAT
from bayestag.parameters.priors import Prior, Uniform, in_scipy

MANY = 3  # levels, from which a prior for each can pile up


@dataclass(frozen=True)
class Free:
    """A free variable of the model: one value, or one for each label, under one prior.

    With ``joint`` the elements are not independent, and ``prior`` gives only their range and a
    place to start. A ``"spread"`` is the sd of random effects, and a ``"hyper"`` one of a joint.
    """

    name: str
    prior: Prior
    labels: tuple[str, ...] | None
    kind: Literal["value", "baseline", "effect", "random", "spread", "hyper"]
    from_user: bool = False
    joint: Joint | None = field(default=None, compare=False)
    supplied: bool = False  # by the user's own PyMC model, so that ``prior`` gives only its range
    unit: float = field(default=1.0, compare=False)  # its change for a step of 1 in the sampler
    in_rate_units: bool = False  # the size of these deviations does not depend on the rate's level

    @property
    def size(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def all_but_fixed(self) -> bool:
        """Whether its prior leaves it a coefficient of variation of 5% at most."""
        prior = in_scipy(self.prior)
        return not self.supplied and bool(prior.std() <= 0.05 * prior.mean())

    def draw(self, rng: np.random.Generator, n: int, given: Mapping[str, Floats]) -> Floats:
        """``n`` rows from the prior, given as many of each variable before this one."""
        if self.joint:
            return self.joint.draw(rng, n, given)
        return np.asarray(in_scipy(self.prior).rvs((n, self.size), rng))

    @property
    def informative(self) -> bool:
        """Whether its prior is knowledge that the user brought, and not a default or flat."""
        return self.from_user and self.prior not in (FLAT, Uniform(0, 1))


@dataclass(frozen=True)
class Effect:
    """The effects of one term of a formula: on the logit or log scale, or added to the rate."""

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
    forms: tuple[Form, ...] = ()  # the first that gives a cell a value holds there
    supplied_level: Codes | None = None  # of a tensor given for it, before any are derived

    @property
    def exists(self) -> Mask:
        return self.level >= 0

    @property
    def bare_formula(self) -> str:
        """Without R's ``~``, and with ``1`` for a constant."""
        formula = self.formula.strip(" ~")
        return "1" if formula == "." else formula

    @property
    def floor_width(self) -> float | None:
        """The width of the softplus that keeps a rate with additive effects above 0."""
        return next((form.floor_width for form in self.forms if isinstance(form, Linear)), None)

    @property
    def n_free(self) -> int:
        return sum(free.size for free in self.free if free.kind != "hyper")

    @property
    def is_fixed(self) -> Mask:
        """For each level, whether no free variable can change it."""
        tape = Tape(sum(free.size for free in self.free))
        values, _ = self.compute(tape, {free.name: tape.inputs[: free.size] for free in self.free})
        return tape.constant(values.slots)[0]


def hyperparameters(joint: Joint | None) -> list[Free]:
    """The free variables that a joint prior brings with it."""
    spreads = joint.spreads.items() if joint else ()
    return [Free(name, c.sd, None, "hyper") for name, c in spreads if isinstance(c.sd, Prior)]


def level_label(key: tuple[object, ...]) -> str:
    return ", ".join(map(str, key))


def describe_prior(prior: Prior, from_user: bool) -> str:
    return str(prior) if from_user else f"{prior} (default)"
