"""What a sampler gave."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arrays import Floats
from bayestag.common.version import __version__
from bayestag.errors import ConvergenceWarning
from bayestag.inference.extension import Extension
from bayestag.inference.settings import Settings
from bayestag.models.labelled import SAMPLE, dataset
from bayestag.models.resolved import ResolvedModel
from bayestag.models.terms import AddedTerm


@dataclass(frozen=True)
class Run:
    """Every other draw follows from these and the model."""

    settings: Settings
    free: dict[str, Floats]  # each free variable, as (chain, draw, ...)
    statistics: dict[str, NDArray[Any]]  # the sampler's own, under ArviZ's names
    added: xr.Dataset | None = None  # the user's own variables, if model.pymc was extended
    unreached: tuple[ConvergenceWarning, ...] = ()  # for each part of the posterior with no draws
    sampled_by: str = __version__
    terms: tuple[AddedTerm, ...] = ()  # all that the user added in PyMC, as far as it is known
    extension: Extension | None = None  # if that changed the posterior
    imported: bool = False  # the user ran the sampler


def free_draws(model: ResolvedModel, free: Mapping[str, Floats]) -> xr.Dataset:
    """`Run.free`, labelled."""
    return dataset({own.name: (free[own.name], own.coords) for own in model.variables}, SAMPLE)
