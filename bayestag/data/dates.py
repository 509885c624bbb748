"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from bayestag.data.cells import is_blank, quoted
from bayestag.data.remarks import remark
from bayestag.data.sheet import Sheet
from bayestag.errors import DataError

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME = r"[ T:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?$"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_ISO = re.compile(r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)")
_NUMERIC = re.compile(rf"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?{_YEAR}")
_FORMS = (
    _ISO,
    _NUMERIC,
    re.compile(r"(?P<year>(?:18|19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(rf"(?P<day>\d\d?)[-/. ]*(?P<month>[A-Za-z]{{3,9}})[-/., ]*{_YEAR}"),
    re.compile(rf"(?P<month>[A-Za-z]{{3,9}})[-/. ]*(?P<day>\d\d?)[-/., ]+{_YEAR}"),
    re.compile(r"(?P<year>\d{4})[-/. ](?P<month>[A-Za-z]{3,9})[-/. ](?P<day>\d\d?)"),
)
_REMEDY = "Give dayfirst=True for day/month/year, or dayfirst=False for month/day/year."


def read(
    sheet: Sheet, columns: Sequence[str], dayfirst: bool | None
) -> list[NDArray[np.datetime64]]:
    """The days in these columns, with NaT for blanks. All share one order of day and month."""
    text = sheet.text.assign(
        **{column: sheet.text[column].str.replace(_TIME, "", regex=True) for column in columns}
    )
    sheet = Sheet(sheet.layout, text, sheet.headings)
    distinct = {column: text[column].unique().tolist() for column in columns}
    for column in columns:
        _check_half_converted(sheet.headings[column], distinct[column])
    texts = [cell for column in columns for cell in distinct[column]]
    order = _day_comes_first(texts) if dayfirst is None else dayfirst
    days = [sheet.parse(column, lambda cell: _day(cell, order), "M8[D]") for column in columns]
    for cell in texts:
        if (match := _match(cell)) and len(match["year"]) == 2:
            remark(f"Some years have two digits: {quoted(cell)} was read as {_day(cell, order)}.")
            break
    return days


def is_date(text: str) -> bool:
    """Whether a cell has the form of a date."""
    return _match(re.sub(_TIME, "", text)) is not None


def _match(text: str) -> re.Match[str] | None:
    for form in _FORMS:
        if match := form.fullmatch(text):
            return match
    return None


def _day_comes_first(texts: Sequence[str]) -> bool | None:
    # 15/03/04 may also be year/month/day, so only four-digit years are evidence.
    found = [m for text in texts if (m := _NUMERIC.fullmatch(text)) and len(m["year"]) == 4]
    day_first = next((m[0] for m in found if int(m["first"]) > 12), None)
    month_first = next((m[0] for m in found if int(m["second"]) > 12), None)
    if day_first and month_first and day_first != month_first:
        raise DataError(
            f"The dates mix two orders: {quoted(day_first)} has the day first and "
            f"{quoted(month_first)} the month. Write them all one way, such as 1991-03-24."
        )
    return bool(day_first) if day_first or month_first else None


def _check_half_converted(heading: str, texts: Sequence[str]) -> None:
    """A spreadsheet of the other convention swaps the dates it can, and leaves the rest as text."""
    as_text = [m for text in texts if (m := _NUMERIC.fullmatch(text))]
    as_dates = [m for text in texts if (m := _ISO.fullmatch(text))]
    if (
        as_text
        and any(int(m["day"]) != int(m["month"]) for m in as_dates)
        and all(int(m["day"]) <= 12 for m in as_dates)
        and all(max(int(m["first"]), int(m["second"])) > 12 for m in as_text)
    ):
        raise DataError(
            f"The column {quoted(heading)} mixes {quoted(as_text[0][0])} with dates such as "
            f"{quoted(as_dates[0][0])}, in which a spreadsheet may have swapped day and month. "
            "Check them against the source, and write them all one way."
        )


def _day(text: str, dayfirst: bool | None) -> date | None:
    if is_blank(text):
        return None
    if (match := _match(text)) is None:
        serial = re.fullmatch(r"\d{5}(\.\d+)?", text)
        remedy = "Format the spreadsheet's column as dates" if serial else "Write it as 1991-03-24"
        raise DataError(f"{quoted(text)} is not a date. {remedy}.")
    if match.re is _NUMERIC:
        day, month = match["first"], match["second"]
        if dayfirst is None and (int(day) != int(month) or len(match["year"]) == 2):
            raise DataError(f"the order of day and month in {quoted(text)} is unsure. {_REMEDY}")
        if not dayfirst:
            day, month = month, day
    else:
        day, month = match["day"], match["month"]
    year = int(match["year"])
    if len(match["year"]) == 2:
        # The latest such year that is not in the future.
        year = date.today().year - (date.today().year - year) % 100
    if month.isalpha():
        month = next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(month.lower())), 0)
    try:
        return date(year, int(month), int(day))
    except ValueError:
        order = "" if match.re is not _NUMERIC else f" with dayfirst={bool(dayfirst)}"
        raise DataError(f"{quoted(text)} is no day of the calendar{order}. Correct it.") from None
