"""A model's evidence, tied to the parameters and the cells that it speaks for."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from bayestag.common.arrays import Mask
from bayestag.errors import ModelError
from bayestag.models.catches import FleetCatches, Shares, locate_catches
from bayestag.models.double_tags import DoubleTags
from bayestag.models.evidence import Evidence, RewardTags, Trial, measured
from bayestag.models.quantities import Quantity
from bayestag.models.trials import Batches, locate, locate_twins, trial_cells, twin_cells
from bayestag.parameters.grid import Grid
from bayestag.parameters.resolved_parameter import Parameter
from bayestag.parameters.roles import Role


class SideStudies:
    """``roles`` are those of the family's parameters."""

    def __init__(
        self, evidence: Sequence[Evidence], family: str, roles: Mapping[str, Role], grid: Grid
    ) -> None:
        self._family, self._roles, self._grid = family, roles, grid
        for item in evidence:
            self._owners(item)
        joined = [item for item in evidence if not isinstance(item, RewardTags)]
        names = [re.sub("(?<=.)([A-Z])", r"_\1", type(item).__name__).lower() for item in joined]
        self._items = {
            f"{name}_{i}" if names.count(name) > 1 else name: item
            for i, (name, item) in enumerate(zip(names, joined, strict=True), 1)
        }

    def measured_cells(self) -> dict[str, Mask]:
        """Where trials and double tags measure each parameter."""
        cells = {name: np.zeros(self._grid.shape, dtype=bool) for name in self._roles}
        for item in self._items.values():
            owners = self._owners(item)
            if isinstance(item, Trial):
                cells[owners[0]] |= np.any(trial_cells(item, self._grid), axis=0)
            elif isinstance(item, DoubleTags):
                for owner, own in zip(owners, twin_cells(item, self._grid), strict=True):
                    cells[owner] |= own
        return cells

    def batches(self, parameters: Mapping[str, Parameter]) -> list[Batches]:
        found: list[Batches] = []
        for name, item in self._items.items():
            owners = {owner: parameters[owner] for owner in self._owners(item)}
            if isinstance(item, Trial):
                ((owner, parameter),) = owners.items()
                found.append(locate(item, name, owner, parameter, self._grid))
            elif isinstance(item, DoubleTags):
                found.append(locate_twins(item, name, owners, self._grid))
        return found

    def shares(self, quantities: Mapping[str, Quantity]) -> list[Shares]:
        found, rate = [], Role.FLEET_EXPLOITATION.value
        for name, item in self._items.items():
            if isinstance(item, FleetCatches):
                if rate not in quantities:
                    raise ModelError("FleetCatches needs a table with a fleet column.")
                curve = quantities.get(Role.SELECTIVITY.value)
                by = set(curve.layout.coords) if curve else set()
                if "fleet" in by and by & set(self._grid.measures):
                    raise ModelError(
                        "FleetCatches needs fleets that select lengths alike. Otherwise their "
                        "shares of the catch depend on the lengths in the stock, which are not "
                        "known."
                    )
                found.append(locate_catches(item, name, rate, quantities[rate], self._grid))
        return found

    def _owners(self, item: Evidence) -> list[str]:
        """The parameters with the roles that it is evidence on."""
        holders = {role.value: name for name, role in self._roles.items()}
        if absent := [symbol for symbol in measured(item) if symbol not in holders]:
            raise ModelError(
                f"{type(item).__name__} is evidence on {absent[0]}, "
                f"which this {self._family} model does not have."
            )
        return [holders[symbol] for symbol in measured(item)]
