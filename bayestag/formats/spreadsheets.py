"""Writing any frame as a file that a spreadsheet opens safely."""

import io
import math
import re
from datetime import date
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

from bayestag.common import limits
from bayestag.common.files import naming, write_bytes
from bayestag.errors import DataError

# A spreadsheet runs a CSV cell that starts so. Apostrophes already there are matched as well, so
# that a reader can always take exactly one off again.
FORMULA = r"'*[=+\-@\t\r]"
_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_SHEET_COLUMNS = 16_384


def write_table(frame: pd.DataFrame, path: str | PathLike[str], overwrite: bool = False) -> None:
    """Write a frame as CSV, TSV or xlsx, so that text such as ``=A1`` stays text.

    Parameters
    ----------
    frame : DataFrame
        Its index is written too, unless it is only unnamed row numbers.
    path : path
        Its ending, ``.csv``, ``.tsv`` or ``.xlsx``, chooses the format.
    overwrite : bool
        Whether to replace a file that exists.

    Raises
    ------
    FileExistsError
        If the file exists and ``overwrite`` is false.
    """
    ending = Path(path).suffix.lower()
    if ending == ".xlsx":
        with naming(path):  # openpyxl puts each sheet in a temporary file first
            content = _workbook(frame)
    elif ending in _SEPARATORS:
        text = csv_text(frame, _SEPARATORS[ending])
        # Without the mark Excel garbles accents; with it, some R versions garble the first name.
        content = text.encode("utf-8" if text.isascii() else "utf-8-sig")
    else:
        raise DataError(f"Cannot write {Path(path).name}. End its name in .csv, .tsv or .xlsx.")
    write_bytes(content, path, overwrite)


def csv_text(frame: pd.DataFrame, separator: str = ",") -> str:
    """The frame as CSV, with an apostrophe before text that a spreadsheet would run."""
    rows = [list(map(_made_safe, row)) for row in _rows(frame)]
    table = pd.DataFrame(rows, dtype=object)
    return str(table.to_csv(sep=separator, header=False, index=False, lineterminator="\n"))


def _made_safe(cell: Any) -> Any:
    if isinstance(cell, str) and re.match(FORMULA, cell):
        return f"'{cell}"
    return cell


def _rows(frame: pd.DataFrame) -> list[list[Any]]:
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    header = [" ".join(map(str, name)).strip() if type(name) is tuple else name for name in frame]
    rows = [header, *frame.astype(object).to_numpy().tolist()]
    return [[_plain(cell) for cell in row] for row in rows]


def _plain(cell: Any) -> Any:
    if pd.isna(cell) is True:
        return None
    if isinstance(cell, np.number | np.bool_):
        return cell.item()
    if isinstance(cell, Real | date) and getattr(cell, "tzinfo", None) is None:
        return cell
    # An unquoted carriage return would start a new row, and with it perhaps a formula.
    return re.sub(r"\r\n?", "\n", str(cell))


def _workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.writer.excel import ExcelWriter

    rows = _rows(frame)
    if len(rows) > limits.SHEET_ROWS or len(rows[0]) > _SHEET_COLUMNS:
        raise DataError("The table is larger than an Excel sheet. Write it as .csv.")
    book = Workbook()
    for r, row in enumerate(rows, 1):
        for c, value in enumerate(row, 1):
            # Excel has no infinity, and openpyxl would leave the cell blank.
            if isinstance(value, float) and math.isinf(value):
                value = str(value)
            if isinstance(value, str) and ILLEGAL_CHARACTERS_RE.search(value):
                raise DataError(f"Excel cannot hold the control character in {value!r}. Remove it.")
            cell = book.active.cell(r, c, value)
            if isinstance(value, str):
                cell.data_type = "s"
                cell.quotePrefix = bool(re.match(FORMULA, value))
    content = io.BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:  # book.save leaves it open on an error
        ExcelWriter(book, archive).write_data()
    return content.getvalue()
