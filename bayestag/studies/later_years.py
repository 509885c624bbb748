"""A table with years to come, and the releases planned for them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.arguments import as_list, whole_numbers
from bayestag.data.covariates import covariate_frame, keys_of
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.errors import ModelError
from bayestag.formats.table_arrays import TableArrays
from bayestag.studies.following import with_every_release


def with_later_years(data: TagData, years: int, releases: Any, covariates: Any) -> TagData:
    """To the end of the ``years``-th year after its last. The counts are not kept."""
    table = arrays_of(data)
    table = table.take(np.flatnonzero(table.released).tolist())
    calendar, last = table.calendar, int(table.years[-1])
    periods = np.arange(table.periods[0], calendar.period(last + years + 1))
    calendar.check_size(len(table.released), periods[0], periods[-1], len(table.fleets) or 1)
    rows, release, released = _cohorts(table, _numbers(releases, range(last + 1, last + years + 1)))
    observed = np.ones((len(rows), len(periods), table.counts.shape[2]), dtype=bool)
    observed[: len(table.released), : len(table.periods)] = table.observed
    observed &= (periods - release[:, None] < _steps_kept(table))[:, :, None]
    longer = replace(
        table.take(rows).in_periods(calendar, release, periods),
        released=released,
        counts=np.zeros(observed.shape, dtype=np.int64),
        observed=observed & (periods >= release[:, None])[:, :, None],
    )
    if longer.again:
        longer = with_every_release(longer)
    return replace(data, **vars(longer), covariates=_joined(data, covariates))


def _numbers(releases: Any, years: range) -> dict[int, int]:
    if isinstance(releases, Mapping | pd.Series):
        given = dict(releases.items())
    else:
        numbers = as_list(releases)
        if len(numbers) not in (1, len(years)):
            raise ModelError(f"releases is one number, or one for each of the {len(years)} years.")
        given = dict(zip(years, numbers * (len(years) // len(numbers)), strict=True))
    if not set(given) <= set(years):
        raise ModelError(f"releases may name only the years {years[0]} to {years[-1]}.")
    return {
        int(year): int(whole_numbers(n, lambda *_: "A number in releases"))
        for year, n in given.items()
    }


def _cohorts(
    table: TableArrays, numbers: Mapping[int, int]
) -> tuple[list[int], np.ndarray, np.ndarray]:
    """The rows to copy, their periods and sizes. A year's tags are shared out as the last's."""
    marked = ~table.is_again
    latest = np.flatnonzero(marked & (table.release_year == table.release_year[marked].max()))
    shares = np.cumsum(table.released[latest]) / table.released[latest].sum()
    rows = list(range(len(marked)))
    released: list[np.ndarray] = [table.released]
    release: list[np.ndarray] = [table.release_period]
    for year, number in numbers.items():
        sizes = np.diff(np.round(number * shares).astype(np.int64), prepend=0)
        own = latest[sizes > 0]
        rows += own.tolist()
        years_on = year - int(table.release_year[latest[0]])
        release.append(table.release_period[own] + years_on * table.calendar.per_year)
        released.append(sizes[sizes > 0])
    return rows, np.concatenate(release), np.concatenate(released)


def _steps_kept(table: TableArrays) -> float:
    """A chopped table stays so: its model is not trusted any longer after release."""
    out = table.periods_out
    longest = out[table.observed.any(axis=2)].max() + 1
    is_chopped = longest % table.calendar.per_year == 0 and (out >= longest).any()
    return float(longest) if is_chopped and table.observed[:, -1].any() else np.inf


def _joined(data: TagData, covariates: Any) -> tuple[pd.DataFrame, ...]:
    """The table's frames, with the rows of ``covariates`` added to that which has its columns."""
    if covariates is None:
        return data.covariates
    table = arrays_of(data)
    more, frames = covariate_frame(table, (), covariates), list(data.covariates)
    keys = [key for key in keys_of(table) if key in more]
    for name in more.columns.drop(keys):
        owners = [
            i
            for i, frame in enumerate(frames)
            if name in frame and set(keys) == set(frame) & set(keys_of(table))
        ]
        if not owners:
            raise ModelError(f"The table has no covariate {name!r} by {' and '.join(keys)}.")
        known = frames[owners[0]].set_index(keys)
        frames[owners[0]] = known.combine_first(more.set_index(keys)[[name]]).reset_index()
    return tuple(frames)
