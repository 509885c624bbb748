"""The patterns of areas, of movement between them, and of live captures."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from bayestag.diagnostics.pattern import Pattern, rates_of_capture
from bayestag.diagnostics.remedies import Remedies
from bayestag.models.cell_equation import RETURNED
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.roles import Role


def of_areas(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    grid = model.grid
    if len(grid.areas) < 2:
        return
    codes, _ = grid.axis("area")
    for code, area in enumerate(grid.areas):
        in_area = partial(
            Pattern, check="area", factor="area", weight=grid.at_large & (codes == code)
        )
        yield in_area(
            where=area,
            targets=rates_of_capture(model),
            subject=f"in {area} tags are caught at",
            returns=f"in {area}",
            remedy=remedies.capture("area"),
        )
        yield in_area(
            where=f"{area} (mortality)",
            subject=f"mortality in {area} differs by",
            remedy=remedies.mortality("area"),
        )


def of_movement(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    """Where the tags of each release area turn up; and whether new tags, or a year's, move more."""
    grid = model.grid
    if not grid.options.moves:
        return
    moving, (areas, _) = model.named(Role.MOVEMENT), grid.axis("area")
    showing = [RETURNED] if grid.kinds.returns_by_area else []
    showing += model.named(Role.RECAPTURE)
    for (a, origin), (b, destination) in product(enumerate(grid.areas), repeat=2):
        if showing and grid.released_in[a].any():
            yield Pattern(
                check="movement",
                where=f"{origin} to {destination}",
                factor="origin:destination",
                targets=showing,
                weight=grid.at_large & grid.released_in[a][:, None] & (areas == b),
                subject=f"tags released in {origin} are found in {destination} at",
                returns=f"in {destination} of tags released in {origin}",
                remedy=remedies.movement(),
            )
    leaves = grid.at_large & (areas != grid.axis("destination")[0])
    times = [("new", "new tags", "for new tags", grid.new)]
    times += [("year", str(y), f"in {y}", grid.years == y) for y in np.unique(grid.years).tolist()]
    for term, where, words, cells in times:
        yield Pattern(
            check="movement",
            where=where,
            factor=term,
            targets=moving,
            weight=leaves & cells,
            subject=f"{words} the odds of moving are at",
            returns=words,
            remedy=remedies.adding(term, moving),
        )


def of_live_captures(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    """The two usual faults of live data, and then any other differences."""
    grid = model.grid
    if not grid.has_recaptures:
        return
    recapture = model.named(Role.RECAPTURE)
    alive = partial(Pattern, targets=recapture, is_of_live=True)
    yield alive(
        check="transients",
        where="first releases",
        factor="new",
        weight=grid.at_large & ~grid.again,
        subject="newly marked animals are caught alive at",
        returns="alive of newly marked animals",
        remedy=remedies.fidelity("new"),
    )
    yield alive(
        check="trap_response",
        where="the next occasion",
        factor="just_caught",
        weight=grid.at_large & (grid.periods_out == 1),
        subject="on the occasion after a capture, animals are caught at",
        returns="alive on the occasion after a capture",
        remedy=remedies.adding("just_caught", recapture),
    )
    if not model.named(Role.FIDELITY):
        has_deaths = grid.counts[:, :, ~grid.kinds.is_live].any()  # or leaving is just like dying
        later = np.maximum(grid.liberty - grid.length, 0) if has_deaths else 0.0
        yield alive(
            check="fidelity",
            where="with time since capture",
            factor="liberty",
            weight=grid.at_large * later,
            subject="each year since their last capture leaves animals caught alive at",
            returns="alive after the next occasion",
            remedy=remedies.fidelity("1"),
        )
    factors = ["year", *(dim for dim in ("group", "age") if len(set(grid.row_labels[dim])) > 1)]
    for factor in factors + (["area"] if len(grid.areas) > 1 else []):
        codes, labels = grid.axis(factor)
        for code, label in enumerate(labels):
            if (cells := grid.at_large & (codes == code) & (grid.periods_out > 0)).any():
                yield alive(
                    check="recapture",
                    where=f"{factor} {label}",
                    factor=factor,
                    weight=cells,
                    subject=f"for {factor} {label}, animals are caught alive at",
                    returns=f"alive for {factor} {label}",
                    remedy=remedies.adding(factor, recapture),
                )
