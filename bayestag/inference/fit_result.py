"""A model with its posterior draws."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr

from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.common.version import __version__
from bayestag.errors import (
    IdentifiabilityWarning,
    ModelError,
    PriorConflictWarning,
    warn,
)
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.posterior import Posterior, Run
from bayestag.inference.saving.netcdf import SavedFit, read_fit, write_fit
from bayestag.inference.settings import Stream
from bayestag.inference.summaries import chosen, describe, r_hat_and_ess, unfold
from bayestag.models.labelled import SAMPLE, dataset, fixed_values, observed_data, predicted_data
from bayestag.models.model import POOLED_FATES, Model

_ROWS_SHOWN = 80


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Displayed):
    """The result of `fit` or `load_fit`.

    Attributes
    ----------
    model : Model
    seed : int
        The seed given, or the one drawn if none was.
    """

    model: Model
    seed: int
    _run: Run

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws, for ArviZ.

        The groups are posterior, sample_stats, observed_data, posterior_predictive and
        constant_data. There is no log_likelihood, since ArviZ would leave out whole cohorts:
        use `loo`.
        """
        posterior = self._posterior
        model, rng = posterior.model, posterior.rng(Stream.PREDICTIVE)
        statistics: dict[str, Any] = {name: (x, {}) for name, x in self._run.statistics.items()}
        tree = xr.DataTree.from_dict(
            {
                "posterior": posterior.draws(posterior.names),
                "sample_stats": dataset(statistics, SAMPLE),
                "observed_data": observed_data(model),
                "posterior_predictive": predicted_data(model, posterior.x, rng),
                "constant_data": fixed_values(model),
            }
        )
        tree["posterior"].attrs = {
            "modeling_interface": "bayestag",
            "modeling_interface_version": __version__,
        }
        return tree

    def summary(self, parameters: str | Iterable[str] | None = None) -> pd.DataFrame:
        """A row for each value of each parameter and derived rate.

        The columns are ``parameter``, its labels (``group``, ``age``, ``year``, ...), ``mean``,
        ``sd``, the central interval ``lower_95`` to ``upper_95``, ``r_hat``, the bulk ``ess``,
        and a ``note`` where the data do not identify the value.

        Parameters
        ----------
        parameters : str or list of str, optional
            The names to keep.
        """
        posterior = self._posterior
        usual = [*posterior.parameters, *posterior.model.derived]
        usual += [name for name in posterior.model.rates_and_effects if name not in usual]
        labels, draws = unfold(posterior.draws(chosen(parameters, posterior.names, usual)))
        notes = posterior.identification.notes().reindex(labels.index, fill_value="")
        if posterior.is_extended:
            notes = notes.where(notes == "", notes + ", unless by your own terms")
        table = labels.assign(**describe(draws), **r_hat_and_ess(draws), note=notes)
        return table.reset_index(drop=True)

    @cached_property
    def warnings(self) -> list[Warning]:
        """What `fit` warned of: poor sampling, values set by their priors, and prior conflicts."""
        posterior = self._posterior
        found: list[Warning] = list(posterior.complaints)
        notes = posterior.identification.notes(posterior.model.estimated)
        if loose := list(notes.index[notes == PRIOR_ALONE]):
            message = (
                f"The data do not identify {listing(loose)}: the prior sets the value, and the "
                "summary marks it. To estimate it, fix another, or share it with other years."
            )
            if posterior.is_extended:
                message += " Terms added to model.pymc were not counted."
            found.append(IdentifiabilityWarning(message))
        return found + [PriorConflictWarning(conflict.message) for conflict in posterior.conflicts]

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load_fit` and ArviZ open. An old file is replaced whole."""
        write_fit(SavedFit(self.model, self.seed, self._run, self.idata), path)

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(self.model, self.seed, self._run)

    def __blocks__(self) -> Sequence[Block]:
        table = self.summary(self._posterior.parameters)
        table["ess"] = table["ess"].round().astype("Int64")
        if not table["note"].any():
            table = table.drop(columns="note")
        chains, draws = self._run.statistics["diverging"].shape
        blocks: list[Block] = [
            f"{type(self.model).__name__} fit: {chains} chains of {draws} draws, seed {self.seed}",
            table.head(_ROWS_SHOWN),
        ]
        if len(table) > _ROWS_SHOWN:
            blocks.append(f"The first {_ROWS_SHOWN} of {len(table)} rows; summary() has all.")
        if self._posterior.model.pools_fates:
            blocks.append(POOLED_FATES)
        return [*blocks, *map(str, self.warnings)]


def posterior_of(fit: object) -> Posterior:
    """The interface through which every analysis sees a fit. Anything else is refused."""
    if not isinstance(fit, Fit):
        raise ModelError(f"This takes a fit from bt.fit(model), not a {type(fit).__name__}.")
    return fit._posterior


def load_fit(path: str | PathLike[str]) -> Fit:
    """Open a fit written by `Fit.save`. Its draws and priors are those saved; no code is run."""
    saved = read_fit(path)
    for warning in saved.run.unreached:
        warn(warning)
    if saved.run.added is not None:
        warn("The draws include the terms added to model.pymc, but the loaded model does not.")
    fit = Fit(saved.model, saved.seed, saved.run)
    vars(fit)["idata"] = saved.idata  # in place of the one that would be computed
    return fit
