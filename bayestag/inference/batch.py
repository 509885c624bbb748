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
from bayestag.common.version import __version__
from bayestag.errors import (
    ConvergenceWarning,
    DataError,
    IdentifiabilityWarning,
    ModelError,
    PriorConflictWarning,
    warn,
)
from bayestag.inference.fitting import fit_quietly
from bayestag.inference.jobs import fingerprint, run_jobs, seed_for
from bayestag.inference.result import Fit
from bayestag.inference.sampling import Settings, settle_seed
from bayestag.inference.storage import load_fit
from bayestag.models.base import Model, require_model
from bayestag.models.specification import FAMILIES, encode


class Fits(Displayed, dict[str, Fit]):
    """The result of `fit_all`: a dict of fits by name.

    Attributes
    ----------
    failures : dict
        The error of each model that could not be fitted.
    """

    failures: dict[str, Exception]

    def __blocks__(self) -> Sequence[Block]:
        rows = [(name, fit._design.rank, brief_warnings(fit)) for name, fit in self.items()]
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
        Where to run the fits.
    """
    if not isinstance(models, Mapping) or not models:
        raise ModelError("fit_all takes a dict of named models, such as that of bt.candidates.")
    settings, base = Settings(draws, chains, options), settle_seed(seed)
    paths = {}
    for name, model in models.items():
        if (require_model(model)._extended and executor is not None) or cache is not None:
            require_portable(name, [model])
        if cache is not None:
            folder, stem = Path(cache).expanduser(), re.sub("[^A-Za-z0-9]+", "_", str(name))[:60]
            folder.mkdir(parents=True, exist_ok=True)
            paths[name] = folder / f"{stem}{cache_key([model], settings, seed, str(name))}.nc"
    done: dict[str, Any] = {name: _resume(path) for name, path in paths.items()}
    jobs = {
        name: partial(_fit_one, model, settings, seed_for(base, name))
        for name, model in models.items()
        if done.get(name) is None
    }
    for name, result in run_jobs(jobs, executor, "Fitting", progress):
        done[name] = result
        if name in paths and isinstance(result, Fit):
            replace(result).save(paths[name])  # a copy, so that no idata stays in memory
    fits = Fits({name: done[name] for name in models if isinstance(done[name], Fit)})
    fits.failures = {name: done[name] for name in models if name not in fits}
    _warn(fits)
    return fits


def brief_warnings(fit: Fit) -> str:
    """A fit's warnings in a few words, for a table."""
    words = {"diverged": "divergences", "R-hat": "R-hat", "ESS": "low ESS", "stuck": "stuck"}
    words |= {"another mode": "another mode", "capped": "capped draws"}
    text = " ".join(fit._complaints)
    found = [brief for sign, brief in words.items() if sign in text]
    kinds = {IdentifiabilityWarning: "unidentified values", PriorConflictWarning: "prior conflict"}
    found += [brief for kind, brief in kinds.items() if kind in map(type, fit.warnings)]
    return ", ".join(found)


def require_portable(name: str, models: Sequence[Model]) -> None:
    if any(model._extended or type(model) not in FAMILIES for model in models):
        raise ModelError(f"{name} holds your own code; fit it without cache= or executor=.")


def cache_key(models: Sequence[Model], settings: Settings, seed: int | None, name: str = "") -> str:
    """Changes with anything that would change the draws."""
    options = {key: value for key, value in settings.options.items() if key != "cores"}
    asked = settings.draws, settings.chains, options, None if seed is None else int(seed)
    return fingerprint(name, list(map(encode, models)), asked, __version__)


def _fit_one(model: Model, settings: Settings, seed: int) -> Fit:
    result = fit_quietly(model, settings, seed)
    result.warnings  # noqa: B018 - computed by the worker, and sent back with the fit
    return result


def _resume(path: Path) -> Fit | None:
    try:
        return replace(load_fit(path)) if path.exists() else None
    except DataError:
        warn(f"The cached fit {path} is damaged, so its model is being fitted again.")
        return None


def _warn(fits: Fits) -> None:
    for name, error in fits.failures.items():
        warn(f"{name} could not be fitted, and is left out: {error}")
    for kind, fault in [
        (ConvergenceWarning, "may not have converged"),
        (IdentifiabilityWarning, "have values that the data do not identify"),
        (PriorConflictWarning, "have priors in conflict with the data"),
    ]:
        names = [n for n, fit in fits.items() if any(isinstance(w, kind) for w in fit.warnings)]
        if names:
            where = f"{len(names)} of {len(fits)} fits {fault}: {listing(names, 4)}."
            warn(f"{where} See fits[name].warnings.", kind)
