"""The cells of a study, a cohort by a year, and the labelled axes that parameters vary over."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayestag.common.ages import age_number
from bayestag.common.arguments import is_number
from bayestag.common.arrays import Codes, Mask
from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData
from bayestag.errors import ModelError

type Intervals = float | Sequence[float] | Mapping[int, float] | None

DIMS = ("group", "age", "cohort", "release_year", "year", "liberty")
NEVER_SEEN = "never seen"


class Grid:
    """Every cohort with releases, by every recovery year.

    Arrays are (cohort, year) or broadcast to it. The rows of reward tags follow the others.
    """

    def __init__(self, table: TagData, rewards: Sequence[TagData], intervals: Intervals) -> None:
        self.table = table
        self.years = table.years
        self.n_main = int(np.count_nonzero(table.released))
        if not self.n_main:
            raise ModelError("The table has no releases.")
        self._stack([table, *rewards])
        self._set_times(intervals)
        self._set_ages()

    def _stack(self, tables: Sequence[TagData]) -> None:
        """Set the cohorts that have releases, one table after another."""
        rows = [(table, row) for table in tables for row in np.flatnonzero(table.released)]
        self.shape = (len(rows), len(self.years))
        self.reward = (np.arange(len(rows)) >= self.n_main)[:, None]
        self.released = np.array([table.released[row] for table, row in rows])
        self.release_year = np.array([table.release_year[row] for table, row in rows])
        self.row_labels = {
            "group": [table.group[row] for table, row in rows if table.group],
            "age": [table.age[row] for table, row in rows if table.age],  # at release
        }
        self.labels: list[Any] = []
        for table in tables:
            self.labels += compress(table.cohort_labels, table.released)
        rewarded = self.labels[self.n_main :]
        if twice := sorted({label for label in rewarded if rewarded.count(label) > 1}):
            raise ModelError(f"RewardTags has {listing(twice)} twice; add them up in one table.")
        self.counts = np.zeros((*self.shape, self.table.counts.shape[2]), dtype=np.int64)
        self.observed = np.zeros(self.counts.shape, dtype=bool)
        for place, (table, row) in enumerate(rows):
            columns = table.years - self.years[0]
            self.counts[place, columns] = table.counts[row]
            self.observed[place, columns] = table.observed[row]

    def _set_times(self, intervals: Intervals) -> None:
        self.first = self.release_year - self.years[0]  # the column of release
        self.periods_out = np.arange(len(self.years)) - self.first[:, None]
        self.at_large = self.periods_out >= 0
        self.new = self.periods_out == 0
        self.length = _lengths(intervals, self.years)
        self.time = np.cumsum(self.length) - self.length  # at the start of each period
        self.liberty = np.round(np.maximum(self.time - self.time[self.first][:, None], 0), 9)

    def _set_ages(self) -> None:
        release_ages = list(map(age_number, self.row_labels["age"]))
        self.has_ages = bool(release_ages)
        self.youngest, self.oldest = min(release_ages, default=0), max(release_ages, default=0)
        self.age = np.array(release_ages or [0])[:, None] + self.liberty.astype(int)
        self._least_age = self.age
        # In a plus group, or among adults, nobody's age is known.
        self.open_ended = any(not label.isdigit() for label in self.table.ages)
        if self.open_ended:
            last = self.table.ages[-1]
            self.oldest = age_number("adult" if last == "young" else last)
            self.age = np.minimum(self.age, self.oldest)

    @property
    def follows_young(self) -> bool:
        """Whether the ages are young and adult, so that more classes can be told in the young."""
        return "young" in self.table.ages

    def ages_up_to(self, top_age: int) -> Codes:
        """Each cell's age, where those marked as adults are taken to have reached ``top_age``."""
        is_young = np.array(self.row_labels["age"])[:, None] == "young"
        return np.where(is_young, np.minimum(self._least_age, top_age), top_age)

    def as_outcomes(self, cells: NDArray[Any], never: NDArray[Any]) -> NDArray[Any]:
        """Each cohort's (year, fate) cells in one row, with never seen last."""
        return np.column_stack([cells.reshape(len(cells), -1), never])

    @property
    def outcome_counts(self) -> NDArray[np.int64]:
        return self.as_outcomes(self.counts, self.released - self.counts.sum((1, 2)))

    @property
    def outcome_labels(self) -> list[str]:
        fates = [f" {fate}" for fate in self.table.fates] or [""]
        return [f"{year}{fate}" for year in self.years for fate in fates] + [NEVER_SEEN]

    def row_name(self, row: int) -> str:
        label = str(self.labels[row])
        return label if row < self.n_main else f"{label} (reward tags)"

    def axis(self, dim: str, top_age: int = 0) -> tuple[Codes, list[Any]]:
        """Each cell's place on an axis, and the axis's labels."""
        labels: list[Any]
        if dim == "year":
            codes, labels = np.arange(len(self.years)), self.years.tolist()
        elif dim == "liberty":
            values, codes = np.unique(self.liberty, return_inverse=True)
            labels = (values.astype(int) if (values % 1 == 0).all() else values).tolist()
        elif dim == "age":
            codes, labels = self._age_axis(top_age)
        else:
            by_row = self._by_row(dim)
            labels = by_row[: self.n_main] if dim == "cohort" else sorted(set(by_row))
            place = {label: i for i, label in enumerate(labels)}
            if strays := [label for label in by_row if label not in place]:
                raise ModelError(
                    f"Reward tags of {listing(strays)} have no ordinary tags to share a cohort's "
                    "own value with; use release_year in place of cohort."
                )
            codes = np.array([place[label] for label in by_row])[:, None]
        return np.broadcast_to(codes, self.shape), labels

    def layout(self, dims: Iterable[str], top_age: int = 0) -> Layout:
        ordered = [dim for dim in DIMS if dim in set(dims)]
        axes = [self.axis(dim, top_age) for dim in ordered]
        index = np.zeros(self.shape, dtype=np.intp)
        for codes, labels in axes:
            index = index * len(labels) + codes
        return Layout({dim: axis[1] for dim, axis in zip(ordered, axes, strict=True)}, index)

    def _by_row(self, dim: str) -> list[Any]:
        if dim == "group" and not self.row_labels["group"]:
            raise ModelError("The table has no group column, so nothing can vary by group.")
        by_row: dict[str, Any] = self.row_labels | {"cohort": self.labels}
        return list(by_row.get(dim, self.release_year.tolist()))

    def _age_axis(self, top_age: int) -> tuple[Codes, list[Any]]:
        if not self.has_ages:
            raise ModelError(
                "The table has no age column, so nothing can vary by age; "
                "for years since release use liberty or new."
            )
        labels: list[Any]
        if self.follows_young and top_age > self.oldest:
            labels = [*map(str, range(top_age)), f"{top_age}+"]
            return self.ages_up_to(top_age), labels
        top = min(max(top_age, self.oldest), int(self.age.max()))
        labels = list(range(self.youngest, top + 1))
        if self.table.ages[-1] in ("young", "adult"):
            labels = [("young", "adult")[age] for age in labels]
        elif self.open_ended:
            labels = [f"{age}+" if age == self.oldest else str(age) for age in labels]
        return np.minimum(self.age, top) - self.youngest, labels


