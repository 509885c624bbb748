"""When one name stands for different rates in different models."""

from collections.abc import Iterable

from bayestag.models.base import Model


def conflict(models: Iterable[Model], name: str) -> str:
    """Why these models' values of a rate cannot stand together, or nothing."""
    having = [m._structure.quantities for m in models if name in m._structure.quantities]
    selective = {"selectivity" in own for own in having}
    by_age = any("age" in own[name].layout.coords for own in having)
    if name in ("F", "F_new", "F_live") and by_age and len(selective) > 1:
        return "it is by age in some models, and that of fully selected ages in others"
    return ""
