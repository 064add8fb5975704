"""``total_error`` and every error bar hold after a chain of calls, and are not far too wide."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests import problems

A = np.array([[0.2, 0.7], [0.7, -0.4]])
U = linalg.expm(-3j * A)
EXAMPLES = Path(__file__).parents[2] / "examples"


def assert_holds(encoding, exact, slack=20):
    miss = linalg.norm(encoding.to_matrix() - exact, 2)
    assert miss <= encoding.total_error <= slack * miss


CHAINS = {
    "multiple": (lambda e: 1 * e, U),
    "phase": (lambda e: -2j * e, -2j * U),
    "sum": (lambda e: e + BlockEncoding.from_matrix(A), U + A),
    "product": (lambda e: e @ e, U @ U),
    "power": (lambda e: e**3, U @ U @ U),
    "adjoint": (lambda e: e.adjoint(), U.conj().T),
    "adjoint of a sum": (lambda e: (e + 2 * e @ e).adjoint(), (U + 2 * U @ U).conj().T),
    "tensor": (lambda e: e.tensor(e), np.kron(U, U)),
    "control": (lambda e: e.control(), linalg.block_diag(np.eye(2), U)),
}


@pytest.mark.parametrize("name", CHAINS)
def test_the_algebra_keeps_a_transforms_error(name):
    chain, exact = CHAINS[name]
    encoding = chain(qsp.evolve(A, 3, tol=1e-2))
    assert_holds(encoding, exact)
    state = np.eye(len(exact))[-1]
    found = qsp.overlap(encoding, state)
    assert 1e-4 < abs(found.value - exact[-1, -1]) <= found.standard_error
    observable = SparsePauliOp("Z" * encoding.num_system_qubits)
    mean = qsp.expectation_value(encoding, observable, StatevectorEstimator(), state)
    output = exact[:, -1] / linalg.norm(exact[:, -1])
    assert abs(mean.value - np.vdot(output, observable.to_matrix() @ output)) <= mean.standard_error
    assert mean.shot_error == 0


def test_a_transform_of_an_exact_input_has_its_own_error():
    result = qsp.qet(A, np.exp, tol=1e-3)
    assert result.total_error == pytest.approx(result.error * result.scale)
    assert f"total_error={result.total_error:.1e}" in repr(result)
    assert 0 < BlockEncoding.from_matrix(A).total_error < 1e-13


def test_an_error_does_not_cancel_with_its_terms():
    """The polynomial of this short evolution is the real number 1, which is its own adjoint."""
    Z = np.diag([1.0, -1.0])
    step = qsp.evolve(Z, 0.001, tol=0.01, amplify=False)
    assert step.polynomial.degree() == 0
    difference = step - step.adjoint()
    for encoding, factor in ((difference, 1), (difference @ BlockEncoding.from_matrix(Z), Z)):
        assert_holds(encoding, -2j * np.sin(0.001) * np.dot(Z, factor))


def test_an_exponential_in_another_basis_keeps_its_error():
    M = np.array([[-1.0, 300], [0, -2]])
    result = qsp.expm(M, 1.0, tol=1e-2)
    own = result.error * result.scale
    assert (2 * result).total_error == pytest.approx(2 * own)
    assert result.adjoint().total_error == pytest.approx(own)
    assert (result @ result).total_error >= 2 * own * result.alpha


B = linalg.expm(A)
LOW, HIGH = linalg.eigvalsh(B)
GROUND = np.outer(*[linalg.eigh(B)[1][:, 0]] * 2)
TRANSFORMS = {
    "evolve": (lambda b: qsp.evolve(b, 5, tol=1e-5), linalg.expm(-5j * B)),
    "qet": (lambda b: qsp.qet(b, np.sin, tol=1e-5), linalg.sinm(B)),
    "qsvt": (lambda b: qsp.qsvt(b, lambda x: x**3), B @ B @ B),
    "invert": (lambda b: qsp.invert(b, tol=1e-5), linalg.inv(B)),
    "pseudo-inverse": (lambda b: qsp.invert(b, tol=1e-5, rcond=1e-2), linalg.inv(B)),
    "expm": (lambda b: qsp.expm(b, -1, tol=1e-5), linalg.expm(-B)),
    "expm of a turned matrix": (
        lambda b: qsp.expm((1 + 1j) * b, 0.3, tol=1e-5),
        linalg.expm((0.3 + 0.3j) * B),
    ),
    "funm": (lambda b: qsp.funm(1j * b, np.sin, tol=1e-5), linalg.sinm(1j * B)),
    "fermi_dirac": (
        lambda b: qsp.fermi_dirac(b, 2, 1, tol=1e-5),
        linalg.inv(np.eye(2) + linalg.expm(2 * (B - np.eye(2)))),
    ),
    "sweep": (
        lambda b: qsp.sweep(b, lambda x, t: np.cos(t * x), [1, 2], tol=1e-5)[1],
        linalg.cosm(2 * B),
    ),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_transform_magnifies_its_inputs_error(name):
    transform, exact = TRANSFORMS[name]
    result = transform(qsp.qet(A, np.exp, tol=1e-2))
    assert result.error <= 1e-5
    assert_holds(result, exact, slack=30)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_projector_whose_interval_is_true_of_the_exact_matrix_alone(sign):
    b, interval = sign * qsp.qet(A, np.exp, tol=1e-2), sorted((-sign * np.inf, sign * LOW))
    result = qsp.spectral_projector(b, interval, HIGH - LOW, tol=1e-3)
    assert linalg.norm(result.to_matrix() - GROUND, 2) <= result.total_error < 0.05


def test_a_flat_fit_still_counts_the_slope_of_its_function():
    b = qsp.qet(A, lambda x: 1 + 0.001 * x, tol=0.01)
    assert b.polynomial.degree() == 0
    exact = linalg.expm(5 * (np.eye(2) + 0.001 * A))
    assert_holds(qsp.qet(b, lambda x: np.exp(5 * x)), exact)


def test_an_error_that_reaches_a_pole_is_infinite():
    b = qsp.qet(np.diag([-1.0, 0.3, 1.0]), lambda x: np.exp(3 * x), tol=0.05)
    with pytest.warns(UserWarning, match="total_error is infinite"):
        result = qsp.invert(b, tol=0.1)
    assert (result @ result).total_error == qsp.overlap(result).standard_error == np.inf
    assert (0 * result).total_error < 1e-15


@pytest.fixture(scope="module")
def hydrogen():
    path = EXAMPLES / "h2.fcidump"
    H = BlockEncoding.from_integrals(*qsp.read_integrals(path), tol=6e-4)
    return H, qsp.read_operator(path).to_matrix(), np.eye(16)[0b0101]


def test_an_evolution_keeps_its_inputs_truncation(hydrogen):
    H, matrix, state = hydrogen
    result = qsp.evolve(H, 100, tol=1e-6)
    found = qsp.overlap(result, state)
    assert (
        1e-3
        < abs(found.value - state @ linalg.expm(-100j * matrix) @ state)
        <= found.standard_error
    )
    assert found.standard_error == pytest.approx(100 * H.truncation_error, rel=1e-3)
    assert result.truncation_error == 0


def test_walks_read_the_total_error():
    b = qsp.qet(A, np.exp, tol=1e-2) + 3 * BlockEncoding.identity(1)
    energies, _, errors = qsp.moments(b, [1, 0], 8).levels()
    misses = np.abs(energies - [LOW + 3, HIGH + 3])
    assert 1e-4 < misses.max() <= errors.min() <= 2 * b.total_error
    assert qsp.walk(b).total_error == pytest.approx(b.total_error)
    assert qsp.phase_estimation(b, precision=1e-4).precision > misses.max()


BAND = np.eye(4) - (np.eye(4, k=1) + np.eye(4, k=-1)) / 3
SOLUTION = linalg.solve(BAND, np.eye(4)[0]) / linalg.norm(linalg.solve(BAND, np.eye(4)[0]))
STATES = {
    "solution_state": lambda: qsp.solution_state(BAND, [1, 0, 0, 0], tol=1e-2),
    "amplify": lambda: qsp.amplify(qsp.invert(BAND, tol=1e-2), [1, 0, 0, 0]),
    "amplified twice": lambda: qsp.amplify(BlockEncoding.identity(2), STATES["amplify"]()),
    "of an inexact matrix": lambda: qsp.solution_state(
        qsp.qet(linalg.logm(BAND), np.exp, tol=1e-2), [1, 0, 0, 0], tol=1e-4
    ),
}


@pytest.mark.parametrize("name", STATES)
def test_a_states_error_reaches_every_mean(name):
    state, ZZ = STATES[name](), np.diag([1, -1, -1, 1])
    exact = SOLUTION @ ZZ @ SOLUTION
    assert exact == pytest.approx(0.716505, abs=1e-6)
    assert_holds(state, SOLUTION[:, None])
    for mean in (
        qsp.expectation_value(BlockEncoding.identity(2), "ZZ", StatevectorEstimator(), state),
        qsp.expectation_value(state, "ZZ", StatevectorEstimator()),
        qsp.overlap(BlockEncoding.from_matrix(ZZ), state),
        qsp.moments(ZZ, state, 4).mean(lambda x: x),
    ):
        assert 1e-5 < abs(mean.value - exact) <= mean.standard_error < 0.07


def test_a_state_that_is_within_the_error_of_its_matrix_warns():
    step = qsp.evolve(A, 3, tol=1e-2)
    with pytest.warns(UserWarning, match="may be all error"):
        assert qsp.amplify(step - BlockEncoding.from_matrix(U), [1, 0]).total_error > 1


def test_the_parts_of_an_error_bar():
    mean = qsp.expectation_value(qsp.evolve(A, 3, tol=1e-2), "Z", StatevectorSampler(seed=1))
    assert min(mean.shot_error, mean.systematic_error) > 1e-3
    assert mean.standard_error == pytest.approx(np.hypot(mean.shot_error, mean.systematic_error))


@given(st.integers(0, 10**6), st.floats(-4, -1), st.floats(0.1, 3))
def test_an_error_that_does_not_commute(seed, digits, rate):
    first, second = problems.hermitian(4, seed), problems.hermitian(4, seed + 1)
    b = qsp.qet(first, np.sin, tol=10**digits) + BlockEncoding.from_matrix(second)
    result = qsp.qet(b, lambda x: np.tanh(rate * x), tol=1e-6)
    block = np.transpose([result.predict(column).state for column in np.eye(4)])
    exact = linalg.tanhm(rate * (linalg.sinm(first) + second))
    assert linalg.norm(block - exact, 2) <= result.total_error
