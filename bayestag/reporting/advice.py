"""What a panel asks beyond the estimates: reference points, a retrospective, other assumptions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayestag.common.arguments import is_number, whole_option
from bayestag.common.arrays import Floats
from bayestag.data.tag_data import TagData
from bayestag.diagnostics.sensitivity import other_assumptions
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.summaries import unfold
from bayestag.models.model import resolved
from bayestag.reporting.estimates import is_among, is_mixed
from bayestag.reporting.results import Results
from bayestag.reporting.series import Series, series_of
from bayestag.reporting.words import interval, rate_name, share
from bayestag.studies.retrospection import Retrospective, last_years, retrospective

HEADLINE = ("F_total", "F", "S_annual", "S", "M")
_SURVIVAL = ("S", "S_annual")
_FURTHER = ("Z", "u")
# With fleets or short steps, a reference point is for the whole year's total.
_WHOLE = {"F": "F_total", "S": "S_annual"}


@dataclass(frozen=True)
class Reference:
    """A limit on one rate. That on survival is a least value, and any other a greatest."""

    name: str
    point: float
    results: Results  # of that rate alone

    @property
    def in_words(self) -> str:
        rate = rate_name(self.results.reported_name(self.name))
        return f"the {rate}" if rate.endswith(" rate") else rate

    @property
    def side(self) -> str:
        return "below" if self.name in _SURVIVAL else "above"

    @property
    def series(self) -> list[Series]:
        return series_of(self.results, self.name) if self.name in self.results.draws else []

    def chance(self, draws: Floats) -> str:
        """That the limit is broken. Draws cannot show that a thing is certain."""
        broken = draws < self.point if self.side == "below" else draws > self.point
        return share(min(broken.mean(), 0.999))

    def table(self) -> pd.DataFrame:
        columns = {}
        for own in self.series:
            years = own.years.tolist() or ["all years"]
            columns[own.whose or "chance"] = pd.Series(map(self.chance, own.draws), years)
        return pd.DataFrame(columns).rename_axis("year")


@dataclass(frozen=True, eq=False)
class Advice:
    """The results, with what `report` was asked to add. Mistakes are refused on making it."""

    results: Results
    reference: Mapping[str, float] | None = None
    peels: int | None = None

    def __post_init__(self) -> None:
        check_requests(self.results.data, self.reference, self.peels)
        self.references  # noqa: B018

    @cached_property
    def references(self) -> list[Reference]:
        found, shown = [], self._of(None).rates
        for given, point in (self.reference or {}).items():
            name = _WHOLE[given] if _WHOLE.get(given) in shown else given
            own = self.results if name in self.results.rates else self._of([name])
            try:
                own.rates  # noqa: B018
            except ModelError as error:
                raise ModelError(f"reference= names {given}. {error}") from None
            found.append(Reference(name, float(point), own))
        return found

    @cached_property
    def headline(self) -> list[str]:
        """The rates that the report opens with."""
        names = [name for name in HEADLINE if name in self.results.draws]
        if "F_total" in names and "F" in names:
            names.remove("F")
        return names or list(self.results.draws)[:1]

    @cached_property
    def further(self) -> Results | None:
        """Total mortality and the exploitation rate, unless the user chose the rates."""
        offered = ["Z"] if self.results.adjust else resolved(self.results.leading.model).reported
        names = [name for name in _FURTHER if name in offered]
        return self._of(names) if names and self.results.parameters is None else None

    @cached_property
    def retrospective(self) -> Retrospective | ModelError | None:
        """Of the best model. A failure must not cost the rest of the report."""
        if self.peels is None:
            return None
        try:
            return retrospective(self.results.leading, self.peels, parameters=self._varied or None)
        except ModelError as error:
            return error

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """The best model's mean rates, as fitted and under each other assumption."""
        fit, sensitivity = self.results.leading, self.results.sensitivity
        if sensitivity is None or posterior_of(fit).is_extended or not self._varied:
            return pd.DataFrame()
        if not (others := other_assumptions(sensitivity)):
            return pd.DataFrame()
        rows = {"as fitted": dict(self._means(fit))}
        for name, own in others.items():
            doubt = " (the sampler did not settle)" if _is_unsettled(own) else ""
            rows[name + doubt] = dict(self._means(own))
        return pd.DataFrame.from_dict(rows, "index").rename_axis("assumption")

    @property
    def _varied(self) -> list[str]:
        names = posterior_of(self.results.leading).names
        return [name for name in self.headline if name in names]

    def _means(self, fit: Fit) -> Iterator[tuple[str, str]]:
        posterior = posterior_of(fit)
        for name in self._varied:
            labels, draws = unfold(posterior.draws([name], typical=True))
            notes = posterior.identification.notes().reindex(labels.index)
            is_told = (notes != PRIOR_ALONE) & is_mixed(labels)
            is_told = np.asarray(is_told & ~is_among(labels, self.results.silent_years))
            if is_told.any():
                yield name, interval(draws[is_told].mean(axis=0))

    def _of(self, names: list[str] | None) -> Results:
        return replace(self.results, parameters=names)


def _is_unsettled(fit: Fit) -> bool:
    """By limits that suit a short run, of which only a mean over the years is wanted."""
    posterior = posterior_of(fit)
    diverged = posterior.run.statistics["diverging"].mean()
    return bool(
        diverged > 0.01 or posterior.mixing["r_hat"].max() > 1.05 or posterior.run.unreached
    )


def check_requests(data: TagData, reference: object, peels: object) -> None:
    """All that can be known to be wrong before any fitting."""
    if reference is not None:
        points = reference.values() if isinstance(reference, Mapping) else [None]
        if not all(is_number(point) and point > 0 for point in points):  # type: ignore[operator]
            raise ModelError(
                f"reference= takes limits above 0 by rate, such as {{'F': 0.3}}; not {reference!r}."
            )
        for name, point in dict(reference).items():  # type: ignore[call-overload]
            if name in (*_SURVIVAL, "u") and point >= 1:
                raise ModelError(f"reference= gives {name} a limit of {point}, but it is below 1.")
    if peels is not None:
        last_years(data, whole_option(peels, "retrospective", 1))
