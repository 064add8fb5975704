"""One contract for every encoding and every gate of the package."""

import copy
import pickle
from unittest import mock

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit_aer import AerSimulator
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.applications import solution_states
from qiskit_qsp_prony.synthesis.projector import ProjectorRotation
from tests.amplitudes import columns_of
from tests.problems import as_waves, black_box, gaussian, hermitian, integrals, unitary
from tests.reference import (
    assert_close,
    band_matrix,
    function_of,
    lowered,
    molecule_matrix,
    through_qpy,
)

A, B = hermitian(2), gaussian((2, 2))
H = SparsePauliOp(["X", "Y", "I"], [0.5, -0.3, 0.2])
G = SparsePauliOp(["ZZ", "IX", "XI"], [0.5, -0.3, 0.2])
BAND = {0: [1, -0.5j], 1: 0.3}
dense = qsp.BlockEncoding.from_matrix
DYADIC = SparsePauliOp(["X", "Y"], [0.75, -0.25j])
P = Polynomial([0.1, 0.4j, -0.3])


def encoded(encoding, matrix):
    state = gaussian(encoding.shape[1])
    assert_close(encoding.predict(state).state, encoding.apply(state).state, 1e-10)
    return encoding.circuit, encoding.to_gate(), matrix / encoding.alpha


def walk_step(matrix):
    walk = qsp.walk(matrix)
    block = (matrix - walk.centre * np.eye(len(matrix))) / walk.radius
    return walk.circuit, qsp.BlockEncoding(walk.circuit, 2).to_gate(), block


def reflected_solution():
    """Its block is judged by the prediction, since a circuit within 1e-11 would be too long."""
    with mock.patch.object(solution_states, "_planned_inverse", return_value=None):
        result = qsp.solution_state(SparsePauliOp(["X", "Z"], [1, 0.1j]), [3, 4], tol=0.1)
    x = linalg.solve([[0.1j, 1], [1, -0.1j]], [3, 4])
    assert linalg.norm(result.predict().state - x / linalg.norm(x)) <= 0.1
    return encoded(result, result.predict().state[:, None])


def amplified_mixture():
    """Where its environment is zero too, the block is the first column of the purification."""
    result = qsp.amplify(dense(B), "mixed")
    assert_close(result.apply().state, B / linalg.norm(B), 1e-11)
    return result.circuit, result.to_gate(), B[:, :1] / linalg.norm(B) / result.alpha


def function():
    return encoded(as_waves(np.cos, 4, 1e-12), np.diag(np.cos(np.arange(4) / 4)))


def rotation(angles, flags):
    gate = ProjectorRotation(angles, flags)
    signs = np.r_[1, -np.ones(2**flags - 1)]
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit, gate, np.diag(np.exp(1j * np.kron(signs, np.kron(angles, [1, -1]))))


