"""Replay: the only code that Numba compiles, once per installation.

A frame holds the inputs, then the constants, then a result for each operation. ``steps`` is a
flat list of (operation, number of results), and ``a`` and ``b`` give each result's operands.
"""

import math
from typing import Any

import numba
import numpy as np
from numba import types

from bayestag.engine.tape.opcodes import ADD, DIV, DOT, EXP, EXPM1, LOG, MUL, SOFTPLUS, SPLINE, SUB

type Vector = Any

_jit = numba.njit(cache=True, error_model="numpy", nogil=True)
_reordered = numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
HEADER = 9  # the integers that open a packed program
_STIRLING = 1000.0  # from here on, two terms of Stirling's series are good to 1e-11


@_jit
def _digamma(x: float) -> float:
    if not x > 0:
        return math.nan
    total = 0.0
    while x < 10:
        total -= 1 / x
        x += 1
    y = 1 / (x * x)  # Abramowitz and Stegun 6.3.18
    series = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))
    return total + math.log(x) - 0.5 / x - series


@_jit
def _log_rising(x: float, n: float) -> float:
    """For large x the plain difference rounds to 0, which would be a false peak of likelihood."""
    if x < _STIRLING:
        return math.lgamma(x + n) - math.lgamma(x)
    return (x + n - 0.5) * math.log1p(n / x) + n * (math.log(x) - 1) - n / (12 * x * (x + n))


@_jit
def _log_rising_slope(x: float, n: float) -> float:
    if x < _STIRLING:
        return _digamma(x + n) - _digamma(x)
    return math.log1p(n / x) + n / (2 * x * (x + n)) + (1 / x**2 - 1 / (x + n) ** 2) / 12


@_jit
def _spline(x: float, v: Vector, table: int) -> tuple[float, float]:
    """The value and the slope. ``table`` is the place in ``v`` of what `Tape.spline` stored."""
    n, first = np.int64(v[table]), np.int64(table) + 1
    piece = np.searchsorted(v[first + 1 : first + n], x, side="right")
    t = x - v[first + piece]
    at = first + n + 4 * piece
    cubic, square, linear, constant = v[at], v[at + 1], v[at + 2], v[at + 3]
    return ((cubic * t + square) * t + linear) * t + constant, (
        3 * cubic * t + 2 * square
    ) * t + linear


@_reordered
def _dot(rows: Vector, place: int, v: Vector, first: int) -> float:
    """Of one of `Tape.rows`, and the vector that starts at ``v[first]``."""
    start, n = np.int64(place) + 1, np.int64(rows[place])
    row, vector = rows[start : start + n], v[np.int64(first) :]
    total = 0.0
    for j in range(n):
        total += row[j] * vector[j]
    return total


@_reordered
def _add_row(rows: Vector, place: int, d: Vector, first: int, times: float) -> None:
    start, n = np.int64(place) + 1, np.int64(rows[place])
    row, vector = rows[start : start + n], d[np.int64(first) :]
    for j in range(n):
        vector[j] += times * row[j]


@numba.njit(cache=True, error_model="numpy", inline="always")
def _partials(op: int, v: Vector, a: int, b: int, result: float) -> tuple[float, float]:
    x, y = v[a], v[b]
    if op == MUL:
        return y, x
    if op == ADD:
        return 1.0, 1.0
    if op == SUB:
        return 1.0, -1.0
    if op == DIV:
        return 1 / y, -result / y
    if op == EXP:
        return result, 0.0
    if op == EXPM1:
        return result + 1, 0.0
    if op == LOG:
        return 1 / x, 0.0
    if op == SOFTPLUS:
        return -math.expm1(-result), 0.0
    if op == SPLINE:
        return _spline(x, v, b)[1], 0.0
    return _log_rising_slope(x, y), 0.0


