import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.inputs.pauli.grouped import search
from tests.problems import heisenberg, hubbard, ising, molecule, pauli_sum
from tests.reference import assert_close, function_of


def grouped(operator):
    return qsp.BlockEncoding.from_operator(operator, layout="grouped")


@given(st.integers(1, 3), st.integers(1, 9), st.integers(0, 10**6), st.booleans())
@settings(max_examples=15)
def test_random_sums(num_qubits, num_terms, seed, complex_weights):
    operator = pauli_sum(num_qubits, num_terms, seed, complex_weights)
    encoding = grouped(operator)
    assert_close(encoding.to_matrix(), operator.to_matrix(), 1e-13)
    assert encoding.alpha <= np.abs(operator.coeffs).sum() * (1 + 1e-15)


def test_terms_that_all_anticommute_need_no_ancilla():
    operator = SparsePauliOp(
        ["IIX", "IIY", "IXZ", "IYZ", "XZZ", "YZZ", "ZZZ"], [1, -2, 3, 4, -5, 6, 7]
    )
    encoding = grouped(operator)
    assert (encoding.circuit.num_qubits, encoding.alpha) == (3, pytest.approx(np.sqrt(140)))
    assert_close(encoding.to_matrix(), operator.to_matrix(), 1e-13)


@pytest.mark.parametrize("limits", [{"_PIECE": 4}, {"_PIECE": 4, "_MAX_SCHEDULED_TERMS": 5}])
def test_the_cheaper_searches_of_long_sums(limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(search, name, value)
    operator = heisenberg(3) + SparsePauliOp(["IIX", "IYX"], [0.2, -0.4])
    encoding = grouped(operator)
    assert_close(encoding.to_matrix(), operator.to_matrix(), 1e-13)
    assert encoding.alpha < np.abs(operator.coeffs).sum()


def test_the_same_input_gives_the_same_circuit():
    operator = pauli_sum(4, 8)
    assert qsp.to_qasm3(grouped(operator).circuit) == qsp.to_qasm3(grouped(operator[::-1]).circuit)


@pytest.mark.parametrize(
    ("operator", "counts"),
    [
        (ising(4), {(1, 1e-3): 254, (1, 1e-6): 346, (1, 1e-10): 460, (10, 1e-6): 1472}),
        (ising(8), {(1, 1e-6): 1119, (1, 1e-10): 1357, (10, 1e-6): 5677}),
        (heisenberg(6), {(1, 1e-3): 1296, (1, 1e-6): 1621, (1, 1e-10): 2023, (10, 1e-6): 8800}),
        (hubbard(), {(1, 1e-6): 1407}),
        (molecule("h2"), {(1, 1e-6): 687}),
    ],
)
@pytest.mark.slow
def test_cx_counts_of_evolution(operator, counts):
    encoding = grouped(operator)
    for (time, tol), most in counts.items():
        built = qsp.transpile_exact(qsp.evolve(encoding, time, tol=tol).circuit)
        assert built.count_ops()["cx"] <= 1.02 * most
    state = np.cos(np.arange(2**operator.num_qubits))
    assert_close(encoding.apply(state).state, operator.to_matrix() @ state, 1e-12)


@pytest.mark.parametrize(
    "operator", [ising(3), ising(5), heisenberg(4), pauli_sum(4, 14), molecule("h2")]
)
def test_a_plain_sum_takes_no_more_gates_or_qubits_than_the_binary_layout(operator):
    results = [
        qsp.qet(H, lambda x: np.exp(-0.1 * x), tol=1e-7)
        for H in (operator, qsp.BlockEncoding.from_operator(operator))
    ]
    plain, binary = map(qsp.estimate_resources, results)
    assert plain.num_qubits <= binary.num_qubits
    assert plain.two_qubit_gates <= binary.two_qubit_gates
    expected = linalg.expm(-0.1 * operator.to_matrix())
    assert_close(results[0].to_matrix(), expected, 1e-7 * np.linalg.norm(expected, 2))


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("mixed", [0, 1])
def test_the_frame_is_taken_back_at_either_parity(degree, mixed):
    poly = np.polynomial.Polynomial.basis(degree) + mixed * np.polynomial.Polynomial([1, 1])
    assert_close(
        qsp.qet(grouped(ising(3)), poly).to_matrix(), function_of(ising(3).to_matrix(), poly), 1e-11
    )
