"""Smaller tables from a larger one: selecting cohorts and pooling them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayestag.data.ages import age_label
from bayestag.data.labels import group_label
from bayestag.data.validation import whole_number
from bayestag.display import listing
from bayestag.errors import DataError

if TYPE_CHECKING:
    from bayestag.data.table import TagData


def as_list(value: Any) -> list[Any]:
    """A list, from one value or several."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def year_range(release_years: Any) -> tuple[int, int]:
    """The first and last year, from a pair or from one year."""
    ends = [whole_number(year, "A release year") for year in as_list(release_years)]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise DataError(f"release_years must be (first, last), not {release_years!r}.")
    return ends[0], ends[-1]


def select(data: TagData, group: Any, age: Any, release_years: Any) -> TagData:
    """The cohorts that match every condition given."""
    keep = np.ones(len(data.released), dtype=bool)
    if group is not None:
        keep &= _matching("group", data.group, data.groups, group, group_label)
    if age is not None:
        keep &= _matching("age", data.age, data.ages, age, age_label)
    if release_years is not None:
        first, last = year_range(release_years)
        if first < data.years[0] or last > data.years[-1]:
            raise DataError(
                f"release_years=({first}, {last}) goes outside the table, whose releases run "
                f"from {data.release_year.min()} to {data.release_year.max()}."
            )
        keep &= (data.release_year >= first) & (data.release_year <= last)
    if not keep.any():
        raise DataError("No cohort matches the whole selection. Print the table to see them.")
    rows = np.flatnonzero(keep)
    return replace(
        data,
        release_year=data.release_year[rows],
        released=data.released[rows],
        counts=data.counts[rows],
        observed=data.observed[rows],
        group=data.group and tuple(data.group[c] for c in rows),
        age=data.age and tuple(data.age[c] for c in rows),
    )


def pool(data: TagData, over: str) -> TagData:
    """The table summed over its fates, groups or ages."""
    if over == "fate":
        observed = data.observed.all(axis=2, keepdims=True)
        counts = data.counts.sum(axis=2, keepdims=True) * observed
        return replace(data, counts=counts, observed=observed, fates=())
    if over not in ("group", "age"):
        raise DataError(f"Cannot pool {over!r}. Pool 'fate', 'group' or 'age'.")
    if getattr(data, over) is None:
        return data
    if any(over in frame for frame in data.covariates):
        raise DataError(f"Some covariates vary by {over}. Pool first, then add covariates.")

    other = "age" if over == "group" else "group"
    labels = getattr(data, other) or [None] * len(data.released)
    rows: dict[tuple[str | None, int], list[int]] = {}
    for c, key in enumerate(zip(labels, data.release_year.tolist(), strict=True)):
        rows.setdefault(key, []).append(c)
    observed = np.array([data.observed[members].all(axis=0) for members in rows.values()])
    kept: dict[str, Any] = {over: None, other: getattr(data, other) and tuple(k for k, _ in rows)}
    return replace(
        data,
        release_year=np.array([year for _, year in rows]),
        released=np.array([data.released[members].sum() for members in rows.values()]),
        counts=np.array([data.counts[members].sum(axis=0) for members in rows.values()]) * observed,
        observed=observed,
        **kept,
    )


def _matching(
    name: str,
    labels: tuple[str, ...] | None,
    known: tuple[str, ...],
    wanted: Any,
    label: Callable[[Any], str],
) -> NDArray[np.bool_]:
    if labels is None:
        raise DataError(f"The table has no {name}s to select from.")
    chosen = {label(value) for value in as_list(wanted)}
    if unknown := sorted(chosen.difference(known)):
        raise DataError(f"There is no {name} {unknown[0]!r}. The table has {listing(known, 12)}.")
    return np.array([value in chosen for value in labels])
