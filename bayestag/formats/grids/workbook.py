"""The grid of an Excel sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

import pandas as pd

from bayestag.common import limits
from bayestag.common.phrases import listing, quoted
from bayestag.errors import DataError
from bayestag.formats.grids.packing import grid_of_rows
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import cell_text
from bayestag.formats.spelling.header_row import CONVINCING, find_header
from bayestag.formats.spelling.headings import Headings


def grid_of_workbook(content: bytes, sheet: str | int | None, headings: Headings) -> pd.DataFrame:
    """The cells of the sheet asked for, or of the only one that holds a table."""
    with _opened(content, values=False) as book:
        name, others = _choose(book, sheet, headings)
        cells = grid_of_rows(_rows(book[name]))
    if any(column.str.startswith("=").any() for _, column in cells.items()):
        with _opened(content, values=False) as book, _opened(content, values=True) as saved:
            cells = grid_of_rows(_saved_rows(book[name], saved[name]))
    if others:
        remark(f"Read the sheet {quoted(name)}, and not {listing(map(quoted, others))}.")
    return cells


@contextmanager
def _opened(content: bytes, values: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.WORKBOOK_BYTES:
            raise DataError(
                f"The workbook unpacks to {size:,} bytes, and the limit is "
                f"{limits.WORKBOOK_BYTES:,}. Save the sheet as CSV."
            )
        with warnings.catch_warnings():
            # They concern styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=values)
            with closing(book):
                for sheet in book.worksheets:
                    # Some programs state a wrong size, which would cut the table short.
                    sheet.reset_dimensions()
                yield book
    except DataError:
        raise
    # openpyxl passes on whatever its zip and XML parsers raise.
    except Exception as error:
        raise DataError(
            f"The file is not an xlsx workbook, or is damaged ({type(error).__name__}). "
            "Open it in a spreadsheet, and save it as xlsx or CSV."
        ) from None


def _choose(book: Any, wanted: str | int | None, headings: Headings) -> tuple[str, list[str]]:
    """The sheet to read, and those with content that are passed over without being asked."""
    names = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        for name in names:
            if name.casefold().strip() == str(wanted).casefold().strip():
                return name, []
        raise DataError(
            f"There is no sheet named {quoted(wanted)}. "
            f"The workbook has {listing(map(quoted, names), 12)}."
        )
    starts = {name: list(islice(_rows(book[name]), limits.HEADER_ROWS)) for name in names}
    filled = [name for name in names if any(map(any, starts[name]))] or names[:1]
    scores = {name: find_header(starts[name] or [[]], headings)[1] for name in filled}
    choices = [name for name in filled if scores[name] >= CONVINCING] or filled
    if len(choices) > 1:
        raise DataError(
            f"The sheets {listing(map(quoted, choices), 12)} could each hold the table. "
            f"Choose one, as in sheet={quoted(choices[0])}."
        )
    return choices[0], [name for name in filled if name != choices[0]]


def _rows(sheet: Any) -> Iterator[list[str]]:
    return (_trimmed(row) for row in sheet.iter_rows(values_only=True))


def _saved_rows(formulas: Any, saved: Any) -> Iterator[list[str]]:
    """A formula that was never calculated stays as its text, so that it cannot pass for a blank."""
    for written, results in zip(formulas.iter_rows(values_only=True), saved.rows, strict=True):
        row = []
        for text, cell in zip(written, results, strict=True):
            has_no_result = cell.value is None and cell.data_type == "n"
            row.append(text if has_no_result else cell.value)
        yield _trimmed(row)


def _trimmed(values: Any) -> list[str]:
    row = [cell_text(value) for value in values]
    # Formatting alone can stretch a row to the sheet's last column.
    while row and not row[-1]:
        row.pop()
    return row
