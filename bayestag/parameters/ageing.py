"""The true ages behind those that were read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.ages import age_label
from bayestag.common.arguments import is_number
from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing
from bayestag.errors import ModelError

_ROUNDING = 0.011  # by which a published row may miss 1


def as_mapping(given: Any) -> Any:
    """A frame, with the ages read as its index, in a form that a model can keep."""
    return given.to_dict("index") if isinstance(given, pd.DataFrame) else given


def true_age_shares(given: Any, ages: Sequence[str]) -> Floats:
    """Over (age read, true age). An age that has no row is read without error."""
    if not ages:
        raise ModelError("ageing_error needs a table with an age column.")
    if isinstance(given, tuple) and all(isinstance(row, tuple) for row in given):
        if {len(given), *map(len, given)} != {len(ages)}:
            raise ModelError(
                f"ageing_error needs a row and a column for each of {listing(ages, 20)}."
            )
        given = {
            age: dict(zip(ages, row, strict=True)) for age, row in zip(ages, given, strict=True)
        }
    if not isinstance(given, Mapping) or not all(isinstance(x, Mapping) for x in given.values()):
        raise ModelError(
            "ageing_error is a matrix with a row for each age read, and a column for each true age."
        )
    shares = np.eye(len(ages))
    for read, row in given.items():
        if not all(is_number(share) and share >= 0 for share in row.values()):
            raise ModelError(
                f"ageing_error: the shares for age {read} must be numbers from 0 to 1."
            )
        if abs((total := sum(row.values())) - 1) > _ROUNDING:
            raise ModelError(
                f"ageing_error: the row of age {read} sums to {total:.3g}. Each row holds the true "
                "ages of the animals read as one age, and so sums to 1. A matrix of the ages read "
                "at each true age must first be weighted by the true ages' numbers."
            )
        shares[_place(read, ages)] = 0
        for true, share in row.items():
            shares[_place(read, ages), _place(true, ages)] += share / total
    return shares


def _place(age: object, ages: Sequence[str]) -> int:
    try:
        return [own.removesuffix("+") for own in ages].index(age_label(age).removesuffix("+"))
    except ValueError:
        raise ModelError(
            f"ageing_error names the age {age!r}, and the table has {listing(ages, 20)}."
        ) from None
