"""The part of the residuals that no change of the fitted parameters could absorb.

A fit soaks up most of any pattern, so a plain posterior predictive check almost never fires. Here
counts are scaled to unit variance, and the directions that the parameters span are projected out.
What is left has a known distribution, whatever the true parameters are.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Integers, Mask
from bayestag.diagnostics.from_posterior import held_directions, typical_point
from bayestag.diagnostics.pattern import WIDEST_FOR_SIZE, Pattern
from bayestag.engine.optimise import Held, Surface, at_each, curvature, maximise
from bayestag.inference.posterior import Posterior
from bayestag.models.outcomes import (
    expected_outcomes,
    free_outcomes,
    log_slopes,
    new_outcomes,
    observed_outcomes,
    outcome_totals,
)
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.roles import Role
from bayestag.parameters.tabulated import Tabulated, normal_scores

_STEP = 1e-5
_VAGUE = 3.0  # the prior sd of a violation's size, which keeps a refit finite
_TRACE = 0.05
_BLOCK = 2_000_000  # replicated counts held at one time


class Projection:
    """A fit, linearised about its posterior mode.

    A vector has an element for each possible outcome, and then one for each informative prior and
    each contrast of any catches, which counts as one more observation.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.model = model = posterior.model
        self.table = table = model.pools
        self._moving = ~model.scatter
        self._from_draws = posterior.is_extended
        self.x = typical_point(posterior) if self._from_draws else self._mode(posterior)
        self._cells = {name: model.in_cells(name)(self.x) for name in model.declared}

        self.log_slopes = log_slopes(table, self.x)
        self.totals = outcome_totals(table)
        self.expected = expected_outcomes(table, self.x)
        self.observed = observed_outcomes(table)
        self._spread = np.sqrt(self.expected * self._inflation())
        self._scale = self.expected / self._spread  # from a change in log P to this metric

        design = self._scale[:, None] * self.log_slopes
        if self._from_draws:
            held = held_directions(posterior, design, self.expected, self._spread)
        else:
            held = _priors_as_observations(model, self.x)
        self.from_priors, self._prior_rows = held
        self._absorbed = self.span(design)
        self.df = free_outcomes(table) + len(self.from_priors) - self._absorbed.shape[1]

    def span(self, slopes: Floats) -> Floats:
        """An orthonormal basis of what the parameters can do to these residuals and the priors'."""
        design = np.vstack([slopes, self._prior_rows])[:, self._moving]
        lengths = np.linalg.norm(design, axis=0)
        used = lengths > 1e-12 * lengths.max(initial=0)
        return np.asarray(scipy.linalg.orth(design[:, used] / lengths[used], 1e-9))

    def remainder(self, vectors: Floats) -> Floats:
        return np.asarray(vectors - vectors @ self._absorbed @ self._absorbed.T)

    def pearson(self, counts: Integers, from_priors: Floats) -> Floats:
        return np.concatenate([(counts - self.expected) / self._spread, from_priors], axis=-1)

    def freeman_tukey(self, counts: Integers, from_priors: Floats) -> Floats:
        roots = 2 * (np.sqrt(counts) - np.sqrt(self.expected)) / np.sqrt(self._inflation())
        return np.concatenate([roots, from_priors], axis=-1)

    def room(self) -> Floats:
        """For each cell of the table, the variance of its projected Pearson residual."""
        P = self.table.probabilities(self.x)[self.table.possible]
        variance = 1 - P
        if not self.model.overdispersion.kind.has_fixed_total:  # never seen then has no weight
            variance = np.isfinite(self._spread[: len(P)]).astype(float)
        return np.asarray(variance - (self._absorbed[: len(P)] ** 2).sum(axis=1))

    def log_change(self, pattern: Pattern) -> Floats:
        """d log P / dε for each outcome. Trials are not touched."""
        model, possible = self.model, self.table.possible
        up, down = (
            self.table.mean_of(
                model.disturbed_probabilities(self._cells, pattern.disturbance(model, np, size))
            )
            for size in (_STEP, -_STEP)
        )
        change = (up - down)[possible] / (_STEP * np.maximum((up + down)[possible], 1e-300))
        return np.pad(change, (0, len(self.expected) - len(change)))

    def direction(self, log_change: Floats) -> Floats:
        """The part of a violation that the model cannot absorb, or zeros if there is none."""
        whole = np.pad(self._scale * log_change, (0, len(self.from_priors)))
        left = self.remainder(whole)
        size, full_size = np.linalg.norm(left), np.linalg.norm(whole)
        # A term on the logit scale leaves a trace of a pattern on the log scale, which is no test.
        is_trace = size < _TRACE * full_size and size < 1 / WIDEST_FOR_SIZE
        return np.zeros_like(left) if is_trace or size <= 1e-6 * full_size else left

    def design_matrix(self, further: Floats, held: Mask) -> tuple[Floats, Mask]:
        """Return the slopes of the residuals, and which of their columns are free to move.

        There is a column for each element of ``x``, and then one for each column of ``further``,
        which holds the d log P of parameters that the model lacks. ``held`` elements cannot move.
        """
        of_counts = self._scale[:, None] * np.column_stack([self.log_slopes, further])
        of_priors = np.pad(self._prior_rows, ((0, 0), (0, further.shape[1])))
        is_free = np.append(self._moving & ~held, np.ones(further.shape[1], dtype=bool))
        return np.vstack([of_counts, of_priors]), is_free

    def replicates(self, n: int, rng: np.random.Generator) -> Iterator[tuple[Integers, Floats]]:
        """Blocks of new studies in which the model holds."""
        block = max(1, _BLOCK // self.table.possible.size)
        for start in range(0, n, block):
            size = min(block, n - start)
            counts = new_outcomes(self.table, self.x, rng, size)
            yield counts, rng.standard_normal((size, len(self.from_priors)))

    def mortality(self, pattern: Pattern) -> float:
        """The mean rate, in a pattern's cells, to which a change in mortality is added."""

        def values(name: str) -> Floats:
            return self._cells[name][(pattern.weight > 0) & self.model.quantities[name].exists]

        if natural := self.model.named(Role.NATURAL_MORTALITY):
            return float(np.mean(values(natural[0])))
        if survival := self.model.named(Role.SURVIVAL):
            return float(np.mean(-np.log(np.maximum(values(survival[0]), 1e-300))))
        return np.inf

    def refit(self, pattern: Pattern, size: float, error: float) -> tuple[float, float] | None:
        """A violation's size and its sd, improved by making it one more parameter of the model.

        A refit that stops at a limit, such as M = 0, has a misleading curvature and so disagrees
        with the test, whose one-step values are given. There is then no result; nor is there if
        the model has terms of the user's own.
        """
        if self._from_draws:
            return None
        disturbed = self.model.disturbed_posterior(partial(pattern.disturbance, self.model))
        pull = np.append(np.zeros(len(self.x)), _VAGUE**-2)
        x, hessian = _maximum(disturbed, np.append(self.x, 0), np.append(self._moving, True), pull)
        refitted = np.sqrt(abs(scipy.linalg.pinvh(hessian)[-1, -1]))
        agrees = 0.75 * refitted < x[-1] * error / size < 1.33 * refitted
        return (x[-1], refitted) if agrees else None

    def _mode(self, posterior: Posterior) -> Floats:
        """Variances stay at their medians: the joint mode of a hierarchy is far from typical."""
        heights = posterior.run.statistics.get("lp")
        if heights is None:
            heights = at_each(self.model.log_posterior(), posterior.flat_x)[0]
        best = posterior.flat_x[np.argmax(heights)]
        start = np.where(self._moving, best, np.median(posterior.flat_x, axis=0))
        if not self.model.admissible(start):
            start = best
        return _maximum(self.model.log_posterior(), start, self._moving, np.zeros(len(start)))[0]

    def _inflation(self) -> Floats:
        factor = np.ones(len(self.expected))
        table, P = self.table, self.table.probabilities(self.x)
        of_cells = table.distribution(self.x).inflation(table.grid.released, P)[table.possible]
        factor[: len(of_cells)] = of_cells
        return factor


def _priors_as_observations(model: ResolvedModel, x: Floats) -> tuple[Floats, Floats]:
    """The standardised residual and the slopes of each informative prior, effect or catch."""
    prior = model.log_prior()
    slopes = np.sqrt(np.maximum(np.diag(curvature(prior, x)), 1e-12))
    residuals = prior(x)[1] / slopes
    for variable in model.variables:
        # Curvature is no guide to a heavy tail, where it has the wrong sign. Quantiles are.
        if isinstance(variable.free.prior, Tabulated) and not variable.free.joint:
            z, slopes[variable.place] = normal_scores(variable.free.prior, x[variable.place])
            residuals[variable.place] = -z
    known = [v for v in model.variables if v.free.informative or v.free.kind == "random"]
    held = model.elements(known) & ~model.scatter
    errors, of_catches = model.catch_errors(x)
    return np.append(residuals[held], errors), np.vstack([np.diag(slopes)[held], of_catches])


def _maximum(
    log_posterior: Surface, start: Floats, moving: Mask, pull: Floats
) -> tuple[Floats, Floats]:
    """The posterior mode over the ``moving`` elements, each drawn to 0 with precision ``pull``."""
    x = start.copy()
    x[moving], hessian, _ = maximise(Held(log_posterior, start, moving, pull), start[moving], 1e-6)
    return x, hessian
