"""Fitting one model."""

from typing import Any

from bayestag.errors import ModelError, warn
from bayestag.inference.nuts import STATISTICS
from bayestag.inference.result import Fit
from bayestag.inference.sampling import Settings, sample, settle_seed
from bayestag.models.base import Model, require_model
from bayestag.tape.program import Program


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
    longer and thinned. Whatever is left is warned of, as is any value set by its prior alone.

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


def fit_quietly(model: Model, settings: Settings, seed: int, progress: bool | None = False) -> Fit:
    """`fit`, with its warnings left in ``Fit.warnings``."""
    density = require_model(model)._density
    if not density.structure.size:
        raise ModelError("Every parameter is fixed, so there is nothing to estimate.")
    if model._extended:
        return _fit_extended(model, settings, seed, progress)
    run = sample(density, settings, seed, progress)
    variables = density.structure.variables
    free = {v.name: Program(density.reported[v.name][0])(run.x) for v in variables}
    return Fit(model, seed, settings, free, run.statistics)


def _fit_extended(model: Model, settings: Settings, seed: int, progress: bool | None) -> Fit:
    import nutpie

    tree = nutpie.sample(
        nutpie.compile_pymc_model(model.pymc),
        draws=settings.draws,
        chains=settings.chains,
        seed=seed,
        save_warmup=False,
        progress_bar=progress is not False,
        **{"tune": 1000, "target_accept": 0.95} | settings.options,
    )
    posterior, theirs = tree["posterior"].to_dataset(), tree["sample_stats"]
    free = {v.name: posterior[v.name].to_numpy() for v in model._structure.variables}
    statistics = {ours: theirs[name].to_numpy() for name, ours in STATISTICS.items()}
    added = set(model.pymc.named_vars) - model.pymc._bayestag_names
    own = posterior[[name for name in posterior.data_vars if name in added]]
    return Fit(model, seed, settings, free, statistics, own.drop_attrs())
