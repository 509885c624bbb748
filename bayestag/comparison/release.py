"""Survival corrected for tags cut from fish that were let go: Smith et al. (2000), eqs. 10-15."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize.elementwise import find_root

from bayestag.common.arguments import whole_option
from bayestag.common.arrays import Array, Floats
from bayestag.common.phrases import listing
from bayestag.comparison.averaging import Mixture, mix, weighted_fits
from bayestag.comparison.given_rates import drawn_rate, given_rate
from bayestag.comparison.ranking import Comparison
from bayestag.data.tag_data import TagData
from bayestag.errors import ModelError, warn
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.settings import Stream
from bayestag.inference.summaries import element_name
from bayestag.models.areas import without_areas
from bayestag.models.families.catch_and_release import tag_to_fish_survival
from bayestag.models.fleets import without_fleets
from bayestag.models.model import resolved
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import Grid, GridOptions
from bayestag.parameters.layout import Layout
from bayestag.parameters.roles import Role

OFTEN = 0.05  # the share of draws at a limit that is worth a warning


def release_bias(
    *, f: Array, live_share: Array, reporting: Array, release_survival: Array
) -> Array:
    """The relative bias of survival from a pooled fit, (S_tag - S_fish) / S_fish.

    Each argument is a number, an array or draws.

    Parameters
    ----------
    f
        The recovery rate, both fates together.
    live_share
        The share of returns that were released alive.
    reporting, release_survival
        The chances that a tag caught is reported, and that a fish let go survives.

    Examples
    --------
    >>> round(release_bias(f=0.15, live_share=0.75, reporting=0.25, release_survival=0.91), 3)
    -0.506
    """
    given = {
        "f": f,
        "live_share": live_share,
        "reporting": reporting,
        "release_survival": release_survival,
    }
    given = {k: np.asarray(x) if isinstance(x, list | tuple) else x for k, x in given.items()}
    for name, value in given.items():
        values = np.asarray(value)
        if values.dtype.kind not in "iuf" or ((values < 0) | (values > 1)).any():
            raise ModelError(f"{name} is a probability: give numbers from 0 to 1.")
    if np.any(given["f"] >= given["reporting"]):
        raise ModelError("f must be below reporting, since f / reporting is the share caught.")
    return _tag_share(*given.values()) - 1


def adjust_for_release(
    source: Fit | Comparison,
    *,
    release_survival: Spec,
    reporting: Spec | None = None,
    M: Spec | None = None,
    live_share: Spec | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Correct a pooled Brownie or Seber fit, or an average of them, for live releases.

    It works draw by draw, so every uncertainty carries through. Each rate is a number, a prior
    or a mapping of them, as in a model.

    Parameters
    ----------
    source : Fit or Comparison
    release_survival
        The chance that a fish let go survives.
    reporting, M
        Give at least one. With ``reporting`` alone, F is the part of Z that the catch accounts
        for. With ``M``, F = Z - M, and at least 0. With ``M`` alone, the reporting rate is the one
        at which these two agree, or 1 where there is none.
    live_share : optional
        The share of returns released alive. By default it is estimated for each year and group
        from the table's fates.
    seed : int, optional
        For the draws of these rates. By default it follows from the fit's.

    Returns
    -------
    xarray.Dataset
        Draws of the fish's ``S``, ``Z``, ``F`` and ``M``, and of ``S_tag``, ``f``, ``live_share``,
        ``reporting``, ``release_survival`` and the relative ``bias``. The coordinate ``at_limit``
        is the share of draws held at a limit of S, F or reporting. `summary` makes a table.
    """
    fits, weights = _members(source)
    first = next(iter(fits.values()))
    if reporting is None and M is None:
        raise ModelError("Give reporting= or M=: the correction depends on the share caught.")
    if seed is None:
        rng = posterior_of(first).rng(Stream.RELEASE)
    else:
        rng = np.random.default_rng(whole_option(seed, "seed", 0))
    model = resolved(first.model)
    given = {
        "release_survival": release_survival,
        "reporting": reporting,
        "M": M,
        "live_share": live_share,
    }
    known = {k: given_rate(k, value, model.grid) for k, value in given.items() if value is not None}
    dims = ["year", "group"] if model.grid.table.groups else ["year"]
    dims += [dim for parameter in known.values() for dim in parameter.dims]
    top_age = max(parameter.top_age for parameter in known.values())
    rates = _survival_and_recovery(model)
    mixture = mix(fits, weights, rates, dims, top_age)
    S_tag, f = (mixture.draws[name] for name in rates)
    values = {name: drawn_rate(parameter, mixture, rng) for name, parameter in known.items()}
    if live_share is None:
        values["live_share"] = _live_share([fit.model.data for fit in fits.values()], mixture, rng)
    present = ~np.isnan(S_tag)
    if not present.any():
        raise ModelError("The data identify no value of S and f, so there is nothing to correct.")
    values = {name: np.where(present, x, np.nan) for name, x in values.items()}
    with np.errstate(all="ignore"):
        result, limited = _adjusted(S_tag, f, **values)
    at_limit = limited.mean(axis=0)
    # A year or two with no root is usual when F is near 0.
    if np.median(at_limit[present[0]]) > 0.5 or (reporting is not None and at_limit.max() > OFTEN):
        often = np.flatnonzero(at_limit > OFTEN)
        names = listing(element_name("S", mixture.layout.key(int(i))) for i in often)
        warn(
            f"For {names}, the correction needs S or reporting above 1, or F below 0, in up to "
            f"{at_limit.max():.0%} of draws, which are held at that limit. The reporting rate "
            "may be too low, or M too high; see at_limit."
        )
    adjusted = mixture.labelled(result, at_limit=at_limit)
    if isinstance(source, Comparison):
        return adjusted
    return adjusted.drop_vars(["model", "weight_used", "weight_on_priors"], errors="ignore")


