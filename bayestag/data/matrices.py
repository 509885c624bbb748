"""Tables from bare numbers: a recovery matrix, an m-array, or the plan of a study."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayestag.data import limits
from bayestag.data.ages import age_label
from bayestag.data.cells import BLANKS_REMEDY, Blanks, check_blanks
from bayestag.data.labels import FATES, group_label
from bayestag.data.subsets import as_list, year_range
from bayestag.data.table import TagData
from bayestag.data.validation import whole_number, whole_numbers
from bayestag.errors import DataError


def from_matrix(released: ArrayLike, recovered: Any, first_year: int, blanks: Blanks) -> TagData:
    """A table from a row of returns for each of consecutive release years."""
    check_blanks(blanks)
    first_year = whole_number(first_year, "first_year")
    matrix = _rectangle(recovered, "recovered")
    cohorts, width = matrix.shape
    if len(as_list(released)) != cohorts:
        raise DataError(
            f"released has {len(as_list(released))} numbers but recovered has {cohorts} rows. "
            "Give one of each for every release year."
        )
    at_large = np.arange(width) >= np.arange(cohorts)[:, None]
    blank = np.isnan(matrix) | ((matrix == -1) & ~at_large)
    if blanks is None and (blank & at_large).any():
        c, j = np.argwhere(blank & at_large)[0]
        raise DataError(
            f"The count of cohort {first_year + c} in {first_year + j} is blank. {BLANKS_REMEDY}"
        )
    counts: Any = np.where(blank, 0, matrix)
    return TagData(
        release_year=first_year + np.arange(cohorts),
        released=np.asarray(as_list(released)),
        years=first_year + np.arange(width),
        counts=counts[:, :, None],
        observed=(~blank | (blanks == "zero"))[:, :, None],
    )


def from_marray(marray: Any, first_year: int) -> TagData:
    """A table from a recovery matrix whose last column holds the animals never seen again."""
    matrix = _rectangle(marray, "The m-array")
    if matrix.shape[1] <= matrix.shape[0]:
        raise DataError(
            f"An m-array of {matrix.shape[0]} rows needs at least {matrix.shape[0] + 1} columns, "
            "the last for the animals never seen again."
        )
    never_seen = whole_numbers(
        matrix[:, -1], lambda row=0: f"The never-seen count of row {row + 1}"
    )
    returns = matrix[:, :-1]
    released = never_seen + np.ceil(np.where(returns > 0, returns, 0).sum(axis=1))
    return from_matrix(released, returns, first_year, None)


def to_marray(data: TagData) -> NDArray[np.int64]:
    """The m-array, with a row of zeros for each year without releases."""
    if len(data.groups) > 1 or len(data.ages) > 1 or data.fates:
        raise DataError("An m-array holds one group, age and fate. Use select or pool first.")
    if data.missing.any():
        raise DataError("An m-array cannot mark missing or chopped cells. Use to_frame.")
    rows = data.release_year - data.years[0]
    marray = np.zeros((rows.max() + 1, len(data.years) + 1), dtype=np.int64)
    marray[rows] = np.column_stack([data.counts[:, :, 0], data.never_seen])
    return marray


def plan(
    released: ArrayLike, release_years: Any, last_year: Any, ages: Any, groups: Any, fates: bool
) -> TagData:
    """A table with releases and no returns."""
    first, last = year_range(release_years)
    end = last if last_year is None else whole_number(last_year, "last_year")
    if end < last:
        raise DataError(f"last_year is {end}, before the last release in {last}.")
    group_names = [None] if groups is None else [group_label(g) for g in as_list(groups)]
    age_names = [None] if ages is None else [age_label(a) for a in as_list(ages)]
    releases = last - first + 1
    limits.check_size(len(group_names) * len(age_names) * releases, first, end)
    numbers = whole_numbers(released, lambda *_: "The number released")
    if numbers.shape not in ((), (releases,)):
        raise DataError(f"released must be one number, or one for each of the {releases} years.")
    cohorts: list[Any] = list(product(group_names, age_names, range(first, last + 1)))
    shape = (len(cohorts), end - first + 1, 2 if fates else 1)
    return TagData(
        release_year=np.array([year for _, _, year in cohorts]),
        released=np.resize(numbers, len(cohorts)),
        years=np.arange(first, end + 1),
        counts=np.zeros(shape, dtype=np.int64),
        observed=np.ones(shape, dtype=bool),
        group=None if groups is None else tuple(group for group, _, _ in cohorts),
        age=None if ages is None else tuple(age for _, age, _ in cohorts),
        fates=FATES if fates else (),
    )


def _rectangle(given: Any, name: str) -> NDArray[np.float64]:
    """Rows as a matrix with NaN for blanks. Ragged rows start in their year of release."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    if isinstance(given, pd.DataFrame) or hasattr(given, "dims"):
        given = given.to_numpy()
    rows = as_list(given)
    if not rows or not all(isinstance(r, Iterable) and not isinstance(r, str) for r in rows):
        raise DataError(f"{name} must have a row of counts for each release year.")
    rows = [list(row) for row in rows]
    width = len(rows[0])
    limits.check_size(len(rows), 1, width)
    ragged = any(len(row) != width for row in rows)
    matrix = np.full((len(rows), width), np.nan)
    for c, row in enumerate(rows):
        if ragged and len(row) != width - c:
            raise DataError(
                f"Row {c + 1} of the returns has {len(row)} counts. Either every row has {width}, "
                "or each starts in its release year and is one shorter than the row above."
            )
        try:
            matrix[c, width - len(row) :] = [np.nan if pd.isna(x) else float(x) for x in row]
        except (TypeError, ValueError, OverflowError):
            raise DataError(f"Row {c + 1} of the returns holds something not a number.") from None
    return matrix
