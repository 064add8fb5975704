"""Controlled forms of basic gates, and of circuits made of them."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.synthesis import synth_mcx_n_dirty_i15

from .multiplexors import diagonal, multiplex
from .toffolis import is_controlled_x

# Up to this many controls, a multiplexor has fewer CX than the constructions that grow linearly.
_MULTIPLEXED_CONTROLS = 5
# Each gate that is a phase on |1> in some basis: the phase, and the axis that stands for Z.
_PHASES = {
    "s": (np.pi / 2, "z"),
    "sdg": (-np.pi / 2, "z"),
    "t": (np.pi / 4, "z"),
    "tdg": (-np.pi / 4, "z"),
    "sx": (np.pi / 2, "x"),
}


def control_basic(flat: QuantumCircuit, count: int = 1) -> QuantumCircuit:
    """A lowered circuit under the control of ``count`` more qubits, the last.

    In ``P · M · P†`` only ``M`` needs the control, and most oracles have that form.
    """
    gates = list(flat.data)
    outer = _conjugating(gates)
    result = QuantumCircuit(flat.num_qubits + count)
    controls = list(range(flat.num_qubits, result.num_qubits))
    if flat.global_phase:
        controlled_phase(result, float(flat.global_phase), controls)
    for position, gate in enumerate(gates):
        qubits = [flat.find_bit(qubit).index for qubit in gate.qubits]
        if position in outer:
            result.append(gate.operation, qubits)
        elif gate.name not in ("barrier", "delay"):
            _control_gate(result, gate, [*controls, *qubits[:-1]], qubits[-1])
    return result


def _control_gate(
    circuit: QuantumCircuit, gate: CircuitInstruction, controls: list[int], target: int
) -> None:
    name = "x" if is_controlled_x(gate.operation) else gate.name.removeprefix("c")
    if name == "p" and len(controls) > 1 and abs(gate.params[0]) == np.pi:
        name = "z"
    if name in ("x", "y", "z", "h") and len(controls) == 1:
        getattr(circuit, "c" + name)(*controls, target)
        return
    if name == "x":
        circuit.mcx(controls, target)
        return
    angle, axis = _PHASES.get(name, (gate.params[0] if gate.params else np.pi, name[-1]))
    frame = QuantumCircuit(1)  # It turns the gate's axis into Z.
    if axis == "y":
        frame.sdg(0)
    if axis in "xy":
        frame.h(0)
    if axis == "h":
        frame.ry(-np.pi / 4, 0)
    circuit.compose(frame, [target], inplace=True)
    if name[0] == "r":
        controlled_rz(circuit, float(angle), controls, target)
    elif len(name) == 1 and name not in "pst":
        circuit.h(target)
        circuit.mcx(controls, target)
        circuit.h(target)
    else:
        controlled_phase(circuit, float(angle), [*controls, target])
    circuit.compose(frame.inverse(), [target], inplace=True)


def controlled_rz(
    circuit: QuantumCircuit, angle: float, controls: Sequence[int], target: int
) -> None:
    """Append ``RZ`` where all controls are 1. Qiskit's own rounds angles near a whole turn."""
    if len(controls) <= _MULTIPLEXED_CONTROLS:
        multiplex(circuit, "z", np.pad([angle], (2 ** len(controls) - 1, 0)), controls, target)
        return
    for step in range(4):
        flip_by_half(circuit, controls, step % 2, target)
        circuit.rz(angle / 4 * (1 if step % 2 else -1), target)


def flip_by_half(circuit: QuantumCircuit, controls: Sequence[int], half: int, target: int) -> None:
    """Append ``X`` where one half of the controls is 1, borrowing the other half."""
    halves = controls[: len(controls) // 2], controls[len(controls) // 2 :]
    if halves[half]:
        flip = synth_mcx_n_dirty_i15(len(halves[half]))
        qubits = [*halves[half], target, *halves[1 - half]]
        circuit.compose(flip, qubits[: flip.num_qubits], inplace=True)
    else:
        circuit.x(target)


def controlled_phase(circuit: QuantumCircuit, angle: float, qubits: Sequence[int]) -> None:
    """Append a phase on the states whose ``qubits`` are all 1."""
    while len(qubits) > _MULTIPLEXED_CONTROLS + 1:
        controlled_rz(circuit, angle, qubits[1:], qubits[0])
        angle, qubits = angle / 2, qubits[1:]
    diagonal(circuit, np.pad([angle], (2 ** len(qubits) - 1, 0)), qubits)


def _conjugating(gates: list[CircuitInstruction]) -> set[int]:
    """The positions of gates that multiply to the identity once the others are switched off.

    A gate that is first on its qubits pairs with its inverse if that is last on them.
    """
    wires: dict[object, list[int]] = {}
    for position, gate in enumerate(gates):
        for qubit in gate.qubits:
            wires.setdefault(qubit, []).append(position)
    depth = dict.fromkeys(wires, 0)
    outer: set[int] = set()
    for position, gate in enumerate(gates):
        if position in outer or any(wires[q][depth[q]] != position for q in gate.qubits):
            continue
        last, *others = {wires[q][-1 - depth[q]] for q in gate.qubits}
        inverse, twin = gate.operation.inverse(), gates[last]
        # Qiskit's == on gates would overlook a difference of 1e-10 in the angles.
        same = (twin.name, twin.params, twin.qubits) == (inverse.name, inverse.params, gate.qubits)
        if same and not others and last != position:
            outer |= {position, last}
            for qubit in gate.qubits:
                depth[qubit] += 1
    return outer


def append_phase(circuit: QuantumCircuit, phase: complex, control: int | None) -> None:
    """Multiply by the phase of a number: everywhere, or where a control is 1."""
    angle = float(np.angle(phase))
    if control is None:
        circuit.global_phase += angle
    elif angle:
        circuit.p(angle, control)
