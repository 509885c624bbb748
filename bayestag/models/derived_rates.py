"""Where each derived rate exists, and how a year's value is gathered from its steps and ages."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from types import SimpleNamespace

import numpy as np

from bayestag.common.arrays import Array, Codes, Library, Mask
from bayestag.models.cell_equation import Apical, Derived
from bayestag.models.quantities import Quantity
from bayestag.models.untagged import SINCE_RELEASE, Untagged
from bayestag.parameters.grid import GROWN, Grid
from bayestag.parameters.layout import Layout
from bayestag.parameters.resolved_parameter import Parameter

type Inputs = Mapping[str, Parameter | Untagged]


@dataclass(frozen=True)
class DerivedRate:
    """The layout of a derived rate, and the cells that make up each of its elements."""

    quantity: Quantity
    # For a year's total: the flat index of a cell for each (step of the year, element).
    steps: Codes | None = None

    def in_cells(self, xp: Library, grid: Grid, rate: Derived, p: SimpleNamespace) -> Array:
        """Compute the rate in every cell. ``p`` holds the parameters that it was derived from."""
        if self.steps is None or rate.yearly is None:
            return rate.value + np.zeros(grid.shape)

        def by_step(values: Array) -> Array:
            return (values + np.zeros(grid.shape)).reshape((-1,))[self.steps]

        first = np.ones((1, self.steps.shape[1]))
        reaching = xp.cumprod(xp.concatenate([first, by_step(rate.yearly.kept)], axis=0), axis=0)
        if rate.yearly.added is None:
            return reaching[-1][self.quantity.layout.index]
        return (reaching[:-1] * by_step(rate.yearly.added)).sum(axis=0)[self.quantity.layout.index]


@dataclass(frozen=True, kw_only=True)
class ApicalRate(DerivedRate):
    """The cells behind the highest yearly rate of any age.

    Each parameter is looked up at every age by itself. So the rate of the fully selected ages is
    known in a year when only young fish carry tags, if F is by year and selectivity by age.
    """

    cells: Codes  # a flat index for each (step of the year, fleet, element)
    sources: Mapping[str, Codes]  # for each parameter, the same at each age, on a leading axis
    ages: Codes
    is_known: Mask  # over (age, element)

    def in_cells(self, xp: Library, grid: Grid, rate: Derived, p: SimpleNamespace) -> Array:
        assert isinstance(rate, Apical)
        at_each_age = {
            name: getattr(p, name).reshape((-1,))[source] for name, source in self.sources.items()
        }
        share_of_year = np.broadcast_to(rate.value, grid.shape).ravel()[self.cells]
        suffered = rate.at_age(SimpleNamespace(**at_each_age), self.ages[:, None, None, None])
        by_age = xp.where(self.is_known, (suffered * share_of_year).sum(axis=1).sum(axis=1), 0.0)
        highest = reduce(xp.maximum, [by_age[i] for i in range(len(self.ages))])
        return highest[self.quantity.layout.index]


def lay_out(rate: Derived, parameters: Inputs, grid: Grid, top_age: int) -> DerivedRate:
    """Find the dimensions of a derived rate, and where it exists, from those of its inputs."""
    inputs = {name: parameters[name] for name in rate.inputs if name in parameters}
    dims = {*rate.dims, *(dim for parameter in inputs.values() for dim in parameter.dims)}
    if rate.by_age:
        dims.add("age")
    if rate.by_period and np.ptp(grid.length) > 0:
        dims.add("year")
    if isinstance(rate, Apical):
        return _lay_out_apical(inputs, dims, grid, top_age)
    exists = np.all([parameter.exists for parameter in inputs.values()], axis=0)
    if rate.by_fleet:
        dims.add("fleet")
    else:
        dims, exists = dims - {"fleet"}, grid.in_every_fleet(exists)
    if rate.yearly is None or grid.calendar.is_annual:
        return DerivedRate(Quantity(grid.layout(dims, top_age), exists))

    layout, in_step = _whole_years(dims, grid, top_age)
    steps = np.array([layout.pick(exists & cells).ravel() for cells in in_step])
    is_whole = (steps >= 0).all(axis=0)
    return DerivedRate(Quantity(layout, is_whole[layout.index] & exists), steps)


def _whole_years(dims: set[str], grid: Grid, top_age: int) -> tuple[Layout, list[Mask]]:
    """Return the layout of a year's total, and the cells that can stand for each of its steps."""
    if grid.calendar.is_annual:
        return grid.layout(dims, top_age), [grid.at_large]
    # What changes with time at liberty makes a whole year only within one cohort.
    dims = grid.by_cohort(dims, [*SINCE_RELEASE, *([GROWN] if grid.options.growth else [])])
    codes, labels = grid.axis(grid.step)
    in_step = [
        grid.at_large & ((codes == code) | (grid.step not in dims)) for code in range(len(labels))
    ]
    return grid.layout(dims - {grid.step}, top_age), in_step


def _lay_out_apical(inputs: Inputs, dims: set[str], grid: Grid, top_age: int) -> ApicalRate:
    layout, in_step = _whole_years(dims - {"age", "fleet"}, grid, top_age)
    in_fleet = [grid.axis("fleet")[0] == code for code in range(len(grid.fleets))] or [
        grid.at_large
    ]
    cells = np.array([[layout.pick(a & b).ravel() for b in in_fleet] for a in in_step])
    n_ages = len(grid.axis("age", top_age)[1]) if "age" in dims else 1
    sources = {
        name: _at_each_age(parameter, cells, n_ages, grid, top_age)
        for name, parameter in inputs.items()
    }
    is_known = np.all([(source >= 0) & (cells >= 0) for source in sources.values()], axis=(0, 2, 3))

    # The peak may be at an age whose rate is known in other years and not in this one.
    by_labels = is_known.reshape(n_ages, *layout.shape)
    years = tuple(1 + axis for axis, dim in enumerate(layout.coords) if dim == "year")
    is_whole = (by_labels == by_labels.any(axis=years, keepdims=True)).all(axis=0)
    exists = (is_whole.ravel() & is_known.any(axis=0))[layout.index] & grid.at_large
    return ApicalRate(
        Quantity(layout, exists),
        cells=cells,
        sources=sources,
        ages=grid.youngest + np.arange(n_ages),
        is_known=is_known,
    )


def _at_each_age(
    parameter: Parameter | Untagged, cells: Codes, n_ages: int, grid: Grid, top_age: int
) -> Codes:
    """For each age, find cells that hold a parameter at the other labels of ``cells``, or -1."""
    layout = grid.layout(parameter.dims, top_age)
    place = list(np.unravel_index(layout.index.ravel()[cells], layout.shape or (1,)))
    if "age" in layout.coords:
        place[list(layout.coords).index("age")] = np.arange(n_ages)[:, None, None, None]
    found = np.atleast_1d(layout.pick(parameter.exists))[tuple(place)]
    return np.broadcast_to(found, (n_ages, *cells.shape))
