"""The table of a study that is only planned."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayestag.common import limits
from bayestag.common.ages import age_label
from bayestag.common.arguments import as_list, whole_number, whole_numbers
from bayestag.common.labels import FATES, group_label
from bayestag.common.steps import Calendar
from bayestag.data.subsets import year_range
from bayestag.errors import DataError
from bayestag.formats.table_arrays import TableArrays


def planned_table(
    released: ArrayLike, release_years: Any, last_year: Any, ages: Any, groups: Any, fates: bool
) -> TableArrays:
    """A table by years, with releases and no returns."""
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


def widened_plan(
    plan: TableArrays, fleets: Any, calendar: Calendar, release_steps: Any, covariates: Any
) -> TableArrays:
    """A plan by years, with each cohort repeated for every step and combination of covariates."""
    if calendar.is_annual and release_steps is not None:
        raise DataError("release_steps needs step='quarter' or step='month'.")
    steps = range(1, calendar.per_year + 1) if release_steps is None else as_list(release_steps)
    if not steps or not all(step in range(1, calendar.per_year + 1) for step in steps):
        raise DataError(
            f"release_steps are from 1 to {calendar.per_year}, unlike {release_steps!r}."
        )
    if not isinstance(covariates, Mapping | None):
        raise DataError("covariates maps each name to its values, as in {'length': [40, 50, 60]}.")
    values = {name: as_list(own) for name, own in (covariates or {}).items()}
    names = () if fleets is None else tuple(as_list(fleets))
    start, stop = calendar.period(plan.years[0]), calendar.period(plan.years[-1] + 1)
    cohorts = len(plan.released) * len(steps) * math.prod(map(len, values.values()))
    calendar.check_size(cohorts, start, stop - 1, len(names) or 1)
    if not cohorts:
        raise DataError("Each covariate needs at least one value.")
    rows, step, *traits = zip(
        *product(range(len(plan.released)), steps, *values.values()), strict=True
    )
    table = plan.take(rows)
    release = calendar.period(table.release_year, np.array(step))
    shape = (cohorts, stop - start, (len(names) or 1) * plan.counts.shape[2])
    return replace(
        table.in_periods(calendar, release, np.arange(start, stop)),
        counts=np.zeros(shape, dtype=np.int64),
        observed=np.ones(shape, dtype=bool),
        fleets=names,
        individual=dict(zip(values, traits, strict=True)),
    )


def with_states(plan: TableArrays, areas: Any, recaptures: bool) -> TableArrays:
    """A plan with each cohort released in every area, and with room for live captures."""
    names = () if areas is None else tuple(as_list(areas))
    limits.check_areas(len(names))
    if names:
        rows, origins = zip(*product(range(len(plan.released)), names), strict=True)
        plan = replace(plan.take(rows), areas=names, release_area=origins, returns_by_area=True)
    if recaptures:
        plan = replace(plan, again=(False,) * len(plan.released))
    shape = (*plan.counts.shape[:2], len(plan.kinds.each))
    return replace(
        plan, counts=np.zeros(shape, dtype=np.int64), observed=np.ones(shape, dtype=bool)
    )
