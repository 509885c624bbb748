"""What is wrong with a set of chains, in words."""

import math

import numpy as np
import pandas as pd

from bayestag.common.arrays import Floats, Mask
from bayestag.common.phrases import listing

MOST_R_HAT = 1.01
LEAST_ESS = 400


def shortfall(mixing: pd.DataFrame) -> int:
    """How many times longer the chains should be, with a margin for the rates derived from them."""
    ess, r_hat = mixing["ess"].min(), mixing["r_hat"].max()
    if ess >= 1.25 * LEAST_ESS and r_hat <= 1 + 0.9 * (MOST_R_HAT - 1):
        return 1
    return math.ceil(max(2, 2 * LEAST_ESS / ess))


def complaints(mixing: pd.DataFrame, draws: Floats, diverging: Mask) -> list[str]:
    """A message for divergences, for R-hat and for ESS, where each is called for."""
    names, messages = list(mixing.index), []
    if diverging.any():
        ranks = draws.reshape(len(draws), -1).argsort(axis=1).argsort(axis=1) / diverging.size
        shift = np.abs(ranks[:, diverging.ravel()].mean(axis=1) - 0.5) * (np.ptp(draws, (1, 2)) > 0)
        messages.append(
            f"{diverging.sum()} of {diverging.size} draws diverged, chiefly at extreme values of "
            f"{names[np.argmax(shift)]}, so its interval may be too narrow. Try "
            "target_accept=0.999, a more informative prior on it, or a simpler structure."
        )
    r_hat, ess = mixing["r_hat"].to_numpy(), mixing["ess"].to_numpy()
    if np.isnan(ess).all():
        messages.append(f"The chains of {listing(names, 3)} are too short or stuck; raise draws=.")
    if (high := r_hat > MOST_R_HAT).any():
        worst = [names[i] for i in np.argsort(-r_hat)[: high.sum()]]
        messages.append(
            f"The chains disagree on {listing(worst, 4)} (R-hat up to {np.nanmax(r_hat):.3f}, "
            f"above {MOST_R_HAT}). Try more draws=, and see bt.identifiability(model)."
        )
    if (low := ess < LEAST_ESS).any():
        worst = [names[i] for i in np.argsort(ess)[: low.sum()]]
        messages.append(
            f"The effective sample size (ESS) of {listing(worst, 4)} is as low as "
            f"{np.nanmin(ess):.0f}, below {LEAST_ESS}. Try more draws=."
        )
    return messages
