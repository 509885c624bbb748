"""Everything that is reported about a fit or a comparison, each part computed once."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from bayestag.comparison.ranking import Comparison
from bayestag.comparison.release import adjust_for_release
from bayestag.diagnostics.checking import check
from bayestag.diagnostics.findings import Check
from bayestag.diagnostics.sensitivity import Sensitivity, prior_sensitivity
from bayestag.inference.result import Fit
from bayestag.inference.summaries import chosen
from bayestag.reporting import estimates


def quietly() -> AbstractContextManager[Any]:
    """The package's warnings are addressed to programmers; a report has its own sentences."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A fit or a comparison, with the choices made in reporting it."""

    source: Fit | Comparison
    parameters: str | Iterable[str] | None = None
    adjust: Mapping[str, Any] | None = None  # the keywords of adjust_for_release
    history: Sequence[str] = ()
    seed: int | None = None  # the one that the fits' seeds came from
    known_check: Check | None = None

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
    def follows_tags(self) -> bool:
        """Whether the survival reported is the tag's, and not the fish's."""
        return not self.adjust and all(estimates.follows_tags(f.model) for f in self.fits.values())

    @cached_property
    def check(self) -> Check:
        return self.known_check or check(self.leading)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return prior_sensitivity(self.leading)

    @cached_property
    def rates(self) -> list[str]:
        """The names asked for, as the models have them."""
        if self.adjust:
            offered = ["S", "S_tag", "F", "M", "Z", "f", "live_share", "reporting", "bias"]
            return chosen(self.parameters, offered, offered[:4])
        fits = list(self.fits.values())
        names = dict.fromkeys(name for fit in fits for name in fit.model._structure.quantities)
        return chosen(self.parameters, names, estimates.usual_rates(fits) or fits[0]._estimated)

    @property
    def estimates(self) -> pd.DataFrame:
        """A summary table. Where survival is the tag's, its name is ``S_tag``."""
        table = self._estimates[0]
        return table.replace({"parameter": {"S": "S_tag"}}) if self.follows_tags else table

    @property
    def given_rates(self) -> list[str]:
        """Those of `rates` that have estimates."""
        return list(self._estimates[0]["parameter"].unique())

    @property
    def omissions(self) -> list[str]:
        return self._estimates[1]

    @cached_property
    def _estimates(self) -> tuple[pd.DataFrame, list[str]]:
        if self.adjust:
            adjusted = adjust_for_release(self.source, **self.adjust)
            return estimates.tabulated(adjusted[self.rates]), []
        if isinstance(self.source, Comparison):
            return estimates.averaged(self.source, self.rates)
        return self.source.summary(self.rates), []
