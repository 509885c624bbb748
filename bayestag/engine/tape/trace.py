"""Recording: arrays whose arithmetic is written to a tape."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from bayestag.common.arrays import Array
from bayestag.engine.tape.opcodes import (
    ADD,
    DIV,
    DOT,
    EXP,
    EXPM1,
    LOG,
    LOG_RISING,
    MUL,
    SOFTPLUS,
    SPLINE,
    SUB,
)

type Slots = NDArray[np.intp]

ZERO, ONE = 0, 1  # the slots of these two constants on every tape

_SHARP = 2.0**60  # a softplus this narrow is a corner
# A matrix with this many elements that are not 0, and this share of them, is one operation a row.
_DENSE_ELEMENTS, _DENSE_SHARE = 150, 0.15


def log_rising(x: Array, n: Array) -> Array:
    """Return log Γ(x + n) - log Γ(x), without the rounding of that difference for a large x."""
    steps = np.where(n > 0, n, 1)
    return np.where(n > 0, scipy.special.gammaln(steps) - scipy.special.betaln(x, steps), 0.0)


_ON_CONSTANTS: dict[int, Callable[[Any, Any], Any]] = {
    ADD: np.add,
    SUB: np.subtract,
    MUL: np.multiply,
    DIV: np.divide,
    EXP: lambda a, _: np.exp(a),
    EXPM1: lambda a, _: np.expm1(a),
    LOG: lambda a, _: np.log(a),
    SOFTPLUS: lambda a, _: np.logaddexp(0, a),
    LOG_RISING: log_rising,
}


class Step(NamedTuple):
    """One operation on many operands. Its results fill the slots from ``start`` on.

    For `DOT`, ``a`` is the first slot of a vector, and ``b`` the place of a row in `Tape.rows`.
    """

    op: int
    start: int
    a: Slots
    b: Slots

    @property
    def results(self) -> slice:
        return slice(self.start, self.start + len(self.a))


class Node:
    """An array of slots on a tape. Indexing and broadcasting cost nothing at replay."""

    __array_ufunc__ = None  # so that ``ndarray * node`` comes here

    def __init__(self, tape: Tape, slots: Any) -> None:
        self.tape = tape
        self.slots: Slots = np.asarray(slots, dtype=np.intp)

    def __getitem__(self, index: Any) -> Node:
        return Node(self.tape, self.slots[index])

    def reshape(self, shape: tuple[int, ...]) -> Node:
        return Node(self.tape, self.slots.reshape(shape))

    def __add__(self, other: Array) -> Node:
        return self.tape.apply(ADD, self, other)

    def __sub__(self, other: Array) -> Node:
        return self.tape.apply(SUB, self, other)

    def __rsub__(self, other: Array) -> Node:
        return self.tape.apply(SUB, other, self)

    def __mul__(self, other: Array) -> Node:
        return self.tape.apply(MUL, self, other)

    def __truediv__(self, other: Array) -> Node:
        return self.tape.apply(DIV, self, other)

    def __rtruediv__(self, other: Array) -> Node:
        return self.tape.apply(DIV, other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        raise TypeError("a Node has no value to compare")

    __hash__ = object.__hash__

    def __neg__(self) -> Node:
        return 0 - self

    def __pow__(self, power: Array) -> Node:
        return self.tape.power(self, power)

    def __rpow__(self, base: Array) -> Node:
        return self.tape.power(base, self)

    def sum(self, axis: int) -> Node:
        terms = Node(self.tape, np.moveaxis(self.slots, axis, 0))
        if len(terms.slots) == 0:
            return self.tape.asarray(np.zeros(terms.slots.shape[1:]))
        while (n := len(terms.slots)) > 1:
            half = n // 2
            terms = self.tape.concatenate(
                [terms[:half] + terms[half : 2 * half], terms[2 * half :]]
            )
        return terms[0]


class Tape:
    """The recording, and the NumPy-like library to use with its nodes.

    Constants are folded and repeated operands share a result, so an equation written for every
    cell is computed once for each distinct combination of parameters.
    """

    def __init__(self, n_inputs: int) -> None:
        self.steps: list[Step] = []
        self.size = 0
        self._values = np.empty(0)
        self._is_constant = np.empty(0, dtype=bool)
        self._log_of = np.empty(0, dtype=np.intp)  # 1 + the slot that each is the log of, or 0
        self._constants: dict[float, int] = {}
        self._tables: dict[int, slice] = {}  # the constants of each spline, by their first slot
        self.rows = np.empty(0)  # of dense matrices: each is its length, and then its elements
        self.asarray([0.0, 1.0])
        self.inputs = Node(self, self._allocate(n_inputs) + np.arange(n_inputs))

    def constant(self, slots: Slots) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """Which of the slots hold constants, and their values."""
        return self._is_constant[slots], self._values[slots]

    def asarray(self, value: Array) -> Node:
        if isinstance(value, Node):
            return value
        array = np.asarray(value, dtype=float)
        distinct, inverse = np.unique(array, return_inverse=True)
        for number in distinct.tolist():
            if number not in self._constants and number == number:
                slot = self._constants[number] = self._allocate(1)
                self._values[slot], self._is_constant[slot] = number, True
        slots = [self._constants[n] if n == n else self._nan() for n in distinct.tolist()]
        return Node(self, np.array(slots, dtype=np.intp)[inverse].reshape(array.shape))

    def apply(self, op: int, left: Array, right: Array = 0.0) -> Node:
        wide = np.broadcast_arrays(self._slots(left), self._slots(right))
        a, b = wide[0].ravel(), wide[1].ravel()
        out = np.full(a.shape, -1, dtype=np.intp)
        if op in (ADD, MUL):
            a, b = np.minimum(a, b), np.maximum(a, b)
            out = np.where(a == (ZERO if op == ADD else ONE), b, out)
        if op in (SUB, DIV):
            out = np.where(b == (ZERO if op == SUB else ONE), a, out)
        if op in (MUL, DIV):
            out[a == ZERO] = ZERO
        if op == EXP:
            out = self._log_of[a] - 1
        fold = (out < 0) & self._is_constant[a] & self._is_constant[b]
        if fold.any():
            with np.errstate(all="ignore"):
                folded = _ON_CONSTANTS[op](self._values[a[fold]], self._values[b[fold]])
            out[fold] = self.asarray(folded).slots
        todo = out < 0
        if todo.any():
            pairs, inverse = np.unique(a[todo] << 32 | b[todo], return_inverse=True)
            start = self._allocate(len(pairs))
            self.steps.append(Step(op, start, pairs >> 32, pairs & 0xFFFFFFFF))
            out[todo] = start + inverse
            if op == LOG:
                self._log_of[out[todo]] = a[todo] + 1
        return Node(self, out.reshape(wide[0].shape))

    def exp(self, x: Array) -> Node:
        return self.apply(EXP, x)

    def expm1(self, x: Array) -> Node:
        return self.apply(EXPM1, x)

    def log(self, x: Array) -> Node:
        return self.apply(LOG, x)

    def power(self, base: Array, exponent: Array) -> Node:
        base = self.asarray(base)
        if isinstance(exponent, int | float) and exponent in (2, 3, 4):  # the base may be negative
            return self.power(base, exponent - 1) * base
        general = self.where(base.slots == ZERO, 0.0, self.exp(exponent * self.log(base)))
        if isinstance(exponent, Node):
            return general
        return self.where(exponent == 1, base, self.where(exponent == 0, 1.0, general))

    def sqrt(self, x: Array) -> Node:
        return self.power(x, 0.5)

    def log1p(self, x: Array) -> Node:
        return self.log(1 + x)

    def tanh(self, x: Array) -> Node:
        return 2 * self.exp(-self.softplus(-2 * x)) - 1

    def maximum(self, a: Array, b: Array) -> Node:
        return b + self.softplus((a - b) * _SHARP) / _SHARP

    def minimum(self, a: Array, b: Array) -> Node:
        return -self.maximum(-a, -b)

    def abs(self, x: Array) -> Node:
        return self.maximum(x, -x)

    def logistic(self, x: Array) -> tuple[Node, Node]:
        """p and 1 - p from a logit. They share one exponential, and their logs one logarithm."""
        odds = self.exp(x)
        rest = 1 / (1 + odds)
        return odds * rest, rest

    def softplus(self, x: Array) -> Node:
        return self.apply(SOFTPLUS, x)

    def logaddexp(self, a: Array, b: Array) -> Node:
        return a + self.softplus(b - a)

    def log_rising(self, x: Array, n: NDArray[np.int64]) -> Node:
        """log Γ(x + n) - log Γ(x), for constant ``n``."""
        return self.apply(LOG_RISING, x, n)

    def spline(self, x: Node, curve: scipy.interpolate.PPoly) -> Node:
        """A piecewise cubic of ``x``, which must depend on the inputs. Its end pieces go on."""
        starts = curve.x[:-1]
        table = np.concatenate([[len(starts)], starts, curve.c.T.ravel()])
        first = self._allocate(len(table))
        self._tables[first] = block = slice(first, first + len(table))
        self._values[block], self._is_constant[block] = table, True
        return self.apply(SPLINE, x, Node(self, first))

    def where(self, condition: NDArray[np.bool_], a: Array, b: Array) -> Node:
        return Node(self, np.where(condition, self._slots(a), self._slots(b)))

    def stack(self, arrays: Sequence[Array], axis: int = 0) -> Node:
        return Node(self, np.stack([self._slots(x) for x in arrays], axis))

    def concatenate(self, arrays: Sequence[Array], axis: int = 0) -> Node:
        return Node(self, np.concatenate([self._slots(x) for x in arrays], axis))

    def dot(self, matrix: NDArray[np.float64], vector: Node) -> Node:
        used = matrix != 0
        if matrix.ndim == 2 and used.sum() >= _DENSE_ELEMENTS:
            rows, columns = used.any(axis=1), used.any(axis=0)
            varies = not self._is_constant[vector.slots[columns]].any()
            if varies and used[np.ix_(rows, columns)].mean() >= _DENSE_SHARE:
                slots = np.full(len(matrix), ZERO)
                slots[rows] = self._dense_dot(matrix[np.ix_(rows, columns)], vector.slots[columns])
                return Node(self, slots)
        return (matrix * vector).sum(-1)

    def cumprod(self, x: Array, axis: int) -> Node:
        return self._accumulate(MUL, x, axis)

    def cumsum(self, x: Array, axis: int) -> Node:
        return self._accumulate(ADD, x, axis)

    def unsplit(self, x: Array) -> Node:
        """``x``, hidden from `expand_logs`, since its factors may not be positive."""
        x = self.asarray(x)
        return self.where(x.slots == ZERO, 0.0, x + 1e-300)

    def flatten(self, arrays: Iterable[Array]) -> Node:
        """All the elements of several arrays, end to end."""
        return self.concatenate([np.empty(0), *(self.asarray(x).reshape((-1,)) for x in arrays)])

    def expand_logs(self, weights: NDArray[np.float64], x: Node) -> tuple[Array, Node]:
        """Rewrite sum(weights * log(x)) as a weighted sum with few logarithms.

        The logarithm of a product is split among its factors, which must be positive. For a
        table of returns that leaves a term per rate, weighted by row and column totals.
        """
        weight = np.bincount(x.slots, weights, self.size)
        exponents, their_weights = [], []
        for step in reversed(self.steps):
            if step.op not in (MUL, DIV, EXP) or not weight[step.results].any():
                continue
            share = weight[step.results].copy()
            weight[step.results] = 0
            if step.op == EXP:
                exponents.append(Node(self, step.a[share != 0]))
                their_weights.append(share[share != 0])
            else:
                np.add.at(weight, step.a, share)
                np.add.at(weight, step.b, share if step.op == MUL else -share)
        factors = np.flatnonzero(weight)
        return (
            np.concatenate([weight[factors], *their_weights]),
            self.flatten([self.log(Node(self, factors)), *exponents]),
        )

    def needed_by(self, slots: Slots) -> NDArray[np.bool_]:
        """For every slot, whether any of ``slots`` depends on it."""
        needed = np.zeros(self.size, dtype=bool)
        needed[slots] = True
        for step in reversed(self.steps):
            live = needed[step.results]
            if step.op != DOT:
                needed[step.a[live]] = needed[step.b[live]] = True
            elif live.any():
                needed[step.a[0] : step.start] = True
        for first, block in self._tables.items():
            needed[block] = needed[first]
        return needed

    def _dense_dot(self, matrix: NDArray[np.float64], vector: Slots) -> Slots:
        """The vector is first copied into slots that lie side by side, just before the results."""
        n_rows, length = matrix.shape
        copy = self._allocate(length)
        self.steps.append(Step(ADD, copy, vector, np.full(length, ZERO)))
        start = self._allocate(n_rows)
        places = len(self.rows) + (length + 1) * np.arange(n_rows)
        self.steps.append(Step(DOT, start, np.full(n_rows, copy), places))
        self.rows = np.append(self.rows, np.column_stack([np.full(n_rows, length), matrix]))
        return start + np.arange(n_rows)

    def _accumulate(self, op: int, x: Array, axis: int) -> Node:
        results: list[Node] = []
        for slots in np.moveaxis(self.asarray(x).slots, axis, 0):
            term = Node(self, slots)
            results.append(self.apply(op, results[-1], term) if results else term)
        return self.stack(results, axis)

    def _slots(self, x: Array) -> Any:
        if isinstance(x, int | float) and x in self._constants:
            return np.intp(self._constants[x])
        return self.asarray(x).slots

    def _nan(self) -> int:
        slot = self._allocate(1)
        self._values[slot], self._is_constant[slot] = np.nan, True
        return slot

    def _allocate(self, n: int) -> int:
        start, self.size = self.size, self.size + n
        if self.size > len(self._values):
            self._values = np.pad(self._values, (0, self.size + 1024))
            self._log_of = np.pad(self._log_of, (0, self.size + 1024))
            self._is_constant = np.pad(self._is_constant, (0, self.size + 1024))
        return start
