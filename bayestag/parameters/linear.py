"""Parameters made of a baseline and effects on the logit or log scale.

Where a rate's deviations are additive, its random effects are added to the rate itself. Its fixed
effects still multiply it, but their coefficients are in the units of the rate, and are divided by
the baseline. Neither prior then depends on how large the baseline is.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayestag.common.arrays import Array, Codes, Floats, Library
from bayestag.errors import ModelError
from bayestag.parameters.deviations import Levels, contrasts
from bayestag.parameters.forms import Addend, Linear, above_zero
from bayestag.parameters.formula import Atom, Formula, Term, written
from bayestag.parameters.given import Param
from bayestag.parameters.joint import Joint
from bayestag.parameters.parameter import Declared
from bayestag.parameters.priors import Normal, Prior, divided, in_scipy
from bayestag.parameters.resolved_parameter import (
    MANY,
    Effect,
    Free,
    Parameter,
    describe_prior,
    hyperparameters,
    level_label,
)
from bayestag.parameters.scope import ORDERED, Scope, Variable, cross
from bayestag.parameters.tabulated import Tabulated

_LARGEST_OFFSET = 50
_FLOOR_WIDTH = 0.04  # of `Deviations.unit`
_ORDINARY = (0.01, 100)  # the sds of a covariate whose slope needs no unit of its own


@dataclass(frozen=True)
class _Term:
    """Adds ``(basis @ coefficients)[level] * weight`` to each cell, times ``spread`` if random."""

    name: str
    words: str
    coefficients: Free
    basis: Floats
    level: Codes
    labels: tuple[str, ...] | None
    weight: Floats
    variables: Sequence[Variable]
    addend: Addend
    spread: Free | None = None


def linear(declared: Declared, param: Param, formula: Formula, scope: Scope) -> Parameter:
    """A baseline with the given prior, and effects that sum to zero."""
    if isinstance(param.prior, Mapping):
        raise ModelError("A mapping of priors needs a crossing of factors, such as 'group*year'.")
    if formula.drops_intercept:
        raise ModelError("Effects sum to zero about a baseline, so the intercept must stay.")
    effect, spread = _effect_priors(param, formula)
    names: set[str] = set()
    terms = [_fixed(declared, term, param, formula, effect, scope, names) for term in formula.fixed]
    random = []
    for exchangeable, by in formula.exchangeable:
        random += _random_by(declared, exchangeable, by, spread, scope, names, walk=False)
    for atom, by in formula.walks:
        random += _random_by(declared, (atom,), by, spread, scope, names, walk=True)
    floor_width, rules = None, declared.deviations
    if random and rules.unit and rules.scale == "additive" and (spread is None or param.additive):
        floor_width, random = _FLOOR_WIDTH * rules.unit, list(map(_as_additive, random))
    terms += random
    offsets = [_offset(atom, scope) for atom in formula.offsets]
    variables = [*offsets, *(variable for term in terms for variable in term.variables)]
    terms = [term for term in terms if term.basis.size]
    level, _ = cross(variables, scope.cells)
    cell = np.zeros(level.max() + 1, dtype=np.intp)  # one cell of each level
    cell[level[scope.cells]] = np.flatnonzero(scope.cells)
    offset = sum((variable.values.ravel()[cell] for variable in offsets), np.zeros(len(cell)))

    prior = declared.default if param.prior is None else param.prior
    declared.check(prior)
    typical_offset = np.exp(offset[np.isfinite(offset)].mean()) if np.isfinite(offset).any() else 1
    if param.prior is None:
        # The default is meant for the rate itself, whatever the units of the offset.
        prior = divided(declared.default, typical_offset)
    free, words = [], f"baseline fixed at {prior}"
    if isinstance(prior, Prior):
        free = [Free(f"{declared.name}_baseline", prior, None, "baseline", param.prior is not None)]
        words = f"baseline {describe_prior(prior, param.prior is not None)}"
    elif prior in declared.limits:
        raise ModelError(f"A baseline of {prior} leaves its effects nothing to change.")
    for term in terms:
        if term.spread:
            free.append(term.spread)
        free += [*hyperparameters(term.coefficients.joint), term.coefficients]

    baseline = free[0].name if isinstance(prior, Prior) else prior

    def compute(xp: Library, drawn: Mapping[str, Array]) -> tuple[Array, dict[str, Effect]]:
        middle = drawn[baseline] if isinstance(baseline, str) else baseline
        total, added, effects = np.zeros(len(cell)), np.zeros(len(cell)), {}
        for term in terms:
            values = xp.dot(term.basis, drawn[term.coefficients.name])
            if term.spread:
                values = values * drawn[term.spread.name]
            elif term.coefficients.in_rate_units:
                values = values / (middle * typical_offset)
            effects[term.name] = Effect(values, term.labels)
            by_level = values[term.level.ravel()[cell]] * term.weight.ravel()[cell]
            if term.addend.is_additive:
                added = added + by_level
            else:
                total = total + by_level
        if declared.limits[0] < 0:
            return middle + total + offset, effects
        odds = middle * xp.exp(total) * np.exp(offset)
        if floor_width is not None:
            return above_zero(xp, odds + added, floor_width), effects
        return (odds / (odds + (1 - middle)) if declared.is_probability else odds), effects

    return Parameter(
        formula=param.formula,
        priors="; ".join([words, *(term.words for term in terms)]),
        dims=frozenset().union(*(variable.dims for variable in variables)),
        top_age=max(variable.top_age for variable in variables),
        level=level,
        compute=compute,
        free=tuple(free),
        forms=(Linear(baseline, [term.addend for term in terms], formula.offsets, floor_width),),
    )


def _as_additive(term: _Term) -> _Term:
    return replace(
        term,
        words=f"{term.words}, added to the rate",
        coefficients=replace(term.coefficients, in_rate_units=True),
        addend=replace(term.addend, is_additive=True),
    )


def complement(columns: Floats) -> Floats:
    """An orthonormal basis of all that ``columns`` cannot express.

    Gram-Schmidt in the order of the rows gives the same basis on every machine, which an SVD
    would not. Saved fits hold coefficients on this basis, so it must never change.
    """
    rest = np.eye(len(columns)) - columns @ np.linalg.pinv(columns, rtol=1e-10)
    basis = []
    for i in range(len(rest)):
        if rest[i, i] > 1e-8:
            basis.append(np.where(abs(rest[i]) > 1e-12, rest[i], 0) / np.sqrt(rest[i, i]))
            rest = rest - np.outer(basis[-1], basis[-1])
    return np.array(basis).reshape(len(basis), len(columns)).T


def _effect_priors(param: Param, formula: Formula) -> tuple[Prior | None, Prior | None]:
    """The priors of the fixed effects, and of the sd of the random ones."""
    given = param.effects if isinstance(param.effects, tuple) else (param.effects,)
    has_sd = bool(formula.exchangeable or formula.walks)
    of_effects: list[Prior] = []
    of_sd: list[Prior] = []
    for prior in given:
        if isinstance(prior, Prior):
            is_of_sd = has_sd and prior.bounds[0] >= 0
            (of_sd if is_of_sd else of_effects).append(prior)
    matches = (
        len(of_effects) + len(of_sd) == len(given)
        and len(of_effects) <= (1 if formula.fixed else 0)
        and len(of_sd) <= 1
        # One of our positive kinds was surely meant for an sd.
        and all(prior.bounds[0] < 0 or isinstance(prior, Tabulated) for prior in of_effects)
    )
    if param.effects is not None and not matches:
        raise ModelError(
            f"effects={param.effects!r} does not match the formula: give a Normal or the like "
            "for fixed effects, and a positive prior like HalfNormal for the sd of (1|x) or rw(x)."
        )
    return next(iter(of_effects), None), next(iter(of_sd), None)


def _fixed(
    declared: Declared,
    term: Term,
    param: Param,
    formula: Formula,
    given: Prior | None,
    scope: Scope,
    names: set[str],
) -> _Term:
    variables = {atom: scope.variable(atom) for atom in term}
    factors = [atom for atom in term if variables[atom].labels is not None]
    present = [set(), *map(set, formula.fixed)]
    weight, size, centres = np.ones(scope.grid.shape), 1.0, ""
    slopes = []
    for atom in term:
        if atom not in factors:
            centre, sd = _moments(variables[atom], scope)
            # Centring changes only the baseline's meaning, as long as the term beneath is there.
            centre = centre if set(term) - {atom} in present else 0.0
            weight, size = weight * (variables[atom].values - centre), size * sd
            slopes.append((variables[atom], centre))
            centres += f", {written(atom)} centred at {centre:.4g}" if centre else ""
    level, keys = cross([variables[atom] for atom in factors], scope.cells)
    beneath = _terms_beneath(term, factors, keys, present)
    basis = complement(np.hstack(beneath))
    if declared.relaxed and basis.shape[1] >= MANY:
        given = None
    prior = given or Normal(0, declared.deviations.sd / size)
    if len(beneath) > 1 and given is not None:
        _require_centred(given)
        if not isinstance(given, Normal):
            # Only a normal is the same on every basis. So draw for each level, and then centre.
            basis = basis @ basis.T
    text = ":".join(map(written, term))
    name = _name(declared, text, names)
    words, joint = f"{text} {describe_prior(prior, given is not None)}{centres}", None
    if given is None and len(factors) == len(term) and declared.counts_once and basis.size:
        levels = Levels(level, list(variables.values()))
        joint = _default_effects(declared, param, levels, np.hstack(beneath), basis, scope)
        words = f"sd of effects: {joint.describe()} (default)"
    coefficients = Free(f"{name}_free", prior, _numbered(basis), "effect", bool(given), joint)
    if given is None and declared.deviations.scale == "additive":
        coefficients = replace(coefficients, in_rate_units=True)
        words = words.replace(" (default)", ", divided by the baseline (default)")
    reported = name + ("_effect" if len(factors) == len(term) else "_slope")
    return _Term(
        name=reported,
        words=words,
        coefficients=replace(coefficients, unit=_unit(prior, size)),
        basis=basis,
        level=level,
        labels=tuple(map(level_label, keys)) if factors else None,
        weight=weight,
        variables=list(variables.values()),
        addend=Addend(reported, level, [variables[atom] for atom in factors], slopes),
    )


def _require_centred(prior: Prior) -> None:
    low, middle, high = in_scipy(prior).ppf([0.25, 0.5, 0.75])
    if abs(middle) > 1e-3 * (high - low):
        raise ModelError(f"Effects of a factor sum to zero, so their prior needs mu=0: {prior}.")


def _terms_beneath(
    term: Term, factors: list[Atom], keys: list[tuple[Any, ...]], present: list[set[Atom]]
) -> list[Floats]:
    """Columns over a term's levels: of zeros, then for each simpler term that it must leave out."""
    beneath = [np.zeros((len(keys), 1))]
    for other in present:
        if other < set(term) and set(term) - other <= set(factors):
            kept = [i for i, atom in enumerate(factors) if atom in other]
            parts = [tuple(key[i] for i in kept) for key in keys]
            distinct = dict.fromkeys(parts)
            beneath.append(np.array([[part == level for level in distinct] for part in parts]))
    return beneath


