"""A saved model keeps the priors that it was fitted with, whatever the defaults have become."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bayestag.models.model import Model, resolved
from bayestag.models.specification import decode
from bayestag.parameters.deviations import Deviations
from bayestag.parameters.given import plain
from bayestag.parameters.priors import Beta, HalfNormal, LogNormal, Prior

# Format 1 says only that a default was used. Those not listed here are as they are today; if one
# of them changes, its old value belongs here.
_FORMAT_1_PRIORS: dict[str, dict[str, Prior]] = {
    "Brownie": {"f": Beta(1, 4)},
    "Seber": {"r": Beta(1, 1)},
    "CatchAndRelease": {"f_kill": Beta(1, 9), "f_live": Beta(1, 9)},
    "InstantaneousRates": {
        **dict.fromkeys(["F", "F_new", "F_live"], LogNormal(median=0.25, sigma=1)),
        "M": LogNormal(median=0.2, sigma=1),
    },
}
_FORMAT_1_DEVIATIONS = Deviations(
    "independent", sd=1, extra=0, random=HalfNormal(0.5), walk=HalfNormal(0.5)
)


def priors(model: Model) -> dict[str, Any]:
    """The prior of every free variable, whether it was given or is a default."""
    return {
        v.name: v.free.joint.record() if v.free.joint else v.free.prior
        for v in resolved(model).variables
    }


def saved_model(specification: dict[str, Any], given: Model | None = None) -> Model:
    """The model of a file, with any defaults that are not today's in ``Model.defaults``."""
    model: Model = decode(specification["model"]) if given is None else given
    today = replace(model, defaults=None) if model.defaults else model
    current = resolved(today).defaults
    if specification["format"] == 1:
        old = _FORMAT_1_PRIORS.get(type(model).__name__, {})
        saved = {
            name: {"prior": old.get(name, own["prior"]), **vars(_FORMAT_1_DEVIATIONS)}
            for name, own in current.items()
        }
    else:
        defaults = decode(specification["defaults"])
        saved = {name: {"unit": None} | rules for name, rules in defaults.items()}
    changed = {name: own for name, own in saved.items() if plain(own) != plain(current.get(name))}
    if changed:
        kept = replace(today, defaults=changed)
        if priors(kept) != priors(today) or _rate_units(kept) != _rate_units(today):
            return kept
    return today


def _rate_units(model: Model) -> dict[str, float | None]:
    """Return the unit of each variable whose deviations are in the units of a rate."""
    given = resolved(model)
    return {
        variable.name: given.declared[variable.parameter].deviations.unit
        for variable in given.variables
        if variable.free.in_rate_units
    }
