"""Maximum likelihood, for checking against Program MARK and the literature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.arrays import Floats
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.common.threads import one_thread
from bayestag.errors import ConvergenceWarning, IdentifiabilityWarning, ModelError, warn
from bayestag.inference.identifiability import given_the_counts
from bayestag.inference.modes import find_modes
from bayestag.inference.optimise import maximise
from bayestag.inference.summaries import unfold
from bayestag.models.base import Model, require_model
from bayestag.models.density import Density
from bayestag.models.observations import by_cell, dataset
from bayestag.models.outcomes import expected_outcomes, free_outcomes, observed_outcomes
from bayestag.parameters.priors import Uniform
from bayestag.tape.program import Program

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
            table[~table["parameter"].isin(self.model._structure.derived)],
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
    density = require_model(model)._density
    structure = density.structure
    if any(variable.free.role == "random" for variable in structure.variables):
        raise ModelError("mle cannot integrate out (1|x) or rw(x); use bt.fit, or fixed effects.")
    if model._extended:
        raise ModelError("mle cannot use the terms added to model.pymc; use bt.fit.")
    if unused := dict.fromkeys(v.parameter for v in structure.variables if v.free.informative):
        warn(f"mle estimates {listing(unused)} freely: it does not use the prior that was given.")
    design = given_the_counts(model)
    if design.confounded:
        message = f"The data do not identify {listing(design.confounded)}, which mle gives as NaN."
        warn(message, IdentifiabilityWarning)
    with one_thread():
        x, hessian, value = _search(density)
        sizes, axes = np.linalg.eigh(hessian)
    _require_unbounded(density, x)
    arrays, errors = {}, {}
    for name, (node, coords) in density.nodes.reported.items():
        program = Program(node)
        arrays[name] = program(x), coords
        errors[name] = _standard_error(program.jacobian(x) @ axes, sizes), coords
    grid = structure.grid
    expected = expected_outcomes(density, x)
    misfit = (observed_outcomes(density) - expected) ** 2
    residuals = grid.outcome_counts - grid.released[:, None] * density.probabilities(x)
    return MaximumLikelihood(
        model=model,
        estimates=dataset(arrays, ()).where(design._tiers == 0),
        standard_errors=dataset(errors, ()).where(design._tiers == 0),
        log_likelihood=value,
        n_parameters=design.rank + structure.overdispersed,
        chi2=float(np.sum(misfit / expected)),
        df=free_outcomes(density) - design.rank,
        residuals=by_cell(density, residuals).rename("residuals"),
    )


def _search(density: Density) -> tuple[Floats, Floats, float]:
    """The best of several maxima, the curvature there, and its height."""
    likelihood = density.objective(prior=False)
    if not density.structure.size:
        return np.empty(0), np.empty((0, 0)), likelihood(np.empty(0))[0]
    modes = find_modes(density)
    near = np.random.default_rng(0).multivariate_normal(
        modes[0].x, modes[0].covariance, _STARTS - 1
    )
    starts = [*(mode.x for mode in modes), *near]
    found = [maximise(likelihood, x, 1e-9) for x in starts if density.admissible(x)]
    values = np.array([likelihood(x)[0] for x, _, _ in found])
    x, hessian, converged = found[np.argmax(values > values.max() - 1e-6)]
    if not converged:
        warn(
            "The likelihood was still rising when the search stopped, perhaps at the edge of what "
            "the model allows. Try a simpler structure, or bt.fit.",
            ConvergenceWarning,
        )
    return x, hessian, likelihood(x)[0]


def _require_unbounded(density: Density, x: Floats) -> None:
    """The search cannot leave a Uniform prior's range, so an estimate on its edge is no maximum."""
    for variable in density.structure.variables:
        prior, own = variable.free.prior, x[variable.place]
        declared = density.structure.declared.get(variable.parameter)
        natural = declared.default.support if declared else (0, np.inf)
        edges = [own.min() < -_FAR, own.max() > _FAR]
        pairs = zip(edges, prior.bounds, natural, strict=True)
        if isinstance(prior, Uniform) and any(at and edge != end for at, edge, end in pairs):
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
