"""The simulated studies of the papers."""

import numpy as np
import scipy

import bayestag as bt

# Latour et al. (2001), Table 1.
LATOUR_RELEASES = np.array([1100, 950, 845, 1020, 990])
LATOUR_F = np.array([0.27, 0.21, 0.25, 0.32, 0.26])
LATOUR_M = 0.15
LATOUR_REPORTING = 0.5

# Jiang et al. (2007), section 4.
JIANG_TRUTH = {
    "F": [0.2, 0.5, 0.3, 0.4, 0.6, 0.3, 0.4],
    "M": 0.2,
    "selectivity": {1: 0.6, 2: 0.7, 3: 0.9},
    "reporting": 0.3,
}
JIANG_F_NEW = [0.2, 0.6, 0.4, 0.5, 0.7]


def jiang_design() -> bt.TagData:
    return bt.TagData.plan(500, release_years=(2001, 2005), last_year=2007, ages=range(1, 6))


def latour_table(violation: str, times: int, rng: np.random.Generator) -> bt.TagData:
    """A random table with one of the paper's violations, drawn without the package's equations."""

    def caught(F: np.ndarray, M: np.ndarray | float) -> np.ndarray:
        return F / (F + M) * (1 - np.exp(-F - M))

    released, n = LATOUR_RELEASES * times, len(LATOUR_RELEASES)
    M = np.full(n, LATOUR_M)
    if violation == "natural_mortality":
        M[2] = 0.45
    returns = np.zeros((n, n), dtype=int)
    for i in range(n):
        F = LATOUR_F[i:].copy()
        if violation == "nonmixing":
            target = 2 / 3 * caught(F[0], M[i])
            F[0] = scipy.optimize.brentq(lambda f, u=target: caught(f, LATOUR_M) - u, 1e-6, 1)
        at_large = np.exp(-np.cumsum(np.append(0, F + M[i:])))[:-1]
        chances = LATOUR_REPORTING * at_large * caught(F, M[i:])
        if violation == "cohort" and i == 1:
            chances *= 0.8
        if violation == "emigration":
            chances *= np.array([1, 1, 0.8, 0.7, 0.6])[: n - i]
        returns[i, i:] = rng.multinomial(released[i], np.append(chances, 1 - chances.sum()))[:-1]
    return bt.TagData.from_matrix(released, returns)
