"""Fitting a whole set of models."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.errors import (
    BiasWarning,
    ConvergenceWarning,
    IdentifiabilityWarning,
    ModelError,
    PriorConflictWarning,
    Trouble,
    warn,
)
from bayestag.inference.cores import on_every_core
from bayestag.inference.fit_result import Fit, load_fit, posterior_of
from bayestag.inference.fitting import fit_quietly, with_derived_terms
from bayestag.inference.jobs import seed_for
from bayestag.inference.resuming import (
    Cache,
    cache_folder,
    cache_key,
    require_portable,
    run_or_resume,
)
from bayestag.inference.settings import Settings, settle_seed
from bayestag.models.model import Model, resolved


class Fits(Displayed, dict[str, Fit]):
    """The result of `fit_all`: a dict of fits by name.

    Attributes
    ----------
    failures : dict
        The error of each model that could not be fitted.
    """

    failures: dict[str, Exception]

    def __blocks__(self) -> Sequence[Block]:
        rows = [
            (name, posterior_of(fit).identification.rank, brief_warnings(fit))
            for name, fit in self.items()
        ]
        return [
            f"{len(self)} fits",
            pd.DataFrame(rows, columns=["model", "parameters", "warnings"]),
            *(f"{name} failed: {error}" for name, error in self.failures.items()),
        ]


def fit_all(
    models: Mapping[str, Model],
    *,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool | None = None,
    cache: str | PathLike[str] | None = None,
    executor: Any = None,
    **options: Any,
) -> Fits:
    """Fit each model. One that fails is warned of and kept in ``.failures``; the rest go on.

    Parameters
    ----------
    models : mapping from name to Model
        Such as the result of `candidates`.
    draws, chains, progress, **options
        As for `fit`.
    seed : int, optional
        Each model's seed comes from this and its name, whatever the order or the workers.
    cache : path, optional
        A folder in which each fit is saved as it finishes. A fit found there, of the same
        model, data, seed and settings, is loaded and not run again.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the fits. By default they share this machine's cores, or ``cores=`` of them.
    """
    if not isinstance(models, Mapping) or not models:
        raise ModelError("fit_all takes a dict of named models, such as that of bt.candidates.")
    settings, base = Settings(draws, chains, options), settle_seed(seed)
    for name, model in models.items():
        is_sent_away = resolved(model).is_extended and executor is not None
        if is_sent_away or cache is not None:
            require_portable(name, [model])
    jobs = {
        name: partial(_fit_one, model, settings, seed_for(base, name))
        for name, model in models.items()
    }
    kept = None if cache is None else _cache(cache_folder(Path(cache)), models, settings, seed)
    with on_every_core(executor, models.values(), settings) as workers:
        results, failures = run_or_resume(jobs, kept, workers, "Fitting", progress)
    # A worker or a file gives back the model without what was added to its PyMC model.
    fits = Fits(
        {
            name: fit if fit.model is models[name] else with_derived_terms(fit, models[name])
            for name, fit in results.items()
        }
    )
    fits.failures = failures
    _warn(fits)
    return fits


def brief_warnings(fit: Fit) -> str:
    """A fit's warnings in a few words, for a table."""
    troubles = {complaint.kind for complaint in posterior_of(fit).complaints}
    words = [str(trouble) for trouble in Trouble if trouble in troubles]
    if _warns_of(fit, IdentifiabilityWarning):
        words.append("unidentified values")
    if _warns_of(fit, PriorConflictWarning):
        words.append("prior conflict")
    if _warns_of(fit, BiasWarning):
        words.append("known bias")
    return ", ".join(words)


def _warns_of(fit: Fit, category: type[Warning]) -> bool:
    return any(isinstance(warning, category) for warning in fit.warnings)


def _fit_one(model: Model, settings: Settings, seed: int) -> Fit:
    result = fit_quietly(model, settings, seed)
    result.warnings  # noqa: B018 - computed by the worker, and sent back with the fit
    return result


def _cache(
    folder: Path, models: Mapping[str, Model], settings: Settings, seed: int | None
) -> Cache[str, Fit]:
    paths = {}
    for name, model in models.items():
        stem = re.sub("[^A-Za-z0-9]+", "_", str(name))[:60]
        paths[name] = folder / f"{stem}{cache_key([model], settings, seed, str(name))}.nc"
    # Each goes through a copy, so that no idata stays in memory.
    return Cache(
        paths,
        read=lambda path: replace(load_fit(path)),
        write=lambda fit, path: replace(fit).save(path),
    )


def _warn(fits: Fits) -> None:
    for name, error in fits.failures.items():
        warn(f"{name} could not be fitted, and is left out: {error}")
    for kind, fault in [
        (ConvergenceWarning, "may not have converged"),
        (IdentifiabilityWarning, "have values that the data do not identify"),
        (PriorConflictWarning, "have priors in conflict with the data"),
        (BiasWarning, "are of a kind that is known to be biased"),
    ]:
        names = [name for name, fit in fits.items() if _warns_of(fit, kind)]
        if names:
            where = f"{len(names)} of {len(fits)} fits {fault}: {listing(names, 4)}."
            warn(f"{where} See fits[name].warnings.", kind)
