"""Lincoln's estimate of abundance: the catch over the exploitation rate."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.ages import age_label
from bayestag.common.arguments import is_number
from bayestag.common.arrays import Floats
from bayestag.common.labels import squeeze
from bayestag.common.phrases import listing
from bayestag.comparison.averaging import mix, weighted_fits
from bayestag.comparison.given_rates import drawn_rate, given_rate
from bayestag.comparison.ranking import Comparison
from bayestag.errors import IdentifiabilityWarning, ModelError, warn
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.settings import Stream
from bayestag.models.catches import catches_by_fleet, catches_by_year
from bayestag.models.labelled import SAMPLE
from bayestag.models.model import resolved
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import Grid
from bayestag.parameters.roles import Role

_SELDOM = 0.05


def abundance(
    source: Fit | Comparison,
    catch: Any,
    *,
    cv: float = 0.0,
    reporting: Spec | None = None,
    group: str | None = None,
    age: int | str | None = None,
    area: str | None = None,
) -> xr.DataArray:
    """Draws of the number of animals at the start of each year: catch / u.

    It is found draw by draw, so it carries the whole uncertainty of the reporting rate. It counts
    the animals that are fished as the tagged ones are.

    Parameters
    ----------
    source : Fit or Comparison
    catch : mapping, Series or DataFrame
        The numbers killed in each year, by all fleets. Or those of some fleets, in a form that
        `FleetCatches` takes.
    cv : float
        The coefficient of variation of each year's catch. By default it is exact.
    reporting : number, prior or mapping, optional
        For `Brownie` and `Seber`, which have none of their own. Then u is f / reporting.
    group, age, area : optional
        What the catch is of, if exploitation varies by any of these.

    Returns
    -------
    xarray.DataArray
        Over ``chain``, ``draw`` and ``year``. `summary` makes a table of it.
    """
    fits, weights = weighted_fits(source, "abundance")
    first = posterior_of(next(iter(fits.values())))
    if not is_number(cv) or cv < 0:
        raise ModelError(f"cv must be a number, 0 or more, not {cv!r}.")
    labels = {"group": group, "age": age if age is None else age_label(age), "area": area}
    _check_meaning(first.model, labels)
    fleets, caught = _catches(catch, first.model.grid)
    rng = first.rng(Stream.ABUNDANCE)
    with warnings.catch_warnings(action="ignore", category=IdentifiabilityWarning):
        u = _exploitation(fits, weights, bool(fleets), reporting, rng)
    if "fleet" in u.dims:
        u = (u.sel(fleet=fleets) if fleets else u).sum("fleet", skipna=False)
    u = _of_one_kind(u, labels)

    u = u.reindex(year=caught.index).transpose(*SAMPLE, "year")
    u = u.where((u > 0).all(SAMPLE))
    if lost := caught.index[u.isnull().all(SAMPLE).to_numpy()].tolist():
        if len(lost) == len(caught):
            raise ModelError("The tags give no exploitation rate above 0 in any year of the catch.")
        warn(f"There is no abundance for {listing(lost)}: the tags give no exploitation rate then.")
    if first.model.pools_fates:
        warn("Fates are pooled, so the catch must include the fish that were released alive.")
    sd = math.sqrt(math.log1p(cv**2))
    errors = rng.lognormal(-(sd**2) / 2, sd, u.shape)
    return (caught.to_numpy() * errors / u).dropna("year", how="all").rename("abundance")


def _check_meaning(model: ResolvedModel, labels: Mapping[str, Any]) -> None:
    grid = model.grid
    present = {"group": grid.table.groups, "age": grid.table.ages, "area": grid.areas}
    for dim, label in labels.items():
        if label is not None and not present[dim]:
            raise ModelError(f"The model has no {dim}s, so leave out {dim}=.")
        if label is not None and dim != "age" and label not in present[dim]:
            raise ModelError(f"There is no {dim} {label}, only {listing(present[dim], 20)}.")
    if grid.calendar.is_annual and (grid.length != 1).any() and model.named(Role.FISHING):
        raise ModelError("With intervals=, u is that of a whole year, and the catch is not.")
    curve = model.quantities.get(model.name_of(Role.SELECTIVITY) or "")
    if curve and set(curve.layout.coords) & set(grid.measures):
        if "fleet" in curve.layout.coords:
            raise ModelError("The fleets select other lengths, so no one rate fits their catch.")
        warn("This counts each fish by its selectivity, and so is less than the whole stock.")


def _of_most_models(u: xr.DataArray) -> xr.DataArray:
    """A value from models with under half the weight is not the comparison's."""
    return u.where(u["weight_used"] >= 0.5).reset_coords(drop=True)


