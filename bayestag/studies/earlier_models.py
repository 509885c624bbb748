"""A model as it would have been written at the end of an earlier year."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayestag.data.tag_data import TagData
from bayestag.models.catches import FleetCatches
from bayestag.models.evidence import Evidence, RewardTags, Trial
from bayestag.models.model import Model, resolved
from bayestag.parameters.given import OTHERS, Param

_PERIODS = re.compile(r"periods\(([^()]*)\)")
_SPAN = re.compile(r"(\d+)-(\d{3,})")


def as_of[T: Model](model: T, year: int) -> T:
    """Without the releases, returns, evidence, values and periods of later years."""
    data = model.data.select(last_year=year)
    changes = {
        name: _Earlier(model, name, data).spec(getattr(model, name))
        for name in resolved(model).declared
        if hasattr(model, name)
    }
    if model.intervals is not None:
        grid = resolved(model).grid
        changes["intervals"] = grid.length[grid.years <= year].tolist()
    evidence = [own for item in model.evidence for own in _evidence(item, year)]
    return replace(model, data=data, evidence=evidence, **changes)


class _Earlier:
    """What was given for one parameter, for a shorter table."""

    def __init__(self, model: Model, name: str, data: TagData) -> None:
        own, self._year = resolved(model), int(data.years[-1])
        grid, parameter = own.grid, own.parameters[name]
        self._keyed_by = own.declared[name].keyed_by
        self._years = np.unique(np.broadcast_to(grid.years, grid.shape)[parameter.exists]).tolist()
        self._all_years, self._cohorts = np.unique(grid.years).tolist(), grid.labels[: grid.n_main]
        later = [
            str(label)
            for label, year in zip(grid.labels, grid.release_year, strict=True)
            if year > self._year
        ]
        self._later = set(later) if "cohort" in parameter.dims else set()
        if parameter.dims & {"year", "release_year"}:
            self._later |= {str(year) for year in self._all_years if year > self._year}
            self._later |= set(map(grid.calendar.name, grid.periods[grid.years > self._year]))

    def spec(self, given: Any) -> Any:
        if isinstance(given, str):
            return _PERIODS.sub(self._periods, given)
        if isinstance(given, Param):
            formula, prior, effects = (
                self.spec(given.formula),
                self.spec(given.prior),
                given.effects,
            )
            if formula.strip(" ~") == "1" and isinstance(prior, Mapping):  # one period is left
                prior = next(
                    value for key, value in sorted(prior.items(), key=lambda x: x[0] == OTHERS)
                )
            return Param(
                formula, prior=prior, effects=effects, fixed=self.spec(given.fixed) or None
            )
        if isinstance(given, tuple) and self._later and not isinstance(given[0], tuple):
            choices = (
                [self._cohorts] if self._keyed_by == "cohort" else [self._all_years, self._years]
            )
            keys = next(own for own in choices if len(own) == len(given))
            return Param(self._keyed_by, prior=self.spec(dict(zip(keys, given, strict=True))))
        if isinstance(given, Mapping):
            kept = {
                self._key(key): value for key, value in given.items() if not self._is_later(key)
            }
            return kept[OTHERS] if list(kept) == [OTHERS] else kept
        return given

    def _periods(self, match: re.Match[str]) -> str:
        starts = [own.strip() for own in match[1].split(",") if float(own) <= self._year]
        return f"periods({', '.join(starts)})" if starts else "1"

    def _is_later(self, key: Any) -> bool:
        parts = map(str, key if isinstance(key, tuple) else [key])
        return any(
            (span[1] if (span := _SPAN.fullmatch(part)) else part) in self._later for part in parts
        )

    def _key(self, key: Any) -> Any:
        """The last period is named for the years that it now has."""
        if isinstance(key, tuple):
            return tuple(map(self._key, key))
        span = _SPAN.fullmatch(str(key))
        if not span or span[2] not in self._later:
            return key
        return span[1] if int(span[1]) == self._year else f"{span[1]}-{self._year}"


def _evidence(item: Evidence, year: int) -> list[Evidence]:
    """What had been gathered by then. Evidence with no year is kept."""
    if isinstance(item, RewardTags):
        if item.data.years[0] > year:
            return []
        return [RewardTags(item.data.select(last_year=min(year, int(item.data.years[-1]))))]
    if isinstance(item, FleetCatches):
        return [item] if any(own <= year for _, own, _ in item.rows()) else []
    if isinstance(item, Trial) and item.rows()[0][0] is not None:
        rows = [row for row in item.rows() if row[0] is not None and row[0] <= year]
        if not rows:
            return []
        years, *counts = map(list, zip(*rows, strict=True))
        columns: dict[str, Any] = dict(zip(item.columns, counts, strict=True))
        return [replace(item, year=years, **columns)]
    return [item]
