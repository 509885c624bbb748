"""The body of a table, with each column named for what it means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayestag.common.arrays import Mask
from bayestag.common.phrases import quoted
from bayestag.common.steps import ANNUAL, Calendar
from bayestag.errors import DataError
from bayestag.formats.spelling.cell_values import Thousands, parse_count, parse_year
from bayestag.formats.spelling.dates import parse_period, parse_step
from bayestag.formats.spelling.headings import TRAIT, Meaning, heading_key


@dataclass(frozen=True, eq=False)
class Body:
    """Cells as text, indexed by row number, with a column for each meaning."""

    layout: str  # in words
    text: pd.DataFrame
    headings: dict[Meaning, str]
    spare: dict[str, pd.Series] = field(default_factory=dict)  # the other columns, by heading
    explained: frozenset[Meaning] = frozenset()  # the meanings that the user gave
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # likewise, of codes
    filtered_by: frozenset[str] = frozenset()  # the headings that keep= names
    calendar: Calendar = ANNUAL

    def __contains__(self, meaning: Meaning) -> bool:
        return meaning in self.headings

    @property
    def years(self) -> list[int]:
        """The recovery years, or other periods, that have a column, in order."""
        return sorted(meaning for meaning in self.headings if isinstance(meaning, int))

    @property
    def traits(self) -> list[str]:
        """The meanings of the covariates of single animals."""
        return sorted(
            own for own in self.headings if isinstance(own, str) and own.startswith(TRAIT)
        )

    @property
    def cohort_keys(self) -> list[str]:
        """The meanings of the columns that tell cohorts apart."""
        keys = ["group", "age", "release_area", "release_year", "release_quarter", "release_month"]
        keys.append("released_again")
        return [*(key for key in keys if key in self), *self.traits]

    def periods(self, event: str) -> NDArray[np.int64]:
        """Of each row's release or recovery, from a year and any step, or from both in one cell."""
        calendar, year, step = self.calendar, f"{event}_year", f"{event}_{self.calendar.step}"
        if calendar.is_annual:
            return self.parse(year, parse_year, np.int64)
        if step not in self:
            return self.parse(year, partial(parse_period, calendar), np.int64)
        steps = self.parse(step, partial(parse_step, calendar), np.int64)
        return np.asarray(calendar.period(self.parse(year, parse_year, np.int64), steps))

    def take(self, rows: Any) -> "Body":
        """Some of the rows, by position or by mask."""
        return replace(self, text=self.text.iloc[rows])

    def row(self, position: Any) -> str:
        """The number under which a user finds a row."""
        return str(self.text.index[position])

    def name_rows(self, rows: Mask, why: str, most: int = 3) -> str:
        """Such as ``2 with no date (row 4, 9)``."""
        first = [self.row(position) for position in np.flatnonzero(rows)[:most]]
        if rows.sum() > len(first):
            first.append("...")
        return f"{rows.sum():,} {why} (row {', '.join(first)})"

    def headed(self, heading: str) -> tuple[Meaning | None, pd.Series] | None:
        """The meaning, if any, and the cells of the column with this heading, if there is one."""
        for meaning, name in self.headings.items():
            if heading_key(name) == heading_key(heading):
                return meaning, self.text[meaning]
        for name, cells in self.spare.items():
            if heading_key(name) == heading_key(heading):
                return None, cells.loc[self.text.index]
        return None

    def set_aside(self, *meanings: Meaning) -> "Body":
        """With these columns among the spare ones."""
        present = [meaning for meaning in meanings if meaning in self]
        spare = {self.headings[meaning]: self.text[meaning] for meaning in present}
        headings = {own: name for own, name in self.headings.items() if own not in present}
        return replace(
            self, text=self.text.drop(columns=present), headings=headings, spare=spare | self.spare
        )

    def renamed(self, meanings: Mapping[Any, Meaning]) -> "Body":
        headings = {meanings.get(own, own): name for own, name in self.headings.items()}
        return replace(self, text=self.text.rename(columns=meanings), headings=headings)

    def with_column(self, meaning: Meaning, cells: Any) -> "Body":
        text = self.text.copy()
        text[meaning] = pd.Series(cells, text.index).astype("str")
        return replace(self, text=text, headings={meaning: str(meaning)} | self.headings)

    def label(self, meaning: str, text: str) -> str:
        """What the user said that a code means, or else the code."""
        return self.labels.get(meaning, {}).get(text.casefold(), text)

    def error(self, position: Any, meaning: Meaning, problem: object) -> DataError:
        """An error that names one cell."""
        heading = quoted(self.headings[meaning])
        return DataError(f"Row {self.row(position)}, column {heading}: {problem}")

    def parse(self, meaning: Meaning, parser: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
        """A column's values. Each distinct text is parsed once."""
        codes, texts = pd.factorize(self.text[meaning])
        values = []
        for code, text in enumerate(texts.tolist()):
            try:
                values.append(parser(text))
            except DataError as problem:
                raise self.error(np.argmax(codes == code), meaning, problem) from None
        return np.array(values, dtype=dtype)[codes]

    def counts(self, meaning: Meaning, thousands: Thousands) -> NDArray[np.int64]:
        """A column of counts, with the codes of `cell_values` where there is none."""
        return self.parse(meaning, lambda text: parse_count(text, thousands), np.int64)
