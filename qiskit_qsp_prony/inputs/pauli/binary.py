"""The block encoding of a Pauli sum with a binary address: PREPARE, SELECT, PREPARE†."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...encoding.oracle import Oracle, control_box, core_box, marked_self_inverse
from ...gates.box import Body
from ...gates.counting import count_entanglers
from ...gates.iteration import iterate
from ...gates.multiplexors import add_prepare, diagonal, multiplex
from .controlled_terms import apply_term, apply_term_under_two
from .select import Select
from .terms import Term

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
    controlled_form = Body(partial(_circuit, best, terms, weights, True))
    address = _address(terms)
    work = tuple(range(address.stop, core.num_qubits))
    return marked_self_inverse(
        Oracle(num_system, core, control_box(core, controlled_form), tuple(address), work)
    )


def _address(terms: list[Term]) -> range:
    first = terms[0].pauli.num_qubits
    return range(first, first + (len(terms) - 1).bit_length())


def _circuit(
    select: _Select, terms: list[Term], weights: np.ndarray, controlled: bool
) -> QuantumCircuit:
    circuit = select(terms, controlled)
    add_prepare(circuit, weights, _address(terms))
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
    """Unary iteration, whose last level may take two terms at once."""
    address = _address(terms)
    work = range(address.stop, address.stop + max(0, len(address) - 1))
    circuit = QuantumCircuit(work.stop + controlled)

    def leaf(index: int, active: int | None) -> None:
        apply_term(circuit, terms[index], active)

    def pair(index: int, active: int | None, bit: int, has_work: bool) -> bool:
        low, high = terms[index : index + 2]
        if active is not None and has_work and not _direct_is_cheaper(low, high):
            return False
        apply_term(circuit, low, active)
        if active is None:
            apply_term(circuit, high.over(low), bit)
        else:
            apply_term_under_two(circuit, high.over(low), active, bit)
        return True

    iterate(circuit, len(terms), address, work, work.stop if controlled else None, leaf, pair)
    return circuit


def _direct_is_cheaper(low: Term, high: Term) -> bool:
    """Whether the quotient of two terms under two controls beats one more level of iteration."""
    quotient = high.over(low)
    direct = 2 * len(quotient.letters) + (4 if quotient.phase.real else 2)
    return direct <= 7 + len(high.letters)


def addressed_oracle(select: Select) -> Oracle:
    """The oracle of any steps, by unary iteration."""
    first = select.num_system
    address = range(first, first + (len(select.steps) - 1).bit_length())
    core = core_box(_addressed(select, address, False))
    controlled_form = control_box(core, Body(partial(_addressed, select, address, True)))
    work = tuple(range(address.stop, core.num_qubits))
    return marked_self_inverse(
        Oracle(first, core, controlled_form, tuple(address), work, select.left())
    )


def _addressed(select: Select, address: range, controlled: bool) -> QuantumCircuit:
    work = range(address.stop, address.stop + max(0, len(address) - 1))
    circuit = QuantumCircuit(work.stop + controlled)
    steps = select.steps

    def leaf(index: int, active: int | None) -> None:
        steps[index].append_to(circuit, *([] if active is None else [active]))

    def pair(index: int, active: int | None, bit: int, has_work: bool) -> bool:
        if active is None or has_work:
            return False
        for step in steps[index : index + 2]:
            circuit.x(bit)
            step.append_to(circuit, active, bit)
        return True

    iterate(circuit, len(steps), address, work, work.stop if controlled else None, leaf, pair)
    add_prepare(circuit, select.weights, address)
    return circuit