CASES = {
    "dense": lambda: encoded(qsp.BlockEncoding.from_matrix(hermitian(4)), hermitian(4)),
    "not Hermitian": lambda: encoded(qsp.BlockEncoding.from_matrix(B), B),
    "binary": lambda: encoded(qsp.BlockEncoding.from_operator(H), H.to_matrix()),
    "unary": lambda: encoded(qsp.BlockEncoding.from_operator(H, layout="unary"), H.to_matrix()),
    "black box": lambda: encoded(black_box(A), A),
    "qet": lambda: encoded(qsp.qet(A, P), function_of(A, P)),
    "chained": lambda: encoded(qsp.qet(qsp.qet(A, Polynomial([0, 1])), P), function_of(A, P)),
    "grouped": lambda: encoded(qsp.BlockEncoding.from_operator(G, layout="grouped"), G.to_matrix()),
    "gqsp": lambda: encoded(
        qsp.gqsp(unitary(2), P), 0.1 * np.eye(2) + 0.4j * unitary(2) - 0.3 * unitary(2) @ unitary(2)
    ),
    "two signals": lambda: encoded(qsp.qet(A, P + 0.2j, method="gqsp"), function_of(A, P + 0.2j)),
    "band": lambda: encoded(qsp.BlockEncoding.from_diagonals(BAND, 2), band_matrix(BAND, 2)),
    "ring": lambda: encoded(
        qsp.BlockEncoding.from_diagonals({1: 1j}, 3, periodic=True), band_matrix({1: 1j}, 3, True)
    ),
    "identity": lambda: encoded(qsp.BlockEncoding.identity(1), np.eye(2)),
    "sum": lambda: encoded(dense(A) - 2j * dense(B).adjoint(), A - 2j * B.conj().T),
    "product": lambda: encoded(dense(A) @ dense(B), A @ B),
    "tensor": lambda: encoded(dense(A).tensor(dense(B)), np.kron(A, B)),
    "control": lambda: encoded(
        qsp.qet(A, P, method="gqsp").control(), linalg.block_diag(np.eye(2), function_of(A, P))
    ),
    "amplified": lambda: encoded(
        qsp.amplify(dense(B / 2) @ dense(B), [1, 0]), (B @ B)[:, :1] / np.linalg.norm((B @ B)[:, 0])
    ),
    "solution": lambda: encoded(
        qsp.solution_state(1j * np.eye(2), [3, 4], tol=1e-11), np.array([[-0.6j], [-0.8j]])
    ),
    "reflected solution": reflected_solution,
    "amplified mixture": amplified_mixture,
    "projector": lambda: encoded(
        qsp.spectral_projector(np.diag([-1, 1]), (1, 2), 2, tol=1e-12), np.diag([0, 1])
    ),
    "alias": lambda: encoded(
        qsp.BlockEncoding.from_operator(DYADIC, layout="alias"), DYADIC.to_matrix()
    ),
    "evolution": lambda: encoded(qsp.evolve(A, 0.01, tol=1e-12), linalg.expm(-0.01j * A)),
    "power": lambda: encoded(dense(B) ** 5, np.linalg.matrix_power(B, 5)),
    "funm": lambda: encoded(qsp.funm(B, np.square, tol=1e-12), B @ B),
    "expm": lambda: encoded(qsp.expm(B, 1e-4, tol=1e-11), linalg.expm(1e-4 * B)),
    "Neumann": lambda: encoded(
        qsp.BlockEncoding.from_diagonals({-1: 1j, 1: 2}, 2, boundary="neumann"),
        np.array([[1j, 2], [1j, 2]]),
    ),
    "sparse": lambda: encoded(
        dense([[0, 2j], [1, 0]], layout="sparse"), np.array([[0, 2j], [1, 0]])
    ),
    "function": function,
    "driven": lambda: encoded(
        qsp.evolve(lambda t: A if t > 0 else 0 * A, 0.01, tol=1e-11), linalg.expm(-0.01j * A)
    ),
    "walk": lambda: walk_step(hermitian(4)),
    "rotation": lambda: rotation([0.3], 3),
    "multiplexed rotation": lambda: rotation([0.3, 1e-10, -2, 0.7], 1),
}


@pytest.fixture(params=CASES, scope="module")
def case(request):
    circuit, gate, block = CASES[request.param]()
    return circuit, gate, block, Operator(circuit).data


def test_block(case):
    _, gate, block, whole = case
    assert_close(whole[: len(block), : block.shape[1]], block, 1e-11)
    assert_close(Operator(gate).data, whole, 1e-13)


@pytest.mark.parametrize("annotated", [False, True])
def test_inverse_and_control(case, annotated):
    _, gate, _, whole = case
    assert_close(Operator(gate.inverse(annotated=annotated)).data, whole.conj().T, 1e-12)
    circuit = QuantumCircuit(gate.num_qubits + 1)
    circuit.append(gate.control(1, annotated=annotated), [gate.num_qubits, *range(gate.num_qubits)])
    assert_close(
        Operator(lowered(circuit)).data, linalg.block_diag(np.eye(len(whole)), whole), 1e-9
    )


