import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate, get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_clifford
from scipy import linalg

from qiskit_qsp_prony.gates.counting import count_gates
from qiskit_qsp_prony.gates.lowering import BASIC, controlled, lower
from qiskit_qsp_prony.gates.multiplexors import prepare
from qiskit_qsp_prony.gates.unitaries import synthesize
from tests.problems import gaussian, hermitian, unitary
from tests.reference import assert_close, cx_count, lowered


@given(st.integers(0, 4), st.integers(0, 10**6), st.booleans(), st.booleans())
def test_state_preparation_keeps_sign_and_phase(num_qubits, seed, is_complex, sparse):
    vector = gaussian(2**num_qubits, seed)
    vector = vector if is_complex else vector.real
    vector[1:] *= np.random.default_rng(seed).random(len(vector) - 1) > 0.7 * sparse
    assert_close(Statevector(prepare(vector)).data, vector / np.linalg.norm(vector), 1e-14)


def test_state_preparation_of_minus_zero():
    assert_close(Statevector(prepare(np.array([-1.0, 0]))).data, [-1, 0], 1e-15)


@pytest.mark.parametrize("size", [2, 4, 8, 16, 32])
@pytest.mark.parametrize("distance", [0, 1e-11, 1e-8, 1e-5, 1])
def test_synthesis_near_special_unitaries(size, distance):
    nudge = linalg.expm(1j * distance * hermitian(size))
    specials = np.eye(size), np.eye(size)[::-1], np.kron(unitary(2), np.eye(size // 2))
    for special in specials[: 1 if size == 32 else None]:
        assert_close(Operator(lowered(synthesize(special @ nudge))).data, special @ nudge, 1e-11)


def test_every_standard_gate_lowers_exactly():
    rng = np.random.default_rng(0)
    for name, gate in get_standard_gate_name_mapping().items():
        if name not in ("measure", "reset", "delay"):
            circuit = QuantumCircuit(max(1, gate.num_qubits))
            bound = gate.base_class(*rng.uniform(-3, 3, len(gate.params)))
            circuit.append(bound, range(gate.num_qubits))
            assert set(lower(circuit).count_ops()) <= BASIC
            assert_close(Operator(lower(circuit)).data, Operator(circuit).data, 1e-14)


def test_high_level_operations_lower_and_are_counted():
    circuit = QuantumCircuit(4)
    circuit.append(QFTGate(3).control(1, ctrl_state=0, annotated=True), range(4))
    circuit.append(QFTGate(2).inverse(annotated=True), [1, 3])
    circuit.mcx([0, 1, 2], 3, ctrl_state=2)
    assert_close(Operator(lower(circuit)).data, Operator(circuit).data, 1e-12)
    circuit.append(random_clifford(2, seed=1), [0, 2])
    assert count_gates(circuit) == dict(lower(circuit).count_ops())


@given(st.integers(0, 10**6))
def test_the_controlled_form_of_any_circuit(seed):
    frame, middle = (random_circuit(3, 3, seed=seed + shift) for shift in (0, 1))
    circuit = frame.compose(middle).compose(frame.inverse())
    circuit.global_phase = 0.3
    expected = linalg.block_diag(np.eye(8), Operator(circuit).data)
    assert_close(Operator(controlled(circuit)).data, expected, 1e-12)


@pytest.mark.parametrize(("mismatch", "cx"), [(0, 4), (1e-11, 8)])
def test_only_an_exact_conjugation_escapes_the_control(mismatch, cx):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.ry(0.3, 1)
    circuit.rz(0.5, 1)
    circuit.ry(-0.3 + mismatch, 1)
    circuit.cx(0, 1)
    assert cx_count(controlled(circuit), level=0) == cx
