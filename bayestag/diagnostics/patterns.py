"""The ways in which a model's assumptions can fail, each as a change to its equations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayestag.common.arrays import Mask
from bayestag.diagnostics.further_patterns import of_fleets, of_steps, of_traits
from bayestag.diagnostics.pattern import Pattern, rates_of_capture
from bayestag.diagnostics.remedies import Remedies
from bayestag.diagnostics.state_patterns import of_areas, of_live_captures, of_movement
from bayestag.models.cell_equation import RETURNED
from bayestag.models.resolved import ResolvedModel
from bayestag.parameters.grid import Grid
from bayestag.parameters.roles import LIVE_CAPTURE, Role

CHECKS = (
    "nonmixing",
    "emigration",
    "cohort",
    "natural_mortality",
    "recovery_year",
    "group",
    "age",
    "fate",
    "fleet",
    "quarter",
    "month",
    "covariate",
    "area",
    "movement",
    "transients",
    "trap_response",
    "fidelity",
    "recapture",
)
# Latour et al. (2001) start emigration after two full years at liberty. Later starts are tried too.
_ONSETS = range(2, 7)


def patterns(model: ResolvedModel) -> list[Pattern]:
    """Every violation that the table's shape allows, whether or not this model can show it."""
    kinds = (_liberty, _cohorts, _years, _groups, _ages, _fates, of_fleets, of_steps, of_traits)
    states = (of_areas, of_movement, of_live_captures)
    found = [pattern for kind in (*kinds, *states) for pattern in kind(model, Remedies(model))]
    return sorted(found, key=lambda pattern: CHECKS.index(pattern.check))


