"""The QET sequence, the paper's Figure 1(b), for one polynomial or for a sum of several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..block_encoding import Operand, unwrap
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.metadata import describe
from ..encoding.oracle import Oracle
from ..factorization.conventions import convert
from ..factorization.phase_factors import PhaseFactors
from ..factorization.response import response
from ..gates.multiplexors import prepare
from .projector import ProjectorRotation
from .signal_sequence import angles_in


class Part(NamedTuple):
    """The polynomial of ``phases``, times ``weight``."""

    weight: complex
    phases: PhaseFactors


def qet_circuit(encoding: Operand, phases: PhaseFactors) -> QuantumCircuit:
    """The circuit whose block is ``a(A / alpha)``, for the polynomial ``a`` of ``phases``.

    It queries the oracle and its inverse in turn, ``phases.degree`` times in all, and adds one
    signal qubit. For an ``A`` that is not Hermitian, ``a`` acts on the singular values.

    Args:
        encoding: A :class:`BlockEncoding` of ``A``, or an array or ``SparsePauliOp``.
        phases: Phases in any convention.

    Raises:
        TypeError: The phases are not a :class:`PhaseFactors`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> circuit = qsp.qet_circuit(A, qsp.find_phases(Polynomial([0, 0.8])))
        >>> np.allclose(Operator(circuit).data[:2, :2], np.diag([0.4, 0.8]))
        True
    """
    if not isinstance(phases, PhaseFactors):
        raise TypeError(
            f"Expected PhaseFactors, not {type(phases).__name__}. Name the angles' convention: "
            'PhaseFactors(angles, "wx").'
        )
    return circuit_of_phases(unwrap(encoding), phases)


def circuit_of_phases(encoded: EncodedMatrix, phases: PhaseFactors) -> QuantumCircuit:
    """The sequence of one polynomial, with the metadata that describes its block."""
    check_degree(phases.degree, MAX_CIRCUIT_DEGREE, "Use a polynomial of lower degree.")
    oracle, (rows, columns) = encoded.oracle, encoded.shape
    circuit = qet_sequence(oracle, [Part(1, phases)])
    kind = "eigenvalues" if encoded.hermitian is not False else ("even", "odd")[phases.degree % 2]
    shape = (columns if kind == "even" else rows, columns)
    circuit.metadata = describe(1.0, oracle.num_system, shape, kind)
    return circuit


def qet_sequence(oracle: Oracle, parts: Sequence[Part], zeros: bool = False) -> QuantumCircuit:
    """The circuit whose block is the sum of ``parts`` over the sum of their ``|weight|``.

    Select qubits choose each rotation's angle, so all parts run through the same oracle queries.
    Mixing parities needs a Hermitian ``A``. With ``zeros``, rotations by zero are kept.
    """
    degree = max(part.phases.degree for part in parts)
    slots, mixed = _assign_slots(parts, degree)
    circuit = oracle.empty_circuit("qet", signal=1, select=len(slots).bit_length() - 1)
    qubits = circuit.qubits
    inner = qubits[: oracle.num_qubits]
    signal, *select = qubits[oracle.num_qubits :]
    watched = [signal, *select, *(qubits[index] for index in oracle.flags + oracle.work)]

    # A shorter part is padded with zero angles, between which U and U† cancel.
    angles = np.zeros((degree + 1, len(slots)))
    for column, (_, phases) in zip(angles.T, slots, strict=True):
        column[: phases.degree + 1] = convert(phases.angles, phases.convention, "reflection")
    queries = [CircuitInstruction(box, inner) for box in (oracle.core, oracle.core.inverse())]
    inverse_first = mixed and degree % 2 == 0  # The controlled query comes last, and is U.
    if inverse_first:
        queries.reverse()
    weights = np.array([weight for weight, _ in slots])

    circuit.compose(
        prepare(np.sqrt(np.abs(weights)) * np.sign(weights), zeros), select, inplace=True
    )
    circuit.h(signal)
    for step, row in enumerate(angles.tolist()):
        if step == degree and mixed:
            circuit.append(oracle.controlled_core, [*inner, select[0]])
        elif step:
            circuit._append(queries[(step - 1) % 2])
        # The flags are zero at the start, and count only where they are zero at the end.
        sizes = (len(oracle.flags), len(oracle.work)) if 0 < step < degree else (0, 0)
        rotation = ProjectorRotation(row, *sizes, mirrored=bool(step % 2))
        circuit._append(CircuitInstruction(rotation, watched[: rotation.num_qubits]))
    circuit.h(signal)
    circuit.compose(prepare(np.sqrt(np.abs(weights)), zeros).inverse(), select, inplace=True)
    oracle.add_ends(circuit, degree, inverse_first=inverse_first)
    return circuit


def read_sequence(circuit: QuantumCircuit, parts: Sequence[Part]) -> np.ndarray:
    """The Chebyshev series of a :func:`qet_sequence` for such parts, from its gates' angles."""
    angles = angles_in(circuit, ProjectorRotation)
    slots, mixed = _assign_slots(parts, len(angles) - 1)
    weights = np.array([weight for weight, _ in slots])
    coef = np.zeros(len(angles), dtype=complex)
    for index, (weight, column) in enumerate(zip(weights, angles.T, strict=True)):
        if mixed and index % 2 == 0:  # It skips the last query.
            column = np.r_[column[:-2], column[-2:].sum()]
        coef[: len(column)] += weight * response(convert(column, "reflection", "wx-imag"))
    return coef * np.exp(-1j * prepare(np.sqrt(np.abs(weights)) * np.sign(weights)).global_phase)


def _assign_slots(parts: Sequence[Part], degree: int) -> tuple[list[Part], bool]:
    """The part for each value of the select qubits, and whether both parities occur.

    If they do, the first select qubit is 1 for the parts that take the last query.
    """
    groups = [[p for p in parts if (degree - p.phases.degree) % 2 == skips] for skips in (1, 0)]
    groups = [group for group in groups if group]
    slots = [
        group[index] if index < len(group) else Part(0, group[0].phases)
        for index in range(max(map(len, groups)))
        for group in groups
    ]
    return slots, len(groups) == 2
