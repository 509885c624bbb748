"""A model with its posterior draws."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any, Literal

import pandas as pd
import xarray as xr

from bayestag.common.arguments import whole_option
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import counted, listing
from bayestag.common.version import __version__
from bayestag.errors import (
    BiasWarning,
    IdentifiabilityWarning,
    ModelError,
    PriorConflictWarning,
    warn,
)
from bayestag.inference.extension import KeptExtension
from bayestag.inference.for_arviz import arviz_tree
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.mixing import r_hat_and_ess
from bayestag.inference.other_samplers import import_draws
from bayestag.inference.posterior import Posterior
from bayestag.inference.run import Run
from bayestag.inference.saving.netcdf import SavedFit, read_fit, write_fit
from bayestag.inference.settings import Stream
from bayestag.inference.summaries import chosen, describe, unfold
from bayestag.models.areas import doubts_of_movement, doubts_of_recapture
from bayestag.models.description import fixed_in_words, reading_notes
from bayestag.models.labelled import SAMPLE, dataset, fixed_values, observed_data, predicted_data
from bayestag.models.model import Model
from bayestag.models.terms import term_blocks

_ROWS_SHOWN = 80


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Displayed):
    """The result of `fit`, `load_fit` or `Fit.from_idata`.

    Attributes
    ----------
    model : Model
    seed : int
        The seed given, or the one drawn if none was.
    """

    model: Model
    seed: int
    _run: Run

    @classmethod
    def from_idata(
        cls, model: Model, idata: Any, *, name: str | None = None, pymc: Any = None, seed: int = 0
    ) -> Fit:
        """A fit from the draws of any sampler, with the warnings that `fit` would give.

        Draws of another model or table are refused, as far as they show it.

        Parameters
        ----------
        model : Model
            The one whose ``pymc`` was sampled, or that was embedded.
        idata : xarray.DataTree
            With every free variable in its ``posterior``, as ``pm.sample``, ``pm.sample_smc`` and
            ``pm.fit(...).sample()`` give it. The last two have no statistics for each draw, so a
            warning says what cannot be checked.
        name : str, optional
            The name given to `Model.embed`.
        pymc : pymc.Model, optional
            The model that was sampled. It is found without this if it is ``model.pymc``, or if
            ``model`` was embedded in it, and it has not changed since.
        seed : int
            For the random numbers of later analyses.
        """
        seed = whole_option(seed, "seed", 0)
        sampled, run = import_draws(model, idata, name, pymc, seed)
        fit = cls(sampled, seed, run)
        for warning in fit.warnings:
            warn(warning)
        return fit

    def to_arviz(
        self,
        by: Literal["cell", "cohort"] = "cell",
        *,
        parameters: str | Iterable[str] | None = None,
    ) -> xr.DataTree:
        """The fit as ArviZ's LOO, predictive plots and prior sensitivity expect it.

        Beside the groups of `idata` there are prior, prior_predictive, log_prior and
        log_likelihood. The dimension ``group`` is named ``tag_group``.

        Parameters
        ----------
        by : {"cell", "cohort"}
            The one dimension of ``returns``. Its log likelihood is that of `loo` with this ``by``.
        parameters : str or list of str, optional
            Those of the prior and the posterior. By default, all that are estimated, and survival.
        """
        return arviz_tree(self._posterior, by, parameters)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws, for ArviZ.

        The groups are posterior, sample_stats, observed_data, posterior_predictive and
        constant_data. There is no log_likelihood, since ArviZ would leave out whole cohorts:
        use `loo` or `to_arviz`.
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

    def summary(
        self, parameters: str | Iterable[str] | None = None, *, interval: float = 0.95
    ) -> pd.DataFrame:
        """A row for each value of each parameter and derived rate.

        The columns are ``parameter``, its labels (``group``, ``age``, ``year``, ...), ``mean``,
        ``sd``, the central interval ``lower_95`` to ``upper_95``, ``r_hat``, the bulk ``ess``,
        and a ``note`` where the data do not identify the value.

        Parameters
        ----------
        parameters : str or list of str, optional
            The names to keep. Without them, a covariate of single animals that has many values is
            shown at five.
        interval : float
            With 0.9, say, the ends are ``lower_90`` and ``upper_90``.
        """
        posterior = self._posterior
        usual = [*posterior.parameters, *posterior.model.derived]
        usual += [name for name in posterior.model.rates_and_effects if name not in usual]
        names = chosen(parameters, posterior.names, usual)
        return summary_table(
            posterior, posterior.draws(names, typical=parameters is None), interval
        )

    @cached_property
    def warnings(self) -> list[Warning]:
        """What `fit` warned of: poor sampling, unidentified values, biases and prior conflicts."""
        posterior = self._posterior
        found: list[Warning] = list(posterior.complaints)
        notes = posterior.identification.notes(posterior.model.estimated)
        if loose := list(notes.index[notes == PRIOR_ALONE]):
            message = (
                f"The data do not identify {listing(loose)}: the prior sets the value, and the "
                "summary marks it. To estimate it, fix another, or share it with other years."
            )
            found.append(IdentifiabilityWarning(message))
        model = posterior.model
        doubts = doubts_of_movement(model.grid, model.parameters, model.roles)
        found += map(IdentifiabilityWarning, doubts)
        found += map(IdentifiabilityWarning, doubts_of_recapture(model.grid, model.parameters))
        found += map(BiasWarning, posterior.biases)
        return found + [PriorConflictWarning(conflict.message) for conflict in posterior.conflicts]

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load_fit` and ArviZ open. An old file is replaced whole."""
        write_fit(SavedFit(self.model, self.seed, self._run, self.idata), path)

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(self.model, self.seed, self._run)

    def __blocks__(self) -> Sequence[Block]:
        posterior = self._posterior
        model, names = posterior.model, posterior.parameters
        if model.grid.measures:
            names += [name for name in model.rates_and_effects if name.endswith("_slope")]
        names += posterior.fishing_totals
        table = summary_table(posterior, posterior.draws(dict.fromkeys(names), typical=True))
        table["ess"] = table["ess"].round().astype("Int64")
        if not table["note"].any():
            table = table.drop(columns="note")
        chains, draws = self._run.statistics["diverging"].shape
        source = "from your own sampler" if self._run.imported else f"seed {self.seed}"
        size = f"{counted(chains, 'chain')} of {draws} draws"
        blocks: list[Block] = [
            f"{type(self.model).__name__} fit: {size}, {source}",
            table.head(_ROWS_SHOWN),
        ]
        if len(table) > _ROWS_SHOWN:
            blocks.append(f"The first {_ROWS_SHOWN} of {len(table)} rows; summary() has all.")
        blocks += [*fixed_in_words(model), *reading_notes(model)]
        return [*blocks, *term_blocks(self._run.terms), *map(str, self.warnings)]


