"""Every layout: how it is recognised, which columns it needs, and which it uses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayestag.formats.layouts.columns import Columns
from bayestag.formats.spelling.headings import TRAIT

_CALENDAR = 1000  # a lower year is the number of an occasion
_LABELS = frozenset(["group", "age", "fleet", "fate", TRAIT])
_AREAS = frozenset(["release_area", "recovery_area"])
_RELEASE_STEPS = frozenset(["release_quarter", "release_month"])
_RECOVERY_STEPS = frozenset(["recovery_quarter", "recovery_month"])
_RELEASE = _RELEASE_STEPS | {"release_date", "release_year", "release_day"}
_RECOVERY = _RECOVERY_STEPS | {"recovery_date", "recovery_year", "recovery_day"}
NUMBERED = "numbered"  # stands for the columns that are headed by years or occasions


@dataclass(frozen=True)
class TableLayout:
    """Each element of ``needs`` lists the meanings of which it needs one."""

    name: str
    words: str
    fits: Callable[[Columns], bool]
    needs: tuple[tuple[str, ...], ...]
    uses: frozenset[str]
    holds_counts: bool = True  # so that an unknown column of whole numbers may be returns


def _is_wide(columns: Columns) -> bool:
    has_years = "release_year" in columns or (columns.has_row_names and "released" in columns)
    has_sizes = "released" in columns or "never_seen" in columns
    if not (columns.numbered and has_years and has_sizes) or _has_both_dates(columns):
        return False
    return not _is_by_liberty(columns) or _is_triangular(columns)


def _is_by_liberty(columns: Columns) -> bool:
    """Columns numbered from 0 or 1, beside release years of the calendar."""
    if not (columns.numbered and "release_year" in columns and "released" in columns):
        return False
    years = columns.numbers([columns.meanings.index("release_year")])
    return columns.meanings[columns.numbered[0]] in (0, 1) and bool((years >= _CALENDAR).any())


def _is_triangular(columns: Columns) -> bool:
    """Whether later cohorts have no returns in the first columns, as if those were years."""
    years = columns.numbers([columns.meanings.index("release_year")])
    before = np.arange(len(columns.numbered)) < years - np.nanmin(years)
    return bool(before.any() and not (columns.numbers(columns.numbered)[before] > 0).any())


def _is_long(columns: Columns) -> bool:
    is_of_tags = any(meaning in columns for meaning in ("tag", "release_date", "recovery_date"))
    has_numbers = "count" in columns or "released" in columns
    return "recovery_year" in columns and has_numbers and not is_of_tags and not columns.numbered


def _is_of_records(columns: Columns) -> bool:
    has_times = columns.has_time("release") and columns.has_time("recovery")
    return _has_both_dates(columns) or (
        has_times and not columns.numbered and not _is_long(columns)
    )


def _has_both_dates(columns: Columns) -> bool:
    return "release_date" in columns and "recovery_date" in columns


def _is_bare_matrix(columns: Columns) -> bool:
    is_labelled = "released" in columns or columns.has_time("release") or "history" in columns
    return len(columns.numbered) > 1 and not is_labelled


def _is_marray(columns: Columns) -> bool:
    if not _is_bare_matrix(columns):
        return False
    if "never_seen" in columns:
        return True
    counts = np.nan_to_num(columns.numbers(columns.numbered))
    is_last_largest = (counts[:, -1] >= counts.max(axis=1)).all() and counts.max() > 2
    return bool(
        is_last_largest and counts.shape[1] > len(counts) and not (np.tril(counts, -1) > 0).any()
    )


def _is_of_histories(columns: Columns) -> bool:
    if "history" in columns:
        return not columns.numbered and not columns.has_time("recovery")
    if not _is_bare_matrix(columns) or "never_seen" in columns:
        return False
    return bool(columns.rows[columns.numbered].isin(["0", "1", "2", "", "NA"]).all(axis=None))


_OF_A_MATRIX = _LABELS | {NUMBERED, "release_year", "released", "total", "never_seen"}
WIDE = TableLayout(
    "wide",
    "a wide table",
    _is_wide,
    ((NUMBERED,), ("release_year",), ("released", "never_seen")),
    _OF_A_MATRIX | _RELEASE_STEPS | _AREAS | {"released_again"},
)
LIBERTY = TableLayout(
    "liberty", "a table by years since release", _is_by_liberty, WIDE.needs, _OF_A_MATRIX
)
MARRAY = TableLayout("marray", "an m-array", _is_marray, ((NUMBERED,),), _OF_A_MATRIX)
LONG = TableLayout(
    "long",
    "a long table",
    _is_long,
    (("release_year",), ("released",), ("recovery_year",), ("count",)),
    _LABELS
    | _RELEASE_STEPS
    | _RECOVERY_STEPS
    | _AREAS
    | {"release_year", "released_again", "released", "recovery_year", "count"},
)
HISTORIES = TableLayout(
    "histories",
    "a table of histories",
    _is_of_histories,
    (("history", NUMBERED),),
    frozenset(["group", "age", "history", NUMBERED, "count", "tag", TRAIT]),
    holds_counts=False,
)
# A number of animals is kept only so that the reader of records can refuse it.
RECORDS = TableLayout(
    "records",
    "a row for each tag",
    _is_of_records,
    (("release_date", "release_year"), ("recovery_date", "recovery_year")),
    _LABELS | _RELEASE | _RECOVERY | _AREAS | {"tag", "released", "count"},
    holds_counts=False,
)
LAYOUTS = {layout.name: layout for layout in (WIDE, LIBERTY, MARRAY, LONG, HISTORIES, RECORDS)}

# The two halves of a study that has a table for each. They are given as such, and never guessed.
RELEASES = TableLayout(
    "releases",
    "a table of releases",
    lambda _: False,
    (("release_date", "release_year"),),
    _RELEASE | {"group", "age", "release_area", "tag", "released", "count", TRAIT},
    holds_counts=False,
)
RECOVERIES = TableLayout(
    "recoveries",
    "a table of recoveries",
    lambda _: False,
    (("recovery_date", "recovery_year"),),
    _LABELS | _RELEASE | _RECOVERY | _AREAS | {"tag", "count"},
    holds_counts=False,
)
