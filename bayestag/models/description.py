"""A model's structure and priors, as it prints them."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from bayestag.common.display import Block
from bayestag.models.resolved import ResolvedModel

POOLED_FATES = (
    "Fates are pooled, so a fish released alive counts as a death: S is the survival of "
    "the tag, and F includes releases. See adjust_for_release, CatchAndRelease and F_live."
)


def model_blocks(model: ResolvedModel, family: str, arguments: Mapping[str, Any]) -> list[Block]:
    """``arguments`` are the keywords that differ from their defaults."""
    table = model.grid.table
    rows = [(name, own.formula, own.n_free, own.priors) for name, own in model.parameters.items()]
    blocks: list[Block] = [
        f"{family} model of {model.grid.n_main} cohorts, {table.years[0]} to {table.years[-1]}",
        pd.DataFrame(rows, columns=["parameter", "structure", "free", "prior"]),
    ]
    if notes := list(_notes(model, arguments)):
        blocks.append("\n".join(notes))
    return blocks


def _notes(model: ResolvedModel, arguments: Mapping[str, Any]) -> Iterator[str]:
    for item in arguments.get("evidence", ()):
        yield f"Evidence: {item!r}."
    for name, value in arguments.items():
        if name not in (*model.parameters, "evidence", "overdispersed", "defaults"):
            yield f"{name} = {value!r}."
    if model.overdispersed:
        yield "Overdispersed: each cohort is Dirichlet-multinomial."
    if any(variable.free.joint for variable in model.variables):
        yield (
            "A default prior counts once: it is that of the common level or baseline. The "
            "levels deviate from that with the sd shown, on the log or logit scale."
        )
    if arguments.get("defaults"):
        yield (
            "The default priors are those that the fit was saved with. For today's, use "
            "model.replace(defaults=None)."
        )
    if assumed := adults_assumed(model):
        yield assumed
    if model.pools_fates:
        yield POOLED_FATES
    if missing := model.grid.table.missing.sum():
        yield f"{missing} missing or chopped cells count as never seen."


def adults_assumed(model: ResolvedModel) -> str:
    """What age classes beyond young and adult assume, if the model has any."""
    if model.grid.follows_young and "adult" in model.grid.table.ages and model.top_age > 1:
        return f"Animals marked as adults are taken to be aged {model.top_age} or more."
    return ""
