"""A labelled array, whose elements are each shared by some cells of a grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayestag.common.arrays import Codes, Mask


@dataclass(frozen=True)
class Layout:
    """A labelled array, and the element of it that each cell belongs to."""

    coords: dict[str, list[Any]]
    index: Codes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.coords.values())

    def pick(self, cells: Mask) -> Codes:
        """For each element, the flat index of one of ``cells`` that belongs to it, or -1."""
        picked = np.full(int(np.prod(self.shape)), -1)
        picked[self.index[cells]] = np.flatnonzero(cells)
        return picked.reshape(self.shape)

    def key(self, element: int) -> tuple[Any, ...]:
        """The labels of the element with this flat index."""
        places = np.unravel_index(element, self.shape)
        return tuple(labels[i] for labels, i in zip(self.coords.values(), places, strict=True))

    def describe(self, element: int) -> str:
        pairs = zip(self.coords, self.key(element), strict=True)
        return ", ".join(f"{dim} {label}" for dim, label in pairs)


class TraitLabels(list[Any]):
    """The labels of an axis that is a covariate of single animals, and so has the user's name."""
