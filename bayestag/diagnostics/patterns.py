"""The ways in which a model's assumptions can fail, each as a change to its equations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayestag.common.arrays import Array, Floats, Library, Mask
from bayestag.common.phrases import counted, expectation
from bayestag.diagnostics.remedies import Remedies
from bayestag.models.base import Model
from bayestag.models.structure import Disturbance

CHECKS = (
    "nonmixing",
    "emigration",
    "cohort",
    "natural_mortality",
    "recovery_year",
    "group",
    "age",
    "fate",
)
# Latour et al. (2001) start emigration after two full years at liberty. Later starts are tried too.
_ONSETS = range(2, 7)
# With fewer returns, or a wider sd on the log scale, a ratio would mislead.
FEWEST_FOR_RATIO = 5
WIDEST_FOR_SIZE = 0.5


@dataclass(frozen=True)
class Pattern:
    """A violation of size ε: ``targets`` times exp(ε weight), or else mortality plus ε weight."""

    check: str
    where: str
    targets: tuple[str, ...] | None
    weight: Floats | Mask  # over (cohort, year)
    subject: str  # the words before the effect
    remedy: str
    returns: str = ""  # the words that follow "3 returns", if there are targets
    only_loss: bool = False
    remedy_for_gain: str | None = None

    def disturbance(self, model: Model, xp: Library, size: Array) -> Disturbance:
        change = size * (self.weight * 1.0)

        def disturb(name: str, value: Array) -> Array:
            if self.targets is not None:
                return value * xp.exp(change) if name in self.targets else value
            if "M" in model._structure.declared:
                return value + change if name == "M" else value
            return value * xp.exp(-change * model._structure.grid.length) if name == "T" else value

        return disturb

    def interval(self, size: float, error: float) -> Floats:
        """The estimate and its 95% interval, as a ratio or a change in a rate."""
        values = size + 1.96 * error * np.array([0, -1, 1])
        return values if self.targets is None else np.exp(values)

    def effect(self, size: float, error: float, observed: float, expected: float) -> str:
        """The size in words or, if the returns hardly measure it, their number."""
        measured = error < WIDEST_FOR_SIZE
        if self.targets is None:
            if not measured:
                return f"{self.subject} an amount that these returns cannot measure"
            words = "{:+.2f} a year ({:+.2f} to {:+.2f})"
        elif not measured or min(observed, expected) < FEWEST_FOR_RATIO:
            return against(observed, self.returns, expected)
        elif size > 0:
            words = "{:.2f} times the rate ({:.2f} to {:.2f})"
        else:
            words = "{:.2f} of the rate ({:.2f} to {:.2f})"
        return f"{self.subject} {words.format(*self.interval(size, error))}"


def against(observed: float, whose: str, expected: float) -> str:
    return f"{counted(observed, 'return')} {whose}, against {expectation(expected)} expected"


def patterns(model: Model) -> list[Pattern]:
    """Every violation that the table's shape allows, whether or not this model can show it."""
    kinds = (_liberty, _cohorts, _years, _groups, _ages, _fates)
    found = [pattern for kind in kinds for pattern in kind(model, Remedies(model))]
    return sorted(found, key=lambda pattern: CHECKS.index(pattern.check))


def _liberty(model: Model, remedy: Remedies) -> Iterator[Pattern]:
    grid = model._structure.grid
    subject = "new tags are caught at"
    yield Pattern(
        "nonmixing", "new tags", model._capture, grid.new, subject, remedy.mixing(), "of new tags"
    )
    for years in _ONSETS:
        yield Pattern(
            "emigration",
            f"after {years} years at liberty",
            grid.table.fates or ("g",),
            np.maximum(grid.periods_out - years + 1, 0),
            f"each year at liberty after the first {years} leaves returns at",
            remedy.chop(years),
            f"after {years} years at liberty",
            only_loss=True,
        )


