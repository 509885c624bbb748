"""A built-in model's equations, with only the options that it uses."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bayestag.common.arguments import is_number
from bayestag.models.count_distributions import NegativeBinomial
from bayestag.models.families.brownie import Brownie
from bayestag.models.families.catch_and_release import CatchAndRelease
from bayestag.models.families.instantaneous import InstantaneousRates
from bayestag.models.families.seber import Seber
from bayestag.models.model import Model, resolved
from bayestag.models.resolved import ResolvedModel

type Line = tuple[str, str]  # an equation, and what it gives

_STAYS = "the chance that a tag stays at large through a step"
_RETURNED = "the chance that a tag at large is returned in that step"
_TERMS = {
    "rw(": "rw(x) is a random walk along x.",
    "|": "(1|x) is a random departure at each x.",
    "periods(": "periods(...) has a level from each year named.",
    "ages(": "ages(...) has a level from each age named.",
    "new": "new sets newly released tags apart.",
}


def equations(model: Model) -> pd.DataFrame:
    """Each line uses only the parameters, and the lines above it."""
    own = resolved(model)
    lines = []
    if (own.grid.length != 1).any():
        lines.append(("d", "the length of a step, in years"))
    if isinstance(model, InstantaneousRates):
        lines += _instantaneous(model, own)
    elif isinstance(model, CatchAndRelease):
        lines += _catch_and_release(own)
    elif isinstance(model, Brownie | Seber):
        lines += _recoveries(own, by_deaths=isinstance(model, Seber))
    return pd.DataFrame([*lines, *_cells(own)], columns=["equation", "gives"])


def formula_key(model: Model) -> str:
    formulas = " ".join(own.formula for own in resolved(model).parameters.values())
    terms = [meaning for mark, meaning in _TERMS.items() if mark in formulas]
    scale = "Terms add on the log scale for a rate, and on the logit scale for a probability."
    if any(v.free.in_rate_units and v.free.kind == "random" for v in resolved(model).variables):
        scale += " The random effects of M are added to M itself, which is kept above 0."
    return " ".join(
        ["A structure says what a parameter varies with; 1 is a constant.", scale, *terms]
    )


def _instantaneous(model: InstantaneousRates, own: ResolvedModel) -> Iterator[Line]:
    grid, has_live = own.grid, "F_live" in own.declared
    is_simple = model.season == 1 or (grid.calendar.is_annual and is_number(model.season))
    scale = (" × selectivity" if "selectivity" in own.quantities else "") + _for_step(own)
    if not is_simple and not grid.calendar.is_annual:
        yield "e", "the step's effort over the year's mean, from the season"
        scale += " × e"
    for_new = "; F_new stands for F while tags are new" if "F_new" in own.declared else ""
    yield f"H = F{scale}", f"the harvest of tags in a step{for_new}"
    if has_live:
        yield f"L = F_live{scale}", "tags cut from fish that are let go"
    other = "M + shedding" if "shedding" in own.declared else "M"
    if _for_step(own):
        other = f"({other})" if "+" in other else other
    yield f"O = {other}{_for_step(own)}", "all other loss of tags"
    fishing = "H + L" if has_live else "H"
    if grid.fleets:
        fishing = f"Σ({fishing})"
    yield f"T = exp(−({fishing} + O))", _STAYS + _over_fleets(own)
    if is_simple:
        competing = "O" if model.season == 1 else f"{model.season:g} × O"
        yield f"x = {fishing} + {competing}", "the loss during the season"
        yield "c = (1 − exp(−x)) / x", "the mean share of tags at large while it lasts"
    else:
        yield "c", "the share of tags at large, averaged over the season's effort"
    yield "g = reporting × H × c", _RETURNED
    if has_live:
        reporting = "reporting_live" if "reporting_live" in own.declared else "reporting"
        yield f"g_live = {reporting} × L × c", "the same, from a fish that is let go"


def _catch_and_release(own: ResolvedModel) -> Iterator[Line]:
    total = "Σ" if own.grid.fleets else ""
    yield f"C = {total}((f_kill + f_live) / reporting)", f"the share caught{_over_fleets(own)}"
    yield f"A = {total}(release_survival × f_live / reporting)", "the share let go that live"
    yield f"T = {_survival(own)} × (1 − C) / (1 − C + A)", _STAYS
    yield "g = f_kill", _RETURNED
    yield "g_live = f_live", "the same, from a fish that is let go"


def _recoveries(own: ResolvedModel, by_deaths: bool) -> Iterator[Line]:
    yield f"T = {_survival(own)}", _STAYS
    if not by_deaths:
        yield "g = f", _RETURNED
    elif "shedding" in own.declared:
        yield "g = (1 − T) × r × log(S) / (log(S) − shedding)", _RETURNED
    else:
        yield "g = (1 − T) × r", _RETURNED


def _cells(own: ResolvedModel) -> Iterator[Line]:
    start = "phi × retention" if "retention" in own.declared else "phi"
    states = []
    if own.grid.options.moves:
        states.append("summed over every path between areas, by the chances in movement")
    if own.grid.has_recaptures:
        states.append(
            "with each T and g times 1 − recapture after the first step, and recapture in place of "
            "g for a live capture, which starts a new release"
        )
    if "fidelity" in own.declared:
        states.append(
            "with no recapture after leaving, which has the chance 1 − fidelity each step"
        )
    if own.grid.options.ageing_error is not None:
        states.append("averaged over the true ages")
    yield (
        f"P[j] = {start} × T[i] × … × T[j − 1] × g[j]",
        "; ".join(["the chance that a tag released in step i is returned in step j", *states]),
    )
    if (kind := own.overdispersion.kind) is NegativeBinomial:
        yield "μ[j] = released × P[j]", "the returns expected in that step"
        yield (
            f"returns[j] ~ {kind.name}(mean μ, variance μ + a × μ + b × μ²)",
            "each cell's count; a is dispersion_linear, and b is dispersion_quadratic",
        )
    else:
        yield (
            f"returns ~ {kind.name}(released, P)",
            "each cohort's counts, with the rest never seen",
        )


def _survival(own: ResolvedModel) -> str:
    survival = "S^d" if _for_step(own) else "S"
    if "shedding" in own.declared:
        return f"{survival} × exp(−shedding{_for_step(own)})"
    return survival


def _for_step(own: ResolvedModel) -> str:
    return " × d" if (own.grid.length != 1).any() else ""


def _over_fleets(own: ResolvedModel) -> str:
    return "; Σ is over the fleets" if own.grid.fleets else ""
