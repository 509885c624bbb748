"""The columns of a table, under their headings and with whatever those mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayestag.common import limits
from bayestag.common.arrays import Floats
from bayestag.errors import DataError
from bayestag.formats.grids.packing import grid_of_frame
from bayestag.formats.layouts.note_rows import without_notes
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import cell_text, is_blank, is_numeric
from bayestag.formats.spelling.dates import is_date
from bayestag.formats.spelling.header_row import find_header, joined_header
from bayestag.formats.spelling.headings import Headings, Meaning

_NO_HEADING = re.compile(r"|Unnamed: \d+|X|\.\.\.1")  # as pandas and R fill one in


@dataclass(frozen=True, eq=False)
class Columns:
    """``rows`` has the cells, with the columns numbered as ``names`` are."""

    names: list[str]
    unnamed: list[bool]
    meanings: list[Meaning | None]
    rows: pd.DataFrame
    headings: Headings

    def __contains__(self, meaning: Meaning) -> bool:
        return meaning in self.meanings

    def has_time(self, event: str) -> bool:
        return f"{event}_date" in self or f"{event}_year" in self

    @property
    def numbered(self) -> list[int]:
        """The positions of the columns headed by a year or an occasion, in its order."""
        numbers = {
            meaning: j for j, meaning in enumerate(self.meanings) if isinstance(meaning, int)
        }
        return [numbers[number] for number in sorted(numbers)]

    @property
    def has_row_names(self) -> bool:
        return self.unnamed[0] and self.meanings[0] is None

    def numbers(self, positions: Sequence[int]) -> Floats:
        """Roughly, for telling layouts apart. What is no plain number is NaN."""
        cells = self.rows[list(positions)].apply(pd.to_numeric, errors="coerce")
        return np.asarray(cells.to_numpy(dtype=float, na_value=np.nan))


def columns_of_grid(grid: pd.DataFrame, headings: Headings) -> Columns:
    """The table in a file, below any title and above any notes."""
    if grid.empty:
        raise DataError("The file is empty.")
    start = grid.head(limits.HEADER_ROWS).to_numpy().tolist()
    if _is_all_data(start[0], headings):
        return _columns([f"V{j + 1}" for j in grid], grid, headings)
    header_at, _ = find_header(start, headings)
    names, header_end = joined_header(start, header_at, headings)
    for number, row in zip(grid.index, start[:header_at], strict=False):
        if _is_more_than_a_title(row, headings):
            header_number = grid.index[header_at]
            remark(f"Left out row {number}, and all else above the header in row {header_number}.")
            break
    rows = grid.iloc[header_end + 1 :]
    # Printed tables and joined files repeat their header.
    for header in start[header_at : header_end + 1]:
        rows = rows[~(rows == header).all(axis=1)]
    return _columns(names, without_notes(rows), headings)


def columns_of_frame(frame: pd.DataFrame, headings: Headings) -> Columns:
    """The table in a frame. Named index levels count as columns."""
    if any(frame.index.names):
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        frame = frame.reset_index(levels, allow_duplicates=True).reset_index(drop=True)
    names = [_heading(name) for name in frame]
    has_releases = {"release_year", "release_date", "history"} & set(headings.meanings(names))
    if not has_releases and not headings.side and any(frame.index[:1]):
        # Like the row names of a matrix in R, an index without a name may be the release years.
        frame, names = frame.reset_index(allow_duplicates=True), ["", *names]
    return _columns(names, grid_of_frame(frame), headings)


def _columns(header: Sequence[str], rows: pd.DataFrame, headings: Headings) -> Columns:
    if rows.empty:
        raise DataError("The table has no rows of data below its header.")
    unnamed = [bool(_NO_HEADING.fullmatch(name)) for name in header]
    names = [name or f"column {j + 1}" for j, name in enumerate(header)]
    headings = headings.for_header(names)
    meanings = headings.meanings(names)
    _recognise_dates(meanings, rows)
    return Columns(names, unnamed, meanings, rows, headings)


def _is_all_data(row: list[str], headings: Headings) -> bool:
    """Whether a file starts with counts, as a matrix written with no headings does."""
    are_counts = len(row) > 2 and all(cell.isdecimal() for cell in row)
    return are_counts and headings.count_years(row) < len(row)


def _recognise_dates(meanings: list[Meaning | None], rows: pd.DataFrame) -> None:
    """Released and Recaptured head numbers in some tables, and dates in others."""
    for number, dated in (("released", "release_date"), ("count", "recovery_date")):
        if number in meanings and dated not in meanings:
            j = meanings.index(number)
            first = next((text for text in rows[j].unique() if not is_blank(text)), "")
            if is_date(first) and not first.isdigit():
                meanings[j] = dated


def _is_more_than_a_title(row: list[str], headings: Headings) -> bool:
    if headings.count_years(row):  # the upper half of a header
        return False
    return sum(map(is_numeric, row)) > 1 or headings.count_names(row) > 1


def _heading(name: object) -> str:
    """Of a heading with several levels, as pivoting gives, the last that is not blank."""
    levels = name if type(name) is tuple else (name,)
    texts = [cell_text(level).strip() for level in levels]
    return next(filter(None, reversed(texts)), "")
