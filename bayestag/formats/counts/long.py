"""The long table: a row for each cohort, recovery year and fate."""

import numpy as np

from bayestag.common.arrays import Integers, Mask
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import Cohorts, cohorts_of, fate_of
from bayestag.formats.counts.count_columns import (
    check_blank,
    check_decimal_commas,
    first_repeat,
    released_of,
    returns_of,
)
from bayestag.formats.counts.recovery_columns import (
    add_returns,
    filtered,
    told_apart,
    without_false_groups,
)
from bayestag.formats.counts.shorthand import written_out
from bayestag.formats.counts.study_years import recovery_years
from bayestag.formats.counts.totals import check_total_rows, split_totals
from bayestag.formats.layouts.body import Body
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import ABSENT, BLANK, is_blank, parse_year
from bayestag.formats.table_arrays import TableArrays


def read_long(body: Body, options: Options) -> TableArrays:
    """The table. A row with no recovery year and no count only gives a number released."""
    options.refuse(body.layout, "dayfirst", "first_month", "min_days", "inexact", "first_year")
    check_decimal_commas(body, ["count"], options)
    body, total_rows = split_totals(body)
    body = without_false_groups(written_out(body), options)
    total_rows = total_rows.set_aside(*(own for own in total_rows.headings if own not in body))
    lists_zeros = (body.counts("count", options.thousands) == 0)[
        ~body.parse("recovery_year", is_blank, bool)
    ].any()
    body = filtered(body, options)
    cohorts = cohorts_of(body, body.parse("release_year", parse_year, np.int64), by_code=True)
    released = released_of(body, cohorts, options)
    if not options.keep:
        check_total_rows(body, total_rows, cohorts, options.thousands)

    dated = _has_recovery_year(body, options)
    body, cohort = body.take(dated), cohorts.of_row[dated]
    year, fate = body.parse("recovery_year", parse_year, np.int64), fate_of(body)
    if (twice := first_repeat(cohort, year, fate)) and not told_apart(body, [cohort, year, fate]):
        earlier, later = twice
        raise DataError(
            f"Rows {body.row(earlier)} and {body.row(later)} both give the returns of cohort "
            f"{cohorts.name(cohort[earlier])} in {year[earlier]}. Add them up, or delete one "
            "if it is a copy."
        )
    liberty = year - cohorts.release_year[cohort]
    returns = returns_of(body, "count", liberty, options)
    possible = (liberty >= 0) & (released[cohort] > 0)
    check_blank(body, "count", (returns == BLANK) & possible, options)

    years, _ = recovery_years(cohorts.release_year, year, options)
    late = year > years[-1]
    if late.any():
        left_out = returns[late].clip(0).sum()
        remark(f"Left out {left_out:,} returns after {years[-1]}: they count as never seen.")
    cells = cohorts.filled(years, ABSENT)
    kept = (liberty >= 0) & ~late
    add_returns(
        cells, (cohort[kept], year[kept] - years[0], fate[kept]), returns[kept], options.blanks
    )
    # A query that counts returns lists no zeros. Where zeros are listed, an absent row is a doubt.
    if options.blanks is None and not lists_zeros:
        _take_absent_as_zero(cells, years, cohorts)
    return cohorts.table(released, years, cells, options.blanks)


def _has_recovery_year(body: Body, options: Options) -> Mask:
    undated = body.parse("recovery_year", is_blank, bool)
    lost = undated & (body.counts("count", options.thousands) > 0)
    if lost.any():
        raise body.error(lost.argmax(), "recovery_year", "these returns need their year.")
    return ~undated


def _take_absent_as_zero(cells: Integers, years: Integers, cohorts: Cohorts) -> None:
    at_large = years >= cohorts.release_year[:, None]
    absent = (cells == ABSENT) & at_large[:, :, None]
    if absent.any():
        remark(
            f"The table lists no zeros, so the {absent.sum():,} cells up to {years[-1]} that have "
            "no row were read as 0.",
            "Give blanks='zero' to confirm that, or blanks='missing'.",
        )
        cells[absent] = 0
