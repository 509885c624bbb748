"""Open a fit from before format 4 with the equations that it was fitted with.

Those versions took length at the start of each step, and defined some derived rates otherwise.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayestag.inference.posterior import Posterior
from bayestag.models.model import Model
from bayestag.parameters.growth import Growth

# The arguments that format 4 added, with the values that give the earlier behaviour.
_ADDED = {
    "Growth": {"within_steps": False},
    "Param": {"additive": False},
    "Supplied": {"by_new": False, "is_constant": False},
}


def with_added_arguments(encoded: Any) -> Any:
    """Return an encoded model, or any part of one, as format 4 would have written it."""
    if isinstance(encoded, list):
        return list(map(with_added_arguments, encoded))
    if not isinstance(encoded, dict) or encoded.get("type") == "TagData":
        return encoded
    encoded = {key: with_added_arguments(value) for key, value in encoded.items()}
    if "arguments" in encoded:
        encoded["arguments"] = _ADDED.get(encoded["type"], {}) | encoded["arguments"]
    return encoded


def with_earlier_growth(given: Model | type[Model] | None) -> Model | type[Model] | None:
    """Return the model given to `load_fit`, as the same code would then have made it."""
    if isinstance(given, Model) and isinstance(given.growth, Growth) and given.growth.within_steps:
        return replace(given, growth=replace(given.growth, within_steps=False))
    return given


def with_todays_rates(tree: xr.DataTree, posterior: Posterior) -> tuple[xr.DataTree, list[str]]:
    """Return the tree with its derived rates computed anew, and the names of any that changed."""
    saved, today = tree["posterior"].to_dataset(), posterior.draws(posterior.model.derived)
    changed = [
        str(name) for name in today if name in saved and not _is_same(saved[name], today[name])
    ]
    renewed = [str(name) for name in today if name in changed or name not in saved]
    if not renewed:
        return tree, []
    kept = saved.drop_vars(changed)
    used = {dim for variable in kept.values() for dim in variable.dims}
    kept = kept.drop_vars([dim for dim in kept.indexes if dim not in used])
    tree = tree.copy()
    tree["posterior"] = xr.DataTree(kept.merge(today[renewed], join="outer", compat="override"))
    tree["posterior"].attrs = saved.attrs
    return tree, changed


def _is_same(saved: xr.DataArray, today: xr.DataArray) -> bool:
    return saved.shape == today.shape and np.allclose(saved, today, rtol=1e-6, equal_nan=True)
