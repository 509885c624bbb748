"""Each reported quantity, measured from the tallies of untagged animals."""

import numpy as np
import xarray as xr
from scipy.special import expit

from tests.support.random_studies.animals import every_batch, follow
from tests.support.random_studies.composing import Study

UNTAGGED = 10**10  # in each batch, so that their own chance is small beside a posterior's sd
_OF_BATCHES = ("group", "age", "start", "year")


def true_rates(rng, study: Study) -> dict[str, xr.DataArray]:
    """Return each rate, by its name in bayestag, for animals that stay in one area all year."""
    seen = _staying(rng, study, tagged=False)
    starters = seen["starters"].isel(quarter=0, drop=True)
    survival = seen["survivors"].isel(quarter=-1, drop=True) / starters
    u_fleet = seen["harvested"].sum("quarter") / starters
    truth = {"S_annual": survival, "u_fleet": u_fleet, "u": u_fleet.sum("fleet")}
    if study.family == "InstantaneousRates":
        truth |= {"S": survival} | _instantaneous_rates(rng, study, seen)
    else:
        truth["S"] = (seen["survivors"] / seen["starters"]) ** study.per_year
        # Only a tag can be returned, so the recovery rates are those of tags that have mixed.
        tags = _staying(rng, study, tagged=True)
        truth["f"] = truth["f_kill"] = tags["harvested_reported"] / tags["starters"]
        truth["f_live"] = tags["released_reported"] / tags["starters"]
        truth["r"] = seen["harvested_reported"] / (seen["starters"] - seen["survivors"])
    if "fidelity" in study.rates:
        truth["fidelity"] = 1 - seen["left"] / seen["could_leave"]
    if "movement" in study.rates:
        moved = _one_year(rng, study, tagged=False)["moved"].sum("start").rename(area="origin")
        truth["movement"] = moved / moved.sum("destination")
    return truth


def _instantaneous_rates(rng, study: Study, seen: xr.Dataset) -> dict[str, xr.DataArray]:
    """Measure each rate as its events per animal at risk, added up over the year."""
    fully_selected = _staying(rng, study, tagged=False, selective=False)
    harvest, released, died_of_release = (
        seen[f"{name}_hazard"].sum(["quarter", "fleet"])
        for name in ("harvested", "released", "died_of_release")
    )
    natural = seen["died_naturally_hazard"]
    truth = {
        "F_at_age": harvest,
        "F_live_at_age": released,
        "F_total": harvest.max("age"),
        "F_dead": (harvest + died_of_release).max("age"),
        "F_fleet": fully_selected["harvested_hazard"].sum("quarter"),
        "M": natural * study.per_year,
        "Z": harvest + died_of_release + natural.sum("quarter"),
    }
    for name, event in {"F": "harvested_hazard", "F_live": "released_hazard"}.items():
        if study.season == 1:
            truth[name] = fully_selected[event] * study.per_year
        else:  # the season shares out one rate for the year
            truth[name] = fully_selected[event].sum("quarter")
    if study.growth:
        midpoint, slope = study.length_curve
        lengths = xr.DataArray(grid := np.arange(0, 150, 0.001), {"length": grid})
        truth["selectivity"] = expit(slope * (lengths - midpoint))
    else:
        truth["selectivity"] = seen["harvested_hazard"].sum("quarter") / truth["F_fleet"]
    return truth


def true_stock(rng, study: Study) -> xr.Dataset:
    """Return the numbers of a stock that moves freely, by group, age, year and area.

    ``abundance`` is the number as the year's fishing starts. ``harvested`` is each fleet's catch,
    and ``killed`` adds the fish that die after their release.
    """
    seen = _one_year(rng, study, tagged=False, uneven=True).sum("start")
    return xr.Dataset(
        {
            "abundance": seen["starters"].isel(quarter=0, drop=True),
            "harvested": seen["harvested"].sum("quarter"),
            "killed": (seen["harvested"] + seen["died_of_release"]).sum("quarter"),
        }
    )


def _staying(rng, study: Study, **options) -> xr.Dataset:
    return _one_year(rng, study, moving=False, **options).sum("start")


def _one_year(rng, study: Study, uneven: bool = False, **options) -> xr.Dataset:
    """Follow a batch of each group, age and area through each year, and label their tallies.

    ``start`` is the area in which a batch starts, and ``quarter`` is the step within the year.
    With a selectivity by length the fish are large enough to be fully selected.
    """
    sizes = (*study.shape[:3], study.n_years)
    batches = every_batch(**dict(zip(("group", "age", "area", "year"), sizes, strict=True)))
    batches = batches.assign(
        step=batches["year"] * study.per_year, size=np.inf, new_for=0, again=False, number=UNTAGGED
    )
    if uneven:
        batches["number"] = rng.integers(UNTAGGED // 2, 2 * UNTAGGED, len(batches))
    steps = batches["step"].to_numpy()[:, None] + np.arange(study.per_year)
    tallies = {}
    for name, tally in follow(rng, study, batches, **options).items():
        in_year = tally[np.arange(len(batches))[:, None], steps]
        if name.startswith("died_naturally"):
            in_year = in_year[..., 0]
        dims = (*_OF_BATCHES, "quarter", "area", "destination" if name == "moved" else "fleet")
        tallies[name] = dims[: in_year.ndim + 3], in_year.reshape(*sizes, *in_year.shape[1:])
    labels = {
        "group": list(study.groups),
        "age": [age.rstrip("+") for age in study.ages],
        "year": study.years,
        "quarter": np.arange(study.per_year) + 1,
        "fleet": list(study.fleets),
        "area": list(study.areas),
        "destination": list(study.areas),
    }
    return xr.Dataset(tallies, labels)
