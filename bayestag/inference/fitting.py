"""Fitting one model."""

import math
from dataclasses import replace
from typing import Any, Literal

from bayestag.common.arrays import Floats
from bayestag.common.threads import one_thread
from bayestag.engine.modes import Mode
from bayestag.engine.nuts import Chains, NutpieChanged
from bayestag.errors import ModelError, warn
from bayestag.inference.convergence import LEAST_ESS, shortfall
from bayestag.inference.extension import LiveExtension
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.missed_modes import missed_modes
from bayestag.inference.other_samplers import run_from_tree
from bayestag.inference.run import Run, free_draws
from bayestag.inference.sampling import ModelSampler
from bayestag.inference.settings import Settings, settle_seed
from bayestag.models.likelihood import LeftOut
from bayestag.models.model import Model, require_whole, resolved
from bayestag.models.resolved import ResolvedModel

_ACCEPTANCE = (0.85, 0.95, 0.99, 0.998)
_MOST_THINNING = 8
_ATTEMPTS = 6
# Where this share of draws diverges and shorter steps do not halve it, the posterior presses on a
# limit. Yet shorter ones would take minutes, and not help.
_AT_A_WALL = 0.02


def fit(
    model: Model,
    *,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool | None = None,
    sampler: Literal["nutpie", "pymc"] = "nutpie",
    **options: Any,
) -> Fit:
    """Sample a model's posterior with nutpie's No-U-Turn sampler.

    A run with divergences is repeated with shorter steps, and one that mixes slowly is run for
    longer and thinned. Whatever is left is warned of, as is a mode that the draws miss, a value
    set by its prior alone, and a prior in conflict with the data.

    Parameters
    ----------
    model : Model
        If terms have been added to ``model.pymc``, that model is compiled and sampled.
    draws, chains : int
        The draws kept from each chain, and the number of chains.
    seed : int, optional
        The same seed gives the same draws. ``fit.seed`` records it.
    progress : bool, optional
        By default there is a progress bar in a terminal or a notebook.
    sampler : {"nutpie", "pymc"}
        With ``"pymc"``, ``model.pymc`` is sampled once by ``pm.sample``.
    **options
        nutpie's ``tune``, ``target_accept``, ``maxdepth``, ``cores`` and ``adaptation``; or those
        of ``pm.sample``.

    Examples
    --------
    >>> import bayestag as bt
    >>> model = bt.InstantaneousRates(bt.load_dataset("latour_perfect"), reporting=0.5)
    >>> round(float(bt.fit(model, seed=1).idata.posterior["M"].mean()), 1)
    0.1
    """
    settings = Settings(draws, chains, options | {"sampler": sampler})
    result = fit_quietly(model, settings, settle_seed(seed), progress)
    for warning in result.warnings:
        warn(warning)
    return result


def fit_quietly(model: Model, settings: Settings, seed: int, progress: bool | None = False) -> Fit:
    """`fit`, with its warnings left in ``Fit.warnings``."""
    given = resolved(model)
    require_whole(model)
    if not given.size:
        raise ModelError("Every parameter is fixed, so there is nothing to estimate.")
    if not settings.by_pymc and not given.is_extended:
        try:
            return with_derived_terms(_fit_on_tape(model, settings, seed, progress), model)
        except NutpieChanged as change:
            _warn_of_slower_route(change)

    from bayestag.inference.graph_sampling import sample_posterior  # PyMC takes seconds to load

    tree = sample_posterior(given.host(), settings, seed, progress)
    kept = replace(settings, draws=tree["posterior"].sizes["draw"])  # fewer, if it was interrupted
    return Fit(model, seed, run_from_tree(given, tree, given.host(), kept, seed))


def draws_without(fit: Fit, left_out: LeftOut, seed: int) -> Floats:
    """Of the free vector, from a new fit to the rest of the data. The fit must be refittable."""
    extension = posterior_of(fit).run.extension
    if isinstance(extension, LiveExtension):
        return extension.refitter.without(left_out, seed)
    try:
        again = _fit_on_tape(fit.model, Settings(draws=500), seed, False, left_out)
    except NutpieChanged as change:
        from bayestag.inference.graph_sampling import Refitter

        _warn_of_slower_route(change)
        given = resolved(fit.model)
        return Refitter(given.host(), given).without(left_out, seed)
    return posterior_of(again).flat_x


def _warn_of_slower_route(change: NutpieChanged) -> None:
    warn(
        f"This version of nutpie cannot run bayestag's own compiled models ({change}), so the "
        "model is sampled through PyMC, which is slower. Upgrade bayestag, or install nutpie 0.16."
    )


def with_derived_terms(fit: Fit, model: Model) -> Fit:
    """A fit of ``model`` that lacks the Deterministics added to its PyMC model, with them."""
    given, run = resolved(model), posterior_of(fit).run
    if not given.terms or given.is_extended:
        return fit

    from bayestag.inference.graph_sampling import derived_values

    names = [term.name for term in given.terms]
    added = derived_values(given.host(), names, free_draws(given, run.free))
    return Fit(model, fit.seed, replace(run, added=added.drop_attrs(), terms=tuple(given.terms)))


def _fit_on_tape(
    model: Model,
    settings: Settings,
    seed: int,
    progress: bool | None,
    left_out: LeftOut | None = None,
) -> Fit:
    """A run is repeated until it is sound.

    The steps are not shortened if the user set ``target_accept``, and the chains are not
    lengthened if few draws were asked for.
    """
    most_care = 0 if "target_accept" in settings.options else len(_ACCEPTANCE) - 1
    most_thinning = _MOST_THINNING if settings.draws * settings.chains >= 5 * LEAST_ESS else 1
    care, thinning, diverged = 0, 1, math.inf
    with one_thread():
        sampler = ModelSampler(resolved(model), settings, seed, left_out)
        for attempt in range(_ATTEMPTS):
            label = "Sampling again" if attempt else "Sampling"
            chains = sampler.run(_ACCEPTANCE[care], thinning, label, progress)
            result = Fit(model, seed, _run_of(resolved(model), settings, chains, sampler.modes))
            before, diverged = diverged, chains.statistics["diverging"].mean() / thinning
            if diverged > max(before / 2, _AT_A_WALL):
                most_care = care
            if diverged and care < most_care:
                care += 1
            elif thinning < most_thinning and (more := shortfall(posterior_of(result).mixing)) > 1:
                thinning = min(most_thinning, thinning * more)
            else:
                break
    return result


def _run_of(model: ResolvedModel, settings: Settings, chains: Chains, modes: list[Mode]) -> Run:
    free = {variable.name: model.value(variable.name)(chains.x) for variable in model.variables}
    unreached = missed_modes(model, modes, chains.x.reshape(-1, model.size))
    return Run(settings, free, chains.statistics, unreached=tuple(unreached))