def _default_effects(
    declared: Declared, param: Param, levels: Levels, beneath: Floats, basis: Floats, scope: Scope
) -> Joint:
    """The prior of a factor's coefficients on ``basis``."""
    found = contrasts(declared.deviations, levels, scope.rivals, beneath)
    found = [replace(contrast, basis=basis.T @ contrast.basis) for contrast in found]
    widened_by: str | float = 0.0
    if declared.is_probability and declared.deviations.scale == "log":
        if isinstance(param.prior, int | float):
            widened_by = float(param.prior)
        else:
            widened_by = f"{declared.name}_baseline"
    return Joint(declared.name, "effect", None, tuple(found), widened_by)


def _random_by(
    declared: Declared,
    term: Term,
    by: Term,
    given: Prior | None,
    scope: Scope,
    names: set[str],
    *,
    walk: bool,
) -> list[_Term]:
    """One set of random effects, or one for each level of the factors ``by``."""
    if not by:
        return [_random(declared, term, given, scope, names, walk=walk)]
    factors = [scope.variable(atom) for atom in by]
    if numbers := [factor.name for factor in factors if factor.labels is None]:
        raise ModelError(
            f"{numbers[0]} is a number, and only the levels of a factor can have an sd each."
        )
    level, keys = cross(factors, scope.cells)
    terms = []
    for i, key in enumerate(keys):
        within = replace(scope, cells=level == i)
        own = _random(declared, term, given, within, names, walk=walk, whose=level_label(key))
        inside = (level == i).astype(float)
        addend = replace(own.addend, by=factors, inside=inside)
        terms.append(
            replace(own, weight=inside, variables=[*own.variables, *factors], addend=addend)
        )
    return terms


