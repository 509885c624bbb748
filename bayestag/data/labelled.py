"""A table as an xarray dataset."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.data import limits
from bayestag.data.cells import MISSING, Blanks
from bayestag.data.options import Options
from bayestag.data.reading import from_frame
from bayestag.data.table import TagData
from bayestag.errors import DataError

_COORDINATES = ("group", "age", "release_year", "year", "fate")


def to_xarray(data: TagData) -> xr.Dataset:
    """``released``, ``recovered`` and ``observed``, with NaN where there is no cohort or count."""
    labels = {"group": data.group, "age": data.age, "release_year": data.release_year.tolist()}
    levels = {"group": data.groups, "age": data.ages, "release_year": np.unique(data.release_year)}
    coords = {name: list(levels[name]) for name in labels if labels[name] is not None}
    dims, shape = list(coords), [len(values) for values in coords.values()]
    _check_cells(math.prod(shape) * len(data.years))
    at = tuple(pd.Index(coords[name]).get_indexer(pd.Index(labels[name])) for name in dims)
    released, recovered = np.full(shape, np.nan), np.full([*shape, *data.counts.shape[1:]], np.nan)
    released[at], recovered[at] = data.released, np.where(data.observed, data.counts, np.nan)
    cells = [*dims, "year", "fate"]
    dataset = xr.Dataset(
        {
            "released": (dims, released),
            "recovered": (cells, recovered),
            "observed": (cells, ~np.isnan(recovered)),
        },
        coords | {"year": data.years},
    )
    return dataset.assign_coords(fate=list(data.fates)) if data.fates else dataset.squeeze("fate")


def from_xarray(dataset: xr.Dataset, blanks: Blanks) -> TagData:
    """The table in a dataset like that of `to_xarray`, by way of the long table."""
    if not isinstance(dataset, xr.Dataset) or not {"released", "recovered"} <= set(dataset):
        raise DataError("Give an xarray Dataset with the variables released and recovered.")
    dataset = dataset[[name for name in ("released", "recovered", "observed") if name in dataset]]
    # Without a coordinate, xarray would number a dimension from 0 and so invent years or ages.
    for name in ("release_year", "year", *(name for name in _COORDINATES if name in dataset.dims)):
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
    return from_frame(frame, Options(blanks=blanks))


def _check_cells(cells: int) -> None:
    if cells > limits.CELLS:
        raise DataError(
            f"Crossing the groups, ages and years gives over {limits.CELLS:,} cells. Use a frame."
        )
