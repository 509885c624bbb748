"""The long table: a row for each cohort, recovery period, fleet and fate."""

from bayestag.common.arrays import Integers, Mask
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import Cohorts, cohorts_of
from bayestag.formats.counts.count_columns import (
    check_blank,
    check_decimal_commas,
    first_repeat,
    released_of,
    returns_of,
)
from bayestag.formats.counts.kinds import kinds_of
from bayestag.formats.counts.recovery_columns import (
    add_returns,
    filtered,
    told_apart,
    without_false_groups,
)
from bayestag.formats.counts.shorthand import written_out
from bayestag.formats.counts.study_years import recovery_periods
from bayestag.formats.counts.totals import check_total_rows, split_totals
from bayestag.formats.layouts.body import Body
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import ABSENT, BLANK, is_blank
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
    cohorts = cohorts_of(body, body.periods("release"), by_code=True)
    released = released_of(body, cohorts, options)
    if not options.keep:
        check_total_rows(body, total_rows, cohorts, options.thousands)

    dated = _has_recovery_year(body, options)
    body, cohort = body.take(dated), cohorts.of_row[dated]
    period, (kinds, kind), name = (
        body.periods("recovery"),
        kinds_of(body, cohorts.area),
        body.calendar.name,
    )
    if (twice := first_repeat(cohort, period, kind)) and not told_apart(
        body, [cohort, period, kind]
    ):
        earlier, later = twice
        raise DataError(
            f"Rows {body.row(earlier)} and {body.row(later)} both give the returns of cohort "
            f"{cohorts.name(cohort[earlier])} in {name(period[earlier])}. Add them up, or delete "
            "one if it is a copy."
        )
    liberty = period - cohorts.release[cohort]
    returns = returns_of(body, "count", liberty, options)
    possible = (liberty >= kinds.is_live[kind]) & (released[cohort] > 0)
    check_blank(body, "count", (returns == BLANK) & possible, options)

    periods, _ = recovery_periods(body.calendar, cohorts.release, period, options)
    late = period > periods[-1]
    if late.any():
        left_out = returns[late].clip(0).sum()
        remark(
            f"Left out {left_out:,} returns after {name(periods[-1])}: they count as never seen."
        )
    cells = cohorts.filled(periods, ABSENT, kinds)
    kept = (liberty >= 0) & ~late
    add_returns(
        cells, (cohort[kept], period[kept] - periods[0], kind[kept]), returns[kept], options.blanks
    )
    # A query that counts returns lists no zeros. Where zeros are listed, an absent row is a doubt.
    if options.blanks is None and not lists_zeros:
        _take_absent_as_zero(cells, periods, cohorts)
    return cohorts.table(released, periods, cells, options.blanks, kinds)


def _has_recovery_year(body: Body, options: Options) -> Mask:
    undated = body.parse("recovery_year", is_blank, bool)
    lost = undated & (body.counts("count", options.thousands) > 0)
    if lost.any():
        raise body.error(lost.argmax(), "recovery_year", "these returns need their year.")
    return ~undated


def _take_absent_as_zero(cells: Integers, periods: Integers, cohorts: Cohorts) -> None:
    at_large = periods >= cohorts.release[:, None]
    absent = (cells == ABSENT) & at_large[:, :, None]
    if absent.any():
        remark(
            f"The table lists no zeros, so the {absent.sum():,} cells up to "
            f"{cohorts.calendar.name(periods[-1])} that have no row were read as 0.",
            "Give blanks='zero' to confirm that, or blanks='missing'.",
        )
        cells[absent] = 0
