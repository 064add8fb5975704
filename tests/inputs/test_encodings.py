import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, Statevector
from scipy import sparse

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.inputs.pauli import binary
from qiskit_qsp_prony.inputs.pauli.terms import decompose
from qiskit_qsp_prony.simulation import aer
from tests.problems import gaussian, hermitian, ising, pauli_sum
from tests.reference import assert_close, block_of, function_of, lowered

LAYOUTS = ["binary", "unary"]


@pytest.mark.parametrize(
    "matrix",
    [
        [[3]],
        [[1, 2], [2, -1]],
        np.zeros((2, 2)),
        np.diag([3.0, -1, 2]),
        1e-200 * hermitian(4),
        1e200 * hermitian(5),
        gaussian((2, 5)),
        gaussian((3, 1)).astype(np.complex64),
        sparse.csr_array(np.eye(3, k=1)),
        hermitian(33),
    ],
)
def test_dense_matrices(matrix):
    dense = matrix.toarray() if sparse.issparse(matrix) else np.array(matrix, dtype=complex)
    encoding = BlockEncoding.from_matrix(matrix)
    assert encoding.alpha == pytest.approx(np.linalg.norm(dense, 2) or 1, rel=1e-14)
    assert encoding.circuit.num_qubits == encoding.num_system_qubits + 1
    assert_close(encoding.to_matrix(), dense, 1e-12 * encoding.alpha)


def test_padding_is_zero():
    encoding = BlockEncoding.from_matrix(hermitian(3))
    assert_close(block_of(encoding.circuit, 4), np.pad(hermitian(3), (0, 1)), 1e-13)


@pytest.mark.parametrize("layout", LAYOUTS)
@given(st.integers(1, 3), st.integers(1, 7), st.integers(0, 10**6), st.booleans())
def test_random_pauli_sums(layout, num_qubits, num_terms, seed, complex_weights):
    operator = pauli_sum(num_qubits, num_terms, seed, complex_weights)
    encoding = BlockEncoding.from_operator(operator, layout=layout)
    assert encoding.alpha == pytest.approx(np.abs(operator.simplify().coeffs).sum())
    block = block_of(lowered(encoding.circuit), 2**num_qubits)
    assert_close(encoding.alpha * block, operator.to_matrix(), 1e-12)


@pytest.mark.parametrize("select", [binary._iterated_select, binary._multiplexed_select])
@pytest.mark.parametrize("num_terms", [2, 3, 5, 8, 11, 19])
def test_both_binary_selects_with_and_without_control(select, num_terms):
    operator = pauli_sum(4, num_terms, num_terms, complex_weights=num_terms % 2)
    terms, weights, *_ = decompose(operator)
    expected = operator.to_matrix() / weights.sum()
    assert_close(aer.block(binary._circuit(select, terms, weights, False), 4), expected, 1e-13)
    switched = binary._circuit(select, terms, weights, True)
    assert_close(aer.block(switched, 4), np.eye(16), 1e-13)
    flip = switched.copy_empty_like()
    flip.global_phase = 0
    flip.x(-1)
    assert_close(aer.block(flip.compose(switched).compose(flip), 4), expected, 1e-13)


@pytest.mark.parametrize("layout", [*LAYOUTS, "grouped"])
@pytest.mark.parametrize(
    "terms",
    [
        [("XY", -2)],
        [("II", -0.5)],
        [("II", 1), ("ZI", -1)],
        [("XX", 1), ("XX", -1)],
        [("XI", 1e-12), ("IZ", 3e-12)],
        [("XI", 1), ("IZ", 1e-9)],
    ],
)
def test_unusual_pauli_sums(layout, terms):
    operator = SparsePauliOp.from_list(terms)
    matrix = sum(weight * SparsePauliOp(label).to_matrix() for label, weight in terms)
    encoding = BlockEncoding.from_operator(operator, layout=layout)
    assert_close(encoding.to_matrix(), matrix, 1e-14 * encoding.alpha)
    assert_close(qsp.qet(encoding, np.exp).to_matrix(), function_of(matrix, np.exp), 1e-9)


