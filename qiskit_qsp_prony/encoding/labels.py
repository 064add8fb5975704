"""Qiskit's labels of product states, such as ``"01+"``, whose last letter is qubit 0."""

from qiskit.circuit import QuantumCircuit

_GATES = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}


def is_label(state: object) -> bool:
    """Whether this is such a label, of any width."""
    return isinstance(state, str) and bool(state) and set(state) <= _GATES.keys()


def circuit_of_label(label: str) -> QuantumCircuit:
    """The circuit that prepares it."""
    circuit = QuantumCircuit(len(label))
    for qubit, letter in enumerate(reversed(label)):
        for name in _GATES[letter].split():
            getattr(circuit, name)(qubit)
    return circuit
