"""The tape against NumPy, and its derivatives against differences."""

import ctypes
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from bayestag.engine.tape import kernel
from bayestag.engine.tape.program import Objective, Program
from bayestag.engine.tape.trace import Tape

NUMPY = SimpleNamespace(
    **vars(np),
    logistic=lambda x: (special.expit(x), special.expit(-x)),
    softplus=lambda x: np.logaddexp(0, x),
    log_rising=lambda x, n: np.log(special.poch(x, n)),
)
X = np.array([0.3, 1.7, 0.02, 25.0])
EXPRESSIONS = {
    "arithmetic": lambda xp, x: (2 - x) * x[::-1] / (x + 1) - 3 / x + -x,
    "identities": lambda xp, x: (x * 1 + 0) / 1 - 0 + 0 * x + (0 - x) * (1 / x) + x * x,
    "functions": lambda xp, x: xp.stack([f(x) for f in (xp.exp, xp.expm1, xp.log, xp.softplus)]),
    "logistic": lambda xp, x: xp.stack(xp.logistic(xp.log(x)) + xp.logistic(x - 20)),
    "log_rising": lambda xp, x: xp.log_rising(x, np.array([3, 0, 1, 12])),
    "powers": lambda xp, x: x ** np.array([1, 0.5, 2, 1.5]),
    "odd_sums": lambda xp, x: (x[:, None] * x[:3]).sum(axis=1),
    "cumprod": lambda xp, x: xp.cumprod(xp.stack([x, x + 1]), axis=1),
    "dot": lambda xp, x: xp.dot(np.arange(8.0).reshape(2, 4), x),
    "constants": lambda xp, x: xp.exp(xp.where(X > 1, x, 0.5)) * xp.concatenate([x[:2], X[2:]]),
}


def differences(function, x, step=1e-6):
    shifts = step * np.diag(x)
    slopes = [(function(x + shift) - function(x - shift)) / (2 * shift.sum()) for shift in shifts]
    return np.stack(slopes, axis=-1)


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_values_and_both_kinds_of_derivative(name):
    tape, expression = Tape(4), EXPRESSIONS[name]
    node = expression(tape, tape.inputs)
    program = Program(node)
    assert_allclose(program(np.stack([X, 2 * X])), [expression(NUMPY, x) for x in (X, 2 * X)])
    slopes = differences(lambda x: expression(NUMPY, x), X)
    assert_allclose(program.jacobian(X), slopes, rtol=1e-6, atol=1e-6)
    weights = np.random.default_rng(0).normal(size=node.slots.shape)
    value, gradient = Objective(tape, [(weights, node)], [], [])(X)
    assert value == pytest.approx((weights * expression(NUMPY, X)).sum())
    assert_allclose(gradient, np.tensordot(weights, slopes, weights.ndim), rtol=1e-6, atol=1e-6)


def test_log_rising_and_its_slope_are_exact_from_tiny_to_huge():
    x, tape = np.logspace(-8, 30, 77), Tape(77)
    program, factors = Program(tape.log_rising(tape.inputs, 50)), x[:, None] + np.arange(50)
    assert_allclose(program(x), np.log(factors).sum(axis=1), rtol=1e-11)
    assert_allclose(np.diag(program.jacobian(x)), (1 / factors).sum(axis=1), rtol=1e-11)


def test_the_log_of_a_product_is_split_and_so_does_not_underflow():
    tape = Tape(2)
    a, b = tape.inputs[:1], tape.inputs[1:]
    value, gradient = Objective(tape, [], [(3, 2 * tape.exp(-a) * b * b / (1 + b))], [])([900, 0.5])
    assert value == pytest.approx(3 * (-900 + np.log(2 * 0.25 / 1.5)))
    assert_allclose(gradient, [-3, 3 * (2 / 0.5 - 1 / 1.5)])


@pytest.mark.parametrize("x", [1.0, 2.0, -1.0, np.nan])
def test_an_objective_is_minus_infinity_outside_its_region(x):
    tape = Tape(1)
    value, gradient = Objective(tape, [], [(1, tape.inputs)], [1 - tape.inputs])([x])
    assert (value, gradient.tolist()) == (-np.inf, [0])


def test_repeated_and_unneeded_work_is_left_out():
    tape = Tape(2)
    tape.log(tape.inputs)
    many = Program(tape.exp(tape.inputs[np.arange(1000) % 2]))
    assert many.size == Program(tape.exp(tape.inputs)).size < 6


def test_the_c_function_for_the_sampler_is_the_objective_in_other_coordinates():
    tape = Tape(3)
    x = tape.inputs
    objective = Objective(tape, [(-1.5, x * x[::-1])], [(2, tape.logistic(x)[0])], [5 - x])
    centre, scale = np.array([0.1, -0.2, 0.3]), np.triu(np.arange(1.0, 10).reshape(3, 3)) / 10
    packed = objective.pack(centre, scale)

    def call(z):
        gradient, value = np.empty(3), np.empty(1)
        pointers = [a.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for a in (z, gradient, value)]
        return kernel.log_density.ctypes(3, *pointers, packed.ctypes.data), value[0], gradient

    z = np.array([0.5, -1.0, 2.0])
    (status, value, gradient), expected = call(z), objective(centre + z @ scale)
    assert (status, value) == (0, pytest.approx(expected[0]))
    assert_allclose(gradient, scale @ expected[1])
    assert call(10 * z)[0] > 0


def test_a_dense_product_has_the_values_and_slopes_of_numpy():
    rng = np.random.default_rng(0)
    matrix, x = rng.normal(size=(30, 20)), rng.normal(size=20)
    matrix[4], matrix[:, 7] = 0, 0
    tape = Tape(20)
    product = tape.dot(matrix, tape.exp(tape.inputs))
    assert len(tape.steps) == 3
    assert_allclose(Program(product[3:])(x), (matrix @ np.exp(x))[3:])
    assert_allclose(Program(product).jacobian(x), matrix * np.exp(x))
    value, gradient = Objective(tape, [(np.arange(30.0), product)], [], [])(x)
    assert_allclose(value, np.arange(30) @ matrix @ np.exp(x))
    assert_allclose(gradient, np.arange(30) @ matrix * np.exp(x))
