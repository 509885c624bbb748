"""A table as a pandas frame."""

import numpy as np
import pandas as pd

from bayestag.formats.spelling.cell_values import MISSING
from bayestag.formats.table_arrays import TableArrays


def wide_frame(table: TableArrays) -> pd.DataFrame:
    """The wide table: a row for each cohort and fate."""
    fates = len(table.fates) or 1
    labels = {
        "group": table.group,
        "age": table.age,
        "release_year": table.release_year,
        "released": table.released,
    }
    columns: dict[str | int, object] = {
        name: np.repeat(values, fates) for name, values in labels.items() if values is not None
    }
    if table.fates:
        columns["fate"] = list(table.fates) * len(table.released)
    missing = table.missing
    for j, year in enumerate(table.years.tolist()):
        column = pd.Series(table.counts[:, j].ravel(), dtype="Int64")
        column = column.where(table.observed[:, j].ravel())
        if missing[:, j].any():
            column = column.astype(object).mask(missing[:, j].ravel(), MISSING)
        columns[year] = column
    return pd.DataFrame(columns)


def long_frame(table: TableArrays) -> pd.DataFrame:
    """The long table: a row for each cell from release on."""
    wide, years = wide_frame(table), table.years.tolist()
    labels = [name for name in wide if name not in years]
    cells = wide.melt(labels, years, "recovery_year", "count", ignore_index=False)
    cells = cells.astype({"recovery_year": np.int64}).dropna().sort_index(kind="stable")
    return cells.reset_index(drop=True)
