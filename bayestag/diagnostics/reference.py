"""p-values from replicated studies, singly and over a whole family of tests."""

from __future__ import annotations

import numpy as np

from bayestag.common.arrays import Floats


class Reference:
    """The statistics of studies in which the model holds: a row for each, a column for each test.

    The family's error is controlled as by Westfall and Young (1993): a p-value is judged against
    the smallest one of each replicate, which allows for tests that overlap.
    """

    def __init__(self, replicates: Floats) -> None:
        rounded = _rounded(replicates)
        self._sorted = np.sort(rounded.T, axis=1)
        each = [self._tail(column, values, 0.0) for column, values in enumerate(rounded.T)]
        self._smallest = np.sort(np.min(each, axis=0))

    def p(self, column: int, value: float) -> float:
        """A mid-p value, so that it stays near uniform where counts are few."""
        return float(self._tail(column, _rounded(np.array(value)), 0.5))

    def p_family(self, p: float) -> float:
        return float(np.searchsorted(self._smallest, p, "right") + 1) / (len(self._smallest) + 1)

    def quantiles(self, column: int, levels: list[float]) -> Floats:
        return np.asarray(np.quantile(self._sorted[column], levels))

    def _tail(self, column: int, values: Floats, own: float) -> Floats:
        """``own`` is the half that a value adds to its tail, unless it is already a replicate."""
        known = self._sorted[column]
        below = (np.searchsorted(known, values) + np.searchsorted(known, values, "right")) / 2
        return np.asarray((len(known) - below + own) / (len(known) + 1))


def _rounded(values: Floats) -> Floats:
    """So that equal counts give equal statistics, whatever the order of the arithmetic."""
    return np.round(values, 8)
