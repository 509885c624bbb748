"""A row for each tag, with the dates of its release and its recovery."""

from collections.abc import Sequence

import numpy as np

from bayestag.common.labels import FATE_WORDS, HARVESTED, squeeze
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import cohorts_of
from bayestag.formats.counts.date_columns import (
    Times,
    came_back_early,
    check_first_month,
    read_times,
    recovery_periods_of,
    release_periods,
)
from bayestag.formats.counts.filters import Filter, filters_of, keep_tags
from bayestag.formats.counts.kinds import IF_RECAPTURED, kinds_of, require_no_captures
from bayestag.formats.counts.live_records import read_live_records
from bayestag.formats.counts.repeats import repeated_tags
from bayestag.formats.counts.study_years import (
    check_last_step,
    last_period,
    recovery_periods,
    report_empty_years,
)
from bayestag.formats.layouts.body import Body
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import UNKNOWN, is_blank
from bayestag.formats.spelling.headings import IGNORE, OF_RETURNS, columns_option
from bayestag.formats.table_arrays import TableArrays

# So many tags all returned means an export of the recaptures alone.
_IMPLAUSIBLE = 20


def read_records(body: Body, options: Options) -> TableArrays:
    """Count the tags into a table, and report in one warning what was left out."""
    options.refuse(body.layout, "thousands", "first_year")
    _check_single_tags(body)
    filters = filters_of(body, options)
    if filters:
        body = _filtered(body, filters)
    if options.recaptures is not None:
        return read_live_records(body, options)
    out, back = read_times(body, ["release", "recovery"], options)
    check_first_month([out, back], body.calendar, options)
    release = release_periods(body, out, options)
    recovery, returned = recovery_periods_of(body, back, out, options)
    if "fate" in body:
        _check_undated_fates(body, back)
    _check_some_are_out(body, back)

    repeated = repeated_tags(body, out.earliest, back.latest, release)
    last = np.inf if options.last_year is None else last_period(body.calendar, options)
    unfinished = ~repeated & (release > last)
    # Such a tag leaves the releases too: kept as never seen, it would lower the recovery rate.
    early = ~repeated & ~unfinished & came_back_early(back, out, options)
    kept = ~(repeated | unfinished | early)
    if not kept.any():
        raise DataError("No tag is left. Lower min_days= or raise last_year=.")
    periods, empty = recovery_periods(
        body.calendar, release[kept], recovery[kept & returned], options
    )
    check_last_step(body.calendar, back, periods, options)
    late = kept & returned & (recovery > periods[-1])
    counted = kept & returned & ~late

    cohorts = cohorts_of(body.take(kept), release[kept])
    kinds, kind = kinds_of(body.take(counted), cohorts.area)
    require_no_captures(kinds)
    cells = cohorts.filled(periods, 0, kinds)
    cohort, column = cohorts.of_row[counted[kept]], recovery[counted] - periods[0]
    np.add.at(cells, (cohort, column, kind), 1)
    if options.blanks == "missing":
        cells[:, np.isin(periods, empty)] = UNKNOWN

    end = body.calendar.name(periods[-1])
    reasons = {
        "that repeat a tag, of which only the first return counts": repeated,
        f"of tags back in under {options.min_days} days, which also leave the releases": early,
        f"of tags released after {end}": unfinished,
        f"of returns after {end}, whose tags count as never seen": late,
    }
    if parts := [body.name_rows(rows, why) for why, rows in reasons.items() if rows.any()]:
        remark(
            f"Left out, of {len(kept):,} rows: {'; '.join(parts)}.",
            IF_RECAPTURED if repeated.any() else "",
        )
    report_empty_years(body.calendar, empty, options)
    return cohorts.table(np.bincount(cohorts.of_row), periods, cells, None, kinds)


def _filtered(body: Body, filters: Sequence[Filter]) -> Body:
    """Without the rows that ``keep`` leaves out, or with only their recoveries blank."""
    of_recovery = [
        own for own in body.headings if own in OF_RETURNS or str(own).startswith("recovery_")
    ]
    returned = ~body.parse(
        "recovery_date" if "recovery_date" in body else "recovery_year", is_blank, bool
    )
    kept, counted = keep_tags(body, filters, returned)
    for column in of_recovery:
        body = body.with_column(column, body.text[column].mask(returned & ~counted, ""))
    return body.take(kept)


def _check_some_are_out(body: Body, back: Times) -> None:
    if not back.happened.all():
        return
    fact = "Every tag came back. The tags that were never seen again need their rows too."
    advice = "Or read a table of the releases, and give this one as recoveries=."
    if "release_date" not in body or "recovery_date" not in body:
        raise DataError(f"{fact} {advice}")
    if len(body.text) >= _IMPLAUSIBLE:
        remark(fact, advice)


def _check_single_tags(body: Body) -> None:
    for column in ("released", "count"):
        if column in body:
            several = body.parse(column, lambda text: text not in ("", "0", "1"), bool)
            if several.any():
                raise body.error(
                    several.argmax(),
                    column,
                    "a row with dates stands for one tag. Give each tag its row or, if this is "
                    f"not a number of tags, give {columns_option(body.headings[column], IGNORE)}.",
                )
            remark(f"Left out the column {quoted(body.headings[column])}: each row is one tag.")


def _check_undated_fates(body: Body, back: Times) -> None:
    """Databases also write "released" for a tag that is still out, so only a death is sure."""
    undated = ~back.happened
    dead = body.parse(
        "fate", lambda text: FATE_WORDS.get(squeeze(body.label("fate", text))) == HARVESTED, bool
    )
    if (dead & undated).any():
        problem = "the tag was harvested but has no date. Give the date, or clear its fate."
        raise body.error((dead & undated).argmax(), back.column, problem)
    unsure = undated & ~body.parse("fate", is_blank, bool)
    if unsure.any():
        fate = quoted(body.text["fate"].iloc[unsure.argmax()])
        why = f"rows have a fate, such as {fate}, but no recovery date"
        remark(f"{body.name_rows(unsure, why)}. Their tags count as never seen.")
