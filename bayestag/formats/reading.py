"""The way from a file or a frame to its counts, step by step."""

from pathlib import Path

import pandas as pd

from bayestag.errors import DataError
from bayestag.formats.counts.long import read_long
from bayestag.formats.counts.records import read_records
from bayestag.formats.counts.wide import read_wide
from bayestag.formats.decoding import decode, file_bytes
from bayestag.formats.grids.delimited import grid_of_text
from bayestag.formats.grids.workbook import grid_of_workbook
from bayestag.formats.layouts.body import LONG, RECORDS, WIDE, Body
from bayestag.formats.layouts.recognition import body_of_frame, body_of_grid
from bayestag.formats.mark.inp import read_mark
from bayestag.formats.options import Options
from bayestag.formats.remarks import keeping_remarks, remark
from bayestag.formats.spelling.cell_values import is_blank
from bayestag.formats.spelling.headings import Headings
from bayestag.formats.table_arrays import TableArrays

type Reading = tuple[TableArrays, list[str]]  # with the remarks on what was left out or assumed

_READERS = {WIDE: read_wide, LONG: read_long, RECORDS: read_records}
_ZIP = b"PK\x03\x04"  # the first bytes of an xlsx workbook
_NAMES_OF_SUMS = ("all", "pooled", "combined", "overall")


def read_file(file: Path, options: Options) -> Reading:
    with keeping_remarks() as remarks:
        if file.suffix.lower() == ".inp":
            text = decode(file_bytes(file), options.encoding)
            return read_mark(text, options), remarks
        options.refuse("not a MARK .inp file", "first_year", "groups")
        headings = Headings.of(options.columns)
        content = file_bytes(file)
        grid = _grid(content, options, headings)
        body = body_of_grid(grid, headings)
        return _counts(body, options), remarks


def read_frame(frame: pd.DataFrame, options: Options, *, of_tags: bool = False) -> Reading:
    """A frame is read just as a file would be. With ``of_tags`` it must have a row for each tag."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Give a pandas DataFrame, not a {type(frame).__name__}.")
    with keeping_remarks() as remarks:
        body = body_of_frame(frame, Headings.of(options.columns))
        if of_tags and body.layout != RECORDS:
            raise DataError(f"This is {body.layout}, with no dates. Use TagData.from_frame.")
        return _counts(body, options), remarks


def _grid(content: bytes, options: Options, headings: Headings) -> pd.DataFrame:
    if content.startswith(_ZIP):
        options.refuse("a workbook", "encoding")
        return grid_of_workbook(content, options.sheet, headings)
    options.refuse("a text file", "sheet")
    return grid_of_text(decode(content, options.encoding), headings)


def _counts(body: Body, options: Options) -> TableArrays:
    table = _READERS[body.layout](body, options)
    if len(table.groups) > 1:
        for group in filter(_is_doubtful_group, table.groups):
            remark(f"{group!r} was read as a group of its own.", "If it is none, remove its rows.")
    return table


def _is_doubtful_group(name: str) -> bool:
    """Such a name may mark an unknown group, or rows that sum the others."""
    return is_blank(name) or name.casefold() in _NAMES_OF_SUMS
