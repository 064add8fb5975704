"""The Givens rotation that passes one excitation along a one-hot register."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from qiskit.circuit import Gate, QuantumCircuit, Qubit

from .box import LazyGate


class OneHotGivens(LazyGate):
    """The rotation of ``|01>`` toward ``|10>``, on two qubits that are never both 1.

    A router may rely on that promise: a swap of such qubits is itself a Givens rotation, so it
    takes two CX, and none beside this gate.
    """

    def __init__(self, angle: float) -> None:
        super().__init__("one_hot_givens", 2, [angle], label="Givens")

    def build(self) -> QuantumCircuit:
        circuit = QuantumCircuit(2)
        self.append_lowered(circuit, circuit.qubits)
        return circuit

    def append_lowered(self, circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> bool:
        circuit.h(qubits[0])
        circuit.cx(*qubits)
        circuit.ry(self.params[0], qubits)
        circuit.cx(*qubits)
        circuit.h(qubits[0])
        return True

    def cost_key(self) -> Hashable:
        return self.name

    def inverse(self, annotated: bool = False) -> Gate:
        return super().inverse(annotated=True) if annotated else OneHotGivens(-self.params[0])
