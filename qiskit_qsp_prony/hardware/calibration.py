"""The parts of a device that are out of order. They stay in its target, with a high error rate."""

import inspect
from collections import Counter
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

# A gate or a readout that fails this often is out of order.
_DEAD = 0.5

Place = tuple[str, tuple[int, ...]]


class Calibration:
    """A target's dead qubits, and the gates that a circuit must avoid.

    Those are the dead gates themselves, and every two-qubit gate on a dead qubit.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        rates = {
            (name, qubits): getattr(properties, "error", None) or 0.0
            for name in target.operation_names
            for qubits, properties in target[name].items()
            if qubits is not None
        }
        self.dead = {place for place, rate in rates.items() if rate >= _DEAD}
        dead_qubits = {qubits[0] for _, qubits in self.dead if len(qubits) == 1}
        self.dead |= {p for p in rates if len(p[1]) > 1 and not dead_qubits.isdisjoint(p[1])}

    def working_target(self) -> Target:
        """The target without its dead couplers, so that no layout or routing pass can use them."""
        given = self.target
        if not self.dead:
            return given
        working = Target(
            given.description,
            given.num_qubits,
            given.dt,
            given.granularity,
            given.min_length,
            given.pulse_alignment,
            given.acquire_alignment,
            given.qubit_properties,
            given.concurrent_measurements,
        )
        for name in given.operation_names:
            if inspect.isclass(operation := given.operation_from_name(name)):
                working.add_instruction(operation, name=name)
                continue
            kept: dict[Any, Any] = {
                qubits: properties
                for qubits, properties in given[name].items()
                if len(qubits or ()) < 2 or (name, qubits) not in self.dead
            }
            if kept:
                working.add_instruction(operation, kept, name=name)
        return working

    def dead_gates(self, circuit: QuantumCircuit) -> Counter[Place]:
        """How often a routed circuit uses each gate that it should avoid."""
        if not self.dead:
            return Counter()
        return Counter({p: n for p, n in gates_by_place(circuit).items() if p in self.dead})


def gates_by_place(circuit: QuantumCircuit) -> Counter[Place]:
    """How often each gate acts on each tuple of qubits."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    counts = Counter((gate.name, gate.qubits) for gate in circuit.data)
    return Counter(
        {(name, tuple(index[q] for q in qubits)): n for (name, qubits), n in counts.items()}
    )
