"""The recovery years of a table whose header does not list them."""

import numpy as np

from bayestag.common import limits
from bayestag.common.arrays import Integers
from bayestag.common.phrases import listing
from bayestag.errors import DataError
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import BLANKS_REMEDY
from bayestag.formats.table_arrays import TableArrays


def recovery_years(
    releases: Integers, returns: Integers, options: Options
) -> tuple[Integers, list[int]]:
    """Every year of the study, and those in which nothing at all happened."""
    first = int(releases.min())
    last = options.last_year
    if last is None:
        last = int(max(releases.max(), returns.max(initial=0)))
    if last < first:
        raise DataError(f"last_year={last} is before the first release, in {first}.")
    limits.check_years(first, last)
    years = np.arange(first, last + 1)
    active = years[np.isin(years, releases) | np.isin(years, returns)]
    gaps = np.diff(active) - 1
    if options.blanks is None and (gaps > limits.EMPTY_YEARS).any():
        ends = active[gaps.argmax() : gaps.argmax() + 2]
        raise DataError(
            f"Nothing was released or returned between {listing(ends)}. Look for a mistyped "
            f"year. If there is none: {BLANKS_REMEDY}"
        )
    return years, np.setdiff1d(years, active).tolist()


def report_empty_years(empty: list[int], options: Options) -> None:
    if empty and options.blanks is None:
        remark(
            f"Nothing was released or returned in {listing(empty)}, which was read as no returns.",
            "Give blanks='zero' to confirm that, or blanks='missing' if none were collected.",
        )


def without_late_releases(table: TableArrays) -> TableArrays:
    late = table.release_year > table.years[-1]
    if late.any():
        remark(
            f"Left out the {table.released[late].sum():,} released in "
            f"{listing(np.unique(table.release_year[late]))}, after the last recovery year."
        )
    return table.take(np.flatnonzero(~late).tolist())
