"""Distributions of other libraries as priors of ours."""

from dataclasses import fields

from bayestag.errors import ModelError
from bayestag.parameters.priors import KINDS, Prior

_PRELIZ_ARGUMENTS = {"LogNormal": ("mu", "sigma")}


def as_prior(value: object) -> Prior | None:
    """The prior that ``value`` stands for, if it is one of ours or one of PreliZ's."""
    if isinstance(value, Prior):
        return value
    if type(value).__module__.partition(".")[0] != "preliz":
        return None
    name = type(value).__name__
    if name not in KINDS:
        raise ModelError(f"PreliZ's {name} is not supported; use one of {', '.join(KINDS)}.")
    names = _PRELIZ_ARGUMENTS.get(name) or [field.name for field in fields(KINDS[name])]
    try:
        return KINDS[name](**{key: float(getattr(value, key)) for key in names})
    except (TypeError, AttributeError):
        raise ModelError(f"PreliZ's {name} needs one number for each of its parameters.") from None
