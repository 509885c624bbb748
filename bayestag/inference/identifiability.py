"""Which parameters the returns can tell apart, whatever the counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayestag.common.arrays import Codes, Floats, Mask
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.common.threads import one_thread
from bayestag.inference.summaries import unfold
from bayestag.models.labelled import dataset
from bayestag.models.model import Model, resolved
from bayestag.models.outcomes import expected_outcomes, log_slopes
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.priors import in_scipy
from bayestag.parameters.roles import OUTSIDE

PRIOR_ALONE = "not identified: set by its prior"
LEANS = "identified only through a prior or a random effect"
LEANS_ON_TERMS = "identified only through a prior, a random effect or your own terms"
NOTES = ("", LEANS, PRIOR_ALONE)


@dataclass(frozen=True, repr=False, eq=False)
class Identifiability(Displayed):
    """The result of `identifiability`.

    Attributes
    ----------
    rank : int
        The number of combinations of parameters that the data can estimate.
    n_parameters : int
        The number of free parameters. Random effects count, and their sd does not.
    smallest_eigenvalue : float
        Of the expected information, on logit and log scales. It is 0 unless the rank is full,
        and below 1 when some combination is hardly estimable with these numbers released.
    confounded : list of str
        The values that the data cannot estimate, such as ``"S[1999]"``.
    """

    rank: int
    n_parameters: int
    smallest_eigenvalue: float
    confounded: list[str]

    def __blocks__(self) -> Sequence[Block]:
        title = f"Rank {self.rank} of {self.n_parameters} parameters"
        if not self.confounded:
            weak = " Some combination is hardly estimable." if self.smallest_eigenvalue < 1 else ""
            return [
                title,
                "Every parameter is identified. The smallest eigenvalue of the information is "
                f"{self.smallest_eigenvalue:.3g}.{weak}",
            ]
        return [
            title,
            f"The data cannot tell apart {listing(self.confounded, 12)}. Fix one, give it an "
            "informative prior or evidence, or let it share a value with other years.",
        ]


@dataclass(frozen=True)
class Identification:
    """`Identifiability`, with a verdict on every value."""

    rank: int
    n_parameters: int
    smallest_eigenvalue: float
    confounded: list[str]
    tiers: xr.Dataset  # for each element of each rate and effect, an index into NOTES
    leaning: str = LEANS  # the words for that note

    def notes(self, names: list[str] | None = None) -> pd.Series:
        """One of `NOTES` for each value, by names such as ``S[1999]``."""
        labels, tiers = unfold(self.tiers if names is None else self.tiers[names])
        notes = pd.Series([NOTES[int(tier)] for tier in tiers.ravel()], labels.index)
        return notes.replace(LEANS, self.leaning)


def identifiability(model: Model) -> Identifiability:
    """Find the parameters that the design cannot estimate, before any fitting.

    The rank is that of the derivatives of the cell probabilities at generic parameter values
    (Catchpole and Morgan's test, as applied by Jiang et al. 2007). Evidence counts; priors do not.

    Examples
    --------
    >>> import bayestag as bt
    >>> bt.identifiability(bt.Seber(bt.load_dataset("rappahannock"))).confounded
    ['S[1999]', 'r[1999]']
    """
    found = given_the_design(resolved(model))
    return Identifiability(
        found.rank, found.n_parameters, found.smallest_eigenvalue, found.confounded
    )


def given_the_design(model: ResolvedModel) -> Identification:
    return _identify(model, silent=np.empty(0, dtype=np.intp))


def given_the_counts(model: ResolvedModel) -> Identification:
    """Here a group with no return says nothing, and one with no dead says nothing of them."""
    grid = model.grid
    _, group = np.unique(grid.row_labels["group"] or [""] * len(grid.labels), return_inverse=True)
    is_live = np.broadcast_to(grid.kinds.is_live, grid.counts.shape)
    has_live, has_dead = (
        np.bincount(group, (grid.counts * kinds).sum(axis=(1, 2)))[group] > 0
        for kinds in (is_live, ~is_live)
    )
    speaks = has_dead[:, None, None] | (has_live[:, None, None] & is_live)
    outcomes = grid.as_outcomes(speaks, has_dead)
    return _identify(model, silent=np.flatnonzero(~outcomes[model.possible]))


def _identify(model: ResolvedModel, silent: Codes) -> Identification:
    """``silent`` are the outcomes to take no account of."""
    counted = ~model.scatter
    outside = model.named(*OUTSIDE)
    anchors = [v for v in model.variables if v.free.informative and v.parameter in outside]
    anchors += [v for v in model.variables if v.free.kind == "random"]
    with one_thread():
        x = _generic_point(model)
        slopes, expected = log_slopes(model, x)[:, counted], expected_outcomes(model, x)
        slopes[silent] = 0
        of_catches = model.catch_errors(x)[1][:, counted]
        slopes, expected = (
            np.vstack([slopes, of_catches]),
            np.pad(expected, (0, len(of_catches)), constant_values=1),
        )
        null = _null_space(slopes)
        held = np.eye(model.size)[model.elements(anchors)][:, counted]
        still_null = _null_space(np.vstack([slopes, held]))
        sizes = scipy.linalg.svdvals(np.sqrt(expected)[:, None] * slopes)
        arrays = {}
        for name in model.rates_and_effects:
            value = model.value(name)
            gradient = value.jacobian(x)[..., counted]
            tier = _moves(gradient, null).astype(float) + _moves(gradient, still_null)
            arrays[name] = np.where(np.isnan(value(x)), np.nan, tier), model.reported[name]
    tiers = dataset(arrays, ())
    own = {name: tiers[name] for name in model.declared if name in tiers}
    labels, values = unfold(own)
    return Identification(
        rank=int(counted.sum()) - null.shape[1],
        n_parameters=int(counted.sum()),
        smallest_eigenvalue=0.0 if null.size or not sizes.size else float(sizes[-1] ** 2),
        confounded=list(labels.index[values.ravel() > 0]),
        tiers=tiers,
    )


def _generic_point(model: ResolvedModel) -> Floats:
    """Equal values in all years can hide information that unequal ones give."""
    step = np.random.default_rng(0).uniform(-0.7, 0.7, model.size)
    for variable in model.variables:
        if variable.free.kind == "effect":  # a slope is in the units of its covariate
            step[variable.place] *= min(1, in_scipy(variable.free.prior).std() / 2)
    while not model.admissible(model.start + step):
        step /= 2
    return np.asarray(model.start + step)


def _null_space(slopes: Floats) -> Floats:
    if not slopes.size:
        return np.eye(slopes.shape[1])
    scale = np.linalg.norm(slopes, axis=0)
    scale = np.where(scale > 1e-12 * scale.max(), scale, 1)
    # The derivatives are exact, so a null direction shows at the size of rounding error.
    triangle = scipy.linalg.qr(slopes / scale, mode="r")[0][: slopes.shape[1]]
    null = scipy.linalg.null_space(triangle, 1e-10) / scale[:, None]
    return np.asarray(np.linalg.qr(null)[0])


def _moves(gradient: Floats, directions: Floats) -> Mask:
    along = np.linalg.norm(gradient @ directions, axis=-1)
    return np.asarray(along > 1e-6 * np.linalg.norm(gradient, axis=-1))
