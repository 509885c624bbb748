"""A posterior predictive check of a statistic that the user writes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayestag.common.arguments import whole_option
from bayestag.common.arrays import Floats
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import number
from bayestag.common.progress import progress_bar
from bayestag.errors import ModelError
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.inference.settings import Stream
from bayestag.models.labelled import by_cell
from bayestag.models.random_counts import draw_table


@dataclass(frozen=True, repr=False, eq=False)
class PredictiveCheck(Displayed):
    """The result of `predictive_check`.

    Attributes
    ----------
    observed, replicated : ndarray
        The statistic of the table, and of a new table, at each draw.
    """

    name: str
    observed: Floats
    replicated: Floats

    @property
    def p(self) -> float:
        """The share of new tables with a larger statistic than the observed. Ties count half."""
        ties = np.isclose(self.replicated, self.observed, rtol=1e-12, atol=0)
        return float(np.where(ties, 0.5, self.replicated > self.observed).mean())

    def __blocks__(self) -> Sequence[Block]:
        low, high = map(number, np.quantile(self.replicated, [0.025, 0.975]))
        return [
            f"Posterior predictive check of {self.name}",
            f"Observed {number(self.observed.mean())}; 95% of new tables give {low} to {high}. "
            f"They are larger in {self.p:.1%} of {len(self.observed)} draws.",
            "A share near 0 or 100% shows misfit. One in between shows little, since a fit absorbs "
            "much of any pattern; bt.check allows for that.",
        ]


def predictive_check(
    fit: Fit,
    statistic: Callable[[xr.DataArray, xr.DataArray], Any],
    *,
    draws: int = 1000,
    progress: bool | None = None,
) -> PredictiveCheck:
    """Hold a statistic of your own against new tables drawn from a fit.

    Parameters
    ----------
    fit : Fit
    statistic : function of (observed, expected)
        It gives one number. Both are counts over ``cohort`` and ``outcome``, labelled as in
        `residuals`, with NaN where there is no cell. The last outcome is never seen.
    draws : int
        The most draws to use.
    progress : bool, optional

    Examples
    --------
    >>> import bayestag as bt
    >>> model = bt.InstantaneousRates(bt.load_dataset("latour_nonmixing"), reporting=0.5)
    >>> def new_tags(observed, expected):
    ...     return (observed - expected).where(observed.year == observed.release_year).sum()
    >>> bt.predictive_check(bt.fit(model, seed=1), new_tags, draws=200).p > 0.8
    True
    """
    posterior = posterior_of(fit)
    if not callable(statistic):
        raise ModelError("statistic is a function of the observed and the expected counts.")
    table, rng = posterior.model.pools, posterior.rng(Stream.OWN_CHECK)
    n = min(whole_option(draws, "draws", 1), len(posterior.flat_x))
    counts = by_cell(table, table.grid.outcome_counts)
    values = np.empty((2, n))
    with progress_bar(n, "Checking", progress) as bar:
        for i, draw in enumerate(
            np.linspace(0, len(posterior.flat_x), n, endpoint=False).astype(int)
        ):
            x = posterior.flat_x[draw]
            expected = table.grid.released[:, None] * table.probabilities(x)
            for row, own in enumerate([table.grid.outcome_counts, draw_table(table, x, rng)]):
                # New arrays each time, in case the function changes them.
                pair = (
                    counts.copy(False, np.where(table.possible, y, np.nan)) for y in (own, expected)
                )
                values[row, i] = _one_number(statistic(*pair))
            bar.update()
    return PredictiveCheck(
        getattr(statistic, "__name__", "<lambda>").replace("<lambda>", "a statistic"), *values
    )


def _one_number(value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise ModelError(f"statistic must give one number, not {array.size} of type {array.dtype}.")
    if np.isnan(array):
        raise ModelError(
            "statistic gave NaN. Cells that cannot occur are NaN, so use xarray's sum or np.nansum."
        )
    return float(array.item())
