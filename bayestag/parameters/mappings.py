"""Which levels the keys of a mapping name."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayestag.common.arrays import Mask
from bayestag.common.phrases import listing
from bayestag.errors import ModelError, warn
from bayestag.parameters.given import OTHERS, Value
from bayestag.parameters.grid import OF_MOVES
from bayestag.parameters.parameter import Declared
from bayestag.parameters.resolved_parameter import level_label
from bayestag.parameters.scope import Scope, Variable


def formula_for_keys(declared: Declared, given: Mapping[Any, Value], scope: Scope) -> str:
    """The factor, or the crossing of factors, that a mapping's keys are labels of."""
    keys = [_key(key) for key in given if key != OTHERS]
    if not keys or len({len(key) for key in keys}) > 1:
        raise ModelError("A mapping needs keys of one kind: years, groups, ages or cohorts.")
    labels = _labels_on_offer(declared, scope)
    factors = []
    ends = list(OF_MOVES) if declared.between_areas and len(keys[0]) > 1 else []
    for column in zip(*keys, strict=True):
        named = set(column)
        if ends and named <= set(scope.grid.areas):
            factors.append(ends.pop(0))
            continue
        fits = [dim for dim in labels if named <= labels[dim]]
        loose = _loose_fits(named, labels, OTHERS in given)
        if fits and "age" not in fits and loose == ["age"]:  # such as 1 to 4, with ages up to 4+
            if declared.keyed_by == "age":
                fits = loose
            elif len(fits) == 1:
                warn(
                    f"The keys given for {declared.name} are taken as {fits[0]}s. If they are "
                    f"ages, write the oldest as {scope.grid.table.ages[-1]!r}."
                )
        fits = fits or loose
        if not fits:
            nearest = max(
                labels, key=lambda dim: (len(named & labels[dim]), dim == declared.keyed_by)
            )
            raise ModelError(
                f"The table has no {nearest} {listing(sorted(named - labels[nearest]))}. "
                "A mapping's keys are the table's years, groups, ages, areas, fleets, "
                "steps or cohorts. For the values of a covariate x, give Param('factor(x)', ...)."
            )
        if (step := scope.grid.step) in fits[1:] and OTHERS not in given and named < labels[step]:
            fits.remove(step)  # which the mapping would leave incomplete
        if {"step", "cohort"} <= set(fits):  # a cohort is named for its step
            fits.remove("step" if declared.keyed_by == "cohort" else "cohort")
        if len(fits) > 1 and len(keys[0]) == 1 and declared.keyed_by in fits:
            # Years numbered from 1 look like ages; only a full set of them can be taken for years.
            every_year = named == labels["year"] and OTHERS not in given
            rivals = [_labels(scope.variable(dim)) for dim in fits[1:]]
            only_years = every_year and not any(rival <= named for rival in rivals)
            if declared.keyed_by != "year" or only_years:
                fits = [declared.keyed_by]
        if len(fits) > 1:
            raise ModelError(
                f"The keys could be the table's {' or '.join(f'{dim}s' for dim in fits)}; "
                f"say which, as in Param({fits[0]!r}, prior={{...}})."
            )
        factors.append(fits[0])
    return ":".join(factors)


def _loose_fits(named: set[str], labels: Mapping[str, set[str]], has_others: bool) -> list[str]:
    """Keys may call a plus group by its number, or cover more years than the study has."""
    if named <= {age.removesuffix("+") for age in labels.get("age", ())} | labels.get("age", set()):
        return ["age"]
    are_years = all(key.isdecimal() for key in named) and bool(named & labels["year"])
    return ["year"] if are_years and not has_others else []


def with_plus_group(given: Mapping[Any, Any], factors: Sequence[Variable]) -> Mapping[Any, Any]:
    """With the key 2 as ``"2+"``, where that is the oldest age."""
    oldest = [
        str(factor.labels[-1]) if factor.dims == {"age"} and factor.labels else ""
        for factor in factors
    ]
    renamed = {}
    for key, value in given.items():
        parts = _key(key)
        if len(parts) == len(oldest) and any(
            f"{a}+" == b for a, b in zip(parts, oldest, strict=True)
        ):
            parts = tuple(b if f"{a}+" == b else a for a, b in zip(parts, oldest, strict=True))
            key = parts if len(parts) > 1 else parts[0]
        renamed[key] = value
    if len(renamed) < len(given):
        raise ModelError("The mapping names a level twice.")
    return renamed


