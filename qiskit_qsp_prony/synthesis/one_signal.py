"""Motlagh and Wiebe's sequence: a polynomial of a unitary, on one signal qubit."""

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..encoding.oracle import Oracle
from ..factorization.gqsp_phases import GQSPPhases


def gqsp_sequence(oracle: Oracle, phases: GQSPPhases, lowest_power: int) -> QuantumCircuit:
    """The circuit whose block is ``U**lowest_power P(U)``, for an oracle that has no ancilla.

    ``U†`` under the opposite control is ``U†`` times a controlled ``U``, so negative powers cost no
    call until they outnumber the degree.
    """
    circuit = oracle.empty_circuit("gqsp", signal=1)
    *system, signal = qubits = circuit.qubits
    inverted = min(max(0, -lowest_power), phases.degree)
    forward, backward = (
        CircuitInstruction(box, qubits)
        for box in (oracle.controlled_core, oracle.controlled_core.inverse())
    )
    # The signal is kept flipped, so that Qiskit's controls on 1 are the paper's on 0.
    circuit.global_phase = phases.lam + np.pi * (len(phases.theta) % 2)
    circuit.x(signal)
    for step, (theta, phi) in enumerate(
        zip(phases.theta.tolist(), phases.phi.tolist(), strict=True)
    ):
        if step > inverted:
            circuit._append(forward)
        elif step:
            circuit.x(signal)
            circuit._append(backward)
            circuit.x(signal)
        circuit.ry(2 * theta, signal)
        circuit.z(signal)
        if phi:
            circuit.p(phi, signal)
    circuit.x(signal)
    alone = lowest_power + inverted
    call = CircuitInstruction(oracle.core if alone > 0 else oracle.core.inverse(), system)
    for _ in range(abs(alone)):
        circuit._append(call)
    oracle.add_ends(circuit, phases.degree + abs(alone))
    return circuit
