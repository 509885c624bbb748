"""What every reader gives and every writer takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from bayestag.common.ages import ordered_ages
from bayestag.common.arrays import Integers, Mask
from bayestag.errors import DataError


@dataclass(frozen=True, eq=False)
class TableArrays:
    """The fields of `TagData` of the same names. From a reader they are unchecked and unsorted."""

    release_year: Integers  # (cohort,)
    released: Integers  # (cohort,)
    years: Integers  # (year,)
    counts: Integers  # (cohort, year, fate)
    observed: Mask  # (cohort, year, fate)
    group: tuple[str, ...] | None = None  # (cohort,)
    age: tuple[str, ...] | None = None  # (cohort,)
    fates: tuple[str, ...] = ()

    @property
    def never_seen(self) -> Integers:
        return self.released - self.counts.sum(axis=(1, 2))

    @property
    def missing(self) -> Mask:
        at_large = self.years >= self.release_year[:, None]
        return ~self.observed & at_large[:, :, None]

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.group or ())))

    @property
    def ages(self) -> tuple[str, ...]:
        return ordered_ages(self.age or ())

    @property
    def classes(self) -> list[tuple[str | None, str | None]]:
        """The group and the age of each cohort, with None for either that the table lacks."""
        nothing = [None] * len(self.release_year)
        return list(zip(self.group or nothing, self.age or nothing, strict=True))

    def added_up(self) -> Self:
        """With the cohorts that have the same labels as one. A sum is missing if any part is."""
        members: dict[object, list[int]] = {}
        for cohort, key in enumerate(zip(self.classes, self.release_year.tolist(), strict=True)):
            members.setdefault(key, []).append(cohort)
        pools = list(members.values())
        if len(pools) == len(self.released):
            return self
        observed = np.array([self.observed[pool].all(axis=0) for pool in pools])
        counts = np.array([self.counts[pool].sum(axis=0) for pool in pools])
        return replace(
            self.take([pool[0] for pool in pools]),
            released=np.array([self.released[pool].sum() for pool in pools]),
            counts=np.where(observed, counts, 0),
            observed=observed,
        )

    def take(self, cohorts: Sequence[int]) -> Self:
        """The cohorts at these positions."""
        rows = list(cohorts)
        return replace(
            self,
            release_year=self.release_year[rows],
            released=self.released[rows],
            counts=self.counts[rows],
            observed=self.observed[rows],
            group=tuple(self.group[row] for row in rows) if self.group else None,
            age=tuple(self.age[row] for row in rows) if self.age else None,
        )


def check_consecutive(years: Sequence[int]) -> None:
    """Refuse recovery years with a gap, which could mean no returns or no search."""
    for before, after in pairwise(years):
        if after <= before:
            raise DataError(f"Recovery year {after} follows {before}. Give each once, in order.")
        if after > before + 1:
            raise DataError(
                f"The recovery years jump from {before} to {after}. Add a column for {before + 1}, "
                "holding 0 or the word missing; for periods of unequal length, number them "
                "1, 2, 3 and give the model intervals=."
            )
