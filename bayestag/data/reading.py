"""Reading a table from a file or a frame."""

from os import PathLike

import numpy as np
import pandas as pd

from bayestag.data.labels import FATES
from bayestag.data.table import TagData
from bayestag.errors import DataError


def read(path: str | PathLike[str]) -> TagData:
    """Read a table of releases and returns."""
    return from_frame(pd.read_csv(path))


def from_frame(frame: pd.DataFrame) -> TagData:
    """Read the wide table."""
    keys = [key for key in ("group", "age", "release_year") if key in frame]
    years = [name for name in frame if str(name).isdigit()]
    fates = FATES if "fate" in frame else ()
    frame = frame.sort_values([*keys, "fate"] if fates else keys)
    cohorts = frame.drop_duplicates(keys)
    missing = frame[years].isin(["missing"])
    blank = frame[years].isna().to_numpy()
    if (blank & (np.array(years, dtype=int) >= frame[["release_year"]].to_numpy())).any():
        raise DataError("A cell after release is blank. Write 0 or the word missing.")
    cells = frame[years].mask(missing).fillna(np.nan).to_numpy(dtype=float, na_value=np.nan)
    cells = cells.reshape(len(cohorts), -1, len(years)).transpose(0, 2, 1)
    return TagData(
        release_year=cohorts["release_year"].to_numpy(),
        released=cohorts["released"].to_numpy(),
        years=np.array(years, dtype=int),
        counts=np.nan_to_num(cells),
        observed=~np.isnan(cells),
        group=tuple(cohorts["group"]) if "group" in keys else None,
        age=tuple(cohorts["age"]) if "age" in keys else None,
        fates=fates,
    )
