"""From the rows of a body to cohorts, whatever the layout."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayestag.common import limits
from bayestag.common.ages import age_label, field_code
from bayestag.common.arrays import Integers
from bayestag.common.labels import Trait, cohort_label, group_label
from bayestag.common.phrases import quoted
from bayestag.common.steps import Calendar
from bayestag.errors import DataError
from bayestag.formats.counts.kinds import UNSPLIT, Kinds, check_spellings
from bayestag.formats.layouts.body import Body
from bayestag.formats.spelling.cell_values import (
    BLANKS_REMEDY,
    UNKNOWN,
    Blanks,
    is_blank,
    is_numeric,
    parse_measure,
)
from bayestag.formats.spelling.headings import TRAIT
from bayestag.formats.table_arrays import TableArrays


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The distinct cohorts of a body, and the one that each row belongs to."""

    of_row: Integers
    calendar: Calendar
    release: Integers  # its period
    group: tuple[str, ...] | None
    age: tuple[str, ...] | None
    traits: dict[str, tuple[Trait, ...]]

    def __len__(self) -> int:
        return len(self.release)

    def name(self, c: Any) -> str:
        """A cohort in words."""
        group = self.group[c] if self.group else None
        age = self.age[c] if self.age else None
        traits = {name: values[c] for name, values in self.traits.items()}
        return cohort_label(group, age, self.calendar.name(self.release[c]), traits)

    def filled(self, periods: Integers, value: int, kinds: Kinds = UNSPLIT) -> Integers:
        """An array with this value in every cell, once its size is known to be allowed."""
        self.calendar.check_size(
            len(self), int(periods[0]), int(periods[-1]), len(kinds.fleets) or 1
        )
        return np.full((len(self), len(periods), len(kinds.names)), value, dtype=np.int64)

    def table(
        self,
        released: Integers,
        periods: Integers,
        found: Integers,
        blanks: Blanks,
        kinds: Kinds = UNSPLIT,
    ) -> TableArrays:
        """The table of these cells, which are counts or the codes of `cell_values`."""
        at_large = (periods >= self.release[:, None])[:, :, None]
        blank = (found < 0) & (found != UNKNOWN) & at_large
        # Nothing can come back from a year without releases.
        certain = (released == 0)[:, None, None]
        if blanks is None and (blank & ~certain).any():
            c, j, k = np.argwhere(blank & ~certain)[0]
            kind = f" ({kinds.names[k]})" if kinds.names[k] else ""
            raise DataError(
                f"No row gives the returns of cohort {self.name(c)} in "
                f"{self.calendar.name(periods[j])}{kind}. {BLANKS_REMEDY}"
            )
        table = TableArrays(
            release_year=self.release,
            released=released,
            years=periods,
            counts=np.maximum(found, 0),
            observed=(found >= 0) | (blank & (certain | (blanks == "zero"))),
            group=self.group,
            age=self.age,
            fates=kinds.fates,
            fleets=kinds.fleets,
            individual=self.traits,
        )
        return table.in_periods(self.calendar, self.release, periods).added_up()


def cohorts_of(body: Body, release: Integers, *, by_code: bool = False) -> Cohorts:
    """Sort the rows into cohorts by group, age, period of release and covariates.

    With ``by_code``, codes that mean the same, such as HY and L, are apart until `Cohorts.table`
    adds them up: in a table of counts, each has its own number released.
    """
    labels = {key: _labels(body, key) for key in ("group", "age") if key in body}
    traits = {key.removeprefix(TRAIT): _trait(body, key) for key in body.traits}
    keys: list[Any] = [release, *labels.values(), *traits.values()]
    if by_code:
        keys += [body.parse(key, partial(_code, body, key), object) for key in labels]
    codes = pd.DataFrame({i: pd.factorize(values)[0] for i, values in enumerate(keys)})
    of_row = codes.groupby(list(codes), sort=False).ngroup()
    first = of_row.drop_duplicates().index.to_numpy()  # the first row of each cohort
    limits.check_cohorts(len(first))
    if "group" in body:
        check_spellings(body, "group", first, labels["group"][first])
    return Cohorts(
        of_row=of_row.to_numpy(),
        calendar=body.calendar,
        release=release[first],
        group=tuple(labels["group"][first]) if "group" in body else None,
        age=tuple(labels["age"][first]) if "age" in body else None,
        traits={name: tuple(values[first].tolist()) for name, values in traits.items()},
    )


def _trait(body: Body, key: str) -> NDArray[Any]:
    """Numbers, if most cells are: one slip must not turn a slope into a factor."""
    are_numbers = body.parse(key, is_numeric, bool).mean() >= 0.5

    def parse(text: str) -> Trait:
        if is_blank(text) and (are_numbers or text.casefold() != "none"):
            raise DataError("the covariate has no value. Fill it in, or delete that animal's rows.")
        return parse_measure(text) if are_numbers else group_label(text)

    return body.parse(key, parse, object)


def _labels(body: Body, key: str) -> NDArray[Any]:
    def age(text: str) -> str:
        try:
            return age_label(body.label("age", text))
        except DataError as error:
            raise DataError(
                f"{error} Say what it means, as in labels={{'age': {{{quoted(text)}: 'adult'}}}}; "
                "or leave such rows out with keep=."
            ) from None

    return body.parse(
        key, age if key == "age" else lambda text: group_label(body.label(key, text)), object
    )


def _code(body: Body, key: str, text: str) -> str:
    if body.label(key, text) != text:
        return text.casefold()
    return (key == "age" and field_code(text)) or ""
