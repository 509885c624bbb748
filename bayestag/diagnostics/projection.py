"""The part of the residuals that no change of the fitted parameters could absorb.

A fit soaks up most of any pattern, so a plain posterior predictive check almost never fires. Here
counts are scaled to unit variance, and the directions that the parameters span are projected out.
What is left has a known distribution, whatever the true parameters are.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from bayestag.common.arrays import Floats, Mask
from bayestag.diagnostics.patterns import WIDEST_FOR_SIZE, Pattern
from bayestag.inference.optimise import curvature, holding, maximise
from bayestag.inference.result import Fit
from bayestag.models.density import Density
from bayestag.models.observations import Counts
from bayestag.models.outcomes import (
    expected_outcomes,
    free_outcomes,
    log_slopes,
    new_outcomes,
    observed_outcomes,
    totals,
)
from bayestag.models.structure import inflation
from bayestag.tape.program import Program

_STEP = 1e-5
_VAGUE = 3.0  # the prior sd of a violation's size, which keeps a refit finite
_TRACE = 0.05
_BLOCK = 2_000_000  # replicated counts held at one time


class Projection:
    """A fit, linearised about its posterior mode.

    A vector has an element for each possible outcome, and then one for each informative prior,
    which counts as one more observation.
    """

    def __init__(self, fit: Fit) -> None:
        self.model, self.density = fit.model, fit.model._density
        structure = self.density.structure
        # Variances stay at their medians: the joint mode of a hierarchy is far from typical.
        self._moving = ~structure.scatter
        best = fit._flat_x[np.argmax(fit._statistics["lp"])]
        start = np.where(self._moving, best, np.median(fit._flat_x, axis=0))
        start = start if self.density.admissible(start) else best
        self.x, _ = _maximum(self.density, start, self._moving, np.zeros(len(start)))

        self.log_slopes = log_slopes(self.density, self.x)
        self.totals = totals(self.density)
        self.expected = expected_outcomes(self.density, self.x)
        self.observed = observed_outcomes(self.density)
        self._spread = np.sqrt(self.expected * self._inflation())
        self._scale = self.expected / self._spread  # from a change in log P to this metric
        known = [v for v in structure.variables if v.free.informative or v.free.role == "random"]
        held = structure.elements(known) & self._moving
        prior = self.density.log_prior([v.name for v in structure.variables], unconstrained=True)
        precision = np.sqrt(np.maximum(np.diag(curvature(prior, self.x)), 1e-12))
        self.from_priors = (prior(self.x)[1] / precision)[held]
        self._prior_rows = np.diag(precision)[held]
        self._absorbed = self.span(self._scale[:, None] * self.log_slopes)
        self._cells = {k: Program(self.density.nodes.cells[k])(self.x) for k in structure.declared}
        self.df = free_outcomes(self.density) + int(held.sum()) - self._absorbed.shape[1]

    def span(self, slopes: Floats) -> Floats:
        """An orthonormal basis of what the parameters can do to these residuals and the priors'."""
        design = np.vstack([slopes, self._prior_rows])[:, self._moving]
        lengths = np.linalg.norm(design, axis=0)
        used = lengths > 1e-12 * lengths.max(initial=0)
        return np.asarray(scipy.linalg.orth(design[:, used] / lengths[used], 1e-9))

    def remainder(self, vectors: Floats) -> Floats:
        return np.asarray(vectors - vectors @ self._absorbed @ self._absorbed.T)

    def pearson(self, counts: Counts, from_priors: Floats) -> Floats:
        return np.concatenate([(counts - self.expected) / self._spread, from_priors], axis=-1)

    def freeman_tukey(self, counts: Counts, from_priors: Floats) -> Floats:
        roots = 2 * (np.sqrt(counts) - np.sqrt(self.expected)) / np.sqrt(self._inflation())
        return np.concatenate([roots, from_priors], axis=-1)

    def room(self) -> Floats:
        """For each cell of the table, the variance of its projected Pearson residual."""
        P = self.density.probabilities(self.x)[self.density.possible]
        return np.asarray(1 - P - (self._absorbed[: len(P)] ** 2).sum(axis=1))

    def log_change(self, pattern: Pattern) -> Floats:
        """d log P / dε for each outcome. Trials are not touched."""
        structure, possible = self.density.structure, self.density.possible
        up, down = (
            structure.probabilities(np, self._cells, pattern.disturbance(self.model, np, size))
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

    def replicates(self, n: int, rng: np.random.Generator) -> Iterator[tuple[Counts, Floats]]:
        """Blocks of new studies in which the model holds."""
        block = max(1, _BLOCK // self.density.possible.size)
        for start in range(0, n, block):
            size = min(block, n - start)
            counts = new_outcomes(self.density, np.broadcast_to(self.x, (size, len(self.x))), rng)
            yield counts, rng.standard_normal((size, len(self.from_priors)))

    def mortality(self, pattern: Pattern) -> float:
        """The mean rate, in a pattern's cells, to which a change in mortality is added."""
        name = "M" if "M" in self._cells else "S"
        if name not in self._cells:
            return np.inf
        cells = (pattern.weight > 0) & self.density.structure.quantities[name].exists
        values = self._cells[name][cells]
        return float(np.mean(values if name == "M" else -np.log(np.maximum(values, 1e-300))))

    def refit(self, pattern: Pattern, size: float, error: float) -> tuple[float, float] | None:
        """A violation's size and its sd, improved by making it one more parameter of the model.

        A refit that stops at a limit, such as M = 0, has a misleading curvature and so disagrees
        with the test, whose one-step values are given. There is then no result.
        """
        density = Density(
            self.density.structure,
            disturbed=lambda tape, size: pattern.disturbance(self.model, tape, size),
        )
        pull = np.append(np.zeros(len(self.x)), _VAGUE**-2)
        x, hessian = _maximum(density, np.append(self.x, 0), np.append(self._moving, True), pull)
        refitted = np.sqrt(abs(scipy.linalg.pinvh(hessian)[-1, -1]))
        agrees = 0.75 * refitted < x[-1] * error / size < 1.33 * refitted
        return (x[-1], refitted) if agrees else None

    def _inflation(self) -> Floats:
        factor = np.ones(len(self.expected))
        if (concentration := self.density.concentration(self.x)) is not None:
            possible, released = self.density.possible, self.density.structure.grid.released
            factor[: possible.sum()] = inflation(
                released[np.nonzero(possible)[0]], concentration[0]
            )
        return factor


def _maximum(density: Density, start: Floats, moving: Mask, pull: Floats) -> tuple[Floats, Floats]:
    """The posterior mode over the ``moving`` elements, each drawn to 0 with precision ``pull``."""

    def pulled(x: Floats) -> tuple[float, Floats]:
        value, gradient = density.posterior(x)
        return value - float(pull @ x**2) / 2, gradient - pull * x

    x = start.copy()
    x[moving], hessian, _ = maximise(holding(pulled, start, moving), start[moving], 1e-6)
    return x, hessian
