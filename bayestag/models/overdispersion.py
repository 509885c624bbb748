"""The option ``overdispersed``: which distribution the counts have, and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Array
from bayestag.data.tag_data import TagData
from bayestag.errors import ModelError
from bayestag.models.count_distributions import (
    SMALL_COHORT,
    CountDistribution,
    DirichletMultinomial,
    Multinomial,
    NegativeBinomial,
)
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import Grid
from bayestag.parameters.parameter import Declared
from bayestag.parameters.priors import Gamma, LogNormal, Prior
from bayestag.parameters.supplied import Supplied

type Overdispersed = bool | Prior | str | Mapping[str, float | Prior]

NEGATIVE_BINOMIAL = "negative_binomial"
CONCENTRATION, C_HAT = "concentration", "c_hat"  # their names in a posterior
# Either term may be absent, so each prior is densest at 0. Both reach far beyond any usual value.
_TERMS = {"linear": Gamma(alpha=0.5, beta=0.1), "quadratic": Gamma(alpha=0.5, beta=0.5)}
_TERM_NAMED = {f"dispersion_{term}": term for term in _TERMS}


@dataclass(frozen=True)
class Overdispersion:
    """A kind of distribution, and its parameters in the order in which it takes them."""

    kind: type[CountDistribution]
    declared: tuple[Declared, ...] = ()
    typical: float = 0.0  # the size of the cohort, or the mean of the cell, that c-hat is for

    @property
    def names(self) -> list[str]:
        return [declared.name for declared in self.declared]

    def reported(self, distribution: CountDistribution) -> dict[str, Array]:
        """Return what a summary gives of the overdispersion."""
        if isinstance(distribution, NegativeBinomial):
            terms = {name: getattr(distribution, term) for name, term in _TERM_NAMED.items()}
            return {C_HAT: distribution.c_hat(self.typical), **terms}
        if isinstance(distribution, DirichletMultinomial):
            return {C_HAT: distribution.c_hat(self.typical)}
        return {}


def declare_overdispersion(given: Overdispersed, grid: Grid) -> Overdispersion:
    if given is False:
        return Overdispersion(Multinomial)
    if given is True or isinstance(given, Prior | Supplied):
        size = float(grid.released.mean())
        # With this default, c_hat has a median of about 1.5, and 95% of it below about 6.
        default = LogNormal(median=2 * size, sigma=1.5)
        declared = Declared(CONCENTRATION, cast(Spec, "1" if given is True else given), default)
        return Overdispersion(DirichletMultinomial, (declared,), size)
    terms = _given_terms(given)
    returns = grid.counts[grid.counts > 0]
    return Overdispersion(
        NegativeBinomial,
        tuple(
            Declared(name, terms.get(term, "1"), _TERMS[term]) for name, term in _TERM_NAMED.items()
        ),
        float(returns.mean()) if returns.size else 1.0,
    )


def suitable_overdispersion(data: TagData) -> Overdispersed:
    """Return the option that suits a table. The negative binomial ignores a cohort's total."""
    return True if is_mostly_seen_again(data) or has_tiny_cohorts(data) else NEGATIVE_BINOMIAL


def has_tiny_cohorts(data: TagData) -> bool:
    """Whether most animals are in tiny cohorts, as with a covariate of single animals."""
    return bool(data.released[data.released < SMALL_COHORT].sum() > data.released.sum() / 2)


def is_mostly_seen_again(data: TagData) -> bool:
    return bool(data.counts.sum() > data.released.sum() / 2)


def with_dispersion(given: Overdispersed, name: str, value: Any) -> Overdispersed:
    """Return the option, with this value in place of one parameter of the distribution."""
    if name == CONCENTRATION:
        return cast(Overdispersed, value)
    return {**_given_terms(given), _TERM_NAMED[name]: value}


def _given_terms(given: object) -> Mapping[str, Any]:
    """Return what was given for either term of a negative binomial's variance."""
    if given == NEGATIVE_BINOMIAL:
        return {}
    if not isinstance(given, Mapping) or not given or not set(given) <= set(_TERMS):
        raise ModelError(
            f'overdispersed is False, "{NEGATIVE_BINOMIAL}", a mapping with that distribution\'s '
            f'"linear" and "quadratic" terms, or True or a prior for the Dirichlet-multinomial; '
            f"not {given!r}."
        )
    for term, value in given.items():
        if not (is_number(value) or isinstance(value, Prior | Supplied)):
            raise ModelError(f"overdispersed: {term} takes a number or a prior, not {value!r}.")
    if all(given.get(term) == 0 for term in _TERMS):
        raise ModelError("overdispersed: both terms are 0. For none, give overdispersed=False.")
    return given
