"""A row for each tag, with the dates of its release and its recovery."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayestag.data import dates
from bayestag.data.cells import UNKNOWN, is_blank, quoted
from bayestag.data.cohorts import Integers, cohorts_of, fate_of, recovery_years
from bayestag.data.headings import IGNORE, option
from bayestag.data.labels import FATE_WORDS, HARVESTED, squeeze
from bayestag.data.options import Options
from bayestag.data.remarks import remark
from bayestag.data.sheet import Sheet
from bayestag.data.table import TagData
from bayestag.display import listing
from bayestag.errors import DataError

type Days = NDArray[np.datetime64]
type Mask = NDArray[np.bool_]

# So many tags all returned means an export of the recaptures alone.
_IMPLAUSIBLE = 20


def read(sheet: Sheet, options: Options) -> TagData:
    """Count the tags into a table, and report in one warning what was left out."""
    options.refuse(sheet.layout, "thousands")
    _check_single_tags(sheet)
    out, back = dates.read(sheet, ["release_date", "recovery_date"], options.dayfirst)
    _check_dates(sheet, out, back)
    release_year, recovery_year = (_tagging_year(d, options.first_month) for d in (out, back))
    returned = ~np.isnat(back)

    repeated = _repeated(sheet, out, back, release_year)
    unfinished = ~repeated & (
        release_year > (np.inf if options.last_year is None else options.last_year)
    )
    # Such a tag leaves the releases too: kept as never seen, it would lower the recovery rate.
    early = ~repeated & ~unfinished & returned & ((back - out).astype(np.int64) < options.min_days)
    kept = ~(repeated | unfinished | early)
    if not kept.any():
        raise DataError("No tag is left. Lower min_days= or raise last_year=.")
    years, empty = recovery_years(release_year[kept], recovery_year[kept & returned], options)
    late = kept & returned & (recovery_year > years[-1])
    counted = kept & returned & ~late

    cohorts = cohorts_of(sheet.take(kept), release_year[kept])
    table = cohorts.filled(years, 0)
    cell = cohorts.of_row[counted[kept]], recovery_year[counted] - years[0]
    np.add.at(table, (*cell, fate_of(sheet.take(counted))), 1)
    if options.blanks == "missing":
        table[:, np.isin(years, empty)] = UNKNOWN
    data = cohorts.table(np.bincount(cohorts.of_row), years, table, None)

    reasons = {
        "that repeat a tag, of which only the first return counts": repeated,
        f"of tags back in under {options.min_days} days, which also leave the releases": early,
        f"of tags released after {years[-1]}": unfinished,
        f"of returns after {years[-1]}, whose tags count as never seen": late,
    }
    if parts := [_rows(sheet, rows, why) for why, rows in reasons.items() if rows.any()]:
        remark(f"Left out, of {len(out):,} rows: {'; '.join(parts)}.")
    if returned.all() and kept.sum() >= _IMPLAUSIBLE:
        remark("Every tag came back. The tags that were never seen again need their rows too.")
    if empty and options.blanks is None:
        remark(
            f"Nothing was released or returned in {listing(empty)}, which was read as no returns.",
            "Give blanks='zero' to confirm that, or blanks='missing' if none were collected.",
        )
    return data


def _rows(sheet: Sheet, rows: Mask, why: str) -> str:
    first = [sheet.row(position) for position in np.flatnonzero(rows)[:3]]
    return f"{rows.sum():,} {why} (row {', '.join(first)}{', ...' * int(rows.sum() > 3)})"


def _tagging_year(days: Days, first_month: int) -> Integers:
    """The calendar year in which each day's tagging year began."""
    months = np.where(np.isnat(days), 0, days.astype("M8[M]").astype(np.int64))
    return 1970 + (months - (first_month - 1)) // 12


def _check_single_tags(sheet: Sheet) -> None:
    for column in ("released", "count"):
        if column in sheet:
            several = sheet.parse(column, lambda text: text not in ("", "0", "1"), bool)
            if several.any():
                raise sheet.error(
                    several.argmax(),
                    column,
                    "a row with dates stands for one tag. Give each tag its row or, if this is "
                    f"not a number of tags, give {option(sheet.headings[column], IGNORE)}.",
                )
            remark(f"Left out the column {quoted(sheet.headings[column])}: each row is one tag.")


def _check_dates(sheet: Sheet, out: Days, back: Days) -> None:
    if np.isnat(out).any():
        raise sheet.error(np.isnat(out).argmax(), "release_date", "every tag needs this date.")
    if (before := back < out).any():
        i = before.argmax()
        problem = f"{back[i]} is before the release on {out[i]}. Correct one of the dates."
        raise sheet.error(i, "recovery_date", problem)
    if "fate" in sheet:
        # Databases also write "released" for a tag that is still out, so only a death is sure.
        dead = sheet.parse("fate", lambda text: FATE_WORDS.get(squeeze(text)) == HARVESTED, bool)
        if (undated := dead & np.isnat(back)).any():
            problem = "the tag was harvested but has no date. Give the date, or clear its fate."
            raise sheet.error(undated.argmax(), "recovery_date", problem)
        if (unsure := np.isnat(back) & ~sheet.parse("fate", is_blank, bool)).any():
            fate = quoted(sheet.text["fate"].iloc[unsure.argmax()])
            why = f"rows have a fate, such as {fate}, but no recovery date"
            remark(f"{_rows(sheet, unsure, why)}. Their tags count as never seen.")


def _repeated(sheet: Sheet, out: Days, back: Days, release_year: Integers) -> Mask:
    """The rows other than that of each tag's first return."""
    repeated = np.zeros(len(out), dtype=bool)
    if "tag" not in sheet:
        return repeated
    apart = f"If every row is a tag of its own, give {option(sheet.headings['tag'], IGNORE)}."
    tags = sheet.text["tag"]
    if (tags == "").any():
        raise sheet.error((tags == "").argmax(), "tag", f"the tag has no number. {apart}")
    codes = pd.factorize(tags)[0]
    rows = np.flatnonzero(np.bincount(codes)[codes] > 1)
    if not rows.size:
        return repeated
    # NaT sorts last, so a row with no return never hides one that has.
    rows = rows[np.lexsort((back[rows], codes[rows]))]
    later = np.r_[False, codes[rows][1:] == codes[rows][:-1]]
    first = np.maximum.accumulate(np.arange(len(rows)) * ~later)

    cohort = cohorts_of(sheet.take(rows), release_year[rows]).of_row
    fate = np.zeros(len(rows), dtype=np.int64)
    tied = back[rows] == back[rows][first]
    fate[tied] = fate_of(sheet.take(rows[tied]))
    conflicts = {
        "release dates": out[rows] != out[rows][first],
        "groups or ages": cohort != cohort[first],
        "fates on one day": tied & (fate != fate[first]),
    }
    for what, differs in conflicts.items():
        if differs.any():
            a, b = sorted(rows[[first[differs.argmax()], differs.argmax()]])
            raise DataError(
                f"Rows {sheet.row(a)} and {sheet.row(b)} give the tag {quoted(tags.iloc[a])} two "
                f"{what}. Correct one. {apart}"
            )
    repeated[rows[later]] = True
    return repeated
