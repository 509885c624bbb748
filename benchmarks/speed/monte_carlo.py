"""What a set of draws is worth, and whether two sets are of one posterior."""

import arviz as az
import numpy as np

from benchmarks.speed.posterior import Draws

_AXES = {"chain_axis": 0, "draw_axis": 1}


def smallest_ess(draws: Draws) -> float:
    return float(az.ess(draws, method="bulk", **_AXES).min())


def largest_gap(ours: Draws, theirs: Draws) -> tuple[float, str]:
    """The largest difference in a mean or an sd, in Monte Carlo standard errors, and where."""
    gaps = {}
    for method, statistic in [("mean", np.mean), ("sd", np.std)]:
        a, b = (statistic(draws, axis=(0, 1)) for draws in (ours, theirs))
        error = np.hypot(*(az.mcse(draws, method=method, **_AXES) for draws in (ours, theirs)))
        for i, gap in enumerate(np.nan_to_num(abs(a - b) / error, nan=np.inf)):
            gaps[f"the {method} of parameter {i + 1}, {a[i]:.4f} against {b[i]:.4f}"] = float(gap)
    place = max(gaps, key=gaps.__getitem__)
    return gaps[place], place
