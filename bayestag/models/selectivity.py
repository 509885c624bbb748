"""How fishing depends on age in the instantaneous-rates model."""

from types import SimpleNamespace

import numpy as np

from bayestag.common.ages import age_label, age_number
from bayestag.common.arrays import Array, Library
from bayestag.data.tag_data import TagData
from bayestag.errors import DataError, ModelError
from bayestag.parameters.deviations import LEARNT, Deviations
from bayestag.parameters.grid import Grid
from bayestag.parameters.param import Param, Spec
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.priors import LogNormal, Prior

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
    ages = [age_number(label) for label in data.ages]
    if given == "logistic":
        if full_age is not None:
            raise ModelError("A logistic selectivity has no full_age: it only approaches 1.")
        if data.ages[-1] in ("young", "adult"):
            raise ModelError("A logistic selectivity needs ages in years, not young and adult.")
        centre = LogNormal(median=max(1.0, float(np.median(ages))), sigma=0.75)
        return [
            Declared(LOGISTIC[0], "1" if midpoint is None else midpoint, centre),
            Declared(LOGISTIC[1], "1" if slope is None else slope, LogNormal(median=1, sigma=0.75)),
        ]
    given = "age" if given is None else given
    if full_age is None:
        if isinstance(given, str | Prior) or (
            isinstance(given, Param) and isinstance(given.prior, Prior | None)
        ):
            raise ModelError(
                "A free selectivity needs full_age, the age from which it is 1; "
                "without it, selectivity cannot be told from F."
            )
        return [Declared("selectivity", given, FLAT, "age")]
    try:
        full = age_number(age_label(full_age))
    except DataError:
        raise ModelError(f"full_age must be an age, not {full_age!r}.") from None
    deviations = Deviations(sd=1.5, learnt=LEARNT)
    return [Declared("selectivity", given, FLAT, "age", full_age=full, deviations=deviations)]


def selectivity_at_age(p: SimpleNamespace, grid: Grid, xp: Library) -> Array:
    """The share of F that each cell's age suffers."""
    if hasattr(p, "selectivity_slope"):
        return 1 / (1 + xp.exp(p.selectivity_slope * (p.selectivity_midpoint - grid.age)))
    return getattr(p, "selectivity", 1.0)
