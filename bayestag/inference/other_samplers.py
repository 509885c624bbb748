"""Draws from any sampler as a `Run`, once they are shown to be of the model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.arrays import Floats
from bayestag.common.threads import one_thread
from bayestag.engine.modes import find_modes
from bayestag.engine.nuts import STATISTICS
from bayestag.errors import ConvergenceWarning, ModelError, Trouble, warn
from bayestag.inference.extension import KeptExtension, LiveExtension
from bayestag.inference.missed_modes import missed_modes
from bayestag.inference.run import Run
from bayestag.inference.settings import Settings
from bayestag.models.labelled import SAMPLE, observed_data
from bayestag.models.model import Model, resolved, with_supplied
from bayestag.models.overdispersion import CONCENTRATION
from bayestag.models.quantities import FreeVariable
from bayestag.models.resolved import ResolvedModel
from bayestag.models.terms import SAME_HEIGHT
from bayestag.parameters.supplied import Supplied, supplied_name

if TYPE_CHECKING:
    from bayestag.models.host import Host

_TRIED = 12  # draws, at which a model is held against the sampler's own numbers
_SLOPES = 400  # draws, at which the slope of the log posterior is averaged
# Saved files hold these very words, so they must not change.
UNCHECKED = (
    "The draws come without their sampler's statistics, so divergences cannot be counted. If they "
    "are from a variational fit, the intervals may be far too narrow."
)
_PARTICLES = (
    "These draws are particles of sequential Monte Carlo, and not steps of a chain. The effective "
    "sample size does not see that particles share ancestors, so it may be too high, and R-hat "
    "tests only whether separate runs agree. Use several chains."
)
_HOLDS_MORE = (
    "These draws are of a PyMC model that holds more than this model, and it is not known what. "
    "To show its priors and list its terms, give it as pymc=."
)
OFF_POSTERIOR = (
    "These draws do not follow this model's posterior. If they are from a variational fit or from "
    "sequential Monte Carlo, that has not converged and the estimates are wrong; run it longer, or "
    "with more particles. Otherwise their PyMC model holds more than this model, and it is not "
    "known what. To show its priors and list its terms, give it as pymc=."
)


def run_from_tree(
    model: ResolvedModel,
    tree: xr.DataTree,
    host: Host | None,
    settings: Settings,
    seed: int,
    prefix: str = "",
) -> Run:
    """``host`` is the PyMC model that was sampled, if it holds more than ``model``."""
    draws = tree["posterior"].to_dataset()
    free = _free_values(model, draws, prefix)
    run = Run(settings, free, _statistics(tree, (settings.chains, settings.draws)))
    terms = host.terms if host else []
    if host is None or not (prefix or any(term.changes_posterior for term in terms)):
        x = model.unconstrain(free, (settings.chains * settings.draws,))
        with one_thread():
            unreached = missed_modes(model, find_modes(model.density), x)
            run = replace(run, unreached=tuple(unreached))
    else:
        run = replace(run, extension=LiveExtension(host, model, draws, seed))
    # The names and dimensions of a user's own model could clash with ours, so they stay there.
    shown = [term.name for term in terms if term.kind != "data" and term.name in draws]
    added = draws[shown].drop_attrs() if terms and not prefix else None
    return replace(run, terms=tuple(terms), added=_renumbered(added))


def import_draws(
    model: Model, idata: Any, name: str | None, graph: Any, seed: int
) -> tuple[Model, Run]:
    """The model as it was sampled, with any parameters `Supplied`; and its draws."""
    tree, prefix = _as_tree(idata), "" if name is None else f"{name}::"
    draws, given = tree["posterior"].to_dataset(), resolved(model)
    supplied = {
        own: _in_place_of(given, own, draws[prefix + supplied_name(own)])
        for own in given.parameters
        if prefix + supplied_name(own) in draws
    }
    model = with_supplied(model, supplied)
    sampled = resolved(model)
    x = _tried(sampled, draws, prefix)
    _require_same_model(sampled, tree, prefix, x)

    settings = Settings(draws.sizes["draw"], draws.sizes["chain"])
    host: Host | None
    doubts: list[ConvergenceWarning] = []
    if graph is not None:
        host = _given_host(sampled, graph, prefix, tree)
    else:
        host = _remembered_host(given, sampled, name, tree)
    if host or (not prefix and not supplied and _is_model_alone(sampled, tree, x)):
        run = run_from_tree(sampled, tree, host, settings, seed, prefix)
    else:
        may_be_approximate = "sample_stats" not in tree.children and not prefix and not supplied
        if may_be_approximate:
            doubts.append(ConvergenceWarning(OFF_POSTERIOR, kind=Trouble.OFF_POSTERIOR))
        else:
            warn(_HOLDS_MORE)
        statistics = _statistics(tree, (settings.chains, settings.draws))
        run = Run(
            settings, _free_values(sampled, draws, prefix), statistics, extension=KeptExtension()
        )
    if "sample_stats" not in tree.children:
        unchecked = ConvergenceWarning(UNCHECKED, kind=Trouble.UNCHECKED)
        run = replace(run, unreached=(*run.unreached, *doubts, unchecked))
        if "sample_stats" in getattr(idata, "children", ()) and _is_from_smc(idata["sample_stats"]):
            warn(ConvergenceWarning(_PARTICLES, kind=Trouble.UNCHECKED))
    return model, replace(run, imported=True)


def _in_place_of(model: ResolvedModel, name: str, draws: xr.DataArray) -> Supplied | float:
    """A value that never moves was given, and is no estimate."""
    is_constant = draws.ndim == 2 and draws.size > 1 and np.ptp(draws.to_numpy()) == 0
    if is_constant and name != CONCENTRATION:  # which a model takes only as a prior
        return round(float(draws[0, 0]), 50)  # without what was added to keep it from 0
    return model.supplying(name, is_scalar=draws.ndim == 2)


def _as_tree(idata: Any) -> xr.DataTree:
    if isinstance(idata, xr.DataTree) and not idata.children:
        idata = idata.to_dataset()
    tree = xr.DataTree.from_dict({"posterior": idata}) if isinstance(idata, xr.Dataset) else idata
    if not isinstance(tree, xr.DataTree) or "posterior" not in tree.children:
        raise ModelError("from_idata takes the result of pm.sample, or any with a posterior group.")
    draws = tree["posterior"].to_dataset()
    if not set(SAMPLE) <= set(draws.dims):
        raise ModelError("The posterior needs the dimensions chain and draw.")
    tree = tree.copy()
    tree["posterior"] = xr.DataTree(draws.transpose(*SAMPLE, ...))
    if "sample_stats" in tree.children:
        statistics = tree["sample_stats"].to_dataset()
        if _describes_draws(statistics):
            tree["sample_stats"] = xr.DataTree(_aligned(statistics, draws))
        else:
            del tree["sample_stats"]
    return tree


def _describes_draws(statistics: xr.Dataset) -> bool:
    """Whether a sampler has statistics for each draw. A variational fit has an empty group."""
    return bool(statistics.data_vars) and not _is_from_smc(statistics)


def _is_from_smc(statistics: xr.Dataset | xr.DataTree) -> bool:
    """Sequential Monte Carlo has statistics for each stage of its tempering, and none by draw."""
    return "beta" in statistics and "log_marginal_likelihood" in statistics


def _aligned(statistics: xr.Dataset, draws: xr.Dataset) -> xr.Dataset:
    """Those of the draws that were kept, if the posterior alone was cut or thinned."""
    try:
        kept = statistics.sel({dim: draws[dim] for dim in SAMPLE})
    except (LookupError, ValueError):
        raise ModelError(
            "sample_stats is not of the posterior's chains and draws. Cut both alike, as with "
            "idata.sel(draw=slice(100, None))."
        ) from None
    return kept.transpose(*SAMPLE, ...)


def _free_values(model: ResolvedModel, draws: xr.Dataset, prefix: str) -> dict[str, Floats]:
    free = {}
    for variable in model.variables:
        if (name := prefix + variable.name) not in draws:
            embedded = {str(own).rpartition("::")[0] for own in draws} - {""}
            hint = (
                f" Give name={min(embedded)!r}?" if embedded and prefix[:-2] not in embedded else ""
            )
            raise ModelError(
                f"The draws have no {name}, so they are of another model, or var_names left it "
                f"out.{hint}"
            )
        if draws[name].shape[2:] != variable.shape:
            raise ModelError(
                f"{name} has the shape {draws[name].shape[2:]} in the draws, and "
                f"{variable.shape} in this model."
            )
        free[variable.name] = _in_our_order(draws[name], variable).to_numpy().astype(float)
    lead = draws.sizes["chain"], draws.sizes["draw"]
    if (
        not model.in_range(free, lead).all()
        or not model.admissible(model.unconstrain(free, lead)).all()
    ):
        raise ModelError("Some draws have values that this model cannot have, or are not numbers.")
    return free


def _in_our_order(array: xr.DataArray, variable: FreeVariable) -> xr.DataArray:
    """In case its labels were sorted."""
    for dim, labels in zip(array.dims[2:], variable.coords.values(), strict=True):
        theirs, ours = list(map(str, array[dim].to_numpy())), list(map(str, labels))
        if dim in array.coords and sorted(theirs) == sorted(ours):
            array = array.isel({dim: [theirs.index(label) for label in ours]})
    return array


def _statistics(tree: xr.DataTree, shape: tuple[int, int]) -> dict[str, NDArray[Any]]:
    """Those that we keep, under ArviZ's names, if the sampler has them."""
    theirs = tree["sample_stats"].to_dataset() if "sample_stats" in tree.children else xr.Dataset()
    kept = {}
    for nutpie_name, name in STATISTICS.items():
        values = theirs.get(name, theirs.get(nutpie_name))
        if values is not None and name == "diverging":  # there is one for each of several steps
            values = values.any([dim for dim in values.dims if dim not in SAMPLE])
        if values is not None and values.shape == shape:
            kept[name] = values.to_numpy().copy()
    return kept if "diverging" in kept else kept | {"diverging": np.zeros(shape, dtype=bool)}


