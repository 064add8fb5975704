"""Reading a table several words at a time (Berry et al., arXiv:1902.02134, appendices B and C)."""

from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._lazy import Lazy
from .box import Body, Box, Parts
from .iteration import iterate
from .tables import check_table_size

# Half as many qubits are worth this many more Toffolis.
_PREMIUM = 1.15


def words_at_once(count: int, size: int) -> int:
    """The least power of two at which ``count`` words take nearly the fewest Toffolis."""
    costs = {2**k: count / 2**k + size * (2**k - 1) for k in range((count - 1).bit_length())}
    return next(k for k, cost in costs.items() if cost <= _PREMIUM * min(costs.values()))


def look_up(words: np.ndarray, copies: int) -> Box:
    """Load the addressed row of bits into the first of ``copies`` zeroed registers.

    The qubits are the address, the registers, and a work qubit for each bit of the address. The
    inverse is made of gates. But measuring the registers would undo it up to signs, which a look-up
    of about ``2 sqrt(len(words))`` Toffolis repairs, and that is what an estimate counts.
    """
    count, bits = len(words), (len(words) - 1).bit_length()
    undoing = min(-(-count // 2**k) + 2**k for k in range(bits))
    rows = -(-count // copies)
    forward = rows - 2 + words.shape[1] * (copies - 1)
    body = Body(
        partial(_whole, words, copies),
        parts=Lazy(_parts, words, copies),
        toffolis_to_undo=min(undoing, forward),
    )
    return Box("qsp_look_up", "look-up", 2 * bits + copies * words.shape[1], body)


def _whole(words: np.ndarray, copies: int) -> QuantumCircuit:
    check_table_size(int(words.sum()))
    return _circuit(words, copies, loads=True)


def _parts(words: np.ndarray, copies: int) -> Parts:
    load = QuantumCircuit(2)
    load.cx(0, 1)
    return [(1, _circuit(words, copies, loads=False)), (int(words.sum()), load)]


def _circuit(words: np.ndarray, copies: int, loads: bool) -> QuantumCircuit:
    (count, size), spread = words.shape, copies.bit_length() - 1
    bits = (count - 1).bit_length()
    circuit = QuantumCircuit(2 * bits + copies * size)

    def leaf(row: int, active: int | None) -> None:
        for target in (
            np.flatnonzero(words[row * copies : (row + 1) * copies]).tolist() if loads else ()
        ):
            circuit.cx(active, bits + target)

    iterate(
        circuit,
        -(-count // copies),
        range(spread, bits),
        range(circuit.num_qubits)[-bits:],
        None,
        leaf,
    )
    for bit in reversed(range(spread)):
        for qubit in range(bits, bits + (size << bit)):
            circuit.cswap(bit, qubit, qubit + (size << bit))
    return circuit
