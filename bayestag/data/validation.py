"""What every table must satisfy, however it was made."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayestag.common import limits
from bayestag.common.ages import age_label, age_number, ordered_ages
from bayestag.common.arguments import whole_numbers
from bayestag.common.labels import FATES, cohort_label, group_label
from bayestag.errors import DataError
from bayestag.formats.table_arrays import TableArrays, check_consecutive


def checked(given: TableArrays) -> TableArrays:
    """A copy that is known to be sound, sorted by group, age and release year, and read-only."""
    table = _with_whole_counts(_with_sound_labels(given))
    _check_returns(table)
    return _sorted(table)


def _with_sound_labels(given: TableArrays) -> TableArrays:
    release_year = whole_numbers(given.release_year, lambda *_: "A release year")
    years = whole_numbers(given.years, lambda *_: "A recovery year")
    if release_year.ndim != 1 or years.ndim != 1 or not release_year.size or not years.size:
        raise DataError("A table needs a list of at least one cohort and one recovery year.")
    cohorts, fates = len(release_year), tuple(given.fates)
    limits.check_size(cohorts, int(years.min()), int(years.max()))
    check_consecutive(years.tolist())
    if fates not in ((), FATES):
        raise DataError(f"fates must be () or {FATES}, not {fates}.")
    _check_shapes(given, (cohorts, len(years), len(fates) or 1))
    group, age = _respelt(given.group, group_label), _respelt(given.age, age_label)
    ordered_ages(age or ())  # refuses ages that are not on one scale
    return replace(given, release_year=release_year, years=years, group=group, age=age, fates=fates)


def _with_whole_counts(table: TableArrays) -> TableArrays:
    def name_released(*cohort: int) -> str:
        where = f" in cohort {_cohort_name(table, *cohort)}" if cohort else ""
        return f"The number released{where}"

    def name_count(*cell: int) -> str:
        return f"The count of {_cell_name(table, *cell) if cell else 'returns'}"

    at_large = table.years >= table.release_year[:, None]
    return replace(
        table,
        released=whole_numbers(table.released, name_released),
        counts=whole_numbers(table.counts, name_count),
        observed=np.asarray(table.observed, dtype=bool) & at_large[:, :, None],
    )


def _check_returns(table: TableArrays) -> None:
    first, last = table.years[0], table.years[-1]
    outside = (table.release_year < first) | (table.release_year > last)
    if outside.any():
        raise DataError(
            f"Cohort {_cohort_name(table, int(outside.argmax()))} was released outside the "
            f"recovery years, {first} to {last}. Correct the year, or add its recovery column, "
            "holding counts or the word missing."
        )
    if table.counts[~table.observed].any():
        cell = tuple(np.argwhere((table.counts > 0) & ~table.observed)[0])
        why = "the cell is marked missing" if table.missing[cell] else "that is before its release"
        raise DataError(
            f"There are {table.counts[cell]} returns of {_cell_name(table, *cell)}, but {why}."
        )
    if (table.never_seen < 0).any():
        cohort = int((table.never_seen < 0).argmax())
        raise DataError(
            f"Cohort {_cohort_name(table, cohort)} has {table.counts[cohort].sum()} returns of "
            f"{table.released[cohort]} released. Correct the number released, and count each "
            "tag's first return only."
        )


def _sorted(table: TableArrays) -> TableArrays:
    keys = [
        (group or "", age_number(age) if age else 0, year)
        for (group, age), year in zip(table.classes, table.release_year.tolist(), strict=True)
    ]
    order = sorted(range(len(keys)), key=lambda cohort: keys[cohort])
    for cohort, following in pairwise(order):
        if keys[cohort] == keys[following]:
            raise DataError(
                f"Cohort {_cohort_name(table, cohort)} appears twice. Add the two up, or give "
                "each its group or age."
            )
    table = table.take(order)
    # Years before the first release hold nothing.
    start = int(table.release_year.min() - table.years[0])
    table = replace(
        table,
        years=table.years[start:].copy(),
        counts=np.ascontiguousarray(table.counts[:, start:]),
        observed=np.ascontiguousarray(table.observed[:, start:]),
    )
    for array in (table.release_year, table.released, table.years, table.counts, table.observed):
        array.flags.writeable = False
    return table


def _cohort_name(table: TableArrays, cohort: int) -> str:
    return cohort_label(*table.classes[cohort], table.release_year[cohort])


def _cell_name(table: TableArrays, cohort: int, column: int, fate: int) -> str:
    name = f"cohort {_cohort_name(table, cohort)} in {table.years[column]}"
    return f"{name} ({table.fates[fate]})" if table.fates else name


def _check_shapes(table: TableArrays, cells: tuple[int, int, int]) -> None:
    cohorts = cells[:1]
    wanted = {
        "released": cohorts,
        "group": cohorts,
        "age": cohorts,
        "counts": cells,
        "observed": cells,
    }
    for name, right in wanted.items():
        value = getattr(table, name)
        if value is None and name in ("group", "age"):
            continue
        try:
            found: object = np.shape(value)
        except ValueError:
            found = "of a ragged list"
        if found != right:
            raise DataError(f"{name} has the shape {found}, but this table needs {right}.")


def _respelt(values: Sequence[Any] | None, label: Callable[[Any], str]) -> tuple[str, ...] | None:
    if values is None:
        return None
    spelling = {value: label(value) for value in dict.fromkeys(values)}
    return tuple(spelling[value] for value in values)
