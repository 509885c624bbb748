"""The wide table: a row for each cohort and fate, and a column for each recovery year."""

import numpy as np

from bayestag.data import cells, limits, totals
from bayestag.data.cells import ABSENT, BLANK
from bayestag.data.cohorts import (
    Cohorts,
    Integers,
    check_blank,
    check_decimal_commas,
    cohorts_of,
    fate_of,
    first_repeat,
    released_of,
    returns_of,
)
from bayestag.data.options import Options
from bayestag.data.sheet import Sheet
from bayestag.data.shorthand import written_out
from bayestag.data.table import TagData
from bayestag.data.validation import check_consecutive
from bayestag.errors import DataError


def read(sheet: Sheet, options: Options) -> TagData:
    """The table, with any totals checked."""
    options.refuse(sheet.layout, "dayfirst", "first_month", "min_days", "last_year")
    years = np.array(sheet.years)
    limits.check_size(1, sheet.years[0], sheet.years[-1])
    check_consecutive(sheet.years)
    check_decimal_commas(sheet, [*sheet.years], options)
    sheet, total_rows = totals.split(sheet)
    sheet = written_out(sheet)

    release_year = sheet.parse("release_year", cells.year, np.int64)
    if (outside := (release_year < years[0]) | (release_year > years[-1])).any():
        raise sheet.error(
            outside.argmax(),
            "release_year",
            f"{release_year[outside][0]} is outside the recovery years, {years[0]} to {years[-1]}. "
            "Correct it, or add its recovery column, holding counts or the word missing.",
        )
    cohorts, fate = cohorts_of(sheet, release_year), fate_of(sheet)
    if twice := first_repeat(cohorts.of_row, fate):
        raise DataError(
            f"Rows {sheet.row(twice[0])} and {sheet.row(twice[1])} are both cohort "
            f"{cohorts.name(cohorts.of_row[twice[0]])}. Add them up, or tell them apart by a "
            "column of groups, ages or fates, named with columns= if its heading is unusual."
        )
    table = cohorts.filled(years, ABSENT)
    found = np.column_stack([returns_of(sheet, y, y - release_year, options) for y in sheet.years])
    if "released" in sheet:
        released = released_of(sheet, cohorts, options)
    else:
        released = _from_never_seen(sheet, cohorts, found, options)
    for j, year in enumerate(sheet.years):
        possible = (year >= release_year) & (released[cohorts.of_row] > 0)
        check_blank(sheet, year, (found[:, j] == BLANK) & possible, options)
    totals.check_columns(sheet, cohorts, released, found, options.thousands)
    totals.check_rows(sheet, total_rows, cohorts, options.thousands)
    table[cohorts.of_row, :, fate] = found
    return cohorts.table(released, years, table, options.blanks)


def _from_never_seen(sheet: Sheet, cohorts: Cohorts, found: Integers, options: Options) -> Integers:
    """An m-array has no column of numbers released, since each row sums to its number."""
    if cohorts.fates:
        raise DataError("A table with fates needs a column for the number released. Add one.")
    never_seen = sheet.counts("never_seen", options.thousands)
    if (never_seen < 0).any():
        raise sheet.error((never_seen < 0).argmax(), "never_seen", "give the number never seen.")
    return never_seen + found.clip(0).sum(axis=1)
