"""What is wrong with a set of chains, in words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats, Mask
from bayestag.common.phrases import listing
from bayestag.errors import ConvergenceWarning, Trouble

MOST_R_HAT = 1.01
LEAST_ESS = 400


def shortfall(mixing: pd.DataFrame) -> int:
    """How many times longer the chains should be, with a margin for the rates derived from them."""
    ess, r_hat = mixing["ess"].min(), mixing["r_hat"].max()
    if ess >= 1.25 * LEAST_ESS and r_hat <= 1 + 0.9 * (MOST_R_HAT - 1):
        return 1
    return math.ceil(max(2, 2 * LEAST_ESS / ess))


def divergences(names: Sequence[str], draws: Floats, diverging: Mask) -> ConvergenceWarning:
    """Names the value whose ``draws`` are most extreme where the sampler diverged."""
    ranks = draws.reshape(len(draws), -1).argsort(axis=1).argsort(axis=1) / diverging.size
    from_middle = np.abs(ranks[:, diverging.ravel()].mean(axis=1) - 0.5)
    varies = np.ptp(draws, axis=(1, 2)) > 0
    worst = names[int(np.argmax(np.where(varies, from_middle, 0)))]
    return ConvergenceWarning(
        f"{diverging.sum()} of {diverging.size} draws diverged, chiefly at extreme values of "
        f"{worst}, so its interval may be too narrow. Try target_accept=0.999, a more "
        "informative prior on it, or a simpler structure.",
        kind=Trouble.DIVERGENCES,
    )


def poor_mixing(mixing: pd.DataFrame) -> Iterator[ConvergenceWarning]:
    """From the R-hat and the ESS of each value."""
    names = list(mixing.index)
    r_hat, ess = mixing["r_hat"].to_numpy(), mixing["ess"].to_numpy()
    if np.isnan(ess).all():
        yield ConvergenceWarning(
            f"The chains of {listing(names, 3)} are too short or stuck; raise draws=.",
            kind=Trouble.STUCK,
        )
    if (high := r_hat > MOST_R_HAT).any():
        worst = [names[i] for i in np.argsort(-r_hat)[: high.sum()]]
        yield ConvergenceWarning(
            f"The chains disagree on {listing(worst, 4)} (R-hat up to {np.nanmax(r_hat):.3f}, "
            f"above {MOST_R_HAT}). Try more draws=, and see bt.identifiability(model).",
            kind=Trouble.R_HAT,
        )
    if (low := ess < LEAST_ESS).any():
        worst = [names[i] for i in np.argsort(ess)[: low.sum()]]
        yield ConvergenceWarning(
            f"The effective sample size (ESS) of {listing(worst, 4)} is as low as "
            f"{np.nanmin(ess):.0f}, below {LEAST_ESS}. Try more draws=.",
            kind=Trouble.LOW_ESS,
        )
