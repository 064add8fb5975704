"""The oracles of the algebra. Each calls its parts whole, and keeps their flags and work qubits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..gates.iteration import iterate
from ..gates.multiplexors import multiplex
from ..gates.toffolis import AND, AND_DG
from ..oracles.binary import surround
from .oracle import Oracle, lazy_oracle


@dataclass(frozen=True)
class _Roles:
    """Qubits by what they do. The hidden ones are zero whenever the flags are."""

    flags: Sequence[int]
    hidden: Sequence[int]
    work: Sequence[int]

    @staticmethod
    def of(oracle: Oracle) -> "_Roles":
        known = {*oracle.flags, *oracle.work}
        hidden = [q for q in range(oracle.num_system, oracle.num_qubits) if q not in known]
        return _Roles(oracle.flags, hidden, oracle.work)

    @staticmethod
    def shared(oracles: Sequence[Oracle], start: int) -> "_Roles":
        """Enough of each kind for any one of the oracles, from qubit ``start`` on."""
        roles = [_Roles.of(oracle) for oracle in oracles]
        sizes = [
            max((len(getattr(r, kind)) for r in roles), default=0)
            for kind in ("flags", "hidden", "work")
        ]
        edges = np.cumsum([start, *sizes]).tolist()
        return _Roles(*map(range, edges, edges[1:]))

    def places(self, oracle: Oracle, system: Sequence[int]) -> list[int]:
        """Where each of the oracle's qubits goes."""
        own, places = _Roles.of(oracle), dict(enumerate(system[: oracle.num_system]))
        for theirs, ours in (
            (own.flags, self.flags),
            (own.hidden, self.hidden),
            (own.work, self.work),
        ):
            places.update(zip(theirs, ours, strict=False))
        return [places[qubit] for qubit in range(oracle.num_qubits)]


def _turn(circuit: QuantumCircuit, phase: complex, control: int | None) -> None:
    if control is None:
        circuit.global_phase += float(np.angle(phase))
    elif angle := float(np.angle(phase)):
        circuit.p(angle, control)


def sum_oracle(num_system: int, terms: Sequence[tuple[complex, Oracle | None]]) -> Oracle:
    """One flat linear combination, whose terms share their ancillas. ``None`` is the identity."""
    if not terms:
        return lazy_oracle(partial(_zero, num_system), num_system, num_system + 1, [num_system])
    oracles = [oracle for _, oracle in terms]
    if len(terms) == 1 and oracles[0] is not None:
        return _turned(oracles[0], terms[0][0])
    address = range(num_system, num_system + (len(terms) - 1).bit_length())
    roles = _Roles.shared([oracle for oracle in oracles if oracle is not None], address.stop)
    first_work = address.stop + len(roles.flags) + len(roles.hidden)
    # One more work qubit than the plain call needs lets a control in.
    work = range(first_work, first_work + len(roles.work) + len(address))
    weights = np.array([weight for weight, _ in terms])
    build = partial(_sum, oracles, weights, address, roles, work)
    return lazy_oracle(build, num_system, work.stop, [*address, *roles.flags], work)


def _sum(
    oracles: list[Oracle | None],
    weights: np.ndarray,
    address: range,
    roles: _Roles,
    work: range,
    controlled: bool,
) -> QuantumCircuit:
    circuit = QuantumCircuit(work.stop + controlled)

    def leaf(index: int, active: int | None) -> None:
        _turn(circuit, weights[index], active)
        if (oracle := oracles[index]) is not None:
            oracle.append_to(circuit, roles.places(oracle, range(address.start)), active)

    iterate(
        circuit,
        len(oracles),
        address,
        work[len(roles.work) :],
        work.stop if controlled else None,
        leaf,
    )
    surround(circuit, np.abs(weights), address)
    return circuit


def _zero(num_system: int, controlled: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(num_system + 1 + controlled)
    if controlled:
        circuit.cx(num_system + 1, num_system)
    else:
        circuit.x(num_system)
    return circuit


def _turned(oracle: Oracle, phase: complex) -> Oracle:
    """The oracle times a phase. Its outer unitaries stay outside."""
    if not np.angle(phase):
        return oracle
    made = lazy_oracle(
        partial(_with_phase, oracle, phase), oracle.num_system, oracle.num_qubits, ()
    )
    return replace(oracle, core=made.core, controlled_core=made.controlled_core, opening=None)


def _with_phase(oracle: Oracle, phase: complex, controlled: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(oracle.num_qubits + controlled)
    circuit.append(oracle.controlled_core if controlled else oracle.core, circuit.qubits)
    _turn(circuit, phase, oracle.num_qubits if controlled else None)
    return circuit


def chain_oracle(num_system: int, parts: Sequence[tuple[Oracle, int]]) -> Oracle:
    """The parts one after the other, each on the system from its offset on.

    They share work qubits only. Qubits that only an inner dimension needs become flags.
    """
    oracles = [oracle for oracle, _ in parts]
    width = max(offset + part.num_system for part, offset in parts)
    flags, all_roles = list(range(num_system, width)), []
    for oracle in oracles:
        all_roles.append(roles := _Roles.shared([oracle], width))
        flags += roles.flags
        width += len(roles.flags) + len(roles.hidden)
    work = range(width, width + max(len(oracle.work) for oracle in oracles))
    calls = [
        (oracle, replace(roles, work=work).places(oracle, range(offset, work.stop)))
        for oracle, roles, (_, offset) in zip(oracles, all_roles, parts, strict=True)
    ]
    return lazy_oracle(partial(_chain, calls, work.stop), num_system, work.stop, flags, work)


def _chain(calls: list[tuple[Oracle, list[int]]], width: int, controlled: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(width + controlled)
    for oracle, places in calls:
        oracle.append_to(circuit, places, width if controlled else None)
    return circuit


def control_oracle(oracle: Oracle, alpha: float) -> Oracle:
    """``diag(I, A)``. Unless ``alpha`` is 1, one more flag damps the branch that has the less."""
    system = oracle.num_system + 1
    damper = [oracle.num_qubits + 1] * (alpha != 1)
    spare = oracle.num_qubits + 1 + len(damper)
    flags, work = [q + 1 for q in oracle.flags] + damper, [*(q + 1 for q in oracle.work), spare]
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
