"""Whether a file can be written, asked before the work that fills it."""

from os import PathLike
from pathlib import Path

from bayestag.common.files import require_folder
from bayestag.common.phrases import listing
from bayestag.errors import DataError

PAGES = (".html", ".htm")
TABLES = (".csv", ".tsv", ".xlsx")


def destination(given: str | PathLike[str], endings: tuple[str, ...], overwrite: bool) -> Path:
    path = Path(given).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.suffix.lower() not in endings:
        choices = listing(endings).replace(" and ", " or ")
        raise DataError(f"Cannot write {path.name}. End its name in {choices}.")
    require_folder(path)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Give overwrite=True to replace it.")
    return path
