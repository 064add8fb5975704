"""Unary iteration (Babbush et al., arXiv:1805.03662): one qubit fires for each address in turn."""

from collections.abc import Callable, Sequence

from qiskit.circuit import QuantumCircuit

from .toffolis import AND, AND_DG

Leaf = Callable[[int, int | None], None]
Pair = Callable[[int, int | None, int, bool], bool]


def iterate(
    circuit: QuantumCircuit,
    count: int,
    address: Sequence[int],
    work: Sequence[int],
    control: int | None,
    leaf: Leaf,
    pair: Pair | None = None,
) -> None:
    """Call ``leaf(index, qubit)`` for each index, while ``qubit`` is 1 just for that address.

    The qubit is ``None`` if there is one index and no ``control``. An address past the last may
    select any index. ``work`` takes one zeroed qubit for each bit of the address, or one fewer
    without a control.

    ``pair(index, active, bit, has_work)`` may serve two neighbours at once, and says if it did.
    """

    def visit(indices: range, active: int | None, spare: Sequence[int]) -> None:
        if len(indices) == 1:
            leaf(indices[0], active)
            return
        level = (len(indices) - 1).bit_length() - 1
        bit, low, high = address[level], indices[: 2**level], indices[2**level :]
        if level == 0 and pair is not None and pair(low[0], active, bit, bool(spare)):
            return
        circuit.x(bit)
        if active is None:
            visit(low, bit, spare)
            circuit.x(bit)
            visit(high, bit, spare)
            return
        circuit.append(AND, [active, bit, spare[0]])
        circuit.x(bit)
        visit(low, spare[0], spare[1:])
        circuit.cx(active, spare[0])
        visit(high, spare[0], spare[1:])
        circuit.append(AND_DG, [active, bit, spare[0]])

    visit(range(count), control, work)
