"""A tape cut down to what some outputs need, ready to replay."""

from collections.abc import Iterable
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from bayestag.common.arrays import Array, Floats
from bayestag.engine.tape.opcodes import DOT
from bayestag.engine.tape.trace import Node, Tape

type Terms = list[tuple[Array, Array]]  # (weights, values)


def _kernel() -> ModuleType:
    from bayestag.engine.tape import kernel  # Numba loads only when something is computed

    return kernel


class Program:
    """An array of nodes as a function of the tape's inputs."""

    def __init__(self, outputs: Node) -> None:
        tape, slots = outputs.tape, outputs.slots.ravel()
        self.shape = outputs.slots.shape
        self.n_inputs = len(tape.inputs.slots)
        needed = tape.needed_by(slots)
        is_constant, values = tape.constant(np.arange(tape.size))
        needed[0] = True  # the second operand of a function of one variable
        constants = np.flatnonzero(needed & is_constant)
        steps = [(step, needed[step.results]) for step in tape.steps]
        steps = [(step, live) for step, live in steps if live.any()]
        results = [step.start + np.flatnonzero(live) for step, live in steps]
        order = np.concatenate([tape.inputs.slots, constants, *results])
        place = np.zeros(tape.size, dtype=np.uint32)
        place[order] = np.arange(len(order))
        none = np.empty(0, dtype=np.intp)
        second = [step.b[live] if step.op == DOT else place[step.b[live]] for step, live in steps]
        self.size = len(order)
        self._code = (
            np.array([(step.op, live.sum()) for step, live in steps], dtype=np.uint32).ravel(),
            place[np.concatenate([none, *(step.a[live] for step, live in steps)])],
            np.concatenate([none, *second]).astype(np.uint32),
            values[constants],
            tape.rows,
            place[slots],
        )

    def __call__(self, x: Floats) -> Floats:
        """The outputs at ``x``, whose leading axes are kept."""
        rows = np.array(x, dtype=float, order="C").reshape(int(np.prod(x.shape[:-1])), x.shape[-1])
        out = np.empty((len(rows), len(self._code[-1])))
        _kernel().evaluate(*self._code, rows, out)
        return out.reshape(x.shape[:-1] + self.shape)

    def jacobian(self, x: Floats) -> Floats:
        """The derivatives of the outputs, with the inputs along the last axis."""
        out = np.empty((self.n_inputs, len(self._code[-1])))
        _kernel().jacobian(*self._code, np.array(x, dtype=float), out)
        return out.T.reshape((*self.shape, self.n_inputs))


class Objective:
    """sum(w * x) over ``linear`` plus sum(w * log(x)) over ``logs``, with its gradient.

    It is -inf wherever an element of ``positive`` is not.
    """

    def __init__(self, tape: Tape, linear: Terms, logs: Terms, positive: Iterable[Array]) -> None:
        weights, terms = _gather(tape, [*linear, tape.expand_logs(*_gather(tape, logs))])
        self._weights = weights
        self._program = Program(tape.flatten([terms, *positive]))
        self.n_inputs = self._program.n_inputs

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        values, gradients = self.at_each(np.asarray(x)[None])
        return float(values[0]), gradients[0]

    def at_each(self, points: Floats) -> tuple[Floats, Floats]:
        """The value and the gradient at each row, in one compiled loop."""
        points = np.array(points, dtype=float, order="C")
        if points.shape[1] != self.n_inputs:
            raise ValueError(f"A point needs {self.n_inputs} elements, not {points.shape[1]}.")
        values, gradients = np.empty(len(points)), np.empty(points.shape)
        _kernel().weighted_sums(*self._program._code, self._weights, points, values, gradients)
        return values, gradients

    def pack(self, centre: Floats, scale: Floats) -> NDArray[np.float64]:
        """One block of memory from which ``kernel.log_density`` reads this objective."""
        steps, a, b, constants, rows, outputs = self._program._code
        header = _kernel().HEADER
        int_ends = header + np.cumsum([len(steps), len(a), len(b), len(outputs)])
        floats = [constants, rows, self._weights]
        float_ends = np.cumsum([(int_ends[-1] + 1) // 2, *map(len, floats)])
        room = np.zeros(float_ends[0])
        packed = np.concatenate([room, *floats, centre, scale.ravel()])
        ints = np.concatenate([int_ends, [self._program.size], float_ends, steps, a, b, outputs])
        packed.view(np.uint32)[: len(ints)] = ints
        return packed


def _gather(tape: Tape, terms: Terms) -> tuple[Floats, Node]:
    """One weight for each distinct slot, leaving out those that do not count."""
    pairs = [np.broadcast_arrays(w, tape.asarray(x).slots) for w, x in terms]
    slots = np.concatenate([np.empty(0, dtype=np.intp), *(x.ravel() for _, x in pairs)])
    weights = np.bincount(slots, np.concatenate([[], *(w.ravel() for w, _ in pairs)]))
    counted = np.flatnonzero(weights)
    return weights[counted].astype(float), Node(tape, counted)
