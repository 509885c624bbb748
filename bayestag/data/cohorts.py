"""From the rows of a sheet to cohorts, whatever the layout."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayestag.data import cells, limits
from bayestag.data.ages import age_label
from bayestag.data.cells import BLANK, BLANKS_REMEDY, MINUS_ONE, UNKNOWN, Blanks, quoted
from bayestag.data.headings import IGNORE, Meaning, option
from bayestag.data.labels import FATES, cohort_label, fate_label, group_label, squeeze
from bayestag.data.options import Options
from bayestag.data.sheet import Sheet
from bayestag.data.table import TagData
from bayestag.display import listing
from bayestag.errors import DataError

type Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The distinct cohorts of a sheet, and the one that each row belongs to."""

    of_row: Integers
    release_year: Integers
    group: tuple[str, ...] | None
    age: tuple[str, ...] | None
    fates: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.release_year)

    def name(self, c: Any) -> str:
        """A cohort in words."""
        group, age = (labels[c] if labels else None for labels in (self.group, self.age))
        return cohort_label(group, age, self.release_year[c])

    def filled(self, years: Integers, value: int) -> Integers:
        """An array with this value in every cell, once its size is known to be allowed."""
        limits.check_size(len(self), int(years[0]), int(years[-1]))
        return np.full((len(self), len(years), len(self.fates) or 1), value, dtype=np.int64)

    def table(
        self, released: Integers, years: Integers, found: Integers, blanks: Blanks
    ) -> TagData:
        """The table of these cells, which are counts or the codes of `cells`."""
        at_large = (years >= self.release_year[:, None])[:, :, None]
        blank = (found < 0) & (found != UNKNOWN) & at_large
        # Nothing can come back from a year without releases.
        certain = (released == 0)[:, None, None]
        if blanks is None and (blank & ~certain).any():
            c, j, k = np.argwhere(blank & ~certain)[0]
            fate = f" ({self.fates[k]})" if self.fates else ""
            raise DataError(
                f"No row gives the returns of cohort {self.name(c)} in {years[j]}{fate}. "
                + BLANKS_REMEDY
            )
        return TagData(
            release_year=self.release_year,
            released=released,
            years=years,
            counts=np.maximum(found, 0),
            observed=(found >= 0) | (blank & (certain | (blanks == "zero"))),
            group=self.group,
            age=self.age,
            fates=self.fates,
        )


def cohorts_of(sheet: Sheet, release_year: Integers) -> Cohorts:
    """Sort the rows into cohorts by group, age and release year."""
    columns: dict[str, Any] = {"release_year": release_year}
    if "group" in sheet:
        columns["group"] = sheet.parse("group", group_label, object)
    if "age" in sheet:
        columns["age"] = sheet.parse("age", age_label, object)
    codes = pd.DataFrame({key: pd.factorize(values)[0] for key, values in columns.items()})
    of_row = codes.groupby(list(columns), sort=False).ngroup()
    first = of_row.drop_duplicates().index.to_numpy()
    limits.check_size(len(first), 0, 0)
    if "group" in sheet:
        _check_spellings(sheet, first, columns["group"][first])
    group, age = (tuple(columns[key][first]) if key in sheet else None for key in ("group", "age"))
    fates = FATES if "fate" in sheet else ()
    return Cohorts(of_row.to_numpy(), release_year[first], group, age, fates)


def fate_of(sheet: Sheet) -> Integers:
    """The position of each row's fate, or 0 when returns are not split."""
    if "fate" not in sheet:
        return np.zeros(len(sheet.text), dtype=np.int64)
    try:
        return sheet.parse("fate", lambda text: FATES.index(fate_label(text)), np.int64)
    except DataError as error:
        pooled = option(sheet.headings["fate"], IGNORE)
        raise DataError(f"{error} To do without fates, give {pooled}.") from None


