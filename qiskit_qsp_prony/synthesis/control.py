"""A whole sequence under a control, which its signal gates take and its oracle queries do not.

With the signal gates off, the signal qubits stay zero, and ``U`` and ``U†`` cancel in pairs.
"""

from qiskit.circuit import CircuitInstruction, QuantumCircuit, QuantumRegister

from ..encoding.oracle import Oracle
from ..gates.box import Box
from ..gates.lowering import controlled
from .layers import SignalLayer
from .projector import ProjectorRotation


def control_sequence(sequence: QuantumCircuit, oracle: Oracle) -> QuantumCircuit:
    """A circuit that queries ``oracle``, under the control of one more qubit, the last."""
    circuit = QuantumCircuit(*sequence.qregs, QuantumRegister(1, "control"))
    control = circuit.qubits[-1]
    if sequence.global_phase:
        circuit.p(sequence.global_phase, control)
    unpaired = _unpaired(sequence, oracle)
    for position, instruction in enumerate(sequence.data):
        gate, qubits = instruction.operation, instruction.qubits
        if position in unpaired:
            switched = oracle.controlled_core
            gate = switched if gate.body is oracle.core.body else switched.inverse()
            qubits = (*qubits, control)
        elif isinstance(gate, ProjectorRotation):
            # The control is one more select qubit, whose zero picks no rotation.
            place, angles = 1 + gate.num_select, [0.0] * len(gate.params) + gate.params
            gate = ProjectorRotation(angles, gate.num_flags, gate.num_work, gate.mirrored)
            qubits = (*qubits[:place], control, *qubits[place:])
        elif isinstance(gate, SignalLayer):
            gate, qubits = gate.with_control(), (*qubits, control)
        elif instruction.is_parameterized():
            gate, qubits = gate.control(1, annotated=False), (control, *qubits)
        elif not isinstance(gate, Box):
            alone = QuantumCircuit(len(qubits))
            alone.append(gate, alone.qubits)
            circuit.compose(controlled(alone), [*qubits, control], inplace=True)
            continue
        circuit._append(CircuitInstruction(gate, qubits))
    if oracle.balance is not None and unpaired:
        circuit.append(oracle.balance, [*range(oracle.num_system), control])
    return circuit


def _unpaired(sequence: QuantumCircuit, oracle: Oracle) -> set[int]:
    """The positions of the plain queries that no neighbour undoes."""
    bodies = oracle.core.body, oracle.core.body.inverse
    stack: list[tuple[int, Box]] = []
    for position, instruction in enumerate(sequence.data):
        if isinstance(gate := instruction.operation, Box) and gate.body in bodies:
            if stack and stack[-1][1].body.inverse is gate.body:
                stack.pop()
            else:
                stack.append((position, gate))
    return {position for position, _ in stack}
