"""Cohorts that are Dirichlet-multinomial."""

from typing import cast

from bayestag.common.arrays import Array
from bayestag.errors import ModelError
from bayestag.parameters.given import Spec
from bayestag.parameters.parameter import Declared
from bayestag.parameters.priors import LogNormal, Prior
from bayestag.parameters.supplied import Supplied

CONCENTRATION, C_HAT = "concentration", "c_hat"  # their names in a posterior


def declare_concentration(given: bool | Prior, typical_size: float) -> Declared:
    if given is not True and not isinstance(given, Prior | Supplied):
        raise ModelError(f"overdispersed is True, False or a prior, not {given!r}.")
    # With this default, c_hat has a median of about 1.5, and 95% of it below about 6.
    default = LogNormal(median=2 * typical_size, sigma=1.5)
    return Declared(CONCENTRATION, cast(Spec, "1" if given is True else given), default)


def inflation(released: Array, concentration: Array) -> Array:
    """The variance of a Dirichlet-multinomial cohort, as a multiple of the multinomial's."""
    return (released + concentration) / (1 + concentration)