def _adjusted(
    S_tag: Floats,
    f: Floats,
    live_share: Floats,
    release_survival: Floats,
    reporting: Floats | None = None,
    M: Floats | None = None,
) -> tuple[dict[str, Floats], Array]:
    """The fish's rates, and which draws were held at a limit."""

    def mortality(rate: Array, S_tag: Array, f: Array, live: Array, theta: Array) -> Array:
        """The fish's Z, and the part of it that the catch accounts for."""
        Z = -np.log(S_tag / np.maximum(_tag_share(f, live, np.maximum(rate, f), theta), S_tag))
        killed = (1 - theta * live) * np.minimum(f / rate, 1)
        return Z, killed * (Z + 1e-100) / -np.expm1(-Z - 1e-100)

    def surplus(rate: Array, M: Array, *rest: Array) -> Array:
        Z, F = mortality(rate, *rest)
        return Z - F - M

    known = S_tag, f, live_share, release_survival
    limited = None
    if reporting is None:
        limited = surplus(1.0, M, *known) <= 0
        root = find_root(surplus, (f * (1 + 1e-9), np.ones_like(f)), args=(M, *known)).x
        reporting = np.where(limited, 1.0, root)
    Z, F = mortality(reporting, *known)
    F = np.minimum(F, Z) if M is None else np.maximum(Z - M, 0)
    S = np.exp(-Z)
    result = {"S": S, "Z": Z, "F": F, "M": Z - F if M is None else M, "S_tag": S_tag, "f": f}
    result |= {"live_share": live_share, "reporting": reporting, "bias": S_tag / S - 1}
    result["release_survival"] = release_survival
    if limited is None:
        least_Z = 0 if M is None else M
        limited = least_Z >= Z
    return result, limited


def _tag_share(f: Array, live_share: Array, reporting: Array, theta: Array) -> Array:
    return tag_to_fish_survival(
        (1 - live_share) * f, live_share * f, reporting * (1 + 1e-14), theta
    )


def _members(source: Any) -> tuple[dict[str, Fit], Floats]:
    fits, weights = weighted_fits(source, "adjust_for_release")
    for name, fit in fits.items():
        model = resolved(fit.model)
        if len(_survival_and_recovery(model)) < 2:
            raise ModelError(
                f"{name} is a fit of {type(fit.model).__name__}; the correction is for Brownie and "
                "Seber. CatchAndRelease, and InstantaneousRates with F_live, need none."
            )
        if (model.grid.length != 1).any():
            raise ModelError(
                "The correction needs recovery periods of one year, not intervals= or short steps."
            )
        if len(model.grid.shape) > 2 or model.grid.has_recaptures:
            raise ModelError(
                "The correction is not for fleets, areas, live captures or ageing_error. Use "
                "CatchAndRelease."
            )
    return fits, weights


def _survival_and_recovery(model: ResolvedModel) -> list[str]:
    """The names of those that it has."""
    return [name for role in (Role.SURVIVAL, Role.RECOVERY) if (name := model.name_of(role))]


def _live_share(tables: list[TagData], mixture: Mixture, rng: np.random.Generator) -> Floats:
    """Draws from the returns of each year, group and any age, with Jeffreys' prior."""
    table = next((table for table in tables if table.fates), None)
    if table is None:
        raise ModelError("The table has no fates. Fit the table with them, or give live_share=.")
    grid = Grid(without_areas(without_fleets(table)), [], GridOptions())
    dims = [dim for dim in ("group", "age", "year") if dim in mixture.layout.coords]
    index = grid.layout(dims).index
    whole = grid.counts * grid.observed.all(axis=2, keepdims=True)  # one fate alone gives no share
    killed, alive = (np.bincount(index.ravel(), whole[:, :, k].ravel()) for k in (0, 1))
    cell = Layout(mixture.layout.coords, mixture.layout.index[: grid.n_main]).pick(grid.at_large)
    shares = rng.beta(alive + 0.5, killed + 0.5, (len(mixture.source), len(alive)))
    return shares[:, index.ravel()[cell.ravel()]]
