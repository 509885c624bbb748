"""What is left out in turn, and its log likelihood under each draw.

All the animals in a cell share one value, so a unit carries a count and nothing grows with the
number of animals. Evidence, reward tags included, is conditioned on and never scored.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayestag.common.arrays import Codes, Floats, Integers
from bayestag.errors import ModelError
from bayestag.models.count_distributions import DirichletMultinomial, NegativeBinomial
from bayestag.models.likelihood import LeftOut
from bayestag.models.random_counts import draw_table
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
        if by == "animal" and model.overdispersion.kind is NegativeBinomial:
            raise ModelError(
                "A negative binomial model gives the chance of a cell's count, and none for one "
                "animal. Use by='cell' or by='cohort'."
            )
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
        P, distribution = self.model.probabilities_of, self.model.distribution(x)
        counts, released = self.model.grid.outcome_counts, self.model.grid.released
        if self.by == "animal":
            chance = P((rows, columns))(x)
            if isinstance(distribution, DirichletMultinomial):
                # The cohort's other animals say how it differs.
                total, others = distribution.concentration[:, 0], released[rows] - 1
                chance = (total * chance + counts[rows, columns] - 1) / (total + others)
            return np.log(chance).T
        outcomes: Any = (rows, slice(None))
        if self.by == "cell":
            outcomes = rows[:, None], np.column_stack([columns, np.full(len(rows), -1)])
        chances = P(outcomes)(x)
        if isinstance(distribution, NegativeBinomial):
            mean = released[rows, None] * chances[..., :-1]
            return distribution.log_chance_of_cells(counts[outcomes][:, :-1], mean).sum(axis=-1).T
        total = chances.sum(axis=-1, keepdims=True)
        return distribution.among(total).log_chance(counts[outcomes], chances / total).T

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
        if self.by == "cohort" or not self.model.overdispersion.kind.has_fixed_total:
            return self.totals(draw_table(self.model, x, rng))
        pair = self.rows[:, None], np.column_stack([self.columns, np.full(len(self.rows), -1)])
        P, distribution = self.model.probabilities_of(pair)(x), self.model.distribution(x)
        total = P.sum(axis=-1, keepdims=True)
        animals = self.model.grid.outcome_counts[pair].sum(axis=-1)
        return distribution.among(total).draw(rng, animals, P / total)[..., 0]

    def without(self, unit: int) -> LeftOut:
        cells = np.zeros(self.model.possible.shape, dtype=bool)
        cells[self.rows[unit], slice(None) if self.by == "cohort" else self.columns[unit]] = True
        if self.by == "animal":
            return LeftOut(cells=np.zeros_like(cells), animals=cells.astype(np.int64))
        return LeftOut(cells=cells, animals=np.zeros(cells.shape, dtype=np.int64))
