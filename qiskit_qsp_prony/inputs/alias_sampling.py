"""PREPARE by alias sampling: a uniform bin and slot, a look-up, and a comparison.

After the superpositions all is classical. So the table's bits are work qubits, and every AND stays
computed until the way back, where undoing it is free.
"""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library.data_preparation import UniformSuperpositionGate

from ..gates.box import Box
from ..gates.look_up import look_up, words_at_once
from ..gates.lowering import lower
from ..gates.tables import bits_of
from ..gates.toffolis import AND, TOGGLE
from .alias_table import AliasTable


class AliasSampler:
    """The registers from qubit ``start`` on, and the circuit that leaves a sample in ``sample``.

    That is a term's number, or its row of ``labels`` if those are given. A word of the table holds
    ``keep``, the bits in which the alias differs from the bin, and the bin's own label.
    """

    def __init__(self, table: AliasTable, start: int, labels: np.ndarray | None = None) -> None:
        self.table, self.width, bins = table, start, len(table.keep)
        self.index = self.take((bins - 1).bit_length())
        self.slot = self.take((table.capacity - 1).bit_length())
        self.flags = range(start, self.width)
        self.iteration_work = self.take(len(self.index))
        own = (
            bits_of(np.arange(bins), len(self.index))
            if labels is None
            else np.pad(labels, ((0, bins - len(labels)), (0, 0)))
        )
        columns = [bits_of(np.array(table.keep), len(self.slot)), own ^ own[table.alias]]
        self.words = np.hstack(columns if labels is None else [*columns, own])
        size = self.words.shape[1] * bool(labels is not None or self.words.any())
        self.copies = words_at_once(bins, size) if size else 0
        self.loaded = self.take(size * self.copies)
        self.differences = self.loaded[len(self.slot) :][: own.shape[1]]
        self.sample = self.index if labels is None else self.loaded[size - own.shape[1] : size]
        self.carries = self.take(len(self.slot) * bool(size))
        self.held = self.take(len(self.sample) * bool(labels is not None and self.slot))

    def take(self, count: int) -> range:
        """Allocate more qubits."""
        self.width += count
        return range(self.width - count, self.width)

    def circuit(self) -> QuantumCircuit:
        """PREPARE, on all the qubits that have been allocated."""
        circuit = QuantumCircuit(self.width)
        for register, count in ((self.index, len(self.words)), (self.slot, self.table.capacity)):
            if count.bit_count() > 1:
                circuit.append(UniformSuperpositionGate(count, len(register)), register)
            elif register:
                circuit.h(register)
        circuit = lower(circuit)
        if self.copies:
            circuit.append(
                look_up(self.words, self.copies), [*self.index, *self.loaded, *self.iteration_work]
            )
            circuit.append(Box.of("qsp_compare", "compare", self._compare()), range(self.width))
        return circuit

    def _compare(self) -> QuantumCircuit:
        """Replace the sample by its alias unless ``slot < keep``, the carry of ``keep + ~slot``."""
        circuit, carry = QuantumCircuit(self.width), None
        for first, second, out in zip(self.loaded, self.slot, self.carries, strict=False):
            circuit.x(second)
            if carry is not None:
                circuit.cx(carry, [first, second])
            circuit.append(AND, [first, second, out])
            if carry is not None:
                circuit.cx(carry, out)
            carry = out
        if carry is not None:
            circuit.x(carry)
        for place, (difference, bit) in enumerate(zip(self.differences, self.sample, strict=True)):
            if carry is None:
                circuit.cx(difference, bit)
            elif self.held:
                circuit.append(AND, [carry, difference, self.held[place]])
                circuit.cx(self.held[place], bit)
            else:
                circuit.append(TOGGLE, [carry, difference, bit])
        return circuit
