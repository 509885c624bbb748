"""From what the user gave for a parameter to its levels in a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Array, Library, Mask
from bayestag.errors import ModelError
from bayestag.parameters.forms import Exceptions
from bayestag.parameters.formula import Formula, Term, parse
from bayestag.parameters.given import OTHERS, Param
from bayestag.parameters.grid import Grid
from bayestag.parameters.levels import by_level
from bayestag.parameters.linear import linear
from bayestag.parameters.mappings import (
    are_levels,
    cells_named,
    formula_for_keys,
    oldest_named,
    with_plus_group,
)
from bayestag.parameters.moves import leaving, with_staying
from bayestag.parameters.parameter import Declared
from bayestag.parameters.resolved_parameter import Effect, Parameter
from bayestag.parameters.scope import Rival, Scope, cross
from bayestag.parameters.supplied import Supplied, by_supplied_level


def resolve(declared: Declared, grid: Grid, cells: Mask, rivals: Sequence[Rival] = ()) -> Parameter:
    """The parameter, with levels only in ``cells``: those that the likelihood depends on."""
    try:
        if not cells.any():
            raise ModelError("No return in this table depends on it; keep more years at liberty.")
        scope = Scope(grid, cells, rivals=rivals)
        if declared.between_areas:
            moves = replace(scope, cells=leaving(grid, cells))
            return with_staying(_resolve(declared, moves), grid)
        if declared.full_age is None:
            return _resolve(declared, scope)
        return _one_from_full_age(declared, declared.full_age, scope)
    except ModelError as error:
        given = declared.given.formula if isinstance(declared.given, Param) else declared.given
        shown = f"={given!r}" if isinstance(given, str) else ""
        raise ModelError(f"{declared.name}{shown}: {error}") from None


def _resolve(declared: Declared, scope: Scope) -> Parameter:
    given: Any = declared.given
    if isinstance(given, Supplied):
        return by_supplied_level(declared, given, scope)
    if isinstance(given, tuple):
        given = _from_list(declared, given, scope)
    elif isinstance(given, Mapping):
        given = Param(formula_for_keys(declared, given, scope), prior=given)
    elif isinstance(given, str):
        given = Param(given)
    elif not isinstance(given, Param):
        declared.check(given)
        given = Param(prior=given)
    if given.fixed:
        return _partly_fixed(declared, given, scope)
    return _from_formula(declared, given, scope)


def _crossing(formula: Formula) -> Term:
    """The keys of a mapping follow the order in which the factors were written."""
    atoms = formula.fixed[-1] if formula.fixed else ()
    return tuple(sorted(atoms, key=formula.order.index))


def _from_formula(declared: Declared, given: Param, scope: Scope) -> Parameter:
    formula = parse(given.formula)
    if _is_additive(declared, given, formula, scope):
        declared = replace(declared, deviations=declared.deviations.in_rate_units())
    atoms = _crossing(formula)
    if "age" in atoms and isinstance(given.prior, Mapping):
        oldest = oldest_named(given.prior, atoms.index("age"))
        scope = replace(scope, top_age=max(scope.top_age, oldest))
    factors = [scope.variable(atom) for atom in atoms]
    is_one_crossing = (
        not (formula.exchangeable or formula.walks or formula.offsets)
        and all(factor.labels is not None for factor in factors)
        and all(set(term) <= set(atoms) for term in formula.fixed)
    )
    if not is_one_crossing:
        return linear(declared, given, formula, scope)
    if given.effects is not None:
        raise ModelError("Each level has its own prior, so there are no effects; drop effects=.")
    if formula.drops_intercept and not atoms:
        raise ModelError("The formula is empty. To fix a value, give it without quotes.")
    prior = (
        with_plus_group(given.prior, factors) if isinstance(given.prior, Mapping) else given.prior
    )
    return by_level(declared, given.formula, factors, prior, scope)


def _is_additive(declared: Declared, given: Param, formula: Formula, scope: Scope) -> bool:
    """Whether the default priors of a rate's deviations are to be in the units of that rate."""
    can_be_additive = declared.deviations.unit is not None
    if not given.additive:
        return can_be_additive and bool(scope.rivals) and not is_number(given.prior)
    if not can_be_additive:
        raise ModelError("additive=True is for M, with today's default priors.")
    if not (formula.exchangeable or formula.walks):
        raise ModelError("additive=True is for random effects, such as (1|year) or rw(year).")
    return True


