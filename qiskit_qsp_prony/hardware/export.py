"""OpenQASM 3 that keeps the global phase and tiny angles."""

from __future__ import annotations

from qiskit import qasm3
from qiskit.circuit import CircuitInstruction, Gate, Operation, QuantumCircuit

from ..encoding.metadata import to_comments
from ..gates.angles import sum_of_phases
from ..gates.box import Body, Box
from ..gates.lowering import check_circuit, keep_none, lower

# Qiskit's exporter and parser recurse through nested definitions, so deeper ones are written out.
_NESTED_DEFINITIONS = 24


def to_qasm3(circuit: QuantumCircuit) -> str:
    """Export ``circuit`` as OpenQASM 3, exactly.

    Qiskit's exporter drops global phases and snaps angles near multiples of π. Here all phases are
    summed into one ``gphase`` and angles keep every digit. An oracle is defined once, and the
    metadata stand in comments at the top, where :func:`verify` reads them.

    Raises:
        TypeError: The argument is not a circuit.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> "// alpha = " in qsp.to_qasm3(qsp.qet(A, np.exp).circuit)
        True
    """
    check_circuit(circuit)
    if circuit.num_parameters:
        raise ValueError("The circuit has unbound parameters. Call assign_parameters() first.")
    bare, phase = _without_phases(circuit, {})
    text = qasm3.dumps(bare, disable_constants=True)
    version, rest = text.split("\n", 1)
    return f"{version}\n{to_comments(circuit)}{rest}" + (f"gphase({phase!r});\n" if phase else "")


def _is_box(operation: Operation) -> bool:
    return isinstance(operation, Box)


def _without_phases(
    circuit: QuantumCircuit, done: dict[Body, tuple[Gate, float]], depth: int = 0
) -> tuple[QuantumCircuit, float]:
    """The circuit in basic gates and plain boxes with no global phase, and the phase taken out."""
    flat = lower(circuit, _is_box if depth < _NESTED_DEFINITIONS else keep_none)
    bare = flat.copy_empty_like()
    bare.global_phase = 0
    phases = [float(flat.global_phase)]
    for instruction in flat.data:
        if not instruction.is_standard_gate() and _is_box(box := instruction.operation):
            if box.body not in done:
                definition, phase = _without_phases(box.build(), done, depth + 1)
                gate = Gate(f"{box.name}_{len(done)}", box.num_qubits, [])
                gate.definition = definition
                done[box.body] = gate, phase
            gate, phase = done[box.body]
            phases.append(phase)
            instruction = CircuitInstruction(gate, instruction.qubits)
        bare._append(instruction)
    return bare, sum_of_phases(phases)
