"""Reading a table from a file or a frame."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from bayestag.data import grid, layout, limits, long, mark, records, text, wide, workbook
from bayestag.data.cells import Blanks, Thousands, is_blank
from bayestag.data.decoding import decode
from bayestag.data.headings import Headings
from bayestag.data.options import Columns, Options
from bayestag.data.remarks import keeping_remarks, remark
from bayestag.data.sheet import LONG, RECORDS, WIDE, Sheet
from bayestag.data.table import TagData
from bayestag.errors import DataError

_READERS = {WIDE: wide.read, LONG: long.read, RECORDS: records.read}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed, or one of R's own files",
    b"%PDF": "a PDF",
    b"\x89HDF": "a netCDF file, such as a saved fit",
}


def read(
    path: str | PathLike[str],
    *,
    columns: Columns = None,
    sheet: str | int | None = None,
    blanks: Blanks = None,
    encoding: str | None = None,
    thousands: Thousands = None,
    dayfirst: bool | None = None,
    first_month: int = 1,
    min_days: int = 0,
    last_year: int | None = None,
    first_year: int | None = None,
    groups: Sequence[str] | None = None,
) -> TagData:
    """Read a table of releases and returns.

    The headings tell a wide table, a long table and a row for each tag apart. Whatever is left
    out or assumed is reported in a warning.

    Parameters
    ----------
    path : path
        CSV, TSV, aligned text, xlsx, or a Program MARK file ending in ``.inp``.
    columns : dict, optional
        The meanings of unusual headings, such as ``{"Fish": "released", "Notes": "ignore"}``.
        A meaning is a recovery year, or one of ``group``, ``age``, ``release_year``,
        ``released``, ``fate``, ``recovery_year``, ``count``, ``total``, ``never_seen``, ``tag``,
        ``release_date``, ``recovery_date`` and ``ignore``.
    sheet : str, optional
        The name of the sheet, when several hold a table.
    blanks : {"zero", "missing"}, optional
        What a blank cell after release means. Without it, such a cell is an error.
    encoding : str, optional
        Such as ``"cp1250"``, for text that is not Unicode.
    thousands : {",", "."}, optional
        The mark that groups digits. It settles whether ``1.000`` is a thousand or one.
    dayfirst, first_month, min_days, last_year : optional
        For a row for each tag: see `TagData.from_records`. A long table takes ``last_year`` too.
    first_year : int, optional
        The year of a MARK file's first occasion. By default, occasions are numbered from 1.
    groups : list of str, optional
        The names of a MARK file's groups, in order.

    Raises
    ------
    DataError
        If the file is wrong or ambiguous. The message names the place and the remedy.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> read("returns.xlsx", sheet="Hudson", blanks="zero")  # doctest: +SKIP
    """
    options = Options(
        columns=columns,
        sheet=sheet,
        blanks=blanks,
        encoding=encoding,
        thousands=thousands,
        dayfirst=dayfirst,
        first_month=first_month,
        min_days=min_days,
        last_year=last_year,
        first_year=first_year,
        groups=groups,
    )
    if not isinstance(path, str | PathLike):
        raise DataError("read takes the path of a file. For a DataFrame, use TagData.from_frame.")
    with keeping_remarks() as remarks:
        data = _from_file(Path(path).expanduser(), options)
    return replace(data, warnings=tuple(remarks))


def from_frame(frame: pd.DataFrame, options: Options, *, of_tags: bool = False) -> TagData:
    """The table in a frame, which is read just as a file would be."""
    with keeping_remarks() as remarks:
        data = _from_frame(frame, options, of_tags)
    return replace(data, warnings=tuple(remarks))


def _from_file(file: Path, options: Options) -> TagData:
    if file.suffix.lower() == ".inp":
        return mark.read(decode(_content(file), options.encoding), options)
    options.refuse("not a MARK .inp file", "first_year", "groups")
    headings = Headings.of(options.columns)
    table = layout.from_grid(_grid(file, options, headings), headings)
    return _from_sheet(table, options)


def _from_frame(frame: pd.DataFrame, options: Options, of_tags: bool) -> TagData:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Give a pandas DataFrame, not a {type(frame).__name__}.")
    headings = Headings.of(options.columns)
    if any(frame.index.names):
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        frame = frame.reset_index(levels, allow_duplicates=True).reset_index(drop=True)
    names = [_heading(name) for name in frame]
    # Like the row names of a matrix in R, an index without a name may be the release years.
    if not {"release_year", "release_date"} & set(headings.meanings(names)) and any(
        frame.index[:1]
    ):
        frame, names = frame.reset_index(allow_duplicates=True), ["", *names]
    table = layout.from_body(names, grid.from_frame(frame), headings)
    if of_tags and table.layout != RECORDS:
        raise DataError(f"This is {table.layout}, with no dates. Use TagData.from_frame.")
    return _from_sheet(table, options)


def _from_sheet(table: Sheet, options: Options) -> TagData:
    data = _READERS[table.layout](table, options)
    for group in data.groups if len(data.groups) > 1 else ():
        # Such a name may mark an unknown group, or rows that sum the others.
        if is_blank(group) or group.casefold() in ("all", "pooled", "combined", "overall"):
            remark(f"{group!r} was read as a group of its own.", "If it is none, remove its rows.")
    return data


def _heading(name: object) -> str:
    """Of a heading with several levels, as pivoting gives, the last that is not blank."""
    levels = [grid.cell_text(level).strip() for level in (name if type(name) is tuple else [name])]
    return next(filter(None, reversed(levels)), "")


def _content(file: Path) -> bytes:
    if (size := file.stat().st_size) > limits.FILE_BYTES:
        raise DataError(f"The file has {size:,} bytes, and the limit is {limits.FILE_BYTES:,}.")
    content = file.read_bytes()
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise DataError(f"The file is {kind}. Save the table as CSV or xlsx.")
    return content


def _grid(file: Path, options: Options, headings: Headings) -> pd.DataFrame:
    content = _content(file)
    if content.startswith(b"PK\x03\x04"):
        options.refuse("a workbook", "encoding")
        return workbook.to_grid(content, options.sheet, headings)
    options.refuse("a text file", "sheet")
    return text.to_grid(decode(content, options.encoding), headings)