@_jit
def _forward(
    steps: Vector, a: Vector, b: Vector, constants: Vector, rows: Vector, v: Vector
) -> None:
    first = len(v) - len(a)
    for i in range(len(constants)):
        v[first - len(constants) + i] = constants[i]
    out = v[first:]
    stop = np.uint64(0)
    for s in range(0, len(steps), 2):
        op, start = steps[s], stop
        stop = start + np.uint64(steps[s + 1])
        if op == MUL:
            for k in range(start, stop):
                out[k] = v[a[k]] * v[b[k]]
        elif op == ADD:
            for k in range(start, stop):
                out[k] = v[a[k]] + v[b[k]]
        elif op == SUB:
            for k in range(start, stop):
                out[k] = v[a[k]] - v[b[k]]
        elif op == DOT:
            for k in range(start, stop):
                out[k] = _dot(rows, b[k], v, a[k])
        else:
            for k in range(start, stop):
                x = v[a[k]]
                if op == DIV:
                    out[k] = x / v[b[k]]
                elif op == EXP:
                    out[k] = math.exp(x)
                elif op == EXPM1:
                    out[k] = math.expm1(x)
                elif op == LOG:
                    out[k] = math.log(x)
                elif op == SOFTPLUS:
                    out[k] = max(x, 0.0) + math.log1p(math.exp(-abs(x)))
                elif op == SPLINE:
                    out[k] = _spline(x, v, b[k])[0]
                else:
                    out[k] = _log_rising(x, v[b[k]])


@_jit
def _backward(steps: Vector, a: Vector, b: Vector, rows: Vector, v: Vector, d: Vector) -> None:
    out, d_out = v[len(v) - len(a) :], d[len(v) - len(a) :]
    start = np.uint64(len(a))
    for s in range(len(steps) - 2, -1, -2):
        op, stop = steps[s], start
        start = stop - np.uint64(steps[s + 1])
        if op == MUL:
            for k in range(start, stop):
                i, j, slope = a[k], b[k], d_out[k]
                d[i] += slope * v[j]
                d[j] += slope * v[i]
        elif op == ADD:
            for k in range(start, stop):
                slope = d_out[k]
                d[a[k]] += slope
                d[b[k]] += slope
        elif op == DOT:
            for k in range(start, stop):
                _add_row(rows, b[k], d, a[k], d_out[k])
        else:
            for k in range(start, stop):
                by_a, by_b = _partials(op, v, a[k], b[k], out[k])
                d[a[k]] += d_out[k] * by_a
                if op <= DIV:
                    d[b[k]] += d_out[k] * by_b


@_jit
def weighted_sum(
    steps: Vector,
    a: Vector,
    b: Vector,
    constants: Vector,
    rows: Vector,
    outputs: Vector,
    weights: Vector,
    v: Vector,
    d: Vector,
) -> float:
    """The weighted sum of the first outputs, or -inf unless all later outputs are positive.

    The inputs are read from the start of ``v``, and the gradient is added to the start of ``d``.
    """
    _forward(steps, a, b, constants, rows, v)
    for i in range(len(weights), len(outputs)):
        if not v[outputs[i]] > 0:
            return -math.inf
    total = 0.0
    for i in range(len(weights)):
        total += weights[i] * v[outputs[i]]
        d[outputs[i]] += weights[i]
    _backward(steps, a, b, rows, v, d)
    return total


@_jit
def weighted_sums(
    steps: Vector,
    a: Vector,
    b: Vector,
    constants: Vector,
    rows: Vector,
    outputs: Vector,
    weights: Vector,
    x: Vector,
    values: Vector,
    gradients: Vector,
) -> None:
    """`weighted_sum` at each row of ``x``. Unless all is finite, it is -inf with no slope."""
    n = x.shape[1]
    v, d = np.empty(n + len(constants) + len(a)), np.empty(n + len(constants) + len(a))
    for row in range(len(x)):
        for i in range(len(d)):
            d[i] = 0.0
        for i in range(n):
            v[i] = x[row, i]
        total = weighted_sum(steps, a, b, constants, rows, outputs, weights, v, d)
        finite = math.isfinite(total)
        for i in range(n):
            finite &= math.isfinite(d[i])
        values[row] = total if finite else -math.inf
        for i in range(n):
            gradients[row, i] = d[i] if finite else 0.0


