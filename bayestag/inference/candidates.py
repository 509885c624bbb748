"""A named grid of models."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayestag.common.arguments import is_number
from bayestag.data.tag_data import TagData
from bayestag.errors import ModelError
from bayestag.models.model import Model
from bayestag.parameters.given import Param, plain


def candidates(family: type[Model], data: TagData, **arguments: Any) -> dict[str, Model]:
    """A model for every combination of the choices, named as in ``"S(year) r(1)"``.

    Parameters
    ----------
    family : type
        Such as `Seber`.
    data : TagData
    **arguments
        A list is a set of choices, and anything else is given to every model. To give every
        model one list of numbers, write a tuple. A flat list of ``evidence`` or ``intervals`` is
        one value.

    Examples
    --------
    >>> import bayestag as bt
    >>> list(bt.candidates(bt.Seber, bt.load_dataset("rappahannock"), S=["1", "year"], r=["1"]))
    ['S(1) r(1)', 'S(year) r(1)']
    """
    if not (isinstance(family, type) and issubclass(family, Model)):
        raise ModelError("candidates takes a family first, such as bt.Seber, without brackets.")
    choices = {name: given for name, given in arguments.items() if _is_choice(name, given)}
    models = {}
    for values in itertools.product(*choices.values()):
        own = dict(zip(choices, values, strict=True))
        name = " ".join(f"{key}({_written(value, choices[key])})" for key, value in own.items())
        if name in models:
            raise ModelError(f"The candidate {name} is listed twice.")
        try:
            models[name or family.__name__] = family(data, **arguments | own)
        except ModelError as error:
            raise ModelError(f"Candidate {name or family.__name__}: {error}") from None
    return models


def _is_choice(name: str, given: object) -> bool:
    if isinstance(given, tuple):
        return any(isinstance(item, str) for item in given)
    if not isinstance(given, list):
        return False
    if name == "ageing_error":
        return any(item is None or np.ndim(item) != 1 for item in given)
    if name in ("evidence", "intervals"):
        return any(isinstance(item, list | tuple | Mapping | None) for item in given)
    if not given:
        raise ModelError(f"{name} is an empty list, which leaves no candidates.")
    numbers = len(given) > 1 and all(map(is_number, given))
    if name == "season" and numbers and abs(sum(given) - 1) < 1e-6:
        raise ModelError(
            f"season={given} could be choices or shares of effort. For shares write a tuple, "
            f"{tuple(given)}; for choices, call candidates for each and join the results."
        )
    return True


def _written(value: object, among: Iterable[object]) -> str:
    """A `Param` goes by its formula, unless another choice has the same."""
    formulas = [other.formula if isinstance(other, Param) else other for other in among]
    if isinstance(value, Param) and formulas.count(value.formula) == 1:
        return value.formula
    if isinstance(value, str):
        return value
    if type(value).__module__.startswith(
        ("pytensor", "scipy")
    ):  # whose reprs do not say what they are
        return repr(plain(value))
    return "none" if value is None else repr(value)
