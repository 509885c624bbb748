"""Covariate tables, keyed by year, group, age or release year."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.ages import age_label
from bayestag.common.arguments import whole_number
from bayestag.common.labels import area_label, fleet_label, group_label, squeeze
from bayestag.common.steps import SHORT_STEPS
from bayestag.errors import DataError
from bayestag.formats.table_arrays import TableArrays

KEYS: dict[str, Callable[[Any], int | str]] = {
    "year": lambda value: whole_number(value, "The covariates' year"),
    "group": group_label,
    "age": age_label,
    "release_year": lambda value: whole_number(value, "The covariates' release year"),
}
AREA_KEYS = ("release_area", "area", "origin", "destination")
# These are keys only in a table that has them. In any other they are free for covariates.
_FURTHER_KEYS: dict[str, Callable[[Any], int | str]] = {
    "fleet": fleet_label,
    **dict.fromkeys(AREA_KEYS, area_label),
    **dict.fromkeys(SHORT_STEPS, lambda value: whole_number(value, "The covariates' step")),
}
RESERVED = (*KEYS, "cohort", "time", "liberty", "new")


def keys_of(table: TableArrays) -> list[str]:
    """The columns that can say where a covariate's values belong."""
    further = ["fleet" if table.fleets else "", table.step, *(AREA_KEYS if table.areas else ())]
    return [*KEYS, *(key for key in _FURTHER_KEYS if key in further)]


def covariate_frame(
    table: TableArrays, others: Sequence[pd.DataFrame], given: pd.DataFrame | pd.Series
) -> pd.DataFrame:
    """A checked copy: the keys first and sorted, then columns of floats or of text.

    ``others`` are the covariates that the table has already.
    """
    frame = _with_key_columns(given, keys_of(table))
    keys = [key for key in keys_of(table) if key in frame]
    names = [name for name in frame if name not in keys]
    if not keys:
        raise DataError(
            "The covariates have no key. Name a column, or the index, "
            "year, group, age or release_year."
        )
    if not names or frame.empty:
        raise DataError("The covariate table has no values. Add a column such as effort.")
    for key, labels in (("group", table.group), ("age", table.age)):
        if key in keys and labels is None:
            raise DataError(f"The covariates vary by {key}, but the table has no {key}s.")
    taken = {name for other in (*others, table.individual) for name in other}
    for name in names:
        if not isinstance(name, str):
            raise DataError(f"The covariate {name!r} needs a name that a formula can use.")
        if name in RESERVED or (name == "step" and table.step != "year"):
            raise DataError(f"{name!r} has its own meaning in formulas. Rename that covariate.")
        if name in taken:
            raise DataError(f"The table already has a covariate {name!r}. Rename the new one.")

    result = pd.DataFrame(
        {key: [(KEYS | _FURTHER_KEYS)[key](value) for value in frame[key]] for key in keys}
        | {name: _values(frame[name]) for name in names}
    )
    if (twice := result.duplicated(keys)).any():
        place = ", ".join(f"{key} {result[key][twice].iloc[0]}" for key in keys)
        raise DataError(f"The covariates have two rows for {place}. Keep one, or add a key column.")
    return result.sort_values(keys, ignore_index=True)


def _with_key_columns(given: pd.DataFrame | pd.Series, keys: Sequence[str]) -> pd.DataFrame:
    spellings = {squeeze(key): key for key in keys}
    if not isinstance(given, pd.DataFrame | pd.Series):
        raise DataError(f"Covariates must be a pandas DataFrame, not a {type(given).__name__}.")
    frame = pd.DataFrame(given)
    levels = [
        name for name in frame.index.names if squeeze(name) in spellings and name not in frame
    ]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    frame = frame.rename(columns=lambda name: spellings.get(squeeze(name), name))
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"The covariates have two columns named {name!r}. Keep one.")
    return frame


def _values(column: pd.Series) -> pd.Series:
    present = column.dropna()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.astype(object).map(str, na_action="ignore").astype("str")
    if all(isinstance(value, Real | np.bool_) for value in present):
        numbers = present.astype(float).reindex(column.index)
        if np.isinf(numbers).any():
            raise DataError(f"The covariate {column.name!r} has an infinite value. Correct it.")
        return numbers
    # One "n/a" in a column of numbers would otherwise turn a slope into a factor.
    numeric = pd.to_numeric(present.astype(str), errors="coerce").notna()
    if numeric.mean() >= 0.5 or not all(isinstance(value, str) for value in present):
        odd = present.iloc[int(numeric.argmin())]
        raise DataError(
            f"The covariate {column.name!r} is neither all numbers nor all words: it holds "
            f"{odd!r}. Convert it with pd.to_numeric, or with .astype('category') for a factor."
        )
    return column.astype("str")
