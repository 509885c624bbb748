"""Match the axes of the user's arrays to those of a parameter, by their names and labels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayestag.common.phrases import listing
from bayestag.errors import ModelError
from bayestag.models.quantities import Coords
from bayestag.parameters.grid import DIMS

type LabelledArray = pd.DataFrame | xr.DataArray

# These axes can have the same labels as another, so a word within a longer name identifies them.
_WORDS = {
    "release_year": "release_year",
    "release_area": "release_area",
    "cohort": "cohort",
    "origin": "origin|from|source|release_area",
    "destination": "destination|dest|to|recovery_area",
}
# An axis of the user's with the name on the left may serve as any of those on the right.
_SERVES_AS = {
    "area": ("origin", "destination", "release_area"),
    "release_area": ("origin",),
    "year": ("cohort", "release_year"),
    "release_year": ("cohort",),
    "cohort": ("release_year",),
}


@dataclass(frozen=True)
class UserAxis:
    """An axis of one of the user's arrays. Its name may be empty, and its labels unknown."""

    name: str
    labels: tuple[Any, ...] | None

    def dim_by_name(self, coords: Coords) -> str | None:
        """Return the axis of the parameter that this one is named after, if there is one."""
        if self.name in coords:
            return self.name
        name = re.sub(r"\W+", "_", self.name.casefold())
        for dim in coords:
            if name in (dim, f"{dim}s"):
                return dim
        for dim, words in _WORDS.items():
            if dim not in coords or not re.search(f"(^|_)({words})(_|$)", name):
                continue
            if self.labels is None or dim in self.dims_by_labels(coords):
                return dim
        return None

    def dims_by_labels(self, coords: Coords) -> list[str]:
        """Return the axes of the parameter that have the labels of this one, in any order."""
        return [dim for dim in coords if self.positions(dim, coords[dim]) is not None]

    def positions(self, dim: str, wanted: list[Any]) -> list[int] | None:
        """Return the position here of each wanted label, or None if the labels are other ones."""
        if self.labels is None:
            return None
        found, needed = _as_text(self.labels, dim), _as_text(wanted, dim)
        if sorted(found) != sorted(needed):
            return None
        position = {label: i for i, label in enumerate(found)}
        return [position[label] for label in needed]

    def is_unlike(self, dim: str) -> bool:
        """Whether it has the name of another kind of axis than ``dim``, as age is to year."""
        return self.name in DIMS and dim not in (self.name, *_SERVES_AS.get(self.name, ()))


def aligned_values(name: str, array: LabelledArray, coords: Coords) -> NDArray[Any]:
    """Return the array's values with the axes and labels of the parameter, in its order.

    Axes that neither a name nor labels tell apart keep their order, so the rows of a matrix of
    movement are its origins.
    """
    values, axes = array.to_numpy(), _axes_of(array)
    if len(axes) != len(coords):
        return values  # which the check of its shape refuses
    candidates = [_possible_dims(name, axis, coords) for axis in axes]
    for dims in permutations(coords):
        if all(dim in possible for dim, possible in zip(dims, candidates, strict=True)):
            break
    else:
        raise ModelError(
            f"{name} is by {listing(coords)}, and the names and labels of the array given for it "
            "do not show one axis for each."
        )
    for place, (axis, dim) in enumerate(zip(axes, dims, strict=True)):
        if (positions := axis.positions(dim, coords[dim])) is not None:
            values = values.take(positions, axis=place)
    return np.transpose(values, [dims.index(dim) for dim in coords])


def describe_axes(coords: Coords) -> str:
    """Return words such as ``2 groups (north and south) by 5 years (2001, ...)``."""
    return " by ".join(
        f"{len(labels)} {dim}s ({listing(labels, 3)})" for dim, labels in coords.items()
    )


def _axes_of(array: LabelledArray) -> list[UserAxis]:
    if isinstance(array, pd.DataFrame):
        named = [(index.name, index) for index in array.axes]
    else:
        named = [(dim, array.indexes.get(dim)) for dim in array.dims]
    axes = []
    for name, index in named:
        text = "" if name is None else str(name)
        axes.append(UserAxis(text, tuple(index) if _has_labels(text, index) else None))
    return axes


def _has_labels(name: str, index: pd.Index | None) -> bool:
    """The numbers that pandas and ArviZ give to an axis by default are not labels."""
    if index is None:
        return False
    is_automatic = isinstance(index, pd.RangeIndex) or re.search(r"dim_\d+$", name)
    return not (is_automatic and list(index) == list(range(len(index))))


def _possible_dims(name: str, axis: UserAxis, coords: Coords) -> list[str]:
    """Return the axes of the parameter that this axis could be, and refuse it if there is none."""
    named = axis.dim_by_name(coords)
    dims = [named] if named else list(coords)
    if axis.labels is None:
        if alike := [dim for dim in dims if named or not axis.is_unlike(dim)]:
            return alike
        raise ModelError(
            f"The array for {name} is by {axis.name}, where {name} is by {listing(coords)}. For "
            f"other axes, give the model a formula for {name} that has them."
        )
    needed = {dim: coords[dim] for dim in dims}
    if matching := axis.dims_by_labels(needed):
        return matching
    raise ModelError(
        f"The array for {name} has an axis with the labels {listing(axis.labels, 8)}, and {name} "
        f"needs {describe_axes(needed)}. Give it each of those labels once, and no others."
    )


def _as_text(labels: Iterable[Any], dim: str) -> list[str]:
    """As in a mapping, 2001.0 and "2001" are the same label, and so are the ages 5 and "5+"."""
    texts = []
    for label in labels:
        is_whole = isinstance(label, float | np.floating) and label.is_integer()
        text = str(int(label) if is_whole else label)
        texts.append(text.removesuffix("+") if dim == "age" else text)
    return texts
