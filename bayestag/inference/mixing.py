"""Rank-normalised R-hat and bulk ESS (Vehtari et al. 2021), of many values at once.

They are ArviZ's numbers, which it takes one value at a time. Draws are (value, chain, draw).
"""

import math

import numpy as np
import scipy

from bayestag.common.arrays import Floats

LEAST_DRAWS = 8  # in a chain, so that each half has 4
_AT_ONCE = 250_000  # draws, which then stay in the processor's cache


def r_hat_and_ess(draws: Floats) -> dict[str, Floats]:
    """Of each value, or NaN where it is constant."""
    r_hat, ess = np.full((2, len(draws)), np.nan)
    if not len(draws) or draws.shape[2] < LEAST_DRAWS:
        return {"r_hat": r_hat, "ess": ess}
    # Years of one period share their draws, and need only one calculation.
    first: dict[bytes, int] = {}
    same_as = np.array([first.setdefault(own.tobytes(), i) for i, own in enumerate(draws)])
    rows = np.array([i for i in first.values() if np.ptp(draws[i]) > 0], dtype=np.intp)
    size = math.ceil(_AT_ONCE / draws[0].size)
    with np.errstate(all="ignore"):  # a chain that is stuck has no variance
        for start in range(0, len(rows), size):
            block = rows[start : start + size]
            halves = _halves(draws[block])
            scores = _normal_scores(halves)
            ess[block] = _ess(scores)
            if draws.shape[1] == 1:  # its halves stand for two chains
                halves = _halves(halves)
                scores = _normal_scores(halves)
            folded = abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
            r_hat[block] = np.fmax(_r_hat(scores), _r_hat(_normal_scores(folded)))
    return {"r_hat": r_hat[same_as], "ess": ess[same_as]}


def _halves(draws: Floats) -> Floats:
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)


def _normal_scores(draws: Floats) -> Floats:
    """Of each draw's rank among all chains. Ties share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    n, order = flat.shape[1], flat.argsort(axis=1)
    steps = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) != 0
    places, edge = np.arange(n), np.ones((len(flat), 1), dtype=bool)
    first_tied = np.maximum.accumulate(np.where(np.hstack([edge, steps]), places, 0), axis=1)
    ends = np.where(np.hstack([steps, edge]), places, n)
    last_tied = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    every_rank = 1 + np.arange(2 * n - 1) / 2
    of_rank = scipy.special.ndtri((every_rank - 3 / 8) / (n + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, of_rank[first_tied + last_tied], axis=1)
    return scores.reshape(draws.shape)


def _r_hat(draws: Floats) -> Floats:
    n = draws.shape[2]
    between, within = draws.mean(axis=2).var(axis=1, ddof=1), draws.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt(between / within + (n - 1) / n))


def _ess(draws: Floats) -> Floats:
    """By Geyer's rule: sum the autocorrelations in pairs, while those stay positive and falling."""
    values, chains, n = draws.shape
    means = draws.mean(axis=2, keepdims=True)
    length = scipy.fft.next_fast_len(2 * n, real=True)
    spectrum = scipy.fft.rfft(draws - means, length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = scipy.fft.irfft(power, length)[:, :n] / n
    within = covariance[:, :1] * n / (n - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    rho[:, 0] = 1

    lags = 2 * max((n - 1) // 2, 1)
    even, pairs = rho[:, :lags:2], rho[:, :lags:2] + rho[:, 1:lags:2]
    is_last = pairs <= 0
    is_last[:, -1] = True
    last, each = is_last.argmax(axis=1), np.arange(values)
    is_summed = np.arange(pairs.shape[1]) < last[:, None]
    total = np.where(is_summed, np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    extra = np.where((even[each, last] > 0) | (pairs[each, last] >= 0), even[each, last], 0)
    time = np.maximum(2 * total + extra - 1, 1 / np.log10(chains * n))
    return np.asarray(chains * n / time)
