"""A row for each tag, with the dates of its release and its recovery."""

import numpy as np

from bayestag.common.arrays import Integers, Mask
from bayestag.common.labels import FATE_WORDS, HARVESTED, squeeze
from bayestag.common.phrases import listing, quoted
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import cohorts_of, fate_of
from bayestag.formats.counts.date_columns import Days, read_dates
from bayestag.formats.counts.repeats import repeated_tags
from bayestag.formats.counts.study_years import recovery_years
from bayestag.formats.layouts.body import Body
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import UNKNOWN, is_blank
from bayestag.formats.spelling.headings import IGNORE, columns_option
from bayestag.formats.table_arrays import TableArrays

# So many tags all returned means an export of the recaptures alone.
_IMPLAUSIBLE = 20


def read_records(body: Body, options: Options) -> TableArrays:
    """Count the tags into a table, and report in one warning what was left out."""
    options.refuse(body.layout, "thousands")
    _check_single_tags(body)
    out, back = read_dates(body, ["release_date", "recovery_date"], options.dayfirst)
    _check_dates(body, out, back)
    if "fate" in body:
        _check_undated_fates(body, np.isnat(back))
    release_year = _tagging_year(out, options.first_month)
    recovery_year = _tagging_year(back, options.first_month)
    returned = ~np.isnat(back)

    repeated = repeated_tags(body, out, back, release_year)
    last_year = np.inf if options.last_year is None else options.last_year
    unfinished = ~repeated & (release_year > last_year)
    days_out = (back - out).astype(np.int64)
    # Such a tag leaves the releases too: kept as never seen, it would lower the recovery rate.
    early = ~repeated & ~unfinished & returned & (days_out < options.min_days)
    kept = ~(repeated | unfinished | early)
    if not kept.any():
        raise DataError("No tag is left. Lower min_days= or raise last_year=.")
    years, empty = recovery_years(release_year[kept], recovery_year[kept & returned], options)
    late = kept & returned & (recovery_year > years[-1])
    counted = kept & returned & ~late

    cohorts = cohorts_of(body.take(kept), release_year[kept])
    cells = cohorts.filled(years, 0)
    cohort, column = cohorts.of_row[counted[kept]], recovery_year[counted] - years[0]
    np.add.at(cells, (cohort, column, fate_of(body.take(counted))), 1)
    if options.blanks == "missing":
        cells[:, np.isin(years, empty)] = UNKNOWN

    reasons = {
        "that repeat a tag, of which only the first return counts": repeated,
        f"of tags back in under {options.min_days} days, which also leave the releases": early,
        f"of tags released after {years[-1]}": unfinished,
        f"of returns after {years[-1]}, whose tags count as never seen": late,
    }
    if parts := [_name_rows(body, rows, why) for why, rows in reasons.items() if rows.any()]:
        remark(f"Left out, of {len(out):,} rows: {'; '.join(parts)}.")
    if returned.all() and kept.sum() >= _IMPLAUSIBLE:
        remark("Every tag came back. The tags that were never seen again need their rows too.")
    if empty and options.blanks is None:
        remark(
            f"Nothing was released or returned in {listing(empty)}, which was read as no returns.",
            "Give blanks='zero' to confirm that, or blanks='missing' if none were collected.",
        )
    return cohorts.table(np.bincount(cohorts.of_row), years, cells, None)


def _name_rows(body: Body, rows: Mask, why: str) -> str:
    first = [body.row(position) for position in np.flatnonzero(rows)[:3]]
    if rows.sum() > len(first):
        first.append("...")
    return f"{rows.sum():,} {why} (row {', '.join(first)})"


def _tagging_year(days: Days, first_month: int) -> Integers:
    """The calendar year in which each day's tagging year began."""
    months = np.where(np.isnat(days), 0, days.astype("M8[M]").astype(np.int64))
    return 1970 + (months - (first_month - 1)) // 12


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


def _check_dates(body: Body, out: Days, back: Days) -> None:
    if np.isnat(out).any():
        raise body.error(np.isnat(out).argmax(), "release_date", "every tag needs this date.")
    if (before := back < out).any():
        i = before.argmax()
        problem = f"{back[i]} is before the release on {out[i]}. Correct one of the dates."
        raise body.error(i, "recovery_date", problem)


def _check_undated_fates(body: Body, undated: Mask) -> None:
    """Databases also write "released" for a tag that is still out, so only a death is sure."""
    dead = body.parse("fate", lambda text: FATE_WORDS.get(squeeze(text)) == HARVESTED, bool)
    if (dead & undated).any():
        problem = "the tag was harvested but has no date. Give the date, or clear its fate."
        raise body.error((dead & undated).argmax(), "recovery_date", problem)
    unsure = undated & ~body.parse("fate", is_blank, bool)
    if unsure.any():
        fate = quoted(body.text["fate"].iloc[unsure.argmax()])
        why = f"rows have a fate, such as {fate}, but no recovery date"
        remark(f"{_name_rows(body, unsure, why)}. Their tags count as never seen.")
