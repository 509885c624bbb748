"""The rates and the returns of years to come."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayestag.common.arguments import whole_option
from bayestag.common.arrays import Floats, Integers
from bayestag.common.progress import progress_bar
from bayestag.comparison.averaging import weighted_fits
from bayestag.comparison.ranking import Comparison
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.settings import Stream, random_stream
from bayestag.models.labelled import SAMPLE, typical_values
from bayestag.models.model import resolved
from bayestag.models.resolved import ResolvedModel
from bayestag.studies.following import released_again
from bayestag.studies.future_model import FutureModel
from bayestag.studies.later_years import with_later_years

_BLOCK = 5_000_000  # chances held at one time
_MOST_IMPOSSIBLE = 0.1  # of the draws


def forecast(
    source: Fit | Comparison,
    years: int = 1,
    *,
    releases: Any = 0,
    covariates: Any = None,
    seed: int | None = None,
    progress: bool | None = None,
    **rates: Any,
) -> xr.Dataset:
    """Draws of the rates and the returns in the years after a table's last.

    Tags already out are conditioned on not having come back. Constants, classes and trends hold,
    and random effects and walks go on. A rate that was free in each year must be given.

    Parameters
    ----------
    source : Fit or Comparison
        A comparison's models each give their weight's share of the draws.
    years : int
    releases : int, list or mapping by year
        The new tags of each year in all. They are shared among groups, ages, areas and steps as
        those of the last release year were.
    covariates : DataFrame, optional
        The table's covariates in those years.
    seed : int, optional
        By default, that of the fit.
    progress : bool, optional
    **rates
        Values for those years, such as ``F=0.3``: numbers, priors, mappings or lists by year.
        Each changes that parameter alone: ``F`` is not ``F_new``, and ``f`` does not move ``S``.

    Returns
    -------
    xarray.Dataset
        Over ``chain`` and ``draw``: the rates by ``year``; ``returns`` by ``cohort`` and ``year``;
        and ``total_returns`` by year. With live captures those two count the dead, and
        ``recaptures`` the living. With fleets, areas, fates or short steps, ``returns_by_outcome``
        tells them apart.

    Examples
    --------
    >>> import bayestag as bt
    >>> data = bt.load_dataset("latour_perfect")
    >>> fit = bt.fit(bt.InstantaneousRates(data, reporting=0.5), seed=1)
    >>> bt.forecast(fit, years=2, F=0.3, releases=500)["total_returns"].sizes["year"]
    2
    """
    fits, weights = weighted_fits(source, "forecast")
    first = posterior_of(next(iter(fits.values())))
    rng = random_stream(
        first.seed if seed is None else whole_option(seed, "seed", 0), Stream.FORECAST
    )
    years = whole_option(years, "years", 1)
    chains, draws = first.x.shape[:2]
    shares = np.diff(np.round(np.cumsum(weights) * chains * draws).astype(int), prepend=0)
    parts = []
    with progress_bar(chains * draws, "Forecasting", progress) as bar:
        for fit, n in zip(fits.values(), shares, strict=True):
            if n:
                table = with_later_years(
                    resolved(fit.model).grid.table, years, releases, covariates
                )
                parts.append(_of_one_fit(fit, n, table, rates, rng, bar))
    whole = parts[0]
    if len(parts) > 1:
        shared = [name for name in whole if all(name in part for part in parts)]
        whole = xr.concat(
            [part[shared] for part in parts],
            "draw",
            data_vars="all",
            join="outer",
            coords="minimal",
            compat="override",
        )
        whole = whole.isel(draw=rng.permutation(chains * draws))
    return _in_chains(whole, chains)


def _of_one_fit(
    fit: Fit, n: int, table: TagData, given: Mapping[str, Any], rng: np.random.Generator, bar: Any
) -> xr.Dataset:
    posterior = posterior_of(fit)
    fitted = posterior.model
    x = posterior.flat_x[np.linspace(0, len(posterior.flat_x), n, endpoint=False).astype(int)]
    future = FutureModel(fit, x, table, given, rng)
    model, start = future.model, len(fitted.grid.periods)
    names = [name for name in model.reported if name in (*fitted.estimated, *given, *model.derived)]
    x = _possible(model, future.x, rng)
    values = typical_values(model, x[None], names).isel(chain=0, drop=True)
    counts = []
    for block in _blocks(model, x):
        counts.append(_later_returns(model, block, fitted, rng))
        bar.update(len(block))
    returns = _labelled(model, np.concatenate(counts), start)
    for name in set(names) & set(model.quantities):
        if "year" not in values[name].dims:
            by_year = values[name].expand_dims(year=np.unique(model.grid.years))
            values[name] = by_year.transpose("draw", *model.grid.dims, missing_dims="ignore")
    return returns.merge(values.reindex(year=returns["year"]) if "year" in values.dims else values)


def _blocks(model: ResolvedModel, x: Floats) -> list[Floats]:
    return np.array_split(x, -(-len(x) * model.possible.size // _BLOCK))


def _possible(model: ResolvedModel, x: Floats, rng: np.random.Generator) -> Floats:
    """Draws that would return more tags than were released give way to others, as in a fit."""
    with np.errstate(invalid="ignore"):
        is_sound = np.concatenate(
            [(model.probabilities(block) >= 0).all(axis=(1, 2)) for block in _blocks(model, x)]
        )
    if is_sound.mean() < 1 - _MOST_IMPOSSIBLE:
        raise ModelError(
            f"In {1 - is_sound.mean():.0%} of draws the rates of those years are impossible "
            "together: more tags would come back than were released. A recovery rate does not "
            "change survival, so give both."
        )
    x = x.copy()
    x[~is_sound] = rng.choice(x[is_sound], (~is_sound).sum())
    return x


def _later_returns(
    model: ResolvedModel, x: Floats, fitted: ResolvedModel, rng: np.random.Generator
) -> Integers:
    """Over (draw, cohort, later step, kind)."""
    grid, before, table = model.grid, fitted.grid, arrays_of(model.grid.table)
    start, kinds = len(before.periods), len(grid.kinds.each)
    still_out = dict(
        zip(before.labels[: before.n_main], before.outcome_counts[:, -1], strict=False)
    )
    is_planned = (grid.first >= start) & ~grid.again[:, 0]
    known = np.array([still_out.get(label, 0) for label in grid.labels])
    out = np.tile(np.where(is_planned, grid.released, known), (len(x), 1))

    P = model.probabilities(x)[:, :, start * kinds :]
    unseen, distribution = P.sum(axis=-1, keepdims=True), model.distribution(x)
    counts = np.zeros((*out.shape, len(grid.periods) - start, kinds), dtype=np.int64)
    row_of, live = (
        {key: row for row, key in enumerate(table.keys)},
        np.flatnonzero(grid.kinds.is_live),
    )
    for first in np.unique(np.maximum(grid.first, start - 1)):  # each may feed later releases
        rows = np.flatnonzero(np.maximum(grid.first, start - 1) == first)
        share = unseen[:, rows]
        drawn = distribution.among(share).draw(rng, out[:, rows], P[:, rows] / share)
        counts[:, rows] = drawn[:, :, :-1].reshape(len(x), len(rows), -1, kinds)
        cohort, step, area = np.nonzero(counts[:, rows][..., live].any(axis=0))
        if len(cohort):
            again = [
                row_of[key] for key in released_again(table, rows[cohort], start + step, area).keys
            ]
            np.add.at(out.T, again, counts[:, rows[cohort], step, live[area]].T)
    return counts


def _labelled(model: ResolvedModel, counts: Integers, start: int) -> xr.Dataset:
    grid, is_live = model.grid, model.grid.kinds.is_live
    years, which = np.unique(grid.years[start:], return_inverse=True)
    in_year = which[:, None] == np.arange(len(years))
    # A cohort has no count before its release, or beyond a chop.
    is_counted = grid.observed[:, start:].any(axis=2) @ in_year
    result = xr.Dataset(coords={"cohort": grid.labels, "year": years})
    for name, kinds in (("returns", ~is_live), ("recaptures", is_live)):
        if kinds.any():
            by_year = counts[..., kinds].sum(axis=-1) @ in_year
            result[name] = ("draw", "cohort", "year"), np.where(is_counted, by_year, np.nan)
    result["total_returns"] = result["returns"].sum("cohort")
    if counts[0, 0].size > len(years):
        result.coords["outcome"] = grid.outcome_labels[start * len(is_live) : -1]
        result["returns_by_outcome"] = (
            ("draw", "cohort", "outcome"),
            counts.reshape(*counts.shape[:2], -1),
        )
    return result


def _in_chains(draws: xr.Dataset, chains: int) -> xr.Dataset:
    draws = draws.drop_vars("draw", errors="ignore")
    split = draws.coarsen(draw=draws.sizes["draw"] // chains).construct(draw=("chain", "each"))
    split = split.rename(each="draw").transpose(*SAMPLE, ...)
    return split.assign_coords({dim: np.arange(split.sizes[dim]) for dim in SAMPLE})
