"""The oracles of sums, products, tensor products and controls. Each queries its parts whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._lazy import Lazy
from ..gates.controls import append_phase
from ..gates.flags import failure_counter
from ..gates.iteration import iterate
from ..gates.multiplexors import add_prepare, multiplex
from ..gates.toffolis import AND, AND_DG
from .oracle import Oracle, lazy_oracle


@dataclass(frozen=True)
class _Ancillas:
    """An oracle's ancillas by role. The implied ones are zero whenever the flags are."""

    flags: Sequence[int]
    implied: Sequence[int]
    work: Sequence[int]

    @staticmethod
    def of(oracle: Oracle) -> "_Ancillas":
        known = {*oracle.flags, *oracle.work}
        implied = [q for q in range(oracle.num_system, oracle.num_qubits) if q not in known]
        return _Ancillas(oracle.flags, implied, oracle.work)

    @staticmethod
    def shared(oracles: Sequence[Oracle], start: int) -> "_Ancillas":
        """Enough of each kind for any one of the oracles, from qubit ``start`` on."""
        ancillas = [_Ancillas.of(oracle) for oracle in oracles]
        sizes = [
            max((len(getattr(r, kind)) for r in ancillas), default=0)
            for kind in ("flags", "implied", "work")
        ]
        edges = list(accumulate(sizes, initial=start))
        return _Ancillas(*map(range, edges, edges[1:]))

    def places(self, oracle: Oracle, system: Sequence[int]) -> list[int]:
        """Where each of the oracle's qubits goes."""
        own, places = _Ancillas.of(oracle), dict(enumerate(system[: oracle.num_system]))
        for theirs, ours in (
            (own.flags, self.flags),
            (own.implied, self.implied),
            (own.work, self.work),
        ):
            places.update(zip(theirs, ours, strict=False))
        return [places[qubit] for qubit in range(oracle.num_qubits)]


def sum_oracle(num_system: int, terms: Sequence[tuple[complex, Oracle | None]]) -> Oracle:
    """A linear combination of unitaries that share their ancillas. ``None`` is the identity."""
    if not terms:
        return lazy_oracle(partial(_zero, num_system), num_system, num_system + 1, [num_system])
    oracles = [oracle for _, oracle in terms]
    if len(terms) == 1 and oracles[0] is not None:
        return _times_phase(oracles[0], terms[0][0])
    address = range(num_system, num_system + (len(terms) - 1).bit_length())
    ancillas = _Ancillas.shared([oracle for oracle in oracles if oracle is not None], address.stop)
    first_work = address.stop + len(ancillas.flags) + len(ancillas.implied)
    # One more work qubit than the plain query needs lets a control in.
    work = range(first_work, first_work + len(ancillas.work) + len(address))
    weights = np.array([weight for weight, _ in terms])
    build = partial(_sum, oracles, weights, address, ancillas, work)
    return lazy_oracle(build, num_system, work.stop, [*address, *ancillas.flags], work)


def _sum(
    oracles: list[Oracle | None],
    weights: np.ndarray,
    address: range,
    ancillas: _Ancillas,
    work: range,
    controlled: bool,
) -> QuantumCircuit:
    circuit = QuantumCircuit(work.stop + controlled)

    def leaf(index: int, active: int | None) -> None:
        append_phase(circuit, weights[index], active)
        if (oracle := oracles[index]) is not None:
            oracle.append_to(circuit, ancillas.places(oracle, range(address.start)), active)

    iterate(
        circuit,
        len(oracles),
        address,
        work[len(ancillas.work) :],
        work.stop if controlled else None,
        leaf,
    )
    add_prepare(circuit, np.abs(weights), address)
    return circuit


