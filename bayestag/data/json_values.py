"""A table as plain JSON values. Saved fits hold this form, so every version must stay readable."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayestag.data.covariates import covariate_frame, keys_of
from bayestag.data.validation import checked
from bayestag.errors import DataError
from bayestag.formats.table_arrays import TableArrays

VERSION = 2  # a table of years, with none of the further labels, is still 1
_FURTHER = (
    *("fleets", "step", "release_step", "steps"),
    *("areas", "release_area", "returns_by_area", "again"),
)


def json_values(table: TableArrays, covariates: Sequence[pd.DataFrame]) -> dict[str, Any]:
    """Lists, numbers and text, with ``None`` for what was not observed."""
    further = {
        "fleets": list(table.fleets),
        "step": table.step,
        "release_step": None if table.release_step is None else table.release_step.tolist(),
        "steps": None if table.steps is None else table.steps.tolist(),
        "individual": [[name, list(values)] for name, values in table.individual.items()],
        "areas": list(table.areas),
        "release_area": list(table.release_area) if table.release_area else None,
        "returns_by_area": table.returns_by_area,
        "again": list(table.again) if table.again else None,
    }
    is_plain = table.step == "year" and not any(
        [table.fleets, table.individual, table.areas, table.again]
    )
    return {
        **({"version": 1} if is_plain else {"version": VERSION, **further}),
        "group": list(table.group) if table.group else None,
        "age": list(table.age) if table.age else None,
        "release_year": table.release_year.tolist(),
        "released": table.released.tolist(),
        "years": table.years.tolist(),
        "fates": list(table.fates),
        "counts": np.where(table.observed, table.counts, np.array(None)).tolist(),
        "covariates": [
            # Lists and not mappings, so that the order of the columns survives sorted JSON keys.
            [
                {"name": name, "values": [None if pd.isna(x) else x for x in column.tolist()]}
                for name, column in frame.items()
            ]
            for frame in covariates
        ],
    }


def read_json_values(plain: Mapping[str, Any]) -> tuple[TableArrays, list[pd.DataFrame]]:
    """The table and the covariates that `json_values` described."""
    try:
        if plain["version"] not in (1, VERSION):
            raise DataError(
                f"The table was saved in format {plain['version']!r}, and this bayestag reads "
                f"formats up to {VERSION}. Upgrade bayestag."
            )
        counts: Any = np.array(plain["counts"], dtype=float)
        given = TableArrays(
            release_year=plain["release_year"],
            released=plain["released"],
            years=plain["years"],
            counts=np.where(np.isnan(counts), 0, counts),
            observed=~np.isnan(counts),
            group=plain["group"],
            age=plain["age"],
            fates=plain["fates"],
            individual=dict(plain.get("individual", ())),
            **{key: plain[key] for key in _FURTHER if key in plain},
        )
        table = checked(given)
        covariates: list[pd.DataFrame] = []
        for columns in plain["covariates"]:
            frame = pd.DataFrame({column["name"]: _column(table, **column) for column in columns})
            covariates.append(covariate_frame(table, covariates, frame))
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise DataError(f"The saved table is damaged ({type(error).__name__}: {error}).") from None
    return table, covariates


def _column(table: TableArrays, name: str, values: list[Any]) -> pd.Series:
    text = name not in keys_of(table) and any(isinstance(value, str) for value in values)
    return pd.Series(values, dtype="category" if text else object)
