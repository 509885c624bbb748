"""The package's errors and warnings."""

import warnings
from enum import StrEnum
from pathlib import Path


class DataError(ValueError):
    """A table or a file cannot be understood. The message names the place and the remedy."""


class ModelError(ValueError):
    """A model or an analysis has no meaning as asked. The message says why."""


class Trouble(StrEnum):
    """The kinds of `ConvergenceWarning`, in the order in which a table lists them."""

    DIVERGENCES = "divergences"
    R_HAT = "R-hat"
    LOW_ESS = "low ESS"
    STUCK = "stuck"
    ANOTHER_MODE = "another mode"
    CAPPED = "capped draws"
    UNCHECKED = "no statistics"
    OFF_POSTERIOR = "not the posterior"


class ConvergenceWarning(UserWarning):
    """The sampler or the optimiser may not have found the answer.

    Attributes
    ----------
    kind : str or None
        For a warning about one fit: ``"divergences"``, ``"R-hat"``, ``"low ESS"``, ``"stuck"``,
        ``"another mode"``, ``"capped draws"``, ``"no statistics"`` or ``"not the posterior"``.
    """

    def __init__(self, *args: object, kind: Trouble | None = None) -> None:
        super().__init__(*args)
        self.kind = kind


class IdentifiabilityWarning(UserWarning):
    """The data cannot tell the value of a parameter."""


class PriorConflictWarning(UserWarning):
    """A prior disagrees with the data or with other priors, or has overruled them."""


class BiasWarning(UserWarning):
    """The model is of a kind that is known to give biased estimates for this table."""


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the user's own line."""
    warnings.warn(message, category, skip_file_prefixes=(str(Path(__file__).parent),))
