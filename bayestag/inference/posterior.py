"""The one interface between a fit and its analyses. `posterior_of` gives it for any `Fit`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arrays import Floats
from bayestag.common.threads import one_thread
from bayestag.common.version import __version__
from bayestag.errors import ConvergenceWarning
from bayestag.inference.conflicts import Conflict, strained
from bayestag.inference.convergence import divergences, poor_mixing
from bayestag.inference.identifiability import Identification, given_the_counts
from bayestag.inference.overruling import carried_away
from bayestag.inference.settings import Settings, Stream, random_stream
from bayestag.inference.summaries import r_hat_and_ess, unfold
from bayestag.models.labelled import SAMPLE, dataset
from bayestag.models.model import Model, resolved
from bayestag.models.overdispersion import C_HAT
from bayestag.models.resolved import ResolvedModel


@dataclass(frozen=True)
class Run:
    """What the sampler gave. Every other draw follows from these and the model."""

    settings: Settings
    free: dict[str, Floats]  # each free variable, as (chain, draw, ...)
    statistics: dict[str, NDArray[Any]]  # the sampler's own, under ArviZ's names
    added: xr.Dataset | None = None  # the user's own variables, if model.pymc was extended
    unreached: tuple[ConvergenceWarning, ...] = ()  # for each part of the posterior with no draws
    sampled_by: str = __version__


class Posterior:
    """A model's draws, and how far they can be trusted: all that an analysis may know of a fit.

    Attributes
    ----------
    seed : int
    run : Run
    """

    def __init__(self, model: Model, seed: int, run: Run) -> None:
        self._model, self.seed, self.run = model, seed, run
        self._computed: dict[Callable[[Posterior], Any], Any] = {}

    @property
    def model(self) -> ResolvedModel:
        return resolved(self._model)

    def rng(self, stream: Stream) -> np.random.Generator:
        """The same random numbers at every call."""
        return random_stream(self.seed, stream)

    def once[T](self, compute: Callable[[Posterior], T]) -> T:
        """``compute(self)``, kept for as long as the fit is. The result must not be changed."""
        if compute not in self._computed:
            self._computed[compute] = compute(self)
        return self._computed[compute]

    # The draws

    @cached_property
    def x(self) -> Floats:
        """The model's free vector, as (chain, draw, element)."""
        return self.model.unconstrain(self.run.free, self.run.statistics["diverging"].shape)

    @property
    def flat_x(self) -> Floats:
        """`x`, with one chain after another."""
        return self.x.reshape(-1, self.x.shape[-1])

    @property
    def names(self) -> list[str]:
        """All that has `draws`."""
        return [*self.model.reported, *self._added_names]

    @property
    def parameters(self) -> list[str]:
        """What was estimated, apart from derived rates and effects."""
        model = self.model
        names = model.estimated + [v.name for v in model.variables if v.free.kind == "spread"]
        if model.overdispersed:
            names.append(C_HAT)
        return names + self._added_names

    def draws(self, names: Iterable[str]) -> xr.Dataset:
        """Some of `names`, labelled, without the cost of the rest."""
        model, arrays, added = self.model, {}, {}
        for name in names:
            if name in self.run.free:
                arrays[name] = self.run.free[name], model.reported[name]
            elif name in model.reported:
                arrays[name] = model.value(name)(self.x), model.reported[name]
            elif self.run.added is not None and name in self.run.added:
                added[name] = self.run.added[name]
        return dataset(arrays, SAMPLE).assign(added)

    def values(self, name: str) -> Floats:
        """A parameter or derived rate, fixed or not, as (draw, element of its layout)."""
        return self.model.in_layout(name, self.flat_x).reshape(len(self.flat_x), -1)

    # How far they can be trusted

    @cached_property
    def identification(self) -> Identification:
        return given_the_counts(self.model)

    @cached_property
    def mixing(self) -> pd.DataFrame:
        """The ``r_hat`` and ``ess`` of the parameters, and of the effects behind them."""
        labels, draws = unfold(self.draws(self._watched))
        return labels[["parameter"]].assign(**r_hat_and_ess(draws))

    @cached_property
    def complaints(self) -> list[ConvergenceWarning]:
        found = []
        diverging = self.run.statistics["diverging"]
        if diverging.any():
            labels, draws = unfold(self.draws(self._watched))
            found.append(divergences(list(labels.index), draws, diverging))
        return [*found, *poor_mixing(self.mixing), *self.run.unreached]

    @property
    def converged(self) -> bool:
        return not self.complaints

    @cached_property
    def conflicts(self) -> list[Conflict]:
        """Between the priors and the data."""
        found = list(strained(self.model, self.run.free))
        if self.is_extended or not self.model.estimated:  # another fit would lack the added terms
            return found
        with one_thread():
            notes = self.identification.notes(self.model.estimated)
            return [*carried_away(self._model, self.x, notes, self.seed), *found]

    # Terms of the user's own

    @property
    def is_extended(self) -> bool:
        """Whether the draws were made with terms added to ``model.pymc``."""
        return self.run.added is not None

    @property
    def refittable(self) -> bool:
        """Whether another fit of the model would have this posterior."""
        return not self.is_extended and not self.model.added_terms

    @property
    def _added_names(self) -> list[str]:
        return list(map(str, self.run.added or ()))

    @property
    def _watched(self) -> list[str]:
        behind = [v.name for v in self.model.variables if v.free.kind != "value"]
        return list(dict.fromkeys([*self.parameters, *behind]))
