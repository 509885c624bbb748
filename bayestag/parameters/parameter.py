"""A parameter as its family declares it. Users' own families import these names from here."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayestag.common.arguments import is_number
from bayestag.errors import ModelError
from bayestag.parameters.deviations import Deviations
from bayestag.parameters.foreign_priors import as_prior
from bayestag.parameters.given import Spec, plain
from bayestag.parameters.priors import Beta, Prior
from bayestag.parameters.roles import Role

FLAT = Beta(1, 1)


@dataclass(frozen=True)
class Declared:
    """What a family says of one of its parameters.

    Parameters
    ----------
    name : str
        That of the family's argument.
    given
        What the user gave for it: a number, a prior, a formula, a mapping or a `Param`.
    default : prior
        That of its one value, or of the common level of several. It also sets the range: a
        probability if it runs from 0 to 1, any number if it goes below 0, and otherwise a rate.
    keyed_by : str, default "year"
        What the positions of a list refer to.
    deviations : Deviations, optional
        How its levels may differ from their common level.
    role : Role, optional
        What it does. By default, what its name means in the field's notation, as for S, f and M.
    """

    name: str
    given: Spec
    default: Prior
    keyed_by: str = "year"
    full_age: int | None = None  # the parameter is 1 from this age on
    in_likelihood: bool = True  # False if only derived rates depend on it
    may_be_zero: bool = True
    deviations: Deviations = field(default_factory=Deviations)
    relaxed: bool = False  # the default takes the place of the priors of its levels
    role: Role | None = None
    between_areas: bool = False  # it has an origin and a destination

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.isidentifier():
            raise ModelError(f"Declared takes the parameter's name first, not {self.name!r}.")
        if (default := as_prior(self.default)) is None:
            raise ModelError(f"The default of {self.name} must be a prior, not {self.default!r}.")
        if not isinstance(self.role, Role | None):
            raise ModelError(f"The role of {self.name} must be a bt.Role, not {self.role!r}.")
        object.__setattr__(self, "default", default)
        object.__setattr__(self, "given", plain(self.given))

    @property
    def defaults(self) -> dict[str, Any]:
        """The default prior and the rules of its deviations, as `Model.defaults` holds them."""
        return {"prior": self.default, **vars(self.deviations)}

    def with_defaults(self, defaults: Mapping[str, Any]) -> Declared:
        # Before format 4 no deviations were additive, and a saved fit has no unit.
        if not isinstance(defaults, Mapping) or {*defaults, "unit"} != self.defaults.keys():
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
        return self.default.bounds == (0, 1)

    @property
    def limits(self) -> tuple[float, float]:
        """The parameter's range."""
        if self.default.bounds[0] < 0:
            return -math.inf, math.inf
        return 0.0, 1.0 if self.is_probability else math.inf

    def check(self, value: object) -> None:
        """Refuse a fixed value or a prior that leaves the parameter's range."""
        low, high = self.limits
        if self.is_probability:
            kind, remedy = "a probability, from 0 to 1", "Beta, or Uniform within 0 to 1"
        else:
            kind, remedy = "a rate, 0 or more", "LogNormal, Gamma or HalfNormal"
        if isinstance(value, Prior):
            if value.bounds[0] < low or value.bounds[1] > high:
                limits = "lower=0, upper=1" if self.is_probability else "lower=0"
                raise ModelError(
                    f"It is {kind}, and {value} reaches outside that; use {remedy}. Or truncate "
                    f"it, with bt.truncated(prior, {limits})."
                )
        elif not is_number(value):
            raise ModelError(f"Give a number, a prior, a formula, a mapping or a Param: {value!r}.")
        elif not low <= value <= high:  # type: ignore[operator]
            raise ModelError(f"It is {kind}, so it cannot be {value}.")
        elif value == 0 and not self.may_be_zero:
            raise ModelError("It must be above 0.")
