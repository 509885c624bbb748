"""Which cells of a table a trial speaks for."""

from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Codes, Mask
from bayestag.errors import ModelError
from bayestag.models.evidence import TaggingTrial, Trial
from bayestag.parameters.grid import Grid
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


def trial_cells(trial: Trial, grid: Grid) -> list[Mask]:
    """The cells that each batch could refer to."""
    kind, at_tagging = type(trial).__name__, isinstance(trial, TaggingTrial)
    masks = []
    for year, _, _ in trial.rows():
        cells = grid.new if at_tagging else grid.at_large
        where = {
            "year": None if year is None else int(year),
            "group": trial.group,
            "age": trial.age,
        }
        for dim, wanted in where.items():
            if wanted is None:
                continue
            if dim != "year" and not grid.row_labels[dim]:
                raise ModelError(f"{kind}: the table has no {dim} column; drop {dim}=.")
            codes, labels = grid.axis(dim, int(grid.age.max()))
            cells = cells & np.array([str(label) == str(wanted) for label in labels])[codes]
            if not cells.any():
                state = "released" if at_tagging else "at large"
                raise ModelError(f"{kind}: no tags were {state} in {dim} {wanted}.")
        masks.append(cells)
    return masks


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
            f"{parameter.formula!r}. Give the counts by year, and group= or age= if need be."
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
