"""A rough total mortality from a table, which sets the scale of the default variation in M."""

import numpy as np
import scipy

from bayestag.data.tag_data import TagData, arrays_of
from bayestag.parameters.grid import Intervals, step_lengths

_LOWEST, _HIGHEST, _WITHOUT_RETURNS = 0.1, 3.0, 0.45


def unit_of_mortality(data: TagData, intervals: Intervals = None) -> float:
    """Return half of `rough_total_mortality`, to two digits. It is the middle of M's range."""
    return float(f"{rough_total_mortality(data, intervals) / 2:.2g}")


def rough_total_mortality(data: TagData, intervals: Intervals = None) -> float:
    """Return the yearly rate at which returns per tag released decline with time at liberty.

    This is a catch curve, fitted by Poisson maximum likelihood. Reporting does not affect it.
    """
    table = arrays_of(data)
    lengths = step_lengths(intervals, data.years, table.calendar)
    starts = np.cumsum(lengths) - lengths
    first = np.clip(table.release_period - table.periods[0], 0, len(starts) - 1)
    liberty = starts - starts[first][:, None]
    followed = table.observed.any(axis=2) & (liberty >= 0) & (table.released[:, None] > 0)
    times, returns = liberty[followed], table.counts.sum(axis=2)[followed]
    exposure = (table.released[:, None] * lengths)[followed]
    if not returns.any() or not np.ptp(times):
        return _WITHOUT_RETURNS
    observed_mean = np.average(times, weights=returns)

    def excess_time(Z: float) -> float:
        return float(np.average(times, weights=exposure * np.exp(-Z * times)) - observed_mean)

    if excess_time(_LOWEST) <= 0:
        return _LOWEST
    if excess_time(_HIGHEST) >= 0:
        return _HIGHEST
    return float(scipy.optimize.brentq(excess_time, _LOWEST, _HIGHEST))
