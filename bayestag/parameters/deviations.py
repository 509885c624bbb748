"""How a parameter's default prior lets its years, groups and ages differ.

A prior repeated for each of J levels says J times over where they lie, and outweighs the data. So
the default prior is that of their common level, and each way in which they can differ from it, a
contrast, has a wide normal prior.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from bayestag.common.arrays import Codes, Floats, Mask
from bayestag.parameters.joint import Contrast
from bayestag.parameters.priors import HalfNormal, LogNormal, Prior, divided
from bayestag.parameters.scope import ORDERED, Rival, Variable

LEARNT = LogNormal(median=0.5, sigma=1)
_FEWEST_FOR_TREND = 5  # levels
_FEWEST_TO_LEARN = 3  # degrees of freedom


@dataclass(frozen=True)
class Deviations:
    """The rules for one parameter. Saved fits record every field.

    Attributes
    ----------
    scale
        ``"link"`` is the log of a rate or the logit of a probability. ``"log"`` is for a
        probability that the returns see only in a product, such as r in (1 - S) r: logit
        deviations would favour values near 1, where they change the product least.
        ``"independent"`` repeats the prior for each level, as format 1 did. ``"additive"`` is that
        of a yearly rate itself; see `in_rate_units`.
    sd, extra
        A contrast with k degrees of freedom has the variance sd² + extra / k, so that a few
        groups may differ more than many years. Slopes have ``sd`` for an sd of the covariate.
    rivals
        The parameters that this one trades against. A contrast between a rival's own levels is
        set apart, since the data may leave it to the prior.
    learnt
        The prior of the sd, if that is to be estimated: always or, if there are rivals, whenever
        the levels share one that is in doubt. A fixed sd would favour the end of the trade at
        which deviations matter least.
    random, walk
        The priors of the sd of ``(1|x)`` and of a step of ``rw(x)``.
    unit
        The yearly rate that an sd of 1 stands for, if the deviations are to be additive whenever a
        rival is estimated.
    """

    scale: Literal["link", "log", "independent", "additive"] = "link"
    sd: float = 1.0
    extra: float = 4.0
    rivals: tuple[str, ...] = ()
    learnt: Prior | None = None
    random: Prior = HalfNormal(1)  # noqa: RUF009 - priors never change
    walk: Prior = HalfNormal(0.5)  # noqa: RUF009
    unit: float | None = None

    def in_rate_units(self) -> Deviations:
        """Return the same rules with every sd in the units of a yearly rate.

        Returns fix total mortality, so an error in reporting shifts M by about the same amount in
        every year. Deviations of log M shrink with M, and would make a steady total mortality more
        probable the smaller M is. Deviations whose size does not depend on M have no such pull.
        """
        assert self.unit is not None
        return replace(
            self,
            scale="additive",
            sd=self.sd * self.unit,
            extra=self.extra * self.unit**2,
            learnt=self.learnt and divided(self.learnt, 1 / self.unit),
            random=divided(self.random, 1 / self.unit),
            walk=divided(self.walk, 1 / self.unit),
        )


@dataclass(frozen=True)
class Levels:
    """The levels of a crossing of factors. ``level`` numbers them in each cell, or is -1."""

    level: Codes
    factors: Sequence[Variable]

    @property
    def size(self) -> int:
        return int(self.level.max()) + 1

    def classes(self, values: Codes, known: Mask) -> Codes:
        """A value that each level has in its ``known`` cells, or -1."""
        cells = (self.level >= 0) & known
        found = np.full(self.size, -1)
        found[self.level[cells]] = values[cells]
        return found

    def divide(self, coarser: Codes) -> bool:
        """Whether each level lies within one of the ``coarser`` levels."""
        cells = (self.level >= 0) & (coarser >= 0)
        return np.array_equal(self.classes(coarser, cells)[self.level[cells]], coarser[cells])

    def share(self, rival: Rival) -> bool:
        """Whether a value of the rival serves two or more of these levels, on average."""
        if rival.level is None or not self.divide(rival.level):
            return True
        classes = self.classes(rival.level, rival.level >= 0)
        return len(np.unique(classes[classes >= 0])) <= self.size / 2


def contrasts(
    rules: Deviations, levels: Levels, rivals: Sequence[Rival], taken: Floats
) -> list[Contrast]:
    """Split the differences between levels into orthogonal parts, the coarsest first.

    ``taken`` has a column for each pattern over the levels that has a prior already.
    """
    name = ":".join(factor.name for factor in levels.factors)
    candidates = sorted(_patterns(levels, rivals), key=lambda one: (one[1].shape[1], one[0]))
    candidates.append((name, np.eye(levels.size)))
    spanned = scipy.linalg.orth(taken)
    in_doubt = not rules.rivals or any(rival.doubtful and levels.share(rival) for rival in rivals)
    found = []
    for label, columns in candidates:
        basis = _beyond(spanned, columns)
        freedom = basis.shape[1]
        if not freedom:
            continue
        spanned = np.hstack([spanned, basis])
        is_trend = columns.shape[1] == 1
        sd = rules.sd if is_trend else np.sqrt(rules.sd**2 + rules.extra / freedom)
        learns = in_doubt and freedom >= _FEWEST_TO_LEARN
        found.append(
            Contrast(
                label=label,
                basis=basis,
                columns=columns,
                repeats=levels.size / columns.shape[1],
                sd=rules.learnt if learns and rules.learnt else float(sd),
            )
        )
    return found


def _patterns(levels: Levels, rivals: Sequence[Rival]) -> Iterator[tuple[str, Floats]]:
    """Trends, margins and the levels of rivals: a label and the columns that span each."""
    codes = [levels.classes(factor.values, levels.level >= 0) for factor in levels.factors]
    for factor, place in zip(levels.factors, codes, strict=True):
        ordered = factor.name in ORDERED or "(" in factor.name  # periods, ages or factor
        if ordered and len(np.unique(place)) >= _FEWEST_FOR_TREND:
            yield f"{factor.name} trend", ((place - place.mean()) / place.std())[:, None]
    for n in range(1, len(codes)):
        for chosen in itertools.combinations(range(len(codes)), n):
            label = ":".join(sorted(levels.factors[i].name for i in chosen))
            yield label, _indicators(np.column_stack([codes[i] for i in chosen]))
    for rival in rivals:
        if rival.level is not None and levels.divide(rival.level) and levels.share(rival):
            classes = levels.classes(rival.level, rival.level >= 0)
            if rival.doubtful and len(np.unique(classes[classes >= 0])) > 1:
                yield f"between levels of {rival.name}", _indicators(classes[:, None])


def _indicators(keys: Codes) -> Floats:
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    return np.eye(len(distinct))[which]


def _beyond(spanned: Floats, columns: Floats) -> Floats:
    """An orthonormal basis of what ``columns`` add to the orthonormal ``spanned``."""
    axes, sizes, _ = scipy.linalg.svd(columns - spanned @ (spanned.T @ columns), False)
    return np.asarray(axes[:, sizes > 1e-7])
