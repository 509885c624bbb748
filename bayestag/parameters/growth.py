"""Length along a given growth curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Floats
from bayestag.common.labels import Trait
from bayestag.data.traits import is_numeric_trait
from bayestag.errors import ModelError


@dataclass(frozen=True)
class Growth:
    """Von Bertalanffy growth from each animal's length at release. It gives formulas ``length``.

    After t years, length = L_inf - (L_inf - length at release) exp(-K t). A logistic selectivity
    follows that growth through each step. A formula takes the length at the middle of the step or,
    in a year with a fishing ``season``, at the middle of the season.

    Parameters
    ----------
    L_inf, K : float
        The asymptotic length, in the covariate's units, and the yearly rate of approach to it.
    length : str, default "length"
        The covariate that holds the length at release.
    within_steps : bool, default True
        If False, an animal keeps the length that it had as a step began until that step ends.
        That suits only a fishery at the very start of each step.
    """

    L_inf: float
    K: float
    length: str = "length"
    within_steps: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.within_steps, bool):
            raise ModelError(f"Growth: within_steps is True or False, not {self.within_steps!r}.")
        for name in ("L_inf", "K"):
            if not is_number(value := getattr(self, name)) or value <= 0:
                raise ModelError(f"Growth: {name} must be a number above 0, not {value!r}.")
            object.__setattr__(self, name, float(value))


def grown(growth: Growth, traits: Mapping[str, Sequence[Trait]], years: Floats) -> Floats:
    """The length in each cell, which has these ``years`` at liberty."""
    at_release = traits.get(growth.length)
    if at_release is None or not is_numeric_trait(at_release):
        raise ModelError(
            f"Growth needs the length at release, and the table has no covariate {growth.length!r} "
            "of numbers. Read it with covariates=, and name it as Growth(..., length=)."
        )
    if (middle := float(np.median(np.array(at_release, dtype=float)))) > growth.L_inf:
        raise ModelError(
            f"Growth: L_inf is {growth.L_inf:g}, and half the lengths are {middle:g} or more. Give "
            "both in the same units."
        )
    shortfall = growth.L_inf - np.array(at_release)[:, None]
    return np.asarray(np.round(growth.L_inf - shortfall * np.exp(-growth.K * years), 9))
