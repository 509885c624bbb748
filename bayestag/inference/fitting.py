"""Fitting one model."""

from typing import Any

from bayestag.common.progress import progress_bar
from bayestag.common.threads import one_thread
from bayestag.errors import ModelError, warn
from bayestag.inference import nuts
from bayestag.inference.convergence import LEAST_ESS, shortfall
from bayestag.inference.modes import missed
from bayestag.inference.result import Fit
from bayestag.inference.sampling import Sampler, Settings, settle_seed
from bayestag.models.base import Model, require_model
from bayestag.models.density import LeftOut
from bayestag.tape.program import Program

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
        warn(str(warning), type(warning))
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
    density = require_model(model)._density
    if not density.structure.size:
        raise ModelError("Every parameter is fixed, so there is nothing to estimate.")
    if model._extended:
        return _fit_extended(model, settings, seed, progress)
    programs = {v.name: Program(density.reported[v.name][0]) for v in density.structure.variables}
    most_care = 0 if "target_accept" in settings.options else len(_ACCEPTANCE) - 1
    most_thinning = _MOST_THINNING if settings.draws * settings.chains >= 5 * LEAST_ESS else 1
    care, thinning = 0, 1
    with one_thread():
        sampler = Sampler(density, settings, seed, left_out)
        for attempt in range(_ATTEMPTS):
            label = "Sampling" + " again" * bool(attempt)
            run = sampler.run(_ACCEPTANCE[care], thinning, label, progress)
            free = {name: program(run.x) for name, program in programs.items()}
            unseen = missed(density, sampler.modes, run.x.reshape(-1, run.x.shape[-1]))
            result = Fit(model, seed, settings, free, run.statistics, _unreached=tuple(unseen))
            if run.statistics["diverging"].any() and care < most_care:
                care += 1
            elif thinning < most_thinning and (more := shortfall(result._mixing)) > 1:
                thinning = min(most_thinning, thinning * more)
            else:
                break
    return result


def _fit_extended(model: Model, settings: Settings, seed: int, progress: bool | None) -> Fit:
    import nutpie

    options: dict[str, Any] = {"tune": 1000, "target_accept": 0.95} | settings.options
    options |= {
        "draws": settings.draws,
        "chains": settings.chains,
        "seed": seed,
        "save_warmup": False,
    }
    total = settings.chains * (settings.draws + options["tune"])
    with progress_bar(total, "Compiling and sampling", progress) as bar:
        tree = nuts.sample(nutpie.compile_pymc_model(model.pymc), options, bar)
    posterior, theirs = tree["posterior"].to_dataset(), tree["sample_stats"]
    free = {v.name: posterior[v.name].to_numpy() for v in model._structure.variables}
    statistics = {ours: theirs[name].to_numpy() for name, ours in nuts.STATISTICS.items()}
    added = set(model.pymc.named_vars) - model.pymc._bayestag_names
    own = posterior[[name for name in posterior.data_vars if name in added]]
    return Fit(model, seed, settings, free, statistics, own.drop_attrs())
