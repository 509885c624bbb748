"""A table's counts as a file that can be read back."""

from os import PathLike
from pathlib import Path

from bayestag.common.files import write_bytes
from bayestag.errors import DataError
from bayestag.formats.mark.inp import mark_text
from bayestag.formats.objects.frames import wide_frame
from bayestag.formats.spreadsheets import write_table
from bayestag.formats.table_arrays import TableArrays


def write_counts(table: TableArrays, path: str | PathLike[str], overwrite: bool) -> None:
    """Write the wide table, or MARK's recovery matrices, as the file's ending asks."""
    ending = Path(path).suffix.lower()
    if ending == ".inp":
        write_bytes(mark_text(table).encode(), path, overwrite)
    elif ending in (".csv", ".tsv", ".xlsx"):
        write_table(wide_frame(table), path, overwrite)
    else:
        raise DataError(f"Cannot write {Path(path).name}. End it in .csv, .tsv, .xlsx or .inp.")
