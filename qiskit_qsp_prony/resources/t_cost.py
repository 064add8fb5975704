"""The fault-tolerant cost of an encoding, from its own gates and without unrolling them."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit

from .._checks import tolerance
from ..encoding.block_encoding import BlockEncoding, check_encoding
from ..gates.angles import as_rotation, is_multiple
from ..gates.box import Box
from ..gates.counting import generic_parts, toffolis_in
from ..gates.lowering import expand, is_basic
from ..gates.toffolis import Toffoli

_T_PER_TOFFOLI = 4
# Counts of gates: of Toffolis under this key, and of rotations under their angles.
_TOFFOLIS = "toffolis"
_Counts = Counter[str | float]


@dataclass(frozen=True)
class TCost:
    """What :func:`estimate_t_cost` returns.

    Attributes:
        toffolis: The Toffolis. Undoing an AND is free, since a measurement can do it.
        rotations: The one-qubit rotations whose angles are no multiple of π/4.
        t_gates: All T gates: four for each Toffoli, those that approximate the rotations, and those
            that stand in the circuit as they are.
        num_qubits: System and ancillas together, without any factory for magic states.
    """

    toffolis: int
    rotations: int
    t_gates: int
    num_qubits: int


def estimate_t_cost(encoding: BlockEncoding, *, tol: float = 1e-6) -> TCost:
    """Count an encoding's Toffolis, rotations and T gates. Each oracle is opened once.

    Args:
        encoding: Any encoding. For a Pauli sum, ``layout="alias"`` is the cheapest by this measure.
        tol: The error of the whole circuit that decomposition the rotations may add, as in
            :func:`to_clifford_t`. Each gets an equal share ``ε``, and about ``3 log2(1/ε)`` T
            gates.
    """
    check_encoding(encoding)
    tol, counts = tolerance(tol), _count(encoding.circuit, {})
    toffolis = counts.pop(_TOFFOLIS, 0)
    angles = {float(angle): number for angle, number in counts.items()}
    rotations = sum(n for angle, n in angles.items() if not is_multiple(angle, math.pi / 4))
    in_rotations = sum(n * _t_gates(angle, tol / max(1, rotations)) for angle, n in angles.items())
    return TCost(
        toffolis,
        rotations,
        _T_PER_TOFFOLI * toffolis + round(in_rotations),
        encoding.circuit.num_qubits,
    )


def _t_gates(angle: float, error: float) -> float:
    """Ross and Selinger's count (arXiv:1403.2975), which is higher close to a multiple of π/4."""
    distance = abs(math.remainder(angle, math.pi / 4))
    if distance <= 2 * error or is_multiple(angle, math.pi / 4):
        return round(angle / (math.pi / 4)) % 2
    bits = math.log2(1 / error) - 0.5
    return max(3 * bits, 4 * bits - 2.3 * math.log2(distance / error / 2), 1)


def _count(circuit: QuantumCircuit, known: dict[Hashable, _Counts]) -> _Counts:
    total: _Counts = Counter()
    repeated: Counter[Hashable] = Counter()
    for instruction in circuit.data:
        if is_basic(instruction):
            if (angle := as_rotation(instruction)) is not None:
                total[angle] += 1
        elif isinstance(gate := instruction.operation, Toffoli):
            total[_TOFFOLIS] += gate.toffolis
        elif toffolis := toffolis_in(gate):
            total[_TOFFOLIS] += toffolis
        elif isinstance(gate, Box):
            if gate.body not in known:
                known[gate.body] = _count_box(gate, known)
            repeated[gate.body] += 1
        else:
            total.update(_count(expand(instruction), known))
    for body, times in repeated.items():
        total.update({key: times * number for key, number in known[body].items()})
    return total


def _count_box(box: Box, known: dict[Hashable, _Counts]) -> _Counts:
    total: _Counts = Counter()
    for times, part in generic_parts(box):
        total.update({key: times * number for key, number in _count(part, known).items()})
    return total