def _cohorts(model: Model, remedy: Remedies) -> Iterator[Pattern]:
    grid = model._structure.grid
    rows = np.arange(grid.shape[0])[:, None]
    gain = "check the number released, and whether the other cohorts lost tags"
    for row, label in enumerate(grid.labels[: grid.n_main]):
        cells, subject = grid.at_large & (rows == row), f"tags of cohort {label} come back at"
        own, whose = remedy.phi(label), f"from cohort {label}"
        yield Pattern("cohort", str(label), ("phi",), cells, subject, own, whose, False, gain)
    years, cohorts = np.unique(grid.release_year[: grid.n_main], return_counts=True)
    for year in years[cohorts > 1].tolist():
        cells = grid.at_large & (grid.release_year[:, None] == year)
        subject, own = f"tags released in {year} come back at", remedy.phi(year, "release_year")
        whose = f"from the releases of {year}"
        yield Pattern("cohort", f"all of {year}", ("phi",), cells, subject, own, whose, False, gain)


def _years(model: Model, remedy: Remedies) -> Iterator[Pattern]:
    grid = model._structure.grid
    years = grid.years[grid.at_large.any(axis=0)].tolist()
    for year in years:
        cells = grid.at_large & (grid.years == year)
        starts = ", ".join(str(y) for y in (year, year + 1) if years[0] < y <= years[-1])
        subject, own = (
            f"mortality in year {year} differs by",
            remedy.mortality(f"periods({starts})"),
        )
        yield Pattern("natural_mortality", str(year), None, cells, subject, own)
        subject, own = f"in year {year} tags are caught at", remedy.capture("year")
        yield Pattern("recovery_year", str(year), model._capture, cells, subject, own, f"in {year}")


def _groups(model: Model, remedy: Remedies) -> Iterator[Pattern]:
    grid = model._structure.grid
    if len(set(grid.row_labels["group"])) < 2:
        return
    codes, labels = grid.axis("group")
    for code, group in enumerate(labels):
        cells = grid.at_large & (codes == code)
        subject, own = f"tags of {group} are caught at", remedy.capture("group")
        yield Pattern("group", group, model._capture, cells, subject, own, f"from {group}")
        subject, own = f"mortality of {group} differs by", remedy.mortality("group")
        yield Pattern("group", f"{group} (mortality)", None, cells, subject, own)


def _ages(model: Model, remedy: Remedies) -> Iterator[Pattern]:
    grid = model._structure.grid
    if not grid.has_ages or grid.youngest == grid.oldest:
        return
    codes, labels = grid.axis("age")
    # Selectivity can only lower the catch of the young against that of the oldest.
    lower, higher = remedy.selectivity(), remedy.any_ages()
    for code, age in enumerate(labels):
        cells, subject = grid.at_large & (codes == code), f"at age {age} tags are caught at"
        loss, gain = (higher, lower) if age == labels[-1] else (lower, higher)
        whose = f"at age {age}"
        yield Pattern("age", str(age), model._capture, cells, subject, loss, whose, False, gain)
        younger, start = grid.at_large & (codes < code), grid.youngest + code
        age = str(age).removesuffix("+")
        if code > 1:
            subject = f"below age {age} tags are caught at"
            where, whose = f"below {age}", f"below age {age}"
            yield Pattern(
                "age", where, model._capture, younger, subject, lower, whose, False, higher
            )
        if code > 0:
            subject = f"mortality below age {age} differs by"
            own = remedy.mortality(f"ages({start})")
            yield Pattern("age", f"below {age} (mortality)", None, younger, subject, own)


def _fates(model: Model, remedy: Remedies) -> Iterator[Pattern]:
    grid = model._structure.grid
    if not grid.table.fates:
        return
    places = [("new tags", "for new tags", "new", grid.new)]
    for dim in ["year", *(dim for dim, own in grid.row_labels.items() if len(set(own)) > 1)]:
        codes, labels = grid.axis(dim)
        for code, label in enumerate(labels):
            where = f"age {label}" if dim == "age" else str(label)
            words = {"year": "in year", "group": "for", "age": "at"}[dim] + f" {where}"
            places.append((where, words, dim, grid.at_large & (codes == code)))
    live = model._capture[-1]
    for where, words, term, cells in places:
        subject = f"{words} fish are released alive at"
        own, whose = remedy.adding(term, [live]), f"of fish released alive {words}"
        yield Pattern("fate", where, (live,), cells, subject, own, whose)
