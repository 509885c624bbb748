"""Smaller tables from a larger one: selecting cohorts, pooling them, and chopping their years."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bayestag.common.ages import age_label
from bayestag.common.arguments import as_list, whole_number
from bayestag.common.arrays import Mask
from bayestag.common.labels import area_label, group_label
from bayestag.common.phrases import listing
from bayestag.common.steps import ANNUAL
from bayestag.errors import DataError, warn
from bayestag.formats.table_arrays import TableArrays


def year_range(release_years: Any) -> tuple[int, int]:
    """The first and last year, from a pair or from one year."""
    ends = [whole_number(year, "A release year") for year in as_list(release_years)]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise DataError(f"release_years must be (first, last), not {release_years!r}.")
    return ends[0], ends[-1]


def select(table: TableArrays, group: Any, age: Any, release_years: Any, area: Any) -> TableArrays:
    """The cohorts that match every condition given."""
    keep = np.ones(len(table.released), dtype=bool)
    if group is not None:
        keep &= _matching("group", table.group, table.groups, group, group_label)
    if age is not None:
        keep &= _matching("age", table.age, table.ages, age, age_label)
    if area is not None:
        keep &= _matching("area", table.release_area, table.areas, area, area_label)
    if release_years is not None:
        first, last = year_range(release_years)
        if first < table.years[0] or last > table.years[-1]:
            raise DataError(
                f"release_years=({first}, {last}) goes outside the table, whose releases run "
                f"from {table.release_year.min()} to {table.release_year.max()}."
            )
        keep &= (table.release_year >= first) & (table.release_year <= last)
    if not keep.any():
        raise DataError("No cohort matches the whole selection. Print the table to see them.")
    return table.take(np.flatnonzero(keep).tolist())


def up_to(table: TableArrays, last_year: Any) -> TableArrays:
    """The table as it stood at the end of that year."""
    last_year = whole_number(last_year, "last_year")
    if not table.years[0] <= last_year <= table.years[-1]:
        raise DataError(
            f"last_year={last_year} is outside the table's {table.years[0]} to {table.years[-1]}."
        )
    kept, table = (
        table.years <= last_year,
        table.take(np.flatnonzero(table.release_year <= last_year).tolist()),
    )
    table = table.in_periods(table.calendar, table.release_period, table.periods[kept])
    return replace(table, counts=table.counts[:, kept], observed=table.observed[:, kept])


def pool_kinds(table: TableArrays, over: str) -> TableArrays:
    """The table summed over its fleets, its fates, its areas, or only the areas of its returns."""
    dropped: dict[str, Any] = {
        "fleet": {"fleets": ()},
        "fate": {"fates": ()},
        "recovery_area": {"returns_by_area": False},
        "area": {"returns_by_area": False, "areas": ()},
    }
    kinds = replace(table.kinds, **dropped[over])
    members = table.kinds.places_in(kinds)[:, None] == np.arange(len(kinds.each))
    observed = ~(~table.observed @ members)
    table = table.with_kinds(kinds, np.where(observed, table.counts @ members, 0), observed)
    return replace(table, release_area=None).added_up() if over == "area" else table


def pool_steps(table: TableArrays) -> TableArrays:
    """By years. One that the table does not see to its end is missing."""
    if table.again:
        raise DataError(
            "Live captures cannot be pooled into years. Read the dates with step='year'."
        )
    if (late := table.release_period % table.calendar.per_year > 0).any():
        warn(
            f"{table.released[late].sum():,} tags were released after a year's first {table.step}. "
            "A model by years takes them to be out all that year, so give new tags their own rate."
        )
    starts = np.flatnonzero(np.r_[True, np.diff(table.years) > 0])
    observed = ~np.logical_or.reduceat(table.missing, starts, axis=1)
    counts = np.add.reduceat(table.counts, starts, axis=1)
    if table.calendar.step_of(table.periods[-1]) < table.calendar.per_year:
        observed[:, -1] = False
        warn(
            f"The table ends in {table.calendar.name(table.periods[-1])}, so that year is missing, "
            f"and its {counts[:, -1].sum():,} returns count as never seen."
        )
    annual = table.in_periods(ANNUAL, table.release_year, table.years[starts])
    return replace(annual, counts=counts * observed, observed=observed).added_up()


def pool_cohorts(table: TableArrays, over: str) -> TableArrays:
    """The table summed over its groups, its ages, or a covariate of single animals."""
    if over in table.individual:
        rest = {name: own for name, own in table.individual.items() if name != over}
        return replace(table, individual=rest).added_up()
    table = replace(table, group=None) if over == "group" else replace(table, age=None)
    return table.added_up()


def chop(table: TableArrays, years_kept: Any) -> TableArrays:
    years_kept = whole_number(years_kept, "The number of years to keep")
    if years_kept < 1:
        raise DataError("chop must keep at least 1 year at liberty.")
    liberty = table.periods_out // table.calendar.per_year
    observed = table.observed & (liberty < years_kept)[:, :, None]
    return replace(table, counts=np.where(observed, table.counts, 0), observed=observed)


def _matching(
    name: str,
    labels: tuple[str, ...] | None,
    known: tuple[str, ...],
    wanted: Any,
    label: Callable[[Any], str],
) -> Mask:
    if labels is None:
        raise DataError(f"The table has no {name}s to select from.")
    chosen = {label(value) for value in as_list(wanted)}
    if unknown := sorted(chosen.difference(known)):
        raise DataError(f"There is no {name} {unknown[0]!r}. The table has {listing(known, 12)}.")
    return np.array([value in chosen for value in labels])
