"""A model resolved against its table: the path from free variables to cell probabilities.

PyMC and the tape both run this code, so they cannot come to describe different models.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from bayestag.common.arrays import Array, Floats, Library, Mask
from bayestag.engine.tape.trace import Tape
from bayestag.errors import ModelError
from bayestag.models.cell_equation import (
    RETURNED,
    STAYING,
    Derived,
    Disturbance,
    Passage,
    cell_probabilities,
)
from bayestag.models.count_distributions import CountDistribution
from bayestag.models.derived_rates import DerivedRate, lay_out
from bayestag.models.evidence import Evidence
from bayestag.models.family import Family
from bayestag.models.family_checks import check_derived_layouts, check_equations
from bayestag.models.fleets import require_reporting
from bayestag.models.overdispersion import C_HAT, Overdispersed, declare_overdispersion
from bayestag.models.quantities import Coords, FreeVariable, Quantity
from bayestag.models.side_studies import SideStudies
from bayestag.models.untagged import for_untagged
from bayestag.parameters.forms import weight_near_zero
from bayestag.parameters.grid import OF_MOVES, Grid
from bayestag.parameters.moves import is_own_chance
from bayestag.parameters.parameter import Declared
from bayestag.parameters.resolve import resolve
from bayestag.parameters.resolved_parameter import Effect, Free, Parameter
from bayestag.parameters.roles import CAPTURE, OF_FLEETS, Role, role_of_symbol
from bayestag.parameters.scope import Rival
from bayestag.parameters.supplied import CONSTANT

_UNUSED = 0.0123  # stands in where a parameter does not exist, to keep gradients finite


@dataclass(frozen=True)
class Evaluation:
    """Everything that follows from the free variables."""

    cells: dict[str, Array]  # each parameter and derived rate, over the cells
    probabilities: Array  # (cohort, outcome)
    positive: list[Array]  # the model is defined only where these are above 0
    reported: dict[str, tuple[Array, Coords]]  # what a posterior holds, beside the free variables
    chances: list[Array]  # of success, for each trial's batches
    catch_means: list[Array]  # of the contrasts of each set of catches
    distribution: CountDistribution  # of the counts
    soft_cuts: list[Array]  # factors from 0 to 1 that multiply the prior


class Structure:
    """The parameters, free variables and evidence of one model."""

    def __init__(
        self,
        family: Family,
        grid: Grid,
        evidence: Sequence[Evidence],
        overdispersed: Overdispersed,
        saved_defaults: Mapping[str, Mapping[str, Any]],
    ) -> None:
        self.family, self.grid = family, grid
        self._saved_defaults = saved_defaults
        self.defaults: dict[str, dict[str, Any]] = {}  # those in force, for every parameter
        self.declared = {item.name: self._with_defaults(item) for item in family.declared}
        roles = {name: own.role or role_of_symbol(name) for name, own in self.declared.items()}
        studies = SideStudies(evidence, family.name, roles, grid)
        if family.is_guarded or family.has_custom_derived:
            check_equations(family, grid)
        used, bounded, derived = self._survey()
        measured = studies.measured_cells()
        self._resolve({name: used[name] | measured[name] for name in used}, bounded)
        self._lay_out(derived)
        rates: dict[str, Declared | Derived] = {name: derived[name] for name in self.derived}
        rates |= self.declared
        self.roles = {name: rate.role or role_of_symbol(name) for name, rate in rates.items()}
        _require_distinct_roles(self.roles)
        self.trials = studies.batches(self.parameters)
        self.catches = studies.shares(self.quantities)
        self._check_dimensions(measured)
        self.overdispersion = declare_overdispersion(overdispersed, grid)
        for declared in map(self._with_defaults, self.overdispersion.declared):
            self.parameters[declared.name] = resolve(declared, grid, grid.at_large)
        self.variables = self._variables()
        self.size = sum(variable.free.size for variable in self.variables)
        if family.is_guarded or family.has_custom_derived:
            cells = self._with_derived(np, self._distinct_levels())
            check_derived_layouts({name: self.quantities[name] for name in self.derived}, cells)

    def named(self, *roles: Role) -> list[str]:
        """The family's parameters that have any of these roles."""
        return [name for name in self.declared if self.roles[name] in roles]

    @property
    def capture(self) -> tuple[str, ...]:
        """The parameters that raise a tag's chance of being returned."""
        return self.family.capture or tuple(self.named(*CAPTURE))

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
            if variable.free.kind in ("spread", "hyper")
            or variable.parameter in self.overdispersion.names
        )

    def elements(self, variables: Iterable[FreeVariable]) -> Mask:
        """Which elements of the free vector belong to these variables."""
        mask = np.zeros(self.size, dtype=bool)
        for variable in variables:
            mask[variable.place] = True
        return mask

    def probabilities(
        self,
        xp: Library,
        cells: Mapping[str, Array],
        disturb: Disturbance | None = None,
        grid: Grid | None = None,
    ) -> Array:
        """The chance of each outcome, from each parameter's value in each cell of the grid."""
        change, grid = disturb or (lambda _, value: value), grid or self.grid
        p = SimpleNamespace(**{name: change(name, cells[name]) for name in self.declared})
        T, g = self.family.rates(p, grid, xp)
        if len(g) != (len(grid.table.fates) or 1):
            raise ModelError(f"{self.family.name} must give one g for each fate of its table.")
        if self.family.is_guarded and isinstance(xp, Tape):
            T, g = xp.unsplit(T), list(map(xp.unsplit, g))
        g = [change(RETURNED, of_fate) for of_fate in g]
        tagged = p.phi * p.retention if self.family.has_retention else p.phi
        if disturb and grid.options.moves:  # the chances from each origin must still sum to 1
            p.movement = p.movement / (p.movement.sum(axis=1)[:, None] + 1e-100)
        passing = {name: getattr(p, name) for name in self.family.passage}
        passage = Passage(**passing, moves_first=self.family.moves_first)
        return cell_probabilities(xp, grid, tagged, change(STAYING, T), g, passage)

    def evaluate(
        self,
        xp: Library,
        drawn: Mapping[str, Array],
        disturb: Disturbance | None = None,
        density_only: bool = False,
    ) -> Evaluation:
        """Compute everything from ``drawn``, which holds each free variable as a vector.

        With ``density_only``, whatever the log density does not need is left out.
        """
        by_own_name = {variable.free.name: drawn[variable.name] for variable in self.variables}
        cells: dict[str, Array] = {}
        effects: dict[str, Effect] = {}
        soft_cuts = []
        for name in self.declared:
            parameter = self.parameters[name]
            values, own = parameter.compute(xp, by_own_name)
            cells[name] = xp.concatenate([values, np.array([_UNUSED])])[parameter.level]
            effects |= own
            if parameter.floor_width is not None:
                estimated = values[np.flatnonzero(~parameter.is_fixed)]
                soft_cuts.append(weight_near_zero(xp, estimated, parameter.floor_width))
        p = SimpleNamespace(**cells)
        if self.catches or not density_only:
            cells = self._with_derived(xp, cells)
        probabilities = self.probabilities(xp, cells, disturb)
        positive = [probabilities[:, -1]] + [
            (bound.value + np.zeros(self.grid.shape))[
                np.nonzero(self._derived_rate(bound).quantity.exists)
            ]
            for bound in self.family.positive(p, self.grid)
        ]

        if self.grid.options.moves and any(map(is_own_chance, self.parameters["movement"].free)):
            moves = self.parameters["movement"]
            is_free = moves.exists & ~moves.is_fixed[moves.level]
            places = self.quantities["movement"].layout.pick(is_free)
            positive.append(cells["movement"].reshape((-1,))[places[places >= 0]])
        if self.family.is_guarded:  # an empty cell would not notice a chance below 0
            positive.append(probabilities[:, :-1].reshape((-1,)) + 1e-300)

        reported = {} if density_only else self._reported(xp, cells, effects)
        distribution = self.distribution(xp, by_own_name)
        for name, value in self.overdispersion.reported(distribution).items():
            if name == C_HAT or self.parameters[name].free:
                reported[name] = value, {}
        chances = [trial.chance(xp, cells) for trial in self.trials]
        means = [shares.mean(xp, cells) for shares in self.catches]
        return Evaluation(
            cells, probabilities, positive, reported, chances, means, distribution, soft_cuts
        )

    def distribution(self, xp: Library, drawn: Mapping[str, Array]) -> CountDistribution:
        """Return the distribution of the counts, from the free variables that it depends on."""
        parameters = [self.parameters[name] for name in self.overdispersion.names]
        return self.overdispersion.kind(*(each.compute(xp, drawn)[0][0] for each in parameters))

    def _with_derived(self, xp: Library, cells: Mapping[str, Array]) -> dict[str, Array]:
        """Add the derived rates to the parameters' values in each cell."""
        tagged = untagged = SimpleNamespace(**cells)
        of_tagged = of_untagged = self.family.derived(tagged, self.grid, xp)
        if any(parameter.source is not None for parameter in self.untagged.values()):
            untagged = SimpleNamespace(
                **{name: self.untagged[name].in_cells(values) for name, values in cells.items()}
            )
            of_untagged = self.family.derived(untagged, self.grid, xp)
        every = dict(cells)
        for name, rate in of_tagged.items():
            definition, p = (of_untagged[name], untagged) if rate.untagged else (rate, tagged)
            every[name] = self._derived_rates[name].in_cells(xp, self.grid, definition, p)
        return every

    def _distinct_levels(self) -> dict[str, Floats]:
        """Give every level of every parameter a small value of its own, in each of its cells."""
        rng, cells = np.random.default_rng(0), {}
        for name in self.declared:
            level = self.parameters[name].level
            cells[name] = rng.uniform(0.1, 0.2, level.max() + 2)[level]
        return cells

    def _reported(
        self, xp: Library, cells: Mapping[str, Array], effects: Mapping[str, Effect]
    ) -> dict[str, tuple[Array, Coords]]:
        reported = {}
        for name, quantity in self.quantities.items():
            if name in self.derived or self.parameters[name].free:
                # An element that no cell has is at -1, and so takes the NaN.
                values = xp.concatenate([cells[name].reshape((-1,)), np.array([np.nan])])
                reported[name] = values[quantity.cells], quantity.layout.coords
        for name, effect in effects.items():
            if effect.labels:
                reported[name] = effect.values, {f"{name}_level": list(effect.labels)}
            else:
                reported[name] = effect.values[0], {}
        return reported

    def _resolve(self, used: Mapping[str, Mask], bounded: Mapping[str, Mask]) -> None:
        """Set `parameters`, each with levels in the cells where it is used."""
        self.parameters = {
            name: resolve(declared, self.grid, used[name])
            for name, declared in self.declared.items()
        }
        for name in bounded:
            self.parameters[name] = self._wherever_bounded(name, used[name], bounded[name])

    def _lay_out(self, derived: Mapping[str, Derived]) -> None:
        """Set `quantities`, and spread each parameter over all the cells of its elements."""
        resolved_in = {name: parameter.exists for name, parameter in self.parameters.items()}
        self.top_age = max(parameter.top_age for parameter in self.parameters.values())
        if any(rate.by_age for rate in derived.values()):
            self.top_age = max(self.top_age, int(self.grid.age.max()))
        self.quantities: dict[str, Quantity] = {}
        for name, parameter in self.parameters.items():
            layout = self.grid.layout(parameter.dims, self.top_age)
            cell = layout.pick(parameter.exists).ravel()[layout.index]
            level = np.where((cell >= 0) & self.grid.at_large, parameter.level.ravel()[cell], -1)
            self.parameters[name] = replace(parameter, level=level)
            self.quantities[name] = Quantity(layout, level >= 0)
        for name, cells in resolved_in.items():
            self.parameters[name] = self._beside_rivals(name, cells)
        self.untagged = {
            name: for_untagged(parameter, self.grid, self.top_age)
            for name, parameter in self.parameters.items()
        }
        self.derived = tuple(name for name, rate in derived.items() if rate.reported)
        self._derived_rates = {name: self._derived_rate(rate) for name, rate in derived.items()}
        self.derived_quantities = {
            name: rate.quantity for name, rate in self._derived_rates.items()
        }
        self.quantities |= {name: self.derived_quantities[name] for name in self.derived}

    def _with_defaults(self, declared: Declared) -> Declared:
        if declared.name in self._saved_defaults and not declared.relaxed:
            declared = declared.with_defaults(self._saved_defaults[declared.name])
        self.defaults[declared.name] = declared.defaults
        return declared

    def rivals(self, name: str) -> list[Rival]:
        """Return the estimated parameters that this one is confounded with."""
        rivals = []
        for other in self.declared[name].deviations.rivals:
            if other not in self.parameters or self.declared[other].given == CONSTANT:
                continue
            if free := self.parameters[other].free:
                by_level = all(own.kind in ("value", "hyper") for own in free)
                level = self.parameters[other].level if by_level else None
                rivals.append(Rival(other, level, not all(own.all_but_fixed for own in free)))
        return rivals

    def _beside_rivals(self, name: str, cells: Mask) -> Parameter:
        """A default prior takes account of the estimated parameters that it trades against."""
        parameter = self.parameters[name]
        may_be_additive = self.declared[name].deviations.unit is not None and parameter.n_free > 1
        depends_on_rivals = may_be_additive or any(free.joint for free in parameter.free)
        if depends_on_rivals and (rivals := self.rivals(name)):
            again = resolve(self.declared[name], self.grid, cells, rivals)
            return replace(again, level=parameter.level)
        return parameter

    def _wherever_bounded(self, name: str, used: Mask, bounded: Mask) -> Parameter:
        """A value given for a year sets a bound there, even if no return depends on it.

        So ``[0.43] * 7`` is the same model as ``0.43``. No free variable is added for a bound.
        """
        parameter = self.parameters[name]
        if used[bounded].all() or any(free.kind != "value" for free in parameter.free):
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
            for bound in self.family.positive(p, self.grid)
            for name in bound.inputs
        }
        return used, bounded, self.family.derived(p, self.grid, tape)

    def _derived_rate(self, rate: Derived) -> DerivedRate:
        inputs = self.untagged if rate.untagged else self.parameters
        return lay_out(rate, inputs, self.grid, self.top_age)

    def _check_dimensions(self, measured: Mapping[str, Mask]) -> None:
        for name in self.declared:
            parameter, role = self.parameters[name], self.roles[name]
            if "fleet" in parameter.dims and role not in OF_FLEETS:
                raise ModelError(
                    f"{name} belongs to the animal or its tag, so it cannot vary by fleet."
                )
            if parameter.dims & set(OF_MOVES) and not self.declared[name].between_areas:
                raise ModelError(f"{name} has no origin or destination. It may vary by area.")
            if role is Role.REPORTING and self.grid.fleets and not self.grid.reward.any():
                require_reporting(name, parameter, self.grid, measured[name], bool(self.catches))

    def _variables(self) -> list[FreeVariable]:
        variables, start = [], 0
        for owner, parameter in self.parameters.items():
            alone = sum(free.kind != "hyper" for free in parameter.free) == 1
            for free in parameter.free:
                name = free.name
                coords: Coords = {f"{name}_level": list(free.labels)} if free.labels else {}
                if alone and self._is_whole_parameter(owner, free):
                    name, coords = owner, self.quantities[owner].layout.coords
                variables.append(
                    FreeVariable(name, free, owner, coords, slice(start, start + free.size))
                )
                start += free.size
        _require_distinct_names(variables)
        return variables

    def _is_whole_parameter(self, name: str, free: Free) -> bool:
        """With a level for every element, a parameter is itself the free variable."""
        if not free.labels or free.kind != "value" or free.supplied:
            return False
        parameter = self.parameters[name]
        cell = self.quantities[name].layout.pick(parameter.exists).ravel()
        levels = np.where(cell >= 0, parameter.level.ravel()[cell], -1)
        return np.array_equal(levels, np.arange(free.size))


def _require_distinct_names(variables: Sequence[FreeVariable]) -> None:
    owners: dict[str, str] = {}
    for variable in variables:
        first = owners.setdefault(variable.free.name, variable.parameter)
        if first != variable.parameter:
            raise ModelError(
                f"{first} and {variable.parameter} would both have a variable named "
                f"{variable.free.name}. Rename the covariate in the formula of {first}."
            )


def _require_distinct_roles(roles: Mapping[str, Role]) -> None:
    holders: dict[Role, str] = {}
    for name, role in roles.items():
        first = holders.setdefault(role, name)
        if first != name and role is not Role.OTHER:
            raise ModelError(
                f"{first} and {name} both have the role {role.name}, which is for one rate. Give "
                "them Role.OTHER, and give that role to a rate derived from them."
            )
