"""Checks of the numbers that a user passes."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayestag.common import limits
from bayestag.errors import DataError, ModelError


def is_number(value: object) -> bool:
    """Whether ``value`` is a finite real number, and not True or False."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def as_list(value: Any) -> list[Any]:
    """A list, from one value or several."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [value]


def if_fractional(count: Any) -> str:
    """Advice on a count with a fraction, which comes of adjusting it by hand."""
    if not 0 < count < limits.ANIMALS or count == int(count):
        return ""
    return (
        " If the counts were adjusted for tagging losses or for tags not reported, give the raw "
        "ones, and give the model those rates as phi and reporting."
    )


def whole_numbers(values: ArrayLike, place: Callable[..., str]) -> NDArray[np.int64]:
    """A copy as integers. ``place`` names the position of a value that is not a count."""
    array = _numeric(values, place())
    wrong = ~((array >= 0) & (array <= limits.ANIMALS) & (array == np.floor(array)))
    if wrong.any():
        index = tuple(np.argwhere(wrong)[0])
        raise DataError(
            f"{place(*index)} is {array[index]:g}, but must be a whole number "
            f"from 0 to {limits.ANIMALS:,}.{if_fractional(array[index])}"
        )
    return array.astype(np.int64)


def whole_number(value: Any, name: str) -> int:
    """One argument as an integer."""
    if is_number(value) and value % 1:
        raise DataError(f"{name} is {value:g}, but must be a whole number.")
    number = whole_numbers(value, lambda *_: name)
    if number.ndim or isinstance(value, bool):
        raise DataError(f"{name} must be one whole number, not {value!r}.")
    return int(number)


def whole_option(value: object, name: str, least: int) -> int:
    """An option of an analysis, such as the number of draws, as an integer."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ModelError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def _numeric(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
        return array if array.dtype.kind in "iu" else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be given as whole numbers.") from None
