"""Reading a table several words at a time (Berry et al., arXiv:1902.02134, appendices B and C).

The high bits of the address load several neighbouring words, and the low bits swap the right one to
the front. More copies take more qubits, and up to a point fewer Toffolis.

The inverse is made of gates. But measuring the loaded qubits would undo it up to signs, which a
look-up of about ``2 sqrt(count)`` Toffolis repairs. That is the field's convention, and is what an
estimate counts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._lazy import Lazy
from .box import Body, Box, Parts
from .iteration import iterate
from .tables import check_table_size


@dataclass(frozen=True, eq=False)
class LookUp:
    """Load the addressed row of ``words`` into a zeroed register.

    The qubits are the address, that register, and ``scratch`` more zeroed ones.

    Attributes:
        keys: The addresses of the rows, if they do not count from 0. Any other loads any row.
        copies: How many words are loaded at once.
        gives_back: Whether the scratch is zero again afterwards. Otherwise the other copies stay in
            it until the look-up is undone, which takes half the gates.
    """

    words: np.ndarray
    keys: list[int] | None = None
    copies: int = 1
    gives_back: bool = False

    def within(self, budget: float) -> LookUp:
        """The cheapest form with at most this much scratch, or else the narrowest."""
        fitting = [form for form in self._forms() if form.copies == 1 or form.scratch <= budget]
        return min(fitting, key=lambda form: form.toffolis)

    def thrifty(self) -> LookUp:
        """The narrowest form within 15% of the fewest Toffolis. It often has half the qubits."""
        least = min(form.toffolis for form in self._forms())
        return next(form for form in self._forms() if form.toffolis <= 1.15 * least)

    @property
    def toffolis(self) -> float:
        """Those of loading, but for the two that an iteration without a control saves."""
        return len(self.words) / self.copies + self.words.shape[1] * (self.copies - 1)

    @property
    def scratch(self) -> int:
        """The further copies, and then a qubit for each bit of the address."""
        further = self.copies if self._copies_out else self.copies - 1
        return int(further * self.words.shape[1] + self.address_bits)

    @property
    def address_bits(self) -> int:
        return (self._span - 1).bit_length()

    def box(self, name: str) -> Box:
        """The gate. Its Toffolis count as the part ``name``."""
        size, bits = self.words.shape[1], self.address_bits
        forward = -(-len(self.words) // self.copies) - 2 + size * (self.copies - 1)
        # The repair holds a one-hot number in the qubits that were measured.
        widths = (2**k for k in range(bits) if 2**k <= max(1, size * self.copies))
        undoing = min(forward, *(-(-self._span // width) + width for width in widths))
        loading = Body(
            partial(self._loading, True),
            parts=Lazy(self._parts),
            name=name,
            toffolis_to_undo=0 if self._copies_out else undoing,
        )
        gate = Box("qsp_look_up", "look-up", 2 * bits + self.copies * size, loading)
        if not self._copies_out:
            return gate
        # The copies are measured at once, and their signs are repaired with those of the word.
        circuit = QuantumCircuit(bits + size + self.scratch)
        places = [*range(bits), *range(bits + size, circuit.num_qubits)]
        circuit.append(gate, places)
        circuit.cx(places[bits : bits + size], range(bits, bits + size))
        circuit.append(gate.inverse(), places)
        body = Body(Lazy.of(circuit), name=name, toffolis_to_undo=undoing)
        return Box("qsp_look_up", "look-up", circuit.num_qubits, body)

    @property
    def _span(self) -> int:
        return self.keys[-1] + 1 if self.keys else len(self.words)

    @property
    def _copies_out(self) -> bool:
        return self.gives_back and self.copies > 1

    def _forms(self) -> list[LookUp]:
        return [replace(self, copies=2**k) for k in range(1 if self.keys else self.address_bits)]

    def _parts(self) -> Parts:
        load = QuantumCircuit(2)
        load.cx(0, 1)
        return [(1, self._loading(False)), (int(self.words.sum()), load)]

    def _loading(self, with_words: bool) -> QuantumCircuit:
        (count, size), bits, copies = self.words.shape, self.address_bits, self.copies
        if with_words:
            check_table_size(int(self.words.sum()))
        circuit, spread = QuantumCircuit(2 * bits + copies * size), copies.bit_length() - 1

        def leaf(row: int, active: int | None) -> None:
            if with_words:
                for target in np.flatnonzero(
                    self.words[row * copies : (row + 1) * copies]
                ).tolist():
                    circuit.cx(active, bits + target)

        keys, work = self.keys or -(-count // copies), range(circuit.num_qubits)[-bits:]
        iterate(circuit, keys, range(spread, bits), work, None, leaf)
        for bit in reversed(range(spread)):
            for qubit in range(bits, bits + (size << bit)):
                circuit.cswap(bit, qubit, qubit + (size << bit))
        return circuit
