"""What a user may give for a parameter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from bayestag.common.arguments import is_number
from bayestag.errors import ModelError
from bayestag.parameters.foreign_priors import as_prior
from bayestag.parameters.priors import Prior

type Value = float | Prior
type Spec = Value | str | Mapping[Any, Value] | Sequence[Value] | Param

OTHERS = "others"  # the key of a mapping that stands for every level not named


@dataclass(frozen=True)
class Param:
    """A parameter's structure together with its priors.

    Parameters
    ----------
    formula : str
        What the parameter varies with, such as ``"group*year"``.
    prior : prior or mapping, optional
        For a crossing of factors, the prior of each level, or a mapping from levels to priors
        and fixed values. For any other formula, the prior of the baseline.
    effects : prior or pair of priors, optional
        A ``Normal`` for fixed effects and slopes (logit or log scale), a positive prior for the
        standard deviation of random effects, or one of each.
    fixed : mapping, optional
        Values for some years, groups, ages or cohorts, such as ``{2006: 0}``. The formula then
        describes the rest.
    additive : bool, default False
        For M, add the random effects to the rate, and not to its log. A prior for their standard
        deviation is then in the units of a yearly rate. Random effects with default priors are
        additive in any case when reporting, ``phi``, ``retention`` or ``shedding`` is estimated.

    Examples
    --------
    >>> from bayestag import Beta
    >>> Param("year", prior=Beta(alpha=7, beta=3))
    Param('year', prior=Beta(alpha=7, beta=3))
    """

    formula: str = "1"
    _: KW_ONLY
    prior: Value | Mapping[Any, Value] | None = None
    effects: Prior | Sequence[Prior] | None = None
    fixed: Mapping[Any, float] | None = None
    additive: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str):
            raise ModelError(f"Param takes a formula such as 'year' first, not {self.formula!r}.")
        object.__setattr__(self, "prior", plain(self.prior))
        object.__setattr__(self, "effects", plain(self.effects))
        object.__setattr__(self, "fixed", plain(self.fixed))
        if not isinstance(self.additive, bool):
            raise ModelError(f"additive= is True or False, not {self.additive!r}.")
        is_of_numbers = isinstance(self.fixed, Mapping) and all(map(is_number, self.fixed.values()))
        if self.fixed is not None and (not is_of_numbers or not self.fixed or OTHERS in self.fixed):
            raise ModelError(
                f"fixed= maps some levels to numbers, as in {{2006: 0}}, unlike {self.fixed!r}."
            )

    def __repr__(self) -> str:
        given = {"prior": self.prior, "effects": self.effects, "fixed": self.fixed}
        rest = "".join(f", {name}={value!r}" for name, value in given.items() if value is not None)
        return f"Param({self.formula!r}{rest}{', additive=True' if self.additive else ''})"


class FrozenDict(dict[Any, Any]):
    """A mapping inside a model. Were it changed, the model would no longer be what it says."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("A model never changes; make another with model.replace(...).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def plain(value: Any) -> Any:
    """A copy of an argument made of Python's own types and our priors."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping | pd.Series):
        mapping = FrozenDict((plain(key), plain(item)) for key, item in value.items())
        if len(mapping) < len(value):
            raise ModelError("The Series has the same label twice in its index; keep one.")
        return mapping
    if isinstance(value, pd.DataFrame):
        raise ModelError("Give one column, as in frame.set_index('year')['M'], not a DataFrame.")
    if isinstance(value, list | tuple | range):
        return tuple(map(plain, value))
    return as_prior(value) or value


def is_fixed(given: object) -> bool:
    """Whether what was given for a parameter leaves nothing to estimate, as None does."""
    if isinstance(given, Param):
        return isinstance(given.prior, Mapping) and is_fixed(given.prior)
    if isinstance(given, Mapping):
        return all(map(is_fixed, given.values()))
    if isinstance(given, tuple):
        return all(map(is_fixed, given))
    return given is None or is_number(given)
