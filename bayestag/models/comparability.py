"""When one name stands for different rates in different models."""

from collections.abc import Iterable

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
    return ""
