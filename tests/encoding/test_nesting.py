"""Deep expressions work up to the stated depth, and are refused past it."""

import sys

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Gate

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests.reference import assert_close

MATRIX = np.array([[0.3, 0.6], [-0.5j, 0.1]])


def horner(steps):
    a, identity = BlockEncoding.from_matrix(MATRIX), BlockEncoding.identity(1)
    x, expected = identity, np.eye(2)
    for _ in range(steps):
        x, expected = a @ x + identity, MATRIX @ expected + np.eye(2)
    return x, expected


@pytest.mark.parametrize("steps", [140, 499])
@pytest.mark.slow
def test_a_deep_expression_is_predicted(steps):
    limit, (x, expected) = sys.getrecursionlimit(), horner(steps)
    assert_close(x.predict([1, 0]).state, expected[:, 0], 1e-12)
    assert_close(x.adjoint().predict([1, 0]).state, expected[0].conj(), 1e-12)
    assert sys.getrecursionlimit() == limit


def test_a_deep_expression_is_transformed():
    x, expected = horner(140)
    result = qsp.qet(x + x.adjoint(), np.square, tol=1e-6)
    square = np.linalg.matrix_power(expected + expected.conj().T, 2)
    assert_close(result.predict([1, 0]).state, square[:, 0], 1e-5)


@pytest.mark.slow
def test_a_deep_expression_is_counted_lowered_and_exported():
    x, _ = horner(140)
    gates = qsp.estimate_resources(x).two_qubit_gates
    assert qsp.estimate_t_cost(x).toffolis == 139  # An AND for each sum but the outermost.
    assert 0 < qsp.transpile_exact(x.circuit, optimization_level=0).count_ops()["cx"] <= gates
    assert qasm3.loads(qsp.to_qasm3(x.circuit)).num_qubits == x.circuit.num_qubits


def test_transforms_of_transforms():
    x = BlockEncoding.from_matrix(np.diag([-1.0, 1.0]))
    for _ in range(120):
        x = qsp.qet(x, Polynomial([0, -1]), tol=1e-6)
    assert_close(x.predict([1, 1]).state, [-1, 1], 1e-9)


def test_nesting_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="limit of 1,000 levels"):
        horner(502)


@pytest.mark.slow
def test_a_gate_that_is_defined_by_itself_is_refused():
    class Endless(Gate):
        def __init__(self):
            super().__init__("endless", 5, [])

        def _define(self):
            self.definition = QuantumCircuit(5)
            self.definition.append(Endless(), range(5))

    with pytest.raises(ValueError, match="defined in terms of itself"):
        qsp.transpile_exact(Endless().definition)
