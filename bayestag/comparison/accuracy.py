"""Expected log predictive density, by leave-one-out cross-validation or WAIC."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.common.display import Block, Displayed
from bayestag.common.progress import progress_bar
from bayestag.comparison.pareto import smoothed_loo
from bayestag.errors import ModelError, warn
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.fitting import draws_without
from bayestag.inference.jobs import seed_for
from bayestag.inference.units import By, Units
from bayestag.models.resolved import ResolvedModel

MOST_K = 0.7
# A cell or a cohort can carry a parameter alone. Its true k is then near 1, and is often
# estimated below 0.7, with an elpd too high by half a unit.
_REFIT_K = {"animal": MOST_K, "cell": 0.5, "cohort": 0.5}
_MOST_VARIANCE = 0.4  # of a unit's log likelihood, for WAIC (Vehtari et al. 2017)
_LEAST_DRAWS = 100
_RELEASE = "release"
_NO_REFIT = "a refit needs the PyMC model that was sampled, with no discrete variables"


@dataclass(frozen=True, repr=False, eq=False)
class Accuracy(Displayed):
    """The result of `loo` or `waic`.

    Attributes
    ----------
    elpd, se : float
        The expected log predictive density and its standard error. By animal, -2 elpd is on the
        scale of AIC without the multinomial constant.
    p : float
        The effective number of parameters.
    pointwise : DataFrame
        A row for each unit, or for the ``n`` animals of a cell: its ``elpd`` and ``p``, and for
        LOO its ``pareto_k`` and whether it was ``refitted``.
    warning : str
        Why the estimate may be unreliable, or empty.
    """

    ic: str
    by: By
    pointwise: pd.DataFrame
    warning: str
    _draws: int = field(default=0, kw_only=True)
    _unit: str = field(default="", kw_only=True)

    @property
    def elpd(self) -> float:
        return float(self.pointwise["n"] @ self.pointwise["elpd"])

    @property
    def se(self) -> float:
        return standard_error(self.pointwise["elpd"].to_numpy(), self.pointwise["n"].to_numpy())

    @property
    def p(self) -> float:
        return float(self.pointwise["n"] @ self.pointwise["p"])

    @property
    def pareto_k(self) -> Floats:
        """For each row of ``pointwise``, before any refit. WAIC has none, so NaN."""
        return np.asarray(self.pointwise.reindex(columns=["pareto_k"])["pareto_k"], dtype=float)

    def to_arviz(self) -> Any:
        """LOO as ArviZ's ``ELPDData``, for ``az.compare`` and ``az.plot_khat``.

        It has a value for each unit, so for each animal. One that was refitted has a k of 0.
        """
        from arviz_stats.utils import ELPDDataLOO

        if self.ic != "loo":
            raise ModelError("ArviZ compares by LOO, and not by WAIC; use bt.loo.")
        table = self.pointwise.assign(
            pareto_k=self.pointwise["pareto_k"].mask(self.pointwise["refitted"], 0)
        )
        each = {
            name: xr.DataArray(np.repeat(table[name].to_numpy(), table["n"]), dims=self.by)
            for name in ("elpd", "p", "pareto_k")
        }
        return ELPDDataLOO(
            elpd=self.elpd,
            se=self.se,
            p=self.p,
            n_samples=self._draws,
            n_data_points=each["elpd"].size,
            scale="log",
            warning=bool(self.warning),
            good_k=MOST_K,
            elpd_i=each["elpd"],
            pareto_k=each["pareto_k"],
            p_loo_i=each["p"],
        )

    def __blocks__(self) -> Sequence[Block]:
        blocks = [
            f"{self.ic.upper()} over {self.pointwise['n'].sum():,} {self._unit or self.by}s",
            f"elpd {self.elpd:.1f} (se {self.se:.1f}), with {self.p:.1f} effective parameters.",
        ]
        if self.ic == "loo":
            refits = self.pointwise["refitted"].sum()
            exact = ""
            if refits:
                exact = f"; {refits} with k above {_REFIT_K[self.by]} were refitted exactly"
            blocks.append(f"The largest Pareto k is {self.pareto_k.max():.2f}{exact}.")
        if self._unit == _RELEASE:
            blocks.append(
                "An animal caught alive is released again. Each release is left out alone, and the "
                "next encounter predicted; the animal's other releases stay in."
            )
        if self.warning:
            blocks.append(self.warning)
        return blocks


def loo(
    fit: Fit, *, by: By | None = None, refit: bool = True, progress: bool | None = None
) -> Accuracy:
    """Leave-one-out cross-validation, by Pareto-smoothed importance sampling.

    Parameters
    ----------
    fit : Fit
    by : {"animal", "cell", "cohort"}, optional
        What is left out. The default is one animal, the counterpart of AIC; for an overdispersed
        model it is one cell, merged with never seen, the counterpart of QAIC. With live captures
        an "animal" is one of its releases, up to its next encounter.
    refit : bool
        Fit the model again without each unit whose Pareto k is above 0.5 (0.7 for an animal).
    progress : bool, optional
        A progress bar for those refits, as in `fit`.
    """
    return _warned(estimate_loo(fit, by, refit, progress))


def waic(fit: Fit, *, by: By | None = None) -> Accuracy:
    """The widely applicable information criterion, on the scale of `loo` and with its ``by``."""
    return _warned(estimate_waic(fit, by))


def estimate_loo(fit: Fit, by: By | None, refit: bool, progress: bool | None) -> Accuracy:
    units, logs = _log_likelihood(fit, by)
    elpd, k = smoothed_loo(logs)
    high = np.flatnonzero(k > MOST_K)
    refittable = posterior_of(fit).refittable
    exact = np.flatnonzero(k > _REFIT_K[units.by]) if refit and refittable else np.empty(0, int)
    with progress_bar(len(exact), "Refitting", progress if len(exact) else False) as bar:
        for unit in exact.tolist():
            again = draws_without(fit, units.without(unit), seed_for(fit.seed, unit))
            unseen = units.log_likelihood(again, slice(unit, unit + 1))
            elpd[unit] = _bridged(logs[unit], unseen[0])
            bar.update()
    table = units.labels.assign(elpd=elpd, p=_log_mean(logs) - elpd, pareto_k=k)
    table["refitted"] = np.isin(np.arange(len(k)), exact)
    warning = ""
    if len(high) > len(exact):
        remedy = "use refit=True" if refittable else _NO_REFIT
        warning = f"Pareto k is above {MOST_K} for {len(high)} {units.by}s; {remedy}."
    name = unit_name(units.by, units.model)
    return Accuracy("loo", units.by, table, warning, _draws=logs.shape[1], _unit=name)


def estimate_waic(fit: Fit, by: By | None) -> Accuracy:
    units, logs = _log_likelihood(fit, by)
    p = logs.var(axis=1, ddof=1)
    table = units.labels.assign(elpd=_log_mean(logs) - p, p=p)
    doubtful, warning = p > _MOST_VARIANCE, ""
    # A few animals in rare cells are no threat to a sum over thousands.
    if table["n"][doubtful] @ p[doubtful] > 1:
        warning = f"WAIC is unreliable for {doubtful.sum()} {units.by}s; use LOO."
    return Accuracy("waic", units.by, table, warning, _unit=unit_name(units.by, units.model))


def brief_warning(score: Accuracy) -> str:
    """Its warning, in a few words if it is long."""
    if score.warning and score.ic == "loo":
        return f"high Pareto k ({np.sum(score.pareto_k > MOST_K)})"
    return score.warning


def unit_name(by: By, model: ResolvedModel) -> str:
    """The likelihood has a factor for each release of an animal, given that it was released."""
    return _RELEASE if by == "animal" and model.grid.has_recaptures else by


def default_unit(fits: Sequence[Fit]) -> By:
    """When animals are not independent, leaving out one rewards a model for fitting the noise."""
    return "cell" if any(fit.model.overdispersed for fit in fits) else "animal"


def standard_error(values: Floats, n: Floats, ddof: int = 1) -> float:
    """Of the sum of ``values``, each repeated ``n`` times."""
    variance = n @ (values - n @ values / n.sum()) ** 2 / max(n.sum() - ddof, 1)
    return float(np.sqrt(n.sum() * variance))


def _log_likelihood(fit: Fit, by: By | None) -> tuple[Units, Floats]:
    posterior = posterior_of(fit)
    if len(posterior.flat_x) < _LEAST_DRAWS:
        raise ModelError(f"LOO and WAIC need at least {_LEAST_DRAWS} draws; raise draws=.")
    units = Units.of(posterior.model, default_unit([fit]) if by is None else by)
    return units, np.ascontiguousarray(units.log_likelihood(posterior.flat_x))


def _bridged(seen: Floats, unseen: Floats) -> float:
    """A unit's log predictive density, from its log likelihood under both posteriors.

    It is the ratio of their normalising constants. Bridge sampling (Meng and Wong 1996) finds it
    even when few draws made without the unit predict it well.
    """
    odds = np.log(len(seen) / len(unseen))

    def imbalance(elpd: float) -> float:
        expit = scipy.special.expit
        return float(expit(unseen - elpd + odds).sum() - expit(elpd - seen - odds).sum())

    low, high = max(unseen.min(), seen.min() - 1e4) - 50, max(seen.max(), unseen.max()) + 50
    return float(scipy.optimize.brentq(imbalance, low, high))


def _log_mean(logs: Floats) -> Floats:
    most = logs.max(axis=-1)
    return np.asarray(most + np.log(np.exp(logs - most[..., None]).mean(axis=-1)))


def _warned(result: Accuracy) -> Accuracy:
    if result.warning:
        warn(result.warning)
    return result
