"""Ranking and weighting fits to one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import counted, listing
from bayestag.common.progress import progress_bar
from bayestag.common.threads import one_thread
from bayestag.comparison.accuracy import (
    Accuracy,
    default_unit,
    estimate_loo,
    estimate_waic,
    standard_error,
    unit_name,
)
from bayestag.comparison.weights import METHODS
from bayestag.diagnostics.checking import check
from bayestag.errors import ModelError, warn
from bayestag.inference.batch import brief_warnings
from bayestag.inference.cores import on_every_core
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.jobs import run_jobs
from bayestag.inference.settings import Settings
from bayestag.inference.units import By
from bayestag.models.description import reading_notes
from bayestag.models.model import resolved
from bayestag.parameters.grid import Grid

_ROWS_SHOWN = 20


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Displayed):
    """The result of `compare`.

    Attributes
    ----------
    table : DataFrame
        Indexed by name, best first: ``elpd``, its ``se``, the effective number of parameters
        ``p``, ``elpd_diff`` from the best (0 or less), ``se_diff``, ``weight`` and ``warnings``.
    fits, scores : dict
        Each model's fit, and its result of `loo` or `waic`, in the order of the table.
    ic, by, method : str
        As given to `compare`.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    scores: dict[str, Accuracy]
    ic: str
    by: By
    method: str

    @property
    def best(self) -> Fit:
        """The fit with the highest elpd."""
        return self.fits[self.table.index[0]]

    def to_arviz(self) -> pd.DataFrame:
        """`table`, with the columns that ``az.plot_compare`` takes."""
        table = self.table.rename(columns={"se_diff": "dse"}).drop(columns="warnings")
        table.insert(0, "rank", range(len(table)))
        return table

    def __blocks__(self) -> Sequence[Block]:
        unit = unit_name(self.by, resolved(self.best.model))
        table, rest = self.table.head(_ROWS_SHOWN), self.table["weight"].iloc[_ROWS_SHOWN:]
        shown = table.drop(columns="se").round({"weight": 3})
        blocks: list[Block] = [
            f"{counted(len(self.table), 'model')} by {self.ic.upper()}, leaving out one {unit}; "
            f"{self.method} weights",
            shown if table["warnings"].any() else shown.drop(columns="warnings"),
        ]
        if len(rest):
            blocks.append(f"{len(rest)} more models share a weight of {rest.sum():.3f}.")
        return [*blocks, *reading_notes(resolved(self.best.model))]


