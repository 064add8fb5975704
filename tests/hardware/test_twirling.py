"""Every twirl of a folded circuit is the same unitary, and evens a coherent error out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector

from qiskit_qsp_prony.hardware.twirling import RowsOfAngles, all_zeros_and_all_ones, folded
from tests.reference import assert_close


def probabilities(runs):
    return np.array(
        [Statevector(runs.circuit.assign_parameters(row)).probabilities() for row in runs.rows]
    )


@given(st.integers(0, 999), st.sampled_from(["cx", "cz", "ecr"]), st.integers(1, 5))
def test_each_row_gives_the_circuits_own_outcomes(seed, coupling, passes):
    rng, circuit, angle = np.random.default_rng(seed), QuantumCircuit(3), Parameter("a")
    for name in ["sx", *rng.choice(["rz", "sx", "x", coupling], 20), "sx"]:
        first, second = rng.permutation(3)[:2].tolist()
        arguments = {"rz": [rng.normal() * angle, first], coupling: [first, second]}
        getattr(circuit, name)(*arguments.get(name, [first]))
    circuit.rz(angle, 0)
    runs = RowsOfAngles(circuit, np.array([[0.7], [-2.0]]))
    twirled = folded(runs, passes, 3, rng)
    expected = np.repeat(probabilities(runs), 3, axis=0) if passes % 2 else np.eye(8)[[0] * 6]
    assert_close(probabilities(twirled), expected, 1e-12)
    count = twirled.circuit.count_ops().get(coupling, 0)
    assert count == passes * circuit.count_ops().get(coupling, 0)


@pytest.mark.slow
def test_a_coherent_error_grows_as_a_random_one():
    circuit = QuantumCircuit(2)
    for _ in range(8):
        circuit.sx([0, 1])
        circuit.cz(0, 1)
    circuit.sx([0, 1])
    runs, losses = RowsOfAngles(circuit, np.empty((1, 0))), []
    for passes in (2, 6):
        twirled = folded(runs, passes, 200, np.random.default_rng(0))
        faulty = twirled.circuit.copy_empty_like()
        for gate in twirled.circuit.data:
            faulty.append(gate)
            if gate.name == "cz":
                faulty.rzz(0.02, 0, 1)
        losses.append(1 - probabilities(twirled._replace(circuit=faulty))[:, 0].mean())
    assert losses[1] / losses[0] == pytest.approx(3, rel=0.3)


def test_the_rows_that_calibrate_the_readout():
    runs = all_zeros_and_all_ones(QuantumCircuit(3), [0, 2], 2)
    assert_close(probabilities(runs), np.eye(8)[[0, 0, 5, 5]], 1e-12)
