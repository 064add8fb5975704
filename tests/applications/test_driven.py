"""``evolve`` of a function of time, and of a gate."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from scipy import integrate, linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.applications import snapshots
from tests.problems import hermitian
from tests.reference import assert_close

ZZ, FIELD = SparsePauliOp("ZZ"), SparsePauliOp(["XI", "IX"])
slow = pytest.mark.slow


def propagator(matrix_at, time, max_step=0.02):
    size = len(matrix_at(0.0))

    def slope(t, flat):
        return (-1j * matrix_at(t) @ flat.reshape(size, size)).ravel()

    start = np.eye(size, dtype=complex).ravel()
    solved = integrate.solve_ivp(
        slope, (0, time), start, "DOP853", rtol=1e-11, atol=1e-12, max_step=max_step
    )
    return solved.y[:, -1].reshape(size, size)


def spins(drive):
    coupling, field = ZZ.to_matrix(), FIELD.to_matrix()
    return lambda t: ZZ + drive(t) * FIELD, lambda t: coupling + drive(t) * field


def sine(t):
    return np.sin(2 * np.pi * t) / 2


@pytest.mark.parametrize(
    ("drive", "time", "tol", "most_cx"),
    [
        pytest.param(sine, 2, 1e-3, 1_800, id="sine"),
        pytest.param(sine, 2, 1e-6, 11_000, id="exact sine", marks=slow),
        pytest.param(sine, -0.4, 1e-3, 600, id="backward", marks=slow),
        pytest.param(lambda t: 3 - t / 2, 6, 1e-3, 5_000, id="annealing", marks=slow),
        pytest.param(
            lambda t: 300 * np.exp(-(((t - 0.3713) / 0.002) ** 2)),
            1,
            1e-4,
            3_500,
            id="pulse",
            marks=slow,
        ),
        pytest.param(lambda t: 1.0 * (t > 0.3713), 1, 1e-6, 250, id="switch"),
    ],
)
def test_the_gates_meet_tol(drive, time, tol, most_cx):
    H, matrix_at = spins(drive)
    result = qsp.evolve(H, time, tol=tol)
    miss = linalg.norm(result.to_matrix() - propagator(matrix_at, time, 2e-3), 2)
    assert miss <= result.total_error <= tol
    assert result.alpha <= 1 + 2 * tol
    assert qsp.estimate_resources(result).two_qubit_gates <= most_cx


@slow
def test_a_pulse_narrower_than_the_scan():
    width, X = 6e-5, np.array([[0, 1], [1, 0]])
    result = qsp.evolve(lambda t: np.exp(-(((t - 0.30024) / width) ** 2)) / width * X, 1, tol=1e-3)
    assert_close(result.to_matrix(), linalg.expm(-1j * np.sqrt(np.pi) * X), 1e-3)


@slow
@settings(max_examples=25)
@given(st.integers(0, 999), st.floats(-4, 4), st.floats(0, 12), st.floats(-5, -0.7))
def test_any_smooth_array(seed, time, frequency, digits):
    A, B, C = (hermitian(2 + seed % 2, seed + k) for k in range(3))

    def H(t):
        return 3 * A + np.cos(frequency * t) * B + t * C

    result = qsp.evolve(H, time, tol=10**digits)
    found = np.transpose([result.predict(column).state for column in np.eye(len(A))])
    assert linalg.norm(found - propagator(H, time), 2) <= result.total_error + 1e-10
    assert result.total_error <= 10**digits


@pytest.mark.parametrize("kind", ["Pauli sum", pytest.param("encoding", marks=slow)])
def test_the_estimate_without_a_matrix(kind, monkeypatch):
    monkeypatch.setattr(snapshots, "_SMALL_ROWS", 0)
    H, matrix_at = spins(sine)
    a, b = BlockEncoding.from_operator(ZZ), BlockEncoding.from_operator(FIELD)
    result = qsp.evolve(H if kind == "Pauli sum" else lambda t: a + sine(t) * b, 0.5, tol=1e-3)
    miss = linalg.norm(result.apply("00").state - propagator(matrix_at, 0.5)[:, 0])
    assert miss <= result.total_error <= 1e-3


def test_a_constant_function_is_one_evolution():
    plain, driven = (qsp.evolve(H, 3, tol=1e-6) for H in (ZZ + FIELD, lambda _: ZZ + FIELD))
    assert qsp.estimate_resources(driven).oracle_queries == plain.num_queries
    assert_close(qsp.evolve(lambda _: ZZ, 0).to_matrix(), np.eye(4), 1e-14)


def test_a_gate_brings_its_own_time():
    matrix = (ZZ + FIELD).to_matrix()
    for gate in (
        HamiltonianGate(matrix, 0.7),
        PauliEvolutionGate(ZZ + FIELD, 0.7),
        PauliEvolutionGate([ZZ, FIELD], 0.7),
    ):
        assert_close(qsp.evolve(gate, tol=1e-8).to_matrix(), linalg.expm(-0.7j * matrix), 1e-8)


def test_bad_input():
    for error, message, call in [
        (TypeError, "needs a time", lambda: qsp.evolve(ZZ)),
        (TypeError, "must be a number", lambda: qsp.evolve(PauliEvolutionGate(ZZ, Parameter("t")))),
        (ValueError, "only tol", lambda: qsp.evolve(lambda _: ZZ, 1, degree=4)),
        (ValueError, "one kind", lambda: qsp.evolve(lambda t: ZZ if t else np.eye(4), 1)),
        (ValueError, "Hermitian at every", lambda: qsp.evolve(lambda t: [[1j * t]], 1, tol=0.1)),
        (ValueError, "NaN|finite", lambda: qsp.evolve(lambda t: [[np.nan if t else 1]], 1)),
    ]:
        with pytest.raises(error, match=message):
            call()
