"""The user's own oracle: a private copy of it, and probes of what is claimed about it."""

from collections.abc import Iterable

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import integer
from ..encoding.oracle import Oracle, control_box, core_box
from ..gates.lowering import check_circuit
from ..gates.multiplexors import prepare
from ..gates.user_circuits import own_copy, placement
from ..simulation import aer

_PROBE_QUBITS = 20
_PROBE_WORK = 2**31
_PROBE_ROUNDING = 1e-10


def black_box_oracle(
    circuit: QuantumCircuit, num_system: int, flags: Iterable[int] | None
) -> Oracle:
    """Wrap a unitary circuit."""
    check_circuit(circuit)
    if num_system > circuit.num_qubits:
        raise ValueError(
            f"num_system_qubits is {num_system}, but the circuit has only {circuit.num_qubits}."
        )
    order = list(range(circuit.num_qubits))
    ancillas = tuple(order[num_system:])
    watched = _check_flags(flags, ancillas)
    named = order[:num_system] + list(watched) * (flags is not None)
    if any(placed[qubit] != qubit for placed in placement(circuit) for qubit in named):
        raise ValueError(
            "The transpiler has moved this circuit's qubits, so the system is no longer qubits "
            "0..n-1. Pass the circuit from before transpiling."
        )
    core = core_box(own_copy(circuit, "oracle"))
    oracle = Oracle(num_system, core, control_box(core), watched)
    if len(oracle.flags) < len(ancillas):
        outputs = probe(oracle, [qubit for qubit in order if qubit not in oracle.flags])
        if outputs is not None and np.abs(outputs[:, 2**num_system :]).max() > _PROBE_ROUNDING:
            raise ValueError(
                f"flag_qubits={list(oracle.flags)} is not enough: the other ancillas are not "
                "always zero when these are. Declare more flags, or leave flag_qubits out."
            )
    return oracle


def _check_flags(flags: Iterable[int] | None, ancillas: tuple[int, ...]) -> tuple[int, ...]:
    if flags is None:
        return ancillas
    if not isinstance(flags, Iterable):
        raise TypeError(f"flag_qubits must be a list of qubit indices, not {flags!r}.")
    chosen = tuple(sorted(integer(flag, "A flag qubit") for flag in flags))
    if len(set(chosen)) < len(chosen) or not set(chosen) <= set(ancillas):
        raise ValueError(
            f"flag_qubits must be distinct ancillas, from {list(ancillas)}, not {list(chosen)}."
        )
    return chosen


def probe(oracle: Oracle, free: list[int]) -> np.ndarray | None:
    """What ``U`` and ``U†`` make of a random product state, where only ``free`` qubits are set.

    Product states span the space, so a linear identity that fails anywhere fails on this one.
    """
    query = oracle.circuit()
    if not is_quick(query):
        return None
    rng = np.random.default_rng(0)
    state = oracle.empty_circuit("probe")
    for qubit in range(oracle.num_system):
        state.compose(prepare(rng.normal(size=(2, 2)) @ [1, 1j]), [qubit], inplace=True)
    indices = np.zeros(1, dtype=int)
    for qubit in free:
        indices = np.concatenate([indices, indices + 2**qubit])
    runs = (state.compose(unitary) for unitary in (query, query.inverse()))
    return np.array([aer.amplitudes(run, indices) for run in runs])


def is_quick(circuit: QuantumCircuit, more_qubits: int = 0) -> bool:
    """Whether Aer runs this circuit, beside some more qubits, within a few seconds."""
    width = circuit.num_qubits + more_qubits
    least = 14 if more_qubits else 12
    return (
        width <= _PROBE_QUBITS and aer.simulated_gates(circuit) << max(width, least) <= _PROBE_WORK
    )
