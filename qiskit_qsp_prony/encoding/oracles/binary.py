"""The block encoding of a Pauli sum with a binary address: PREPARE, SELECT, PREPARE†."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...gates.box import Body
from ...gates.lowering import count_entanglers
from ...gates.multiplexors import diagonal, multiplex, prepare
from ..oracle import Oracle, control_box, core_box
from .paulis import Term, apply_term, apply_term_under_two

# Multiplexors cost up to two gates per address and system qubit. They are not tried past this.
_MAX_MULTIPLEXED_QUBITS = 8

_Select = Callable[[list[Term], bool], QuantumCircuit]


def binary_oracle(terms: list[Term], weights: np.ndarray) -> Oracle:
    """The oracle of the weighted mean of ``terms``, with the SELECT that has fewer CX."""
    num_system = terms[0].pauli.num_qubits
    selects: list[_Select] = [_iterated_select]
    if len(terms) > 1 and num_system <= _MAX_MULTIPLEXED_QUBITS:
        selects.insert(0, _multiplexed_select)  # It wins a tie, having no work qubits.
    circuits = {select: _circuit(select, terms, weights, False) for select in selects}
    best = min(selects, key=lambda select: count_entanglers(circuits[select]))
    core = core_box(circuits[best])
    switched = Body(partial(_circuit, best, terms, weights, True))
    address = _address(terms)
    work = tuple(range(address.stop, core.num_qubits))
    return Oracle(num_system, core, control_box(core, switched), tuple(address), work)


def _address(terms: list[Term]) -> range:
    first = terms[0].pauli.num_qubits
    return range(first, first + (len(terms) - 1).bit_length())


def _circuit(
    select: _Select, terms: list[Term], weights: np.ndarray, controlled: bool
) -> QuantumCircuit:
    circuit = select(terms, controlled)
    if address := _address(terms):
        spread = prepare(np.pad(np.sqrt(weights), (0, 2 ** len(address) - len(weights))))
        circuit.compose(spread, address, front=True, inplace=True)
        circuit.compose(spread.inverse(), address, inplace=True)
    return circuit


def _multiplexed_select(terms: list[Term], controlled: bool) -> QuantumCircuit:
    """On each system qubit, ``X^x Z^z`` as two multiplexed half turns; then all phases at once."""
    address = _address(terms)
    circuit = QuantumCircuit(address.stop + controlled)
    controls = range(address.start, circuit.num_qubits)
    start = 2 ** len(address) * controlled

    def table(values: Sequence[float] | np.ndarray) -> np.ndarray:
        padding = (start, 2 ** len(address) - len(terms))
        return np.pad(np.asarray(values, dtype=float), padding)

    x, z = (np.array([getattr(term.pauli, part) for term in terms]) for part in "xz")
    for qubit in range(address.start):
        multiplex(circuit, "z", np.pi * table(z[:, qubit]), controls, qubit)
        if x[:, qubit].any():
            circuit.h(qubit)
            multiplex(circuit, "z", np.pi * table(x[:, qubit]), controls, qubit)
            circuit.h(qubit)
    # Each half turn lacks a factor i, and so does XZ = -iY.
    quarters = (x.sum(axis=1) + z.sum(axis=1) + (x & z).sum(axis=1)) % 4
    phases = np.array([1, 1j, -1, -1j])[quarters] * [term.phase for term in terms]
    diagonal(circuit, table(np.angle(phases)), controls)
    return circuit


def _iterated_select(terms: list[Term], controlled: bool) -> QuantumCircuit:
    """Unary iteration (Babbush et al., arXiv:1805.03662) on relative-phase Toffolis.

    An address past the last term has no amplitude, so it may select any term.
    """
    address = _address(terms)
    work = range(address.stop, address.stop + max(0, len(address) - 1))
    circuit = QuantumCircuit(work.stop + controlled)

    def select(terms: list[Term], active: int | None, spare: range) -> None:
        if len(terms) == 1:
            apply_term(circuit, terms[0], active)
            return
        level = (len(terms) - 1).bit_length() - 1
        bit, low, high = address[level], terms[: 2**level], terms[2**level :]
        if level == 0 and (active is None or not spare or _direct_is_cheaper(*terms)):
            apply_term(circuit, low[0], active)
            if active is None:
                apply_term(circuit, high[0].over(low[0]), bit)
            else:
                apply_term_under_two(circuit, high[0].over(low[0]), active, bit)
        elif active is None:
            circuit.x(bit)
            select(low, bit, spare)
            circuit.x(bit)
            select(high, bit, spare)
        else:
            circuit.x(bit)
            _toggle_and(circuit, active, bit, spare[0])
            circuit.x(bit)
            select(low, spare[0], spare[1:])
            circuit.cx(active, spare[0])
            select(high, spare[0], spare[1:])
            _toggle_and(circuit, active, bit, spare[0])

    select(terms, work.stop if controlled else None, work)
    return circuit


def _direct_is_cheaper(low: Term, high: Term) -> bool:
    """Whether the quotient of two terms under two controls beats one more level of iteration."""
    quotient = high.over(low)
    direct = 2 * len(quotient.letters) + (4 if quotient.phase.real else 2)
    return direct <= 7 + len(high.letters)


def _toggle_and(circuit: QuantumCircuit, first: int, second: int, target: int) -> None:
    """Margolus' gate: a Toffoli in 3 CX, exact where the target is zero before or after."""
    for angle, control in ((1, second), (1, first), (-1, second)):
        circuit.ry(angle * np.pi / 4, target)
        circuit.cx(control, target)
    circuit.ry(-np.pi / 4, target)
