"""The ways in which a tag can be seen again in one step."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from bayestag.common.arrays import Codes, Mask
from bayestag.common.labels import RECAPTURED

KIND_LABELS = ("area", "fleet", "fate")


class Kind(NamedTuple):
    """With "" for whatever the table does not tell."""

    area: str
    fleet: str
    fate: str

    @property
    def name(self) -> str:
        return " ".join(filter(None, self))


@dataclass(frozen=True)
class Kinds:
    """Returns by area, then fleet, then fate; and after them any live captures, by area."""

    fleets: tuple[str, ...] = ()
    fates: tuple[str, ...] = ()
    areas: tuple[str, ...] = ()
    returns_by_area: bool = False  # live captures always are
    recaptures: bool = False

    @cached_property
    def each(self) -> list[Kind]:
        areas = self.areas if self.returns_by_area else [""]
        returns = [Kind(*own) for own in product(areas, self.fleets or [""], self.fates or [""])]
        if not self.recaptures:
            return returns
        return returns + [Kind(area, "", RECAPTURED) for area in self.areas or [""]]

    @property
    def is_live(self) -> Mask:
        """For each kind, whether it is a capture after which the animal goes on with its tag."""
        return self.having(RECAPTURED)

    def having(self, fate: str) -> Mask:
        return np.array([kind.fate == fate for kind in self.each])

    def places_in(self, coarser: "Kinds") -> Codes:
        """Where each kind belongs among others, which may lack its area, its fleet or its fate."""
        place = {kind: i for i, kind in enumerate(coarser.each)}
        found = []
        for area, fleet, fate in self.each:
            if fate == RECAPTURED:
                found.append(Kind(area if coarser.areas else "", "", fate))
            else:
                area = area if coarser.returns_by_area else ""
                found.append(
                    Kind(area, fleet if coarser.fleets else "", fate if coarser.fates else "")
                )
        return np.array([place[kind] for kind in found])
