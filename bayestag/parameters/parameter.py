"""A parameter as its family declares it. Users' own families import these names from here."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayestag.common.arguments import is_number
from bayestag.errors import ModelError
from bayestag.parameters.deviations import Deviations
from bayestag.parameters.given import Spec
from bayestag.parameters.priors import Beta, Prior
from bayestag.parameters.roles import Role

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
    deviations: Deviations = field(default_factory=Deviations)
    relaxed: bool = False  # the default takes the place of the priors of its levels
    role: Role | None = None  # by default, that of its name in the field's notation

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
        if self.is_probability:
            top, kind, remedy = 1.0, "a probability, from 0 to 1", "Beta, or Uniform within 0 to 1"
        else:
            top, kind, remedy = math.inf, "a rate, 0 or more", "LogNormal, Gamma or HalfNormal"
        if isinstance(value, Prior):
            if value.bounds[0] < 0 or value.bounds[1] > top:
                raise ModelError(f"It is {kind}, and {value} reaches outside that; use {remedy}.")
        elif not is_number(value):
            raise ModelError(f"Give a number, a prior, a formula, a mapping or a Param: {value!r}.")
        elif not 0 <= value <= top:  # type: ignore[operator]
            raise ModelError(f"It is {kind}, so it cannot be {value}.")
        elif value == 0 and not self.may_be_zero:
            raise ModelError("It must be above 0.")