@pytest.mark.parametrize(
    "journey",
    [
        lowered,
        qsp.transpile_exact,
        copy.deepcopy,
        through_qpy,
        lambda circuit: lowered(through_qpy(circuit)),
        lambda circuit: through_qpy(circuit.inverse()).inverse(),
        lambda circuit: pickle.loads(pickle.dumps(circuit)),
        lambda circuit: qasm3.loads(qsp.to_qasm3(circuit)),
        lambda circuit: qasm3.loads(qsp.to_qasm3(through_qpy(circuit))),
    ],
)
def test_the_unitary_survives(case, journey):
    circuit, _, _, whole = case
    assert_close(Operator(journey(circuit)).data, whole, 1e-11)


def test_aer_runs_it(case):
    circuit, _, _, whole = case
    backend = AerSimulator(method="unitary")
    ready = transpile(circuit, backend, optimization_level=0, qubits_initially_zero=False)
    ready.save_unitary()
    assert_close(np.asarray(backend.run(ready).result().get_unitary()), whole, 1e-11)


@pytest.mark.parametrize("layout", ["binary", "unary"])
def test_a_pickled_result_can_be_transformed_again(layout):
    result = qsp.qet(qsp.BlockEncoding.from_operator(H, layout=layout), Polynomial([0.2, 0.5]))
    again = qsp.qet(pickle.loads(pickle.dumps(result)), P)
    assert_close(again.to_matrix(), function_of(H.to_matrix(), lambda x: P(0.2 + 0.5 * x)), 1e-10)


def test_a_saved_circuit_keeps_its_meaning():
    result = qsp.qet(3 * A, P)
    loaded = through_qpy(result.circuit)
    assert loaded.metadata == {"alpha": result.alpha, "num_system_qubits": 1}
    assert qsp.verify(loaded, 3 * A, P).error < 1e-12
    assert f"// alpha = {result.alpha!r}\n// num_system_qubits = 1\n" in qsp.to_qasm3(loaded)


def molecule():
    encoding = qsp.BlockEncoding.from_integrals(*integrals(1), tol=1e-3)
    return encoding, molecule_matrix(*integrals(1)), 1e-3


def squares():
    fit = qsp.fit_squares(*integrals(1), 1, tol=1e-3)
    return qsp.BlockEncoding.from_squares(fit), molecule_matrix(*fit.integrals[:3]), 1e-12


def rounded_sum():
    return qsp.BlockEncoding.from_operator(G, layout="alias", tol=0.05), G.to_matrix(), 0.05


def damped_oscillation():
    oscillator = np.array([[0, 1], [-1, -0.3]])
    result = qsp.expm(oscillator, 3, tol=0.05)
    assert result.alpha < 3  # The Taylor series would have 30.
    return result, linalg.expm(3 * oscillator), 0.05


@pytest.mark.parametrize(
    "make",
    [molecule, squares, rounded_sum, pytest.param(damped_oscillation, marks=pytest.mark.slow)],
)
@pytest.mark.filterwarnings("ignore:.*electrons")
def test_the_block_of_a_wide_circuit_survives(make):
    encoding, matrix, tol = make()
    columns = range(len(matrix))

    def block(circuit):
        return encoding.alpha * columns_of(circuit, encoding.num_system_qubits, columns)

    first = block(encoding.circuit)
    assert linalg.norm(first - matrix, 2) <= tol
    assert_close(
        np.transpose([encoding.predict(row).state for row in np.eye(len(matrix))]), first, 1e-10
    )
    assert_close(block(encoding.circuit.inverse()), first.conj().T, 1e-10)
    for journey in (
        copy.deepcopy,
        through_qpy,
        lambda c: pickle.loads(pickle.dumps(c)),
        lambda c: qasm3.loads(qsp.to_qasm3(c)),
    ):
        assert_close(block(journey(encoding.circuit)), first, 1e-10)