def _zero(num_system: int, controlled: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(num_system + 1 + controlled)
    if controlled:
        circuit.cx(num_system + 1, num_system)
    else:
        circuit.x(num_system)
    return circuit


def _times_phase(oracle: Oracle, phase: complex) -> Oracle:
    """The oracle times a phase. Its outer unitaries stay outside."""
    if not np.angle(phase):
        return oracle
    made = lazy_oracle(
        partial(_with_phase, oracle, phase), oracle.num_system, oracle.num_qubits, ()
    )
    # Only a sign keeps it self-inverse.
    signed = oracle.self_inverse and not phase.imag
    return replace(
        oracle,
        core=made.core,
        controlled_core=made.controlled_core,
        opening=None,
        self_inverse=Lazy(_negated, oracle.self_inverse) if signed else None,
    )


def _negated(oracle: Lazy[Oracle]) -> Oracle:
    return _times_phase(oracle(), -1)


def _with_phase(oracle: Oracle, phase: complex, controlled: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(oracle.num_qubits + controlled)
    circuit.append(oracle.controlled_core if controlled else oracle.core, circuit.qubits)
    append_phase(circuit, phase, oracle.num_qubits if controlled else None)
    return circuit


def chain_oracle(num_system: int, parts: Sequence[tuple[Oracle, int]]) -> Oracle:
    """Apply the oracles in order, each on the system qubits from its offset on.

    They share their work qubits. A long chain shares all its ancillas if that saves qubits, and
    counts the failures. Qubits that only an inner dimension needs become flags.
    """
    oracles = list(dict.fromkeys(oracle for oracle, _ in parts))
    start = max(offset + oracle.num_system for oracle, offset in parts)
    shared, num_work = _Ancillas.shared(oracles, start), max(len(oracle.work) for oracle in oracles)
    apart = sum(oracle.num_qubits - oracle.num_system - len(oracle.work) for oracle, _ in parts)
    used, bits = len(shared.flags) + len(shared.implied), (len(parts) - 1).bit_length()
    counting_work = max(num_work, len(shared.flags) // 2)
    flags, counter = list(range(num_system, start)), range(start + used, start + used + bits)
    if len(parts) > 2 and used + bits + counting_work < apart + num_work:
        work = range(counter.stop, counter.stop + counting_work)
        all_ancillas = [shared] * len(parts)
        flags += [*shared.flags, *counter]
    else:
        all_ancillas, counter = [], range(0)
        for oracle, _ in parts:
            all_ancillas.append(ancillas := _Ancillas.shared([oracle], start))
            flags += ancillas.flags
            start += len(ancillas.flags) + len(ancillas.implied)
        work = range(start, start + num_work)
    build = partial(_chain, parts, all_ancillas, counter, work)
    return lazy_oracle(build, num_system, work.stop, flags, work)


def _chain(
    parts: Sequence[tuple[Oracle, int]],
    all_ancillas: list[_Ancillas],
    counter: range,
    work: range,
    controlled: bool,
) -> QuantumCircuit:
    circuit = QuantumCircuit(work.stop + controlled)
    for qubit in counter:
        circuit.h(qubit)
    for number, ((oracle, offset), ancillas) in enumerate(zip(parts, all_ancillas, strict=True), 1):
        places = replace(ancillas, work=work).places(oracle, range(offset, work.stop))
        oracle.append_to(circuit, places, work.stop if controlled else None)
        if counter and number < len(parts):  # The last one's flags speak for themselves.
            gate = failure_counter(len(oracle.flags), len(counter), len(work))
            circuit.append(gate, [*ancillas.flags[: len(oracle.flags)], *counter, *work])
    for qubit in counter:
        circuit.h(qubit)
    return circuit


def control_oracle(oracle: Oracle, alpha: float) -> Oracle:
    """The oracle of ``diag(I, A)``.

    Unless ``alpha`` is 1, one more flag gives both blocks one subnormalisation.
    """
    system = oracle.num_system + 1
    amplitude_flag = [oracle.num_qubits + 1] * (alpha != 1)
    spare = oracle.num_qubits + 1 + len(amplitude_flag)
    flags = [q + 1 for q in oracle.flags] + amplitude_flag
    work = [*(q + 1 for q in oracle.work), spare]
    return lazy_oracle(partial(_control, oracle, alpha, spare), system, spare + 1, flags, work)


def _control(oracle: Oracle, alpha: float, spare: int, controlled: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(spare + 1 + controlled)
    own = oracle.num_system
    places = [*range(own), *range(own + 1, oracle.num_qubits + 1)]
    if controlled:
        circuit.append(AND, [spare + 1, own, spare])
    oracle.append_to(circuit, places, spare if controlled else own)
    if controlled:
        circuit.append(AND_DG, [spare + 1, own, spare])
    if alpha != 1:
        angles = 2 * np.arccos(np.array([1, alpha]) / max(1, alpha))
        controls = [own, spare + 1][: 1 + controlled]
        multiplex(circuit, "y", np.pad(angles, (2 * controlled, 0)), controls, spare - 1)
    return circuit


def counting_oracle(oracle: Oracle, uses: int) -> tuple[Oracle, range]:
    """An oracle whose ``k``-th power has the block ``(A / alpha)**k``, up to ``k = uses``.

    Each query adds its failure to a counter. The counter's qubits, which are returned too, need a
    Hadamard gate before the first query and after the last.
    """
    if not oracle.is_conjugated:
        oracle = oracle.folded()
    bits = (uses - 1).bit_length() * bool(oracle.flags)
    counter = range(oracle.num_qubits, oracle.num_qubits + bits)
    added = range(
        counter.stop, counter.stop + bool(bits) * max(0, len(oracle.flags) // 2 - len(oracle.work))
    )
    work = (*oracle.work, *added)
    build = partial(_counted, oracle, counter, work, added.stop)
    counted = lazy_oracle(build, oracle.num_system, added.stop, (*oracle.flags, *counter), work)
    return replace(counted, left=oracle.left, right=oracle.right), counter


def _counted(
    oracle: Oracle, counter: range, work: Sequence[int], width: int, controlled: bool
) -> QuantumCircuit:
    circuit = QuantumCircuit(width + controlled)
    query = oracle.controlled_core if controlled else oracle.core
    circuit.append(query, [*range(oracle.num_qubits), *[width] * controlled])
    if counter:
        gate = failure_counter(len(oracle.flags), len(counter), len(work))
        circuit.append(gate, [*oracle.flags, *counter, *work])
    return circuit
