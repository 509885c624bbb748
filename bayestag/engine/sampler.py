"""Runs of one posterior, each of which learns its metric from the last."""

from typing import Any

import numpy as np

from bayestag.engine.coordinates.straightened import Straightened
from bayestag.engine.nuts import Chains, sample_tape
from bayestag.engine.tape.program import Objective, Program

_PILOT = {"tune": 100, "draws": 300, "chains": 2}


class Sampler:
    """Samples ``objective``, a log density in the coordinates of ``shape``."""

    def __init__(
        self, shape: Straightened, objective: Objective, rng: np.random.Generator, cores: int | None
    ) -> None:
        self._objective, self._rng = objective, rng
        self._to_x = Program(shape.target.x)
        self._centre, self._covariance = shape.mode, shape.covariance
        self._sample_and_learn(_PILOT | {"cores": cores})

    def run(self, options: dict[str, Any], thinning: int, bar: Any) -> Chains:
        """Draws in the model's own coordinates. The options are nutpie's."""
        chains = self._sample_and_learn(options, bar).thinned(thinning)
        return Chains(self._to_x(chains.x), chains.statistics)

    def _sample_and_learn(self, options: dict[str, Any], bar: Any = None) -> Chains:
        options = options | {"seed": int(self._rng.integers(2**63))}
        chains = sample_tape(self._objective, self._centre, self._covariance, options, bar)
        draws = chains.x.reshape(-1, len(self._centre))
        # Few draws give a poor covariance, so lean on the last one.
        trust = len(draws) / (len(draws) + 100 + 3 * len(self._centre))
        self._covariance = trust * np.cov(draws.T) + (1 - trust) * self._covariance
        if self._objective(draws.mean(axis=0))[0] > -np.inf:
            self._centre = draws.mean(axis=0)
        return chains
