"""The recovery years of a table whose header does not list them."""

import numpy as np

from bayestag.common import limits
from bayestag.common.arrays import Integers
from bayestag.common.phrases import listing
from bayestag.common.steps import Calendar
from bayestag.errors import DataError
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import BLANKS_REMEDY
from bayestag.formats.table_arrays import TableArrays


def recovery_periods(
    calendar: Calendar, releases: Integers, returns: Integers, options: Options
) -> tuple[Integers, list[int]]:
    """Every period of the study, and those of the years in which nothing at all happened."""
    first, last = int(releases.min()), int(max(releases.max(), returns.max(initial=0)))
    if options.last_year is not None:
        last = calendar.period(options.last_year + 1) - 1
    if last < first:
        raise DataError(
            f"last_year={options.last_year} is before the first release, in {calendar.name(first)}."
        )
    calendar.check_size(1, first, last)
    periods = np.arange(first, last + 1)
    years = calendar.year_of(periods)
    active = np.unique(years[np.isin(periods, releases) | np.isin(periods, returns)])
    gaps = np.diff(active) - 1
    if options.blanks is None and (gaps > limits.EMPTY_YEARS).any():
        ends = active[gaps.argmax() : gaps.argmax() + 2]
        raise DataError(
            f"Nothing was released or returned between {listing(ends)}. Look for a mistyped "
            f"year. If there is none: {BLANKS_REMEDY}"
        )
    return periods, periods[~np.isin(years, active)].tolist()


def report_empty_years(calendar: Calendar, empty: list[int], options: Options) -> None:
    if empty and options.blanks is None:
        years = dict.fromkeys(map(calendar.year_of, empty))
        remark(
            f"Nothing was released or returned in {listing(years)}, which was read as no returns.",
            "Give blanks='zero' to confirm that, or blanks='missing' if none were collected.",
        )


def without_late_releases(table: TableArrays) -> TableArrays:
    late = table.release_period > table.periods[-1]
    if late.any():
        remark(
            f"Left out the {table.released[late].sum():,} released in "
            f"{listing(map(table.calendar.name, np.unique(table.release_period[late])))}, after "
            f"the last recovery {table.step}."
        )
    return table.take(np.flatnonzero(~late).tolist())
