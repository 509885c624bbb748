"""Totals are not data, but they can show that a count was mistyped or a row was lost."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayestag.data.cells import Thousands
from bayestag.data.cohorts import Cohorts, Integers
from bayestag.data.headings import Meaning
from bayestag.data.labels import squeeze
from bayestag.data.sheet import Sheet
from bayestag.data.shorthand import LABELS
from bayestag.errors import DataError

_TOTAL = r"(?i)^(?:(?:grand|sub)[ -]?)?totals?(?:$|[ :])|^sum:?$| (?:sub)?totals?:?$"
_REMEDY = "Correct the counts, or the total."


def split(sheet: Sheet) -> tuple[Sheet, Sheet]:
    """The rows of data, and the rows of totals."""
    total = np.zeros(len(sheet.text), dtype=bool)
    for key in _labels(sheet):
        total |= sheet.text[key].str.contains(_TOTAL).to_numpy()
    if total.all():
        raise DataError("The table has only rows of totals. Give a row for each release year.")
    return sheet.take(~total), sheet.take(total)


def check_rows(body: Sheet, totals: Sheet, cohorts: Cohorts, thousands: Thousands) -> None:
    """Each row of totals must sum the whole table, or the block of rows that it closes."""
    if totals.text.empty:
        return
    keys = _labels(totals)
    columns = [meaning for meaning in totals.headings if meaning not in keys]
    stated = np.column_stack([totals.counts(column, thousands) for column in columns])
    values = np.column_stack([body.counts(column, thousands) for column in columns]).clip(0)
    once = np.array([column in ("released", "never_seen") for column in columns])
    labels = {key: body.parse(key, squeeze, object) for key in keys}
    ends = np.searchsorted(body.text.index, totals.text.index)
    starts = _block_starts(body, cohorts)

    for t, end in enumerate(ends.tolist()):
        row = totals.text.iloc[t]
        named = [key for key in keys if row[key] and not re.search(_TOTAL, row[key])]
        misses = []
        for rows in _blocks(starts, ends[t - 1] if t else 0, end, len(values)):
            for key in named:
                rows = rows[labels[key][rows] == squeeze(row[key])]
            plain = values[rows].sum(axis=0)
            # The number released repeats on a cohort's rows, and may be summed either way.
            by_cohort = pd.DataFrame(values[rows]).groupby(cohorts.of_row[rows]).max().sum()
            sums = np.where(once, by_cohort, plain)
            wrong = (stated[t] >= 0) & (stated[t] != sums) & (stated[t] != plain)
            if not wrong.any():
                break
            misses.append((wrong.sum(), -len(rows), wrong.argmax(), sums[wrong.argmax()]))
        else:
            *_, j, right = min(misses)
            problem = f"the total is {stated[t, j]}, but the rows add up to {right}. {_REMEDY}"
            raise totals.error(t, columns[j], problem)


def check_columns(
    body: Sheet, cohorts: Cohorts, released: Integers, found: Integers, thousands: Thousands
) -> None:
    """The total and the never-seen count of a row must agree with the row, or with its cohort."""
    in_row = found.clip(0).sum(axis=1)
    in_cohort = pd.Series(in_row).groupby(cohorts.of_row).transform("sum").to_numpy()
    out = released[cohorts.of_row]
    expected = {"total": (in_row, in_cohort), "never_seen": (out - in_cohort, out - in_row)}
    for column, (usual, other) in expected.items():
        if column in body:
            stated = body.counts(column, thousands)
            if (wrong := (stated >= -1) & (stated != usual) & (stated != other)).any():
                i = wrong.argmax()
                problem = f"it says {stated[i]}, but the counts give {usual[i]}. {_REMEDY}"
                raise body.error(i, column, problem)


def _labels(sheet: Sheet) -> list[Meaning]:
    return [key for key in (*LABELS, "fate", "recovery_year") if key in sheet]


def _block_starts(body: Sheet, cohorts: Cohorts) -> list[NDArray[np.intp]]:
    """For the cohort and for each label, where the run that each row belongs to began."""
    runs = [cohorts.of_row, *(body.text[key].to_numpy() for key in LABELS if key in body)]
    position = np.arange(len(body.text))
    return [np.maximum.accumulate(position * (run != np.roll(run, 1))) for run in runs]


def _blocks(
    starts: Sequence[NDArray[np.intp]], previous: int, end: int, size: int
) -> Iterator[NDArray[np.intp]]:
    if end:
        for start in sorted({previous, *(run[end - 1] for run in starts)}, reverse=True):
            yield np.arange(start, end)
    yield np.arange(size)
