"""The grid of a text file, whatever separates its columns."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice

import pandas as pd

from bayestag.common import limits
from bayestag.errors import DataError
from bayestag.formats.grids.aligned import aligned_rows, header_words
from bayestag.formats.grids.packing import grid_of_rows
from bayestag.formats.spelling.header_row import CONVINCING, find_header
from bayestag.formats.spelling.headings import Headings
from bayestag.formats.spreadsheets import FORMULA

_SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", _SPACES)
_MOST_SPLITS = 600


def grid_of_text(text: str, headings: Headings) -> pd.DataFrame:
    """Split the text by the separator under which its header makes the most sense."""
    limits.check_grid(text.count("\n"), 1)
    start = list(islice(_lines(text), limits.HEADER_ROWS))
    if not start:
        return pd.DataFrame()
    separator = max(_SEPARATORS, key=lambda separator: _merit(start, separator, headings))
    if separator == _SPACES:
        header_at, _ = find_header(_split(start, _SPACES, headings), headings)
        return grid_of_rows(aligned_rows(text.split("\n"), header_at, headings))
    grid = grid_of_rows(_rows(_lines(text), separator))
    return grid.apply(_without_guards) if "'" in text else grid


def _merit(lines: list[str], separator: str, headings: Headings) -> tuple[bool, bool, int, int]:
    """How well a separator splits the header. Earlier elements count for more."""
    rows = _split(lines, separator, headings)
    header_at, score = find_header(rows, headings)
    width = len(rows[header_at])
    # Headings may hold spaces, so spaces separate them only when nothing else does.
    return score >= CONVINCING, width > 2 and separator != _SPACES, score, width


def _split(lines: list[str], separator: str, headings: Headings) -> list[list[str]]:
    """The cells of each line, closely enough to recognise a header."""
    if separator == _SPACES:
        return [[word.text for word in header_words(line, headings)] for line in lines]
    rows = (line.split(separator, _MOST_SPLITS) for line in lines)
    return [[cell.strip().strip('"') for cell in row] for row in rows]


def _without_guards(column: pd.Series) -> pd.Series:
    """Take off the apostrophe that keeps a spreadsheet from running a cell."""
    return column.str.replace(f"^'({FORMULA})", r"\1", regex=True)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        # A block at a time, since a list of all the lines would double the memory.
        end = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    done = 0
    try:
        for row in reader:
            done = reader.line_num
            yield row
    except csv.Error as error:
        raise DataError(
            f"Line {done + 1} cannot be split into cells ({error}). "
            "Look there for a stray or unclosed quotation mark."
        ) from None
