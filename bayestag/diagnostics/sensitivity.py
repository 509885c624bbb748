"""How much the priors, and the reporting rate assumed, decide the estimates."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Floats
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.errors import IdentifiabilityWarning, ModelError, PriorConflictWarning
from bayestag.inference.batch import fit_all
from bayestag.inference.result import Fit, require_fit
from bayestag.inference.summaries import SAMPLE, describe, once_each, unfold
from bayestag.models.observations import values_at
from bayestag.models.structure import Variable
from bayestag.tape.program import Objective

_POWERS = (0.99, 1.01)
_SENSITIVE = 0.05  # the threshold of Kallioinen et al. (2024)
_BINS = 30
_MULTIPLES = np.linspace(0.6, 1.4, 5)


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Displayed):
    """The result of `prior_sensitivity`.

    Attributes
    ----------
    table : DataFrame
        A row for each value. ``overlap`` is the area that its prior and posterior share.
        ``prior`` and ``likelihood`` say how far it moves when each is raised to a power; above
        0.05 is notable. ``sensitive_to`` names the parameters whose own priors move it so far.
    prior, posterior : xarray.Dataset
        Draws of each parameter.
    """

    table: pd.DataFrame
    prior: xr.Dataset
    posterior: xr.Dataset
    _fit: Fit
    _rates: Sequence[float]

    @cached_property
    def by_reporting(self) -> pd.DataFrame:
        """The estimates when one reporting rate is taken as known, for each of several rates.

        The model is fitted again for each, without any evidence on reporting.
        """
        model = self._fit.model
        if not self._rates:
            raise ModelError(f"{type(model).__name__} has no reporting rate to vary.")
        self._fit._require_refitting("Varying the reporting rate")
        others = [item for item in model.evidence if item.parameter != "reporting"]
        models = {
            f"reporting={r}": model.replace(reporting=r, evidence=others) for r in self._rates
        }
        with warnings.catch_warnings(action="ignore", category=IdentifiabilityWarning):
            warnings.simplefilter("ignore", PriorConflictWarning)  # the rates are meant to be far
            fits = fit_all(models, draws=500, seed=self._fit.seed)
        tables = []
        for rate, name in zip(self._rates, models, strict=True):
            if name in fits:
                labels, draws = unfold(fits[name]._draws(fits[name]._estimated))
                tables.append(labels.assign(**describe(draws), note=fits[name]._design._notes()))
                tables[-1].insert(0, "reporting", rate)
        return pd.concat(tables, ignore_index=True)

    @property
    def _unmoved(self) -> list[str]:
        return list(self.table.index[self.table["overlap"] > 0.8])

    @property
    def _sentences(self) -> list[str]:
        moved = self.table[self.table["sensitive_to"] != ""]
        owners = moved.assign(owner=moved["sensitive_to"].str.split(", ")).explode("owner")
        sentences = [conflict.message for conflict in self._fit._conflicts]
        for owner, rows in owners.groupby("owner", sort=False):
            each = rows.groupby("parameter", sort=False)
            names = [
                own.index[0] if len(own) == 1 else f"{len(own)} values of {name}"
                for name, own in each
            ]
            sentences.append(f"The prior of {owner} moves {listing(names, 12)}.")
        if loose := self._unmoved:
            sentences.append(f"The data hardly change the prior of {listing(loose)}.")
        return sentences or ["No estimate moves much when a prior is made stronger or weaker."]

    def __blocks__(self) -> Sequence[Block]:
        columns = ["overlap", "prior", "likelihood", "sensitive_to"]
        return ["Prior sensitivity", *self._sentences, self.table[columns].rename_axis("value")]


def prior_sensitivity(fit: Fit, *, reporting: Sequence[float] | None = None) -> Sensitivity:
    """Prior-posterior overlap, and ArviZ's power-scaling (Kallioinen et al. 2024).

    Each parameter's prior is also scaled on its own, since one prior can inform another
    parameter: even a weak prior on M says much about the reporting rate. Scaling a flat prior
    changes nothing, so for those read the overlap. A prior that is repeated for many levels is
    also judged against a fit in which it counts once, as for `PriorConflictWarning`.

    Parameters
    ----------
    fit : Fit
    reporting : list of float, optional
        The rates for ``.by_reporting``. By default, 0.6 to 1.4 times the fit's own.
    """
    density = require_fit(fit).model._density
    posterior = fit._draws(fit._estimated)
    prior = values_at(density, density.draw_prior(4000, fit._rng(4))[None], SAMPLE)
    prior = prior[list(posterior)]
    (labels, draws), (_, prior_draws) = unfold(posterior), unfold(prior)
    varies = np.ptp(draws, axis=(1, 2)) > 0
    labels, draws, prior_draws = labels[varies], draws[varies], prior_draws[varies]
    owned: dict[str, list[Variable]] = {}
    for variable in density.structure.variables:
        owned.setdefault(variable.parameter, []).append(variable)
    by_owner = {k: _scaled(fit, draws, density.log_choices(own)) for k, own in owned.items()}
    table = labels.assign(
        overlap=list(map(_overlap, prior_draws, draws)),
        prior=_scaled(fit, draws, density.log_choices(density.structure.variables)),
        likelihood=_scaled(fit, draws, density.objective(prior=False)),
        sensitive_to=[
            ", ".join(
                owner
                for owner, moved in by_owner.items()
                if moved[i] > _SENSITIVE or _in_conflict(fit, name, owner)
            )
            for i, name in enumerate(labels.index)
        ],
    )
    return Sensitivity(table, prior, posterior, fit, _reporting_rates(fit, reporting))


def _in_conflict(fit: Fit, value: str, owner: str) -> bool:
    return any(value in own.values and owner in own.causes for own in fit._conflicts)


def _scaled(fit: Fit, draws: Floats, component: Objective) -> Floats:
    from arviz_stats.base import array_stats

    logs = np.array([component(x)[0] for x in fit._flat_x]).reshape(draws.shape[1:])
    if np.ptp(logs) < 1e-9:
        return np.zeros(len(draws))
    down, up = (np.exp(array_stats.power_scale_lw(logs, power, axis=(0, 1))) for power in _POWERS)
    return once_each(lambda own: array_stats.power_scale_sense(own, down, up, *_POWERS), draws)


def _overlap(prior: Floats, posterior: Floats) -> float:
    """The overlap is the same on any scale, so use bins that hold equal numbers of draws."""
    edges = np.quantile(np.append(prior, posterior), np.linspace(0, 1, _BINS + 1))
    shares = [np.histogram(draws, edges)[0] / draws.size for draws in (prior, posterior)]
    return float(np.minimum(*shares).sum())


def _reporting_rates(fit: Fit, given: Sequence[float] | None) -> list[float]:
    if "reporting" not in fit.model._structure.declared:
        if given is not None:
            raise ModelError(f"{type(fit.model).__name__} has no reporting rate to vary.")
        return []
    if given is None:
        own = float(np.nanmean(fit._values("reporting")))
        return np.unique(np.clip(own * _MULTIPLES, 0.01, 1).round(2)).tolist()
    if np.ndim(given) != 1 or not len(given) or not all(is_number(r) and 0 < r <= 1 for r in given):
        raise ModelError(f"reporting takes a list of rates above 0 and at most 1, not {given!r}.")
    return sorted(set(map(float, given)))
