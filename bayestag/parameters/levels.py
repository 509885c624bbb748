"""Parameters with a value or a prior of their own for each level."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayestag.common.arrays import Array, Codes, Library
from bayestag.common.phrases import listing
from bayestag.errors import ModelError
from bayestag.parameters.deviations import Levels, contrasts
from bayestag.parameters.joint import Joint
from bayestag.parameters.param import OTHERS, Value
from bayestag.parameters.parameter import (
    Declared,
    Effect,
    Free,
    Parameter,
    describe_prior,
    hypers,
    label,
)
from bayestag.parameters.priors import Prior
from bayestag.parameters.variables import Scope, Variable, cross


def by_level(
    declared: Declared,
    formula: str,
    factors: Sequence[Variable],
    given: Value | Mapping[Any, Value] | None,
    scope: Scope,
) -> Parameter:
    """One level for each combination of the factors that some cohort reaches."""
    level, keys = cross(factors, scope.cells)
    values: list[Value]
    if isinstance(given, Mapping):
        values = _look_up(given, factors, keys)
        unused = _unused(declared, given, factors, keys, scope)
        words = "; ".join(
            f"{key}: {_describe(value)}{' (not used)' * (key in unused)}"
            for key, value in given.items()
        )
    else:
        value = declared.default if given is None else given
        values = [value] * len(keys)
        words = _describe(value, given is not None)
    for value in given.values() if isinstance(given, Mapping) else values[:1]:
        declared.check(value)

    members: dict[Prior | None, list[int]] = {}  # the levels under each prior, or the default
    for i, value in enumerate(values):
        if isinstance(value, Prior):
            by_default = given is None or declared.relaxed
            members.setdefault(None if by_default else value, []).append(i)
    free = []
    for n, (prior, rows) in enumerate(members.items(), 1):
        name = f"{declared.name}_free{f'_{n}' if len(members) > 1 else ''}"
        labels = tuple(label(keys[i]) for i in rows) if factors else None
        name = name if factors or declared.full_age is not None else declared.name
        joint = None
        if prior is None and len(rows) > 1 and declared.counts_once:
            joint = _about_one_level(declared, factors, level, rows, scope)
            words = f"level {joint.level}; sd of {joint.scale}: {joint.describe()} (default)"
        free.append(Free(name, prior or declared.default, labels, "value", bool(prior), joint))
    fixed = [i for i, value in enumerate(values) if not isinstance(value, Prior)]
    constants = np.array([values[i] for i in fixed], dtype=float)
    order = np.argsort([*itertools.chain(*members.values()), *fixed])

    def compute(xp: Library, drawn: Mapping[str, Array]) -> tuple[Array, dict[str, Effect]]:
        return xp.concatenate([*(drawn[f.name] for f in free), constants])[order], {}

    dims = frozenset().union(*(factor.dims for factor in factors))
    top_age = max((factor.top_age for factor in factors), default=0)
    every = [each for own in free for each in (*hypers(own.joint), own)]
    return Parameter(formula, words, dims, top_age, level, compute, tuple(every))


def _about_one_level(
    declared: Declared, factors: Sequence[Variable], level: Codes, rows: list[int], scope: Scope
) -> Joint:
    """The default prior of the levels in ``rows``."""
    place = np.full(level.max() + 2, -1)  # the last is for the cells with no level
    place[rows] = np.arange(len(rows))
    levels, common = Levels(place[level], factors), np.ones((len(rows), 1))
    on_logits = declared.is_probability and declared.deviations.scale == "link"
    found = contrasts(declared.deviations, levels, scope.rivals, common)
    return Joint(declared.name, "logit" if on_logits else "log", declared.default, tuple(found))


def formula_for_keys(declared: Declared, given: Mapping[Any, Value], scope: Scope) -> str:
    """The factor, or the crossing of factors, that a mapping's keys are labels of."""
    keys = [_key(key) for key in given if key != OTHERS]
    if not keys or len({len(key) for key in keys}) > 1:
        raise ModelError("A mapping needs keys of one kind: years, groups, ages or cohorts.")
    table = scope.grid.table
    dims = ["year", *["group"] * bool(table.groups), *["age"] * bool(table.ages)]
    every_age = replace(scope, top_age=int(scope.grid.age.max()))
    labels = {dim: set(map(str, every_age.variable(dim).labels or ())) for dim in dims}
    if table.groups or table.ages or declared.keyed_by == "cohort":
        labels["cohort"] = set(map(str, table.cohort_labels))
    chosen = []
    for column in zip(*keys, strict=True):
        fits = [dim for dim in labels if set(column) <= labels[dim]]
        if not fits:
            nearest = max(
                labels, key=lambda dim: (len(set(column) & labels[dim]), dim == declared.keyed_by)
            )
            raise ModelError(
                f"The table has no {nearest} {listing(sorted(set(column) - labels[nearest]))}. "
                "A mapping's keys are the table's years, groups, ages or cohorts."
            )
        if len(fits) > 1 and len(keys[0]) == 1 and declared.keyed_by in fits:
            # Years numbered from 1 look like ages; only a full set of them can be taken for years.
            every_year = set(column) == labels["year"] and OTHERS not in given
            rivals = [set(map(str, scope.variable(dim).labels or ())) for dim in fits[1:]]
            only_years = every_year and not any(rival <= set(column) for rival in rivals)
            if declared.keyed_by != "year" or only_years:
                fits = [declared.keyed_by]
        if len(fits) > 1:
            raise ModelError(
                f"The keys could be the table's {' or '.join(f'{dim}s' for dim in fits)}; "
                f"say which, as in Param({fits[0]!r}, prior={{...}})."
            )
        chosen.append(fits[0])
    return ":".join(chosen)


