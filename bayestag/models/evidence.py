"""Side studies that are joined to the likelihood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

from bayestag.common.ages import age_label
from bayestag.common.arguments import is_number
from bayestag.data.tag_data import TagData, arrays_of, span_in_words
from bayestag.data.traits import is_numeric_trait
from bayestag.errors import DataError, ModelError
from bayestag.models.areas import without_areas
from bayestag.models.catches import FleetCatches
from bayestag.models.double_tags import DoubleTags
from bayestag.models.fleets import without_fleets
from bayestag.parameters.given import plain

type ByYear = int | Mapping[int, int] | Sequence[int]


@dataclass(frozen=True, kw_only=True, repr=False)
class Trial:
    """Successes out of a number of trials, whose chance is one of the model's parameters."""

    year: int | Sequence[int] | None = None
    group: str | None = None
    age: int | str | None = None
    fleet: str | None = None
    area: str | None = None

    parameter: ClassVar[str]
    columns: ClassVar[tuple[str, str]]  # the fields that hold the trials and the successes

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, plain(getattr(self, field.name)))
        if self.age is not None:
            object.__setattr__(self, "age", age_label(self.age))
        for year, trials, successes in self.rows():
            if year is not None and (not is_number(year) or year % 1):
                raise DataError(f"{type(self).__name__}: {year!r} is not a year.")
            place = type(self).__name__ + ("" if year is None else f" of {year}")
            for name, count in zip(self.columns, (trials, successes), strict=True):
                if not is_number(count) or count < 0 or count % 1:
                    raise DataError(f"{place}: {name} must be a whole number, not {count!r}.")
            if successes > trials:
                raise DataError(
                    f"{place}: {successes} {self.columns[1]} is more than the "
                    f"{trials} {self.columns[0]}."
                )

    def rows(self) -> list[tuple[int | None, int, int]]:
        """The year (None if pooled), the trials and the successes of each batch."""
        trials, successes = (getattr(self, name) for name in self.columns)
        if isinstance(trials, Mapping) and isinstance(successes, Mapping):
            if trials and trials.keys() == successes.keys() and self.year is None:
                return [(year, trials[year], successes[year]) for year in trials]
        elif all(isinstance(given, tuple) for given in (self.year, trials, successes)):
            years: Any = self.year
            if len(years) == len(trials) == len(successes) > 0:
                return list(zip(years, trials, successes, strict=True))
        elif not any(isinstance(x, Mapping | tuple) for x in (self.year, trials, successes)):
            return [(self.year, trials, successes)]  # type: ignore[list-item]
        raise DataError(
            f"{type(self).__name__}: give {' and '.join(self.columns)} as two numbers, as two "
            "mappings with the same years, or as two lists as long as the list in year=."
        )

    def __repr__(self) -> str:
        given = {
            name: getattr(self, name)
            for name in (*self.columns, "year", "group", "age", "fleet", "area")
        }
        arguments = ", ".join(f"{k}={v!r}" for k, v in given.items() if v is not None)
        return f"{type(self).__name__}({arguments})"


@dataclass(frozen=True, repr=False)
class PlantedTags(Trial):
    """Tags planted in the catch, of which some were reported: evidence on ``reporting``.

    Parameters
    ----------
    planted, reported : int, or mapping from year to int, or list with ``year``
    year, group, age, fleet, area : optional
        Where the trial took place, if the parameter varies.
    """

    planted: ByYear
    reported: ByYear
    parameter = "reporting"
    columns = ("planted", "reported")


@dataclass(frozen=True, repr=False)
class ReleaseTrial(Trial):
    """Fish hooked and held, of which some survived: evidence on ``release_survival``.

    Parameters
    ----------
    held, survived : int, or mapping from year to int, or list with ``year``
    year, group, age, fleet, area : optional
        Where the trial took place, if the parameter varies.
    """

    held: ByYear
    survived: ByYear
    parameter = "release_survival"
    columns = ("held", "survived")


@dataclass(frozen=True, repr=False)
class TaggingTrial(Trial):
    """Fish tagged and held, of which some survived with the tag in place: evidence on ``phi``.

    Parameters
    ----------
    held, survived : int, or mapping from year to int, or list with ``year``
    year, group, age : optional
        Where the trial took place, if the parameter varies.
    """

    held: ByYear
    survived: ByYear
    parameter = "phi"
    columns = ("held", "survived")


@dataclass(frozen=True, repr=False)
class RewardTags:
    """A second table, of tags whose reward is so high that all are reported.

    They share every other parameter with the ordinary tags.

    Parameters
    ----------
    data : TagData
        Its years, groups and ages must be among those of the model's table.
    """

    data: TagData
    parameter: ClassVar[str] = "reporting"

    def __post_init__(self) -> None:
        if not isinstance(self.data, TagData):
            raise ModelError("RewardTags takes a TagData, such as bt.read('reward.csv').")

    def matched_to(self, table: TagData) -> TagData:
        """The reward table, with its fates as the model's table has them."""
        data = self.data.pool("fate") if self.data.fates and not table.fates else self.data
        if table.fates and not data.fates:
            raise ModelError("RewardTags: this model needs the reward returns by fate too.")
        if not table.fleets:
            data = without_fleets(data)
        if not table.areas:
            data = without_areas(data)
        for name in ("fleets", "areas", "returns_by_area", "step"):
            if getattr(data, name) != getattr(table, name):
                raise ModelError(
                    f"RewardTags: its {name} must be the main table's, {getattr(table, name)!r}."
                )
        kinds = [
            {k: is_numeric_trait(x) for k, x in own.individual.items()} for own in (data, table)
        ]
        if kinds[0] != kinds[1]:
            raise ModelError(
                "RewardTags: it needs the same covariates of single animals as the main table."
            )
        for name in ("years", "groups", "ages"):
            own, main = set(getattr(data, name)), set(getattr(table, name))
            if not own <= main or bool(own) != bool(main):
                raise ModelError(
                    f"RewardTags: its {name} ({', '.join(map(str, sorted(own))) or 'none'}) must "
                    f"be among the main table's ({', '.join(map(str, sorted(main))) or 'none'})."
                )
        if not set(arrays_of(data).periods) <= set(arrays_of(table).periods):
            raise ModelError(f"RewardTags: its steps must lie within {span_in_words(table)}.")
        return data

    def __repr__(self) -> str:
        return f"RewardTags({self.data.counts.sum()} returns of {self.data.released.sum()})"


type Evidence = Trial | RewardTags | DoubleTags | FleetCatches
EVIDENCE = (Trial, RewardTags, DoubleTags, FleetCatches)


def measured(item: Evidence) -> tuple[str, ...]:
    """The symbols of the parameters that it is evidence on."""
    return (item.parameter, "retention") if isinstance(item, DoubleTags) else (item.parameter,)


def with_successes[T: Trial](trial: T, successes: Sequence[int]) -> T:
    """The same trial with other results, one for each of its `rows`."""
    trials_field, successes_field = trial.columns
    trials = getattr(trial, trials_field)
    results: Any
    if isinstance(trials, Mapping):
        results = dict(zip(trials, successes, strict=True))
    else:
        results = successes if isinstance(trials, tuple) else successes[0]
    return replace(trial, **{successes_field: results})
