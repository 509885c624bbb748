"""From a density to draws: the user's settings, and a metric learnt from each run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayestag.common.arguments import is_number, whole_option
from bayestag.common.progress import progress_bar
from bayestag.errors import ModelError
from bayestag.inference import nuts
from bayestag.inference.modes import find_modes
from bayestag.inference.ridges import straighten
from bayestag.models.density import Density, LeftOut
from bayestag.tape.program import Program

_TUNE = 200  # enough for the step size, since the metric is dense and nearly right from the start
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
        counts = {name: whole_option(value, name, 1) for name, value in counts.items()}
        object.__setattr__(self, "options", self.options | counts)
        object.__setattr__(self, "draws", whole_option(self.draws, "draws", 2))
        object.__setattr__(self, "chains", whole_option(self.chains, "chains", 1))
        acceptance = self.options.get("target_accept", 0.8)
        if not is_number(acceptance) or not 0 < acceptance < 1:
            raise ModelError(f"target_accept must be between 0 and 1, not {acceptance!r}.")


def settle_seed(seed: int | None) -> int:
    """The seed given, or a new one that can be recorded."""
    return (
        int(np.random.default_rng().integers(2**31))
        if seed is None
        else whole_option(seed, "seed", 0)
    )


class Sampler:
    """Runs of one posterior, given all data but any ``left_out``. Each learns from the last."""

    def __init__(
        self, density: Density, settings: Settings, seed: int, left_out: LeftOut | None = None
    ) -> None:
        self.modes = find_modes(density)
        shape = straighten(density, self.modes[0])
        self._objective = shape.density.objective(prior=True, left_out=left_out)
        self._to_x = Program(shape.density.x)
        self._centre, self._covariance = shape.mode, shape.covariance
        self._settings, self._rng = settings, np.random.default_rng([seed, 0])
        self._run({"tune": 100, "draws": 300, "chains": 2, "cores": settings.options.get("cores")})

    def run(
        self, acceptance: float, thinning: int, label: str, progress: bool | None
    ) -> nuts.Chains:
        """Draws of the free vector. The user's own options come before ``acceptance``."""
        settings = self._settings
        options: dict[str, Any] = {
            "tune": _TUNE,
            "adaptation": "draw_diag",
            "target_accept": acceptance,
        }
        options |= settings.options | {
            "chains": settings.chains,
            "draws": settings.draws * thinning,
        }
        total = settings.chains * (options["draws"] + options["tune"])
        with progress_bar(total, label, progress) as bar:
            run = self._run(options, bar).thinned(thinning)
        return nuts.Chains(self._to_x(run.x), run.statistics)

    def _run(self, options: dict[str, Any], bar: Any = None) -> nuts.Chains:
        options = options | {"seed": int(self._rng.integers(2**63))}
        run = nuts.run(self._objective, self._centre, self._covariance, options, bar)
        flat = run.x.reshape(-1, len(self._centre))
        # Few draws give a poor covariance, so lean on the last one.
        trust = len(flat) / (len(flat) + 100 + 3 * len(self._centre))
        self._covariance = trust * np.cov(flat.T) + (1 - trust) * self._covariance
        if self._objective(flat.mean(axis=0))[0] > -np.inf:
            self._centre = flat.mean(axis=0)
        return run
