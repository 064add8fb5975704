"""The oracle: a uniform bin and slot, a look-up and a comparison, SELECT, and all of it backwards.

Between the superpositions everything but SELECT is classical. So the table's bits are work qubits,
and every AND stays computed until the way back, where undoing it is free.
"""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library.data_preparation import UniformSuperpositionGate

from ...gates.box import Box
from ...gates.iteration import iterate
from ...gates.lowering import lower
from ...gates.toffolis import AND, TOGGLE
from ..controlled_paulis import apply_term
from ..oracle import Oracle, lazy_oracle, marked_self_inverse
from ..select import Select
from .table import AliasTable, alias_table


def alias_oracle(select: Select) -> Oracle:
    """The oracle of two or more terms."""
    builder = AliasCircuit(select, alias_table(select.weights))
    flags = range(builder.index.start, builder.slot.stop)
    work = range(flags.stop, builder.width)
    return marked_self_inverse(
        lazy_oracle(builder.build, select.num_system, builder.width, flags, work)
    )


class AliasCircuit:
    """The registers, and the circuits on them.

    A word of the table is ``keep``, and then the bits in which the alias differs from the bin. The
    look-up loads ``2**spread`` words at a time, and the low bits of the bin pick one (Low,
    Kliuchnikov and Schaeffer, arXiv:1812.00954).
    """

    def __init__(self, select: Select, table: AliasTable) -> None:
        self.select, self.table, self.width = select, table, select.num_system
        bins = len(table.keep)
        self.index = self._take((bins - 1).bit_length())
        self.slot = self._take((table.capacity - 1).bit_length())
        self.iteration_work = self._take(len(self.index))
        self.words = [
            keep | (alias ^ own) << len(self.slot)
            for own, (keep, alias) in enumerate(zip(table.keep, table.alias, strict=True))
        ]
        size = (len(self.slot) + len(self.index)) * any(self.words)
        # The rows are gone through twice, and each word past the first is picked by ANDs.
        self.spread = (
            min(range(len(self.index)), key=lambda k: 2 * bins / 2**k + size * (2**k - 1))
            if size
            else 0
        )
        self.loaded = [self._take(size) for _ in range(2**self.spread)]
        self.picked = self._take(size * (2**self.spread - 1))
        self.carries = self._take(len(self.slot) if size else 0)

    def _take(self, count: int) -> range:
        self.width += count
        return range(self.width - count, self.width)

    def build(self, controlled: bool) -> QuantumCircuit:
        """One query."""
        prepare = QuantumCircuit(self.width)
        for register, count in ((self.index, len(self.words)), (self.slot, self.table.capacity)):
            if count.bit_count() > 1:
                prepare.append(UniformSuperpositionGate(count, len(register)), register)
            elif register:
                prepare.h(register)
        prepare = lower(prepare)
        if any(self.words):
            prepare.append(Box.of("qsp_look_up", "look-up", self.look_up()), range(self.width))
            prepare.append(Box.of("qsp_compare", "compare", self.compare()), range(self.width))
        circuit = QuantumCircuit(self.width + controlled)
        circuit.compose(prepare, inplace=True)
        steps = self.select.steps

        def leaf(index: int, active: int | None) -> None:
            apply_term(circuit, steps[index].term, active)

        iterate(
            circuit,
            len(steps),
            self.index,
            self.iteration_work,
            self.width if controlled else None,
            leaf,
        )
        circuit.compose(prepare.inverse(), inplace=True)
        return circuit

    def look_up(self) -> QuantumCircuit:
        """Leave the bin's word in ``loaded[0]``."""
        circuit, count = QuantumCircuit(self.width), len(self.loaded)
        words = self.words + [0] * (-len(self.words) % count)
        rows = [_differences(words[start : start + count]) for start in range(0, len(words), count)]

        def leaf(row: int, active: int | None) -> None:
            for word, register in zip(rows[row], self.loaded, strict=True):
                for qubit in (qubit for bit, qubit in enumerate(register) if word >> bit & 1):
                    circuit.cx(active, qubit)

        iterate(circuit, len(rows), self.index[self.spread :], self.iteration_work, None, leaf)
        fresh = iter(self.picked)
        for bit in reversed(range(self.spread)):
            for low, high in zip(
                self.loaded[: 2**bit], self.loaded[2**bit : 2 << bit], strict=True
            ):
                for target, difference in zip(low, high, strict=True):
                    circuit.append(AND, [self.index[bit], difference, held := next(fresh)])
                    circuit.cx(held, target)
        return circuit

    def compare(self) -> QuantumCircuit:
        """Replace the bin by its alias unless ``slot < keep``, the carry of ``keep + ~slot``."""
        circuit = QuantumCircuit(self.width)
        keep, differences = self.loaded[0][: len(self.slot)], self.loaded[0][len(self.slot) :]
        carry = None
        for first, second, out in zip(keep, self.slot, self.carries, strict=True):
            circuit.x(second)
            if carry is not None:
                circuit.cx(carry, [first, second])
            circuit.append(AND, [first, second, out])
            if carry is not None:
                circuit.cx(carry, out)
            carry = out
        if carry is not None:
            circuit.x(carry)
        for difference, bit in zip(differences, self.index, strict=True):
            if carry is None:
                circuit.cx(difference, bit)
            else:
                circuit.append(TOGGLE, [carry, difference, bit])
        return circuit


def _differences(words: Sequence[int]) -> list[int]:
    """What to store, so that word ``i`` is the XOR of those whose numbers are subsets of ``i``."""
    stored = list(words)
    for bit in range(len(stored).bit_length() - 1):
        for number in range(len(stored)):
            stored[number] ^= stored[number ^ 1 << bit] * (number >> bit & 1)
    return stored
