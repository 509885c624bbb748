"""Values that the returns cannot tell, and that terms of the user's own pin down.

Those terms have no form that can be examined. So the draws are set beside those of the tag model
alone.
"""

from dataclasses import replace

import numpy as np

from bayestag.common.arrays import Floats
from bayestag.common.threads import one_thread
from bayestag.inference.identifiability import (
    LEANS,
    LEANS_ON_TERMS,
    NOTES,
    PRIOR_ALONE,
    Identification,
)
from bayestag.inference.sampling import ModelSampler
from bayestag.inference.settings import Settings
from bayestag.models.resolved import ResolvedModel

_NARROWER = 0.6  # times the interquartile range


def given_the_terms(
    found: Identification, model: ResolvedModel, x: Floats, seed: int
) -> Identification:
    """``found`` is for the tag model alone, and ``x`` are draws with the terms."""
    tiers, unknown = found.tiers.copy(), NOTES.index(PRIOR_ALONE)
    loose = [str(name) for name, own in tiers.items() if (own == unknown).any()]
    if loose:
        with one_thread():
            sampler = ModelSampler(model, Settings(500, 2, {"cores": 1}), seed)
            alone = sampler.run(acceptance=0.9, thinning=1, label="", progress=False).x
        for name in loose:
            with_terms, without = (_width(model.value(name)(draws)) for draws in (x, alone))
            is_pinned = (tiers[name] == unknown) & (with_terms < _NARROWER * without)
            tiers[name] = tiers[name].where(~is_pinned, NOTES.index(LEANS))
    return replace(found, tiers=tiers, leaning=LEANS_ON_TERMS)


def _width(draws: Floats) -> Floats:
    low, high = np.quantile(draws, [0.25, 0.75], axis=(0, 1))
    return high - low
