"""A model's structure and priors, as it prints them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayestag.common.display import Block
from bayestag.common.phrases import listing
from bayestag.data.tag_data import span_in_words
from bayestag.models.count_distributions import NegativeBinomial
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.grid import GROWN
from bayestag.parameters.roles import FISHING_RATES, Role

POOLED_FATES = (
    "Fates are pooled, so a fish released alive counts as a death: S is the survival of "
    "the tag, and F includes releases. See adjust_for_release, CatchAndRelease and F_live."
)


def model_blocks(model: ResolvedModel, family: str, arguments: Mapping[str, Any]) -> list[Block]:
    """``arguments`` are the keywords that differ from their defaults."""
    table = model.grid.table
    rows = [(name, own.formula, own.n_free, own.priors) for name, own in model.parameters.items()]
    blocks: list[Block] = [
        f"{family} model of {model.grid.n_main} cohorts, {span_in_words(table)}",
        pd.DataFrame(rows, columns=["parameter", "structure", "free", "prior"]),
    ]
    if notes := list(_notes(model, arguments)):
        blocks.append("\n".join(notes))
    return blocks


def fixed_in_words(model: ResolvedModel) -> Iterator[str]:
    """Give the values of the parameters that are wholly fixed, which no estimate shows."""
    fixed = []
    for name in model.declared:
        if name in model.estimated:
            continue
        values = model.in_layout(name, np.zeros(model.size))
        low, high = np.nanmin(values), np.nanmax(values)
        if low < high:
            fixed.append(f"{name} from {low:g} to {high:g}")
        elif (name, low) != ("phi", 1):  # which is the same as having no phi
            fixed.append(f"{name} = {low:g}")
    if fixed:
        yield f"Fixed, and not estimated: {listing(fixed, 20)}."


def reading_notes(model: ResolvedModel) -> Iterator[str]:
    """What a reader of the model's estimates must know of its fates, fleets and areas."""
    if model.pools_fates:
        yield POOLED_FATES
    if model.pools_fleets:
        yield "No parameter names the fleets, so they are pooled."
    if model.pools_areas:
        yield "There is no movement, and no parameter names the areas, so they are pooled."
    if model.grid.has_recaptures and not model.named(Role.FIDELITY):
        yield (
            "Without fidelity, every animal alive is taken to be where it can be caught. If some "
            "leave for good, S is too low."
        )
    if model.grid.options.moves and not model.grid.calendar.is_annual:
        yield f"Movement is the chance of a move in one {model.grid.step}."
        if any("area" in model.reported[name] for name in model.derived):
            yield "An area's rates for a whole year are those of an animal that stays in it."
    yield from _idle_options(model)
    shared = [name for name in model.capture if "fleet" not in model.parameters[name].dims]
    if model.grid.fleets and shared:
        yield (
            f"{listing(shared)}: each fleet has this same rate, so their total is "
            f"{len(model.grid.fleets)} times it."
        )
    curve = model.name_of(Role.SELECTIVITY)
    for name in model.named(*FISHING_RATES):
        if curve is not None and "age" in model.parameters[name].dims:
            product = {"F": "F_at_age", "F_live": "F_live_at_age"}.get(name)
            yield (
                f"{name} varies by age and is also multiplied by selectivity, so no age suffers it "
                f"as it stands{f'; see {product}' if product in model.derived else ''}."
            )
    if curve in model.derived and set(model.grid.measures) & set(model.reported[str(curve)]):
        yield "F, Z, S and u are those of a fish large enough to be fully selected."


def _notes(model: ResolvedModel, arguments: Mapping[str, Any]) -> Iterator[str]:
    for item in arguments.get("evidence", ()):
        yield f"Evidence: {item!r}."
    for name, value in arguments.items():
        if name not in (*model.parameters, "evidence", "overdispersed", "defaults"):
            yield f"{name} = {value!r}."
    if model.overdispersion.kind is NegativeBinomial:
        yield (
            "Overdispersed: each cell of returns is negative binomial, with mean μ and variance "
            "μ + dispersion_linear × μ + dispersion_quadratic × μ²."
        )
    elif model.overdispersed:
        yield "Overdispersed: each cohort is Dirichlet-multinomial."
    if any(variable.free.joint for variable in model.variables):
        yield (
            "A default prior counts once: it is that of the common level or baseline. The "
            "levels deviate from that with the sd shown, on the log or logit scale unless the "
            "rate itself is named."
        )
    if arguments.get("defaults"):
        yield (
            "The default priors are those that the fit was saved with. For today's, use "
            "model.replace(defaults=None)."
        )
    if assumed := adults_assumed(model):
        yield assumed
    for shares in model.catches:
        if shares.unused:
            yield (
                f"The catches of {listing(shares.unused)} are not used: the tags give no whole "
                "year's exploitation then, or only one fleet has a catch."
            )
    yield from reading_notes(model)
    if missing := model.grid.table.missing.sum():
        yield f"{missing} missing or chopped cells count as never seen."


def adults_assumed(model: ResolvedModel) -> str:
    """What age classes beyond young and adult assume, if the model has any."""
    if model.grid.follows_young and "adult" in model.grid.table.ages and model.top_age > 1:
        return f"Animals marked as adults are taken to be aged {model.top_age} or more."
    return ""


def _idle_options(model: ResolvedModel) -> Iterator[str]:
    options = model.grid.options
    dims = {dim for own in model.quantities.values() for dim in own.layout.coords}
    by_cohort = "cohort" in dims  # which stands in for several covariates
    if options.growth is not None and GROWN not in dims and not by_cohort:
        yield "No parameter uses length, so the growth curve has no effect."
    outgrown = not model.grid.open_ended and model.grid.age.max() > model.grid.oldest
    for name in model.declared:
        if outgrown and model.quantities[name].layout.coords.get("age") == [model.grid.oldest]:
            yield (
                f"{name} has one age class, for all ages from {model.grid.oldest}: age tells "
                "apart only the ages released. For later ones, write ages(...)."
            )
    if options.mixing > 1 and not (dims & {"liberty", "new"} or model.named(Role.NEW_TAG_FISHING)):
        yield "New tags have no rate of their own, so mixing bears only on the checks."
