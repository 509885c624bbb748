"""The grid of a text file, whatever separates its columns."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import pandas as pd

from bayestag.data import aligned, grid, header, limits
from bayestag.data.headings import Headings
from bayestag.data.writing import FORMULA
from bayestag.errors import DataError

_SEPARATORS = ",;\t|"


def to_grid(text: str, headings: Headings) -> pd.DataFrame:
    """Split the text by the separator under which its header makes the most sense."""
    limits.check_grid(text.count("\n"), 1)
    start = list(islice(_lines(text), limits.HEADER_ROWS))
    if not start:
        return pd.DataFrame()
    splits = {
        separator: [_loose(line, separator) for line in start] for separator in _SEPARATORS
    } | {" ": [[word.text for word in aligned.header_words(line, headings)] for line in start]}

    def merit(separator: str) -> tuple[bool, bool, int, int]:
        at, score = header.find(splits[separator], headings)
        width = len(splits[separator][at])
        # Headings may hold spaces, so spaces separate them only when nothing else does.
        return score > 2, width > 2 and separator != " ", score, width

    separator = max(splits, key=merit)
    if separator == " ":
        at, _ = header.find(splits[" "], headings)
        return grid.from_rows(aligned.rows(text.split("\n"), at, headings))
    cells = grid.from_rows(_rows(_lines(text), separator))
    if "'" in text:
        cells = cells.apply(lambda column: column.str.replace(f"^'({FORMULA})", r"\1", regex=True))
    return cells


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        # A block at a time, since a list of all the lines would double the memory.
        end = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _loose(line: str, separator: str) -> list[str]:
    """The cells of one line, closely enough to recognise a header."""
    return [cell.strip().strip('"') for cell in re.split(re.escape(separator), line, maxsplit=600)]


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
