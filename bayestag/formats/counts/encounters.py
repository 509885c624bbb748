"""Encounter histories: a string such as RMark's ``ch``, or a column of 0 and 1 for each occasion.

In the LDLD form each year has two digits, for a release and for a recovery. In the other, each
occasion has one, and a second mark is a death since the occasion before.
"""

import re
from dataclasses import replace

import numpy as np

from bayestag.common import limits
from bayestag.common.arrays import Integers
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import cohorts_of
from bayestag.formats.counts.filters import filters_of, keep_tags, passing
from bayestag.formats.counts.live_histories import first_capture, has_states, table_of_histories
from bayestag.formats.layouts.body import Body
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import is_blank
from bayestag.formats.table_arrays import TableArrays, check_consecutive

_CALENDAR = 1000
_LDLD = re.compile(r"(00)*(11|10((00)*01)?)(00)*")
_TWO_MARKS = re.compile(r"0*1(0*[12])?0*")


def read_encounters(body: Body, options: Options) -> TableArrays:
    options.refuse(body.layout, "dayfirst", "first_month", "min_days", "inexact", "last_year")
    filters = filters_of(body, options)
    in_columns = "history" not in body
    first_year = _first_year(body, options)
    body = _joined(body) if in_columns else _padded(body)
    animals = (
        body.counts("count", options.thousands) if "count" in body else np.ones(len(body.text), int)
    )
    if not in_columns and _is_live(body, options):
        return _with_states(body, animals, first_year, options)
    if (animals < 0).any():
        raise body.error((animals < 0).argmax(), "count", "give the number of animals, 0 or more.")

    is_ldld = _is_ldld(body, in_columns, first_year, options)
    width = len(body.text["history"].iloc[0])
    periods = width // 2 if is_ldld else width - 1
    limits.check_years(first_year, first_year + periods - 1)
    release, recovery = body.parse("history", _ldld_events if is_ldld else _events, np.int64).T
    kept, counted = keep_tags(body, filters, recovery >= 0)
    if (late := kept & (release >= periods)).any():
        remark(
            f"Left out the {animals[late].sum():,} released on the last occasion, which no "
            "recovery can follow."
        )
    kept &= ~late
    if not animals[kept].any():
        raise DataError("The histories have no releases that a recovery could follow.")

    cohorts = cohorts_of(body.take(kept), first_year + release[kept])
    years = first_year + np.arange(periods)
    cells = cohorts.filled(years, 0)
    counted &= kept
    np.add.at(cells[:, :, 0], (cohorts.of_row[counted[kept]], recovery[counted]), animals[counted])
    released = np.bincount(cohorts.of_row, animals[kept]).astype(np.int64)
    return cohorts.table(released, years, cells, None)


def _is_live(body: Body, options: Options) -> bool:
    """``layout="histories"`` alone says that each digit is an occasion."""
    histories = body.text["history"].unique().tolist()
    could_be_marks = all(map(_TWO_MARKS.fullmatch, histories))
    return has_states(histories) and (options.recaptures is not None or not could_be_marks)


def _with_states(body: Body, animals: Integers, first_year: int, options: Options) -> TableArrays:
    if (animals < 0).any():
        raise body.error((animals < 0).argmax(), "count", "give the number of animals, 0 or more.")
    occasions = body.parse("history", first_capture, np.int64)
    histories = body.text["history"]
    if not histories.str[1::2].str.contains("1").any() and options.recaptures is None:
        raise DataError(
            "Read as LDLD, the histories have no dead recovery. If that is right, give "
            "recaptures=True."
        )
    filters = filters_of(body, options)
    kept = passing(body, filters, of_recoveries=False) & (animals > 0)
    marked = cohorts_of(body.take(kept), first_year + occasions[kept])
    return table_of_histories(histories[kept].tolist(), marked, animals[kept], first_year, options)


def _first_year(body: Body, options: Options) -> int:
    if not body.years or body.years[0] < _CALENDAR:
        return 1 if options.first_year is None else options.first_year
    options.refuse("a table headed by years", "first_year")
    return body.years[0]


def _joined(body: Body) -> Body:
    check_consecutive(body.years)
    for column in body.years:
        is_mark = body.text[column].isin(["0", "1", "2"]).to_numpy()
        is_empty = body.parse(column, is_blank, bool)
        if not (is_mark | is_empty).all():
            raise body.error((is_mark | is_empty).argmin(), column, "a history holds 0 and 1.")
        body = body.with_column(column, body.text[column].mask(is_empty, "0"))
    first, *rest = (body.text[column] for column in body.years)
    joined = body.with_column("history", first.str.cat(rest))
    return replace(joined, headings=joined.headings | {"history": body.headings[body.years[0]]})


def _padded(body: Body) -> Body:
    """A spreadsheet takes a history for a number, and drops its first zeros."""
    text = body.text["history"]
    if not (is_digits := text.str.fullmatch("[012]+|([0A-Za-z][01])+").to_numpy()).all():
        raise body.error(
            is_digits.argmin(),
            "history",
            f"{quoted(text.iloc[is_digits.argmin()])} is not a history of 0 and 1. If a "
            "spreadsheet has made it a number, read the file that R wrote.",
        )
    lengths = text.str.len().to_numpy()
    if (short := lengths < lengths.max()).any():
        if text.str.startswith("0").any():
            problem = (
                f"there are {lengths[short][0]} digits, and others have {lengths.max()}. Correct "
                "it."
            )
            raise body.error(short.argmax(), "history", problem)
        remark(
            f"{body.name_rows(short, 'of the histories are short')}. Their first zeros were put "
            "back."
        )
    return body.with_column("history", text.str.zfill(int(lengths.max())))


def _is_ldld(body: Body, in_columns: bool, first_year: int, options: Options) -> bool:
    histories = body.text["history"].unique().tolist()
    fits = all(_LDLD.fullmatch(history) for history in histories)
    if in_columns:
        # Releases only in every other column show that the columns come in pairs.
        fits = fits and body.years[0] < _CALENDAR and len({own.find("1") for own in histories}) > 1
    if fits and in_columns:
        remark("The columns were read in pairs, as a release and a recovery for each year.")
    if fits:
        return True
    if not in_columns and options.layout is None and all(map(_TWO_MARKS.fullmatch, histories)):
        row = next(i for i, own in enumerate(body.text["history"]) if not _LDLD.fullmatch(own))
        raise body.error(
            row,
            "history",
            f"{quoted(body.text['history'].iloc[row])} is not LDLD, with one release and at most "
            "one recovery. If each digit is an occasion and a second 1 is a death, give "
            "layout='histories'. If they are LDLD with live captures, give recaptures=True.",
        )
    body.parse("history", _events, np.int64)
    remark(
        "A history's second mark was read as a death since the occasion before. So one at the "
        f"second occasion is a return of {first_year}, and there is one year fewer than occasions."
    )
    return False


def _ldld_events(history: str) -> tuple[int, int]:
    """The periods of release and of recovery, from 0. The last is -1 if there was none."""
    return history[::2].find("1"), history[1::2].find("1")


def _events(history: str) -> tuple[int, int]:
    if not _TWO_MARKS.fullmatch(history):
        raise DataError(
            f"the history {quoted(history)} is not one release and at most one later recovery. "
            "For live captures, write each history in LDLD form, in one column."
        )
    release, last = history.find("1"), len(history.rstrip("0")) - 1
    return release, last - 1 if last > release else -1
