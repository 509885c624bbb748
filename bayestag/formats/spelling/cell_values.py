"""What one cell of a table means."""

import re
import unicodedata
from datetime import date
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayestag.common import limits
from bayestag.common.arguments import if_fractional
from bayestag.common.phrases import quoted
from bayestag.errors import DataError

type Blanks = Literal["zero", "missing"] | None
type Thousands = Literal[",", "."] | None

MISSING = "missing"
BLANKS_REMEDY = (
    "Give blanks='zero' if no tags came back, or blanks='missing' if the count is unknown."
)

# Cells that hold no count are negative codes, so that a table of cells is one integer array.
MINUS_ONE, BLANK, UNKNOWN, ABSENT = -1, -2, -3, -4

_BLANK_WORDS = frozenset(["na", "n/a", "<na>", "#n/a", "nan", "nat", "null", "none", "\\n"])
_DASHES = "-.‐‑‒–—―−…·"
_LONGEST_NUMBER = 100  # characters
_DECIMAL = re.compile(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d{1,3})?")
# Such as 12,345.0: its groups are the mark between thousands, and any decimals.
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '’])\d{3}(?:\1\d{3})*(?!\1)([.,]\d+)?")


def check_blanks(blanks: object) -> None:
    """Refuse an unknown value of the option."""
    if blanks not in (None, "zero", "missing"):
        raise DataError(f"blanks must be 'zero' or 'missing', not {blanks!r}.")


def cell_text(value: Any) -> str:
    """A value from a workbook or a frame, as it would be written in a text file."""
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    if isinstance(value, date):
        return value.isoformat()[:10]
    return str(value)


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or holds a usual mark for nothing."""
    return not text.strip(_DASHES) or text.casefold() in _BLANK_WORDS


def is_numeric(text: str) -> bool:
    """Whether a cell looks like a number or a date, well formed or not."""
    return bool(re.fullmatch(r"[-+−]?\d[\d\s.,:/'’+\-eET]*", text))


def parse_count(text: str, thousands: Thousands = None) -> int:
    """A whole number, or the code ``MINUS_ONE``, ``BLANK`` or ``UNKNOWN``."""
    if is_blank(text):
        return BLANK
    if text.casefold() == MISSING:
        return UNKNOWN
    number = _number(text, thousands)
    if number != -1 and not (0 <= number <= limits.ANIMALS and number == int(number)):
        raise DataError(
            f"{quoted(text)} is not a count. It must be a whole number "
            f"from 0 to {limits.ANIMALS:,}.{if_fractional(number)}"
        )
    return int(number)


def is_count(text: str) -> bool:
    try:
        parse_count(text)
    except DataError:
        return False
    return True


def parse_measure(text: str) -> int | float:
    """Any number, such as a length. A comma is a decimal one, unless it may part thousands."""
    plain = _in_ascii(text[:_LONGEST_NUMBER])
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise DataError(
            f"the comma in {quoted(text)} may or may not be a decimal one. Remove it, or write a "
            "point."
        )
    if not _DECIMAL.fullmatch(re.sub(r"^([-+]?)\.", r"\g<1>0.", plain)):
        raise DataError(
            f"{quoted(text)} is not a number, as the rest of its column are. Correct it."
        )
    number = float(plain.replace(",", "."))
    return int(number) if number.is_integer() and abs(number) < limits.ANIMALS else number


def parse_year(text: str) -> int:
    """A year. A season such as 1991-92 is named for the year in which it starts."""
    if season := re.fullmatch(r"([0-9]{4}) ?[-–/.] ?([0-9]{2}|[0-9]{4})", text):
        first, second = int(season[1]), season[2]
        if str(first + 1).endswith(second):
            return first
    try:
        number = parse_count(text)
    except DataError:
        number = BLANK
    if not 0 <= number <= limits.LAST_YEAR:
        raise DataError(f"{quoted(text)} is not a year. Write one such as 1991.")
    return number


def _number(text: str, thousands: Thousands) -> Decimal:
    plain = _ungrouped(_in_ascii(text[:_LONGEST_NUMBER]), text, thousands)
    if len(text) <= _LONGEST_NUMBER and _DECIMAL.fullmatch(plain):
        return Decimal(plain.replace(",", "."))
    if re.match(r"=[A-Za-z0-9$(]", text):
        raise DataError(
            f"{quoted(text)} is a formula with no saved value. Open the file in Excel and save it."
        )
    raise DataError(f"{quoted(text)} is not a number. Correct it.")


def _in_ascii(text: str) -> str:
    """With the digits, spaces and signs of other scripts as ASCII's."""
    # NFKC would turn the footnote mark of 12² into a digit.
    plain = "".join(c if c.isdigit() else unicodedata.normalize("NFKC", c) for c in text)
    return re.sub(r"\d", lambda digit: str(int(digit[0])), plain).replace("−", "-")


def _ungrouped(plain: str, as_written: str, thousands: Thousands) -> str:
    """Without the marks between thousands."""
    grouped = _GROUPED.fullmatch(plain)
    if not grouped:
        return plain
    mark, decimals = grouped.groups()
    if mark == "." and thousands is None and plain.count(".") == 1 and not decimals:
        raise DataError(
            f"{quoted(as_written)} is not a plain count. Give thousands='.' if it means "
            f"{plain.replace('.', '')}, or thousands=',' if the point is a decimal point."
        )
    is_decimal_mark = mark in ",." and thousands not in (None, mark)
    return plain if is_decimal_mark else plain.replace(mark, "")
