"""Where each derived rate exists, and how a year's total is gathered from its steps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Array, Codes, Library
from bayestag.models.cell_equation import Derived
from bayestag.models.quantities import Quantity
from bayestag.parameters.grid import GROWN, Grid
from bayestag.parameters.resolved_parameter import Parameter


@dataclass(frozen=True)
class DerivedRate:
    quantity: Quantity
    # For a year's total: the flat index of a cell for each (step of the year, element).
    steps: Codes | None = None

    def in_cells(self, xp: Library, grid: Grid, rate: Derived) -> Array:
        if self.steps is None or rate.yearly is None:
            return rate.value + np.zeros(grid.shape)

        def by_step(values: Array) -> Array:
            return (values + np.zeros(grid.shape)).reshape((-1,))[self.steps]

        first = np.ones((1, self.steps.shape[1]))
        reaching = xp.cumprod(xp.concatenate([first, by_step(rate.yearly.kept)], axis=0), axis=0)
        if rate.yearly.added is None:
            return reaching[-1][self.quantity.layout.index]
        return (reaching[:-1] * by_step(rate.yearly.added)).sum(axis=0)[self.quantity.layout.index]


def lay_out(
    rate: Derived, parameters: Mapping[str, Parameter], grid: Grid, top_age: int
) -> DerivedRate:
    inputs = [parameters[name] for name in rate.inputs if name in parameters]
    dims = {*rate.dims, *(dim for parameter in inputs for dim in parameter.dims)}
    if rate.by_age:
        dims.add("age")
    if rate.by_period and np.ptp(grid.length) > 0:
        dims.add("year")
    exists = np.all([parameter.exists for parameter in inputs], axis=0)
    if rate.by_fleet:
        dims.add("fleet")
    else:
        dims, exists = dims - {"fleet"}, grid.in_every_fleet(exists)
    if rate.yearly is None or grid.calendar.is_annual:
        return DerivedRate(Quantity(grid.layout(dims, top_age), exists))

    # What changes with time at liberty makes a whole year only within one cohort.
    dims = grid.by_cohort(dims, ["liberty", "new", *([GROWN] if grid.options.growth else [])])
    layout, (codes, labels) = grid.layout(dims - {grid.step}, top_age), grid.axis(grid.step)
    in_step = [codes == code if grid.step in dims else True for code in range(len(labels))]
    steps = np.array([layout.pick(exists & own).ravel() for own in in_step])
    is_whole = (steps >= 0).all(axis=0)
    return DerivedRate(Quantity(layout, is_whole[layout.index] & exists), steps)
