"""Finding the part of a circuit that repeats: an oracle and its inverse, between signal gates."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ...gates.box import Box
from ...gates.templates import AngleGate

_LEAST_QUERIES = 2
_MAX_NESTING = 3


@dataclass(frozen=True)
class PeriodicCircuit:
    """The circuit ``prefix, U, layer, U†, layer, …, suffix``. It has one more query than layers.

    Attributes:
        whole: The circuit, with any boxes around the sequence opened.
        start, stop: The positions of the first query, and past the last.
    """

    whole: QuantumCircuit
    start: int
    stop: int

    @property
    def num_queries(self) -> int:
        return (self.stop - self.start + 1) // 2

    def part(self, start: int, stop: int | None) -> QuantumCircuit:
        """The instructions between two positions, without the global phase."""
        circuit = self.whole.copy_empty_like()
        circuit.global_phase = 0
        for instruction in self.whole.data[start:stop]:
            circuit._append(instruction)
        return circuit

    def sample(self, queries: int) -> QuantumCircuit:
        """The first few queries with their layers."""
        return self.part(self.start, min(self.stop, self.start + 2 * queries))

    def layers(self, side: int) -> list[CircuitInstruction]:
        """The layers after each ``U`` for side 0, or after each ``U†`` for side 1."""
        return list(self.whole.data[self.start + 1 + 2 * side : self.stop : 4])


def find_sequence(circuit: QuantumCircuit) -> PeriodicCircuit | None:
    """The longest sequence in a circuit, or in the boxes at its top. There may be none."""
    if circuit.layout or circuit.num_vars or circuit.has_control_flow_op():
        return None
    for _ in range(_MAX_NESTING):
        start, stop = _longest_run(circuit)
        if stop - start >= 2 * _LEAST_QUERIES - 1:
            return PeriodicCircuit(circuit, start, stop)
        boxes = [item for item in circuit.data if isinstance(item.operation, Box)]
        if not 0 < len(boxes) <= 8:
            return None
        circuit = _opened(circuit)
    return None


def _longest_run(circuit: QuantumCircuit) -> tuple[int, int]:
    # What each instruction is, and what must stand two places later if it is a query.
    kinds: list[Hashable] = []
    inverses: list[Hashable] = []
    for item in circuit.data:
        gate = None if item.is_standard_gate() else item.operation
        kinds.append((gate.structure(), item.qubits) if isinstance(gate, AngleGate) else None)
        inverses.append((gate.body.inverse, item.qubits) if isinstance(gate, Box) else None)
        if isinstance(gate, Box):
            kinds[-1] = gate.body, item.qubits
    best, start = (0, 0), 0
    while start < len(kinds):
        last = start
        while (
            last + 2 < len(kinds)
            and inverses[last] is not None
            and inverses[last] == kinds[last + 2]
            and kinds[last + 1] is not None
            and inverses[last + 1] is None
            and (last < start + 4 or kinds[last + 1] == kinds[last - 3])
        ):
            last += 2
        best = max(best, (start, last + 1), key=lambda run: run[1] - run[0])
        # A layer that differs from the one before may begin a longer run.
        start = max(start + 1, last - 2)
    return best


def _opened(circuit: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for item in circuit.data:
        if isinstance(box := item.operation, Box) and box.body.matrix is None:
            result.compose(box.build(), item.qubits, inplace=True)
        else:
            result._append(item)
    return result
