"""A model resolved against its table: the path from free variables to cell probabilities.

PyMC and the tape both run this code, so they cannot come to describe different models.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np

from bayestag.common.arrays import Array, Library, Mask
from bayestag.errors import ModelError
from bayestag.models.cells import Derived, cell_probabilities
from bayestag.models.evidence import Evidence, Trial
from bayestag.models.trials import Batches, locate, trial_cells
from bayestag.parameters.grid import Grid, Layout
from bayestag.parameters.parameter import Declared, Effect, Free, Parameter
from bayestag.parameters.priors import LogNormal, Prior
from bayestag.parameters.resolve import resolve
from bayestag.parameters.variables import Rival
from bayestag.tape.trace import Tape

type Coords = dict[str, list[Any]]
# Changes a parameter's values, or "T", or a fate's g, to break an assumption on purpose.
type Disturbance = Callable[[str, Array], Array]

_UNUSED = 0.0123  # stands in where a parameter does not exist, to keep gradients finite


class Family(Protocol):
    """The equations that `Model` asks of a family."""

    @property
    def _capture(self) -> tuple[str, ...]: ...
    def _rates(self, p: SimpleNamespace, grid: Grid, xp: Library) -> tuple[Array, list[Array]]: ...
    def _derived(self, p: SimpleNamespace, grid: Grid, xp: Library) -> dict[str, Derived]: ...
    def _positive(self, p: SimpleNamespace) -> list[Derived]: ...


@dataclass(frozen=True)
class Quantity:
    """Where a parameter or a derived rate exists, and how it is laid out for the user."""

    layout: Layout
    exists: Mask


@dataclass(frozen=True)
class Variable:
    """A free variable, under its public name, and its place in the vector of all of them."""

    name: str
    free: Free
    parameter: str
    coords: Coords
    place: slice

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))


@dataclass(frozen=True)
class Evaluation:
    """Everything that follows from the free variables."""

    cells: dict[str, Array]  # each parameter and derived rate, over (cohort, year)
    probabilities: Array  # (cohort, outcome)
    positive: list[Array]  # the model is defined only where these are above 0
    reported: dict[str, tuple[Array, Coords]]  # what a posterior holds, beside the free variables
    chances: list[Array]  # of success, for each trial's batches


class Structure:
    """The parameters, free variables and evidence of one model."""

    def __init__(
        self,
        family: Family,
        grid: Grid,
        declared: Sequence[Declared],
        evidence: Sequence[Evidence],
        overdispersed: bool | Prior,
        saved_defaults: Mapping[str, Mapping[str, Any]],
    ) -> None:
        self.family, self.grid = family, grid
        self._saved_defaults = saved_defaults
        self.defaults: dict[str, dict[str, Any]] = {}  # those in force, for every parameter
        self.declared = {item.name: self._with_defaults(item) for item in declared}
        for item in evidence:
            if item.parameter not in self.declared:
                raise ModelError(
                    f"{type(item).__name__} is evidence on {item.parameter}, "
                    f"which this {type(family).__name__} model does not have."
                )
        trials = [item for item in evidence if isinstance(item, Trial)]
        used, bounded, derived = self._survey()
        for trial in trials:
            used[trial.parameter] |= np.any(trial_cells(trial, grid), axis=0)
        self.parameters = {name: resolve(d, grid, used[name]) for name, d in self.declared.items()}
        for name in bounded:
            self.parameters[name] = self._wherever_bounded(name, used[name], bounded[name])
        resolved_in = {name: parameter.exists for name, parameter in self.parameters.items()}
        by_age = any(rate.by_age for rate in derived.values())
        ages = [int(grid.age.max()) * by_age, *(p.top_age for p in self.parameters.values())]
        self.top_age = max(ages)

        self.quantities: dict[str, Quantity] = {}
        for name, parameter in self.parameters.items():
            layout = grid.layout(parameter.dims, self.top_age)
            cell = layout.pick(parameter.exists).ravel()[layout.index]
            level = np.where((cell >= 0) & grid.at_large, parameter.level.ravel()[cell], -1)
            self.parameters[name] = replace(parameter, level=level)
            self.quantities[name] = Quantity(layout, level >= 0)
        for name, cells in resolved_in.items():
            self.parameters[name] = self._beside_rivals(name, cells)
        self.derived = list(derived)
        self.quantities |= {name: self._quantity(rate) for name, rate in derived.items()}
        self.trials = self._batches(trials)
        self.overdispersed = bool(overdispersed)
        if overdispersed is not False:
            self.parameters["concentration"] = self._concentration(overdispersed)
        self.variables = self._variables()
        self.size = sum(variable.free.size for variable in self.variables)

    @property
    def estimated(self) -> list[str]:
        """The family's parameters that are not fixed."""
        return [name for name in self.declared if self.parameters[name].free]

    @property
    def scatter(self) -> Mask:
        """The elements of the free vector that describe scatter, and set no expected count."""
        return self.elements(
            variable
            for variable in self.variables
            if variable.free.role in ("spread", "hyper") or variable.parameter == "concentration"
        )

    def elements(self, variables: Iterable[Variable]) -> Mask:
        """Which elements of the free vector belong to these variables."""
        mask = np.zeros(self.size, dtype=bool)
        for variable in variables:
            mask[variable.place] = True
        return mask

    def probabilities(
        self, xp: Library, cells: Mapping[str, Array], disturb: Disturbance | None = None
    ) -> Array:
        """The chance of each outcome, from each parameter's value in each cell."""
        change = disturb or (lambda _, value: value)
        p = SimpleNamespace(**{name: change(name, cells[name]) for name in self.declared})
        T, g = self.family._rates(p, self.grid, xp)
        g = [change(fate, x) for fate, x in zip(self.grid.table.fates or ["g"], g, strict=True)]
        return cell_probabilities(xp, self.grid, p.phi, change("T", T), g)

    def evaluate(
        self, xp: Library, drawn: Mapping[str, Array], disturb: Disturbance | None = None
    ) -> Evaluation:
        """``drawn`` holds each free variable as a vector."""
        by_own_name = {variable.free.name: drawn[variable.name] for variable in self.variables}
        cells: dict[str, Array] = {}
        effects: dict[str, Effect] = {}
        for name in self.declared:
            parameter = self.parameters[name]
            values, own = parameter.compute(xp, by_own_name)
            cells[name] = xp.concatenate([values, np.array([_UNUSED])])[parameter.level]
            effects |= own
        p = SimpleNamespace(**cells)
        cells |= {name: x.value for name, x in self.family._derived(p, self.grid, xp).items()}
        probabilities = self.probabilities(xp, cells, disturb)
        positive = [probabilities[:, -1]] + [
            bound.value[np.nonzero(self._quantity(bound).exists)]
            for bound in self.family._positive(p)
        ]

        reported = {}
        for name, quantity in self.quantities.items():
            if name in self.derived or self.parameters[name].free:
                picked = quantity.layout.pick(quantity.exists)
                values = xp.concatenate([cells[name].reshape((-1,)), np.array([np.nan])])
                reported[name] = values[picked], quantity.layout.coords
        for name, effect in effects.items():
            coords = {f"{name}_level": list(effect.labels)} if effect.labels else {}
            reported[name] = (effect.values if coords else effect.values[0]), coords
        if self.overdispersed:
            reported["c_hat"] = inflation(self._typical_size, drawn["concentration"][0]), {}
        chances = [cells[trial.parameter].reshape((-1,))[trial.cell] for trial in self.trials]
        return Evaluation(cells, probabilities, positive, reported, chances)

    def _with_defaults(self, declared: Declared) -> Declared:
        if declared.name in self._saved_defaults and not declared.relaxed:
            declared = declared.with_defaults(self._saved_defaults[declared.name])
        self.defaults[declared.name] = declared.defaults
        return declared

    def _rivals(self, name: str) -> list[Rival]:
        rivals = []
        for other in self.declared[name].deviations.rivals:
            if other in self.parameters and (free := self.parameters[other].free):
                by_level = all(own.role in ("value", "hyper") for own in free)
                level = self.parameters[other].level if by_level else None
                rivals.append(Rival(other, level, not all(own.all_but_fixed for own in free)))
        return rivals

    def _beside_rivals(self, name: str, cells: Mask) -> Parameter:
        """A default prior takes account of the estimated parameters that it trades against."""
        parameter = self.parameters[name]
        if any(free.joint for free in parameter.free) and (rivals := self._rivals(name)):
            again = resolve(self.declared[name], self.grid, cells, rivals)
            return replace(again, level=parameter.level)
        return parameter

    def _wherever_bounded(self, name: str, used: Mask, bounded: Mask) -> Parameter:
        """A value given for a year sets a bound there, even if no return depends on it.

        So ``[0.43] * 7`` is the same model as ``0.43``. No free variable is added for a bound.
        """
        parameter = self.parameters[name]
        if used[bounded].all() or any(free.role != "value" for free in parameter.free):
            return parameter
        try:
            wider = resolve(self.declared[name], self.grid, used | bounded)
        except ModelError:  # nothing was given for those cells
            return parameter
        return wider if wider.free == parameter.free else parameter

    def _survey(self) -> tuple[dict[str, Mask], dict[str, Mask], dict[str, Derived]]:
        """Follow the equations on a tape, to find where each parameter matters and is bounded."""
        shape = (len(self.declared), *self.grid.shape)
        tape = Tape(int(np.prod(shape)))
        cells = {name: tape.inputs.reshape(shape)[i] for i, name in enumerate(self.declared)}
        needed = tape.needed_by(self.probabilities(tape, cells).slots)
        used = {
            name: (needed[cells[name].slots] | (not declared.in_likelihood)) & self.grid.at_large
            for name, declared in self.declared.items()
        }
        p = SimpleNamespace(**cells)
        bounded = {
            name: np.any([used[other] for other in bound.inputs], axis=0)
            for bound in self.family._positive(p)
            for name in bound.inputs
        }
        return used, bounded, self.family._derived(p, self.grid, tape)

    def _quantity(self, rate: Derived) -> Quantity:
        inputs = [self.parameters[name] for name in rate.inputs if name in self.parameters]
        dims = [dim for parameter in inputs for dim in parameter.dims]
        dims += ["age"] * rate.by_age + ["year"] * bool(rate.by_period and np.ptp(self.grid.length))
        exists = np.all([parameter.exists for parameter in inputs], axis=0)
        return Quantity(self.grid.layout(dims, self.top_age), exists)

    def _batches(self, trials: Sequence[Trial]) -> list[Batches]:
        names = [re.sub("(?<=.)([A-Z])", r"_\1", type(trial).__name__).lower() for trial in trials]
        names = [
            f"{name}_{i}" if names.count(name) > 1 else name for i, name in enumerate(names, 1)
        ]
        return [
            locate(trial, name, self.parameters[trial.parameter], self.grid)
            for trial, name in zip(trials, names, strict=True)
        ]

    @property
    def _typical_size(self) -> float:
        return float(self.grid.released.mean())

    def _concentration(self, given: bool | Prior) -> Parameter:
        if given is not True and not isinstance(given, Prior):
            raise ModelError(f"overdispersed is True, False or a prior, not {given!r}.")
        # With this default, c_hat has a median of about 1.5, and 95% of it below about 6.
        default = LogNormal(median=2 * self._typical_size, sigma=1.5)
        declared = Declared("concentration", "1" if given is True else given, default)
        return resolve(self._with_defaults(declared), self.grid, self.grid.at_large)

    def _variables(self) -> list[Variable]:
        variables, start = [], 0
        for owner, parameter in self.parameters.items():
            alone = sum(free.role != "hyper" for free in parameter.free) == 1
            for free in parameter.free:
                name = free.name
                coords: Coords = {f"{name}_level": list(free.labels)} if free.labels else {}
                if free.labels and free.role == "value" and alone:
                    # With a level for every element, the parameter is itself the free variable.
                    layout = self.quantities[owner].layout
                    cell = layout.pick(parameter.exists).ravel()
                    levels = np.where(cell >= 0, parameter.level.ravel()[cell], -1)
                    if np.array_equal(levels, np.arange(free.size)):
                        name, coords = owner, layout.coords
                variables.append(
                    Variable(name, free, owner, coords, slice(start, start + free.size))
                )
                start += free.size
        owners: dict[str, str] = {}
        for variable in variables:
            first = owners.setdefault(variable.free.name, variable.parameter)
            if first != variable.parameter:
                raise ModelError(
                    f"{first} and {variable.parameter} would both have a variable named "
                    f"{variable.free.name}. Rename the covariate in the formula of {first}."
                )
        return variables


def inflation(released: Array, concentration: Array) -> Array:
    """The variance of a Dirichlet-multinomial cohort, as a multiple of the multinomial's."""
    return (released + concentration) / (1 + concentration)
