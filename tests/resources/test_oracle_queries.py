import numpy as np
import pytest
from numpy.polynomial import Polynomial
from qiskit import QuantumCircuit

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.block_encoding import unwrap
from tests.problems import gaussian, ising

CUBE = Polynomial([0, 0, 0, 1])


def marked_oracle():
    """A user's oracle of diag(cos 0.3, cos 1.1)."""
    circuit = QuantumCircuit(2)
    circuit.ry(1.4, 1)
    circuit.cz(0, 1)
    circuit.ry(-0.8, 1)
    return BlockEncoding(circuit, 1)


def uses_of(body, circuit):
    """Open the circuit's boxes, and count those that hold this body or its inverse."""
    total = 0
    for instruction in circuit.data:
        inner = getattr(instruction.operation, "body", None)
        if inner in body:
            total += 1
        elif inner is not None:
            total += uses_of(body, inner.circuit)
    return total


@pytest.mark.parametrize(
    "build",
    [
        lambda a: a,
        lambda a: qsp.qet(a, CUBE),
        lambda a: qsp.qet(qsp.qet(a, CUBE), Polynomial([0.2, 0, 1])),
        lambda a: qsp.evolve(a @ a, 0.3, tol=1e-3),
        lambda a: (a**4).tensor(a).control(),
        lambda a: a + 2 * qsp.qet(a, CUBE) - BlockEncoding.identity(1),
        lambda a: qsp.funm(1j * a, np.square),
        lambda a: qsp.amplify(qsp.invert(a, tol=0.1), qsp.amplify(a**2, [1, 1])),
        lambda a: qsp.walk(a @ a),
        lambda a: qsp.phase_estimation(a @ a, qsp.amplify(a), precision=0.3),
    ],
)
def test_the_count_is_that_of_the_gates(build):
    a = marked_oracle()
    oracle = unwrap(a).oracle
    bodies = [
        b for box in (oracle.core, oracle.controlled_core) for b in (box.body, box.body.inverse)
    ]
    result = build(a)
    assert qsp.estimate_resources(result).oracle_queries == uses_of(bodies, result.circuit) > 0


@pytest.mark.parametrize(
    "build",
    [
        lambda: qsp.evolve(ising(3), 1.0),
        lambda: qsp.qet(
            BlockEncoding.from_operator(ising(2) + ising(2) ** 2, layout="alias", tol=0.1), CUBE
        ),
        lambda: qsp.qet(
            BlockEncoding.from_diagonals({-1: 1, 0: [1, 2, 3, 4], 1: 1}, 4, boundary="neumann"),
            CUBE,
        ),
        lambda: qsp.expm([[0, 1], [-1, -0.3]], 3, tol=0.05),
        lambda: qsp.expm([[-1, 100], [0, -100]], tol=1e-2),
        lambda: qsp.qsvt(gaussian((2, 3)), np.sin),
        lambda: qsp.gqsp(np.diag([1, 1j]), CUBE, lowest_power=-1),
    ],
)
def test_one_transform_of_an_input_counts_its_own_queries(build):
    cost = qsp.estimate_resources(build())
    assert cost.oracle_queries == cost.num_queries > 1
