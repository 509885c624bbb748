"""The table of releases and returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

HARVESTED, RELEASED_ALIVE = FATES = ("harvested", "released_alive")


@dataclass(frozen=True, eq=False, repr=False)
class TagData:
    """Releases and returns: a row for each cohort, and a column for each recovery year."""

    release_year: NDArray[np.int64]  # (cohort,)
    released: NDArray[np.int64]  # (cohort,)
    years: NDArray[np.int64]  # (year,), consecutive
    counts: NDArray[np.int64]  # (cohort, year, fate), 0 wherever not observed
    observed: NDArray[np.bool_]  # (cohort, year, fate), False before release, missing or chopped
    group: tuple[str, ...] | None = None  # (cohort,)
    age: tuple[str, ...] | None = None  # (cohort,): "3", "8+", "young" or "adult"
    fates: tuple[str, ...] = ()  # () for one column of returns, or FATES
    covariates: tuple[pd.DataFrame, ...] = ()
