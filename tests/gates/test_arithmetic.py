"""Each piece of arithmetic, on all of its inputs."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from qiskit_qsp_prony.gates.look_up import LookUp
from qiskit_qsp_prony.gates.non_clifford import count_non_clifford
from qiskit_qsp_prony.gates.phase_gradient import gradient_state, loaded_rotation
from qiskit_qsp_prony.gates.registers import Registers
from qiskit_qsp_prony.inputs.alias_sampling import AliasSampler, paired
from qiskit_qsp_prony.synthesis.windows import add_if, sine_window
from tests.amplitudes import flattened, run
from tests.reference import assert_close


def on_numbers(circuit, numbers):
    bits = np.array(
        [[n >> place & 1 for n in numbers] for place in range(circuit.num_qubits)], bool
    )
    return run(flattened(circuit, range(circuit.num_qubits)), bits, np.ones(len(numbers)))


def as_circuit(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_an_addition_to_the_gradient_is_a_rotation(bits):
    gate, gradient = loaded_rotation(bits), Statevector(gradient_state(bits + 1)).data
    rest = np.kron(np.eye(2**bits)[0], gradient)
    inputs = np.arange(2 << bits)
    phases = np.exp(1j * np.pi * (inputs >> 1) * (1 - 2 * (inputs & 1)) / (2 << bits))
    # Unequal amplitudes would show any input that moved.
    found = Statevector(np.kron(rest, 1.0 + inputs)).evolve(gate.definition).data
    assert_close(found, np.kron(rest, (1 + inputs) * phases), 1e-13)
    assert count_non_clifford(as_circuit(gate)).parts.total() == bits


@pytest.mark.parametrize("gives_back", [False, True])
@pytest.mark.parametrize(("count", "copies"), [(2, 1), (7, 1), (7, 2), (13, 4), (16, 8)])
def test_a_look_up_loads_every_word(count, copies, gives_back):
    words = np.random.default_rng(count).random((count, 3)) < 0.5
    look_up = LookUp(words, copies=copies, gives_back=gives_back)
    circuit, start = as_circuit(look_up.box("table")), look_up.address_bits
    assert circuit.num_qubits == start + 3 + look_up.scratch
    bits, signs = on_numbers(circuit, range(count))
    assert np.array_equal(bits[start : start + 3].T, words)
    assert not (gives_back and bits[start + 3 :].any())
    assert_close(signs, np.ones(count), 1e-13)
    bits, _ = on_numbers(circuit.compose(circuit.inverse()), range(count))
    assert not bits[start:].any()


def test_a_look_up_with_gaps_in_its_addresses():
    keys, words = [0, 1, 2, 4, 5, 6, 12], np.random.default_rng(0).random((7, 4)) < 0.5
    bits, _ = on_numbers(as_circuit(LookUp(words, keys).box("table")), keys)
    assert np.array_equal(bits[4:8].T, words)


def test_a_look_up_keeps_to_its_budget():
    table = LookUp(np.ones((1000, 10), bool))
    forms = [table.within(budget) for budget in (10, 20, 45, 100, 1000)]
    assert [form.scratch for form in forms] == [10, 20, 40, 80, 80]
    assert [form.toffolis for form in forms] == [1000, 510, 280, 195, 195]


def test_a_table_chosen_by_qubits_draws_its_own_weights_and_labels():
    weights, labels = [[5, 0, 10, 1], [4, 4, 1, 7]], np.array([[1, 0, 0, 1], [0, 0, 1, 1]], bool)
    registers = Registers(row=1)
    tables = [paired(row, 4, 4) for row in weights]
    sampler = AliasSampler(
        registers, "t", tables, labels[..., None], chosen_by=[0], gives_back=True
    )
    sampler.place_look_up(0)
    for row in (0, 1):
        bits, amplitudes = on_numbers(sampler.circuit(), [row])
        drawn = bits[sampler.index[0]] + 2 * bits[sampler.index[1]]
        assert_close(16 * np.bincount(drawn, np.abs(amplitudes) ** 2), weights[row], 1e-12)
        assert np.array_equal(bits[sampler.labels[0]], labels[row, drawn])


def test_borrowed_qubits_are_handed_out_again():
    registers = Registers(system=2)
    with registers.borrowing():
        registers.take("scratch", 5)
    assert (registers.take("work", 3), registers.width) == (range(2, 5), 7)


@pytest.mark.parametrize("constant", range(8))
def test_adding_a_constant(constant):
    add_if(circuit := QuantumCircuit(4), constant, range(3), 3)
    images = [*range(8), *(8 + (number + constant) % 8 for number in range(8))]
    assert_close(Operator(circuit).data, np.eye(16)[:, images], 1e-14)


@pytest.mark.parametrize("count", [2, 6, 64, 66, 130, 254, 256, 1026])
def test_the_sine_window(count):
    found = Statevector(sine_window(count)).data
    window = np.sin(np.pi * (np.arange(count) + 0.5) / count) * np.sqrt(2 / count)
    assert_close(found, np.pad(window, (0, len(found) - count)), 1e-13)
