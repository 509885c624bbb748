"""What every table must satisfy, however it was made."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayestag.data import limits
from bayestag.data.ages import age_label, age_number, ordered_ages
from bayestag.data.labels import FATES, cohort_label, group_label
from bayestag.errors import DataError

if TYPE_CHECKING:
    from bayestag.data.table import TagData


def whole_numbers(values: ArrayLike, place: Callable[..., str]) -> NDArray[np.int64]:
    """A copy as integers. ``place`` names the position of a value that is not a count."""
    array = _numeric(values, place())
    wrong = ~((array >= 0) & (array <= limits.ANIMALS) & (array == np.floor(array)))
    if wrong.any():
        index = tuple(np.argwhere(wrong)[0])
        raise DataError(
            f"{place(*index)} is {array[index]:g}, but must be a whole number "
            f"from 0 to {limits.ANIMALS:,}."
        )
    return array.astype(np.int64)


def whole_number(value: Any, name: str) -> int:
    """One argument as an integer."""
    number = whole_numbers(value, lambda *_: name)
    if number.ndim or isinstance(value, bool):
        raise DataError(f"{name} must be one whole number, not {value!r}.")
    return int(number)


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


def canonical_fields(data: TagData) -> dict[str, Any]:
    """The fields of a table, checked, sorted and made read-only."""
    release_year = whole_numbers(data.release_year, lambda *_: "A release year")
    years = whole_numbers(data.years, lambda *_: "A recovery year")
    if release_year.ndim != 1 or years.ndim != 1 or not release_year.size or not years.size:
        raise DataError("A table needs a list of at least one cohort and one recovery year.")
    cohorts, fates = len(release_year), tuple(data.fates)
    limits.check_size(cohorts, int(years.min()), int(years.max()))
    check_consecutive(years.tolist())
    if fates not in ((), FATES):
        raise DataError(f"fates must be () or {FATES}, not {fates}.")
    _check_shapes(data, (cohorts, len(years), len(fates) or 1))

    group, age = _labels(data.group, group_label), _labels(data.age, age_label)
    ordered_ages(age or ())

    def name(c: int) -> str:
        return cohort_label(group[c] if group else None, age[c] if age else None, release_year[c])

    def cell(c: int, j: int, k: int) -> str:
        return f"cohort {name(c)} in {years[j]}" + (f" ({fates[k]})" if fates else "")

    released = whole_numbers(
        data.released, lambda *c: "The number released" + (f" in cohort {name(*c)}" if c else "")
    )
    counts = whole_numbers(data.counts, lambda *i: f"The count of {cell(*i) if i else 'returns'}")
    at_large = (years >= release_year[:, None])[:, :, None]
    observed = np.asarray(data.observed, dtype=bool) & at_large

    if (outside := (release_year < years[0]) | (release_year > years[-1])).any():
        c = int(outside.argmax())
        raise DataError(
            f"Cohort {name(c)} was released outside the recovery years, {years[0]} to "
            f"{years[-1]}. Correct the year, or add its recovery column, holding counts or the "
            "word missing."
        )
    if counts[~observed].any():
        c, j, k = np.argwhere((counts > 0) & ~observed)[0]
        why = "the cell is marked missing" if at_large[c, j, 0] else "that is before its release"
        raise DataError(f"There are {counts[c, j, k]} returns of {cell(c, j, k)}, but {why}.")
    returns = counts.sum(axis=(1, 2))
    if (excess := returns > released).any():
        c = int(excess.argmax())
        raise DataError(
            f"Cohort {name(c)} has {returns[c]} returns of {released[c]} released. "
            "Correct the number released, and count each tag's first return only."
        )

    keys = [
        (group[c] if group else "", age_number(age[c]) if age else 0, year)
        for c, year in enumerate(release_year.tolist())
    ]
    order = sorted(range(cohorts), key=keys.__getitem__)
    for a, b in pairwise(order):
        if keys[a] == keys[b]:
            raise DataError(
                f"Cohort {name(a)} appears twice. Add the two up, or give each its group or age."
            )
    # Years before the first release hold nothing.
    start = int(release_year.min() - years[0])
    arrays = {
        "release_year": release_year[order],
        "released": released[order],
        "years": years[start:].copy(),
        "counts": counts[order, start:],
        "observed": observed[order, start:],
    }
    for array in arrays.values():
        array.flags.writeable = False
    return {
        **arrays,
        "group": tuple(group[c] for c in order) if group else None,
        "age": tuple(age[c] for c in order) if age else None,
        "fates": fates,
        "covariates": tuple(frame.copy() for frame in data.covariates),
    }


def _numeric(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
        return array if array.dtype.kind in "iu" else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be given as whole numbers.") from None


def _check_shapes(data: TagData, shape: tuple[int, int, int]) -> None:
    wanted = {"counts": shape, "observed": shape}
    for field in ("released", "group", "age", *wanted):
        value, right = getattr(data, field), wanted.get(field, shape[:1])
        if value is None and field in ("group", "age"):
            continue
        try:
            found: object = np.shape(value)
        except ValueError:
            found = "of a ragged list"
        if found != right:
            raise DataError(f"{field} has the shape {found}, but this table needs {right}.")


def _labels(values: Sequence[Any] | None, label: Callable[[Any], str]) -> list[str] | None:
    if values is None:
        return None
    spelling = {value: label(value) for value in dict.fromkeys(values)}
    return [spelling[value] for value in values]