@pytest.mark.parametrize(("layout", "qubits"), [("binary", 113), ("unary", 199 + 100)])
def test_a_wide_pauli_sum_never_forms_its_matrix(layout, qubits):
    encoding = BlockEncoding.from_operator(ising(100), layout=layout)
    assert qubits <= encoding.circuit.num_qubits <= qubits + 2
    with pytest.raises(ValueError, match="past the limit of 26"):
        encoding.to_matrix()


def test_an_oracle_is_copied_and_its_gates_are_not_taken_for_their_namesakes():
    inner = QuantumCircuit(2, name="ecr", global_phase=0.4)
    inner.ry(0.7, 1)
    inner.crz(0.2, 1, 0)
    circuit = QuantumCircuit(2, metadata={"mine": 1})
    circuit.append(inner.to_gate(), [0, 1])
    circuit.barrier()
    encoding = BlockEncoding(circuit, 1, alpha=2)
    circuit.x(0)
    assert_close(encoding.to_matrix(), 2 * Operator(inner).data[:2, :2], 1e-14)
    assert encoding.circuit.metadata == {"mine": 1, "alpha": 2, "num_system_qubits": 1}
    assert (
        repr(encoding) == "BlockEncoding(system_qubits=1, qubits=2, alpha=2, total_error=0.0e+00)"
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        encoding.alpha = 3


def test_a_two_qubit_unitary_near_a_special_class_is_not_rounded():
    block = np.diag([0.5, 0.50001])
    rest = np.sqrt(np.eye(2) - block**2)
    circuit = QuantumCircuit(2)
    circuit.unitary(np.block([[block, rest], [rest, -block]]), [0, 1])
    assert_close(block_of(lowered(BlockEncoding(circuit, 1).circuit), 2), block, 1e-13)


def test_declared_flags_are_used_and_checked():
    unary = BlockEncoding.from_operator(ising(2), layout="unary")
    plain, flagged = (
        qsp.qet(BlockEncoding(unary.circuit, 2, alpha=unary.alpha, flag_qubits=flags), np.exp)
        for flags in (None, [2])
    )
    assert_close(flagged.to_matrix(), function_of(ising(2).to_matrix(), np.exp), 2e-9)
    assert (
        qsp.estimate_resources(flagged).two_qubit_gates
        < qsp.estimate_resources(plain).two_qubit_gates
    )
    with pytest.raises(ValueError, match="not enough"):
        BlockEncoding(unary.circuit, 2, flag_qubits=[3])
    with pytest.raises(ValueError, match="distinct ancillas"):
        BlockEncoding(unary.circuit, 2, flag_qubits=[0])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.measure_all(), "measure"),
        (lambda c: c.initialize([0, 1], 0), "reset"),
        (lambda c: c.rx(Parameter("theta"), 0), r"unbound parameters \(theta\)"),
        (lambda c: c.append(Gate("opaque", 1, []), [0]), "'opaque' has neither"),
    ],
)
def test_bad_oracles(spoil, message):
    circuit = QuantumCircuit(2)
    spoil(circuit)
    with pytest.raises(ValueError, match=message):
        BlockEncoding(circuit, 1)