def _random(
    declared: Declared,
    term: Term,
    given: Prior | None,
    scope: Scope,
    names: set[str],
    *,
    walk: bool,
    whose: str = "",
) -> _Term:
    inner = ":".join(map(written, term))
    text = f"rw({inner})" if walk else f"(1|{inner})"
    stem = f"{text} {whose}"
    text += f" for {whose}" if whose else ""
    if walk and term[0] not in ORDERED:
        raise ModelError(f"{text} has no order; a walk runs over {', '.join(ORDERED)}.")
    factors = [scope.factor(atom) for atom in term]
    level, keys = cross(factors, scope.cells)
    if len(keys) < 2:
        raise ModelError(f"{text} needs at least two levels.")
    along = None
    if walk:
        along = "time" if term[0] in ("year", "step") else term[0]
        place = scope.numeric(along).values
        steps = np.diff([place[level == i].min() for i in range(len(keys))])
        basis = np.tri(len(keys), len(steps), -1) * np.sqrt(steps)
        basis -= basis.mean(0)
    else:
        basis = complement(np.ones((len(keys), 1)))
    default = declared.deviations.walk if walk else declared.deviations.random
    name, prior = _name(declared, stem, names), given or default
    return _Term(
        name=f"{name}_effect",
        words=f"sd of {text} {describe_prior(prior, given is not None)}",
        coefficients=Free(f"{name}_free", Normal(0, 1), _numbered(basis), "random"),
        basis=basis,
        level=level,
        labels=tuple(map(level_label, keys)),
        weight=np.ones(scope.grid.shape),
        variables=factors,
        addend=Addend(f"{name}_effect", level, factors, (), f"{name}_sd", along),
        spread=Free(f"{name}_sd", prior, None, "spread", given is not None),
    )