def summary_table(
    posterior: Posterior,
    values: xr.Dataset,
    interval: float = 0.95,
    notes: pd.Series | None = None,
) -> pd.DataFrame:
    """`Fit.summary`, of some of a posterior's draws. Give ``notes`` if they are labelled anew."""
    labels, draws = unfold(values)
    if notes is None:
        notes = posterior.identification.notes()
    notes = notes.reindex(labels.index, fill_value="")
    table = labels.assign(**describe(draws, interval), **r_hat_and_ess(draws), note=notes)
    return table.reset_index(drop=True)


def posterior_of(fit: object) -> Posterior:
    """The interface through which every analysis sees a fit. Anything else is refused."""
    if not isinstance(fit, Fit):
        raise ModelError(f"This takes a fit from bt.fit(model), not a {type(fit).__name__}.")
    return fit._posterior


def load_fit(path: str | PathLike[str], *, model: Model | type[Model] | None = None) -> Fit:
    """Open a fit written by `Fit.save`. Its draws and priors are those saved; no code is run.

    A `BiasWarning` says if it is of a kind that is now known to be biased.

    Parameters
    ----------
    path : path
    model : Model or family, optional
        Whatever holds code, which a file cannot: a family of your own, or a model with terms added
        to its ``pymc``. One that is not the model that was fitted is refused.
    """
    saved = read_fit(path, model)
    for warning in saved.run.unreached:
        warn(warning)
    if saved.run.added is not None and isinstance(saved.run.extension, KeptExtension):
        warn("The draws include the terms added to model.pymc, but the loaded model does not.")
    fit = Fit(saved.model, saved.seed, saved.run)
    vars(fit)["idata"] = saved.idata  # in place of the one that would be computed
    for bias in fit._posterior.biases:
        warn(bias, BiasWarning)
    if saved.corrected:
        warn(
            f"In the file, {listing(saved.corrected)} had an earlier definition. The fit has "
            "today's, computed from the same draws, so results quoted earlier may differ."
        )
    return fit