def _partly_fixed(declared: Declared, given: Param, scope: Scope) -> Parameter:
    """The keys are levels of the formula's own factors, or else labels of the table."""
    fixed = given.fixed or {}
    factors = [scope.variable(atom) for atom in _crossing(parse(given.formula))]
    if not are_levels(with_plus_group(fixed, factors), factors):
        dims = formula_for_keys(declared, {**fixed, OTHERS: 0}, scope).split(":")
        top_age = oldest_named({**fixed, OTHERS: 0}, dims.index("age")) if "age" in dims else 0
        factors = [
            replace(scope, top_age=max(top_age, scope.top_age)).variable(dim) for dim in dims
        ]
    which = np.full(scope.grid.shape, -1)
    for i, (key, value) in enumerate(with_plus_group(fixed, factors).items()):
        declared.check(value)
        cells = scope.cells & cells_named(key, factors)
        if not cells.any():
            raise ModelError(
                f"No return depends on its value at {key}, so fixing that would be ignored."
            )
        which[cells] = i
    if not (rest := scope.cells & (which < 0)).any():
        raise ModelError("fixed= leaves nothing for the formula. Give the mapping alone.")
    part = _from_formula(declared, given, replace(scope, cells=rest))
    by_word = any(factor.labels == ["young", "adult"] for factor in factors)
    if by_word and part.top_age > scope.grid.oldest:
        raise ModelError(
            "The formula has more ages than young and adult, so fixed= must name its own classes, "
            f"such as '{part.top_age}+'."
        )
    constants = np.array(list(fixed.values()), dtype=float)

    def compute(xp: Library, drawn: Mapping[str, Array]) -> tuple[Array, dict[str, Effect]]:
        values, effects = part.compute(xp, drawn)
        return xp.concatenate([values, constants]), effects

    return replace(
        part,
        priors="; ".join(
            [part.priors, *(f"{key}: fixed at {value}" for key, value in fixed.items())]
        ),
        dims=part.dims.union(*(factor.dims for factor in factors)),
        top_age=max(part.top_age, *(factor.top_age for factor in factors)),
        level=np.where(which >= 0, part.level.max() + 1 + which, part.level),
        forms=(Exceptions(factors, with_plus_group(fixed, factors)), *part.forms),
        compute=compute,
    )


def _from_list(declared: Declared, values: tuple[Any, ...], scope: Scope) -> Param:
    dim = declared.keyed_by
    factor = scope.variable(dim)
    reached = [key for (key,) in cross([factor], scope.cells)[1]]
    for labels in (factor.labels or [], reached):
        if len(labels) == len(values):
            return Param(dim, prior=dict(zip(labels, values, strict=True)))
    raise ModelError(
        f"A list needs {len(reached)} values, one for each {dim} from {reached[0]} to "
        f"{reached[-1]}, not {len(values)}; or give a mapping."
    )


def _one_from_full_age(declared: Declared, full_age: int, scope: Scope) -> Parameter:
    grid, cells = scope.grid, scope.cells
    below = cells & (grid.age < full_age)
    if not below.any() or not (cells & ~below).any():
        raise ModelError(
            f"full_age={full_age} must be above the youngest age, {grid.age[cells].min()}, "
            f"and at most the oldest known, {grid.age[cells].max()}."
        )
    part = _resolve(declared, replace(scope, cells=below, top_age=full_age))

    def compute(xp: Library, drawn: Mapping[str, Array]) -> tuple[Array, dict[str, Effect]]:
        values, effects = part.compute(xp, drawn)
        return xp.concatenate([values, np.ones(1)]), effects

    return replace(
        part,
        priors=f"{part.priors}; 1 from age {full_age}",
        dims=part.dims | {"age"},
        top_age=max(part.top_age, full_age),
        level=np.where(cells & ~below, part.level.max() + 1, part.level),
        compute=compute,
    )