def _renumbered(draws: xr.Dataset | None) -> xr.Dataset | None:
    if draws is None:
        return None
    return draws.assign_coords(
        {dim: np.arange(draws.sizes[dim]) for dim in SAMPLE if dim in draws.dims}
    )


def _some(draws: Any) -> Any:
    """`_TRIED` draws, spread over the first chain."""
    places = np.linspace(0, draws.sizes["draw"] - 1, _TRIED).astype(int)
    return draws.isel(chain=[0], draw=places)


def _tried(model: ResolvedModel, draws: xr.Dataset, prefix: str) -> Floats:
    return model.unconstrain(_free_values(model, _some(draws), prefix), (_TRIED,))


def _require_same_model(model: ResolvedModel, tree: xr.DataTree, prefix: str, x: Floats) -> None:
    """As far as the draws show: by their counts, their rates and their cell probabilities."""
    if "observed_data" in tree.children:
        pooled = observed_data(model)
        for name, counts in observed_data(model, pooled=False).items():
            theirs = tree["observed_data"].get(f"{prefix}{name}")
            is_whole = theirs is not None and theirs.ndim == counts.ndim  # unlike to_arviz's
            is_ours = any(np.array_equal(np.asarray(theirs), own) for own in (counts, pooled[name]))
            if is_whole and not is_ours:
                raise ModelError(f"The draws are of other data: their {name} are not this model's.")
    ours = {name: model.value(name)(x) for name in model.rates_and_effects}
    ours["cell_probabilities"] = model.probabilities(x)[:, : model.grid.n_main]
    draws = _some(tree["posterior"].to_dataset())
    for name, values in ours.items():
        if prefix + name in draws:
            theirs = draws[prefix + name].to_numpy()[0]
            is_same = theirs.shape == values.shape and np.allclose(
                np.sort(theirs, axis=None), np.sort(values, axis=None), 1e-3, 1e-6, equal_nan=True
            )
            if not is_same:
                raise ModelError(f"The draws are of another model: this one gives other {name}.")


