"""What the families that have a survival rate of their own share."""

from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.models.cell_equation import Derived, Yearly
from bayestag.parameters.grid import Grid


def tag_stays_on(p: SimpleNamespace, grid: Grid, xp: Library) -> Array:
    """Through a step, on an animal that lives."""
    return xp.exp(-p.shedding * grid.length) if hasattr(p, "shedding") else 1.0


def annual_survival(p: SimpleNamespace, grid: Grid) -> dict[str, Derived]:
    """S is a yearly rate even in a short step, and may differ from one step to the next."""
    if grid.calendar.is_annual:
        return {}
    return {"S_annual": Derived(p.S, ["S"], yearly=Yearly(kept=p.S**grid.length), untagged=True)}
