"""The number of tags that gives an estimate a wanted precision."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.arguments import is_number
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import listing
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.errors import ModelError
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.settings import settle_seed
from bayestag.inference.summaries import element_name, label_columns
from bayestag.models.model import Model, resolved
from bayestag.studies.simulation_study import simulation_study

_NEAR = 0.03  # of the CV asked for
_MOST_ROUNDS = 10
_LONGEST_STEP = 10  # times the tags
_MOST_RELEASED = 1_000_000  # in a cohort


@dataclass(frozen=True, repr=False, eq=False)
class TagsNeeded(Displayed):
    """The result of `tags_needed`.

    Attributes
    ----------
    design : TagData
        The model's releases, all scaled alike, with no returns.
    cv : float
        What that design gave for the least precise ``value``, against the ``target``.
    trials : DataFrame
        Each design tried: its ``total`` tags, its ``cv``, and the simulation's ``se`` of that.
    """

    design: TagData
    value: str
    cv: float
    target: float
    trials: pd.DataFrame

    @property
    def total(self) -> int:
        return int(self.design.released.sum())

    @property
    def released(self) -> int:
        """In the mean cohort."""
        return round(self.total / np.count_nonzero(self.design.released))

    def __blocks__(self) -> Sequence[Block]:
        return [
            f"{self.total:,} tags in all, or {self.released:,} in a cohort",
            f"They gave {self.value} a CV of {self.cv:.3f} in simulation, against {self.target:g} "
            "asked for. That is if the model and the true values hold.",
            self.trials,
        ]


def tags_needed(
    model: Model,
    truth: Mapping[str, Any],
    parameter: str,
    *,
    cv: float,
    where: Mapping[str, Any] | None = None,
    replicates: int = 40,
    seed: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> TagsNeeded:
    """Scale a design's releases until a parameter has this CV, by simulating and fitting studies.

    The CV is the mean posterior sd over the true value. If the parameter has several values, it is
    that of the least precise which the design identifies. Evidence keeps its size.

    Parameters
    ----------
    model : Model
        On a planned design; see `TagData.plan`.
    truth : mapping
        As for `simulation_study`.
    parameter : str
    cv : float
    where : mapping, optional
        The values that matter, such as ``{"year": 2030}``.
    replicates : int
        The studies simulated for each number tried.
    seed, progress, executor : optional
        As for `fit_all`.

    Raises
    ------
    ModelError
        If no number of tags will do, as when the prior on reporting is too wide.
    """
    own = resolved(model)
    if not is_number(cv) or cv <= 0:
        raise ModelError(f"cv must be a number above 0, such as 0.2, not {cv!r}.")
    if parameter not in (offered := [*own.estimated, *own.derived]):
        raise ModelError(f"The model does not estimate {parameter}, only {listing(offered, 20)}.")
    if not isinstance(truth, Mapping):
        raise ModelError("truth is a dict of true values, such as {'S': 0.6, 'f': 0.1}.")
    settings = {
        "replicates": replicates,
        "seed": settle_seed(seed),
        "progress": progress,
        "executor": executor,
    }
    tried: list[_Trial] = []
    scale = 1.0
    for _ in range(_MOST_ROUNDS):
        design = _scaled(model.data, scale)
        if any(design == trial.design for trial in tried):
            break
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            study = simulation_study(replace(model, data=design), truth, draws=300, **settings)
        tried.append(
            _least_precise(study.table, study.replicates, parameter, where or {}, design, scale)
        )
        if abs(tried[-1].cv / cv - 1) < _NEAR:
            break
        scale = _next_scale(tried, cv)
    best = min(tried, key=lambda trial: abs(trial.cv / cv - 1))
    if abs(best.cv / cv - 1) > 0.1:
        raise _out_of_reach(best, cv)
    rows = sorted((int(trial.design.released.sum()), trial.cv, trial.se) for trial in tried)
    return TagsNeeded(
        best.design,
        best.value,
        best.cv,
        float(cv),
        pd.DataFrame(rows, columns=["total", "cv", "se"]),
    )


@dataclass(frozen=True)
class _Trial:
    design: TagData
    scale: float
    value: str
    cv: float
    se: float


def _scaled(data: TagData, scale: float) -> TagData:
    table = arrays_of(data)
    table = table.take(np.flatnonzero(~table.is_again).tolist())
    released = np.where(table.released > 0, np.maximum(np.round(table.released * scale), 1), 0)
    return replace(
        data, **vars(replace(table, released=released.astype(np.int64), counts=0 * table.counts))
    )


def _least_precise(
    table: pd.DataFrame,
    replicates: pd.DataFrame,
    parameter: str,
    where: Mapping[str, Any],
    design: TagData,
    scale: float,
) -> _Trial:
    rows = table[
        (table["parameter"] == parameter) & (table["note"] != PRIOR_ALONE) & (table["truth"] > 0)
    ]
    for dim, label in where.items():
        if (
            dim not in label_columns(rows)
            or not (is_it := rows[dim].astype(str) == str(label)).any()
        ):
            raise ModelError(f"{parameter} has no identified value with {dim} {label}.")
        rows = rows[is_it]
    if rows.empty:
        raise ModelError(f"This design does not identify {parameter}, however many tags it has.")
    worst = rows.loc[(rows["sd"] / rows["truth"]).idxmax()]
    labels = worst[label_columns(rows)].dropna()
    each = replicates.loc[(replicates[labels.index] == labels).all(axis=1), "sd"] / worst["truth"]
    return _Trial(
        design,
        scale,
        element_name(parameter, labels.iloc[1:]),
        each.mean(),
        each.std() / np.sqrt(len(each)),
    )


def _next_scale(tried: Sequence[_Trial], target: float) -> float:
    """CV² is about a + b / n, where a is what the priors and the evidence leave."""
    first, *rest = sorted(tried, key=lambda trial: abs(np.log(trial.cv / target)))
    floor, slope = 0.0, first.cv**2 * first.scale
    if rest and abs(np.log(rest[0].scale / first.scale)) > 0.3:  # or else the noise would rule
        slope = (first.cv**2 - rest[0].cv ** 2) / (1 / first.scale - 1 / rest[0].scale)
        floor = first.cv**2 - slope / first.scale
    if first.cv < target and slope <= 0:
        return min(trial.scale for trial in tried) / _LONGEST_STEP
    if floor < target**2 and slope > 0:
        step = slope / (target**2 - floor) / first.scale
        return float(first.scale * np.clip(step, 1 / _LONGEST_STEP, _LONGEST_STEP))
    largest = max(tried, key=lambda trial: trial.scale)
    is_spent = largest.cv**2 < 1.1 * floor and len(tried) > 2
    if is_spent or largest.design.released.max() * _LONGEST_STEP > _MOST_RELEASED:
        raise _out_of_reach(largest, target)
    return largest.scale * _LONGEST_STEP


def _out_of_reach(best: _Trial, target: float) -> ModelError:
    found = f"{best.design.released.sum():,} tags give {best.value} a CV of {best.cv:.3f}"
    if best.cv < target:
        return ModelError(f"Even {found}, so the priors alone meet {target:g}. Are they right?")
    return ModelError(
        f"No number of tags was found to give a CV of {target:g}: {found}, and more add little. "
        "The rest is in what returns cannot tell, such as reporting; add planted or reward tags."
    )
