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

_DRAWS = 500  # a chain; the sampler runs for longer by itself where the ESS is low
_TRIED_UNMIXED = 3
_TRIED_OVERDISPERSED = 6


def run_protocol(models: Mapping[str, Model], seed: int) -> Analysis:
    """What was decided on the way is in the result's ``history``.

    WAIC, which is much quicker, chooses what to try next. LOO gives the final weights.
    """
    history: list[str] = []
    with quietly():
        fits = _fitted(models, seed, history)
        unmixed: dict[str, Model] = {}
        for name in compare(fits, ic="waic").table.index[:_TRIED_UNMIXED]:
            unmixed |= not_mixed(name, models[name])
        if unmixed:
            fits |= _fitted(unmixed, seed, history)
        screened = compare(fits, ic="waic")
        checked = check(screened.best)
        scatter = checked.details.set_index("check").loc["overdispersion"]
        if scatter["p"] < LEVEL:
            names = _contenders(screened, scatter["estimate"])
            causes = [name for name in checked.likely_causes if name != "overdispersion"]
            history.append(
                f"The counts scatter more than the best of {len(fits)} multinomial models allows: "
                f"{scatter['effect']}, one-sided p below {LEVEL}. So the {len(names)} most "
                "promising were fitted again with overdispersion, which widens the intervals."
                + f" That can hide a fault: before it, the checks pointed at {listing(causes)}."
                * bool(causes)
            )
            wider = {name: fits[name].model.replace(overdispersed=True) for name in names}
            fits = _fitted(wider, seed, history)
        # Exact refits of cells would take minutes; the report says where they were called for.
        comparison = compare(fits, refit=False)
    known = checked if comparison.best is screened.best else None
    return Analysis(comparison, history=history, seed=seed, known_check=known)


def _contenders(comparison: Comparison, c_hat: float) -> list[str]:
    """The best by the counterpart of QAIC, which favours simpler models."""
    table = comparison.table
    quasi = (table["elpd"] + table["p"]) / c_hat - table["p"]
    return list(quasi.nlargest(_TRIED_OVERDISPERSED).index)


def _fitted(models: Mapping[str, Model], seed: int, history: list[str]) -> dict[str, Fit]:
    fits = fit_all(models, draws=_DRAWS, seed=seed)
    failures = [f"{name} could not be fitted: {error}" for name, error in fits.failures.items()]
    if not fits:
        raise ModelError(failures[0])
    history += failures
    return dict(fits)
