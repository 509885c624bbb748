"""A model with its posterior draws."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arrays import Floats
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.common.threads import one_thread
from bayestag.common.version import __version__
from bayestag.errors import (
    ConvergenceWarning,
    IdentifiabilityWarning,
    ModelError,
    PriorConflictWarning,
)
from bayestag.inference.conflicts import Conflict, strained
from bayestag.inference.convergence import complaints
from bayestag.inference.identifiability import PRIOR_ALONE, Identifiability, given_the_counts
from bayestag.inference.overruling import carried_away
from bayestag.inference.sampling import Settings
from bayestag.inference.summaries import SAMPLE, chosen, describe, mixing, unfold
from bayestag.models import observations
from bayestag.models.base import Model
from bayestag.tape.program import Program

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
    _settings: Settings
    _free: dict[str, Floats]  # every other draw follows from these
    _statistics: dict[str, NDArray[Any]]
    _added: xr.Dataset | None = None  # the user's own variables, if model.pymc was extended
    _unreached: tuple[str, ...] = ()  # a message for each part of the posterior with no draws
    _sampled_by: str = __version__

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws, for ArviZ.

        The groups are posterior, sample_stats, observed_data, posterior_predictive and
        constant_data. There is no log_likelihood, since ArviZ would leave out whole cohorts:
        use `loo`.
        """
        density = self.model._density
        statistics: dict[str, Any] = {name: (x, {}) for name, x in self._statistics.items()}
        tree = xr.DataTree.from_dict(
            {
                "posterior": self._draws([*density.reported, *(self._added or ())]),
                "sample_stats": observations.dataset(statistics, SAMPLE),
                "observed_data": observations.observed(density.structure),
                "posterior_predictive": observations.predicted(density, self._x, self._rng(1)),
                "constant_data": observations.fixed_values(density),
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
        offered = [*self.model._density.reported, *(self._added or ())]
        default = [*self._parameters, *self.model._structure.derived]
        default += [name for name in self.model._density.nodes.reported if name not in default]
        labels, draws = unfold(self._draws(chosen(parameters, offered, default)))
        notes = self._design._notes().reindex(labels.index, fill_value="")
        if self._added is not None:
            notes = notes.where(notes == "", notes + ", unless by your own terms")
        return labels.assign(**describe(draws), **mixing(draws), note=notes).reset_index(drop=True)

    @cached_property
    def warnings(self) -> list[Warning]:
        """What `fit` warned of: poor sampling, values set by their priors, and prior conflicts."""
        found: list[Warning] = list(map(ConvergenceWarning, self._complaints))
        notes = self._design._notes(self._estimated)
        if loose := list(notes.index[notes == PRIOR_ALONE]):
            message = (
                f"The data do not identify {listing(loose)}: the prior sets the value, and the "
                "summary marks it. To estimate it, fix another, or share it with other years."
            )
            message += " Terms added to model.pymc were not counted." * (self._added is not None)
            found.append(IdentifiabilityWarning(message))
        return found + [PriorConflictWarning(conflict.message) for conflict in self._conflicts]

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load_fit` and ArviZ open. An old file is replaced whole."""
        from bayestag.inference.storage import save

        save(self, path)

    @cached_property
    def _x(self) -> Floats:
        return self.model._density.unconstrain(self._free, self._statistics["diverging"].shape)

    @property
    def _flat_x(self) -> Floats:
        return self._x.reshape(-1, self._x.shape[-1])

    @cached_property
    def _design(self) -> Identifiability:
        return given_the_counts(self.model)

    @property
    def _estimated(self) -> list[str]:
        return self.model._structure.estimated

    @cached_property
    def _complaints(self) -> list[str]:
        diverging = self._statistics["diverging"]
        draws = unfold(self._draws(self._watched))[1] if diverging.any() else np.empty(0)
        return [*complaints(self._mixing, draws, diverging), *self._unreached]

    @property
    def _converged(self) -> bool:
        return not self._complaints

    @cached_property
    def _conflicts(self) -> list[Conflict]:
        found = list(strained(self.model._structure, self._free))
        if self._added is None and self._estimated:  # another fit would lack the added terms
            with one_thread():
                notes = self._design._notes(self._estimated)
                found[:0] = carried_away(self.model, self._x, notes, self.seed)
        return found

    @property
    def _parameters(self) -> list[str]:
        """What was estimated, apart from derived rates and effects."""
        structure = self.model._structure
        spreads = [v.name for v in structure.variables if v.free.role == "spread"]
        return [
            *self._estimated,
            *spreads,
            *["c_hat"] * structure.overdispersed,
            *(self._added or ()),
        ]

    @property
    def _watched(self) -> list[str]:
        """Those, and the baselines and effects behind them."""
        behind = [v.name for v in self.model._structure.variables if v.free.role != "value"]
        return list(dict.fromkeys([*self._parameters, *behind]))

    @cached_property
    def _mixing(self) -> pd.DataFrame:
        labels, draws = unfold(self._draws(self._watched))
        return labels[["parameter"]].assign(**mixing(draws))

    def _values(self, name: str) -> Floats:
        """A parameter or derived rate, fixed or not, as (draw, element of its layout)."""
        quantity, density = self.model._structure.quantities[name], self.model._density
        picked = quantity.layout.pick(quantity.exists).ravel()
        values = Program(density.nodes.cells[name].reshape((-1,))[picked])(self._flat_x)
        return np.where(picked >= 0, values, np.nan)

    @property
    def _refittable(self) -> bool:
        return self._added is None and not self.model._extended

    def _require_refitting(self, purpose: str) -> None:
        if not self._refittable:
            raise ModelError(
                f"{purpose} needs new fits, which would lack the terms added to model.pymc."
            )

    def _draws(self, names: Iterable[str]) -> xr.Dataset:
        """Part of the posterior, without the cost of the rest of `idata`."""
        reported, arrays, names = self.model._density.reported, {}, list(names)
        for name in names:
            if name in reported:
                node, coords = reported[name]
                free = self._free.get(name)
                arrays[name] = Program(node)(self._x) if free is None else free, coords
        added = self._added or xr.Dataset()
        own = observations.dataset(arrays, SAMPLE)
        return own.assign({name: added[name] for name in names if name in added})

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose])

    def __blocks__(self) -> Sequence[Block]:
        table = self.summary(self._parameters)
        table["ess"] = table["ess"].round().astype("Int64")
        chains, draws = self._statistics["diverging"].shape
        blocks: list[Block] = [
            f"{type(self.model).__name__} fit: {chains} chains of {draws} draws, seed {self.seed}",
            (table if table["note"].any() else table.drop(columns="note")).head(_ROWS_SHOWN),
        ]
        if len(table) > _ROWS_SHOWN:
            blocks.append(f"The first {_ROWS_SHOWN} of {len(table)} rows; summary() has all.")
        return [*blocks, *self.model._pooling, *map(str, self.warnings)]


def require_fit(given: object) -> Fit:
    if not isinstance(given, Fit):
        raise ModelError(f"This takes a fit from bt.fit(model), not a {type(given).__name__}.")
    return given
