"""Maximum likelihood, for checking against Program MARK and the literature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.common.threads import one_thread
from bayestag.engine.modes import find_modes
from bayestag.engine.optimise import maximise
from bayestag.errors import ConvergenceWarning, IdentifiabilityWarning, ModelError, warn
from bayestag.inference.identifiability import given_the_counts
from bayestag.inference.summaries import unfold
from bayestag.models.areas import doubts_of_recapture
from bayestag.models.description import fixed_in_words, reading_notes
from bayestag.models.labelled import by_cell, dataset
from bayestag.models.model import Model, require_whole, resolved
from bayestag.models.outcomes import expected_outcomes, free_outcomes, observed_outcomes
from bayestag.models.resolved import ResolvedModel

_STARTS = 4
_FAR = 12  # a logit beyond this is on its boundary


@dataclass(frozen=True, repr=False, eq=False)
class MaximumLikelihood(Displayed):
    """The result of `mle`.

    Attributes
    ----------
    estimates, standard_errors : xarray.Dataset
        Laid out as a posterior is. A value that the data do not identify is NaN, and so is the
        standard error of an estimate on its boundary.
    log_likelihood : float
        Without the multinomial constant, as in Program MARK.
    n_parameters : int
        The number that the data identify.
    chi2, df
        Pearson's statistic over every cell, empty ones included, and its degrees of freedom.
        Tiny cohorts are pooled, as for `residuals`.
    residuals : xarray.DataArray
        Observed less expected, by cohort and outcome.
    """

    model: Model
    estimates: xr.Dataset
    standard_errors: xr.Dataset
    log_likelihood: float
    n_parameters: int
    chi2: float
    df: int
    residuals: xr.DataArray
    _x: Floats = field(kw_only=True)

    @property
    def aic(self) -> float:
        """Akaike's criterion, without the multinomial constant."""
        return 2 * (self.n_parameters - self.log_likelihood)

    def summary(self) -> pd.DataFrame:
        """A row for each identified value, with its ``estimate`` and ``se``."""
        labels, estimates = unfold(self.estimates)
        known, errors = unfold(self.standard_errors)
        table = labels.assign(estimate=estimates.ravel(), se=pd.Series(errors.ravel(), known.index))
        return table.reset_index(drop=True)

    def __blocks__(self) -> Sequence[Block]:
        table = self.summary()
        return [
            f"{type(self.model).__name__} model, by maximum likelihood",
            f"log L {self.log_likelihood:.3f}, {self.n_parameters} parameters, AIC {self.aic:.2f}; "
            f"χ² {self.chi2:.2f} on {self.df} df.",
            table[~table["parameter"].isin(resolved(self.model).derived)],
            *fixed_in_words(resolved(self.model)),
            *reading_notes(resolved(self.model)),
        ]


def mle(model: Model) -> MaximumLikelihood:
    """Maximise the likelihood of a model, evidence included. Priors are not used.

    Examples
    --------
    >>> import bayestag as bt
    >>> data = bt.load_dataset("latour_nonmixing")
    >>> round(bt.mle(bt.InstantaneousRates(data, reporting=0.5)).chi2, 2)
    20.2
    """
    given = resolved(model)
    require_whole(model)
    if any(variable.free.kind == "random" for variable in given.variables):
        raise ModelError("mle cannot integrate out (1|x) or rw(x); use bt.fit, or fixed effects.")
    if given.is_extended:
        raise ModelError("mle cannot use the terms added to model.pymc; use bt.fit.")
    if unused := dict.fromkeys(v.parameter for v in given.variables if v.free.informative):
        warn(f"mle estimates {listing(unused)} freely: it does not use the prior that was given.")
    for doubt in doubts_of_recapture(given.grid, given.parameters):
        warn(doubt, IdentifiabilityWarning)
    design = given_the_counts(given)
    if design.confounded:
        message = f"The data do not identify {listing(design.confounded)}, which mle gives as NaN."
        warn(message, IdentifiabilityWarning)
    with one_thread():
        x, hessian, height = _search(given)
        curvatures, axes = np.linalg.eigh(hessian)
    _require_unbounded(given, x)

    estimates, errors = {}, {}
    for name in given.rates_and_effects:
        value, coords = given.value(name), given.reported[name]
        estimates[name] = value(x), coords
        errors[name] = _standard_error(value.jacobian(x) @ axes, curvatures), coords
    identified = design.tiers == 0
    table, (of_catches, _) = given.pools, given.catch_errors(x)
    expected = expected_outcomes(table, x)
    misfit = (observed_outcomes(table) - expected) ** 2
    residuals = table.grid.outcome_counts - table.grid.released[:, None] * table.probabilities(x)
    dispersions = given.overdispersion.names
    return MaximumLikelihood(
        model=model,
        estimates=dataset(estimates, ()).where(identified),
        standard_errors=dataset(errors, ()).where(identified),
        log_likelihood=height,
        n_parameters=design.rank + sum(given.parameters[name].n_free for name in dispersions),
        chi2=float(np.sum(misfit / expected) + np.sum(of_catches**2)),
        df=free_outcomes(table) + len(of_catches) - design.rank,
        residuals=by_cell(table, residuals).rename("residuals"),
        _x=x,
    )


def maximum_of(found: MaximumLikelihood) -> Floats:
    """Return the free vector at which the likelihood is highest."""
    return found._x


def _search(model: ResolvedModel) -> tuple[Floats, Floats, float]:
    """The best of several maxima, the curvature there, and its height."""
    likelihood = model.log_likelihood()
    if not model.size:
        return np.empty(0), np.empty((0, 0)), likelihood(np.empty(0))[0]
    modes = find_modes(model.density)
    near = np.random.default_rng(0).multivariate_normal(
        modes[0].x, modes[0].covariance, _STARTS - 1
    )
    starts = [*(mode.x for mode in modes), *near]
    found = [maximise(likelihood, x, 1e-9) for x in starts if model.admissible(x)]
    values = np.array([likelihood(x)[0] for x, _, _ in found])
    x, hessian, converged = found[np.argmax(values > values.max() - 1e-6)]
    if not converged:
        warn(
            "The likelihood was still rising when the search stopped, perhaps at the edge of what "
            "the model allows. Try a simpler structure, or bt.fit.",
            ConvergenceWarning,
        )
    return x, hessian, likelihood(x)[0]


def _require_unbounded(model: ResolvedModel, x: Floats) -> None:
    """The search cannot leave a prior's range, so an estimate on its edge is no maximum."""
    for variable in model.variables:
        prior, own = variable.free.prior, x[variable.place]
        declared = model.declared.get(variable.parameter)
        natural = declared.limits if declared else (0, np.inf)
        if variable.free.kind == "effect":
            natural = (-np.inf, np.inf)
        edges = [own.min() < -_FAR, own.max() > _FAR]
        pairs = zip(edges, prior.bounds, natural, strict=True)
        if any(at and edge != end for at, edge, end in pairs):
            raise ModelError(
                f"The likelihood of {variable.parameter} is highest outside {prior}. "
                "For mle, give it a formula or a wider prior."
            )


def _standard_error(gradient: Floats, curvatures: Floats) -> Floats:
    """By the delta method, from a gradient along the axes of the curvature."""
    # Along a flat axis either nothing is identified, or an estimate is on its boundary.
    curved = curvatures > max(1e-6, 1e-11 * curvatures.max(initial=0))
    squares = gradient**2
    error = np.sqrt(squares[..., curved] @ (1 / curvatures[curved]))
    return np.where(squares[..., ~curved].sum(axis=-1) > squares.sum(axis=-1) / 2, np.nan, error)
