"""How well a design and a model would recover known values."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.arguments import whole_option
from bayestag.common.display import Block, Displayed
from bayestag.common.files import write_bytes
from bayestag.errors import ConvergenceWarning, DataError, ModelError, warn
from bayestag.inference.cores import on_every_core
from bayestag.inference.identifiability import given_the_design
from bayestag.inference.jobs import seed_for
from bayestag.inference.resuming import (
    Cache,
    cache_folder,
    cache_key,
    require_portable,
    run_or_resume,
)
from bayestag.inference.settings import Settings, settle_seed
from bayestag.inference.summaries import label_columns
from bayestag.models.model import Model, resolved
from bayestag.studies.replicate import require_same_design, run_replicate
from bayestag.studies.simulation import generating


@dataclass(frozen=True, repr=False, eq=False)
class SimulationStudy(Displayed):
    """The result of `simulation_study`.

    Attributes
    ----------
    table : DataFrame
        A row for each value: its ``truth``; the ``mean``, ``bias`` and ``rmse`` of the posterior
        mean; the mean posterior ``sd``; the ``width`` and ``coverage`` of the 95% interval.
    replicates : DataFrame
        The estimates from each study. ``rank`` is the share of draws below the truth.
    failures : dict
        The error of each replicate that could not be fitted.
    seed : int
    """

    model: Model
    table: pd.DataFrame
    replicates: pd.DataFrame
    failures: dict[int, Exception]
    seed: int

    def __blocks__(self) -> Sequence[Block]:
        n = self.replicates["replicate"].nunique()
        shown = self.table[~self.table["parameter"].isin(resolved(self.model).derived)]
        shown = shown.dropna(axis=1, how="all")
        return [
            f"{n} simulated studies, fitted by {type(self.model).__name__}",
            shown if shown["note"].any() else shown.drop(columns="note"),
            f"A coverage of 0.95 has a standard error of {np.sqrt(0.95 * 0.05 / n):.3f} here.",
        ]


def simulation_study(
    model: Model,
    truth: Mapping[str, Any] | Model,
    *,
    replicates: int = 200,
    draws: int = 500,
    chains: int = 4,
    seed: int | None = None,
    progress: bool | None = None,
    cache: str | PathLike[str] | None = None,
    executor: Any = None,
    **options: Any,
) -> SimulationStudy:
    """Simulate many studies, fit each, and measure bias, precision and coverage.

    Parameters
    ----------
    model : Model
        The model to fit, on the planned design (see `TagData.plan`). Its evidence is simulated
        too: of ``PlantedTags(planted=50, reported=0)``, only the 50 is used.
    truth : mapping or Model
        True values for the model's arguments, such as ``{"F": 0.3, "M": 0.2}``, or another model
        of the same design. Any parameter with a prior is drawn from it for each study. Where the
        truth has several values and the model has one, their mean is the target.
    replicates : int
    draws, chains, seed, progress, cache, executor, **options
        As for `fit_all`. With ``cache``, a later call resumes, or adds more replicates.
    """
    if isinstance(truth, Mapping) and truth:
        source = generating(model, truth)
    elif isinstance(truth, Model):
        source = generating(truth, {})
    else:
        raise ModelError(
            "truth is a dict of true values, such as {'S': 0.6, 'f': 0.1}, or a model."
        )
    for own in (model, source):
        resolved(own).require_own_priors()
        if resolved(own).is_extended:
            raise ModelError(
                "Each study needs a new model, to which your terms of model.pymc could not be "
                "carried. Loop over bt.simulate and bt.fit, adding them each time."
            )
    require_same_design(resolved(generating(model, {})), resolved(source))
    settings, base = Settings(draws, chains, options), settle_seed(seed)
    numbers = range(1, whole_option(replicates, "replicates", 1) + 1)
    kept = None
    if cache is not None:
        require_portable("The model or the truth", [model, source])
        folder = cache_folder(Path(cache, f"study-{cache_key([model, source], settings, seed)}"))
        base = _recorded_seed(folder / "seed.txt", base)
        kept = Cache({i: folder / f"{i}.json" for i in numbers}, _read_rows, _write_rows)
    jobs = {i: partial(_on_copies, model, source, settings, seed_for(base, i)) for i in numbers}
    with on_every_core(executor, {model, source}, settings) as workers:
        results, failures = run_or_resume(jobs, kept, workers, "Simulating", progress)
    if not results:
        raise failures[1]
    rows = pd.concat(results, names=["replicate", "value"])
    labels = label_columns(rows)
    rows[labels] = rows[labels].astype(object).convert_dtypes()
    _warn(rows, failures)
    table = _performance(rows, labels, model)
    return SimulationStudy(model, table, rows.droplevel("value").reset_index(), failures, base)


def _performance(rows: pd.DataFrame, labels: list[str], model: Model) -> pd.DataFrame:
    error = rows["mean"] - rows["truth"]
    measures = rows[["truth", "mean"]].assign(
        bias=error,
        rmse=error**2,
        sd=rows["sd"],
        width=rows["upper_95"] - rows["lower_95"],
        coverage=rows["truth"].between(rows["lower_95"], rows["upper_95"]),
    )
    table = measures.groupby("value", sort=False).mean()
    table["rmse"] **= 0.5
    table["note"] = given_the_design(resolved(model)).notes()
    return rows[labels].groupby("value", sort=False).first().join(table).reset_index(drop=True)


def _on_copies(model: Model, source: Model, settings: Settings, seed: int) -> pd.DataFrame:
    """Replicates run side by side, and must not record on one model's tape."""
    return run_replicate(copy(model), copy(source), settings, seed)


def _recorded_seed(path: Path, seed: int) -> int:
    """A study begun without a seed must go on with the one that it drew."""
    if not path.exists():
        write_bytes(str(seed).encode(), path, overwrite=True)
    return int(path.read_text())


def _write_rows(rows: pd.DataFrame, path: Path) -> None:
    write_bytes(json.dumps(rows.to_dict("split")).encode(), path, overwrite=True)


def _read_rows(path: Path) -> pd.DataFrame:
    try:
        rows = pd.DataFrame(**json.loads(path.read_text("utf-8")))
        return rows.assign(**rows[label_columns(rows)].convert_dtypes())
    except (ValueError, TypeError) as error:
        raise DataError(f"{path} is damaged.") from error


def _warn(rows: pd.DataFrame, failures: dict[int, Exception]) -> None:
    if failures:
        first = next(iter(failures.values()))
        warn(f"{len(failures)} studies could not be fitted, and are left out. The first: {first}")
    converged = rows["converged"].groupby("replicate").all()
    if not converged.all():
        warn(
            f"{(~converged).sum()} of {len(converged)} fits may not have converged. They are kept, "
            "and marked in .replicates; try more draws=.",
            ConvergenceWarning,
        )
