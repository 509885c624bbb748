"""What the analyses need of a PyMC model that holds more than the tag model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.models.resolved import ResolvedModel

if TYPE_CHECKING:
    from bayestag.inference.graph_sampling import Refitter
    from bayestag.models.host import Host

PRIOR_DRAWS = 4000


@dataclass(frozen=True)
class KeptExtension:
    """As a file holds it. With nothing given, the terms are not known at all.

    Attributes
    ----------
    logs : dict or None
        The log density of each term at each (chain, draw).
    prior : array or None
        Draws of the tag model's free vector, under the prior of the whole model.
    """

    logs: dict[str, Floats] | None = None
    prior: Floats | None = None


class LiveExtension:
    """The same, computed when first needed from a copy of the PyMC model. It can also refit."""

    def __init__(self, host: Host, model: ResolvedModel, draws: xr.Dataset, seed: int) -> None:
        self._host, self._model, self._seed = host.copy(), model, seed
        self._draws = draws[[variable.name for variable in host.graph.free_RVs]].copy(deep=True)

    @cached_property
    def logs(self) -> dict[str, Floats]:
        names = [term.name for term in self._host.terms if term.changes_posterior]
        return self._host.log_densities(names, self._draws)

    @cached_property
    def prior(self) -> Floats | None:
        from bayestag.inference.graph_sampling import sample_prior

        return sample_prior(self._host, self._model, PRIOR_DRAWS, self._seed)

    @property
    def can_refit(self) -> bool:
        return not self._host.graph.discrete_value_vars

    @cached_property
    def refitter(self) -> Refitter:
        from bayestag.inference.graph_sampling import Refitter

        return Refitter(self._host, self._model)

    def __reduce__(self) -> tuple[Any, ...]:
        return KeptExtension, (self.logs, self.prior)


type Extension = KeptExtension | LiveExtension
