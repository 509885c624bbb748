"""The cells of a table as rows of a frame, sorted into panels."""

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.diagnostics.residuals import residual_summary
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit

KINDS = {
    "standardised": "Standardised residual",
    "raw": "Observed less expected",
    "quantile": "Quantile residual",
}


def residual_cells(fit: Fit, kind: str) -> pd.DataFrame:
    """`cell_frame`, with the posterior mean of one kind of residual as ``value``."""
    if kind not in KINDS:
        raise ModelError(f"kind must be 'standardised', 'raw' or 'quantile', not {kind!r}.")
    return cell_frame(value=residual_summary(fit)[kind])


def cell_frame(**arrays: xr.DataArray) -> pd.DataFrame:
    """A row for each cell, with its ``row``, ``column`` and ``panel``. Never seen has no ``year``.

    A cohort's fates share one never-seen count, which is in the panel of each.
    """
    cells = xr.Dataset(arrays)
    cells["row"] = "cohort", np.arange(cells.sizes["cohort"])
    cells["column"] = "outcome", np.arange(cells.sizes["outcome"])
    frame = cells.to_dataframe(["cohort", "outcome"]).dropna(subset=list(arrays))
    frame = frame.reset_index(drop=True)
    if "fate" in frame:
        fates = [fate for fate in dict.fromkeys(cells["fate"].to_numpy()) if fate]
        frame["fate"] = [[fate] if fate else fates for fate in frame["fate"]]
        frame = frame.explode("fate", ignore_index=True)
    keys = [key for key in ("group", "age", "reward", "fate") if key in frame]
    names = [tuple(row) for row in frame[keys].to_numpy()]
    frame["panel"] = pd.Series(names).factorize()[0]
    frame["title"] = [_title(dict(zip(keys, name, strict=True))) for name in names]
    return frame


def _title(labels: dict[str, str]) -> str:
    words = []
    if "group" in labels:
        words.append(labels["group"])
    if "age" in labels:
        words.append(f"released at age {labels['age']}")
    if labels.get("reward"):
        words.append("reward tags")
    if "fate" in labels:
        words.append(labels["fate"].replace("_", " "))
    return ", ".join(words)