def _given_host(model: ResolvedModel, graph: Any, prefix: str, tree: xr.DataTree) -> Host:
    names = getattr(graph, "named_vars", {})
    if not all(prefix + variable.name in names for variable in model.variables):
        raise ModelError("pymc= takes the pm.Model that holds this model and was sampled.")
    host = model.host(graph, prefix)
    draws = tree["posterior"].to_dataset()
    if not host.has_draws_in(draws):
        raise ModelError("The draws lack some free variables of the model given as pymc=.")
    if not _was_sampled(host, tree):
        raise ModelError(
            "The draws are not of the model given as pymc=, as it now stands: its priors, terms "
            "or data differ from those that were sampled."
        )
    if not host.has_own_priors(_some(draws)):
        raise ModelError(
            "The model given as pymc= holds a tag model with other priors than this one's. Give "
            "from_idata the tag model that it was built from."
        )
    return host


def _remembered_host(
    given: ResolvedModel, sampled: ResolvedModel, name: str | None, tree: xr.DataTree
) -> Host | None:
    """Of the PyMC models that ``given`` is in, the one that the draws show to be theirs."""
    if name is None:
        hosts = [given.host()] if given.terms else []
    else:
        hosts = [sampled.host(graph, f"{name}::") for graph in given.embedded_in.get(name, [])]
    matching = (host for host in reversed(hosts) if _was_sampled(host, tree))
    newest = next(matching, None)
    is_in_doubt = _heights(tree) is None and next(matching, None) is not None
    return None if is_in_doubt else newest


