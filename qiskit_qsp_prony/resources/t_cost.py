"""The fault-tolerant cost of an encoding, from its own gates and without unrolling them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import tolerance
from ..block_encoding import BlockEncoding
from ..gates.angles import distance_to_multiple, is_multiple
from ..gates.non_clifford import count_non_clifford
from .gate_counts import WalkCircuit, circuit_of

_T_PER_TOFFOLI = 4


@dataclass(frozen=True)
class TCost:
    """What :func:`estimate_t_cost` returns.

    Attributes:
        toffolis: The Toffolis. A measurement undoes an AND of two qubits for free, and one of
            three for one Toffoli.
        rotations: The one-qubit rotations whose angles are no multiple of π/4.
        t_gates: All T gates: four for each Toffoli, those that approximate the rotations, and those
            that stand in the circuit as they are.
        num_qubits: System and ancillas together, without any factory for magic states. An X under
            ``k`` controls adds the ``k - 2`` qubits that its ladder of Toffolis needs.
        estimated: Whether a dense change of basis of 256 rows or more was counted as a generic one,
            by a formula. Otherwise the counts are the circuit's own, but for the next.
        undone_by_measurement: The Toffolis that are a formula. The circuit undoes each look-up by
            gates, and the field's convention counts a measurement and a smaller look-up instead.
        parts: The Toffolis by name, the most first. They add up to ``toffolis``.

    Example:
        >>> qsp.estimate_t_cost(qsp.BlockEncoding.identity(2)).t_gates
        0
    """

    toffolis: int
    rotations: int
    t_gates: int
    num_qubits: int
    estimated: bool = False
    undone_by_measurement: int = 0
    parts: dict[str, int] = field(default_factory=dict, compare=False, repr=False)


def estimate_t_cost(
    encoding: BlockEncoding | WalkCircuit | QuantumCircuit, *, tol: float = 1e-6
) -> TCost:
    """Count an encoding's Toffolis, rotations and T gates. Each oracle is opened once.

    Args:
        encoding: Any encoding or circuit, a :class:`Walk` or a :class:`PhaseEstimation`. For a
            Pauli sum of more than a handful of terms, ``layout="alias"`` takes the fewest T
            gates.
        tol: The error of the whole circuit that decomposing the rotations may add, as in
            :func:`to_clifford_t`. Each gets an equal share ``ε``, and about ``3 log2(1/ε)`` T
            gates.

    Raises:
        TypeError: The argument is none of these.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.estimate_t_cost(qsp.qet(A, np.exp)).t_gates > 0
        True
    """
    circuit = circuit_of(encoding)
    tol, count = tolerance(tol), count_non_clifford(circuit)
    rotations = count.rotations
    in_rotations = count.repeats @ _t_gates(count.angles, tol / max(1, rotations))
    t_gates = _T_PER_TOFFOLI * count.parts.total() + round(in_rotations)
    return TCost(
        count.parts.total(),
        rotations,
        t_gates,
        circuit.num_qubits + count.scratch,
        count.estimated,
        count.by_measurement,
        {name or "other": toffolis for name, toffolis in count.parts.most_common()},
    )


def _t_gates(angles: np.ndarray, error: float) -> np.ndarray:
    """Ross and Selinger's count (arXiv:1403.2975), which is higher close to a multiple of π/4."""
    distance, bits = distance_to_multiple(angles, math.pi / 4), math.log2(1 / error) - 0.5
    close = 4 * bits - 2.3 * np.log2(np.maximum(distance / error / 2, 1))
    exact = (distance <= 2 * error) | is_multiple(angles, math.pi / 4)
    return np.where(exact, np.rint(angles / (math.pi / 4)) % 2, np.maximum(close, max(3 * bits, 1)))
