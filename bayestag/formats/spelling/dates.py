"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Sequence
from datetime import date

from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.spelling.cell_values import is_blank

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
TIME_OF_DAY = r"[ T:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?$"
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


def is_date(text: str) -> bool:
    """Whether a cell has the form of a date."""
    return _match(re.sub(TIME_OF_DAY, "", text)) is not None


def day_comes_first(texts: Sequence[str]) -> bool | None:
    """What the dates themselves show of their order, or None if they do not."""
    # 15/03/04 may also be year/month/day, so only four-digit years are evidence.
    found = [m for text in texts if (m := _NUMERIC.fullmatch(text)) and len(m["year"]) == 4]
    day_first = next((m[0] for m in found if int(m["first"]) > 12), None)
    month_first = next((m[0] for m in found if int(m["second"]) > 12), None)
    if day_first and month_first and day_first != month_first:
        raise DataError(
            f"The dates mix two orders: {quoted(day_first)} has the day first and "
            f"{quoted(month_first)} the month. Write them all one way, such as 1991-03-24."
        )
    if day_first:
        return True
    return False if month_first else None


def check_half_converted(heading: str, texts: Sequence[str]) -> None:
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


def parse_day(text: str, dayfirst: bool | None) -> date | None:
    """The day that a cell holds, or None if it is blank."""
    if is_blank(text):
        return None
    match = _match(text)
    if match is None:
        serial = re.fullmatch(r"\d{5}(\.\d+)?", text)
        remedy = "Format the spreadsheet's column as dates" if serial else "Write it as 1991-03-24"
        raise DataError(f"{quoted(text)} is not a date. {remedy}.")
    day, month = _day_and_month(match, dayfirst)
    try:
        return date(_full_year(match["year"]), _month_number(month), int(day))
    except ValueError:
        order = f" with dayfirst={bool(dayfirst)}" if match.re is _NUMERIC else ""
        raise DataError(f"{quoted(text)} is no day of the calendar{order}. Correct it.") from None


def has_short_year(text: str) -> bool:
    match = _match(text)
    return match is not None and len(match["year"]) == 2


def _day_and_month(match: re.Match[str], dayfirst: bool | None) -> tuple[str, str]:
    if match.re is not _NUMERIC:
        return match["day"], match["month"]
    first, second = match["first"], match["second"]
    if dayfirst is None and (int(first) != int(second) or len(match["year"]) == 2):
        raise DataError(f"the order of day and month in {quoted(match[0])} is unsure. {_REMEDY}")
    return (first, second) if dayfirst else (second, first)


def _full_year(digits: str) -> int:
    """Two digits are the latest such year that is not in the future."""
    if len(digits) > 2:
        return int(digits)
    this_year = date.today().year
    return this_year - (this_year - int(digits)) % 100


def _month_number(month: str) -> int:
    """From 1, or 0 for a word that is no month."""
    if not month.isalpha():
        return int(month)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(month.lower()):
            return number
    return 0


def _match(text: str) -> re.Match[str] | None:
    for form in _FORMS:
        if match := form.fullmatch(text):
            return match
    return None
