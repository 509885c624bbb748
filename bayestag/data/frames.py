"""A table as a pandas frame or an xarray dataset."""

import numpy as np
import pandas as pd

from bayestag.data.cells import MISSING
from bayestag.data.table import TagData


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
