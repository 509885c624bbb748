"""A table as a pandas frame, and as a file."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from bayestag.data import mark
from bayestag.data.cells import MISSING
from bayestag.data.table import TagData
from bayestag.data.writing import write_bytes, write_table
from bayestag.errors import DataError, warn


def to_frame(data: TagData) -> pd.DataFrame:
    """The wide table: a row for each cohort and fate."""
    fates = len(data.fates) or 1
    labels = {
        "group": data.group,
        "age": data.age,
        "release_year": data.release_year,
        "released": data.released,
    }
    columns: dict[str | int, object] = {
        name: np.repeat(values, fates) for name, values in labels.items() if values is not None
    }
    if data.fates:
        columns["fate"] = list(data.fates) * len(data.released)
    missing = data.missing
    for j, year in enumerate(data.years.tolist()):
        column = pd.Series(data.counts[:, j].ravel(), dtype="Int64")
        column = column.where(data.observed[:, j].ravel())
        if missing[:, j].any():
            column = column.astype(object).mask(missing[:, j].ravel(), MISSING)
        columns[year] = column
    return pd.DataFrame(columns)


def to_long_frame(data: TagData) -> pd.DataFrame:
    """The long table: a row for each cell from release on."""
    wide, years = to_frame(data), data.years.tolist()
    labels = [name for name in wide if name not in years]
    cells = wide.melt(labels, years, "recovery_year", "count", ignore_index=False)
    cells = cells.astype({"recovery_year": np.int64}).dropna().sort_index(kind="stable")
    return cells.reset_index(drop=True)


def write(data: TagData, path: str | PathLike[str], overwrite: bool) -> None:
    """Write the wide table, or MARK's recovery matrices."""
    ending = Path(path).suffix.lower()
    if ending == ".inp":
        write_bytes(mark.to_text(data).encode(), path, overwrite)
    elif ending in (".csv", ".tsv", ".xlsx"):
        write_table(to_frame(data), path, overwrite)
    else:
        raise DataError(f"Cannot write {Path(path).name}. End it in .csv, .tsv, .xlsx or .inp.")
    if data.covariates:
        warn(f"{Path(path).name} holds the counts, but not the covariates.")