def _offset(atom: Atom, scope: Scope) -> Variable:
    variable = scope.numeric(atom)
    scope.require(variable, variable.values < np.inf)  # log(0) is allowed: no effort, no fishing
    values = variable.values[scope.cells]
    if (largest := abs(values[np.isfinite(values)]).max(initial=0)) > _LARGEST_OFFSET:
        raise ModelError(
            f"An offset is on the log or logit scale, and {variable.name} reaches {largest:g}. "
            f"For a rate in proportion to it, write offset(log({variable.name}))."
        )
    return variable


def _unit(prior: Prior, size: float) -> float:
    """The slope of a covariate in pounds or dollars is too small to find by ordinary steps."""
    if _ORDINARY[0] < size < _ORDINARY[1] or np.isfinite(prior.bounds).any():
        return 1.0
    low, high = in_scipy(prior).ppf([0.16, 0.84])
    return float(min(1 / size, (high - low) / 2))


def _moments(variable: Variable, scope: Scope) -> tuple[float, float]:
    """A covariate's mean and sd, counting each of its own years or groups once."""
    scope.require(variable, np.isfinite(variable.values))
    cells = scope.grid.layout(variable.dims, variable.top_age).pick(scope.cells).ravel()
    values = variable.values.ravel()[cells[cells >= 0]]
    if np.ptp(values) == 0 or values.std() == 0:
        raise ModelError(f"{variable.name} is {values[0]:g} throughout, so it has no slope.")
    return float(values.mean()), float(values.std())


def _name(declared: Declared, text: str, taken: set[str]) -> str:
    name = "_".join([declared.name, *re.findall(r"[A-Za-z0-9]+", text.removeprefix("(1|"))])
    while name in taken or name == declared.name:
        name += "_2"
    taken.add(name)
    return name


def _numbered(basis: Floats) -> tuple[str, ...]:
    return tuple(str(i + 1) for i in range(basis.shape[1]))
