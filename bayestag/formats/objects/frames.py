"""A table as a pandas frame."""

from typing import Any

import numpy as np
import pandas as pd

from bayestag.formats.spelling.cell_values import MISSING
from bayestag.formats.table_arrays import TableArrays


def wide_frame(table: TableArrays) -> pd.DataFrame:
    """The wide table: a row for each cohort and kind of return."""
    labels: dict[str, Any] = {
        "group": table.group,
        "age": table.age,
        "release_area": table.release_area,
        "release_year": table.release_year,
        f"release_{table.step}": table.release_year if table.step == "year" else table.release_step,
        **table.individual,
        "released_again": table.again and ["yes" if again else "no" for again in table.again],
        "released": table.released,
    }
    columns: dict[str | int, object] = {
        name: np.repeat(values, len(table.kinds.each))
        for name, values in labels.items()
        if values is not None
    }
    areas, fleets, fates = zip(*table.kinds.each, strict=True)
    kinds = {"recovery_area": areas, "fleet": fleets, "fate": fates}
    if table.again:
        kinds["fate"] = tuple(fate or "dead" for fate in fates)
    for name, own in kinds.items():
        if any(own) or (name == "recovery_area" and table.areas):
            columns[name] = list(own) * len(table.released)
    missing = table.missing
    for j, heading in enumerate(_headings(table)):
        column = pd.Series(table.counts[:, j].ravel(), dtype="Int64")
        column = column.where(table.observed[:, j].ravel())
        if missing[:, j].any():
            column = column.astype(object).mask(missing[:, j].ravel(), MISSING)
        columns[heading] = column
    return pd.DataFrame(columns)


def long_frame(table: TableArrays) -> pd.DataFrame:
    """The long table: a row for each cell from release on."""
    wide, headings = wide_frame(table), _headings(table)
    labels = list(wide.columns[: -len(headings)])
    cells = wide.melt(labels, headings, "recovery_year", "count", ignore_index=False)
    cells["recovery_year"] = np.repeat(table.years, len(wide))
    if table.steps is not None:
        cells.insert(len(labels) + 1, f"recovery_{table.step}", np.repeat(table.steps, len(wide)))
    return cells.dropna().sort_index(kind="stable").reset_index(drop=True)


def _headings(table: TableArrays) -> list[Any]:
    if table.calendar.is_annual:
        return list(table.years.tolist())
    return list(map(table.calendar.name, table.periods))
