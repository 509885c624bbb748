"""Labelled draws as a table with a row for each value."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arguments import as_list, is_number
from bayestag.common.arrays import Floats
from bayestag.common.labels import OF_ANIMALS
from bayestag.common.phrases import listing
from bayestag.errors import ModelError
from bayestag.inference.mixing import LEAST_DRAWS
from bayestag.models.labelled import SAMPLE
from bayestag.parameters.grid import DIMS

LABELS = ("parameter", *DIMS, "level")
_FIRST_NUMBERS = ("mean", "estimate", "truth", "overlap")


def unfold(arrays: Mapping[Any, xr.DataArray]) -> tuple[pd.DataFrame, Floats]:
    """The labels of each element that exists, and its draws as (element, chain, draw).

    The frame is indexed by names such as ``S[Hudson, 1990]``.
    """
    rows, names, draws = [], [], []
    traits: dict[str, None] = {}
    for name, array in arrays.items():
        dims = [dim for dim in array.dims if dim not in SAMPLE]
        traits |= {str(dim): None for dim in dims if array[dim].attrs.get(OF_ANIMALS)}
        lead = [dim for dim in SAMPLE if dim in array.dims]
        values = array.transpose(*dims, *lead).to_numpy()
        values = values.reshape(-1, array.sizes.get("chain", 1), array.sizes.get("draw", 1))
        keys = itertools.product(*(array[dim].to_numpy().tolist() for dim in dims))
        for key, own in zip(keys, values, strict=True):
            if not np.isnan(own).all():
                labels = dict(zip(dims, key, strict=True))
                others = [str(labels.pop(dim)) for dim in dims if dim not in (*DIMS, *traits)]
                rows.append({"parameter": name, **labels, "level": ", ".join(others) or None})
                names.append(element_name(name, key))
                draws.append(own)
    frame = pd.DataFrame(
        rows, index=names, columns=[*LABELS[:-1], *traits, LABELS[-1]], dtype=object
    )
    return frame.dropna(axis=1, how="all").convert_dtypes(), np.array(draws, dtype=float)


def label_columns(table: pd.DataFrame) -> list[str]:
    """Of a summary: all that stand before its numbers, since covariates may have any name."""
    return list(itertools.takewhile(lambda name: name not in _FIRST_NUMBERS, map(str, table)))


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Summaries one below another, with every label before the numbers."""
    whole = pd.concat(tables, ignore_index=True)
    labels = dict.fromkeys([*LABELS, *(name for table in tables for name in label_columns(table))])
    return whole[[name for name in dict.fromkeys([*labels, *whole]) if name in whole]]


def element_name(name: str, key: Iterable[object]) -> str:
    inside = ", ".join(map(str, key))
    return f"{name}[{inside}]" if inside else name


def interval_ends(interval: float) -> dict[str, float]:
    """The names and the levels of a central interval's ends, such as ``lower_95`` and 0.025."""
    if not is_number(interval) or not 0 < interval < 1:
        raise ModelError(f"interval is a probability such as 0.9, not {interval!r}.")
    percent, tail = f"{100 * interval:.10g}", round((1 - interval) / 2, 12)
    return {f"lower_{percent}": tail, f"upper_{percent}": round(1 - tail, 12)}


def describe(draws: Floats, interval: float = 0.95) -> dict[str, Floats]:
    """The mean, sd and central interval of each element."""
    flat, ends = draws.reshape(len(draws), -1), interval_ends(interval)
    sd = np.where(np.ptp(flat, axis=1) == 0, 0, flat.std(1, ddof=1))  # not a rounding error
    limits = dict(zip(ends, np.quantile(flat, list(ends.values()), axis=1), strict=True))
    return {"mean": flat.mean(1), "sd": sd, **limits}


def summary(
    draws: xr.DataArray | xr.Dataset | xr.DataTree, *, interval: float = 0.95
) -> pd.DataFrame:
    """A row for each value in the result of `average` or `adjust_for_release`, or in any draws.

    The columns are the labels, ``mean``, ``sd``, ``lower_95`` and ``upper_95``. For a model average
    there are also ``variance_within`` and ``variance_between`` models, which sum to the square of
    ``sd``, and ``weight_used``: the weight of the models that estimate that value. With
    ``interval=0.9`` the ends are ``lower_90`` and ``upper_90``.
    """
    draws = draws.to_dataset() if isinstance(draws, xr.DataTree) else draws
    if not isinstance(draws, xr.DataArray | xr.Dataset) or "draw" not in draws.dims:
        raise ModelError("summary takes draws, as from bt.average. For a fit, use fit.summary().")
    if "model" in draws.coords:  # a comparison such as S > 0.5 turns NaN into False
        draws = draws.where(draws["model"] >= 0)
    arrays = {draws.name or "value": draws} if isinstance(draws, xr.DataArray) else draws
    arrays = {name: array for name, array in arrays.items() if "draw" in array.dims}
    labels, values = unfold(arrays)
    if not len(values):
        raise ModelError("Every value is NaN: it does not exist, or the data do not identify it.")
    table = labels.assign(**describe(values, interval))
    for name, coordinate in draws.coords.items():
        if name == "model" or coordinate.attrs.get("in_summary"):
            alike = {k: coordinate.broadcast_like(x).where(x.notnull()) for k, x in arrays.items()}
            own = unfold(alike)[1].reshape(len(values), -1)
            if name == "model":
                between = list(map(_between_models, values.reshape(own.shape), own))
                table["variance_within"] = table["sd"] ** 2 - between
                table["variance_between"] = between
            else:
                table[name] = own[:, 0]
    return table.reset_index(drop=True)


def _between_models(draws: Floats, models: Floats) -> float:
    means = pd.Series(draws).groupby(models).transform("mean")
    return float(means.var())


def chosen(
    names: str | Iterable[str] | None, offered: Iterable[Any], default: list[str]
) -> list[str]:
    """The parameters that the user asked for, checked."""
    wanted = default if names is None else as_list(names)
    offered = list(offered)
    if not wanted:
        raise ModelError(f"Name at least one of {listing(offered, 20)}.")
    if absent := [name for name in wanted if name not in offered]:
        raise ModelError(f"There is no estimate of {listing(absent)}, only {listing(offered, 20)}.")
    return wanted


def once_each(statistic: Callable[[Floats], float], draws: NDArray[np.float64]) -> Floats:
    """Years of one period share their draws, and need only one calculation."""
    known: dict[bytes, float] = {}
    values = []
    for own in draws:
        if (key := own.tobytes()) not in known:
            usable = np.ptp(own) > 0 and own.shape[1] >= LEAST_DRAWS
            known[key] = float(statistic(own)) if usable else np.nan
        values.append(known[key])
    return np.array(values)
