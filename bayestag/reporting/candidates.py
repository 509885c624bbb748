"""The models that ``bayestag analyze`` tries, for a table of a given shape."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayestag.data.ages import age_number
from bayestag.data.table import TagData
from bayestag.errors import DataError, ModelError
from bayestag.inference.candidates import candidates
from bayestag.models.base import Model
from bayestag.models.instantaneous import InstantaneousRates
from bayestag.models.seber import Seber
from bayestag.parameters.param import Value

_YEARS_FOR_TREND = 4
_YEARS_FOR_M_TREND = 6


def candidate_set(
    data: TagData,
    reporting: Value | None = None,
    release_survival: Value | None = None,
    full_age: int | None = None,
) -> dict[str, Model]:
    """One family, so that every model has every rate that is averaged, with the same meaning."""
    if not data.counts.any():
        raise DataError("The table has no returns, so there is nothing to estimate from.")
    if _years(data) < 2:
        raise DataError("The table has one recovery year, and survival needs at least two.")
    if release_survival is not None and not data.fates:
        raise ModelError("--release-survival needs a table with a fate column; this has none.")
    if release_survival is not None and reporting is None:
        raise ModelError("--release-survival needs --reporting: the correction depends on both.")
    if full_age is not None and (reporting is None or not _ages_in_years(data)):
        raise ModelError("--full-age needs --reporting, and a table of several ages in years.")
    if reporting is None:
        return _survival_models(data)
    return _mortality_models(data, reporting, release_survival, full_age)


def not_mixed(name: str, model: Model) -> dict[str, Model]:
    """The same model with a catch rate of their own for new tags, if the table can show one."""
    data = model.data
    # The young are only ever new tags, so their own rate is already that.
    if _release_years(data) < 2 or _years(data) < 3 or "young" in data.ages:
        return {}
    if isinstance(model, InstantaneousRates):
        return {f"{name} F_new({model.F})": model.replace(F_new=model.F)}
    assert isinstance(model, Seber)
    r = _sum(str(model.r), "new")
    return {f"S({model.S}) r({r})": model.replace(r=r)}


def _survival_models(data: TagData) -> dict[str, Model]:
    classes = _classes(data, by_age=_has_ages(data))
    S = ["1", *_over_time(data, classes)]
    r = [_sum(*classes), *[_sum(*classes, "year")] * (_release_years(data) > 1)]
    models = candidates(Seber, data, S=list(dict.fromkeys(S)), r=r)
    if classes and _release_years(data) > 1:
        models |= candidates(Seber, data, S=S[-1:], r=S[-1:])
    return models


def _mortality_models(
    data: TagData, reporting: Value, release_survival: Value | None, full_age: int | None
) -> dict[str, Model]:
    shared: dict[str, Any] = {"reporting": reporting}
    natural = _classes(data, by_age=_has_ages(data))
    if _ages_in_years(data):
        ages = list(map(age_number, data.ages))
        if full_age is not None and not ages[0] < full_age <= ages[-1]:
            raise ModelError(f"--full-age must be from {ages[0] + 1} to {ages[-1]} for this table.")
        shared |= {"selectivity": "age", "full_age": full_age or ages[-1]}
        natural[-1] = f"ages({full_age or ages[len(ages) // 2]})"
    if data.fates:
        # The likelihood does not hold this rate. With 0 the derived survival is that of the tag.
        shared["release_survival"] = 0 if release_survival is None else release_survival
    M = ["1", _sum(*natural)]
    if _years(data) >= _YEARS_FOR_M_TREND and _release_years(data) > 2:
        M.append(_sum(*natural, "time"))
    # Selectivity cannot exceed 1, and the young may well be caught more often than adults.
    fished = _classes(data, by_age=_has_ages(data) and not _ages_in_years(data))
    models: dict[str, Model] = {}
    for F in _over_time(data, fished):
        live = {"F_live": F} if data.fates else {}
        models |= candidates(
            InstantaneousRates, data, F=[F], M=list(dict.fromkeys(M)), **shared, **live
        )
    return models


def _over_time(data: TagData, classes: list[str]) -> list[str]:
    """From a rate that is constant in time to one that is free in every year."""
    if _release_years(data) < 2:
        return [_sum(*classes)]
    if not classes:
        return ["1", *["time"] * (_years(data) >= _YEARS_FOR_TREND), "year"]
    first, *rest = classes
    crossed = [_sum(f"{first}*year", *rest)] * (first == "group" or not _ages_in_years(data))
    return [_sum(*classes), "year", _sum(*classes, "year"), *crossed]


def _classes(data: TagData, by_age: bool) -> list[str]:
    return ["group"] * (len(data.groups) > 1) + ["age"] * by_age


def _sum(*terms: str) -> str:
    return " + ".join(term for term in terms if term != "1") or "1"


def _has_ages(data: TagData) -> bool:
    return len(data.ages) > 1 or "young" in data.ages


def _ages_in_years(data: TagData) -> bool:
    return _has_ages(data) and "young" not in data.ages


def _release_years(data: TagData) -> int:
    return len(np.unique(data.release_year[data.released > 0]))


def _years(data: TagData) -> int:
    return int(data.observed[data.released > 0].any(axis=(0, 2)).sum())
