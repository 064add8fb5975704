"""What a bare circuit says of itself, so that it keeps its meaning in a file and on a device.

``alpha`` and ``num_system_qubits`` are always there. The other keys stand only where they differ
from what a circuit without them means, which is how the first files were written.
"""

import json
import re
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..gates.user_circuits import placement
from .prepared_state import Runnable

KEYS = ("alpha", "num_system_qubits", "kind", "shape", "system_in", "system_out")


def describe(alpha: float, num_system: int, shape: tuple[int, int], kind: str) -> dict[str, Any]:
    """The metadata of a circuit whose system is its first qubits."""
    metadata: dict[str, Any] = {"alpha": alpha, "num_system_qubits": num_system}
    if kind != "eigenvalues":
        metadata["kind"] = kind
    if shape != (2**num_system,) * 2:
        metadata["shape"] = list(shape)
    return metadata


def described(encoded: Runnable, circuit: QuantumCircuit | None, kind: str) -> QuantumCircuit:
    """Give an encoding's circuit its metadata. Without a circuit, that is one query."""
    circuit = encoded.oracle.circuit() if circuit is None else circuit
    circuit.metadata = describe(encoded.alpha, encoded.num_system, encoded.shape, kind)
    return circuit


def without_layout(circuit: QuantumCircuit) -> dict[str, Any]:
    """The metadata for a copy of ``circuit`` that will lack its ``layout``."""
    metadata = dict(circuit.metadata)
    if circuit.layout and "num_system_qubits" in metadata:
        system = list(range(metadata["num_system_qubits"]))
        for key, places in zip(("system_in", "system_out"), placement(circuit), strict=True):
            moved = [places[qubit] for qubit in metadata.pop(key, system)]
            if moved != system:
                metadata[key] = moved
    return metadata


def to_comments(circuit: QuantumCircuit) -> str:
    """The metadata as OpenQASM comments."""
    metadata = without_layout(circuit)
    return "".join(f"// {key} = {json.dumps(metadata[key])}\n" for key in KEYS if key in metadata)


def from_qasm3(text: str) -> QuantumCircuit:
    """Parse what ``to_qasm3`` wrote, its comments too."""
    from qiskit import qasm3

    notes = re.findall(rf"^// ({'|'.join(KEYS)}) = (.*)", text, re.MULTILINE)
    if "num_system_qubits" not in dict(notes):
        raise ValueError(
            "This text lacks the comments that to_qasm3() writes. Pass that text itself, not a "
            "file's name; or parse it, and wrap it: BlockEncoding(circuit, num_system_qubits)."
        )
    circuit = qasm3.loads(text)
    plain = QuantumCircuit(circuit.num_qubits, circuit.num_clbits).compose(circuit)
    plain.metadata = {key: json.loads(value) for key, value in notes}
    return plain


def system_first(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same block with the system on qubits ``0..n-1`` at both ends, and no idle ancilla."""
    metadata = without_layout(circuit)
    system = list(range(metadata["num_system_qubits"]))
    start, end = metadata.pop("system_in", system), metadata.pop("system_out", system)
    gates = [gate for gate in circuit.data if gate.name not in ("barrier", "delay")]
    used = {circuit.find_bit(qubit).index for gate in gates for qubit in gate.qubits}
    order = [*start, *sorted(used.union(end).difference(start))]
    result = QuantumCircuit(len(order), global_phase=circuit.global_phase, metadata=metadata)
    result.add_bits(circuit.clbits)
    new = dict(zip(order, result.qubits, strict=True))
    for gate in gates:
        qubits = [new[circuit.find_bit(qubit).index] for qubit in gate.qubits]
        result._append(gate.replace(qubits=qubits))
    for qubit, place in enumerate(end):
        if (now := order.index(place)) != qubit:
            result.swap(qubit, now)
            order[qubit], order[now] = order[now], order[qubit]
    return result