def _catches(given: Any, grid: Grid) -> tuple[list[str], pd.Series]:
    """The fleets that it is of, if not all; and their catch in each year that all of them have."""
    if isinstance(given, pd.DataFrame) and {*map(squeeze, given)} - {"year"} == {"catch"}:
        given = next(iter(catches_by_fleet(given).values()))
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame) or not len(given):
        raise ModelError("catch maps each year to the number caught, as in {2001: 52_000}.")
    is_by_fleet = isinstance(given, pd.DataFrame) or any(
        isinstance(own, Mapping | pd.Series) for _, own in given.items()
    )
    if not is_by_fleet:
        return [], pd.Series(catches_by_year(given), dtype=float).sort_index()
    frame = pd.DataFrame(catches_by_fleet(given), dtype=float).sort_index()
    if strangers := [fleet for fleet in frame if fleet not in grid.fleets]:
        raise ModelError(
            f"The model has no fleet {listing(strangers)}. Give the catch of all fleets, by year."
        )
    if partial_years := frame.index[frame.isna().any(axis=1)].tolist():
        warn(f"There is no abundance for {listing(partial_years)}: a fleet has no catch then.")
    return list(frame), frame.dropna().sum(axis=1)


def _exploitation(
    fits: Mapping[str, Fit],
    weights: Floats,
    by_fleet: bool,
    reporting: Spec | None,
    rng: np.random.Generator,
) -> xr.DataArray:
    """By year, and by whatever else it varies with."""
    model = resolved(next(iter(fits.values())).model)
    if reporting is not None and model.named(Role.REPORTING):
        raise ModelError("This model has its own reporting rate. Leave out reporting=.")
    of_all = None if by_fleet else model.name_of(Role.EXPLOITATION)
    if name := of_all or model.name_of(Role.FLEET_EXPLOITATION):
        mixture = mix(fits, weights, [name], ["year"])
        return _of_most_models(mixture.labelled(mixture.draws)[name])

    recovery = model.name_of(Role.HARVEST_RECOVERY) or model.name_of(Role.RECOVERY)
    if recovery is None or not model.grid.calendar.is_annual:
        raise ModelError(
            "abundance needs a year's exploitation or recovery rate, as InstantaneousRates gives."
        )
    dims = ["year", "fleet"] if model.grid.fleets else ["year"]
    if own := model.name_of(Role.REPORTING):
        mixture = mix(fits, weights, [recovery, own], dims)
        reported = mixture.draws[own]
    elif reporting is None:
        raise ModelError("Give reporting=: the share caught is the recovery rate over that.")
    else:
        given = given_rate("reporting", reporting, model.grid)
        mixture = mix(fits, weights, [recovery], [*dims, *given.dims], given.top_age)
        reported = drawn_rate(given, mixture, rng)
    if model.named(Role.SHEDDING):
        warn(
            "Tags shed within a year are missing from its recovery rate, so the abundance is too "
            "high by up to about half the rate of shedding. InstantaneousRates allows for that."
        )
    u = mixture.draws[recovery] / reported
    if (u > 1).mean() > _SELDOM:
        warn("In some draws more than every animal is caught, so the reporting rate is too low.")
    return _of_most_models(mixture.labelled({"u": u})["u"])


def _of_one_kind(u: xr.DataArray, labels: Mapping[str, Any]) -> xr.DataArray:
    for dim, label in labels.items():
        if label is not None and dim in u.dims:
            if str(label) not in (known := list(map(str, u[dim].to_numpy()))):
                raise ModelError(f"There is no {dim} {label}, only {listing(known, 20)}.")
            u = u.isel({dim: known.index(str(label))}, drop=True)
    if others := [str(dim) for dim in u.dims if dim not in (*SAMPLE, "year")]:
        remedy = "Give group=, age= or area=, with the catch of those animals."
        if not set(others) <= set(labels):
            remedy = "No one rate fits the whole catch; divide each class's catch by its own."
        raise ModelError(f"The exploitation rate varies by {listing(others)}. {remedy}")
    return u