def compare(
    fits: Mapping[str, Fit],
    *,
    ic: Literal["loo", "waic"] = "loo",
    by: By | None = None,
    method: str = "pseudo-BMA+",
    refit: bool = True,
    progress: bool | None = None,
    goodness_of_fit: bool = False,
) -> Comparison:
    """Rank fits to the same table by predictive accuracy, and weight them. Families may differ.

    Parameters
    ----------
    fits : mapping from name to Fit
    ic : {"loo", "waic"}
    by, refit, progress : optional
        As for `loo`. The unit is a cell if any model is overdispersed, and otherwise an animal.
    method : {"pseudo-BMA+", "pseudo-BMA", "stacking"}
        Pseudo-BMA weights are Akaike weights from elpd, and pseudo-BMA+ allows for its standard
        error. Stacking predicts best, but is not meant for averaging parameters.
    goodness_of_fit : bool
        Run `check` on each fit, and add ``p_fit``: the p-value of its strongest check, allowing for
        all of them. At 0.05 or less the model is flagged, and ``cause`` names the likeliest. The
        best model of a set can still fit badly.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise ModelError("compare takes a dict of named fits, such as that of bt.fit_all.")
    known = {name.lower(): name for name in METHODS}
    if (chosen := known.get(str(method).lower())) is None:
        raise ModelError(f"method must be one of {listing(METHODS)}, not {method!r}.")
    if ic not in ("loo", "waic"):
        raise ModelError(f"ic must be 'loo' or 'waic', not {ic!r}.")
    (first, reference), *_ = fits.items()
    for name, fit in fits.items():
        if reason := _difference(posterior_of(reference).model.grid, posterior_of(fit).model.grid):
            raise ModelError(f"{first} and {name} are fits to different data: {reason}.")
    unit = default_unit(list(fits.values())) if by is None else by
    if ic == "loo":
        score_of = partial(estimate_loo, by=unit, refit=refit, progress=False)
    else:
        score_of = partial(estimate_waic, by=unit)
    comparison = ranked(fits, _scores(fits, score_of, progress), chosen)
    if goodness_of_fit:
        _add_checks(comparison, progress)
    if doubtful := [name for name, score in comparison.scores.items() if score.warning]:
        warn(f"The {ic.upper()} of {listing(doubtful, 4)} is unreliable; see .table['warnings'].")
    return comparison


def _scores(
    fits: Mapping[str, Fit], score_of: Callable[[Fit], Accuracy], progress: bool | None
) -> dict[str, Accuracy]:
    jobs = {name: partial(score_of, fit) for name, fit in fits.items()}
    # A refit with terms of the user's own is compiled by PyTensor, so those go one at a time.
    is_extended = any(posterior_of(fit).is_extended for fit in fits.values())
    settings = Settings(options={"cores": 1} if is_extended or len(fits) == 1 else {})
    scores = {}
    with on_every_core(None, [fit.model for fit in fits.values()], settings) as workers:
        for name, score in run_jobs(jobs, workers, "Comparing", progress):
            if isinstance(score, Exception):
                raise score
            scores[name] = score
    return scores


def ranked(fits: Mapping[str, Fit], scores: Mapping[str, Accuracy], method: str) -> Comparison:
    """`compare`, for fits that have been scored alike."""
    with one_thread():
        # In the order of their names, so that the order given cannot change a last digit.
        table = _table({name: scores[name] for name in sorted(scores, key=str)}, method)
    table["warnings"] = [all_warnings(fits[name], scores[name].warning) for name in table.index]
    in_order = {name: fits[name] for name in table.index}
    first = scores[table.index[0]]
    own = {name: scores[name] for name in in_order}
    return Comparison(table, in_order, own, first.ic, first.by, method)


def all_warnings(fit: Fit, of_score: str) -> str:
    """One cell of the table's ``warnings``."""
    return "; ".join(words for words in (brief_warnings(fit), of_score) if words)


def _add_checks(comparison: Comparison, progress: bool | None) -> None:
    p, causes = [], []
    with progress_bar(len(comparison.fits), "Checking", progress) as bar:
        for fit in comparison.fits.values():
            result = check(fit)
            p.append(result.details["p_family"].min())
            causes.append(", ".join(result.likely_causes))
            bar.update()
    place = comparison.table.shape[1] - 1
    comparison.table.insert(place, "cause", causes)
    comparison.table.insert(place, "p_fit", p)


def _table(scores: Mapping[str, Accuracy], method: str) -> pd.DataFrame:
    elpd = np.column_stack([score.pointwise["elpd"] for score in scores.values()])
    n = next(iter(scores.values())).pointwise["n"].to_numpy(dtype=float)
    gaps = elpd - elpd[:, [np.argmax(n @ elpd)]]
    columns = {name: [getattr(s, name) for s in scores.values()] for name in ("elpd", "se", "p")}
    table = pd.DataFrame(columns, pd.Index(list(scores), name="model", tupleize_cols=False))
    table["elpd_diff"] = n @ gaps
    table["se_diff"] = [standard_error(gap, n, ddof=0) for gap in gaps.T]  # as in az.compare
    table["weight"] = METHODS[method](elpd, n)
    return table.sort_values("elpd", ascending=False, kind="stable")


def _difference(a: Grid, b: Grid) -> str:
    """Why predictions of two tables cannot be compared, or nothing."""
    own, other = slice(a.n_main), slice(b.n_main)
    if a.table.fates != b.table.fates:
        return "fates are pooled in one and not in the other"
    if a.fleets != b.fleets:
        return (
            "fleets are pooled in one, since none of its parameters names them, and not in the "
            "other"
        )
    if a.areas != b.areas:
        return "areas are pooled in one, since it has no movement and does not name them"
    if a.labels[own] != b.labels[other] or not np.array_equal(a.periods, b.periods):
        return "their cohorts or recovery years differ"
    if not np.array_equal(a.observed[own], b.observed[other]):
        return "one has cells chopped or missing that the other has not"
    if not np.array_equal(a.outcome_counts[own], b.outcome_counts[other]):
        return "their counts differ"
    return ""