@dataclass(frozen=True)
class Layout:
    """A labelled array, and the element of it that each cell belongs to."""

    coords: dict[str, list[Any]]
    index: Codes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.coords.values())

    def pick(self, cells: Mask) -> Codes:
        """For each element, the flat index of one of ``cells`` that belongs to it, or -1."""
        picked = np.full(int(np.prod(self.shape)), -1)
        picked[self.index[cells]] = np.flatnonzero(cells)
        return picked.reshape(self.shape)

    def key(self, element: int) -> tuple[Any, ...]:
        """The labels of the element with this flat index."""
        places = np.unravel_index(element, self.shape)
        return tuple(labels[i] for labels, i in zip(self.coords.values(), places, strict=True))

    def describe(self, element: int) -> str:
        pairs = zip(self.coords, self.key(element), strict=True)
        return ", ".join(f"{dim} {label}" for dim, label in pairs)


def _lengths(intervals: Intervals, years: NDArray[np.int64]) -> NDArray[np.float64]:
    if intervals is None:
        return np.ones(len(years))
    span = f"{years[0]} to {years[-1]}"
    lengths: list[Any]
    if isinstance(intervals, Mapping):
        if strays := set(intervals) - set(years.tolist()):
            raise ModelError(f"intervals names {listing(strays)}, outside the table's {span}.")
        lengths = [intervals.get(year, 1) for year in years.tolist()]
    else:
        lengths = list(intervals) if isinstance(intervals, Sequence) else [intervals] * len(years)
    if len(lengths) != len(years):
        raise ModelError(
            f"intervals needs {len(years)} lengths, one for each of {span}, not {len(lengths)}."
        )
    for year, length in zip(years, lengths, strict=True):
        if not is_number(length) or length <= 0:
            raise ModelError(f"intervals: the length of {year} must be above 0, not {length!r}.")
    return np.array(lengths, dtype=float)
