"""From a density to draws: find the posterior's shape, sample, and try harder if need be."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from bayestag.errors import ModelError
from bayestag.inference import nuts
from bayestag.inference.optimise import one_thread
from bayestag.inference.progress import progress_bar
from bayestag.inference.ridges import straighten
from bayestag.inference.summaries import mixing
from bayestag.models.density import Density, LeftOut
from bayestag.parameters.priors import is_number
from bayestag.tape.program import Floats, Objective, Program

MOST_R_HAT = 1.01
LEAST_ESS = 400

_TUNE = 200  # enough for the step size, since the metric is dense and nearly right from the start
_ACCEPTANCE = (0.85, 0.95, 0.99, 0.998)
_MOST_THINNING = 8
_ATTEMPTS = 5
_NUTPIE_OPTIONS = ("tune", "target_accept", "maxdepth", "cores", "adaptation")


@dataclass(frozen=True)
class Settings:
    """What the user asked of the sampler."""

    draws: int = 1000
    chains: int = 4
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if unknown := sorted(self.options.keys() - set(_NUTPIE_OPTIONS)):
            raise ModelError(
                f"{unknown[0]} is not an option of the sampler. They are draws, chains, seed, "
                f"progress, {', '.join(_NUTPIE_OPTIONS)}."
            )
        counts = {k: v for k, v in self.options.items() if k in ("tune", "maxdepth", "cores")}
        counts = {name: whole(value, name, 1) for name, value in counts.items()}
        object.__setattr__(self, "options", self.options | counts)
        object.__setattr__(self, "draws", whole(self.draws, "draws", 2))
        object.__setattr__(self, "chains", whole(self.chains, "chains", 1))
        acceptance = self.options.get("target_accept", 0.8)
        if not is_number(acceptance) or not 0 < acceptance < 1:
            raise ModelError(f"target_accept must be between 0 and 1, not {acceptance!r}.")


def whole(value: object, name: str, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ModelError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def settle_seed(seed: int | None) -> int:
    """The seed given, or a new one that can be recorded."""
    return int(np.random.default_rng().integers(2**31)) if seed is None else whole(seed, "seed", 0)


def sample(
    density: Density,
    settings: Settings,
    seed: int,
    progress: bool | None = False,
    left_out: LeftOut | None = None,
) -> nuts.Chains:
    """Draws of the free vector, given all outcomes but those ``left_out``.

    A run with divergences is repeated with shorter steps, unless the user set ``target_accept``.
    One that mixes slowly is repeated for longer and thinned, unless few draws were asked for.
    """
    seeds = iter(np.random.SeedSequence([seed, 0]).generate_state(_ATTEMPTS + 1).tolist())
    options: dict[str, Any] = {
        "tune": _TUNE,
        "adaptation": "draw_diag",
        "chains": settings.chains,
    } | settings.options
    with one_thread():
        shape = straighten(density)
        objective = shape.density.objective(prior=True, left_out=left_out)
        to_x, covariance = Program(shape.density.x), shape.covariance
        pilot = {"tune": 100, "draws": 300, "chains": 2, "cores": options.get("cores")}
        run = nuts.run(objective, shape.mode, covariance, pilot | {"seed": next(seeds)})
        care, thinning = 0, 1
        for attempt in range(_ATTEMPTS):
            centre, covariance = _metric(run.x, shape.mode, covariance, objective)
            length = settings.draws * thinning
            own = {"draws": length, "seed": next(seeds), "target_accept": _ACCEPTANCE[care]}
            total = settings.chains * (length + options["tune"])
            with progress_bar(total, "Sampling" + " again" * bool(attempt), progress) as bar:
                run = nuts.run(objective, centre, covariance, own | options, bar)
            run = run.thinned(thinning)
            x = to_x(run.x)
            careless = bool(run.statistics["diverging"].any()) and "target_accept" not in options
            careless = careless and care + 1 < len(_ACCEPTANCE)
            longer = min(_MOST_THINNING, thinning * _shortfall(x))
            if not careless and longer == thinning:
                break
            care, thinning = care + careless, longer
    return nuts.Chains(x, run.statistics)


def _metric(y: Floats, mode: Floats, before: Floats, objective: Objective) -> tuple[Floats, Floats]:
    """A centre and a covariance from draws, leaning on the last one as far as they are few."""
    flat = y.reshape(-1, y.shape[-1])
    trust = len(flat) / (len(flat) + 100 + 3 * len(mode))
    centre = flat.mean(axis=0)
    covariance = trust * np.cov(flat.T).reshape(before.shape) + (1 - trust) * before
    return (centre if objective(centre)[0] > -np.inf else mode), covariance


def _shortfall(x: Floats) -> int:
    """How many times longer the chains should be, with a margin for rates derived from ``x``."""
    if x.shape[0] * x.shape[1] < 5 * LEAST_ESS:
        return 1
    found = mixing(np.moveaxis(x, -1, 0))
    ess, r_hat = np.nan_to_num(found["ess"]).min(), np.nan_to_num(found["r_hat"], nan=2).max()
    if ess >= 1.25 * LEAST_ESS and r_hat <= 1 + 0.8 * (MOST_R_HAT - 1):
        return 1
    return max(2, math.ceil(2 * LEAST_ESS / max(ess, 1)))
