"""Distributions of PyMC, PreliZ and SciPy as priors. One of our own six kinds becomes that kind."""

import math
import re
from dataclasses import fields
from typing import Any

import numpy as np
import scipy

from bayestag.common.arguments import is_number
from bayestag.errors import ModelError
from bayestag.parameters.free_scale import Bounds
from bayestag.parameters.priors import (
    KINDS,
    Beta,
    Gamma,
    HalfNormal,
    LogNormal,
    Normal,
    Prior,
    Uniform,
    in_scipy,
)
from bayestag.parameters.tabulated import tabulate

_DRAWS = 4000
_PRELIZ_ARGUMENTS = {"LogNormal": ("mu", "sigma")}


def as_prior(value: object) -> Prior | None:
    """The prior that ``value`` stands for, or None if it is no distribution."""
    if isinstance(value, Prior):
        return value
    libraries = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    if "preliz" in libraries:
        return _from_preliz(value)
    if "pytensor" in libraries:
        from bayestag.parameters.pymc_priors import from_pymc  # PyMC takes seconds to load

        return from_pymc(value)
    if "scipy" in libraries and hasattr(value, "cdf"):
        return _from_scipy(value)
    return None


def truncated(prior: Any, *, lower: float | None = None, upper: float | None = None) -> Prior:
    """A prior cut off at ``lower``, at ``upper``, or at both.

    Parameters
    ----------
    prior
        One of ours, or a distribution of PyMC, PreliZ or SciPy.
    lower, upper : float, optional

    Examples
    --------
    >>> import scipy
    >>> truncated(scipy.stats.t(4, 0.43, 0.05), lower=0, upper=1)
    t(4, 0.43, 0.05) from 0 to 1
    """
    whole = as_prior(prior)
    if whole is None:
        raise ModelError(f"truncated takes a prior or a distribution first, not {prior!r}.")
    if lower is None and upper is None:
        raise ModelError("truncated needs lower=, upper=, or both.")
    low, high = given_bounds(lower, upper, whole.bounds)
    low, high = max(low, whole.bounds[0]), min(high, whole.bounds[1])
    distribution = in_scipy(whole)
    below, above = distribution.cdf([low, high])
    if not above - below > 1e-4:
        raise ModelError(f"{whole} has almost no mass from {low:g} to {high:g}.")
    return tabulate(
        f"{whole} from {low:g} to {high:g}",
        lambda values: distribution.logpdf(values) - math.log(above - below),
        (low, high),
        distribution.ppf(np.linspace(below, above, _DRAWS)[1:-1]),
    )


def given_bounds(lower: float | None, upper: float | None, otherwise: Bounds) -> Bounds:
    """The arguments ``lower`` and ``upper``, checked."""
    for name, value in [("lower", lower), ("upper", upper)]:
        if value is not None and not (is_number(value) or value in (-math.inf, math.inf)):
            raise ModelError(f"{name} must be a number, not {value!r}.")
    low = otherwise[0] if lower is None else float(lower)
    high = otherwise[1] if upper is None else float(upper)
    if low >= high:
        raise ModelError(f"lower must be below upper, not {low:g} and {high:g}.")
    return low, high


def _from_preliz(given: Any) -> Prior:
    name = type(given).__name__
    if getattr(given, "kind", None) != "continuous":
        raise ModelError(f"PreliZ's {name} is not a continuous distribution of one value.")
    needs_numbers = ModelError(f"PreliZ's {name} needs one number for each of its parameters.")
    if name in KINDS:
        names = _PRELIZ_ARGUMENTS.get(name) or [field.name for field in fields(KINDS[name])]
        try:
            return KINDS[name](**{key: float(getattr(given, key)) for key in names})
        except (TypeError, AttributeError):
            raise needs_numbers from None
    if not given.is_frozen or np.size(given.rvs(random_state=np.random.default_rng(0))) > 1:
        raise needs_numbers
    low, high = (_without_margin(float(end)) for end in given.support)
    draws = given.rvs(_DRAWS, random_state=np.random.default_rng(0))
    label = " ".join(re.sub(r"\x1b\[\d+m", "", repr(given)).split())  # PreliZ writes in bold
    return tabulate(label, given.logpdf, (low, high), np.ravel(draws))


def _without_margin(end: float) -> float:
    """PreliZ keeps its ranges a rounding error away from 0 and 1."""
    return float(round(end)) if min(abs(end), abs(end - 1)) < 1e-12 else end


def _from_scipy(given: Any) -> Prior:
    if isinstance(given, scipy.stats.rv_continuous):  # such as a histogram
        if given.numargs or getattr(scipy.stats, str(given.name), None) is given:
            raise ModelError(f"Give scipy.stats.{given.name} its parameters, in brackets.")
        given = given()
    is_frozen = hasattr(given, "dist")  # and not one of SciPy's newer classes
    is_continuous = (
        isinstance(given.dist, scipy.stats.rv_continuous) if is_frozen else hasattr(given, "icdf")
    )
    if not is_continuous:
        raise ModelError(
            f"SciPy's {type(given).__name__} is not a continuous distribution of one value."
        )
    label = _scipy_label(given) if is_frozen else " ".join(str(given).split())
    low, high = given.support()
    if np.size(low) != 1 or np.size(given.median()) != 1 or np.isnan(low):
        raise ModelError(f"SciPy's {label} needs one valid number for each of its parameters.")
    if is_frozen and (ours := _own_kind(given)):
        return ours
    rng = np.random.default_rng(0)
    draws = given.rvs(_DRAWS, rng) if is_frozen else given.sample(_DRAWS, rng=rng)
    return tabulate(label, given.logpdf, (float(low), float(high)), draws)


def _scipy_label(frozen: Any) -> str:
    def written(value: Any) -> str:
        return f"{value:.4g}" if is_number(value) else str(value)

    arguments = [*map(written, frozen.args), *(f"{k}={written(v)}" for k, v in frozen.kwds.items())]
    return f"{frozen.dist.name or type(frozen.dist).__name__}({', '.join(arguments)})"


def _own_kind(frozen: Any) -> Prior | None:
    name = frozen.dist.name
    is_scipys_own = type(frozen.dist).__module__.startswith("scipy.")
    if not is_scipys_own:
        return None
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    loc, scale = given.get("loc", 0), given.get("scale", 1)
    if name == "norm":
        return Normal(loc, scale)
    if name == "uniform":
        return Uniform(loc, loc + scale)
    if name == "beta" and (loc, scale) == (0, 1):
        return Beta(alpha=given["a"], beta=given["b"])
    if name == "gamma" and loc == 0:
        return Gamma(alpha=given["a"], beta=1 / scale)
    if name == "lognorm" and loc == 0:
        return LogNormal(median=scale, sigma=given["s"])
    if name == "halfnorm" and loc == 0:
        return HalfNormal(scale)
    return None
