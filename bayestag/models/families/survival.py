"""What the families that have a survival rate of their own share."""

from dataclasses import replace
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.models.cell_equation import Derived, Yearly
from bayestag.parameters.deviations import LEARNT, Deviations
from bayestag.parameters.given import is_fixed
from bayestag.parameters.grid import Grid
from bayestag.parameters.parameter import Declared


def tag_stays_on(p: SimpleNamespace, grid: Grid, xp: Library) -> Array:
    """Through a step, on an animal that lives."""
    return xp.exp(-p.shedding * grid.length) if hasattr(p, "shedding") else 1.0


def annual_survival(p: SimpleNamespace, grid: Grid) -> dict[str, Derived]:
    """S is a yearly rate even in a short step, and may differ from one step to the next."""
    if grid.calendar.is_annual:
        return {}
    return {"S_annual": Derived(p.S, ["S"], yearly=Yearly(kept=p.S**grid.length), untagged=True)}


def of_survival(deviations: Deviations, shedding: list[Declared]) -> Deviations:
    """Estimate the sd of survival's deviations wherever shedding is estimated.

    Returns fix only the tag's survival. A fixed sd on the logit scale would favour a high survival
    with much shedding, where deviations change the tag's survival least.
    """
    if all(is_fixed(declared.given) for declared in shedding):
        return deviations
    return replace(deviations, rivals=(*deviations.rivals, "shedding"), learnt=LEARNT)
