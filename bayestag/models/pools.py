"""Tiny cohorts, and single double-tagged fish, added up for checks, residuals and figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
import scipy

from bayestag.common.arrays import Codes, Floats, Integers, Mask
from bayestag.common.labels import Trait
from bayestag.data.tag_data import TagData, arrays_of, tag_data
from bayestag.data.traits import is_numeric_trait
from bayestag.models.count_distributions import CountDistribution
from bayestag.models.quantities import Smooth
from bayestag.models.trials import Batches, TwinBatches
from bayestag.parameters.grid import Grid, GridOptions

MOST_UNPOOLED = 4  # values of a covariate
_CLASSES = 3
_CLASSES_OF_DAYS = 5
_BLOCK = 5_000_000  # values held at one time


class Counted(Protocol):
    """Counts and their chances: those of a model, or of its `Pools`."""

    grid: Grid
    trials: list[Batches]

    @property
    def possible(self) -> Mask: ...

    @property
    def probabilities(self) -> Smooth: ...

    @property
    def chances(self) -> list[Smooth]: ...

    def distribution(self, x: Floats) -> CountDistribution: ...


class Pools:
    """A model's counts, by release and by class of each covariate. Without such, they are its own.

    A pool is taken to be multinomial. Its animals' chances differ, so its true variance is a little
    less, which makes a check slightly cautious.
    """

    def __init__(self, model: Counted) -> None:
        self._model, fine = model, model.grid
        self.classes = {name: _classes(own, fine.released) for name, own in fine.traits.items()}
        self._shares = None  # of each cohort in its pool
        self.grid, self.possible, self.probabilities = fine, model.possible, model.probabilities
        if self.classes != fine.traits:
            self.grid, pool = _pooled_grid(fine, self.classes)
            self._shares = _shares(pool, fine.released)
            self.possible = self.any_of(model.possible)
            self.probabilities = _Mixed(self._shares, model.probabilities, model.possible.shape)
        pairs = list(map(_pooled_trial, model.trials, model.chances))
        self.trials, self.chances = [trial for trial, _ in pairs], [chance for _, chance in pairs]

    def mean_of(self, by_cohort: Floats) -> Floats:
        """Over each pool's animals, of an array over (cohort, outcome)."""
        return by_cohort if self._shares is None else np.asarray(self._shares @ by_cohort)

    def any_of(self, by_cohort: Mask) -> Mask:
        return self.mean_of(by_cohort.astype(float)) > 0

    def distribution(self, x: Floats) -> CountDistribution:
        """Return the distribution that gives each pool the variance of its cohorts together."""
        of_cohorts = self._model.distribution(x)
        if self._shares is None:
            return of_cohorts
        mean_size = self.mean_of(self._model.grid.released[:, None].astype(float))
        return of_cohorts.pooled(self.grid.released, mean_size)


@dataclass(frozen=True)
class _Mixed:
    """Weighted means over the first axis of an array that is a function of ``x``."""

    shares: Any  # sparse
    parts: Smooth
    shape: tuple[int, ...]  # of the parts

    def __call__(self, x: Floats) -> Floats:
        rows = x.reshape(math.prod(x.shape[:-1]), x.shape[-1])
        blocks = np.array_split(rows, math.ceil(len(rows) * math.prod(self.shape) / _BLOCK))
        means = [self._means(self.parts(block).swapaxes(0, 1)).swapaxes(0, 1) for block in blocks]
        return np.concatenate(means).reshape(*x.shape[:-1], -1, *self.shape[1:])

    def jacobian(self, x: Floats) -> Floats:
        return self._means(self.parts.jacobian(x))

    def _means(self, parts: Floats) -> Floats:
        means = self.shares @ parts.reshape(len(parts), -1)
        return np.asarray(means).reshape(len(means), *parts.shape[1:])


def _classes(values: Sequence[Any], weights: Integers, most: int = _CLASSES) -> list[Any]:
    """The class of each value, such as ``38 to 49``. The classes have about equal weights."""
    if not is_numeric_trait(values) or len(set(values)) <= max(most, MOST_UNPOOLED):
        return list(values)
    numbers = np.array(values)
    edges = np.quantile(numbers, np.arange(1, most) / most, weights=weights, method="inverted_cdf")
    codes = np.searchsorted(edges, numbers)
    ends = {
        code: (numbers[codes == code].min(), numbers[codes == code].max()) for code in set(codes)
    }
    names = {code: f"{low:.4g} to {high:.4g}" for code, (low, high) in ends.items()}
    return [names[code] for code in codes]


def _shares(pool: Codes, weights: Integers) -> Any:
    shares = weights / np.bincount(pool, weights)[pool]
    return scipy.sparse.csr_array((shares, (pool, np.arange(len(pool)))))


def _pooled_grid(fine: Grid, classes: Mapping[str, Sequence[Trait]]) -> tuple[Grid, Codes]:
    """With the pool of each of the cohorts of ``fine``."""
    tables: list[TagData] = []
    pools: list[int] = []
    for table in (fine.table, *fine.rewards):
        own = arrays_of(table).take(np.flatnonzero(table.released).tolist())
        rows = slice(len(pools), len(pools) + len(own.released))
        own = replace(own, individual={name: tuple(each[rows]) for name, each in classes.items()})
        # A cell that some of a pool's cohorts lack has no chance in those, so the pool keeps it.
        whole = replace(own, observed=np.ones_like(own.observed))
        pooled = tag_data(whole.added_up())
        place = {key: i for i, key in enumerate(arrays_of(pooled).keys)}
        members = [place[key] for key in own.keys]
        observed = np.zeros_like(pooled.observed)
        np.logical_or.at(observed, members, own.observed)
        pools += [sum(len(earlier.released) for earlier in tables) + i for i in members]
        tables.append(replace(pooled, observed=observed))
    options = GridOptions(fine.options.intervals, fine.options.mixing)
    return Grid(tables[0], tables[1:], options), np.array(pools)


def _pooled_trial(trial: Batches, chance: Smooth) -> tuple[Batches, Smooth]:
    if not isinstance(trial, TwinBatches):
        return trial, chance
    pool, labels = pd.factorize(
        pd.Series(_classes(trial.days.tolist(), trial.trials, _CLASSES_OF_DAYS))
    )
    pooled = replace(
        trial,
        labels=list(map(str, labels)),
        trials=np.bincount(pool, trial.trials).astype(np.intp),
        successes=np.bincount(pool, trial.successes).astype(np.intp),
    )
    return pooled, _Mixed(_shares(pool, trial.trials), chance, trial.trials.shape)
