"""How much the priors, and the reporting rate assumed, decide the estimates."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Floats
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.errors import IdentifiabilityWarning, ModelError, PriorConflictWarning
from bayestag.inference.batch import fit_all
from bayestag.inference.conflicts import Conflict
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.posterior import Posterior
from bayestag.inference.summaries import describe, once_each, unfold
from bayestag.models.labelled import dataset, typical_values
from bayestag.models.model import resolved
from bayestag.parameters.given import Param
from bayestag.parameters.roles import Role

_POWERS = (0.99, 1.01)
_SENSITIVE = 0.05  # the threshold of Kallioinen et al. (2024)
_UNMOVED = 0.8  # of overlap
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
        Draws of each parameter. The prior is empty if it has terms of yours that cannot be sampled.
    """

    table: pd.DataFrame
    prior: xr.Dataset
    posterior: xr.Dataset
    _fit: Fit
    _rates: Sequence[float]
    _sampling: Mapping[str, Any] = field(default_factory=dict)  # options for the further fits

    @cached_property
    def by_reporting(self) -> pd.DataFrame:
        """The estimates when one reporting rate is taken as known, for each of several rates.

        The model is fitted again for each, without any evidence on reporting. Years, fleets
        and other levels keep the ratios of their rates, whose mean is the one given.
        """
        return by_reporting(self, 0.95)

    @cached_property
    def by_tag_loss(self) -> pd.DataFrame:
        """The estimates if more tags were lost than the model allows, with a row's ``assumption``.

        The model is fitted again with 10% more lost at tagging, and with 5% and 10% more shed each
        year. A loss that the model estimates is not varied, so the table may be empty.
        """
        tables = [_estimates(posterior_of(fit), 0.95) for fit in self._with_tag_loss.values()]
        for table, assumption in zip(tables, self._with_tag_loss, strict=True):
            table.insert(0, "assumption", assumption)
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

    @cached_property
    def _with_reporting(self) -> dict[float, Fit]:
        model, name = self._fit.model, _require_reporting(self._fit)
        others = [item for item in model.evidence if item.parameter != Role.REPORTING.value]
        changes = {
            f"reporting={rate}": {"evidence": others, name: _known(self._fit, rate)}
            for rate in self._rates
        }
        fits = _refits(self._fit, changes, self._sampling)
        return {
            rate: fits[key] for rate, key in zip(self._rates, changes, strict=True) if key in fits
        }

    @cached_property
    def _with_tag_loss(self) -> dict[str, Fit]:
        model, own = self._fit.model, resolved(self._fit.model)
        changes: dict[str, dict[str, Any]] = {}
        phi = own.declared["phi"].given
        if "phi" not in own.estimated and is_number(phi):
            changes["10% more lost at tagging"] = {"phi": 0.9 * cast(float, phi)}
        elif isinstance(phi, Mapping) and "retention" not in own.declared:  # some cohorts' own
            changes["10% more lost at tagging"] = {"retention": 0.9}
        shedding = getattr(model, "shedding", "") or 0
        if hasattr(model, "shedding") and "shedding" not in own.estimated and is_number(shedding):
            for share in (0.05, 0.1):
                changes[f"{share:.0%} more shed a year"] = {"shedding": shedding - np.log1p(-share)}
        return _refits(self._fit, changes, self._sampling) if changes else {}

    def __blocks__(self) -> Sequence[Block]:
        table = self.table[["overlap", "prior", "likelihood", "sensitive_to"]]
        return ["Prior sensitivity", *sensitivity_in_words(self), table.rename_axis("value")]


def by_reporting(sensitivity: Sensitivity, interval: float) -> pd.DataFrame:
    tables = []
    for rate, fit in sensitivity._with_reporting.items():
        tables.append(_estimates(posterior_of(fit), interval))
        tables[-1].insert(0, "reporting", rate)
    return pd.concat(tables, ignore_index=True)


def with_short_refits(sensitivity: Sensitivity) -> Sensitivity:
    """One careful run of two chains gives a mean and its interval to two decimals."""
    return replace(sensitivity, _sampling={"chains": 2, "target_accept": 0.95})


def other_assumptions(sensitivity: Sensitivity) -> dict[str, Fit]:
    """The fits behind ``by_reporting`` and ``by_tag_loss``, by what each assumes."""
    has_reporting = resolved(sensitivity._fit.model).named(Role.REPORTING)
    by_rate = sensitivity._with_reporting if has_reporting else {}
    return {
        f"reporting of {rate:g}": fit for rate, fit in by_rate.items()
    } | sensitivity._with_tag_loss


def _refits(
    fit: Fit, changes: Mapping[str, Mapping[str, Any]], sampling: Mapping[str, Any]
) -> dict[str, Fit]:
    if posterior_of(fit).is_extended:
        raise ModelError(
            "Varying the reporting rate or the loss of tags needs new fits, which would lack the "
            "terms added to model.pymc. They may depend on that rate, so build your model for each."
        )
    models = {name: fit.model.replace(**own) for name, own in changes.items()}
    with warnings.catch_warnings(action="ignore", category=IdentifiabilityWarning):
        warnings.simplefilter("ignore", PriorConflictWarning)  # the rates are meant to be far
        return dict(fit_all(models, draws=500, seed=fit.seed, **sampling))


def fit_behind(sensitivity: Sensitivity) -> Fit:
    return sensitivity._fit


def unmoved(sensitivity: Sensitivity) -> pd.DataFrame:
    """The rows of the values whose prior the data hardly change."""
    return sensitivity.table[sensitivity.table["overlap"] > _UNMOVED]


