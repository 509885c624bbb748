"""Whether a model tells its table's fleets apart, and whether each has what it needs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from bayestag.common.arrays import Mask
from bayestag.common.phrases import listing, plural
from bayestag.data.covariates import keys_of
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.errors import ModelError
from bayestag.parameters.given import OTHERS, Param
from bayestag.parameters.grid import Grid
from bayestag.parameters.resolved_parameter import Parameter
from bayestag.parameters.supplied import Supplied


def names_fleets(given: object, data: TagData) -> bool:
    """Whether what was given for a parameter lets it differ between fleets."""
    return names_any(given, data, ["fleet"], data.fleets)


def names_any(given: object, data: TagData, dims: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether it names one of these dimensions, a covariate of them, or one of their labels."""
    if isinstance(given, Param):
        parts = (given.formula, given.fixed, given.prior if given.formula == "1" else None)
        return any(names_any(part, data, dims, labels) for part in parts)
    if isinstance(given, Supplied):
        return any(dim in given.dims for dim in dims)
    if isinstance(given, Mapping):
        keys = [key if isinstance(key, tuple) else (key,) for key in given if key != OTHERS]
        return any(
            _are_labels(set(map(str, own)), labels, data) for own in zip(*keys, strict=False)
        )
    if not isinstance(given, str):
        return False
    keyed = [name for frame in data.covariates if set(dims) & set(frame) for name in frame]
    terms = {*dims, *(set(keyed) - set(keys_of(arrays_of(data))))}
    return any(re.search(rf"(?<!\w){re.escape(term)}(?!\w)", given) for term in terms)


def _are_labels(keys: set[str], labels: Sequence[str], data: TagData) -> bool:
    """Numbered fleets or areas give way to ages. Elsewhere a doubt is raised when keys are read."""
    if any(key in labels and not key.isdecimal() for key in keys):
        return True
    return keys <= set(labels) and not keys <= {age.removesuffix("+") for age in data.ages}


def without_fleets(data: TagData) -> TagData:
    if not data.fleets:
        return data
    kept = tuple(frame for frame in data.covariates if "fleet" not in frame)
    return replace(data, covariates=kept).pool("fleet")


def require_reporting(
    name: str, parameter: Parameter, grid: Grid, measured: Mask, linked: bool
) -> None:
    """Returns fix only each fleet's reported catch, so its reporting must come from outside.

    ``measured`` are the cells that trials speak for. Catches may have ``linked`` the fleets.
    """
    if "fleet" not in parameter.dims and not linked:
        return
    levels = [free for free in parameter.free if free.kind in ("value", "baseline")]
    if any(free.from_user or free.supplied for free in levels):
        return
    known = measured | (parameter.exists & parameter.is_fixed[parameter.level])
    codes, fleets = grid.axis("fleet")
    unknown = [fleet for code, fleet in enumerate(fleets) if not known[codes == code].any()]
    borrows = linked or any(free.kind == "random" for free in parameter.free)
    if len(unknown) == len(fleets) or (unknown and not borrows):
        raise ModelError(
            f"{name} has no value, prior or evidence for the {plural('fleet', len(unknown))} "
            f"{listing(unknown)}, and returns cannot tell it. Give each one of those, as in "
            f"{name}={{{unknown[0]!r}: 0.5, 'others': bt.Beta(6, 4)}}; or give it for one fleet, "
            "and add bt.FleetCatches."
        )
