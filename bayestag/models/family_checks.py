"""Mistakes in a family of the user's own that would otherwise give a wrong number in silence."""

import re
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing
from bayestag.engine.tape.trace import Tape
from bayestag.errors import ModelError
from bayestag.models.cell_equation import Derived, Passage, cell_probabilities
from bayestag.models.family import Family
from bayestag.models.quantities import Quantity
from bayestag.parameters.grid import Grid

_FUNCTIONS = "exp, expm1, log, log1p, sqrt, tanh, abs, maximum, minimum, cumsum, cumprod and where"


class _Watched:
    """A grid that notes which of its attributes are read."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.read: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        self.read.add(name)
        return getattr(self._grid, name)


def check_equations(family: Family, grid: Grid) -> None:
    """Run them once on a tape."""
    names = [declared.name for declared in family.declared]
    if twice := {name for name in names if names.count(name) > 1}:
        raise ModelError(f"{family.name} declares {listing(twice)} twice. Every family has phi.")
    shape = (len(names), *grid.shape)
    tape, watched = Tape(int(np.prod(shape))), _Watched(grid)
    p = SimpleNamespace(**{name: tape.inputs.reshape(shape)[i] for i, name in enumerate(names)})
    try:
        rates = family.rates(p, cast(Grid, watched), tape)
        derived = family.derived(p, grid, tape)
        bounds = family.positive(p, grid)
    except (AttributeError, TypeError) as error:
        if not re.search("Node|Tape", str(error)):
            raise
        raise ModelError(
            f"{family.name}'s equations cannot be differentiated ({error}). They may use "
            f"arithmetic, and xp's {_FUNCTIONS}. For anything else, write the rates in PyMC and "
            "give them to model.embed."
        ) from error

    for name, rate in [*derived.items(), *(("a bound", bound) for bound in bounds)]:
        _check_derived(name, rate, names, p, tape)
    if not family.is_guarded:
        return
    if not (isinstance(rates, tuple) and len(rates) == 2 and isinstance(rates[1], list | tuple)):
        raise ModelError(f"{family.name}.rates must give T and a list, as in: return T, [g].")
    if len(rates[1]) != (len(grid.table.fates) or 1):
        raise ModelError(f"{family.name} must give one g for each fate of its table; see by_fate.")
    if np.any(grid.length != 1) and "length" not in watched.read:
        lengths = "intervals=" if grid.calendar.is_annual else f"The length of a {grid.step}"
        raise ModelError(f"{lengths} would be ignored: {family.name} does not use grid.length.")
    if grid.reward.any() and "reward" not in watched.read:
        raise ModelError(f"RewardTags would be misread: {family.name} does not use grid.reward.")
    if "age" in watched.read and not grid.table.ages:
        raise ModelError(f"{family.name} uses grid.age, and the table has no age column.")
    T, g = rates
    needed = tape.needed_by(cell_probabilities(tape, grid, p.phi, T, g, Passage()).slots)
    if early := [name for name in names if needed[getattr(p, name).slots[~grid.at_large]].any()]:
        raise ModelError(
            f"{family.name} uses {listing(early)} in years before a cohort's release, where it has "
            "no value. Leave those out, as with xp.where(grid.at_large, ..., 0)."
        )


def check_derived_layouts(quantities: Mapping[str, Quantity], cells: Mapping[str, Floats]) -> None:
    """Refuse a derived rate whose cells differ where it is reported as one value."""
    for name, quantity in quantities.items():
        values = cells[name]
        reported = values.ravel()[quantity.cells.ravel()[quantity.layout.index]]
        if not np.allclose(values[quantity.exists], reported[quantity.exists], equal_nan=True):
            dims = listing(quantity.layout.coords) or "nothing"
            raise ModelError(
                f"{name} would be reported as varying with {dims}, as its inputs do, but it varies "
                "with more. Give it by_age=True or by_period=True, or name an input that has "
                "every axis that it varies over."
            )


def _check_derived(
    name: str, rate: object, names: list[str], p: SimpleNamespace, tape: Tape
) -> None:
    """Its layout comes from its inputs, so one left out would hide how it varies."""
    if not isinstance(rate, Derived) or name in names:
        raise ModelError(f"{name} must be a bt.Derived, under a name that no parameter has.")
    needed = tape.needed_by(tape.asarray(rate.value).slots)
    used = [own for own in names if needed[getattr(p, own).slots].any()]
    if absent := [own for own in used if own not in rate.inputs]:
        raise ModelError(f"{name} depends on {listing(absent)}; add that to its inputs.")