def oldest_named(given: Mapping[Any, Value], place: int) -> int:
    """The oldest age that a mapping tells apart, which may be above the oldest at release."""
    named = [part for key in given for part in _key(key)[place : place + 1] if part.isdecimal()]
    return max(map(int, named), default=0) + (OTHERS in given)


def _unused(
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
        cells = grid.at_large
        for part, factor in zip(_key(key), factors, strict=True):
            cells = cells & (factor.values == list(map(str, factor.labels or ())).index(part))
        if (
            declared.full_age is not None
            and cells.any()
            and grid.age[cells].min() >= declared.full_age
        ):
            if value != 1:
                raise ModelError(
                    f"It is 1 from full_age={declared.full_age} on, so not {value} at {key}."
                )
        elif OTHERS in given:
            raise ModelError(
                f"No return depends on its value at {key}, so that would be ignored. "
                f"Its levels are {listing(map(label, keys))}."
            )
        else:
            unused.append(key)
    return unused + [OTHERS] * (reached <= set(map(_key, given)))


def _look_up(
    given: Mapping[Any, Value], factors: Sequence[Variable], keys: Sequence[tuple[Any, ...]]
) -> list[Value]:
    if not factors:
        raise ModelError("A mapping needs a factor, as in Param('year', prior={...}).")
    named = {_key(key): value for key, value in given.items() if key != OTHERS}
    if len(named) < len(given.keys() - {OTHERS}):
        raise ModelError("The mapping names a level twice.")
    labels = [set(map(str, factor.labels or ())) for factor in factors]
    for key in named:
        if len(key) != len(labels) or any(k not in ls for k, ls in zip(key, labels, strict=True)):
            raise ModelError(
                f"{label(key)!r} is not a level; they are {listing(repr(label(k)) for k in keys)}."
            )
    if OTHERS not in given and (absent := [label(k) for k in keys if _key(k) not in named]):
        raise ModelError(
            f"The mapping has nothing for {listing(absent)}; add each, or the key {OTHERS!r}."
        )
    return [named[_key(key)] if _key(key) in named else given[OTHERS] for key in keys]


def _key(key: Any) -> tuple[str, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(str(int(k) if isinstance(k, float) and k % 1 == 0 else k) for k in parts)


def _describe(value: Value, from_user: bool = True) -> str:
    return describe_prior(value, from_user) if isinstance(value, Prior) else f"fixed at {value}"