def test_an_oracle_whose_qubits_were_moved():
    moved = transpile(QuantumCircuit(2), coupling_map=[[0, 1]], initial_layout=[1, 0])
    with pytest.raises(ValueError, match="moved"):
        BlockEncoding(moved, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BlockEncoding(QuantumCircuit(2), 3), "is 3, but the circuit has only 2"),
        (lambda: BlockEncoding(QuantumCircuit(2), 1, alpha=0), "positive"),
        (lambda: BlockEncoding.from_matrix([]), "empty"),
        (lambda: BlockEncoding.from_matrix([[1, np.nan]]), r"NaN.*\[0, 1\]"),
        (lambda: BlockEncoding.from_matrix([1, 2]), "two dimensions"),
        (lambda: BlockEncoding.from_matrix([[1, 2], [3]]), "different lengths"),
        (lambda: BlockEncoding.from_matrix(np.broadcast_to(1, (10**6, 10**6))), "limit of 1,024"),
        (lambda: BlockEncoding.from_operator(ising(2), layout="ternary"), "Unknown layout"),
        (lambda: BlockEncoding.from_operator(SparsePauliOp("X", np.nan)), "NaN"),
        (
            lambda: BlockEncoding.from_operator(SparsePauliOp("X", np.array([Parameter("a")]))),
            "unbound",
        ),
        (lambda: BlockEncoding.from_matrix(np.eye(4)).apply([1, 0]), "2 entries.*4 columns"),
        (lambda: BlockEncoding.from_matrix(np.eye(3)).apply([1, 0, 0, 1]), "4 entries.*3 columns"),
        (lambda: BlockEncoding.from_matrix(np.eye(4)).apply(QuantumCircuit(3)), "3 qubits.*has 2"),
        (lambda: BlockEncoding.from_matrix(np.eye(2)).apply([0, 0]), "zero"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("value", ["text", None, QuantumCircuit(1), [["1"]]])
def test_things_that_are_no_matrix(value):
    with pytest.raises(TypeError):
        BlockEncoding.from_matrix(value)


def test_apply_is_linear_and_gives_the_success_probability():
    matrix, vector = gaussian((5, 3)), 7 * gaussian(3, 1)
    encoding = BlockEncoding.from_matrix(matrix)
    state, probability = encoding.apply(vector)
    assert_close(state, matrix @ vector, 1e-11)
    shrink = np.linalg.norm(matrix @ vector) / np.linalg.norm(vector) / encoding.alpha
    assert probability == pytest.approx(shrink**2)


def test_apply_takes_circuits_and_statevectors():
    circuit = QuantumCircuit(2, global_phase=1.0)
    circuit.h(0)
    expected = ising(2).to_matrix() @ Statevector(circuit).data
    for state in (circuit, Statevector(circuit)):
        assert_close(BlockEncoding.from_operator(ising(2)).apply(state).state, expected, 1e-13)


@pytest.mark.parametrize("vector", [[-1, 0], [0.6, -0.8j]])
def test_an_initialized_state_keeps_its_sign(vector):
    circuit = QuantumCircuit(1)
    circuit.initialize(vector)
    assert_close(BlockEncoding.from_matrix(np.eye(2)).apply(circuit).state, vector, 1e-14)


def test_a_circuit_that_was_measured_in_place_is_not_simulated():
    encoding = BlockEncoding.from_matrix(hermitian(2))
    encoding.circuit.measure_all()
    with pytest.raises(ValueError, match="holds measurements"):
        encoding.to_matrix()


def test_a_sparse_observable_goes_wherever_a_pauli_sum_does():
    observable = SparseObservable.from_list([("1X", 0.5), ("Z+", -1), ("II", 2), ("YI", 1e-12)])
    one, plus = np.diag([0, 1]), np.full((2, 2), 0.5)
    matrix = np.kron(one, [[0, 0.5], [0.5, 0]]) - np.kron(np.diag([1, -1]), plus) + 2 * np.eye(4)
    matrix = matrix + SparsePauliOp("YI", 1e-12).to_matrix()
    assert_close(qsp.BlockEncoding.from_operator(observable).to_matrix(), matrix, 1e-14)
    result = qsp.qet(observable, np.exp)
    assert_close(qsp.verify(result, observable, np.exp).block, function_of(matrix, np.exp), 1e-8)
    assert_close(matrix @ qsp.solve(observable, [1, 0, 0, 0]).x, [1, 0, 0, 0], 1e-5)
    mean = qsp.expectation_value(qsp.BlockEncoding.identity(2), observable, StatevectorEstimator())
    assert mean.value == pytest.approx(matrix[0, 0].real)
    assert not qsp.BlockEncoding.from_operator(SparseObservable.zero(1)).predict().state.any()
    with pytest.raises(ValueError, match="past the limit"):
        qsp.evolve(SparseObservable("0" * 80), 1)
