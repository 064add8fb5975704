"""What a user of Qiskit would try first."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests.problems import gaussian, ising
from tests.reference import assert_close


def test_an_encoding_is_appended_like_a_gate():
    encoding = BlockEncoding.from_matrix(matrix := gaussian((2, 2)))
    circuit = QuantumCircuit(encoding.num_qubits)
    circuit.append(encoding, [1, 0])
    assert_close(encoding.alpha * Operator(circuit).data[::2, ::2], matrix, 1e-13)


def test_a_bare_circuit_has_a_cost():
    circuit = QuantumCircuit(3)
    circuit.rx(0.3, 0)
    circuit.ccx(0, 1, 2)
    circuit.measure_all()
    assert qsp.estimate_resources(circuit).two_qubit_gates == 6
    cost = qsp.estimate_t_cost(circuit)
    assert (cost.toffolis, cost.rotations, cost.num_qubits) == (1, 1, 3)
    result = qsp.qet(np.diag([1, 2]), np.exp)
    bare, own = map(qsp.estimate_resources, (result.circuit, result))
    assert (bare.two_qubit_gates, bare.alpha) == (own.two_qubit_gates, own.alpha)


def test_the_default_layout_is_nearly_the_best():
    H = ising(8)
    default, binary, grouped = (
        BlockEncoding.from_operator(H, **named)
        for named in ({}, {"layout": "binary"}, {"layout": "grouped"})
    )
    assert (default.alpha, qsp.to_qasm3(default.circuit)) == (
        binary.alpha,
        qsp.to_qasm3(binary.circuit),
    )
    plain, unnamed, best = (
        qsp.estimate_resources(qsp.evolve(given, 1, tol=1e-6)) for given in (H, default, grouped)
    )
    assert plain == unnamed
    assert plain.two_qubit_gates <= 1.15 * best.two_qubit_gates
    assert plain.num_qubits <= 20


@pytest.mark.parametrize("matrix", [np.diag([0, 1]), np.diag([1e-17, 1])])
def test_a_search_may_amplify_what_is_not_there(matrix):
    with pytest.warns(UserWarning, match="seldom succeeds"):
        result = qsp.amplify(matrix, "0", probability=0.1)
    assert result.apply().success_probability < 1e-20
    assert result.predict().success_probability < 1e-20
