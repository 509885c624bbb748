"""The long table: a row for each cohort, recovery year and fate."""

import numpy as np

from bayestag.data import cells, totals
from bayestag.data.cells import ABSENT, BLANK
from bayestag.data.cohorts import (
    check_blank,
    check_decimal_commas,
    cohorts_of,
    fate_of,
    first_repeat,
    recovery_years,
    released_of,
    returns_of,
)
from bayestag.data.options import Options
from bayestag.data.remarks import remark
from bayestag.data.sheet import Sheet
from bayestag.data.shorthand import written_out
from bayestag.data.table import TagData
from bayestag.errors import DataError


def read(sheet: Sheet, options: Options) -> TagData:
    """The table. A row with no recovery year and no count only gives a number released."""
    options.refuse(sheet.layout, "dayfirst", "first_month", "min_days")
    check_decimal_commas(sheet, ["count"], options)
    sheet, total_rows = totals.split(sheet)
    sheet = written_out(sheet)
    cohorts = cohorts_of(sheet, sheet.parse("release_year", cells.year, np.int64))
    released = released_of(sheet, cohorts, options)
    totals.check_rows(sheet, total_rows, cohorts, options.thousands)

    undated = sheet.parse("recovery_year", cells.is_blank, bool)
    if (lost := undated & (sheet.counts("count", options.thousands) > 0)).any():
        raise sheet.error(lost.argmax(), "recovery_year", "these returns need their year.")
    sheet, cohort = sheet.take(~undated), cohorts.of_row[~undated]
    year, fate = sheet.parse("recovery_year", cells.year, np.int64), fate_of(sheet)
    if twice := first_repeat(cohort, year, fate):
        raise DataError(
            f"Rows {sheet.row(twice[0])} and {sheet.row(twice[1])} both give the returns of cohort "
            f"{cohorts.name(cohort[twice[0]])} in {year[twice[0]]}. Add them up, or tell them "
            "apart by a column of groups, ages or fates."
        )
    liberty = year - cohorts.release_year[cohort]
    found = returns_of(sheet, "count", liberty, options)
    check_blank(sheet, "count", (found == BLANK) & (liberty >= 0) & (released[cohort] > 0), options)

    years, _ = recovery_years(cohorts.release_year, year, options)
    if (late := year > years[-1]).any():
        returns = found[late].clip(0).sum()
        remark(f"Left out {returns:,} returns after {years[-1]}: they count as never seen.")
    table = cohorts.filled(years, ABSENT)
    kept = (liberty >= 0) & ~late
    table[cohort[kept], year[kept] - years[0], fate[kept]] = found[kept]

    absent = (table == ABSENT) & (years >= cohorts.release_year[:, None])[:, :, None]
    # A query that counts returns lists no zeros. Where zeros are listed, an absent row is a doubt.
    if options.blanks is None and absent.any() and not (found == 0).any():
        remark(
            f"The table lists no zeros, so the {absent.sum():,} cells up to {years[-1]} that have "
            "no row were read as 0.",
            "Give blanks='zero' to confirm that, or blanks='missing'.",
        )
        table[absent] = 0
    return cohorts.table(released, years, table, options.blanks)
