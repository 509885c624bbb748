"""The published tables that come with the package."""

from pathlib import Path

from bayestag.data.reading import read
from bayestag.data.table import TagData
from bayestag.display import listing
from bayestag.errors import DataError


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
