"""Hands a model to the engine: its peaks, its ridges, and then runs of the sampler."""

from typing import Any

from bayestag.common.progress import progress_bar
from bayestag.engine.modes import STARTS, find_modes
from bayestag.engine.nuts import Chains
from bayestag.engine.sampler import Sampler
from bayestag.inference.settings import Settings, Stream, random_stream
from bayestag.models.likelihood import LeftOut
from bayestag.models.resolved import ResolvedModel
from bayestag.models.ridges import straighten

_TUNE = 200  # enough for the step size, since the metric is dense and nearly right from the start


class ModelSampler:
    """Runs of one model's posterior, given all data but any ``left_out``."""

    def __init__(
        self,
        model: ResolvedModel,
        settings: Settings,
        seed: int,
        left_out: LeftOut | None = None,
        starts: int = STARTS,
    ) -> None:
        self.modes = find_modes(model.density, starts, model.first_mode)
        shape = straighten(model.density, self.modes[0])
        objective = shape.target.objective(prior=True, left_out=left_out)
        rng = random_stream(seed, Stream.SAMPLER)
        self._sampler = Sampler(shape, objective, rng, settings.options.get("cores"))
        self._settings = settings

    def run(self, acceptance: float, thinning: int, label: str, progress: bool | None) -> Chains:
        """Draws of the free vector. The user's own options come before ``acceptance``."""
        settings = self._settings
        options: dict[str, Any] = {
            "tune": _TUNE,
            "adaptation": "draw_diag",
            "target_accept": acceptance,
            **settings.options,
            "chains": settings.chains,
            "draws": settings.draws * thinning,
        }
        total = settings.chains * (options["draws"] + options["tune"])
        with progress_bar(total, label, progress) as bar:
            return self._sampler.run(options, thinning, bar)
