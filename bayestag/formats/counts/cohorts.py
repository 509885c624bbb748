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
from bayestag.common.labels import FATES, cohort_label, fate_label, group_label, squeeze
from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.layouts.body import Body
from bayestag.formats.spelling.cell_values import BLANKS_REMEDY, UNKNOWN, Blanks
from bayestag.formats.spelling.headings import IGNORE, columns_option
from bayestag.formats.table_arrays import TableArrays


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The distinct cohorts of a body, and the one that each row belongs to."""

    of_row: Integers
    release_year: Integers
    group: tuple[str, ...] | None
    age: tuple[str, ...] | None
    fates: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.release_year)

    def name(self, c: Any) -> str:
        """A cohort in words."""
        group = self.group[c] if self.group else None
        age = self.age[c] if self.age else None
        return cohort_label(group, age, self.release_year[c])

    def filled(self, years: Integers, value: int) -> Integers:
        """An array with this value in every cell, once its size is known to be allowed."""
        limits.check_size(len(self), int(years[0]), int(years[-1]))
        return np.full((len(self), len(years), len(self.fates) or 1), value, dtype=np.int64)

    def table(
        self, released: Integers, years: Integers, found: Integers, blanks: Blanks
    ) -> TableArrays:
        """The table of these cells, which are counts or the codes of `cell_values`."""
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
        return TableArrays(
            release_year=self.release_year,
            released=released,
            years=years,
            counts=np.maximum(found, 0),
            observed=(found >= 0) | (blank & (certain | (blanks == "zero"))),
            group=self.group,
            age=self.age,
            fates=self.fates,
        ).added_up()


def cohorts_of(body: Body, release_year: Integers, *, by_code: bool = False) -> Cohorts:
    """Sort the rows into cohorts by group, age and release year.

    With ``by_code``, codes that mean the same, such as HY and L, are apart until `Cohorts.table`
    adds them up: in a table of counts, each has its own number released.
    """
    labels = {key: _labels(body, key) for key in ("group", "age") if key in body}
    keys: list[Any] = [release_year, *labels.values()]
    if by_code:
        keys += [body.parse(key, partial(_code, body, key), object) for key in labels]
    codes = pd.DataFrame({i: pd.factorize(values)[0] for i, values in enumerate(keys)})
    of_row = codes.groupby(list(codes), sort=False).ngroup()
    first = of_row.drop_duplicates().index.to_numpy()  # the first row of each cohort
    limits.check_cohorts(len(first))
    if "group" in body:
        _check_spellings(body, first, labels["group"][first])
    group = tuple(labels["group"][first]) if "group" in body else None
    age = tuple(labels["age"][first]) if "age" in body else None
    fates = FATES if "fate" in body else ()
    return Cohorts(of_row.to_numpy(), release_year[first], group, age, fates)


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


def fate_of(body: Body) -> Integers:
    """The position of each row's fate, or 0 when returns are not split."""
    if "fate" not in body:
        return np.zeros(len(body.text), dtype=np.int64)
    try:
        return body.parse(
            "fate", lambda text: FATES.index(fate_label(body.label("fate", text))), np.int64
        )
    except DataError as error:
        pooled = columns_option(body.headings["fate"], IGNORE)
        raise DataError(
            f"{error} Say what each code means with labels= or, to do without fates, give {pooled}."
        ) from None


def _check_spellings(body: Body, rows: Integers, groups: NDArray[Any]) -> None:
    """Refuse Hudson beside hudson, which would split one group in two."""
    seen: dict[str, str] = {}
    for row, group in zip(rows, groups, strict=True):
        # Signs and points tell apart such groups as <711 and >711, or 1.2 and 12.
        is_words = group.rstrip(".").replace(" ", "").isalpha()
        key = squeeze(group) if is_words else group.casefold()
        if seen.setdefault(key, group) != group:
            raise body.error(
                row,
                "group",
                f"{quoted(group)} is nearly the group {quoted(seen[key])}. "
                "Spell them alike, or give them names that differ more.",
            )
