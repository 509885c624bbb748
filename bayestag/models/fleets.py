"""Whether a model tells its table's fleets apart, and whether each has what it needs."""

import re
from collections.abc import Mapping
from dataclasses import replace

from bayestag.common.arrays import Mask
from bayestag.common.phrases import listing, plural
from bayestag.data.covariates import keys_of
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.errors import ModelError
from bayestag.parameters.given import Param
from bayestag.parameters.grid import Grid
from bayestag.parameters.resolved_parameter import Parameter
from bayestag.parameters.supplied import Supplied


def names_fleets(given: object, data: TagData) -> bool:
    """Whether what was given for a parameter lets it differ between fleets."""
    if isinstance(given, Param):
        return any(names_fleets(part, data) for part in (given.formula, given.prior, given.fixed))
    if isinstance(given, Supplied):
        return "fleet" in given.dims
    if isinstance(given, Mapping):
        parts = [part for key in given for part in (key if isinstance(key, tuple) else [key])]
        return any(str(part) in data.fleets for part in parts)
    if not isinstance(given, str):
        return False
    by_fleet = [name for frame in data.covariates if "fleet" in frame for name in frame]
    terms = {"fleet", *by_fleet} - (set(keys_of(arrays_of(data))) - {"fleet"})
    return any(re.search(rf"(?<!\w){re.escape(term)}(?!\w)", given) for term in terms)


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
