"""The data frames and matrices in R's .rds and .rda files. Nothing in them is run."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common import limits
from bayestag.errors import DataError
from bayestag.formats.grids.sheets import Choice, check_unpacked
from bayestag.formats.remarks import remark
from bayestag.formats.spelling.cell_values import cell_text

_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_DEEPEST = 3  # lists within lists


def frame_of_r_file(content: bytes, choice: Choice) -> pd.DataFrame:
    """A table within a list is named as R would, such as ``peregrine$recoveries``."""
    frames = dict(_tables(_objects(content), "", _DEEPEST))
    if not frames:
        raise DataError("R's file holds no data frame and no matrix. Save one with saveRDS.")
    return frames[choice.among(list(frames), lambda name: [list(map(cell_text, frames[name]))])]


def _objects(content: bytes) -> Any:
    import rdata

    assumed: list[str] = []
    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates}
    constructors |= {"POSIXct": partial(_times, assumed), "POSIXlt": _split_times}
    try:
        for start, module in _PACKINGS.items():
            if content.startswith(start):
                with module.open(io.BytesIO(content)) as packed:
                    content = packed.read(limits.WORKBOOK_BYTES + 1)
                check_unpacked(len(content))
        if content.startswith(tuple(_PACKINGS)):
            raise ValueError("it is compressed twice")
        # It warns of each class that it does not know, such as a tibble's, and reads what is
        # beneath.
        with warnings.catch_warnings(action="ignore"):
            objects = rdata.conversion.convert(
                rdata.parser.parse_data(content), constructors, default_encoding="utf-8"
            )
        for assumption in dict.fromkeys(assumed):
            remark(assumption, "In R, as.Date(format(x)) keeps the day that you see.")
        return objects
    except DataError:
        raise
    except Exception as error:  # the library passes on whatever its parsers raise
        raise DataError(
            f"The file is not one of R's, or is damaged ({type(error).__name__}). In R, save the "
            "table alone with saveRDS or write.csv."
        ) from None


def _tables(value: Any, name: str, depth: int) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, pd.DataFrame):
        yield name or "table", value
    elif getattr(value, "ndim", None) == 2:
        yield name or "table", _matrix(value)
    elif isinstance(value, dict) and depth:
        for key, own in value.items():
            yield from _tables(own, f"{name}${key}" if name else str(key), depth - 1)


def _matrix(value: Any) -> pd.DataFrame:
    """With the names that ``write.csv`` would give it."""
    rows: Any = np.arange(1, value.shape[0] + 1)
    columns: Any = [f"V{j + 1}" for j in range(value.shape[1])]
    if hasattr(value, "dims"):
        down, across = value.dims
        rows = value[down].to_numpy() if down in value.coords else rows
        columns = value[across].to_numpy() if across in value.coords else columns
        value = value.to_numpy()
    return pd.DataFrame(value, index=rows, columns=columns)


def _dates(days: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D").array


def _times(assumed: list[str], seconds: Any, attributes: Mapping[str, Any]) -> Any:
    """R does not save a local time's zone. What had to be ``assumed`` is added to that list."""
    zone = str(np.ravel(attributes.get("tzone", ""))[0])
    times = pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s", utc=True)
    if zone:
        return times.tz_convert(zone).tz_localize(None).array
    times = times.tz_localize(None)
    hours = (times - times.normalize()).dropna()
    if hours.nunique() <= 2:  # one in winter and one in summer
        assumed.append("Times that have no zone and share one hour were read as local midnights.")
        return times.round("D").array
    assumed.append("Times that have no zone were read in UTC, so some days may be off by one.")
    return times.array


def _split_times(parts: Any, _: Mapping[str, Any]) -> Any:
    """As ``strptime`` gives them. Years count from 1900, and months from 0."""
    year, month, day = (
        np.ma.filled(parts[name].astype(float), np.nan) for name in ("year", "mon", "mday")
    )
    return pd.to_datetime(pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})).array
