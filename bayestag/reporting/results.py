"""Everything that is reported about a fit or a comparison, each part computed once."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from bayestag.comparison.ranking import Comparison
from bayestag.comparison.release import adjust_for_release
from bayestag.data.tag_data import TagData
from bayestag.diagnostics.check_result import Check
from bayestag.diagnostics.checking import check
from bayestag.diagnostics.sensitivity import Sensitivity, prior_sensitivity, with_short_refits
from bayestag.inference.fit_result import Fit, posterior_of, summary_table
from bayestag.inference.summaries import chosen
from bayestag.models.model import resolved
from bayestag.plots.estimate_figures import LEAST_WEIGHT
from bayestag.reporting import estimates
from bayestag.reporting.protocol.search import Record


def quietly() -> AbstractContextManager[Any]:
    """The package's warnings are addressed to programmers; a report has its own sentences."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


@dataclass(frozen=True, eq=False)
class Results:
    """A fit or a comparison, with the choices made in reporting it."""

    source: Fit | Comparison
    parameters: str | Iterable[str] | None = None
    adjust: Mapping[str, Any] | None = None  # the keywords of adjust_for_release
    record: Record | None = None  # if `analyze` chose the models

    @property
    def comparison(self) -> Comparison | None:
        return self.source if isinstance(self.source, Comparison) else None

    @property
    def fits(self) -> dict[str, Fit]:
        """The best first."""
        if isinstance(self.source, Comparison):
            return self.source.fits
        return {type(self.source.model).__name__: self.source}

    @property
    def weights(self) -> pd.Series:
        return self.comparison.table["weight"] if self.comparison else pd.Series(1.0, self.fits)

    @property
    def leading(self) -> Fit:
        return next(iter(self.fits.values()))

    @property
    def data(self) -> TagData:
        """As it was given, before any remedy."""
        return self.record.study.data if self.record else self.leading.model.data

    @property
    def follows_tags(self) -> bool:
        """Whether the survival reported is the tag's, and not the fish's."""
        return not self.adjust and all(estimates.follows_tags(f.model) for f in self.fits.values())

    @cached_property
    def check(self) -> Check:
        return self.record.final.check if self.record else check(self.leading)

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        """None if the fit has terms of the user's own that are not known."""
        if not posterior_of(self.leading).prior_is_known:
            return None
        return with_short_refits(prior_sensitivity(self.leading))

    @cached_property
    def offered(self) -> list[str]:
        """The rates that could be reported."""
        if self.adjust:
            return ["S", "S_tag", "F", "M", "Z", "f", "live_share", "reporting", "bias"]
        fits = list(self.fits.values())
        names = dict.fromkeys(name for fit in fits for name in resolved(fit.model).quantities)
        if self.record:  # the remedies change what these mean from one model to the next
            names = {name: None for name in names if name not in ("f", "r", "F_new", "phi")}
        if self.comparison is None:  # a fixed value is no estimate
            names = {name: None for name in names if name in resolved(fits[0].model).reported}
        return list(names)

    @cached_property
    def rates(self) -> list[str]:
        """The names asked for, as the models have them."""
        if self.adjust:
            return chosen(self.parameters, self.offered, self.offered[:4])
        usual = estimates.usual_rates(list(self.fits.values()))
        return chosen(
            self.parameters, self.offered, usual or resolved(self.leading.model).estimated
        )

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A summary table, with a row for each value in `draws`."""
        draws = self._draws[0]
        if self.adjust:
            table = estimates.tabulated(xr.Dataset(draws))
        elif isinstance(self.source, Comparison):
            table = estimates.joined(draws.values())
        else:
            posterior = posterior_of(self.source)
            found = posterior.identification
            tiers = {name: estimates.by_new(found.tiers[name], [self.source]) for name in draws}
            notes = replace(found, tiers=xr.Dataset(tiers)).notes()
            table = summary_table(posterior, xr.Dataset(draws), notes=notes)
        if self.record:
            table = estimates.without_minority_values(table)
            table = estimates.without_years(table, self.silent_years)
        if self.record and self.record.young_alike >= LEAST_WEIGHT:
            table = estimates.marked_as_assumed(table, self.record.study.reporting is not None)
        return table.replace({"parameter": {"S": self.reported_name("S")}})

    @cached_property
    def silent_years(self) -> pd.DataFrame:
        """Those for which `analyze` gives no number, whichever rates are reported."""
        if not self.record or "M" not in resolved(self.leading.model).reported:
            return pd.DataFrame()
        averages, _ = estimates.averaged(self.record.final.comparison, ["M"])
        return estimates.silent_years(estimates.joined(averages.values()))

    @property
    def draws(self) -> dict[str, xr.DataArray]:
        """Of those `rates` that have estimates."""
        return self._draws[0]

    @property
    def omissions(self) -> list[str]:
        """Why each of the others has none."""
        return self._draws[1]

    def reported_name(self, name: str) -> str:
        return "S_tag" if name == "S" and self.follows_tags else name

    @cached_property
    def _draws(self) -> tuple[dict[str, xr.DataArray], list[str]]:
        omissions: list[str] = []
        if self.adjust:
            adjusted = adjust_for_release(self.source, **self.adjust)
            return {name: adjusted[name] for name in self.rates}, omissions
        if isinstance(self.source, Comparison):
            draws, omissions = estimates.averaged(self.source, self.rates)
        else:
            dataset = posterior_of(self.source).draws(self.rates, typical=True)
            draws = {name: dataset[name] for name in self.rates}
        for name, values in draws.items():
            draws[name] = estimates.by_new(values, self.fits.values())
            if self.record and "new" in draws[name].dims:  # only a remedy gave new tags a rate
                draws[name] = draws[name].sel(new="old", drop=True)
        return draws, omissions
