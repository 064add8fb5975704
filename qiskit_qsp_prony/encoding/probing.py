"""Probing what is claimed of an oracle, by a run on a random state."""

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..gates.multiplexors import prepare
from ..simulation import aer
from .oracle import Oracle

_PROBE_QUBITS = 20
_PROBE_WORK = 2**31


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
