"""Catches by fleet, as evidence on how the fishing is shared among fleets."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy

from bayestag.common.ages import age_label
from bayestag.common.arguments import is_number, whole_number
from bayestag.common.arrays import Array, Codes, Floats, Library
from bayestag.common.labels import fleet_label, squeeze
from bayestag.common.phrases import listing
from bayestag.errors import DataError, ModelError
from bayestag.models.quantities import Coords, Quantity
from bayestag.parameters.given import plain
from bayestag.parameters.grid import Grid
from bayestag.parameters.linear import complement
from bayestag.parameters.places import cells_of

type Catches = Mapping[str, Mapping[int, float]]


@dataclass(frozen=True, repr=False)
class FleetCatches:
    """Each fleet's share of a year's catch is its share of that year's exploitation.

    Returns give each fleet's reported catch of tags. So one fleet of known ``reporting`` then gives
    the others'. The catches must be in numbers, of fish like those that were tagged.

    Parameters
    ----------
    catches : DataFrame or mapping
        Years by fleets; or columns ``year``, ``fleet`` and ``catch``; or ``{fleet: {year:
        catch}}``. A blank is not known.
    cv : float
        The coefficient of variation of each catch, whose error is lognormal.
    group, age, area : optional
        What the catches are of, if exploitation varies by any of these.
    """

    catches: Catches | pd.DataFrame
    _: KW_ONLY
    cv: float
    group: str | None = None
    age: int | str | None = None
    area: str | None = None

    parameter: ClassVar[str] = "reporting"

    def __post_init__(self) -> None:
        if not is_number(self.cv) or self.cv <= 0:
            raise DataError(f"FleetCatches: cv must be a number above 0, not {self.cv!r}.")
        object.__setattr__(self, "cv", float(self.cv))
        object.__setattr__(self, "catches", plain(catches_by_fleet(self.catches)))
        if self.age is not None:
            object.__setattr__(self, "age", age_label(self.age))
        for fleet, year, catch in self.rows():
            if catch == 0:
                raise DataError(
                    f"FleetCatches: {fleet} has a catch of 0 in {year}, which a lognormal error "
                    "cannot give. Leave it blank, and fix that fleet's F at 0 in that year."
                )

    @property
    def labels(self) -> dict[str, Any]:
        return {"group": self.group, "age": self.age, "area": self.area}

    def rows(self) -> list[tuple[str, int, float]]:
        """The fleet, the year and the catch."""
        return [
            (str(fleet), year, n) for fleet, own in self.catches.items() for year, n in own.items()
        ]

    def __repr__(self) -> str:
        return f"FleetCatches({len(self.rows())} catches of {listing(self.catches)}, cv={self.cv})"


def catches_by_fleet(given: Any) -> dict[str, dict[int, float]]:
    """From any of the forms that `FleetCatches` takes, without the blanks."""
    if isinstance(given, pd.DataFrame):
        given = _from_frame(given)
    if not isinstance(given, Mapping) or not all(
        isinstance(x, Mapping | pd.Series) for x in given.values()
    ):
        raise DataError(
            "The catches must be a frame of years by fleets, or {fleet: {year: catch}}."
        )
    return {
        fleet_label(fleet): catches_by_year(own, f" of {fleet}") for fleet, own in given.items()
    }


def catches_by_year(given: Any, whose: str = "") -> dict[int, float]:
    known = {}
    for year, catch in plain(given).items():
        if pd.isna(catch) is not True:
            if not is_number(catch) or catch < 0:
                raise DataError(
                    f"The catch{whose} in {year} must be a number, 0 or more, not {catch!r}."
                )
            known[whole_number(year, f"A year of the catches{whose}")] = catch
    return known


def _from_frame(frame: pd.DataFrame) -> dict[Any, pd.Series]:
    frame = frame.reset_index() if any(frame.index.names) else frame
    keys = {name: squeeze(name) for name in frame if squeeze(name) in ("year", "fleet", "catch")}
    frame = frame.rename(columns=keys)
    frame = frame.set_index("year") if "year" in frame else frame
    if "fleet" not in frame:
        return dict(frame.items())
    if "catch" not in frame:
        raise DataError("Beside the column fleet, the catches need the columns year and catch.")
    return {fleet: own["catch"] for fleet, own in frame.groupby("fleet", dropna=False)}


@dataclass(frozen=True)
class Shares:
    """The log catches of each year, less their mean: all that they say, with abundance unknown."""

    name: str
    rate: str  # each fleet's exploitation
    rows: list[tuple[str, int, float]]  # the catches that are used
    unused: list[int]  # years
    cell: Codes  # of each catch
    contrasts: Floats  # orthonormal, (contrast, catch)
    sd: float

    @property
    def observed(self) -> Floats:
        return np.asarray(self.contrasts @ np.log([catch for _, _, catch in self.rows]))

    @property
    def coords(self) -> Coords:
        return {f"{self.name}_contrast": list(range(1, len(self.contrasts) + 1))}

    def mean(self, xp: Library, cells: Mapping[str, Array]) -> Array:
        return xp.dot(self.contrasts, xp.log(cells[self.rate].reshape((-1,))[self.cell]))


def locate_catches(
    item: FleetCatches, name: str, rate: str, quantity: Quantity, grid: Grid
) -> Shares:
    """Only years in which the tags give the exploitation, and several fleets a catch, count."""
    if strangers := [fleet for fleet in item.catches if fleet not in grid.fleets]:
        raise ModelError(
            f"FleetCatches names {listing(strangers)}; the fleets are {listing(grid.fleets, 20)}."
        )
    whose = cells_of("FleetCatches", grid, quantity.exists, **item.labels)
    codes, _ = grid.axis("fleet")
    by_year: dict[int, list[tuple[tuple[str, int, float], int]]] = {}
    for row in item.rows():
        cells = whose & (codes == grid.fleets.index(row[0])) & (grid.years == row[1])
        if cells.any() and np.ptp(quantity.layout.index[cells]):
            varying = [dim for dim in quantity.layout.coords if dim not in ("fleet", "year")]
            raise ModelError(
                f"FleetCatches must be of animals with one exploitation rate, and that varies by "
                f"{listing(varying)}. Give group=, age= or area=, with those animals' catches."
            )
        if cells.any():
            by_year.setdefault(row[1], []).append((row, int(np.argmax(cells))))
    used = {year: own for year, own in sorted(by_year.items()) if len(own) > 1}
    if not used:
        raise ModelError(
            "FleetCatches would be ignored: no year has both the catches of two fleets, and their "
            "exploitation from the tags."
        )
    pairs = [pair for own in used.values() for pair in own]
    blocks = [complement(np.ones((len(own), 1))).T for own in used.values()]
    return Shares(
        name=name,
        rate=rate,
        rows=[row for row, _ in pairs],
        unused=sorted({year for _, year, _ in item.rows()} - set(used)),
        cell=np.array([cell for _, cell in pairs]),
        contrasts=scipy.linalg.block_diag(*blocks),
        sd=math.sqrt(math.log1p(item.cv**2)),
    )
