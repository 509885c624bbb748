"""Peaks of the posterior that the draws do not reach."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from bayestag.common.arrays import Floats
from bayestag.common.phrases import listing, number
from bayestag.engine.modes import Mode, visits
from bayestag.errors import ConvergenceWarning, Trouble
from bayestag.inference.summaries import unfold
from bayestag.models.labelled import typical_values
from bayestag.models.resolved import ResolvedModel

_NOTABLE = 0.01  # of the posterior: less would hardly move a 95% interval
_VISITED = 0.25  # of a peak's share, which is known only roughly


def missed_modes(
    model: ResolvedModel, modes: Sequence[Mode], draws: Floats
) -> Iterator[ConvergenceWarning]:
    """A warning for each peak that holds a notable share of the posterior, but not of the draws."""
    if len(modes) < 2:
        return
    shares = scipy.special.softmax([mode.log_mass for mode in modes])
    visited = visits(modes, draws)
    sampled = modes[int(np.argmax(visited))]
    for mode, share, drawn in zip(modes, shares, visited, strict=True):
        if share > _NOTABLE and drawn < _VISITED * share:
            yield ConvergenceWarning(
                f"The posterior has another mode, with roughly {share:.0%} of its mass but "
                f"{drawn:.1%} of the draws: there {_differences(model, mode, sampled, draws)}. The "
                "estimates leave it out, so their intervals are too narrow. Rule one mode out with "
                "a prior, or use a simpler structure.",
                kind=Trouble.ANOTHER_MODE,
            )


def _differences(model: ResolvedModel, other: Mode, sampled: Mode, draws: Floats) -> str:
    """The values that differ most between two peaks."""
    points = np.vstack([other.x, sampled.x, draws[:: max(1, len(draws) // 200)]])
    labels, rows = unfold(typical_values(model, points[None], model.estimated))
    there, here, spread = rows[:, 0, 0], rows[:, 0, 1], rows[:, 0, 2:].std(axis=1)
    gaps = labels.assign(gap=abs(there - here) / (spread + 1e-300), there=there, here=here)
    widest = gaps.nlargest(len(gaps), "gap").drop_duplicates("parameter").head(3)
    return listing(
        f"{name} is {number(row['there'])} (not {number(row['here'])})"
        for name, row in widest.iterrows()
    )
