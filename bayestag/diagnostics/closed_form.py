"""Model 1's survival estimates in closed form, which pass 1 when the next cohort lost tags."""

from __future__ import annotations

import numpy as np

from bayestag.common.arrays import Codes, Floats, Integers
from bayestag.parameters.grid import Grid


def series(grid: Grid) -> list[Codes]:
    """The rows of each group that Model 1 describes: one age class, with no cell missing."""
    if not grid.calendar.is_annual or grid.traits or grid.options.ageing_error is not None:
        return []
    if grid.areas or grid.has_recaptures:
        return []
    ages, age = grid.row_labels["age"], grid.plain(grid.age)
    if ages and age[:, 0].max() == 0:  # the young alone, whose survival changes as they grow
        return []
    rows = np.arange(grid.n_main)
    if len(set(ages)) > 1:
        rows = rows[grid.open_ended & (age[rows, grid.first[rows]] == grid.oldest)]
    groups = np.array(grid.row_labels["group"] or [""] * grid.n_main)[rows]
    whole = (grid.observed.all(axis=2) == (grid.periods_out >= 0)).all(axis=1)
    found = [rows[groups == group] for group in np.unique(groups)]
    return [own for own in found if len(own) > 1 and whole[own].all()]


def pointed_at(grid: Grid, rows: Codes) -> Codes:
    """The places in a series whose cohort comes the year after another."""
    return np.flatnonzero(np.diff(grid.first[rows]) == 1) + 1


def survival(grid: Grid, rows: Codes, tables: Integers) -> Floats:
    """S of the year before each cohort `pointed_at` (Brownie et al. 1985), for (..., row, outcome).

    It is NaN where a cohort has no returns.
    """
    later, released = pointed_at(grid, rows), grid.released[rows]
    shape = (*tables.shape[:-2], len(rows), len(grid.periods), -1)
    returns = tables[..., rows, :-1].reshape(shape).sum(axis=-1)
    rate = returns.sum(axis=-1) / released
    # Returns of this and all earlier cohorts, in this year and all later ones.
    onward = np.cumsum(np.cumsum(returns, axis=-2)[..., ::-1], axis=-1)[..., ::-1]
    year = grid.first[rows][later - 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        outlasting = onward[..., later - 1, year + 1] / onward[..., later - 1, year]
        S = rate[..., later - 1] * outlasting / rate[..., later]
    return np.where(np.isfinite(S), S, np.nan)
