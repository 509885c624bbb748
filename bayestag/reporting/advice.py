"""What a panel asks beyond the estimates: reference points, a retrospective, other assumptions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from bayestag.common.arguments import is_number, whole_option
from bayestag.common.arrays import Floats
from bayestag.data.tag_data import TagData
from bayestag.diagnostics.sensitivity import other_assumptions
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.models.model import resolved
from bayestag.models.reported_rates import headline, rate_for_limit
from bayestag.reporting.results import Results
from bayestag.reporting.series import Series, overall_mean, series_of
from bayestag.reporting.words import interval, rate_name, share
from bayestag.studies.retrospection import Retrospective, last_years, retrospective

_SURVIVAL = ("S", "S_annual")
_FURTHER = ("Z", "u")


@dataclass(frozen=True)
class Reference:
    """A limit on one rate. That on survival is a least value, and any other a greatest."""

    name: str
    point: float
    results: Results  # of that rate alone

    @property
    def in_words(self) -> str:
        """The rate that is tested, with what it makes of any fish released alive."""
        results = self.results
        rate = rate_name(results.reported_name(self.name))
        if self.name in ("F_total", "F_dead"):
            rate += f" ({self.name})"
        if self.name == "F" and results.adjust:
            return f"{rate}, including the released fish that die,"
        counts_releases = self.name == "F_dead" or resolved(results.leading.model).pools_fates
        if self.name.startswith("F") and counts_releases and results.follows_tags:
            return f"{rate}, if every fish released alive is counted as dead,"
        return f"the {rate}" if rate.endswith(" rate") else rate

    @property
    def side(self) -> str:
        return "below" if self.name in _SURVIVAL else "above"

    @property
    def series(self) -> list[Series]:
        return series_of(self.results, self.name)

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
        found, shown = [], {*self._of(None).rates, *({"F_dead"} & set(self.results.offered))}
        for given, point in (self.reference or {}).items():
            name = rate_for_limit(given, shown)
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
        return headline(self.results.draws) or list(self.results.draws)[:1]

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
        results = Results(fit, self._varied)
        for name in self._varied:
            if series := series_of(results, name, without=self.results.silent_years):
                yield name, interval(overall_mean(series))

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
