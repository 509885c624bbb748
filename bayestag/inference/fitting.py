"""Fitting one model."""

from typing import Any

from bayestag.common.progress import progress_bar
from bayestag.common.threads import one_thread
from bayestag.engine.modes import Mode
from bayestag.engine.nuts import STATISTICS, Chains, run_nutpie
from bayestag.errors import ModelError, warn
from bayestag.inference.convergence import LEAST_ESS, shortfall
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.missed_modes import missed_modes
from bayestag.inference.posterior import Run
from bayestag.inference.sampling import ModelSampler
from bayestag.inference.settings import Settings, settle_seed
from bayestag.models.likelihood import LeftOut
from bayestag.models.model import Model, resolved
from bayestag.models.resolved import ResolvedModel

_ACCEPTANCE = (0.85, 0.95, 0.99, 0.998)
_MOST_THINNING = 8
_ATTEMPTS = 6


def fit(
    model: Model,
    *,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool | None = None,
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
    **options
        nutpie's ``tune``, ``target_accept``, ``maxdepth``, ``cores`` and ``adaptation``.

    Examples
    --------
    >>> import bayestag as bt
    >>> model = bt.InstantaneousRates(bt.load_dataset("latour_perfect"), reporting=0.5)
    >>> round(float(bt.fit(model, seed=1).idata.posterior["M"].mean()), 1)
    0.1
    """
    result = fit_quietly(model, Settings(draws, chains, options), settle_seed(seed), progress)
    for warning in result.warnings:
        warn(warning)
    return result


def fit_quietly(
    model: Model,
    settings: Settings,
    seed: int,
    progress: bool | None = False,
    left_out: LeftOut | None = None,
) -> Fit:
    """`fit`, with its warnings left in ``Fit.warnings``.

    The steps are not shortened if the user set ``target_accept``, and the chains are not
    lengthened if few draws were asked for.
    """
    if not resolved(model).size:
        raise ModelError("Every parameter is fixed, so there is nothing to estimate.")
    if resolved(model).added_terms:
        return Fit(model, seed, _run_through_pymc(resolved(model), settings, seed, progress))
    most_care = 0 if "target_accept" in settings.options else len(_ACCEPTANCE) - 1
    most_thinning = _MOST_THINNING if settings.draws * settings.chains >= 5 * LEAST_ESS else 1
    care, thinning = 0, 1
    with one_thread():
        sampler = ModelSampler(resolved(model), settings, seed, left_out)
        for attempt in range(_ATTEMPTS):
            label = "Sampling again" if attempt else "Sampling"
            chains = sampler.run(_ACCEPTANCE[care], thinning, label, progress)
            result = Fit(model, seed, _run_of(resolved(model), settings, chains, sampler.modes))
            if chains.statistics["diverging"].any() and care < most_care:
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


def _run_through_pymc(
    model: ResolvedModel, settings: Settings, seed: int, progress: bool | None
) -> Run:
    """For a model with terms of the user's own, which PyTensor must compile."""
    import nutpie

    options: dict[str, Any] = {
        "tune": 1000,
        "target_accept": 0.95,
        **settings.options,
        "draws": settings.draws,
        "chains": settings.chains,
        "seed": seed,
        "save_warmup": False,
    }
    total = settings.chains * (settings.draws + options["tune"])
    with progress_bar(total, "Compiling and sampling", progress) as bar:
        tree = run_nutpie(nutpie.compile_pymc_model(model.pymc), options, bar)
    posterior, theirs = tree["posterior"].to_dataset(), tree["sample_stats"]
    free = {variable.name: posterior[variable.name].to_numpy() for variable in model.variables}
    statistics = {ours: theirs[name].to_numpy() for name, ours in STATISTICS.items()}
    added = posterior[[name for name in posterior.data_vars if name in model.added_terms]]
    return Run(settings, free, statistics, added.drop_attrs())
