"""Adding and comparing with a constant, in gates linear in the bits, lowest bit first."""

from collections.abc import Sequence

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import CCXGate

from .toffolis import AND, AND_DG, TOGGLE


def add(
    circuit: QuantumCircuit,
    constant: int,
    bits: Sequence[int],
    work: Sequence[int],
    control: int | None,
    overflow: int | None = None,
) -> None:
    """Add ``0 < constant < 2**len(bits)``, and flip ``overflow`` on a carry out.

    It takes one zeroed work qubit fewer than there are bits under a control, and without one if
    the constant is a power of two.
    """
    constant, bits = _from_lowest_one(constant, bits)
    if control is None:
        if constant > 1:
            circuit.x(work[0])
            add(circuit, constant, bits, work[1:], work[0], overflow)
            circuit.x(work[0])
            return
        if bits[1:]:
            add(circuit, 1, bits[1:], work, bits[0], overflow)
        elif overflow is not None:
            circuit.cx(bits[0], overflow)
        circuit.x(bits[0])
        return
    carries = [control, *work[: len(bits) - 1], *([] if overflow is None else [overflow])]
    for place in range(len(bits) - (overflow is None)):
        _carry(circuit, constant, bits, carries, place, TOGGLE if place == len(bits) - 1 else AND)
    for place in reversed(range(len(bits))):
        circuit.cx(carries[place], bits[place])
        if place:
            if constant >> place & 1:
                circuit.cx(control, bits[place])
            _carry(circuit, constant, bits, carries, place - 1, AND_DG)


def flag_from(
    circuit: QuantumCircuit,
    bound: int,
    bits: Sequence[int],
    work: Sequence[int],
    control: int | None,
    target: int,
) -> None:
    """Flip ``target`` where the bits read ``bound`` or more. It takes a work qubit a bit."""
    constant, bits = _from_lowest_one(2 ** len(bits) - bound, bits)
    if control is None:
        circuit.x(work[0])
        flag_from(circuit, 2 ** len(bits) - constant, bits, work[1:], work[0], target)
        circuit.x(work[0])
        return
    carries = [control, *work[: len(bits) - 1], target]
    for place in range(len(bits)):
        _carry(
            circuit, constant, bits, carries, place, CCXGate() if place == len(bits) - 1 else AND
        )
    for place in reversed(range(len(bits) - 1)):
        _carry(circuit, constant, bits, carries, place, AND_DG)


def _from_lowest_one(constant: int, bits: Sequence[int]) -> tuple[int, Sequence[int]]:
    zeros = (constant & -constant).bit_length() - 1
    return constant >> zeros, bits[zeros:]


def _carry(
    circuit: QuantumCircuit,
    constant: int,
    bits: Sequence[int],
    carries: Sequence[int],
    place: int,
    toffoli: Gate,
) -> None:
    """The carry out of one place. The control, which is the first carry, stands for the ones."""
    control, carry, out = carries[0], carries[place], carries[place + 1]
    one, undo = place > 0 and constant >> place & 1, toffoli is AND_DG
    # With a one here, the carry out is: carry XOR (bit AND (control XOR carry)).
    if one and undo:
        circuit.cx(carry, out)
    if one:
        circuit.cx(control, carry)
    circuit.append(toffoli, [carry, bits[place], out])
    if one:
        circuit.cx(control, carry)
    if one and not undo:
        circuit.cx(carry, out)