def released_of(sheet: Sheet, cohorts: Cohorts, options: Options) -> Integers:
    """The number released in each cohort. Its rows repeat the number or leave it blank."""
    given = sheet.counts("released", options.thousands)
    released = np.full(len(cohorts), BLANK)
    rows = np.flatnonzero(given >= 0)[::-1]
    released[cohorts.of_row[rows]] = given[rows]
    expected = released[cohorts.of_row]
    if (wrong := (expected < 0) | ((given != BLANK) & (given != expected))).any():
        i = wrong.argmax()
        cohort, text = cohorts.name(cohorts.of_row[i]), quoted(sheet.text["released"].iloc[i])
        problem = f"cohort {cohort} needs its number released, and has {text}."
        if expected[i] >= 0:
            problem = (
                f"cohort {cohort} has {text} released here and {expected[i]} on another row. "
                "Give the whole cohort's number on each of its rows, or only on the first."
            )
        raise sheet.error(i, "released", problem)
    return released


def returns_of(sheet: Sheet, column: Meaning, liberty: Integers, options: Options) -> Integers:
    """A column of returns, checked against each cell's years since release."""
    found = sheet.counts(column, options.thousands)
    if (early := (found > 0) & (liberty < 0)).any():
        raise sheet.error(
            early.argmax(),
            column,
            f"there are {found[early][0]} returns before the cohort's release. Correct the year, "
            "or move the counts under the years in which the tags came back.",
        )
    if (negative := (found == MINUS_ONE) & (liberty >= 0)).any():
        raise sheet.error(
            negative.argmax(),
            column,
            "-1 can only mark a cell before release. Write a count, or the word missing.",
        )
    return found


def check_blank(sheet: Sheet, column: Meaning, blank: NDArray[np.bool_], options: Options) -> None:
    """Refuse blank cells after release, unless the user has said what they mean."""
    if options.blanks is None and blank.any():
        raise sheet.error(blank.argmax(), column, f"the count is blank. {BLANKS_REMEDY}")


def check_decimal_commas(sheet: Sheet, columns: list[Meaning], options: Options) -> None:
    """Refuse a table whose every count is such as 12,000, which may as well be 12."""
    texts = [t for column in columns for t in sheet.text[column].unique() if cells.is_numeric(t)]
    if options.thousands is None and texts and all(text.endswith(",000") for text in texts):
        raise DataError(
            f"Every count ends in ,000. Give thousands=',' if {quoted(texts[0])} is in thousands, "
            "or thousands='.' if the comma is a decimal comma."
        )


def first_repeat(*keys: Integers) -> tuple[int, int] | None:
    """The positions of the first two rows that have the same keys."""
    frame = pd.DataFrame(dict(enumerate(keys)))
    if not (again := frame.duplicated()).any():
        return None
    later = int(again.argmax())
    return int((frame == frame.iloc[later]).all(axis=1).argmax()), later


def recovery_years(
    releases: Integers, returns: Integers, options: Options
) -> tuple[Integers, list[int]]:
    """The years of a study that no header lists, and those in which nothing at all happened."""
    first = int(releases.min())
    last = options.last_year
    if last is None:
        last = int(max(releases.max(), returns.max(initial=0)))
    if last < first:
        raise DataError(f"last_year={last} is before the first release, in {first}.")
    limits.check_size(1, first, last)
    years = np.arange(first, last + 1)
    active = years[np.isin(years, releases) | np.isin(years, returns)]
    gaps = np.diff(active) - 1
    if options.blanks is None and (gaps > limits.EMPTY_YEARS).any():
        ends = active[gaps.argmax() :][:2]
        raise DataError(
            f"Nothing was released or returned between {listing(ends)}. Look for a mistyped "
            f"year. If there is none: {BLANKS_REMEDY}"
        )
    return years, np.setdiff1d(years, active).tolist()


def _check_spellings(sheet: Sheet, rows: Integers, groups: NDArray[Any]) -> None:
    """Refuse Hudson beside hudson, which would split one group in two."""
    seen: dict[str, str] = {}
    for row, group in zip(rows, groups, strict=True):
        # Signs and points tell apart such groups as <711 and >711, or 1.2 and 12.
        key = squeeze(group) if group.rstrip(".").replace(" ", "").isalpha() else group.casefold()
        if seen.setdefault(key, group) != group:
            raise sheet.error(
                row,
                "group",
                f"{quoted(group)} is nearly the group {quoted(seen[key])}. "
                "Spell them alike, or give them names that differ more.",
            )
