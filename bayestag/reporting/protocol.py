"""Fit a candidate set, allow for non-mixing and overdispersion, and compare."""

from __future__ import annotations

from collections.abc import Mapping

from bayestag.comparison.ranking import Comparison, compare
from bayestag.diagnostics.checking import check
from bayestag.diagnostics.findings import LEVEL
from bayestag.display import listing
from bayestag.errors import ModelError
from bayestag.inference.batch import fit_all
from bayestag.inference.result import Fit
from bayestag.models.base import Model
from bayestag.reporting.analysis import Analysis, quietly
from bayestag.reporting.candidates import not_mixed

_TRIED_UNMIXED = 3
_TRIED_OVERDISPERSED = 6


def run_protocol(models: Mapping[str, Model], seed: int) -> Analysis:
    """What was decided on the way is in the result's ``history``."""
    history: list[str] = []
    with quietly():
        comparison = _compared(models, seed, history, {})
        unmixed: dict[str, Model] = {}
        for name in comparison.table.index[:_TRIED_UNMIXED]:
            unmixed |= not_mixed(name, models[name])
        if unmixed:
            comparison = _compared(unmixed, seed, history, comparison.fits)
        checked = check(comparison.best)
        scatter = checked.details.set_index("check").loc["overdispersion"]
        if not scatter["p"] < LEVEL:
            return Analysis(comparison, history=history, seed=seed, known_check=checked)
        names = _contenders(comparison, scatter["estimate"])
        causes = [name for name in checked.likely_causes if name != "overdispersion"]
        history.append(
            f"The counts scatter more than the best of {len(comparison.fits)} multinomial models "
            f"allows: {scatter['effect']}, one-sided p below {LEVEL}. So the {len(names)} most "
            "promising were fitted again with overdispersion, which widens the intervals."
            + f" That can hide a fault: before it, the checks pointed at {listing(causes)}."
            * bool(causes)
        )
        wider = {name: comparison.fits[name].model.replace(overdispersed=True) for name in names}
        return Analysis(_compared(wider, seed, history, {}), history=history, seed=seed)


def _contenders(comparison: Comparison, c_hat: float) -> list[str]:
    """The best by the counterpart of QAIC, which favours simpler models than LOO has so far."""
    table = comparison.table
    quasi = (table["elpd"] + table["p"]) / c_hat - table["p"]
    return list(quasi.nlargest(_TRIED_OVERDISPERSED).index)


def _compared(
    models: Mapping[str, Model], seed: int, history: list[str], earlier: Mapping[str, Fit]
) -> Comparison:
    fits = fit_all(models, seed=seed)
    failures = [f"{name} could not be fitted: {error}" for name, error in fits.failures.items()]
    if not fits and not earlier:
        raise ModelError(failures[0])
    history += failures
    # Exact refits of cells would take minutes; the report says where they were called for.
    return compare({**earlier, **fits}, refit=False)
