"""A table as an xarray dataset."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common import limits
from bayestag.errors import DataError
from bayestag.formats.options import Options
from bayestag.formats.reading import Reading, read_frame
from bayestag.formats.spelling.cell_values import MISSING, Blanks
from bayestag.formats.table_arrays import TableArrays

_COORDINATES = ("group", "age", "release_year", "year", "fate")


def dataset_of(table: TableArrays) -> xr.Dataset:
    """``released``, ``recovered`` and ``observed``, with NaN where there is no cohort or count."""
    labels = {"group": table.group, "age": table.age, "release_year": table.release_year.tolist()}
    levels = {
        "group": table.groups,
        "age": table.ages,
        "release_year": np.unique(table.release_year),
    }
    dims = [name for name in labels if labels[name] is not None]
    coords = {name: list(levels[name]) for name in dims}
    shape = [len(coords[name]) for name in dims]
    _check_cells(math.prod(shape) * len(table.years))

    places = tuple(pd.Index(coords[name]).get_indexer(pd.Index(labels[name])) for name in dims)
    released = np.full(shape, np.nan)
    released[places] = table.released
    recovered = np.full([*shape, *table.counts.shape[1:]], np.nan)
    recovered[places] = np.where(table.observed, table.counts, np.nan)
    cells = [*dims, "year", "fate"]
    dataset = xr.Dataset(
        {
            "released": (dims, released),
            "recovered": (cells, recovered),
            "observed": (cells, ~np.isnan(recovered)),
        },
        coords | {"year": table.years},
    )
    return dataset.assign_coords(fate=list(table.fates)) if table.fates else dataset.squeeze("fate")


def read_dataset(dataset: xr.Dataset, blanks: Blanks) -> Reading:
    """The table in a dataset like that of `dataset_of`, by way of the long table."""
    if not isinstance(dataset, xr.Dataset) or not {"released", "recovered"} <= set(dataset):
        raise DataError("Give an xarray Dataset with the variables released and recovered.")
    dataset = dataset[[name for name in ("released", "recovered", "observed") if name in dataset]]
    # Without a coordinate, xarray would number a dimension from 0 and so invent years or ages.
    dimensions = [name for name in _COORDINATES if name in dataset.dims]
    for name in ("release_year", "year", *dimensions):
        if name not in dataset.coords:
            raise DataError(f"The dataset needs a coordinate {name}. Add it with assign_coords.")
    _check_cells(math.prod(dataset.sizes.values()) // 2)
    names = [*dataset.data_vars, *(name for name in _COORDINATES if name in dataset.coords)]
    arrays = xr.broadcast(*(dataset[name] for name in names))
    frame = pd.DataFrame(
        {name: a.to_numpy().ravel() for name, a in zip(names, arrays, strict=True)}
    )
    frame = frame[frame["released"].notna() | (frame["recovered"].fillna(0) != 0)]
    if "observed" in frame:
        observed = frame.pop("observed").astype(bool)
        frame["recovered"] = frame["recovered"].astype(object).where(observed, MISSING)
    return read_frame(frame, Options(blanks=blanks))


def _check_cells(cells: int) -> None:
    if cells > limits.CELLS:
        raise DataError(
            f"Crossing the groups, ages and years gives over {limits.CELLS:,} cells. Use a frame."
        )
