"""From a file of any kind, or a frame, to its columns."""

from pathlib import Path

import pandas as pd

from bayestag.formats.decoding import decode, file_bytes
from bayestag.formats.grids.delimited import grid_of_text
from bayestag.formats.grids.other_workbooks import grid_of_other_workbook, is_open_document
from bayestag.formats.grids.r_files import frame_of_r_file
from bayestag.formats.grids.sheets import Choice
from bayestag.formats.grids.workbook import grid_of_workbook
from bayestag.formats.layouts.columns import Columns, columns_of_frame, columns_of_grid

type Source = Path | pd.DataFrame

_ZIP = b"PK\x03\x04"  # the first bytes of an xlsx or ods workbook
_OLE = b"\xd0\xcf\x11\xe0"  # and of an xls one
_R_ENDINGS = (".rds", ".rda", ".rdata")


def has_sheets(source: Source) -> bool:
    if isinstance(source, pd.DataFrame):
        return False
    with source.open("rb") as file:
        return source.suffix.lower() in _R_ENDINGS or file.read(4) in (_ZIP, _OLE)


def columns_of(source: Source, choice: Choice, encoding: str | None) -> Columns:
    headings = choice.headings
    if isinstance(source, pd.DataFrame):
        return columns_of_frame(source, headings)
    content = file_bytes(source)
    if source.suffix.lower() in _R_ENDINGS:
        return columns_of_frame(frame_of_r_file(content, choice), headings)
    if content.startswith(_OLE) or is_open_document(content):
        return columns_of_grid(grid_of_other_workbook(content, choice), headings)
    if content.startswith(_ZIP):
        return columns_of_grid(grid_of_workbook(content, choice), headings)
    return columns_of_grid(grid_of_text(decode(content, encoding), headings), headings)