@_jit
def evaluate(
    steps: Vector,
    a: Vector,
    b: Vector,
    constants: Vector,
    rows: Vector,
    outputs: Vector,
    x: Vector,
    out: Vector,
) -> None:
    """The outputs at each row of ``x``."""
    v = np.empty(x.shape[1] + len(constants) + len(a))
    for row in range(len(x)):
        for i in range(x.shape[1]):
            v[i] = x[row, i]
        _forward(steps, a, b, constants, rows, v)
        for i in range(len(outputs)):
            out[row, i] = v[outputs[i]]


@_jit
def jacobian(
    steps: Vector,
    a: Vector,
    b: Vector,
    constants: Vector,
    rows: Vector,
    outputs: Vector,
    x: Vector,
    out: Vector,
) -> None:
    """The derivative of every output, a row for each input."""
    first = len(x) + len(constants)
    v, d = np.empty(first + len(a)), np.empty(first + len(a))
    for i in range(len(x)):
        v[i] = x[i]
    _forward(steps, a, b, constants, rows, v)
    for row in range(len(x)):
        for i in range(first):
            d[i] = i == row
        stop = 0
        for s in range(0, len(steps), 2):
            start, stop = stop, stop + steps[s + 1]
            for k in range(start, stop):
                d[first + k] = 0.0
                if steps[s] == DOT:
                    d[first + k] = _dot(rows, b[k], d, a[k])
                elif d[a[k]] != 0 or d[b[k]] != 0:
                    by_a, by_b = _partials(steps[s], v, a[k], b[k], v[first + k])
                    d[first + k] = by_a * d[a[k]] + by_b * d[b[k]]
        for i in range(len(outputs)):
            out[row, i] = d[outputs[i]]


_doubles = types.CPointer(types.double)


@numba.cfunc(
    types.int64(types.uint64, _doubles, _doubles, _doubles, types.voidptr),
    cache=True,
    error_model="numpy",
    fastmath={"reassoc", "contract"},
)
def log_density(dim: int, z: Vector, gradient: Vector, result: Vector, packed: Any) -> int:
    """A packed weighted sum at ``centre + z @ scale``, with ``scale`` upper triangular.

    This is the C function that nutpie calls. A positive status rejects the point.
    """
    n = np.int64(dim)
    ends = numba.carray(packed, HEADER, np.uint32)
    ints = numba.carray(packed, int(ends[3]), np.uint32)
    floats = numba.carray(packed, ends[8] + n * (n + 1), np.float64)
    a, constants = ints[ends[0] : ends[1]], floats[ends[5] : ends[6]]
    centre, scale = floats[ends[8] :], floats[ends[8] + n :]
    size = np.int64(ends[4])
    frame = np.zeros(2 * size)
    v, d = frame[:size], frame[size:]
    for i in range(n):
        v[i] = centre[i]
    for i in range(n):
        row, tail, step = scale[i * n + i : (i + 1) * n], v[i:n], z[i]
        for j in range(len(row)):
            tail[j] += step * row[j]
    total = weighted_sum(
        ints[HEADER : ends[0]],
        a,
        ints[ends[1] : ends[2]],
        constants,
        floats[ends[6] : ends[7]],
        ints[ends[2] : ends[3]],
        floats[ends[7] : ends[8]],
        v,
        d,
    )
    result[0] = total
    finite = math.isfinite(total)
    for i in range(n):
        row, tail, slope = scale[i * n + i : (i + 1) * n], d[i:n], 0.0
        for j in range(len(row)):
            slope += tail[j] * row[j]
        gradient[i] = slope
        finite &= math.isfinite(slope)
    return 0 if finite else 3


@numba.cfunc(types.int64(types.uint64, types.uint64, _doubles, _doubles, types.voidptr), cache=True)
def keep_position(dim: int, n_kept: int, z: Vector, kept: Vector, packed: Any) -> int:
    """What nutpie stores of a draw: the position itself."""
    for i in range(dim):
        kept[i] = z[i]
    return 0
