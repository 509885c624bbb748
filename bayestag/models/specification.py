"""A model as plain JSON values, and back. Only the classes listed here can be built from one."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from bayestag.data.tag_data import TagData
from bayestag.errors import ModelError
from bayestag.models.catches import FleetCatches
from bayestag.models.double_tags import DoubleTags
from bayestag.models.evidence import PlantedTags, ReleaseTrial, RewardTags, TaggingTrial
from bayestag.models.families.brownie import Brownie
from bayestag.models.families.catch_and_release import CatchAndRelease
from bayestag.models.families.instantaneous import InstantaneousRates
from bayestag.models.families.seber import Seber
from bayestag.models.model import Model, resolved
from bayestag.parameters.given import Param
from bayestag.parameters.growth import Growth
from bayestag.parameters.priors import KINDS
from bayestag.parameters.supplied import Supplied
from bayestag.parameters.tabulated import Tabulated

FAMILIES = (Brownie, Seber, InstantaneousRates, CatchAndRelease)
_CLASSES: dict[str, Any] = KINDS | {
    kind.__name__: kind
    for kind in (
        *FAMILIES,
        Tabulated,
        Supplied,
        Param,
        PlantedTags,
        ReleaseTrial,
        RewardTags,
        TaggingTrial,
        DoubleTags,
        FleetCatches,
        Growth,
    )
}


def is_built_in(model: Model) -> bool:
    return type(model) in FAMILIES


def can_be_encoded(model: Model) -> bool:
    """Whether a model holds no code of the user's own."""
    return is_built_in(model) and not resolved(model).is_extended


def encode(value: Any) -> Any:
    """Every argument is written, so that a later change of defaults cannot change a saved model."""
    if isinstance(value, TagData):
        return {"type": "TagData", "table": value.to_dict()}
    if isinstance(value, Mapping):
        return {"type": "mapping", "items": [[encode(k), encode(v)] for k, v in value.items()]}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, Model) or type(value).__name__ in _CLASSES:
        arguments = {field.name: encode(getattr(value, field.name)) for field in fields(value)}
        return {"type": type(value).__name__, "arguments": arguments}
    # A family of the user's own may take anything, such as a function.
    return value if isinstance(value, str | int | float | None) else {"type": "code"}


def decode(plain: Any) -> Any:
    if isinstance(plain, list):
        return tuple(decode(item) for item in plain)
    if not isinstance(plain, dict):
        return plain
    if plain["type"] == "TagData":
        return TagData.from_dict(plain["table"])
    if plain["type"] == "mapping":
        return {decode(key): decode(value) for key, value in plain["items"]}
    if plain["type"] == "code":
        raise ModelError("One of its arguments is code, so give the model itself, not its class.")
    return _CLASSES[plain["type"]](**{k: decode(v) for k, v in plain["arguments"].items()})
