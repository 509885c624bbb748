"""Each check as a number for the table observed, and for any table replicated from the model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Integers
from bayestag.diagnostics import closed_form
from bayestag.diagnostics.boundaries import BoundaryTest, boundary_tests
from bayestag.diagnostics.pattern import Pattern
from bayestag.diagnostics.patterns import patterns
from bayestag.diagnostics.projection import Projection
from bayestag.diagnostics.residuals import LEAST_DRAWS, MOST_VALUES
from bayestag.diagnostics.scatter import Scatter
from bayestag.inference.posterior import Posterior
from bayestag.models.outcomes import expected_outcomes, new_outcomes

CHI2, FREEMAN_TUKEY, WORST_CELL, STRAY, FIRST_PATTERN = range(5)  # columns of Statistics.family
_WIDEST = 5.0  # a violation with a larger sd, on the log scale, is out of the data's reach
_PREDICTIVE_DRAWS = 2000


@dataclass(frozen=True)
class Scores:
    """The statistics of some tables, a row for each."""

    chi2: Floats
    freeman_tukey: Floats
    cells: Floats  # signed, for every cell of the table
    stray: Floats  # the surprise of the least expected cell that has any return
    z: Floats  # signed, for every pattern
    survival: Floats  # closed-form, for every cohort that one can point at
    boundaries: Floats  # the largest z of each test of a bound


class Statistics:
    """The family of checks for one fit."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.projection = posterior, Projection(posterior)
        self.scatter = Scatter(self.projection)
        self.grid = posterior.model.pools.grid
        self.patterns: list[Pattern] = patterns(posterior.model)
        self._changes = np.array([self.projection.log_change(p) for p in self.patterns])
        directions = np.array([self.projection.direction(change) for change in self._changes])
        self.absorbed = ~directions.any(axis=1)
        self.errors = 1 / np.maximum(np.linalg.norm(directions, axis=1), 1e-300)
        self.testable = self.errors < _WIDEST
        self._units = directions * (self.errors * self.testable)[:, None]
        # Emigration is one test, at whichever onset fits best. Every other pattern is its own.
        onsets = [i for i, pattern in enumerate(self.patterns) if pattern.only_loss]
        self.tests = [[i] for i in range(len(self.patterns)) if i not in onsets[1:]]
        self.tests[onsets[0]] = [i for i in onsets if self.testable[i]] or onsets[:1]
        room = self.projection.room()
        self._per_cell = np.where(room > 0.01, 1 / np.sqrt(np.maximum(room, 0.01)), 0)
        self.surprise = -np.log(self.projection.expected[: len(room)])  # of a return in each cell
        self._series = closed_form.series(posterior.model.grid)
        pointed = [rows[closed_form.pointed_at(self.grid, rows)] for rows in self._series]
        self.pointed_at = np.concatenate([np.empty(0, dtype=np.intp), *pointed])
        # With terms of the user's, the projection comes from draws, which already obey the bounds.
        self.boundaries = [] if posterior.is_extended else boundary_tests(self.projection)
        self.observed = replace(
            self.of(self.projection.observed[None], self.projection.from_priors[None]),
            boundaries=np.array([[test.observed for test in self.boundaries]]),
        )

    def of(self, counts: Integers, from_priors: Floats) -> Scores:
        projection, n_cells = self.projection, len(self._per_cell)
        residuals = projection.pearson(counts, from_priors)
        pearson = projection.remainder(residuals)
        past_bounds = [test.replicated(residuals) for test in self.boundaries]
        roots = projection.remainder(projection.freeman_tukey(counts, from_priors))
        return Scores(
            chi2=self.scatter.chi2(counts, from_priors),
            freeman_tukey=(roots**2).sum(axis=1),
            # On the root scale, one stray return in a nearly empty cell is no outlier.
            cells=roots[:, :n_cells] * self._per_cell,
            stray=self._stray(counts),
            z=pearson @ self._units.T,
            survival=self._survival(counts),
            boundaries=np.column_stack([np.empty((len(counts), 0)), *past_bounds]),
        )

    def family(self, scores: Scores) -> Floats:
        """A column for each test, larger where the table is more surprising.

        They are χ², Freeman-Tukey, the worst cell, a stray return, each of `tests`, each
        closed-form survival, and each of `boundaries`.
        """
        only_loss = np.array([pattern.only_loss for pattern in self.patterns])
        overall = np.column_stack([scores.chi2, scores.freeman_tukey])
        overall = np.where([self.has_chi2, self.has_overall_fit], overall, 0.0)
        worst = np.abs(scores.cells).max(axis=1)
        z = np.where(only_loss, -scores.z, np.abs(scores.z))
        tests = [z[:, members].max(axis=1) for members in self.tests]
        survival = np.fmax(scores.survival, 1)
        return np.column_stack([overall, worst, scores.stray, *tests, survival, scores.boundaries])

    @property
    def pearson_cells(self) -> Floats:
        """Each observed cell's z on the scale of the patterns, so as to rank it among them."""
        projection = self.projection
        left = projection.remainder(projection.pearson(projection.observed, projection.from_priors))
        cells = len(self._per_cell)
        # Where less than one return is expected, Pearson's residual far overstates the surprise.
        damping = np.sqrt(np.minimum(projection.expected[:cells], 1))
        return np.asarray(left[:cells] * self._per_cell * damping)

    def explained_by(self, check: str, factor: str) -> tuple[float, int]:
        """The χ² that a check's places of one kind account for together, and its freedom."""
        members = [(own.check, own.factor) == (check, factor) for own in self.patterns]
        basis = scipy.linalg.orth(self._units[members].T, 1e-6)
        projection = self.projection
        along = projection.pearson(projection.observed, projection.from_priors) @ basis
        return float(along @ along), basis.shape[1]

    def z_allowing_for(self, test: BoundaryTest, pattern: int) -> float:
        """Return the z of a test of a bound, in a model that also has one of `patterns`."""
        return BoundaryTest(self.projection, test.bound, self._changes[pattern]).observed

    @property
    def chosen(self) -> list[int]:
        """For each test, the pattern that speaks for it in the table observed."""
        return [members[np.argmin(self.observed.z[0, members])] for members in self.tests]

    @property
    def has_overall_fit(self) -> bool:
        """A saturated model fits any table, and an overdispersed one any amount of scatter."""
        return self.projection.df > 0 and not self.posterior.model.overdispersed

    @property
    def has_chi2(self) -> bool:
        return self.has_overall_fit and self.scatter.testable

    def predictive(self, rng: np.random.Generator) -> Floats:
        """The plain posterior predictive p-value of each column of `family`; a bound has none."""
        model, counts = self.projection.table, self.projection.observed
        most = int(np.clip(MOST_VALUES // model.possible.size, LEAST_DRAWS, _PREDICTIVE_DRAWS))
        x = self.posterior.flat_x[:: max(1, len(self.posterior.flat_x) // most)]
        new, expected = new_outcomes(model, x, rng), expected_outcomes(model, x)
        pooled = self.scatter.pooled(expected)

        def discrepancies(y: Integers) -> Floats:
            roots = np.sqrt(y) - np.sqrt(expected)
            chi2 = (self.scatter.pooled(y - expected) ** 2 / pooled).sum(axis=1)
            worst = np.abs(roots[:, : len(self._per_cell)]).max(axis=1)
            y = np.broadcast_to(y, new.shape)
            along = y @ self._changes[self.chosen].T
            survival = np.fmax(self._survival(y), 1)
            overall = [chi2, (roots**2).sum(axis=1)]
            return np.column_stack([*overall, worst, self._stray(y), along, survival])

        excess = np.round(discrepancies(new) - discrepancies(counts), 9)
        p = ((excess > 0) + 0.5 * (excess == 0)).mean(axis=0)
        for column, pattern in enumerate((self.patterns[i] for i in self.chosen), FIRST_PATTERN):
            p[column] = 1 - p[column] if pattern.only_loss else 2 * min(p[column], 1 - p[column])
        return np.append(p, np.full(len(self.boundaries), np.nan))

    def _stray(self, counts: Integers) -> Floats:
        returned = counts[:, : len(self.surprise)] > 0
        return np.asarray(np.where(returned, np.maximum(self.surprise, 0), 0).max(axis=1))

    def _survival(self, counts: Integers) -> Floats:
        if not self._series:
            return np.empty((len(counts), 0))
        possible = self.projection.table.possible
        tables = np.zeros((len(counts), *possible.shape), dtype=np.int64)
        tables[:, possible] = counts[:, : possible.sum()]
        found = [closed_form.survival(self.grid, rows, tables) for rows in self._series]
        return np.column_stack([np.empty((len(counts), 0)), *found])
