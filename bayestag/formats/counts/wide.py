"""The wide table: a row for each cohort and fate, and a column for each recovery year."""

import numpy as np

from bayestag.common import limits
from bayestag.common.arrays import Integers
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import Cohorts, cohorts_of, fate_of
from bayestag.formats.counts.count_columns import (
    check_blank,
    check_decimal_commas,
    first_repeat,
    released_of,
    returns_of,
)
from bayestag.formats.counts.shorthand import written_out
from bayestag.formats.counts.totals import check_total_columns, check_total_rows, split_totals
from bayestag.formats.layouts.body import Body
from bayestag.formats.options import Options
from bayestag.formats.spelling.cell_values import ABSENT, BLANK, parse_year
from bayestag.formats.table_arrays import TableArrays, check_consecutive


def read_wide(body: Body, options: Options) -> TableArrays:
    """The table, with any totals checked."""
    options.refuse(body.layout, "dayfirst", "first_month", "min_days", "last_year")
    years = np.array(body.years)
    limits.check_years(body.years[0], body.years[-1])
    check_consecutive(body.years)
    check_decimal_commas(body, [*body.years], options)
    body, total_rows = split_totals(body)
    body = written_out(body)

    release_year = _release_years(body)
    cohorts, fate = cohorts_of(body, release_year), fate_of(body)
    _check_distinct(body, cohorts, fate)
    cells = cohorts.filled(years, ABSENT)
    returns = np.column_stack(
        [returns_of(body, year, year - release_year, options) for year in body.years]
    )
    if "released" in body:
        released = released_of(body, cohorts, options)
    else:
        released = _from_never_seen(body, cohorts, returns, options)
    for j, year in enumerate(body.years):
        possible = (year >= release_year) & (released[cohorts.of_row] > 0)
        check_blank(body, year, (returns[:, j] == BLANK) & possible, options)
    check_total_columns(body, cohorts, released, returns, options.thousands)
    check_total_rows(body, total_rows, cohorts, options.thousands)
    cells[cohorts.of_row, :, fate] = returns
    return cohorts.table(released, years, cells, options.blanks)


def _release_years(body: Body) -> Integers:
    release_year = body.parse("release_year", parse_year, np.int64)
    first, last = body.years[0], body.years[-1]
    outside = (release_year < first) | (release_year > last)
    if outside.any():
        raise body.error(
            outside.argmax(),
            "release_year",
            f"{release_year[outside][0]} is outside the recovery years, {first} to {last}. "
            "Correct it, or add its recovery column, holding counts or the word missing.",
        )
    return release_year


def _check_distinct(body: Body, cohorts: Cohorts, fate: Integers) -> None:
    if twice := first_repeat(cohorts.of_row, fate):
        earlier, later = twice
        raise DataError(
            f"Rows {body.row(earlier)} and {body.row(later)} are both cohort "
            f"{cohorts.name(cohorts.of_row[earlier])}. Add them up, or tell them apart by a "
            "column of groups, ages or fates, named with columns= if its heading is unusual."
        )


def _from_never_seen(body: Body, cohorts: Cohorts, returns: Integers, options: Options) -> Integers:
    """An m-array has no column of numbers released, since each row sums to its number."""
    if cohorts.fates:
        raise DataError("A table with fates needs a column for the number released. Add one.")
    never_seen = body.counts("never_seen", options.thousands)
    if (never_seen < 0).any():
        raise body.error((never_seen < 0).argmax(), "never_seen", "give the number never seen.")
    return never_seen + returns.clip(0).sum(axis=1)
