"""When one name stands for different rates in different models."""

from collections.abc import Iterable

from bayestag.common.steps import SHORT_STEPS
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.roles import FISHING_RATES, Role


def clash_of_meanings(models: Iterable[ResolvedModel], name: str) -> str:
    """Why these models' values of a rate cannot stand together, or nothing."""
    having = [model for model in models if name in model.quantities]
    is_fishing = any(model.roles[name] in FISHING_RATES for model in having)
    by_age = any("age" in model.quantities[name].layout.coords for model in having)
    selective = {Role.SELECTIVITY in model.roles.values() for model in having}
    if is_fishing and by_age and len(selective) > 1:
        return "it is by age in some models, and that of fully selected ages in others"
    is_survival = any(model.roles[name] is Role.SURVIVAL for model in having)
    by_step = any(set(SHORT_STEPS) & set(model.quantities[name].layout.coords) for model in having)
    if is_survival and by_step and any(name in model.derived for model in having):
        return "it is that of whole years in some models, and by step in others"
    if is_fishing and len({bool(model.grid.fleets) for model in having}) > 1:
        return "it is each fleet's in some models, and that of all fleets in others"
    return ""
