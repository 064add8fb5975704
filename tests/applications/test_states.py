"""Projectors on a range of energies, amplified states, predictions and pseudo-inverses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorEstimator
from qiskit_aer.primitives import SamplerV2
from scipy import linalg
from scipy.sparse.linalg import expm_multiply

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.inputs.pauli import matrix as pauli_sum
from qiskit_qsp_prony.simulation import aer
from tests import problems
from tests.expressions import expression
from tests.problems import gaussian, hermitian, ising, molecule, with_spectrum
from tests.reference import assert_close, band_matrix, lowered


@given(
    st.floats(-1.3, 1.3),
    st.floats(0, 1),
    st.floats(0.02, 0.7),
    st.integers(1, 10),
    st.integers(0, 2),
)
def test_a_projector_is_one_inside_zero_outside_and_between_them_between(
    low, width, gap, digits, ends
):
    low, high = [(low, low + width), (-np.inf, low), (low, np.inf)][ends]
    tol, x = 10.0**-digits, np.r_[np.linspace(-1, 1, 2001), low, high, low - gap, high + gap]
    x = x[np.abs(x) <= 1]
    result = qsp.spectral_projector(np.diag([-1, 1]), (low, high), gap, tol=tol)
    values, outside = result.polynomial(x), np.maximum(low - x, x - high)
    assert np.abs(values[outside <= 0] - 1).max(initial=0) <= result.error <= tol
    assert np.abs(values[outside >= gap]).max(initial=0) <= result.error
    assert -tol <= values.min() <= values.max() <= 1 + tol
    assert result.alpha <= 1.11 + tol


@pytest.mark.parametrize(
    ("interval", "kept"),
    [((-np.inf, 2), [1, 1, 0, 0]), ((2, 3), [0, 1, 1, 0]), ((9, 9), [0, 0, 0, 0])],
)
def test_a_projector_on_aer(interval, kept):
    result = qsp.spectral_projector(with_spectrum([1, 2, 3, 4.5]), interval, 1)
    assert_close(result.to_matrix(), with_spectrum(kept), 1e-10)


def test_a_rough_energy_is_pointed_to_the_projector():
    with pytest.raises(ValueError, match="spectral_projector"):
        qsp.filter_eigenstate(np.diag([-1, 0, 1]), -0.9, 0.5)
    with pytest.raises(ValueError, match="reversed"):
        qsp.spectral_projector(np.eye(2), (1, 0), 0.5)
    with pytest.raises(ValueError, match=r"needs degree.*Widen gap"):
        qsp.spectral_projector(np.diag([-1, 1]), (0, 1), 1e-7)


def test_the_ground_state_of_lithium_hydride():
    H = molecule("lih")
    result = qsp.spectral_projector(
        qsp.BlockEncoding.from_operator(H), (-np.inf, -7.862), 0.05, tol=1e-3
    )
    assert result.num_queries <= 2800
    state, probability = result.predict(np.eye(1, 4096, 15))
    assert probability > 0.94
    energy = np.vdot(state, H.to_matrix(sparse=True) @ state) / np.vdot(state, state)
    assert abs(energy + 7.8824034103) <= 1e-4


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_predict_agrees_with_apply_on_expressions(seed):
    encoding, _ = expression(seed)
    state = gaussian(encoding.shape[1])
    for built in (
        encoding,
        qsp.qsvt(encoding.adjoint(), lambda x: x**3 / encoding.alpha**3).adjoint(),
    ):
        predicted, applied = built.predict(state), built.apply(state)
        assert_close(predicted.state, applied.state, 1e-10)
        assert predicted.success_probability == pytest.approx(
            applied.success_probability, abs=1e-12
        )


@pytest.mark.parametrize(
    "build",
    [
        lambda: qsp.qsvt(gaussian((3, 5)), np.cos),
        lambda: qsp.invert(gaussian((5, 3)), rcond=1e-8, tol=1e-4),
        lambda: qsp.invert(with_spectrum([1, 2, 9]), tol=1e-4),
        lambda: qsp.evolve(ising(3), 2, tol=1e-3),
        lambda: qsp.evolve(3 * np.eye(2), 2),
        lambda: qsp.qet(
            qsp.qet(problems.black_box(hermitian(2)), np.sin, tol=1e-2), np.exp, tol=1e-2
        ),
    ],
)
def test_predict_gives_the_circuits_own_answer_and_not_the_ideal_one(build):
    result = build()
    state = QuantumCircuit(result.num_system_qubits, global_phase=0.3)
    state.h(state.qubits)
    for given_state in (state, 5 * gaussian(result.shape[1]), None):
        assert_close(result.predict(given_state).state, result.apply(given_state).state, 1e-10)


@pytest.mark.parametrize(
    ("method", "f"), [("lcu", np.exp), ("gqsp", np.exp), ("gqsp", lambda x: np.exp(x + 1j * x))]
)
def test_predict_notices_one_wrong_angle(method, f):
    result, state = qsp.qet(ising(2), f, method=method), gaussian(4)
    right = qsp.qet(ising(2), f, method=method).predict(state).state
    gates = [
        gate.operation
        for gate in result.circuit.data
        if gate.name in ("projector_rotation", "signal_layer")
    ]
    gates[len(gates) // 2].params[1] += 0.1
    wrong = result.predict(state).state
    assert np.abs(wrong - right).max() > 1e-4
    assert_close(wrong, result.apply(state).state, 1e-10)


def test_predict_needs_no_simulator_however_many_the_ancillas(monkeypatch):
    H, state = problems.heisenberg(9) + problems.pauli_sum(9, 5), gaussian(512)
    result = qsp.evolve(qsp.BlockEncoding.from_operator(H, layout="unary"), 0.5)
    with pytest.raises(ValueError, match=r"predict\(\)"):
        result.apply(state)
    monkeypatch.setattr(aer, "_run", None)
    assert_close(
        result.predict(state).state, expm_multiply(-0.5j * H.to_matrix(sparse=True), state), 1e-9
    )


def test_a_sum_that_is_too_wide_to_store_goes_term_by_term(monkeypatch):
    monkeypatch.setattr(pauli_sum, "_STORED_ENTRIES", 0)
    H, state = problems.pauli_sum(4, 9, complex_weights=True), gaussian(16)
    encoding = qsp.BlockEncoding.from_operator(H)
    assert_close(encoding.predict(state).state, H.to_matrix() @ state, 1e-13)
    assert_close(encoding.adjoint().predict(state).state, H.to_matrix().conj().T @ state, 1e-13)
    with pytest.raises(ValueError, match="limit of 24"):
        qsp.BlockEncoding.from_operator(ising(40)).predict()


def test_a_wide_oracle_is_run_for_each_product():
    circuit = QuantumCircuit(10)
    circuit.cry(0.8, 8, 9)
    circuit.s(0)
    state = gaussian(512)
    factors = np.kron([1, np.cos(0.4)], np.kron(np.ones(128), [1, 1j]))
    found = qsp.qsvt(qsp.BlockEncoding(circuit, 9), lambda x: x**3).predict(state).state
    assert_close(found, factors * np.abs(factors) ** 2 * state, 1e-12)


def test_verify_never_predicts():
    result = qsp.qet(hermitian(2), np.cos)
    result.circuit.z(0)
    assert qsp.verify(result, hermitian(2), np.cos).error > 0.5


def test_large_multiplexors_go_to_aer_whole_and_equal_their_gates(monkeypatch):
    monkeypatch.setattr(aer, "_PIECE_ENTRIES", 200)
    values = np.cos(np.arange(32))
    band = {0: values * np.exp(1j * values), 1: values[1:]}
    for result in (
        qsp.qet(np.diag(values), np.exp, tol=1e-3),
        qsp.BlockEncoding.from_diagonals(band, 32),
    ):
        assert aer.simulated_gates(result.circuit) < qsp.estimate_resources(result).two_qubit_gates
        columns = np.array([result.apply(column).state for column in np.eye(32)[[0, 13]]]).T
        assert_close(
            columns, qsp.verify(lowered(result.circuit), np.eye(32)).block[:, [0, 13]], 1e-11
        )


WEAK = with_spectrum([np.sqrt(1e-3), 0.5, 1]) * np.exp(0.4j)
START = problems.unitary(3)[:, 0]


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({}, np.pi / 2 / np.sqrt(1e-3) + 2),
        ({"probability": 1e-3, "tol": 0.0099}, 3 / np.sqrt(1e-3) + 2),
        ({"probability": 3e-4}, 250),
    ],
)
def test_amplify_lifts_a_small_probability(options, most):
    encoding = qsp.BlockEncoding.from_matrix(WEAK)
    result = qsp.amplify(encoding, 7 * START, **options)
    state, probability = result.apply()
    assert probability >= 1 - options.get("tol", 1e-3 if options else 1e-12)
    assert_close(state, np.exp(0.4j) * START, 1e-11)
    assert_close(result.predict().state, state, 1e-11)
    assert result.shape == (3, 1)
    uses = sum(n for name, n in result.circuit.count_ops().items() if "step" in name)
    assert uses == qsp.estimate_resources(result).num_queries <= most


@pytest.mark.parametrize("layout", ["binary", "unary", "grouped"])
@pytest.mark.parametrize("method", ["lcu", "gqsp"])
@pytest.mark.slow
def test_an_amplified_state_in_the_primitives(layout, method):
    encoding = qsp.qet(
        qsp.BlockEncoding.from_operator(ising(2), layout=layout), np.exp, tol=1e-5, method=method
    )
    result, vector = qsp.amplify(encoding), linalg.expm(ising(2).to_matrix())[:, 0]
    weights = np.abs(vector) ** 2 / np.vdot(vector, vector).real
    found = qsp.expectation_value(result, "ZZ", StatevectorEstimator())
    assert (found.value, found.success_probability) == pytest.approx(
        (weights @ [1, -1, -1, 1], 1), abs=1e-4
    )
    shots = (
        SamplerV2(seed=1)
        .run([qsp.transpile_exact(qsp.measured_circuit(result))], shots=4000)
        .result()
    )
    kept = qsp.postselect(result, shots)
    assert (kept.success_probability, kept.probabilities["00"]) == pytest.approx(
        (1, weights[0]), abs=0.03
    )


def test_a_bound_is_trusted_where_nothing_can_be_predicted():
    wide = qsp.BlockEncoding.from_operator(ising(40))
    assert qsp.estimate_resources(qsp.amplify(wide, probability=0.3)).num_queries == 7
    with pytest.raises(ValueError, match="probability="):
        qsp.amplify(wide)


def test_what_amplify_refuses():
    encoding = qsp.BlockEncoding.from_matrix(np.diag([0, 1, 0.1]))
    result, spread = qsp.amplify(encoding, [0, 0, 1]), QuantumCircuit(2)
    spread.h([0, 1])
    for call, message in [
        (lambda: qsp.amplify(encoding), "sends this state to zero"),
        (lambda: qsp.amplify(qsp.filter_eigenstate(np.diag([0, 1, 3]), 1, 1, tol=1e-3)), "to zero"),
        (lambda: qsp.amplify(encoding, spread), "3 columns"),
        (lambda: qsp.qsvt(result, np.sin), "amplify last"),
        (result.adjoint, "amplify last"),
        (lambda: 2 * result, "amplify last"),
        (lambda: qsp.measured_circuit(result, spread), "built in"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(UserWarning, match="no lower bound: the true value is 0.01"):
        qsp.amplify(encoding, [0, 0, 1], probability=0.3)


RING = band_matrix({-1: -1, 0: 2, 1: -1}, 8, periodic=True).real
PSEUDO = {
    "ring": (RING, 1e-8),
    "torus": (np.kron(RING, np.eye(8)) + np.kron(np.eye(8), RING), 1e-8),
    "fit": (np.array([[1, 0.0], [1, 1], [1, 2]]), 1e-8),
    "wide, of rank 1": (np.outer([1, 2j], [1, 0, 3]), 1e-8),
    "a value that is cut": (problems.with_condition(3, 16), 0.1),
    "indefinite": (with_spectrum([-1, 0, 0.02, 0.5]), 0.05),
    "zero": (np.zeros((2, 3)), 1e-8),
}


@pytest.mark.parametrize("name", PSEUDO)
def test_the_pseudo_inverse(name):
    matrix, rcond = PSEUDO[name]
    exact, b = np.linalg.pinv(matrix, rcond=rcond), gaussian(len(matrix))
    x = qsp.solve(matrix, b, rcond=rcond).x
    assert np.linalg.norm(x - exact @ b) <= 1e-6 * np.linalg.norm(exact @ b) + 1e-15
    if len(matrix) < 64:
        found = qsp.invert(matrix, rcond=rcond, tol=1e-8).to_matrix()
        assert np.linalg.norm(found - exact, 2) <= 1e-8 * np.linalg.norm(exact, 2) + 1e-15


def test_a_right_side_that_is_mostly_or_wholly_outside_the_range():
    ring, b = problems.laplacian(8, periodic=True), 1000 + np.eye(8)[0]
    exact = np.linalg.pinv(RING) @ b
    assert np.linalg.norm(qsp.solve(ring, b, rcond=1e-8).x - exact) <= 1e-6 * np.linalg.norm(exact)
    with pytest.warns(UserWarning, match="outside the range"):
        assert np.abs(qsp.solve(RING, np.ones(8), rcond=1e-8).x).max() < 1e-6


@pytest.mark.parametrize("matrix", [RING, np.ones((3, 2))])
def test_a_singular_or_rectangular_matrix_is_pointed_to_rcond(matrix):
    with pytest.raises(ValueError, match="rcond="):
        qsp.solve(matrix, np.ones(len(matrix)))


def test_the_advice_for_a_large_singular_matrix_works():
    ring = problems.laplacian(2**15, periodic=True)
    with pytest.raises(ValueError, match=r"qsvt\(\) on its adjoint"):
        qsp.invert(ring, rcond=1e-8)
    small, least = problems.laplacian(8, periodic=True), 2 - np.sqrt(2)
    result = qsp.qsvt(
        small.adjoint(), lambda x: np.where(x > 0, 1 / x, 0), domain=[(0, 0), (least, 4)], tol=1e-6
    )
    assert_close(result.to_matrix(), np.linalg.pinv(RING), 2e-6)
