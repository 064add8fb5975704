"""Unary iteration (Babbush et al., arXiv:1805.03662): one qubit fires for each address in turn."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from qiskit.circuit import Gate, QuantumCircuit

from .toffolis import AND, AND_DG

Leaf = Callable[[int, int | None], None]
Pair = Callable[[int, int | None, int, bool], bool]


def iterate(
    circuit: QuantumCircuit,
    keys: int | Sequence[int],
    address: Sequence[int],
    work: Sequence[int],
    control: int | None,
    leaf: Leaf,
    pair: Pair | None = None,
    *,
    exact: bool = False,
) -> None:
    """Call ``leaf(index, qubit)`` for each key, while ``qubit`` is 1 just for that address.

    ``keys`` are increasing addresses, or a count of them from 0. The qubit is ``None`` if there is
    one key and no ``control``. Any other address may select any key, unless the iteration is
    ``exact``, which needs a control. ``work`` takes one zeroed qubit for each bit of the address,
    or one fewer without a control.

    ``pair(index, active, bit, has_work)`` may serve two neighbours at once, and says if it did.
    """
    addresses = range(keys) if isinstance(keys, int) else keys

    def on_bit(gate: Gate, qubits: list[int], negated: bool) -> None:
        if negated:
            circuit.x(qubits[1])
        circuit.append(gate, qubits, copy=False)
        if negated:
            circuit.x(qubits[1])

    def visit(start: int, stop: int, level: int, active: int | None, spare: Sequence[int]) -> None:
        if not exact:  # A bit on which all these keys agree needs no test.
            level = (addresses[start] ^ addresses[stop - 1]).bit_length() - 1
        if level < 0:
            leaf(start, active)
            return
        bit = address[level]
        split = bisect_left(addresses, (addresses[start] >> level | 1) << level, start, stop)
        if level == 0 and pair is not None and pair(start, active, bit, bool(spare)):
            return
        if active is None:
            circuit.x(bit)
            visit(start, split, level - 1, bit, spare)
            circuit.x(bit)
            visit(split, stop, level - 1, bit, spare)
            return
        on_bit(AND, [active, bit, spare[0]], split > start)
        if split > start:
            visit(start, split, level - 1, spare[0], spare[1:])
        if start < split < stop:
            circuit.cx(active, spare[0])
        if split < stop:
            visit(split, stop, level - 1, spare[0], spare[1:])
        on_bit(AND_DG, [active, bit, spare[0]], split == stop)

    if len(addresses):
        visit(0, len(addresses), len(address) - 1, control, work)
