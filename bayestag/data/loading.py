"""A table from a file, or from among the published ones that come with the package."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData, tag_data
from bayestag.errors import DataError
from bayestag.formats.options import Options
from bayestag.formats.reading import read_file
from bayestag.formats.spelling.cell_values import Blanks, Thousands
from bayestag.formats.spelling.headings import ColumnMeanings


def read(
    path: str | PathLike[str],
    *,
    columns: ColumnMeanings = None,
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
    return tag_data(*read_file(Path(path).expanduser(), options))


def load_dataset(name: str) -> TagData:
    """Load a published table.

    Parameters
    ----------
    name : str
        Such as ``"rappahannock"``, ``"striped_bass_three_stocks"`` or ``"latour_nonmixing"``.
        The error for an unknown name lists them all.

    Examples
    --------
    >>> int(load_dataset("rappahannock").released.sum())
    2029
    """
    files = dataset_files()
    if name not in files:
        raise DataError(f"There is no dataset {name!r}. There are {listing(files, len(files))}.")
    return read(files[name])


def dataset_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_folder().glob("*.csv"))}


def _folder() -> Path:
    """The wheel carries the tables inside the package; a checkout has them at its top."""
    here = Path(__file__).resolve().parent
    return here / "tables" if (here / "tables").is_dir() else here.parents[1] / "data"
