"""Parameters with a value or a prior of their own for each level."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayestag.common.arrays import Array, Codes, Library
from bayestag.parameters.deviations import Levels, contrasts
from bayestag.parameters.forms import Crossing
from bayestag.parameters.given import OTHERS, Value
from bayestag.parameters.joint import Joint
from bayestag.parameters.mappings import look_up, unused_keys
from bayestag.parameters.parameter import Declared
from bayestag.parameters.priors import Prior
from bayestag.parameters.resolved_parameter import (
    Effect,
    Free,
    Parameter,
    describe_prior,
    hyperparameters,
    level_label,
)
from bayestag.parameters.scope import Scope, Variable, cross


def by_level(
    declared: Declared,
    formula: str,
    factors: Sequence[Variable],
    given: Value | Mapping[Any, Value] | None,
    scope: Scope,
) -> Parameter:
    """One level for each combination of the factors that some cohort reaches."""
    level, keys = cross(factors, scope.cells)
    values, words = _values_and_words(declared, given, factors, keys, scope)

    by_default = given is None or declared.relaxed
    members: dict[Prior | None, list[int]] = {}  # the levels under each prior, or the default
    for i, value in enumerate(values):
        if isinstance(value, Prior):
            members.setdefault(None if by_default else value, []).append(i)
    free = []
    for n, (prior, rows) in enumerate(members.items(), 1):
        is_all_of_it = declared.full_age is None and not declared.between_areas
        if not factors and is_all_of_it and not getattr(declared.given, "fixed", None):
            name = declared.name
        elif len(members) == 1:
            name = f"{declared.name}_free"
        else:
            name = f"{declared.name}_free_{n}"
        labels = tuple(level_label(keys[i]) for i in rows) if factors else None
        joint = None
        if prior is None and len(rows) > 1 and declared.counts_once:
            joint = _about_one_level(declared, factors, level, rows, scope)
            scale = "the rate" if joint.scale == "additive" else joint.scale
            words = f"level {joint.level}; sd of {scale}: {joint.describe()} (default)"
        is_additive = joint is not None and joint.scale == "additive"
        arguments = name, prior or declared.default, labels
        free.append(Free(*arguments, "value", bool(prior), joint, in_rate_units=is_additive))
    fixed = [i for i, value in enumerate(values) if not isinstance(value, Prior)]
    constants = np.array([values[i] for i in fixed], dtype=float)
    order = np.argsort([*itertools.chain(*members.values()), *fixed])

    others = given.get(OTHERS) if isinstance(given, Mapping) else given

    def compute(xp: Library, drawn: Mapping[str, Array]) -> tuple[Array, dict[str, Effect]]:
        return xp.concatenate([*(drawn[own.name] for own in free), constants])[order], {}

    return Parameter(
        formula=formula,
        priors=words,
        dims=frozenset().union(*(factor.dims for factor in factors)),
        top_age=max((factor.top_age for factor in factors), default=0),
        level=level,
        compute=compute,
        free=tuple(each for own in free for each in (*hyperparameters(own.joint), own)),
        forms=(Crossing(factors, others if isinstance(others, int | float) else None),),
    )


def _values_and_words(
    declared: Declared,
    given: Value | Mapping[Any, Value] | None,
    factors: Sequence[Variable],
    keys: Sequence[tuple[Any, ...]],
    scope: Scope,
) -> tuple[list[Value], str]:
    """The prior or fixed value of each level, checked, and their description."""
    if not isinstance(given, Mapping):
        value = declared.default if given is None else given
        declared.check(value)
        return [value] * len(keys), _describe(value, given is not None)
    values = look_up(given, factors, keys)
    unused = unused_keys(declared, given, factors, keys, scope)
    words = []
    for key, value in given.items():
        declared.check(value)
        note = " (not used)" if key in unused else ""
        words.append(f"{key}: {_describe(value)}{note}")
    return values, "; ".join(words)


def _about_one_level(
    declared: Declared, factors: Sequence[Variable], level: Codes, rows: list[int], scope: Scope
) -> Joint:
    """The default prior of the levels in ``rows``."""
    place = np.full(level.max() + 2, -1)  # the last is for the cells with no level
    place[rows] = np.arange(len(rows))
    levels, common = Levels(place[level], factors), np.ones((len(rows), 1))
    found = tuple(contrasts(declared.deviations, levels, scope.rivals, common))
    if declared.deviations.scale == "additive":
        return Joint(declared.name, "additive", declared.default, found)
    on_logits = declared.is_probability and declared.deviations.scale == "link"
    return Joint(declared.name, "logit" if on_logits else "log", declared.default, found)


def _describe(value: Value, from_user: bool = True) -> str:
    return describe_prior(value, from_user) if isinstance(value, Prior) else f"fixed at {value}"
