"""Estimates that a prior for each of many levels has carried away from what the data say.

Scaling the priors a little cannot show this: where they rule, that moves nothing. So the model is
fitted again with default priors in their place, which count once.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing, number
from bayestag.inference.conflicts import Conflict, as_random, critical, piling
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.sampling import ModelSampler
from bayestag.inference.settings import Settings, Stream, random_stream
from bayestag.inference.summaries import unfold
from bayestag.models.labelled import typical_values
from bayestag.models.model import Model, has_evidence, resolved
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.resolved_parameter import MANY
from bayestag.parameters.roles import UNTOLD

_LEAST_SHIFT = 1.0  # posterior sds: less is not worth a warning, however sure
_SCREEN = 0.6  # of the evidence needed, under normal approximations, for a second fit to be made
_DRAWS = 1000
_STARTS = 3  # the second fit needs its main peak, and no warning of others


def carried_away(model: Model, x: Floats, notes: pd.Series, seed: int) -> Iterator[Conflict]:
    """``x`` are the model's draws, and ``notes`` say which of its values are identified."""
    given = resolved(model)
    causes, known = piling(given), list(notes.index[notes != PRIOR_ALONE])
    if not causes or not known:
        return
    relaxed, rng = given.relaxed(causes), random_stream(seed, Stream.CONFLICTS)
    rough = [_values(each, _roughly(each, rng), known) for each in (given, relaxed)]
    if not (_gaps(*rough)["evidence"] > _SCREEN).any():
        return
    sampler = ModelSampler(relaxed, Settings(_DRAWS // 2, 2, {"cores": 1}), seed, starts=_STARTS)
    again = sampler.run(acceptance=0.9, thinning=1, label="", progress=False)
    gaps = _gaps(_values(given, x, known), _values(relaxed, again.x, known))
    if len(moved := gaps[gaps["evidence"] > 1]):
        yield Conflict(
            tuple(moved.index), tuple(causes), _finding(moved, causes), _remedy(model, causes)
        )


def _roughly(model: ResolvedModel, rng: np.random.Generator) -> Floats:
    """Draws from the normal approximation at the main peak."""
    mode = model.first_mode
    return rng.multivariate_normal(mode.x, mode.covariance, _DRAWS, method="eigh")


def _values(model: ResolvedModel, x: Floats, known: list[str]) -> pd.DataFrame:
    """The mean and sd of each ``known`` estimate, and of each parameter's mean over its levels."""
    flat = x.reshape(-1, x.shape[-1])
    thinned = flat[None, :: max(1, len(flat) // (2 * _DRAWS))]
    labels, draws = unfold(typical_values(model, thinned, model.estimated))
    kept = labels.index.isin(known) & (np.ptp(draws, axis=(1, 2)) > 0)
    rows = []
    for name in dict.fromkeys(labels["parameter"][kept]):
        chosen = kept & (labels["parameter"] == name).to_numpy()
        own, has_levels = draws[chosen, 0], bool(model.reported[name])
        for label, y in zip(labels.index[chosen], own, strict=True):
            rows.append((label, name, has_levels, y.mean(), y.std()))
        if len(own) >= MANY:
            mean = own.mean(axis=0)
            rows.append((f"the mean of {name}", name, False, mean.mean(), mean.std()))
    table = pd.DataFrame(rows, columns=["value", "parameter", "is_level", "mean", "sd"])
    return table.astype({"is_level": bool, "mean": float, "sd": float}).set_index("value")


def _gaps(own: pd.DataFrame, relaxed: pd.DataFrame) -> pd.DataFrame:
    """Each value's ``evidence`` is its shift, over the shift that calls for a warning."""
    other = relaxed.reindex(own.index)
    by_chance = np.sqrt(np.maximum(other["sd"] ** 2 - own["sd"] ** 2, 0))
    # Shared values and means are few, and are where such priors act; single levels are many.
    levels = int(own["is_level"].sum())
    z = np.where(own["is_level"], critical(2 * levels), critical(len(own) - levels))
    needed = np.maximum(z * by_chance, _LEAST_SHIFT * own["sd"])
    evidence = abs(own["mean"] - other["mean"]) / needed
    return own.assign(relaxed=other["mean"], relaxed_sd=other["sd"], evidence=evidence)


def _finding(moved: pd.DataFrame, causes: list[str]) -> str:
    clearest = moved.sort_values("evidence", ascending=False).drop_duplicates("parameter").head(3)
    shifts = "; ".join(
        f"{name} is {number(row['mean'])}, and would be {number(row['relaxed'])} "
        f"(sd {number(row['relaxed_sd'])})"
        for name, row in clearest.iterrows()
    )
    return (
        f"Priors have carried estimates away from what the data say: {shifts}. The cause is that "
        f"each level of {listing(causes)} has a prior of its own, and together they count many "
        "times."
    )


def _remedy(model: Model, causes: list[str]) -> str:
    given = resolved(model)
    from_user = [n for n in causes if any(free.from_user for free in given.parameters[n].free)]
    steps, code = [], []
    if model.defaults:
        steps.append("fit model.replace(defaults=None), whose default priors count once")
    for name in from_user:
        parameter = given.parameters[name]
        if parameter.is_fixed.any():  # a formula cannot hold the fixed ones
            steps.append(f"give {name} fewer levels, or priors centred on what is known of it")
        elif given.roles[name] in UNTOLD and not has_evidence(model, given.roles[name].value):
            code.append(f'{name}=bt.Param("{as_random(given, name)}", prior=bt.Beta(1, 1))')
        else:
            code.append(f'{name}="{parameter.formula}"')
    if code:
        steps.append(f"write {', '.join(code)}, so that the prior counts once")
    return f"Unless each level's prior is known, {'; and '.join(steps)}"
