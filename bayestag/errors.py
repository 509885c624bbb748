"""The package's errors and warnings."""

import warnings
from pathlib import Path


class DataError(ValueError):
    """A table or a file cannot be understood. The message names the place and the remedy."""


class ModelError(ValueError):
    """A model or an analysis has no meaning as asked. The message says why."""


class ConvergenceWarning(UserWarning):
    """The sampler or the optimiser may not have found the answer."""


class IdentifiabilityWarning(UserWarning):
    """The data cannot tell the value of a parameter."""


class PriorConflictWarning(UserWarning):
    """A prior disagrees with the data or with other priors, or has overruled them."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the user's own line."""
    warnings.warn(message, category, skip_file_prefixes=(str(Path(__file__).parent),))
