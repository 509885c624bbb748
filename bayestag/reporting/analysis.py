"""The whole analysis of a table, in one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from bayestag.common.arguments import whole_option
from bayestag.common.display import Block, Displayed, title_of
from bayestag.comparison.ranking import Comparison
from bayestag.data.tag_data import TagData
from bayestag.errors import ConvergenceWarning, warn
from bayestag.inference.fit_result import posterior_of
from bayestag.inference.settings import settle_seed
from bayestag.models.evidence import Evidence
from bayestag.models.families.seasons import Season
from bayestag.parameters.given import Spec
from bayestag.reporting.estimates import NEGLIGIBLE
from bayestag.reporting.protocol.search import Running, run_protocol
from bayestag.reporting.protocol.study import Study
from bayestag.reporting.results import Results, quietly
from bayestag.reporting.tables import estimate_tables
from bayestag.reporting.wording.all_findings import findings
from bayestag.reporting.wording.cautions import cautions, convergence


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Displayed):
    """The result of `analyze`. Printed, it gives the findings, the cautions and the estimates.

    Attributes
    ----------
    comparison : the result of `compare`
        The models that are averaged, with their fits and weights.
    seed : int
        The seed given, or the one drawn if none was.
    """

    comparison: Comparison
    seed: int
    _results: Results

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each value, with the columns of `summary` and a ``note`` on any in doubt."""
        with quietly():
            return self._results.estimates.copy()

    @cached_property
    def findings(self) -> list[str]:
        """The estimates, and what was found, not found and not testable, in plain words."""
        with quietly():
            return findings(self._results)

    @cached_property
    def cautions(self) -> list[str]:
        """What the estimates assume, and whatever else could make them mislead."""
        with quietly():
            return cautions(self._results)

    def __blocks__(self) -> Sequence[Block]:
        return [
            f"Analysis of {title_of(self._results.data)}",
            *self.findings,
            *(f"Caution: {sentence}" for sentence in self.cautions),
            *estimate_tables(self.estimates),
        ]


def results_of(analysis: Analysis) -> Results:
    return analysis._results


def analyze(
    data: TagData,
    *,
    reporting: Spec | None = None,
    periods: int | Sequence[int] = (),
    release_survival: Spec | None = None,
    full_age: int | None = None,
    phi: Spec | None = None,
    shedding: Spec | None = None,
    season: Season | None = None,
    mixing: int = 1,
    evidence: Sequence[Evidence] = (),
    ageing_error: Any = None,
    seed: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> Analysis:
    """Fit models in which every rate may vary by year, act on their checks, and average them.

    A cause that the checks name gets its remedy, and overdispersion comes last. `report` writes
    the result as a page.

    Parameters
    ----------
    data : TagData
    reporting : number, prior or mapping, optional
        The tag reporting rate, perhaps by fleet. It adds fishing and natural mortality to the
        estimates.
    periods : int or list of int, optional
        The first year of each new set of regulations, where the recovery rate may jump.
    release_survival : number or prior, optional
        The survival of fish released alive. It needs ``reporting``, and a table by fate.
    full_age : int, optional
        The first fully selected age; by default the oldest release age. It needs ``reporting``.
    phi : number or prior, optional
        The chance of surviving tagging with the tag in place. By default 1.
    shedding, season : optional
        As for `InstantaneousRates`. They need ``reporting``.
    mixing : int, optional
        The steps that new tags take to mix. Above 1, or with quarters or months, they have a rate
        of their own from the start.
    evidence, ageing_error : optional
        As for `Model`.
    seed, progress, executor : optional
        As for `fit_all`.

    Examples
    --------
    >>> import bayestag as bt
    >>> analysis = bt.analyze(bt.load_dataset("latour_nonmixing"), reporting=0.5, seed=1)
    >>> any("allowed for: incomplete mixing" in sentence for sentence in analysis.findings)
    True
    """
    study = Study(
        data,
        reporting,
        periods,
        release_survival,
        full_age,
        phi,
        shedding,
        season,
        whole_option(mixing, "mixing", 1),
        evidence,
        ageing_error,
    )
    with quietly():
        record = run_protocol(study, Running(settle_seed(seed), executor, progress))
    results = Results(record.final.comparison, record=record)
    settled = [name for name, fit in results.fits.items() if posterior_of(fit).converged]
    if results.weights[settled].sum() < 1 - NEGLIGIBLE:
        warn(" ".join(convergence(results)), ConvergenceWarning)
    return Analysis(record.final.comparison, record.seed, results)
