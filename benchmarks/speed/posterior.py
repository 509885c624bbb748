"""bayestag's draws in the form that JAGS and Stan hand back."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

import bayestag as bt

type Draws = NDArray[np.float64]  # (chain, draw, parameter)


def draws_of(fit: bt.Fit, names: Iterable[str]) -> Draws:
    """Every value that exists of the named variables."""
    arrays = [fit.idata["posterior"][name].to_numpy() for name in names]
    values = np.concatenate([x.reshape(*x.shape[:2], -1) for x in arrays], axis=-1)
    return values[..., ~np.isnan(values[0, 0])]
