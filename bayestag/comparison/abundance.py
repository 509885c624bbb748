"""Lincoln's estimate of abundance: the catch over the exploitation rate of that same catch."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.common.ages import age_label
from bayestag.common.arguments import is_number
from bayestag.common.labels import squeeze
from bayestag.common.phrases import listing
from bayestag.comparison.averaging import weighted_fits
from bayestag.comparison.exploitation import SELDOM, Exploitation, moves_within_years
from bayestag.comparison.ranking import Comparison
from bayestag.errors import IdentifiabilityWarning, ModelError, warn
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.settings import Stream
from bayestag.models.catches import catches_by_fleet, catches_by_year
from bayestag.models.labelled import SAMPLE
from bayestag.models.reported_rates import HARVESTED, KILLED
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import Grid
from bayestag.parameters.roles import Role

_SHARES = {"harvested": HARVESTED, "killed": KILLED}


def abundance(
    source: Fit | Comparison,
    catch: Any,
    *,
    catch_type: Literal["harvested", "killed"] | None = None,
    cv: float = 0.0,
    reporting: Spec | None = None,
    group: str | None = None,
    age: int | str | None = None,
    area: str | None = None,
) -> xr.DataArray:
    """Draws of the number of animals as each year's fishing begins: catch / u.

    It is found draw by draw, so it carries the whole uncertainty of the reporting rate. It counts
    the animals that are fished as the tagged ones are. In `InstantaneousRates` animals move before
    they are fished, so an area's number is that after the year's first move.

    Parameters
    ----------
    source : Fit or Comparison
    catch : mapping, Series or DataFrame
        The numbers taken in each year, by all fleets. Or those of some fleets, in a form that
        `FleetCatches` takes; or in that form those of each area, which is required if animals move
        between the steps of a year.
    catch_type : {"harvested", "killed"}, optional
        What the catch counts, in a model with live releases: the fish that were kept, or those and
        the released fish that died. Without it they are taken to be those kept, with a warning.
    cv : float
        The coefficient of variation of each catch. By default it is exact.
    reporting : number, prior or mapping, optional
        For `Brownie` and `Seber`, which have none of their own. Then u is f / reporting.
    group, age, area : optional
        What the catch is of, if exploitation varies by any of these.

    Returns
    -------
    xarray.DataArray
        Over ``chain``, ``draw``, ``year`` and, for catches by area, ``area``. `summary` makes a
        table of it.
    """
    fits, weights = weighted_fits(source, "abundance")
    first = posterior_of(next(iter(fits.values())))
    model, rng = first.model, first.rng(Stream.ABUNDANCE)
    if not is_number(cv) or cv < 0:
        raise ModelError(f"cv must be a number, 0 or more, not {cv!r}.")
    if reporting is not None and model.named(Role.REPORTING):
        raise ModelError("This model has its own reporting rate. Leave out reporting=.")
    labels = {"group": group, "age": age if age is None else age_label(age), "area": area}
    _check_meaning(model, labels)
    fleets, caught = _catches(catch, model.grid)
    share = _share_taken(model, catch_type)

    exploitation = Exploitation(fits, weights, fleets, labels)
    with warnings.catch_warnings(action="ignore", category=IdentifiabilityWarning):
        if share in model.all_quantities:
            u = exploitation.through_steps(share)
        else:
            u = exploitation.from_yearly_rates(reporting, rng)
    u = _in_areas_of(caught, u, area, model).reindex(year=caught["year"])

    sd = math.sqrt(math.log1p(cv**2))
    caught = caught.expand_dims({dim: u[dim].to_numpy() for dim in SAMPLE})
    caught = caught * rng.lognormal(-(sd**2) / 2, sd, caught.shape)
    if "origin" in u.dims:
        numbers = _before_moving(caught, u)
    else:
        numbers = caught / u.where((u > 0).all(SAMPLE))
    _report_gaps(numbers)
    if model.pools_fates:
        warn("Fates are pooled, so the catch must include the fish that were released alive.")
    if area is not None and "area" in numbers.dims:
        numbers = numbers.sel(area=area, drop=True)
    return numbers.dropna("year", how="all").rename("abundance")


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


def _share_taken(model: ResolvedModel, catch_type: object) -> str:
    """Name the share of the stock that a catch of this type is."""
    if catch_type not in (None, *_SHARES):
        raise ModelError(f"catch_type is 'harvested' or 'killed', not {catch_type!r}.")
    if model.pools_fates and catch_type is not None:
        raise ModelError(
            f"The model pools fates, so it cannot tell the share {catch_type} from the share let "
            "go. Use F_live or CatchAndRelease; or leave out catch_type, and give all that were "
            "caught."
        )
    if not model.grid.table.fates:
        return HARVESTED
    if catch_type == "killed" and KILLED not in model.all_quantities:
        raise ModelError("This family does not say how many released fish die. Give the harvest.")
    if catch_type is None:
        warn(
            "The catch is taken to be the fish that were kept. Say so with catch_type='harvested'; "
            "if it also counts the released fish that died, give catch_type='killed'."
        )
    return _SHARES[str(catch_type or "harvested")]


def _catches(given: Any, grid: Grid) -> tuple[list[str], xr.DataArray]:
    """Return the fleets that the catch is of, if not all; and the catch by year, or by area too."""
    if isinstance(given, pd.DataFrame) and {*map(squeeze, given)} - {"year"} == {"catch"}:
        given = next(iter(catches_by_fleet(given).values()))
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame) or not len(given):
        raise ModelError("catch maps each year to the number caught, as in {2001: 52_000}.")
    is_divided = isinstance(given, pd.DataFrame) or any(
        isinstance(part, Mapping | pd.Series) for _, part in given.items()
    )
    if not is_divided:
        total = pd.Series(catches_by_year(given), dtype=float).sort_index()
        return [], xr.DataArray(total.rename_axis("year"))
    frame = pd.DataFrame(catches_by_fleet(given), dtype=float).sort_index().rename_axis("year")
    of_fleets, of_areas = (set(frame) <= set(labels) for labels in (grid.fleets, grid.areas))
    if of_fleets and of_areas:
        raise ModelError(f"{listing(frame)} are both fleets and areas. Rename one or the other.")
    if of_areas:
        return [], xr.DataArray(frame.to_numpy(), {"year": frame.index, "area": list(frame)})
    if not of_fleets:
        strangers = [fleet for fleet in frame if fleet not in grid.fleets]
        by_area = f", or that of each of the areas {listing(grid.areas)}" if grid.areas else ""
        raise ModelError(
            f"The model has no fleet {listing(strangers)}. Give the catch of all fleets, by "
            f"year{by_area}."
        )
    if partial_years := frame.index[frame.isna().any(axis=1)].tolist():
        warn(f"There is no abundance for {listing(partial_years)}: a fleet has no catch then.")
    return list(frame), xr.DataArray(frame.dropna().sum(axis=1))


def _in_areas_of(
    caught: xr.DataArray, u: xr.DataArray, area: str | None, model: ResolvedModel
) -> xr.DataArray:
    """Select the exploitation rates of the areas that a catch is from."""
    areas = caught["area"].to_numpy().tolist() if "area" in caught.dims else []
    if areas and area not in (None, *areas):
        raise ModelError(f"The catch is of {listing(areas, 20)}, and not of the area {area}.")
    if moves_within_years(model):
        if set(areas) == set(model.grid.areas):
            return u.sel(origin=areas, area=areas)
        of_all_areas = u.sum("area", skipna=False)
        is_alike = np.allclose(of_all_areas, of_all_areas.mean("origin"), equal_nan=True)
        if not areas and area is None and is_alike:
            return of_all_areas.isel(origin=0, drop=True)
        raise ModelError(
            f"Animals move each {model.grid.step}, so an area's catch is partly of those that "
            "began the year elsewhere. Give the catch of every area, as in "
            f"{{{model.grid.areas[0]!r}: {{{model.grid.years[-1]}: 52_000}}, ...}}."
        )
    if "area" not in u.dims:
        return u
    if not areas and area is None:
        raise ModelError(
            "The exploitation rate varies by area. Give area= with that area's catch, or give the "
            "catch of each area."
        )
    return u.sel(area=areas or area, drop=True)


def _before_moving(caught: xr.DataArray, u: xr.DataArray) -> xr.DataArray:
    """Solve for the numbers by origin whose shares ``u`` add up to the catch in each area."""
    shares = u.transpose(*SAMPLE, "year", "area", "origin").to_numpy()
    is_solvable = (abs(np.linalg.det(np.nan_to_num(shares))) > 0) & ~np.isnan(shares).any((-2, -1))
    numbers = np.full(caught.shape, np.nan)
    catches = caught.to_numpy()[is_solvable][..., None]
    numbers[is_solvable] = np.linalg.solve(shares[is_solvable], catches)[..., 0]
    if ((numbers < 0).mean(axis=(0, 1)) > SELDOM).any():
        warn(
            "In some draws an area's number is below 0: animals mix so fast that the catches "
            "hardly show where they began the year. The sum over the areas is better known."
        )
    return caught.copy(data=numbers)


def _report_gaps(numbers: xr.DataArray) -> None:
    is_missing = numbers.isnull().all(SAMPLE)
    if is_missing.all():
        raise ModelError("The tags give no exploitation rate above 0 in any year of the catch.")
    in_any_area = is_missing.any([dim for dim in is_missing.dims if dim != "year"])
    if years := numbers["year"].to_numpy()[in_any_area.to_numpy()].tolist():
        reason = ", or an area has no catch" if "area" in numbers.dims else ""
        warn(
            f"There is no abundance for {listing(years)}: the tags give no exploitation rate "
            f"then{reason}."
        )