def are_levels(given: Mapping[Any, Any], factors: Sequence[Variable]) -> bool:
    labels = list(map(_labels, factors))
    keys = list(map(_key, given))
    return all(len(key) == len(labels) and all(map(set.__contains__, labels, key)) for key in keys)


def cells_named(key: Any, factors: Sequence[Variable]) -> Mask:
    cells = np.ones(factors[0].values.shape, dtype=bool)
    for part, factor in zip(_key(key), factors, strict=True):
        labels = list(map(str, factor.labels or ()))
        cells &= factor.values == labels.index(part) if part in labels else False
    return cells


def _is_other_year(part: str, factor: Variable) -> bool:
    return factor.name in ("year", "release_year") and part.isdecimal()


def oldest_named(given: Mapping[Any, Value], place: int) -> int:
    """The oldest age that a mapping tells apart, which may be above the oldest at release."""
    named = [part for key in given for part in _key(key)[place : place + 1] if part.isdecimal()]
    oldest = max(map(int, named), default=0)
    return oldest + 1 if OTHERS in given else oldest


def unused_keys(
    declared: Declared,
    given: Mapping[Any, Value],
    factors: Sequence[Variable],
    keys: Sequence[tuple[Any, ...]],
    scope: Scope,
) -> list[Any]:
    """The keys that name no level. A table of every year may have some; an exception may not."""
    reached, grid = set(map(_key, keys)), scope.grid
    unused = []
    for key, value in given.items():
        if key == OTHERS or _key(key) in reached:
            continue
        cells = grid.at_large & cells_named(key, factors)
        full_age = declared.full_age
        if full_age is not None and cells.any() and grid.age[cells].min() >= full_age:
            if value != 1:
                raise ModelError(
                    f"It is 1 from full_age={declared.full_age} on, so not {value} at {key}."
                )
        elif OTHERS in given:
            raise ModelError(
                f"No return depends on its value at {key}, so that would be ignored. "
                f"Its levels are {listing(map(level_label, keys))}."
            )
        else:
            unused.append(key)
    if reached <= set(map(_key, given)):
        unused.append(OTHERS)
    return unused


def look_up(
    given: Mapping[Any, Value], factors: Sequence[Variable], keys: Sequence[tuple[Any, ...]]
) -> list[Value]:
    if not factors:
        raise ModelError("A mapping needs a factor, as in Param('year', prior={...}).")
    named = {_key(key): value for key, value in given.items() if key != OTHERS}
    if len(named) < len(given.keys() - {OTHERS}):
        raise ModelError("The mapping names a level twice.")
    for key in named:
        is_level = len(key) == len(factors) and all(
            part in _labels(factor) or (OTHERS not in given and _is_other_year(part, factor))
            for part, factor in zip(key, factors, strict=True)
        )
        if not is_level:
            levels = listing(repr(level_label(k)) for k in keys)
            raise ModelError(f"{level_label(key)!r} is not a level; they are {levels}.")
    if OTHERS not in given and (absent := [level_label(k) for k in keys if _key(k) not in named]):
        whose = "the fleet " if [factor.name for factor in factors] == ["fleet"] else ""
        absent = [f"({label})" for label in absent] if len(factors) > 1 else absent
        raise ModelError(
            f"The mapping has nothing for {whose}{listing(absent)}; add each, or the key "
            f"{OTHERS!r}."
        )
    return [named[_key(key)] if _key(key) in named else given[OTHERS] for key in keys]


def _labels_on_offer(declared: Declared, scope: Scope) -> dict[str, set[str]]:
    table = scope.grid.table
    every_age = replace(scope, top_age=int(scope.grid.age.max()))
    labels = {"year": _labels(every_age.variable("year"))}
    if table.groups:
        labels["group"] = _labels(every_age.variable("group"))
    if table.ages:
        labels["age"] = _labels(every_age.variable("age"))
    factors = [dim for dim in scope.grid.traits if dim not in scope.grid.measures]
    factors += ["fleet"] if table.fleets else []
    if table.areas:
        factors += OF_MOVES if declared.between_areas else ["area"]
    factors += [] if table.step == "year" else [table.step, "step"]
    labels |= {dim: _labels(scope.variable(dim)) for dim in factors}
    if table.groups or table.ages or declared.keyed_by == "cohort":
        labels["cohort"] = set(map(str, table.cohort_labels))
    return labels


def _labels(factor: Variable) -> set[str]:
    return set(map(str, factor.labels or ()))


def _key(key: Any) -> tuple[str, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(str(int(k) if isinstance(k, float) and k % 1 == 0 else k) for k in parts)
