"""What the user asks of the sampler, and the random numbers that follow from one seed."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from bayestag.common.arguments import is_number, whole_option
from bayestag.errors import ModelError

_NUTPIE_OPTIONS = ("tune", "target_accept", "maxdepth", "cores", "adaptation")
_ADAPTATIONS = ("draw_diag", "diag", "low_rank")  # "flow" needs a model that JAX has compiled

_SET_BY_FIT = ("model", "random_seed", "progressbar", "var_names", "return_inferencedata", "trace")

NOT_KEPT = "(not kept)"  # in a saved fit, for an option that is an object


@dataclass(frozen=True)
class Settings:
    """What the user asked of the sampler."""

    draws: int = 1000
    chains: int = 4
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._check_names()
        counts = {k: v for k, v in self.options.items() if k in ("tune", "maxdepth", "cores")}
        counts = {name: whole_option(value, name, 1) for name, value in counts.items()}
        options = self.options | counts
        if options.get("sampler") == "nutpie":  # the default, however it was asked for
            del options["sampler"]
        object.__setattr__(self, "options", options)
        object.__setattr__(self, "draws", whole_option(self.draws, "draws", 2))
        object.__setattr__(self, "chains", whole_option(self.chains, "chains", 1))
        acceptance = self.options.get("target_accept", 0.8)
        if not is_number(acceptance) or not 0 < acceptance < 1:
            raise ModelError(f"target_accept must be between 0 and 1, not {acceptance!r}.")
        adaptation = self.options.get("adaptation", "diag")
        if not self.by_pymc and adaptation not in _ADAPTATIONS:
            raise ModelError(
                f"adaptation is 'draw_diag', 'diag' or 'low_rank', not {adaptation!r}."
            )

    @property
    def by_pymc(self) -> bool:
        return self.options.get("sampler") == "pymc"

    def _check_names(self) -> None:
        sampler = self.options.get("sampler", "nutpie")
        if sampler not in ("nutpie", "pymc"):
            raise ModelError(
                f"sampler is 'nutpie' or 'pymc', not {sampler!r}. For NumPyro, say, give "
                "sampler='pymc', nuts_sampler='numpyro'."
            )
        if self.by_pymc:
            if taken := [name for name in self.options if name in _SET_BY_FIT]:
                raise ModelError(
                    f"fit sets pm.sample's {taken[0]} itself. Use seed= and progress=, or call "
                    "pm.sample and then bt.Fit.from_idata."
                )
        elif unknown := sorted(self.options.keys() - {"sampler", *_NUTPIE_OPTIONS}):
            raise ModelError(
                f"{unknown[0]} is not an option of the sampler. They are draws, chains, seed, "
                f"progress, {', '.join(_NUTPIE_OPTIONS)}; and with sampler='pymc', those of "
                "pm.sample."
            )


class Stream(IntEnum):
    """Each use of a fit's seed has its own random numbers, so that none disturbs another."""

    SAMPLER = 0
    PREDICTIVE = 1
    RESIDUALS = 2
    CHECKS = 3
    PRIOR = 4
    AVERAGE = 5
    RELEASE = 6
    CONFLICTS = 7
    ARVIZ = 8
    ABUNDANCE = 9
    FORECAST = 10
    OWN_CHECK = 11


def random_stream(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, int(stream)])


def settle_seed(seed: int | None) -> int:
    """The seed given, or a new one that can be recorded."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return whole_option(seed, "seed", 0)


def is_plain(value: Any) -> bool:
    """Whether an option is made of JSON's values, and so can be saved. A step method is not."""
    if isinstance(value, dict):
        return all(map(is_plain, [*value, *value.values()]))
    return isinstance(value, str | int | float | None)
