"""Smaller tables from a larger one: selecting cohorts, pooling them, and chopping their years."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from bayestag.common.ages import age_label
from bayestag.common.arguments import as_list, whole_number
from bayestag.common.arrays import Mask
from bayestag.common.labels import group_label
from bayestag.common.phrases import listing
from bayestag.errors import DataError
from bayestag.formats.table_arrays import TableArrays


def year_range(release_years: Any) -> tuple[int, int]:
    """The first and last year, from a pair or from one year."""
    ends = [whole_number(year, "A release year") for year in as_list(release_years)]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise DataError(f"release_years must be (first, last), not {release_years!r}.")
    return ends[0], ends[-1]


def select(table: TableArrays, group: Any, age: Any, release_years: Any) -> TableArrays:
    """The cohorts that match every condition given."""
    keep = np.ones(len(table.released), dtype=bool)
    if group is not None:
        keep &= _matching("group", table.group, table.groups, group, group_label)
    if age is not None:
        keep &= _matching("age", table.age, table.ages, age, age_label)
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


def pool_fates(table: TableArrays) -> TableArrays:
    observed = table.observed.all(axis=2, keepdims=True)
    counts = np.where(observed, table.counts.sum(axis=2, keepdims=True), 0)
    return replace(table, counts=counts, observed=observed, fates=())


def pool_cohorts(table: TableArrays, over: Literal["group", "age"]) -> TableArrays:
    """The table summed over its groups or its ages."""
    table = replace(table, group=None) if over == "group" else replace(table, age=None)
    return table.added_up()


def chop(table: TableArrays, years_kept: Any) -> TableArrays:
    years_kept = whole_number(years_kept, "The number of years to keep")
    if years_kept < 1:
        raise DataError("chop must keep at least 1 year at liberty.")
    liberty = table.years - table.release_year[:, None]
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
