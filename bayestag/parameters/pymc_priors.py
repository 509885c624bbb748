"""A distribution of PyMC as a prior."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pymc.pytensorf import rvs_in_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from bayestag.common.arrays import Floats
from bayestag.errors import ModelError
from bayestag.parameters.free_scale import Bounds
from bayestag.parameters.priors import Beta, Gamma, HalfNormal, LogNormal, Normal, Prior, Uniform
from bayestag.parameters.tabulated import tabulate

_DRAWS = 4000
UNCOMPILED = pytensor.compile.mode.Mode("py", "fast_compile")
_EMBED = "To let it depend on variables of your own, give it to model.embed inside your pm.Model."


def from_pymc(given: Any) -> Prior:
    named = [own.name for own in ancestors([given]) if own.name and is_random(own)]
    if named or not rvs_in_graph(given):
        raise ModelError(
            f"{named[0] if named else 'This tensor'} is not a prior on its own. Write a prior "
            f"with .dist, as in pm.Beta.dist(4, 6). {_EMBED}"
        )
    label = describe_distribution(given) if is_random(given) else "a PyMC expression"
    if given.ndim or not given.dtype.startswith("float"):
        raise ModelError(
            f"{label} is not a continuous distribution of one value. For a prior on each level, "
            "give a list or a mapping of them."
        )
    log_density = _log_density(label, given)
    if ours := _own_kind(given):
        return ours
    try:
        draws = _draws(given)
    except NotImplementedError:
        raise ModelError(f"{label} is improper. Give it limits, as with bt.Uniform.") from None
    return tabulate(label, log_density, _support(log_density, draws), draws)


def describe_distribution(variable: Any, named: Iterable[Any] = ()) -> str:
    """Such as ``Normal(M, 0.05)``, where M is one of the ``named`` variables."""
    words = str_for_dist(variable, named_vars=set(named))
    return str(words).removeprefix(f"{variable.name} ~ ")


def is_random(variable: Any) -> bool:
    op = variable.owner.op if variable.owner else None
    return isinstance(op, RandomVariable | SymbolicRandomVariable)


def _log_density(label: str, given: Any) -> Callable[[Floats], Floats]:
    values = pt.vector("values")
    try:
        logs = pm.logp(given, values, warn_rvs=False)
    except (NotImplementedError, RuntimeError):
        raise ModelError(f"PyMC cannot find the density of this prior. {_EMBED}") from None
    if rvs_in_graph(logs):
        raise ModelError(f"{label} has a parameter that is itself random. {_EMBED}")
    compiled = pytensor.function([values], logs, mode=UNCOMPILED)

    def log_density(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(compiled(x))

    return log_density


def _draws(given: Any) -> Floats:
    if is_random(given):
        many = change_dist_size(given, (_DRAWS,))
        return np.asarray(pm.draw(many, random_seed=0, mode=UNCOMPILED))
    return np.asarray(pm.draw(given, _DRAWS, random_seed=0, mode=UNCOMPILED))


def _own_kind(given: Any) -> Prior | None:
    op = given.owner.op
    name = getattr(op, "name", None)
    if name not in ("beta", "gamma", "lognormal", "uniform", "normal", "halfnormal"):
        return None
    a, b = (float(pm.draw(value, mode=UNCOMPILED)) for value in op.dist_params(given.owner))
    if name == "beta":
        return Beta(alpha=a, beta=b)
    if name == "gamma":
        return Gamma(alpha=a, beta=1 / b)
    if name == "lognormal":
        return LogNormal(mu=a, sigma=b)
    if name == "halfnormal":
        return HalfNormal(b) if a == 0 else None
    return Uniform(a, b) if name == "uniform" else Normal(a, b)


def _support(log_density: Callable[[Floats], Floats], draws: Floats) -> Bounds:
    """PyMC does not state a range, so find where the density ends on either side of the draws."""
    sd = float(np.ptp(np.quantile(draws, [0.16, 0.84])))
    ends = []
    for sign, start in [(-1, draws.min()), (1, draws.max())]:
        points = start + sign * sd * np.append(0, 2.0 ** np.arange(-10, 30))
        if (log_density(points) > -np.inf)[1:].all():
            ends.append(sign * math.inf)
            continue
        for _ in range(12):
            first_out = 1 + np.argmin(log_density(points)[1:] > -np.inf)
            points = np.linspace(points[first_out - 1], points[first_out], 50)
        is_underflow = log_density(points[:1])[0] < -1e100 and abs(points[0]) > 1e-12 * sd
        ends.append(sign * math.inf if is_underflow else round(float(points[0]), 12) + 0.0)
    return ends[0], ends[1]
