"""What is left out in turn, and its log likelihood under each draw.

All the animals in a cell share one value, so a unit carries a count and nothing grows with the
number of animals. Evidence, reward tags included, is conditioned on and never scored.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import scipy

from bayestag.common.arrays import Array, Codes, Floats, Integers
from bayestag.errors import ModelError
from bayestag.models.likelihood import LeftOut, log_coefficient
from bayestag.models.random_counts import draw_counts, draw_table
from bayestag.models.resolved import ResolvedModel

type By = Literal["animal", "cell", "cohort"]


@dataclass(frozen=True)
class Units:
    """The units of one table. Models of the same table have the same ones, in the same order."""

    model: ResolvedModel
    by: By
    rows: Codes
    columns: Codes  # not used for cohorts

    @classmethod
    def of(cls, model: ResolvedModel, by: By) -> Units:
        grid = model.grid
        if by == "animal":
            kept = grid.outcome_counts > 0
        elif by == "cell":
            kept = grid.as_outcomes(grid.observed, np.zeros(len(grid.released), dtype=bool))
        elif by == "cohort":
            kept = np.ones((len(grid.released), 1), dtype=bool)
        else:
            raise ModelError(f"by must be 'animal', 'cell' or 'cohort', not {by!r}.")
        return cls(model, by, *np.nonzero(kept[: grid.n_main]))

    @property
    def labels(self) -> pd.DataFrame:
        """Each unit's cohort and outcome, and the number ``n`` of units that it stands for."""
        grid = self.model.grid
        frame = pd.DataFrame({"cohort": [grid.labels[row] for row in self.rows]})
        if self.by != "cohort":
            frame["outcome"] = [grid.outcome_labels[column] for column in self.columns]
        frame["n"] = grid.outcome_counts[self.rows, self.columns] if self.by == "animal" else 1
        return frame

    def log_likelihood(self, x: Floats, which: slice = slice(None)) -> Floats:
        """Of each unit given all other data, as (unit, draw)."""
        rows, columns = self.rows[which], self.columns[which]
        P, concentration = self.model.probabilities_of, self.model.concentration(x)
        counts = self.model.grid.outcome_counts
        if self.by == "animal":
            chance = P((rows, columns))(x)
            if concentration is not None:  # the cohort's other animals say how it differs
                total, others = concentration[:, 0], counts[rows].sum(axis=1) - 1
                chance = (total * chance + counts[rows, columns] - 1) / (total + others)
            return np.log(chance).T
        if self.by == "cohort":
            return _multinomial(counts[rows], P(rows)(x), concentration).T
        pair = rows[:, None], np.column_stack([columns, np.full(len(rows), -1)])
        return _multinomial(counts[pair], P(pair)(x), concentration).T

    def possible_only(self) -> Units:
        """Without the cells that fixed values leave empty."""
        if self.by == "cohort":
            return self
        kept = self.model.possible[self.rows, self.columns]
        return replace(self, rows=self.rows[kept], columns=self.columns[kept])

    def totals(self, tables: Integers) -> Integers:
        """The returns of each cell or cohort, in tables over (..., cohort, outcome)."""
        if self.by == "cohort":
            return tables[..., self.rows, :-1].sum(axis=-1)
        return tables[..., self.rows, self.columns]

    def new_counts(self, x: Floats, rng: np.random.Generator) -> Integers:
        """`totals` drawn anew at each ``x``, given all other data as `log_likelihood` is."""
        if self.by == "cohort":
            return self.totals(draw_table(self.model, x, rng))
        pair = self.rows[:, None], np.column_stack([self.columns, np.full(len(self.rows), -1)])
        P, concentration = self.model.probabilities_of(pair)(x), self.model.concentration(x)
        total = P.sum(axis=-1, keepdims=True)
        own = None if concentration is None else concentration * total
        animals = self.model.grid.outcome_counts[pair].sum(axis=-1)
        return draw_counts(rng, animals, P / total, own)[..., 0]

    def without(self, unit: int) -> LeftOut:
        cells = np.zeros(self.model.possible.shape, dtype=bool)
        cells[self.rows[unit], slice(None) if self.by == "cohort" else self.columns[unit]] = True
        if self.by == "animal":
            return LeftOut(cells=np.zeros_like(cells), animals=cells.astype(np.int64))
        return LeftOut(cells=cells, animals=np.zeros(cells.shape, dtype=np.int64))


def _multinomial(counts: Array, P: Floats, concentration: Floats | None) -> Floats:
    """The log chance of some outcomes' counts, given their total."""
    total = P.sum(axis=-1, keepdims=True)
    if concentration is None:
        logs = scipy.special.xlogy(counts, P / total).sum(axis=-1)
    else:
        logs = _log_rising(concentration * P, counts).sum(axis=-1)
        logs -= _log_rising(concentration * total, counts.sum(axis=-1, keepdims=True))[..., 0]
    return np.asarray(logs + log_coefficient(counts))


def _log_rising(a: Floats, n: Array) -> Floats:
    a = np.maximum(a, 1e-300)
    return np.asarray(scipy.special.gammaln(a + n) - scipy.special.gammaln(a))
