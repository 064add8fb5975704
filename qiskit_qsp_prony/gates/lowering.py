"""Lowering any circuit to a few basic gates without rounding an angle."""

import re
from collections.abc import Callable, Hashable
from contextlib import suppress

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    ControlModifier,
    Gate,
    Operation,
    PowerModifier,
    QuantumCircuit,
)
from qiskit.circuit.library import (
    MCPhaseGate,
    MCU1Gate,
    XGate,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import HighLevelSynthesis

from .._limits import MAX_DENSE_SIZE
from .._recursion import recursive
from .angles import ROTATIONS, sum_of_phases
from .box import LazyGate
from .controls import control_basic
from .library import definition
from .toffolis import is_controlled_x
from .unitaries import synthesize

ENTANGLERS = frozenset({"cx", "cy", "cz"})
BASIC = ROTATIONS | ENTANGLERS | {"h", "x", "y", "z", "s", "sdg", "t", "tdg", "sx"}
DIRECTIVES = frozenset({"measure", "reset", "barrier", "delay"})

Keep = Callable[[Operation], bool]


def keep_none(operation: Operation) -> bool:
    """The default filter: every gate is expanded."""
    return False


def is_basic(instruction: CircuitInstruction) -> bool:
    """Whether this is a basic gate or a directive, and not a namesake."""
    if instruction.is_standard_gate():
        return instruction.name in BASIC
    return instruction.name in DIRECTIVES and instruction.operation.definition is None


def stays(instruction: CircuitInstruction, keep: Keep) -> bool:
    """Whether lowering leaves this instruction as it is."""
    return is_basic(instruction) or keep(instruction.operation)


def check_circuit(circuit: QuantumCircuit) -> None:
    """Refuse what is not a circuit, such as an encoding in place of its ``.circuit``."""
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(
            f"Expected a QuantumCircuit, not {type(circuit).__name__}. Pass an encoding's "
            ".circuit, or append a gate to a circuit."
        )


def lower(circuit: QuantumCircuit, keep: Keep = keep_none) -> QuantumCircuit:
    """Expand all but the basic gates, the directives, and what ``keep`` accepts."""
    return _lower(circuit, keep, {})


@recursive
def _lower(
    circuit: QuantumCircuit, keep: Keep, done: dict[Hashable, QuantumCircuit]
) -> QuantumCircuit:
    flat = circuit.copy_empty_like()
    phases = [circuit.global_phase]
    for instruction in circuit.data:
        if stays(instruction, keep):
            flat._append(instruction)
            continue
        operation = instruction.operation
        if isinstance(operation, LazyGate) and operation.append_lowered(flat, instruction.qubits):
            continue
        if isinstance(operation, LazyGate) and not operation.params:
            if (key := operation.cost_key()) not in done:
                done[key] = _lower(operation.build(), keep, done)
            inner = done[key]
        else:
            inner = _lower(expand(instruction), keep, done)
        flat.compose(inner, instruction.qubits, instruction.clbits, inplace=True, copy=False)
        phases.append(inner.global_phase)
    flat.global_phase = sum_of_phases(phases)  # A running sum would drift.
    return flat


def controlled(circuit: QuantumCircuit) -> QuantumCircuit:
    """Any circuit under the control of one more qubit, the last. Toffolis stay Toffolis."""
    return control_basic(lower(circuit, is_controlled_x))


def expand(instruction: CircuitInstruction) -> QuantumCircuit:
    """Decompose an instruction by one step toward the basic gates."""
    operation = instruction.operation
    if isinstance(operation, LazyGate):
        return operation.build()
    circuit = QuantumCircuit(len(instruction.qubits))
    if instruction.is_standard_gate() and instruction.name == "id":
        return circuit
    if instruction.is_standard_gate() and instruction.name == "u":
        theta, phi, lam = instruction.params
        circuit.global_phase = (phi + lam) / 2
        for rotate, angle in ((circuit.rz, lam), (circuit.ry, theta), (circuit.rz, phi)):
            if angle != 0:
                rotate(angle, 0)
        return circuit
    if instruction.is_control_flow():
        raise ValueError(
            f"The circuit has control flow ({operation.name}), which cannot be lowered exactly. "
            "Add it afterwards."
        )
    if instruction.is_standard_gate():
        return operation.definition
    for found in (_modified, definition):
        if (expanded := found(operation)) is not None:
            return expanded
    with suppress(QiskitError):
        circuit.append(operation, circuit.qubits)
        # Dense unitaries stay whole, for the checked synthesis.
        synthesis = HighLevelSynthesis(
            basis_gates=[*BASIC, "u", "unitary"], qubits_initially_zero=False
        )
        expanded = synthesis(circuit)
        if operation.name not in expanded.count_ops():
            return expanded
    if isinstance(operation, Gate) and operation.num_qubits < MAX_DENSE_SIZE.bit_length():
        with suppress(QiskitError):
            return synthesize(operation.to_matrix())
    raise ValueError(
        f"The instruction {operation.name!r} has neither a definition nor a matrix of up to "
        f"{MAX_DENSE_SIZE:,} rows. Define it, or remove it."
    )


def _modified(operation: Operation) -> QuantumCircuit | None:
    """A control, inverse or power, from the exact gates of its base. Qiskit would round them."""
    if isinstance(operation, AnnotatedOperation):
        base, modifiers = operation.base_op, operation.modifiers
    elif _is_plain_control(operation):
        base = operation.base_gate
        modifiers = [ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)]
    else:
        return None
    circuit = QuantumCircuit(base.num_qubits)
    circuit.append(base, circuit.qubits, copy=False)
    for modifier in modifiers:
        flat = lower(circuit, is_controlled_x)
        if flat.num_parameters:
            return None
        if isinstance(modifier, ControlModifier):
            count = modifier.num_ctrl_qubits
            circuit = QuantumCircuit(count + flat.num_qubits)
            flips = QuantumCircuit(circuit.num_qubits)
            for control in range(count):
                if not modifier.ctrl_state >> control & 1:
                    flips.x(control)
            qubits = [*range(count, circuit.num_qubits), *range(count)]
            circuit = flips.compose(control_basic(flat, count), qubits).compose(flips)
            continue
        power = modifier.power if isinstance(modifier, PowerModifier) else -1
        if power != int(power):
            if flat.num_qubits >= MAX_DENSE_SIZE.bit_length():
                raise ValueError(
                    f"A power {power} of a gate on {flat.num_qubits} qubits needs its matrix, past "
                    f"the limit of {MAX_DENSE_SIZE:,} rows. Give a circuit for that power."
                )
            circuit = synthesize(Operator(flat).power(power, assume_unitary=True).data)
            continue
        circuit = QuantumCircuit(flat.num_qubits)
        for _ in range(abs(int(power))):
            circuit.compose(flat if power > 0 else flat.inverse(), inplace=True)
    return circuit


def _is_plain_control(operation: Operation) -> bool:
    """Whether ``control()`` made this gate, so that its base says all. An X needs no help."""
    if not isinstance(operation, ControlledGate) or isinstance(operation.base_gate, XGate):
        return False
    base = operation.base_gate
    if base.name == "u" and len(operation.params) == 4:  # CU has a phase that its base lacks.
        return False
    named = re.fullmatch(rf"(c+|c\d+|c-){re.escape(base.name)}(_o\d+)?", operation.name)
    return operation.num_qubits == base.num_qubits + operation.num_ctrl_qubits and bool(
        named or isinstance(operation, MCPhaseGate | MCU1Gate)
    )
