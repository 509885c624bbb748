"""How fishing depends on age in the instantaneous-rates model."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from bayestag.common.ages import age_label, age_number
from bayestag.common.arrays import Array, Library
from bayestag.data.tag_data import TagData
from bayestag.errors import DataError, ModelError
from bayestag.parameters.deviations import LEARNT, Deviations
from bayestag.parameters.given import Param, Spec
from bayestag.parameters.grid import Grid
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.priors import LogNormal, Prior
from bayestag.parameters.roles import Role

LOGISTIC = ("selectivity_midpoint", "selectivity_slope")


def declare_selectivity(
    data: TagData,
    given: Spec | None,
    full_age: int | str | None,
    midpoint: Spec | None,
    slope: Spec | None,
) -> list[Declared]:
    """No parameter, ``selectivity`` itself, or the two of a logistic curve."""
    if given != "logistic" and (midpoint is not None or slope is not None):
        raise ModelError(f"{' and '.join(LOGISTIC)} need selectivity='logistic'.")
    if given is None and full_age is None:
        return []
    if not data.ages:
        raise ModelError("selectivity and full_age need a table with an age column.")
    if given != "logistic":
        return [_declare_by_age("age" if given is None else given, full_age)]
    if full_age is not None:
        raise ModelError("A logistic selectivity has no full_age: it only approaches 1.")
    return _declare_logistic(data, midpoint, slope)


def selectivity_at_age(p: SimpleNamespace, grid: Grid, xp: Library) -> Array:
    """The share of F that each cell's age suffers."""
    if hasattr(p, "selectivity_slope"):
        return 1 / (1 + xp.exp(p.selectivity_slope * (p.selectivity_midpoint - grid.age)))
    return getattr(p, "selectivity", 1.0)


def _declare_logistic(data: TagData, midpoint: Spec | None, slope: Spec | None) -> list[Declared]:
    if data.ages[-1] in ("young", "adult"):
        raise ModelError("A logistic selectivity needs ages in years, not young and adult.")
    middle_age = float(np.median([age_number(label) for label in data.ages]))
    centre = LogNormal(median=max(1.0, middle_age), sigma=0.75)
    steepness = LogNormal(median=1, sigma=0.75)
    midpoint = "1" if midpoint is None else midpoint
    slope = "1" if slope is None else slope
    return [
        Declared("selectivity_midpoint", midpoint, centre, role=Role.SELECTIVITY_MIDPOINT),
        Declared("selectivity_slope", slope, steepness, role=Role.SELECTIVITY_SLOPE),
    ]


def _declare_by_age(given: Spec, full_age: int | str | None) -> Declared:
    declared = Declared("selectivity", given, FLAT, keyed_by="age", role=Role.SELECTIVITY)
    if full_age is None:
        is_free_param = isinstance(given, Param) and isinstance(given.prior, Prior | None)
        if isinstance(given, str | Prior) or is_free_param:
            raise ModelError(
                "A free selectivity needs full_age, the age from which it is 1; "
                "without it, selectivity cannot be told from F."
            )
        return declared
    try:
        full = age_number(age_label(full_age))
    except DataError:
        raise ModelError(f"full_age must be an age, not {full_age!r}.") from None
    return replace(declared, full_age=full, deviations=Deviations(sd=1.5, learnt=LEARNT))
