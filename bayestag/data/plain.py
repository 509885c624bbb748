"""A table as plain JSON values. Saved fits hold this form, so every version must stay readable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayestag.data.covariates import KEYS
from bayestag.data.table import TagData
from bayestag.errors import DataError

VERSION = 1


def to_dict(data: TagData) -> dict[str, Any]:
    """Lists, numbers and text, with ``None`` for what was not observed."""
    return {
        "version": VERSION,
        "group": data.group and list(data.group),
        "age": data.age and list(data.age),
        "release_year": data.release_year.tolist(),
        "released": data.released.tolist(),
        "years": data.years.tolist(),
        "fates": list(data.fates),
        "counts": np.where(data.observed, data.counts, np.array(None)).tolist(),
        "covariates": [
            # Lists and not mappings, so that the order of the columns survives sorted JSON keys.
            [
                {"name": name, "values": [None if pd.isna(x) else x for x in column.tolist()]}
                for name, column in frame.items()
            ]
            for frame in data.covariates
        ],
    }


def from_dict(plain: Mapping[str, Any]) -> TagData:
    """The table that ``to_dict`` described."""
    try:
        if plain["version"] != VERSION:
            raise DataError(
                f"The table was saved in format {plain['version']!r}, and this bayestag reads "
                f"format {VERSION}. Upgrade bayestag."
            )
        counts: Any = np.array(plain["counts"], dtype=float)
        data = TagData(
            release_year=plain["release_year"],
            released=plain["released"],
            years=plain["years"],
            counts=np.where(np.isnan(counts), 0, counts),
            observed=~np.isnan(counts),
            group=plain["group"],
            age=plain["age"],
            fates=plain["fates"],
        )
        for columns in plain["covariates"]:
            data = data.with_covariates(pd.DataFrame({c["name"]: _column(**c) for c in columns}))
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise DataError(f"The saved table is damaged ({type(error).__name__}: {error}).") from None
    return data


def _column(name: str, values: list[Any]) -> pd.Series:
    text = name not in KEYS and any(isinstance(value, str) for value in values)
    return pd.Series(values, dtype="category" if text else object)