def sensitivity_in_words(sensitivity: Sensitivity) -> list[str]:
    sentences = [conflict.message for conflict in posterior_of(sensitivity._fit).conflicts]
    moved = sensitivity.table[sensitivity.table["sensitive_to"] != ""]
    owners = moved.assign(owner=moved["sensitive_to"].str.split(", ")).explode("owner")
    for owner, rows in owners.groupby("owner", sort=False):
        names = [
            own.index[0] if len(own) == 1 else f"{len(own)} values of {name}"
            for name, own in rows.groupby("parameter", sort=False)
        ]
        sentences.append(f"The prior of {owner} moves {listing(names, 12)}.")
    if loose := list(unmoved(sensitivity).index):
        sentences.append(f"The data hardly change the prior of {listing(loose)}.")
    if not sensitivity.prior:
        sentences.append(
            "The prior of your own PyMC model could not be sampled, so there is no overlap."
        )
    return sentences or ["No estimate moves much when a prior is made stronger or weaker."]


def prior_sensitivity(fit: Fit, *, reporting: Sequence[float] | None = None) -> Sensitivity:
    """Prior-posterior overlap, and ArviZ's power-scaling (Kallioinen et al. 2024).

    Each parameter's prior is also scaled on its own, since one prior can inform another
    parameter: even a weak prior on M says much about the reporting rate. Scaling a flat prior
    changes nothing, so for those read the overlap. A prior that is repeated for many levels is
    also judged against a fit in which it counts once, as for `PriorConflictWarning`. Of terms
    added in PyMC, a potential counts as a prior, and an observed variable as data.

    Parameters
    ----------
    fit : Fit
    reporting : list of float, optional
        The rates for ``.by_reporting``. By default, 0.6 to 1.4 times the fit's own.
    """
    posterior = posterior_of(fit)
    model = posterior.model
    rates, priors = _reporting_rates(fit, reporting), posterior.log_priors()
    after, before = (
        posterior.draws(model.estimated, typical=True),
        prior_draws(posterior, model.estimated),
    )
    labels, draws = unfold(after)
    varies = np.ptp(draws, axis=(1, 2)) > 0
    labels, draws = labels[varies], draws[varies]
    table = labels.assign(
        overlap=list(map(_overlap, unfold(before)[1][varies], draws)) if before else np.nan,
        prior=_scaled(draws, sum(priors.values(), np.zeros(draws.shape[1:]))),
        likelihood=_scaled(draws, posterior.log_likelihood()),
        sensitive_to=_sensitive_to(list(labels.index), draws, priors, posterior.conflicts),
    )
    return Sensitivity(table, before, after, fit, rates)


def prior_draws(posterior: Posterior, names: list[str]) -> xr.Dataset:
    """Of some parameters, or nothing if the prior cannot be sampled."""
    x = posterior.prior_x()
    return xr.Dataset() if x is None else typical_values(posterior.model, x[None], names)


def mean_reporting(fit: Fit) -> float:
    """Over all its levels and draws."""
    return float(np.nanmean(posterior_of(fit).values(_require_reporting(fit))))


def _require_reporting(fit: Fit) -> str:
    """The name of the model's reporting rate."""
    names = resolved(fit.model).named(Role.REPORTING)
    if not names:
        raise ModelError(f"{type(fit.model).__name__} has no reporting rate to vary.")
    return names[0]


def _known(fit: Fit, rate: float) -> float | Param:
    """Reporting rates with this mean, whose levels keep their present proportions."""
    posterior, name = posterior_of(fit), _require_reporting(fit)
    layout, grid = posterior.model.quantities[name].layout, posterior.model.grid
    values = posterior.values(name).mean(axis=0).reshape(layout.shape)
    means = dataset({name: (values, layout.coords)}, ())[name]
    named = {"area": list(grid.areas), "fleet": list(grid.fleets)}  # even if they share one rate
    means = means.expand_dims({k: own for k, own in named.items() if own and k not in means.dims})
    if not means.dims:
        return rate
    scaled = (means * rate / mean_reporting(fit)).clip(max=1)
    factors = [
        f"factor(`{dim}`)" if dim in grid.measures or dim == "liberty" else f"`{dim}`"
        for dim in means.dims
    ]
    return Param(":".join(factors), prior=scaled.to_series().dropna())


def _estimates(posterior: Posterior, interval: float) -> pd.DataFrame:
    names = [*posterior.model.estimated, *posterior.fishing_totals]
    labels, draws = unfold(posterior.draws(names, typical=True))
    return labels.assign(**describe(draws, interval), note=posterior.identification.notes())


def _sensitive_to(
    values: list[str],
    draws: Floats,
    priors: Mapping[str, Floats],
    every_conflict: Sequence[Conflict],
) -> list[str]:
    """For each value, the parameters or terms whose own priors move it."""
    movers: list[list[str]] = [[] for _ in values]
    for owner, logs in priors.items():
        moved = _scaled(draws, logs)
        conflicts = [conflict for conflict in every_conflict if owner in conflict.causes]
        for i, value in enumerate(values):
            if moved[i] > _SENSITIVE or any(value in conflict.values for conflict in conflicts):
                movers[i].append(owner)
    return [", ".join(names) for names in movers]


def _scaled(draws: Floats, logs: Floats) -> Floats:
    from arviz_stats.base import array_stats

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
    if given is None:
        if not resolved(fit.model).named(Role.REPORTING):
            return []
        return np.unique(np.clip(mean_reporting(fit) * _MULTIPLES, 0.01, 1).round(2)).tolist()
    _require_reporting(fit)
    if np.ndim(given) != 1 or not len(given) or not all(is_number(r) and 0 < r <= 1 for r in given):
        raise ModelError(f"reporting takes a list of rates above 0 and at most 1, not {given!r}.")
    return sorted(set(map(float, given)))