def _was_sampled(host: Host, tree: xr.DataTree) -> bool:
    draws = tree["posterior"].to_dataset()
    names = [host.prefix + name for name in host.free_names]
    if not host.has_draws_in(draws) or not all(name in host.graph.named_vars for name in names):
        return False
    if "observed_data" in tree.children:
        data = [term.name for term in host.terms if term.kind == "data"]
        if not all(name in tree["observed_data"] for name in data):
            return False
    heights = _heights(tree)
    if heights is None or host.graph.discrete_value_vars:
        return True
    try:
        return _agree(heights, host.log_posterior(_some(draws))[0])
    except (AssertionError, TypeError, ValueError):  # its variables have other shapes or ranges
        return False


def _is_model_alone(model: ResolvedModel, tree: xr.DataTree, x: Floats) -> bool:
    heights = _heights(tree)
    log_posterior = model.log_posterior()
    if heights is None:
        return _is_level(model, tree["posterior"].to_dataset())
    return _agree(heights, np.array([log_posterior(point)[0] for point in x]))


def _is_level(model: ResolvedModel, draws: xr.Dataset) -> bool:
    """Over its own draws, a log posterior's slope averages 0. Only a gross fault shows."""
    count = draws.sizes["chain"] * draws.sizes["draw"]
    x = model.unconstrain(_free_values(model, draws, ""), (count,))[:: max(1, count // _SLOPES)]
    log_posterior = model.log_posterior()
    slopes = np.array([log_posterior(point)[1].copy() for point in x])
    steps = slopes @ np.atleast_2d(np.cov(x.T))  # to the peak, were the posterior normal
    by_chance = 10 * steps.std(axis=0) / np.sqrt(len(x))
    return not (abs(steps.mean(axis=0)) > np.maximum(x.std(axis=0), by_chance)).any()


def _heights(tree: xr.DataTree) -> Floats | None:
    """The sampler's own log density at `_some` draws. Ours is in other coordinates, so no use."""
    draws = tree["posterior"].to_dataset()
    heights = _statistics(tree, (draws.sizes["chain"], draws.sizes["draw"])).get("lp")
    if heights is None or draws.attrs.get("modeling_interface") == "bayestag":
        return None
    return np.asarray(_some(xr.DataArray(heights, dims=SAMPLE))[0])


def _agree(theirs: Floats, ours: Floats) -> bool:
    """Apart from a constant. Some samplers report the negative."""
    return bool(min(np.ptp(theirs - ours), np.ptp(theirs + ours)) < SAME_HEIGHT)
