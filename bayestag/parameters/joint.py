"""One prior for all the elements of a free variable: a common level, and normal contrasts."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy

from bayestag.common.arrays import Array, Floats, Library
from bayestag.engine.tape.program import Terms
from bayestag.parameters.priors import Prior, in_scipy, log_density_terms

_MOST_REDRAWS = 200  # with an extreme sd hardly any draw is positive, and the last is reflected


@dataclass(frozen=True, eq=False)
class Contrast:
    """One way in which elements differ, such as between groups or between years."""

    label: str
    basis: Floats  # orthonormal, (element, degree of freedom)
    columns: Floats  # mostly zeros. With those of the earlier contrasts they span the basis
    repeats: float  # the elements that share each deviation
    sd: float | Prior  # of a deviation; a prior if it is estimated

    @property
    def freedom(self) -> int:
        return self.basis.shape[1]


@dataclass(frozen=True, eq=False)
class Joint:
    """On ``scale``, the mean of the elements has the prior ``level``, and the contrasts are normal.

    The effects of a formula have no level. A probability on the log scale is cut off at 1, and a
    rate on the additive scale, which is that of the rate itself, at 0.
    """

    name: str  # the stem of the names of any estimated sd
    scale: Literal["log", "logit", "additive", "effect"]
    level: Prior | None
    contrasts: tuple[Contrast, ...]
    # A probability p, or its variable's name. Each sd is divided by 1 - p, which gives effects on
    # the logit of p the size that they would have on its log.
    widened_by: str | float = 0.0

    @property
    def spreads(self) -> dict[str, Contrast]:
        """The contrasts whose sd is estimated, by the name of that variable."""
        return {self._spread(c): c for c in self.contrasts if isinstance(c.sd, Prior)}

    @property
    def inputs(self) -> list[str]:
        """The other variables that this prior depends on."""
        if isinstance(self.widened_by, str):
            return [*self.spreads, self.widened_by]
        return list(self.spreads)

    def log_density(
        self, xp: Library, value: Array, to_upper: Array, x: Array, given: Mapping[str, Array]
    ) -> tuple[Terms, Terms]:
        """As `log_density_terms`, where ``x`` is the unconstrained ``value``."""
        scaled = self._on_scale(xp, value, x)
        linear: Terms = []
        logs: Terms = []
        for contrast, square in zip(self.contrasts, self._squares(xp, scaled), strict=True):
            sd = self.coefficient_sd(contrast, given) + 0 * square  # an array of xp, even if fixed
            linear.append((-0.5, square / (sd * sd)))
            logs.append((-contrast.freedom, math.sqrt(2 * math.pi) * sd))
        if self.level is not None:
            level, rest, free = self._common(xp, scaled)
            own_linear, own_logs = log_density_terms(self.level, xp, level, rest, free)
            linear += [*own_linear, (-math.log(self._size) / 2, 0 * level + 1)]
            logs += own_logs
            # The Jacobians: from the level to its scale, and from that scale to each value.
            if self.scale != "additive":
                logs += [(1, level), (-1, value)]
            if self.scale == "logit":
                logs += [(1, rest), (-1, to_upper)]
        return linear, logs

    def log_choices(
        self, xp: Library, value: Array, x: Array, given: Mapping[str, Array]
    ) -> tuple[Terms, Terms]:
        """The prior of the level and each fixed sd, without the terms that only normalise them."""
        scaled = self._on_scale(xp, value, x)
        linear: Terms = []
        logs: Terms = []
        if self.level is not None:
            linear, logs = log_density_terms(self.level, xp, *self._common(xp, scaled))
        for contrast, square in zip(self.contrasts, self._squares(xp, scaled), strict=True):
            if not isinstance(contrast.sd, Prior):
                sd = self.coefficient_sd(contrast, given)
                linear.append((-0.5, square / (sd * sd)))
        return linear, logs

    def draw(self, rng: np.random.Generator, n: int, given: Mapping[str, Floats]) -> Floats:
        """``n`` rows of values. Each of ``given`` is a column of as many."""
        values = self._draw_uncut(rng, n, given)
        while self.is_cut and (over := values.max(axis=1) >= 1).any():
            again = {name: given[name][over] for name in self.inputs}
            values[over] = self._draw_uncut(rng, int(over.sum()), again)
        if self.scale != "additive":
            return values
        for _ in range(_MOST_REDRAWS):
            if not (under := values.min(axis=1) <= 0).any():
                break
            again = {name: given[name][under] for name in self.inputs}
            values[under] = self._draw_uncut(rng, int(under.sum()), again)
        return abs(values)

    def describe(self) -> str:
        """The contrasts, in words."""
        over = " / (1 − baseline)" if self.widened_by else ""
        sizes = []
        for contrast in self.contrasts:
            sd = contrast.sd if isinstance(contrast.sd, Prior) else f"{contrast.sd:.2g}"
            sizes.append(f"{contrast.label} {sd}{over}")
        return ", ".join(sizes)

    def record(self) -> dict[str, Any]:
        """Every number of this prior, for a saved fit."""
        contrasts = tuple(
            {"label": c.label, "freedom": c.freedom, "repeats": c.repeats, "sd": c.sd}
            for c in self.contrasts
        )
        return {
            "scale": self.scale,
            "level": self.level,
            "contrasts": contrasts,
            "widened_by": self.widened_by,
        }

    @property
    def _size(self) -> int:
        return len(self.contrasts[0].basis)

    @property
    def is_cut(self) -> bool:
        """Whether the elements are probabilities on the log scale, and so stop at 1."""
        return self.scale == "log" and self.level is not None and self.level.bounds[1] == 1

    def _spread(self, contrast: Contrast) -> str:
        words = re.findall(r"[A-Za-z0-9]+", contrast.label)
        return "_".join([self.name, *words, "spread"])

    def coefficient_sd(self, contrast: Contrast, given: Mapping[str, Array]) -> Array:
        """Of each of a contrast's coefficients on its basis."""
        sd = given[self._spread(contrast)] if isinstance(contrast.sd, Prior) else contrast.sd
        p = given[self.widened_by] if isinstance(self.widened_by, str) else self.widened_by
        return math.sqrt(contrast.repeats) * sd / (1 - p)

    def _on_scale(self, xp: Library, value: Array, x: Array) -> Array:
        if self.scale == "additive":
            return value
        return xp.log(value) if self.is_cut else x

    def _common(self, xp: Library, scaled: Array) -> tuple[Array, Array, Array]:
        """The common level, 1 less it, and `to_free` of it."""
        mean = scaled.sum(0) / self._size
        if self.scale == "additive":
            return mean, None, xp.log(mean)
        if self.scale == "logit":
            rest = 1 / (1 + xp.exp(mean))
            return xp.exp(mean) * rest, rest, mean
        level, rest = xp.exp(mean), -xp.expm1(mean)
        return level, rest, mean - xp.log(rest) if self.is_cut else mean

    def _squares(self, xp: Library, scaled: Array) -> list[Array]:
        """The sum of squares along each contrast."""
        deviations = scaled if self.level is None else scaled - scaled.sum(0) / self._size
        squares = []
        for i, contrast in enumerate(self.contrasts[:-1]):
            if self.level is None:
                along = xp.dot(contrast.basis.T, deviations)
            else:
                # From the totals of groups and years, which are far fewer than the elements.
                columns = np.hstack([earlier.columns for earlier in self.contrasts[: i + 1]])
                weights = np.linalg.lstsq(columns - columns.mean(axis=0), contrast.basis, 1e-9)[0].T
                along = xp.dot(weights * (abs(weights) > 1e-12), xp.dot(columns.T, deviations))
            squares.append((along * along).sum(0))
        return [*squares, (deviations * deviations).sum(0) - sum(squares)]

    def _draw_uncut(self, rng: np.random.Generator, n: int, given: Mapping[str, Floats]) -> Floats:
        deviations = np.zeros((n, self._size))
        for contrast in self.contrasts:
            sd = self.coefficient_sd(contrast, given)
            coefficients = rng.standard_normal((n, contrast.freedom)) * sd
            deviations += coefficients @ contrast.basis.T
        if self.level is None:
            return deviations
        level = in_scipy(self.level).rvs((n, 1), rng)
        if self.scale == "additive":
            return np.asarray(level + deviations)
        if self.scale == "log":
            return np.asarray(level * np.exp(deviations))
        return np.asarray(scipy.special.expit(scipy.special.logit(level) + deviations))
