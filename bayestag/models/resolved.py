"""The one interface between a model and its analyses. `resolved`, in model.py, gives it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayestag.common.arrays import Array, Floats, Library, Mask
from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData
from bayestag.engine.modes import Mode, first_mode
from bayestag.engine.optimise import Surface
from bayestag.engine.tape.program import Program
from bayestag.errors import ModelError
from bayestag.models.cell_equation import Disturbance
from bayestag.models.count_distributions import CountDistribution
from bayestag.models.density import Density
from bayestag.models.family import Fault, Mend
from bayestag.models.pools import Pools
from bayestag.models.quantities import Coords, FreeVariable, Smooth
from bayestag.models.structure import Structure
from bayestag.models.terms import AddedTerm
from bayestag.parameters.grid import Grid
from bayestag.parameters.places import typical_places
from bayestag.parameters.roles import Role
from bayestag.parameters.scope import Rival
from bayestag.parameters.supplied import Supplied

if TYPE_CHECKING:
    from pymc import Model as Graph

    from bayestag.models.host import Host


class ResolvedModel:
    """A model resolved against its table: all that an analysis may know of it.

    That is the counts, what each parameter does, the cell probabilities with their derivatives,
    and the log prior. A point in the space of parameters is a vector ``x``, which holds the free
    variables on their unconstrained scales. A *cell* is a cohort in a step, for one fleet, and an
    *outcome* is a step, fleet and fate of return, or never seen.

    Attributes
    ----------
    grid : Grid
        The cohorts and years, with their counts.
    trials : list of Batches
        The binomial evidence; and ``catches``, the normal.
    overdispersed, pools_fates, pools_fleets, pools_areas : bool
        Whether the counts are overdispersed, and whether the table's fates, fleets or areas go
        unused. ``overdispersion`` has the kind of distribution and the names of its parameters.
    declared : dict
        What the family says of each parameter, and ``defaults`` the default priors in force.
    parameters : dict
        Each parameter's formula, levels and free variables.
    derived : tuple of str
        The rates that follow from the parameters.
    roles, quantities : dict
        What each parameter or derived rate does, and how it is laid out, up to ``top_age``.
    all_quantities : dict
        ``quantities``, with the derived rates that a posterior does not hold.
    capture : tuple of str
        The parameters that raise a tag's chance of being returned.
    moves_first : bool
        Whether an animal moves as a step begins, and not once it has survived the step.
    variables : list of FreeVariable
        The free variables, which fill the ``size`` elements of ``x``.
    embedded_in : dict
        For each name given to `Model.embed`, the PyMC models that it was called in.
    """

    def __init__(self, build: Callable[[Collection[str]], Structure], data: TagData) -> None:
        """``build`` gives the structure in which the parameters named have default priors."""
        self._build = build
        self._structure = structure = build(())
        self._data = data
        self.grid = structure.grid
        self.pools_fates = bool(data.fates) and not self.grid.table.fates
        self.pools_fleets = bool(data.fleets) and not self.grid.fleets
        self.pools_areas = bool(data.areas) and not self.grid.areas
        self.trials = structure.trials
        self.catches = structure.catches
        self.overdispersion = structure.overdispersion
        self.overdispersed = bool(self.overdispersion.declared)
        self.declared = structure.declared
        self.defaults = structure.defaults
        self.parameters = structure.parameters
        self.derived = structure.derived
        self.roles = structure.roles
        self.quantities = structure.quantities
        self.all_quantities = structure.quantities | structure.derived_quantities
        self.top_age = structure.top_age
        self.capture = structure.capture
        self.moves_first = structure.family.moves_first
        self.variables = structure.variables
        self.size = structure.size
        self.embedded_in: dict[str, list[Graph]] = {}

    # What each parameter does

    @property
    def estimated(self) -> list[str]:
        """The parameters that are not fixed."""
        return self._structure.estimated

    def named(self, *roles: Role) -> list[str]:
        """The family's parameters that have any of these roles."""
        return self._structure.named(*roles)

    def name_of(self, role: Role) -> str | None:
        """The parameter or derived rate that has this role, if any has."""
        return next((name for name, own in self.roles.items() if own is role), None)

    def sets_new_tags_apart(self, name: str) -> bool:
        """Whether a parameter has one value for new tags, and another for all older ones."""
        untagged = self._structure.untagged.get(name)
        return untagged is not None and untagged.source is not None

    def rivals(self, name: str) -> list[Rival]:
        """Return the estimated parameters that this one is confounded with."""
        return self._structure.rivals(name)

    def mend(self, fault: Fault) -> Mend | None:
        """The family's own remedy for a failed check, if it has one."""
        return self._structure.family.mend(fault)

    @property
    def scatter(self) -> Mask:
        """The elements of ``x`` that describe scatter, and set no expected count."""
        return self._structure.scatter

    def elements(self, variables: Iterable[FreeVariable]) -> Mask:
        """Which elements of ``x`` belong to these variables."""
        return self._structure.elements(variables)

    # The probabilities

    @property
    def possible(self) -> Mask:
        """Over (cohort, outcome): False where the chance is 0 whatever the parameters."""
        return self.density.possible

    @cached_property
    def probabilities(self) -> Smooth:
        """Over (cohort, outcome)."""
        return Program(self.density.nodes.probabilities)

    def probabilities_of(self, index: Any) -> Smooth:
        """Some of `probabilities`, without the cost of the rest."""
        return Program(self.density.nodes.probabilities[index])

    @cached_property
    def chances(self) -> list[Smooth]:
        """Of success, in the batches of each trial."""
        return [Program(chance) for chance in self.density.nodes.chances]

    @cached_property
    def pools(self) -> Pools:
        """The counts and their chances, as checks, residuals and figures take them."""
        return Pools(self)

    def catch_errors(self, x: Floats) -> tuple[Floats, Floats]:
        """The standardised residual of each contrast of the catches, and the slopes of its mean."""
        errors, slopes = [np.empty(0)], [np.empty((0, self.size))]
        for shares, mean in zip(self.catches, self.catch_means, strict=True):
            errors.append((shares.observed - mean(x)) / shares.sd)
            slopes.append(mean.jacobian(x) / shares.sd)
        return np.concatenate(errors), np.vstack(slopes)

    @cached_property
    def catch_means(self) -> list[Smooth]:
        return [Program(mean) for mean in self.density.nodes.catch_means]

    def distribution(self, x: Floats) -> CountDistribution:
        """Return the distribution of the counts. Its parameters have two axes to spare."""
        nodes = vars(self.density.nodes.distribution).values()
        return self.overdispersion.kind(*(Program(node.reshape((1, 1)))(x) for node in nodes))

    def admissible(self, x: Floats) -> Mask:
        """Whether every probability at ``x`` is one that can exist."""
        return self.density.admissible(x)

    def disturbed_probabilities(self, cells: Mapping[str, Floats], disturb: Disturbance) -> Floats:
        """`probabilities` when an assumption fails, from each parameter `in_cells`."""
        return np.asarray(self._structure.probabilities(np, cells, disturb))

    def probabilities_in(self, grid: Grid, cells: Mapping[str, Floats]) -> Floats:
        """Those of another table of the same kind, from each parameter in its cells."""
        return np.asarray(self._structure.probabilities(np, cells, grid=grid))

    # The rates

    @cached_property
    def reported(self) -> dict[str, Coords]:
        """What a posterior holds: `rates_and_effects`, then any other free variables."""
        return {name: coords for name, (_, coords) in self.density.reported.items()}

    @property
    def rates_and_effects(self) -> list[str]:
        """The estimated parameters, the derived rates, and the effects of formulas."""
        return list(self.density.nodes.reported)

    def value(self, name: str) -> Smooth:
        """One of `reported`, with NaN for an element that does not exist."""
        return Program(self.density.reported[name][0])

    def typical_value(self, name: str) -> tuple[Smooth, Coords]:
        """`value` and its coordinates, at only a few values of any covariate that has many."""
        node, coords = self.density.reported[name]
        coords = dict(coords)
        for axis, (dim, labels) in enumerate(coords.items()):
            if (places := typical_places(self.grid, dim, labels)) is not None:
                node = node[(slice(None),) * axis + (places,)]
                coords[dim] = type(labels)(labels[place] for place in places)
        return Program(node), coords

    def in_cells(self, name: str) -> Smooth:
        """A parameter or derived rate over the cells. It means nothing where it is absent."""
        return Program(self.density.nodes.cells[name])

    def in_layout(self, name: str, x: Floats) -> Floats:
        """A parameter or derived rate, fixed or not, with NaN for an element that is absent."""
        cells = self.all_quantities[name].cells
        values = Program(self.density.nodes.cells[name].reshape((-1,))[cells])(x)
        return np.where(cells >= 0, values, np.nan)

    def unconstrain(self, values: Mapping[str, Floats], lead: tuple[int, ...]) -> Floats:
        """``x`` from the values of the free variables, whose first axes have the shape ``lead``."""
        return self.density.unconstrain(values, lead)

    def in_range(self, values: Mapping[str, Floats], lead: tuple[int, ...]) -> Mask:
        """Whether those values are all ones that the free variables can have."""
        inside = np.ones(lead, dtype=bool)
        for variable in self.variables:
            own, (low, high) = (
                np.reshape(values[variable.name], (*lead, -1)),
                variable.free.prior.bounds,
            )
            inside &= ((own >= low) & (own <= high)).all(axis=-1)
        return inside

    # The prior and the posterior. Each log density gives a value and its gradient.

    @property
    def start(self) -> Floats:
        """An admissible point near the prior medians."""
        return self.density.start

    def draw_prior(self, n: int, rng: np.random.Generator) -> Floats:
        """Draws of ``x`` from the prior, cut to the admissible region as the posterior's is."""
        return self.density.draw_prior(n, rng)

    def log_prior(self) -> Surface:
        """On the scale of ``x``."""
        names = [variable.name for variable in self.variables]
        return self.density.log_prior(names, unconstrained=True)

    def log_choices(self, variables: Iterable[FreeVariable]) -> Surface:
        """The part of these variables' log prior that is someone's choice, for power-scaling."""
        return self.density.log_choices(variables)

    def log_likelihood(self) -> Surface:
        """Evidence included, and without the multinomial constant."""
        return self.density.objective(prior=False)

    def log_posterior(self) -> Surface:
        return self.density.posterior

    def disturbed_posterior(self, disturbed: Callable[[Library, Array], Disturbance]) -> Surface:
        """`log_posterior` with one more element, last: the size that ``disturbed`` is given."""
        return Density(self._structure, disturbed=disturbed).posterior

    def relaxed(self, names: Collection[str]) -> ResolvedModel:
        """The same model, with default priors in place of those of these parameters' levels."""
        return ResolvedModel(lambda more: self._build({*names, *more}), self._data)

    # For the samplers

    @cached_property
    def density(self) -> Density:
        """The model on a tape, as the engine takes it."""
        return Density(self._structure)

    @cached_property
    def first_mode(self) -> Mode:
        return first_mode(self.density)

    @cached_property
    def pymc(self) -> Graph:
        from bayestag.models.pymc_model import build_pymc  # PyMC takes seconds to load

        self.require_own_priors()
        return build_pymc(self.density)

    # What the user has added in PyMC

    def host(self, graph: Graph | None = None, prefix: str = "") -> Host:
        """`pymc`, or another PyMC model that holds this one's variables after ``prefix``."""
        from bayestag.models.host import Host

        return Host(self.pymc if graph is None else graph, self.density, prefix)

    @property
    def terms(self) -> list[AddedTerm]:
        """Whatever the user has added to `pymc`."""
        return self.host().terms if "pymc" in vars(self) else []

    @property
    def is_extended(self) -> bool:
        """Whether any of `terms` changes the posterior."""
        return any(term.changes_posterior for term in self.terms)

    @property
    def supplied(self) -> list[str]:
        """The parameters whose values came from a PyMC model in which this one was embedded."""
        return [variable.parameter for variable in self.variables if variable.free.supplied]

    def supplying(self, name: str, is_scalar: bool) -> Supplied:
        """What takes the place of a parameter for which the user has a tensor."""
        if is_scalar:
            return Supplied()
        if name not in self.declared:
            raise ModelError(f"{name} is one value, and its tensor has several.")
        dims = tuple(self.quantities[name].layout.coords) or (self.declared[name].keyed_by,)
        return Supplied(dims, self.top_age if "age" in dims else 0)

    def require_own_priors(self) -> None:
        if self.supplied:
            raise ModelError(
                f"This model's {listing(self.supplied)} came from a PyMC model of your own, so it "
                "has no prior here. Embed it there again, or give it one with model.replace."
            )
