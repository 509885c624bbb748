"""The one interface between a fit and its analyses. `posterior_of` gives it for any `Fit`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.common.threads import one_thread
from bayestag.engine.optimise import Surface, at_each
from bayestag.errors import ConvergenceWarning, ModelError
from bayestag.inference.biases import known_biases
from bayestag.inference.conflicts import Conflict, strained
from bayestag.inference.convergence import divergences, poor_mixing
from bayestag.inference.extension import PRIOR_DRAWS, KeptExtension, LiveExtension
from bayestag.inference.identifiability import Identification, given_the_counts
from bayestag.inference.identified_by_terms import given_the_terms
from bayestag.inference.mixing import r_hat_and_ess
from bayestag.inference.overruling import carried_away
from bayestag.inference.run import Run
from bayestag.inference.settings import Stream, random_stream
from bayestag.inference.summaries import unfold
from bayestag.models.labelled import SAMPLE, dataset
from bayestag.models.model import Model, resolved
from bayestag.models.overdispersion import C_HAT
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.roles import Role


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
        of_counts = [C_HAT, *model.overdispersion.names]
        names += [name for name in of_counts if name in model.rates_and_effects]
        return names + self._added_names

    @property
    def fishing_totals(self) -> list[str]:
        """The derived totals of fishing mortality that say more than the parameter F does."""
        totals = map(self.model.name_of, (Role.TOTAL_FISHING, Role.FISHING_DEATHS))
        return [
            name for name in totals if name in self.model.derived and not self.repeats(name, "F")
        ]

    def repeats(self, name: str, other: str) -> bool:
        """Whether two rates have the same value wherever both exist."""
        model = self.model
        if not {name, other} <= set(model.quantities):
            return False
        cells = model.quantities[name].exists & model.quantities[other].exists
        first, second = (model.in_cells(rate)(self.flat_x[0])[cells] for rate in (name, other))
        return bool(np.allclose(first, second, rtol=1e-9, atol=0))

    def draws(self, names: Iterable[str], typical: bool = False) -> xr.Dataset:
        """Some of `names`, labelled, without the cost of the rest.

        If ``typical``, a covariate of single animals that has many values is given at a few.
        """
        model, arrays, added = self.model, {}, {}
        for name in names:
            if name in self.run.free and not (typical and model.grid.measures):
                arrays[name] = self.run.free[name], model.reported[name]
            elif name in model.reported and typical:
                value, coords = model.typical_value(name)
                arrays[name] = value(self.x), coords
            elif name in model.reported:
                arrays[name] = model.value(name)(self.x), model.reported[name]
            elif self.run.added is not None and name in self.run.added:
                added[name] = self.run.added[name]
        return dataset(arrays, SAMPLE).assign(added)

    def values(self, name: str) -> Floats:
        """A parameter or derived rate, fixed or not, as (draw, element of its layout)."""
        return self.model.in_layout(name, self.flat_x).reshape(len(self.flat_x), -1)

    @property
    def c_hat_in_words(self) -> str:
        """The median and the 95% interval of an overdispersed model's c-hat."""
        quantiles = np.quantile(self.draws([C_HAT])[C_HAT], [0.5, 0.025, 0.975])
        return "{:.2f} ({:.2f} to {:.2f})".format(*quantiles)

    # How far they can be trusted

    @cached_property
    def identification(self) -> Identification:
        found = given_the_counts(self.model)
        return given_the_terms(found, self.model, self.x, self.seed) if self.is_extended else found

    @cached_property
    def mixing(self) -> pd.DataFrame:
        """The ``r_hat`` and ``ess`` of the parameters, and of the effects behind them."""
        labels, draws = unfold(self.draws(self._watched, typical=True))
        return labels[["parameter"]].assign(**r_hat_and_ess(draws))

    @cached_property
    def complaints(self) -> list[ConvergenceWarning]:
        found = []
        diverging = self.run.statistics["diverging"]
        if diverging.any():
            labels, draws = unfold(self.draws(self._watched, typical=True))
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

    @cached_property
    def biases(self) -> list[str]:
        """A message for each way in which this kind of model is known to be biased here."""
        return known_biases(self.model, self.flat_x)

    # The prior and the likelihood, with any terms that the user added in PyMC

    @property
    def is_extended(self) -> bool:
        """Whether such terms changed the posterior."""
        return self.run.extension is not None

    @property
    def prior_is_known(self) -> bool:
        extension = self.run.extension
        return not isinstance(extension, KeptExtension) or extension.logs is not None

    @property
    def refittable(self) -> bool:
        """Whether this posterior can be sampled again, without part of the table."""
        extension = self.run.extension
        return extension is None or (isinstance(extension, LiveExtension) and extension.can_refit)

    def prior_x(self) -> Floats | None:
        """Draws of the free vector from the prior, or None if that cannot be sampled."""
        if self.run.extension is not None:
            return self.run.extension.prior
        return self.model.draw_prior(PRIOR_DRAWS, self.rng(Stream.PRIOR))

    def log_priors(self) -> dict[str, Floats]:
        """The part of each parameter's or term's prior that is a choice, as (chain, draw)."""
        model, logs = self.model, {}
        for name in model.parameters:
            own = [v for v in model.variables if v.parameter == name and not v.free.supplied]
            if own:
                logs[name] = self._at_each_draw(model.log_choices(own))
        for name, values in self._term_logs("prior", "potential").items():
            logs[f"your {name}" if name in logs else name] = values
        return logs

    def log_likelihood(self) -> Floats:
        """Of the table, the evidence and any data of the user's own, as (chain, draw)."""
        return self._at_each_draw(self.model.log_likelihood()) + sum(
            self._term_logs("data").values()
        )

    def _at_each_draw(self, density: Surface) -> Floats:
        return at_each(density, self.flat_x)[0].reshape(self.x.shape[:2])

    def _term_logs(self, *kinds: str) -> dict[str, Floats]:
        if self.run.extension is None:
            return {}
        if (logs := self.run.extension.logs) is None:
            raise ModelError(
                "This fit's priors are not known, since it does not have the PyMC model that was "
                "sampled. Give that to Fit.from_idata as pymc=, or to load_fit within model=."
            )
        return {term.name: logs[term.name] for term in self.run.terms if term.kind in kinds}

    @property
    def _added_names(self) -> list[str]:
        return list(map(str, self.run.added or ()))

    @property
    def _watched(self) -> list[str]:
        behind = [v.name for v in self.model.variables if v.free.kind != "value"]
        return list(dict.fromkeys([*self.parameters, *behind]))
