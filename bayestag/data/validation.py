"""What every table must satisfy, however it was made."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayestag.common import limits
from bayestag.common.ages import age_label, age_number, ordered_ages
from bayestag.common.arguments import as_list, whole_numbers
from bayestag.common.labels import FATES, area_label, fleet_label, group_label
from bayestag.data.traits import checked_traits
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
    fleets = tuple(map(fleet_label, as_list(given.fleets)))
    table = _with_sound_steps(replace(given, release_year=release_year, years=years))
    periods = table.periods
    table.calendar.check_size(cohorts, int(periods.min()), int(periods.max()), len(fleets) or 1)
    check_consecutive(periods.tolist(), table.calendar)
    if fates not in ((), FATES):
        raise DataError(f"fates must be () or {FATES}, not {fates}.")
    if len(set(fleets)) < len(fleets) or "others" in fleets:
        raise DataError(f"Each fleet needs a name of its own, and not 'others', unlike {fleets}.")
    table = _with_sound_states(replace(table, fates=fates, fleets=fleets))
    _check_shapes(given, (cohorts, len(years), len(table.kinds.each)))
    group, age = _respelt(given.group, group_label), _respelt(given.age, age_label)
    ordered_ages(age or ())  # refuses ages that are not on one scale
    individual = checked_traits(given.individual, cohorts)
    return replace(table, group=group, age=age, individual=individual)


def _with_sound_states(table: TableArrays) -> TableArrays:
    areas, origins = tuple(map(area_label, as_list(table.areas))), table.release_area
    limits.check_areas(len(areas))
    if len(set(areas)) < len(areas) or "others" in areas:
        raise DataError(f"Each area needs a name of its own, and not 'others', unlike {areas}.")
    origins = _respelt(origins, area_label)
    if bool(areas) != bool(origins) or not set(origins or ()) <= set(areas):
        raise DataError("A table with areas needs one of them as each cohort's release_area.")
    again = None if table.again is None else tuple(map(bool, as_list(table.again)))
    if again is not None and table.fates:
        raise DataError("A table cannot have both live captures and the fates of a fishery.")
    if again is not None and all(again):
        raise DataError(
            "Every one of these cohorts is of animals released again. A table with live captures "
            "needs some first releases too."
        )
    by_area = bool(table.returns_by_area and areas)
    return replace(table, areas=areas, release_area=origins, returns_by_area=by_area, again=again)


def _with_sound_steps(table: TableArrays) -> TableArrays:
    calendar, steps = table.calendar, {}
    for name, years in (("release_step", table.release_year), ("steps", table.years)):
        given = getattr(table, name)
        if (given is None) != calendar.is_annual:
            raise DataError(f"{name} is for a table of quarters or months, which needs it.")
        if given is not None:
            steps[name] = own = whole_numbers(given, lambda *_: f"A {calendar.step}")
            if own.shape != years.shape or not ((own >= 1) & (own <= calendar.per_year)).all():
                raise DataError(f"{name} needs {len(years)} numbers from 1 to {calendar.per_year}.")
    return replace(table, **steps)  # type: ignore[arg-type]


def _with_whole_counts(table: TableArrays) -> TableArrays:
    def name_released(*cohort: int) -> str:
        where = f" in cohort {_cohort_name(table, *cohort)}" if cohort else ""
        return f"The number released{where}"

    def name_count(*cell: int) -> str:
        return f"The count of {_cell_name(table, *cell) if cell else 'returns'}"

    at_large = table.periods_out >= 0
    return replace(
        table,
        released=whole_numbers(table.released, name_released),
        counts=whole_numbers(table.counts, name_count),
        observed=np.asarray(table.observed, dtype=bool) & at_large[:, :, None],
    )


def _check_returns(table: TableArrays) -> None:
    first, last = map(table.calendar.name, table.periods[[0, -1]])
    outside = (table.release_period < table.periods[0]) | (table.release_period > table.periods[-1])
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
    at_release = (table.periods_out == 0)[:, :, None] & table.kinds.is_live
    if table.counts[at_release].any():
        cell = tuple(np.argwhere((table.counts > 0) & at_release)[0])
        raise DataError(
            f"There are {table.counts[cell]} live captures of {_cell_name(table, *cell)}, which is "
            "its own release. Count each under the later occasion on which it was caught."
        )
    if (table.never_seen < 0).any():
        cohort = int((table.never_seen < 0).argmax())
        raise DataError(
            f"Cohort {_cohort_name(table, cohort)} has {table.counts[cohort].sum()} returns of "
            f"{table.released[cohort]} released. Correct the number released, and count each "
            "tag's first return only."
        )


def _sorted(table: TableArrays) -> TableArrays:
    keys = [(group or "", age_number(age) if age else 0, *rest) for group, age, *rest in table.keys]
    order = sorted(range(len(keys)), key=lambda cohort: keys[cohort])
    for cohort, following in pairwise(order):
        if keys[cohort] == keys[following]:
            raise DataError(
                f"Cohort {_cohort_name(table, cohort)} appears twice. Add the two up, or give "
                "each its group or age."
            )
    table = table.take(order)
    # Periods before the first release hold nothing.
    start = int(table.release_period.min() - table.periods[0])
    kinds = replace(
        table.kinds, fleets=tuple(sorted(table.fleets)), areas=tuple(sorted(table.areas))
    )
    places = kinds.places_in(table.kinds)
    table = table.in_periods(
        table.calendar, table.release_period, table.periods[start:]
    ).with_kinds(
        kinds,
        np.ascontiguousarray(table.counts[:, start:, places]),
        np.ascontiguousarray(table.observed[:, start:, places]),
    )
    for array in vars(table).values():
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return table


def _cohort_name(table: TableArrays, cohort: int) -> str:
    return table.names[cohort]


def _cell_name(table: TableArrays, cohort: int, column: int, kind: int) -> str:
    name = f"cohort {_cohort_name(table, cohort)} in {table.calendar.name(table.periods[column])}"
    words = table.kinds.each[kind].name
    return f"{name} ({words})" if words else name


def _check_shapes(table: TableArrays, cells: tuple[int, int, int]) -> None:
    cohorts = cells[:1]
    wanted = {
        "released": cohorts,
        "group": cohorts,
        "age": cohorts,
        "release_area": cohorts,
        "again": cohorts,
        "counts": cells,
        "observed": cells,
    }
    for name, right in wanted.items():
        value = getattr(table, name)
        if value is None and name in ("group", "age", "release_area", "again"):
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
