"""The table of a study that is only planned."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayestag.common import limits
from bayestag.common.ages import age_label
from bayestag.common.arguments import as_list, whole_number, whole_numbers
from bayestag.common.labels import FATES, group_label
from bayestag.data.subsets import year_range
from bayestag.errors import DataError
from bayestag.formats.table_arrays import TableArrays


def planned_table(
    released: ArrayLike, release_years: Any, last_year: Any, ages: Any, groups: Any, fates: bool
) -> TableArrays:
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
    return TableArrays(
        release_year=np.array([year for _, _, year in cohorts]),
        released=np.resize(numbers, len(cohorts)),
        years=np.arange(first, end + 1),
        counts=np.zeros(shape, dtype=np.int64),
        observed=np.ones(shape, dtype=bool),
        group=None if groups is None else tuple(group for group, _, _ in cohorts),
        age=None if ages is None else tuple(age for _, age, _ in cohorts),
        fates=FATES if fates else (),
    )
