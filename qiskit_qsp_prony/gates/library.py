"""Exact definitions for Qiskit's library gates whose own are rounded, expensive or missing."""

import numpy as np
from qiskit.circuit import Gate, Operation, QuantumCircuit, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp, Statevector
from qiskit.synthesis import MatrixExponential, SuzukiTrotter, synth_permutation_basic

from .._checks import real_if_exact
from .._errors import warn
from .controls import controlled_phase
from .multiplexors import diagonal, multiplex, prepare
from .toffolis import is_controlled_x
from .unitaries import synthesize

_COMPARED_QUBITS = 4
_COMPARED_STATE_QUBITS = 10
_ROUNDING = 1e-13


def definition(operation: Operation) -> QuantumCircuit | None:
    """A circuit for what a gate stands for, one step nearer to the basic gates."""
    circuit = QuantumCircuit(operation.num_qubits)
    qubits = range(operation.num_qubits)
    match operation:
        case library.UnitaryGate():
            return synthesize(operation.to_matrix())
        case library.PermutationGate():
            return synth_permutation_basic(operation.pattern)
        case Clifford():
            return operation.to_circuit()
        case Gate() if is_controlled_x(operation) and "mcphase" in operation.definition.count_ops():
            # Older Qiskit defines it by a controlled phase of π, which we lower to this very gate.
            circuit.h(-1)
            controlled_phase(circuit, np.pi, qubits)
            circuit.h(-1)
            return circuit
        case library.DiagonalGate():
            diagonal(circuit, np.angle(np.array(operation.params, dtype=complex)), qubits)
            return circuit
        case library.UCPauliRotGate() if not operation.is_parameterized():
            turn = [0] if operation.rot_axes == "X" else []
            angles = np.array(operation.params, dtype=float)
            for qubit in turn:
                circuit.h(qubit)
            multiplex(circuit, "y" if operation.rot_axes == "Y" else "z", angles, qubits[1:], 0)
            for qubit in turn:
                circuit.h(qubit)
            return circuit
        case library.Initialize() if _has_amplitudes(operation):
            circuit.reset(qubits)
            return circuit.compose(prepare(_amplitudes(operation)))
        case library.StatePreparation() if _has_amplitudes(operation):
            return _state_preparation(operation)
        case library.PauliEvolutionGate():
            _check_formula(operation)
            return operation.definition
    return _checked_definition(operation)


def _has_amplitudes(gate: Gate) -> bool:
    return len(gate.params) == 2**gate.num_qubits and not isinstance(gate.params[0], str)


def _amplitudes(gate: Gate) -> np.ndarray:
    return real_if_exact(np.array(gate.params, dtype=complex))


def _state_preparation(gate: library.StatePreparation) -> QuantumCircuit:
    """Qiskit's circuit, for its other columns, unless it loses a sign or a small entry."""
    inverted, state = gate.name.endswith("_dg"), _amplitudes(gate)
    if gate.num_qubits <= _COMPARED_STATE_QUBITS:
        made = Statevector(gate.definition.inverse() if inverted else gate.definition).data
        if np.linalg.norm(made - state / np.linalg.norm(state)) <= _ROUNDING:
            return gate.definition
    return prepare(state).inverse() if inverted else prepare(state)


def _check_formula(gate: library.PauliEvolutionGate) -> None:
    """Warn if the gate's product formula, which Qiskit would run too, is not its matrix."""
    if isinstance(gate.synthesis, MatrixExponential):
        return
    sums = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    paulis = (
        SparsePauliOp.sum(
            [
                s if isinstance(s, SparsePauliOp) else SparsePauliOp.from_sparse_observable(s)
                for s in sums
            ]
        )
        .simplify(atol=0)
        .paulis
    )
    if not isinstance(gate.synthesis, SuzukiTrotter) or not all(
        paulis.commutes(pauli).all() for pauli in paulis
    ):
        warn(
            f"A PauliEvolutionGate is built by its formula, {type(gate.synthesis).__name__}, which "
            "is only near exp(-iHt) unless the terms commute. For exp(-iHt) itself use evolve(); "
            "if you mean the formula, use the gate's .definition in its place."
        )


def _checked_definition(operation: Operation) -> QuantumCircuit | None:
    """The gate's own definition, unless the gate is small and has a matrix that differs."""
    own = getattr(operation, "definition", None)
    if own is None or not isinstance(operation, Gate) or operation.num_qubits > _COMPARED_QUBITS:
        return own
    try:
        matrix = operation.to_matrix()
        exact = np.abs(Operator(own).data - matrix).max() <= _ROUNDING
    except (QiskitError, TypeError):  # It has no matrix, or free parameters.
        return own
    return own if exact else synthesize(matrix)
