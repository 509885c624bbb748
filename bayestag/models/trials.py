"""Which cells of a table a trial speaks for."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Array, Codes, Floats, Library, Mask
from bayestag.common.phrases import listing
from bayestag.errors import ModelError
from bayestag.models.double_tags import DoubleTags, both_on
from bayestag.models.evidence import TaggingTrial, Trial
from bayestag.models.quantities import Coords
from bayestag.parameters.grid import Grid
from bayestag.parameters.places import cells_of
from bayestag.parameters.resolved_parameter import Parameter


@dataclass(frozen=True)
class Batches:
    """A trial's batches, each with one cell where the parameter has the value that it measures."""

    name: str
    parameter: str
    labels: list[str]
    cell: Codes
    trials: Codes
    successes: Codes

    @property
    def coords(self) -> Coords:
        return {f"{self.name}_year": self.labels}

    def chance(self, xp: Library, cells: Mapping[str, Array]) -> Array:
        return cells[self.parameter].reshape((-1,))[self.cell]


@dataclass(frozen=True)
class TwinBatches(Batches):
    """Double tags: a batch for each time at liberty. Its ``parameter`` is the rate of shedding."""

    retention: str
    retention_cell: Codes
    days: Floats

    @property
    def coords(self) -> Coords:
        return {f"{self.name}_days": self.labels}

    def chance(self, xp: Library, cells: Mapping[str, Array]) -> Array:
        retention = cells[self.retention].reshape((-1,))[self.retention_cell]
        return both_on(xp, retention, super().chance(xp, cells), self.days)


def trial_cells(trial: Trial, grid: Grid) -> list[Mask]:
    """The cells that each batch could refer to."""
    if isinstance(trial, TaggingTrial):
        cells, state = grid.at_release, "released"
    else:
        cells, state = grid.at_large, "at large"
    labels = {"group": trial.group, "age": trial.age, "fleet": trial.fleet, "area": trial.area}
    return [
        cells_of(
            type(trial).__name__,
            grid,
            cells,
            state,
            year=None if year is None else int(year),
            **labels,
        )
        for year, _, _ in trial.rows()
    ]


def twin_cells(twins: DoubleTags, grid: Grid) -> tuple[Mask, Mask]:
    """Those of the shedding, and of the retention, that double tags measure."""
    cells = cells_of("DoubleTags", grid, grid.at_large, group=twins.group)
    return cells, cells & grid.at_release


def locate(trial: Trial, name: str, owner: str, parameter: Parameter, grid: Grid) -> Batches:
    """Tie each batch to the one free value of ``owner`` that it measures."""
    kind, masks = type(trial).__name__, trial_cells(trial, grid)
    fixed = parameter.is_fixed[parameter.level]
    for (year, _, _), cells in zip(trial.rows(), masks, strict=True):
        if fixed[cells].all():
            raise ModelError(
                f"{kind}{'' if year is None else f' of {year}'} would be ignored, because "
                f"{owner} is fixed. Give it a prior, or leave it out."
            )
    if any(np.ptp(parameter.level[cells]) for cells in masks):
        raise ModelError(
            f"{kind} must measure one value of {owner}, which varies as "
            f"{parameter.formula!r}. Give the counts by year, and group=, age=, fleet= or "
            "area= if need be."
        )
    years, trials, successes = zip(*trial.rows(), strict=True)
    return Batches(
        name=name,
        parameter=owner,
        labels=["pooled" if year is None else str(int(year)) for year in years],
        cell=np.array([np.argmax(cells) for cells in masks]),
        trials=np.array(trials, dtype=np.intp),
        successes=np.array(successes, dtype=np.intp),
    )


def locate_twins(
    twins: DoubleTags, name: str, owners: Mapping[str, Parameter], grid: Grid
) -> TwinBatches:
    """``owners`` are the parameters of shedding and of retention, in that order."""
    cells, fixed = [], []
    for (owner, parameter), own in zip(owners.items(), twin_cells(twins, grid), strict=True):
        if np.ptp(parameter.level[own]):
            raise ModelError(
                f"DoubleTags must measure one value of {owner}, which varies as "
                f"{parameter.formula!r}. It may vary only by group, with group= for each set of "
                "tags."
            )
        cells.append(np.array([np.argmax(own)]))
        fixed.append(parameter.is_fixed[parameter.level[own][0]])
    if all(fixed):
        raise ModelError(f"DoubleTags would be ignored, because {listing(owners)} are fixed.")
    days, batch = np.unique(np.array(twins.days, dtype=float), return_inverse=True)
    shedding, retention = owners
    return TwinBatches(
        name=name,
        parameter=shedding,
        labels=[f"{own:.12g}" for own in days],
        cell=cells[0],
        trials=np.bincount(batch),
        successes=np.bincount(batch, np.array(twins.tags) == 2).astype(np.intp),
        retention=retention,
        retention_cell=cells[1],
        days=days,
    )