def _liberty(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    grid = model.grid
    yield Pattern(
        check="nonmixing",
        where="new tags",
        factor="new",
        targets=rates_of_capture(model),
        weight=grid.new,
        subject="new tags are caught at",
        returns="of new tags",
        remedy=remedies.mixing(),
    )
    for years in _ONSETS:
        yield Pattern(
            check="emigration",
            where=f"after {years} years at liberty",
            factor="liberty",
            targets=[RETURNED],
            weight=np.maximum(grid.years_out - years + 1, 0),
            subject=f"each year at liberty after the first {years} leaves returns at",
            returns=f"after {years} years at liberty",
            remedy=remedies.chop(years),
            only_loss=True,
        )


def _cohorts(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    grid = model.grid
    rows = np.arange(len(grid.labels))[:, None]
    loss = partial(
        Pattern,
        check="cohort",
        targets=model.named(Role.TAGGING_SURVIVAL),
        remedy_for_gain="check the number released, and whether the other cohorts lost tags",
    )
    for row, label in enumerate([] if grid.traits else grid.labels[: grid.n_main]):
        if grid.again[row, 0]:  # those animals were not tagged then
            continue
        yield loss(
            where=str(label),
            factor="cohort",
            weight=grid.at_large & (rows == row),
            subject=f"tags of cohort {label} come back at",
            returns=f"from cohort {label}",
            remedy=remedies.phi(label),
        )
    marked = grid.release_year[: grid.n_main][~grid.again[: grid.n_main, 0]]
    years, cohorts = np.unique(marked, return_counts=True)
    for year in years[(cohorts > 1) | bool(grid.traits)].tolist():
        yield loss(
            where=f"all of {year}",
            factor="release_year",
            weight=grid.at_large & (grid.release_year[:, None] == year) & ~grid.again,
            subject=f"tags released in {year} come back at",
            returns=f"from the releases of {year}",
            remedy=remedies.phi(year, "release_year"),
        )


def _years(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    grid = model.grid
    years = np.unique(grid.years[(grid.periods_out >= 0).any(axis=0)]).tolist()
    for year in years if len(years) > 1 or grid.calendar.is_annual else []:
        cells = grid.at_large & (grid.years == year)
        starts = ", ".join(str(y) for y in (year, year + 1) if years[0] < y <= years[-1])
        yield Pattern(
            check="natural_mortality",
            where=str(year),
            factor="year",
            weight=cells,
            subject=f"mortality in year {year} differs by",
            remedy=remedies.mortality(f"periods({starts})"),
        )
        yield Pattern(
            check="recovery_year",
            where=str(year),
            factor="year",
            targets=rates_of_capture(model),
            weight=cells,
            subject=f"in year {year} tags are caught at",
            returns=f"in {year}",
            remedy=remedies.capture("year"),
        )


def _groups(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    grid = model.grid
    if len(set(grid.row_labels["group"])) < 2:
        return
    codes, labels = grid.axis("group")
    for code, group in enumerate(labels):
        cells = grid.at_large & (codes == code)
        yield Pattern(
            check="group",
            where=group,
            factor="group",
            targets=rates_of_capture(model),
            weight=cells,
            subject=f"tags of {group} are caught at",
            returns=f"from {group}",
            remedy=remedies.capture("group"),
        )
        yield Pattern(
            check="group",
            where=f"{group} (mortality)",
            factor="group",
            weight=cells,
            subject=f"mortality of {group} differs by",
            remedy=remedies.mortality("group"),
        )


def _ages(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    grid = model.grid
    if not grid.has_ages or grid.youngest == grid.oldest:
        return
    codes, labels = grid.axis("age")
    by_age = partial(Pattern, check="age", factor="age")
    young_less, old_less = remedies.young_caught_less(), remedies.old_caught_less()
    for code, label in enumerate(labels):
        is_oldest = label == labels[-1]
        yield by_age(
            where=str(label),
            targets=rates_of_capture(model),
            weight=grid.at_large & (codes == code),
            subject=f"at age {label} tags are caught at",
            returns=f"at age {label}",
            remedy=old_less if is_oldest else young_less,
            remedy_for_gain=young_less if is_oldest else old_less,
        )
        younger = grid.at_large & (codes < code)
        age = str(label).removesuffix("+")
        if code > 1:
            yield by_age(
                where=f"below {age}",
                targets=rates_of_capture(model),
                weight=younger,
                subject=f"below age {age} tags are caught at",
                returns=f"below age {age}",
                remedy=young_less,
                remedy_for_gain=old_less,
            )
        if code > 0:
            yield by_age(
                where=f"below {age} (mortality)",
                weight=younger,
                subject=f"mortality below age {age} differs by",
                remedy=remedies.mortality(f"ages({grid.youngest + code})"),
            )


def _fates(model: ResolvedModel, remedies: Remedies) -> Iterator[Pattern]:
    grid = model.grid
    live = model.named(*LIVE_CAPTURE) or model.capture[-1:]
    if not grid.table.fates or not live:
        return
    for factor, where, words, cells in _places_of_release(grid):
        yield Pattern(
            check="fate",
            where=where,
            factor=factor,
            targets=live,
            weight=cells,
            subject=f"{words} fish are released alive at",
            returns=f"of fish released alive {words}",
            remedy=remedies.adding(factor, live),
        )


def _places_of_release(grid: Grid) -> Iterator[tuple[str, str, str, Mask]]:
    """Where the share let go may differ: a factor, its level, that in a sentence, and its cells."""
    yield "new", "new tags", "for new tags", grid.new
    varying = [dim for dim in ("group", "age") if len(set(grid.row_labels[dim])) > 1]
    varying += [dim for dim in ("area", "fleet") if dim in grid.dims]
    for factor in ["year", *varying]:
        codes, labels = grid.axis(factor)
        preposition = {"year": "in year", "group": "for", "age": "at", "fleet": "by"}.get(
            factor, "in"
        )
        for code, label in enumerate(labels):
            where = f"age {label}" if factor == "age" else str(label)
            yield factor, where, f"{preposition} {where}", grid.at_large & (codes == code)
