"""A function on a grid."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.block_encoding import unwrap
from tests.reference import assert_close, band_matrix

from_function = BlockEncoding.from_function
# Each with the most CX times alpha that it may take at 20 qubits, for a peak of 1.
FUNCTIONS = {
    "Gaussian": (lambda x: np.exp(-50 * (x - 0.5) ** 2), 1.15 * 202),
    "line": (lambda x: x, 1.15 * 202 * 1.38),
    "parabola": (lambda x: (x - 0.5) ** 2, 1.15 * 290 * 1.40),
    "soft Coulomb": (lambda x: 1 / np.sqrt(0.01 + (x - 0.5) ** 2), 1.15 * 426),
    "chirp": (lambda x: np.exp(20j * x**2), 1.15 * 426 * 3.31),
}


def cx(encoding):
    return qsp.estimate_resources(encoding).two_qubit_gates


def check(encoding, values, tol, route="apply"):
    found = getattr(encoding, route)(np.ones(values.size)).state
    assert np.abs(found - values.ravel()).max() <= encoding.total_error + 1e-12 * encoding.alpha
    assert encoding.truncation_error <= tol * np.abs(values).max()


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("qubits", [6, 9])
def test_the_gates(name, qubits):
    f = FUNCTIONS[name][0]
    check(from_function(f, 2**qubits, tol=1e-6), f(np.arange(2**qubits) / 2**qubits), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_large_grids(name):
    f, price = FUNCTIONS[name]
    encoding, values = from_function(f, 2**20, tol=1e-6), f(np.arange(2**20) / 2**20)
    check(encoding, values, 1e-6, "predict")
    assert cx(encoding) * encoding.alpha <= price * np.abs(values).max()
    assert cx(from_function(f, 2**40, tol=1e-6)) <= 2 * cx(encoding)


@pytest.mark.parametrize(
    ("f", "sizes", "intervals", "is_table"),
    [
        (lambda x, y: np.exp(-x * x - 1j * x * y), (50, 32), [(0, 1), (-1, 0.5)], False),
        (lambda x, y, z: np.cos(x) * (3 + y * z), (16, 8, 8), [(0, 1), (0, 0.1), (1, 1.1)], False),
        (lambda x, y: x - y * y, (16, 12), [(0, 1), (2, 3)], True),
    ],
)
def test_several_axes(f, sizes, intervals, is_table):
    encoding = from_function(f, sizes, interval=intervals, tol=1e-3)
    axes = [np.linspace(*ends, n, endpoint=False) for ends, n in zip(intervals, sizes, strict=True)]
    check(encoding, f(*np.meshgrid(*axes, indexing="ij")), 1e-3)
    assert (encoding.truncation_error == 0) == is_table


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(1, 700), st.floats(-9, -1), st.floats(-6, 6))
def test_any_smooth_function_in_any_units(seed, size, digits, scale):
    a, b, c, low = np.random.default_rng(seed).normal(size=4)

    def f(x):
        return 10**scale * (a + np.sin(3 * b * x) * np.exp(c * (1j if seed % 2 else 1) * x))

    encoding = from_function(f, size, interval=(low, low + 2), tol=10**digits)
    check(encoding, f(low + 2 * np.arange(size) / size), 10**digits)


def test_it_adds_to_a_stencil_and_multiplies_one():
    stencil, x = {-1: -1, 0: 2, 1: -1}, np.arange(64) / 64
    line, potential = BlockEncoding.from_diagonals(stencil, 64), from_function(np.cos, 64, tol=1e-3)
    assert potential.truncation_error > 0
    state, matrix = np.eye(64)[20], band_matrix(stencil, 64)
    for encoding, expected in [
        (line + potential, matrix + np.diag(np.cos(x))),
        (potential @ line, np.cos(x)[:, None] * matrix),
        (qsp.evolve(potential, 2, tol=1e-6), np.diag(np.exp(-2j * np.cos(x)))),
    ]:
        miss = linalg.norm(encoding.apply(state).state - expected @ state)
        assert miss <= encoding.total_error < 5e-3


def test_the_range_of_a_real_function_is_known():
    known = unwrap(from_function(lambda x: 2 + np.sin(7 * x), 2**40, tol=1e-8)).spectrum
    assert_close([known.low, known.high], [1, 3], 1e-7)


@pytest.mark.parametrize(
    "f",
    [
        pytest.param(lambda x: 1.0 * (x > 0.3), marks=pytest.mark.slow),
        lambda x: np.exp(-1e11 * (x - 0.3) ** 2),
        pytest.param(lambda x: 1 + x + np.exp(-1e11 * (x - 0.3) ** 2), marks=pytest.mark.slow),
        pytest.param(lambda x: 1 / (x - 0.3000001), marks=pytest.mark.slow),
    ],
)
def test_a_rough_function_is_a_table_or_is_refused_with_its_spot(f):
    check(from_function(f, 100, tol=1e-6), f(np.arange(100) / 100), 1e-6)
    with pytest.raises(ValueError, match=r"roughest near x = 0\.3\."):
        from_function(f, 2**40, tol=1e-6)


def test_constants_and_scalar_functions():
    assert cx(from_function(lambda x: 0 * x + 3, 2**64, tol=1e-6)) == 0
    check(from_function(lambda x: 0, 8, tol=1e-6), np.zeros(8), 1e-6)
    check(from_function(math.sin, 256, tol=1e-6), np.sin(np.arange(256) / 256), 1e-6)


def test_a_long_smooth_table_points_here():
    x = np.arange(2**16) / 2**16
    with pytest.warns(UserWarning, match="from_function"):
        BlockEncoding.from_diagonals({0: np.cos(x)}, len(x))
    BlockEncoding.from_diagonals({0: np.cos(1e9 * x * x)}, len(x))


def test_bad_input():
    for error, message, f, size, interval in [
        (ValueError, "not finite at x = 0", lambda x: 1 / x, 8, (0, 1)),
        (ValueError, "not finite at x = -1", math.sqrt, 8, (-1, 1)),
        (ValueError, "limit of 64", np.cos, 2**65, (0, 1)),
        (ValueError, "one to three axes", np.cos, (2, 2, 2, 2), (0, 1)),
        (ValueError, "low < high", np.cos, 8, (1, 0)),
        (ValueError, "one for each axis", np.add, (8, 8), [(0, 1)] * 3),
        (ValueError, "power of two", np.add, (2**20, 100), (0, 1)),
        (TypeError, "from_diagonals", [1, 2], 2, (0, 1)),
        (TypeError, "one number", lambda x: [1, 2, 3], 8, (0, 1)),
    ]:
        with pytest.raises(error, match=message):
            from_function(f, size, interval=interval, tol=1e-3)
