"""Decomposing a circuit into Clifford and T gates."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np
import qiskit
from qiskit import synthesis
from qiskit.circuit import QuantumCircuit, Qubit
from qiskit.quantum_info import Operator

from .._checks import EPS, tolerance
from .._errors import ConvergenceError
from .._limits import MAX_CLIFFORD_T_GATES
from .._progress import Progress, tracked
from ..gates.angles import as_rotation, is_multiple, sum_of_phases
from ..gates.counting import count_gates
from ..gates.lowering import check_circuit, lower
from ..gates.non_clifford import count_non_clifford

# Below this, double precision cannot confirm that a decomposition is right.
_LEAST_ERROR = 64 * EPS
# The gates before and after one about Z that make another, and those for each eighth of a turn.
_FRAMES = {"rx": (["h"], ["h"]), "ry": (["sdg", "h"], ["h", "s"])}
_EIGHTHS = [[], ["t"], ["s"], ["s", "t"], ["z"], ["z", "t"], ["sdg"], ["tdg"]]


def to_clifford_t(
    circuit: QuantumCircuit, *, tol: float, progress: Progress | None = None
) -> QuantumCircuit:
    """The circuit in cx, h, s, sdg, t, tdg, x, y and z. This needs Qiskit 2.3 or later.

    Up to 2.5.0, Qiskit's synthesis fails on some angles, which is a ``RuntimeError`` here.

    Each distinct angle is decomposed once, by Qiskit's ``gridsynth_rz``, and checked. ANDs are
    undone by gates, so a circuit with Toffolis has more T gates than :func:`estimate_t_cost`
    counts.

    Args:
        circuit: Any circuit without control flow or free parameters. It may hold measurements.
        tol: The spectral-norm error allowed in the whole operator, global phase included. An
            encoding's matrix is off by up to its ``alpha`` times that.
        progress: Called with the distinct angles that are done, and their number.

    Raises:
        ImportError: Qiskit is older than 2.3.
        ConvergenceError: ``tol`` is below the rounding.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> circuit = qsp.qet(A, np.exp, tol=0.1).circuit
        >>> "t" in qsp.to_clifford_t(circuit, tol=1e-3).count_ops()
        True
    """
    check_circuit(circuit)
    tol = tolerance(tol)
    if not hasattr(synthesis, "gridsynth_rz"):
        raise ImportError(
            f"to_clifford_t needs Qiskit 2.3 or later, and this is {qiskit.__version__}. "
            "Run: pip install --upgrade qiskit"
        )
    if circuit.num_parameters:
        raise ValueError("The circuit has unbound parameters. Call assign_parameters() first.")
    gates = count_gates(circuit).total()
    _check_size(gates)
    _error_per_rotation(gates, count_non_clifford(circuit).rotations, tol)  # It refuses early.
    flat = lower(circuit)
    angles = Counter(angle for angle in map(as_rotation, flat.data) if angle is not None)
    rotations = sum(n for angle, n in angles.items() if not is_multiple(angle, math.pi / 4))
    error = _error_per_rotation(len(flat.data), rotations, tol)
    decompositions = {
        size: _decomposition(size, error)
        for size in tracked(sorted(set(map(abs, angles))), progress)
    }
    result, phases = flat.copy_empty_like(), [float(flat.global_phase)]
    for instruction in flat.data:
        name, qubits, angle = instruction.name, instruction.qubits, as_rotation(instruction)
        if angle is not None:
            before, after = _FRAMES.get(name, ([], []))
            decomposition, phase = decompositions[abs(angle)][angle < 0]
            _append(result, before, qubits[0])
            result.compose(decomposition, qubits, inplace=True, copy=False)
            _append(result, after, qubits[0])
            phases += [phase, 0 if name[0] == "r" else angle / 2]
        elif name in ("cy", "cz"):
            _append(result, ["sdg" if name == "cy" else "h"], qubits[1])
            result.cx(*qubits)
            _append(result, ["s" if name == "cy" else "h"], qubits[1])
        elif name == "sx":
            _append(result, ["h", "s", "h"], qubits[0])
        else:
            result._append(instruction)
    result.global_phase = sum_of_phases(phases)
    return result


def _error_per_rotation(gates: int, rotations: int, tol: float) -> float:
    """Share ``tol`` equally, and refuse a circuit that would be too long or too precise."""
    error = tol / max(1, rotations)
    _check_size(gates + rotations * 7.5 * math.log2(1 / error))
    if rotations and error < _LEAST_ERROR:
        raise ConvergenceError(
            f"Double precision cannot confirm {rotations:,} rotations to tol={tol:g} in all. "
            "Raise tol.",
            rotations * _LEAST_ERROR,
        )
    return error


def _check_size(gates: float) -> None:
    if gates > MAX_CLIFFORD_T_GATES:
        raise ValueError(
            f"This takes {gates:,.0f} gates or more, past the limit of {MAX_CLIFFORD_T_GATES:,}. "
            "estimate_t_cost() counts them without building them."
        )


def _append(circuit: QuantumCircuit, names: list[str], qubit: Qubit | int) -> None:
    for name in names:
        getattr(circuit, name)(qubit)


def _decomposition(angle: float, error: float) -> list[tuple[QuantumCircuit, float]]:
    """Gates within ``error`` of ``RZ(angle)`` and of its inverse, each with its missing phase."""
    wanted = np.exp([-0.5j * angle, 0.5j * angle])
    circuit = QuantumCircuit(1)
    _append(circuit, _EIGHTHS[round(angle / (math.pi / 4)) % 8], 0)
    # Qiskit's decompositions come within half of what it is asked for.
    for asked in (1.8 * error, error, error / 4, None):
        circuit.global_phase = 0
        matrix = Operator(circuit).data
        phase = float(np.angle(np.vdot(np.diag(matrix), wanted)))
        reached = float(np.linalg.norm(np.exp(1j * phase) * matrix - np.diag(wanted), 2))
        if reached <= max(error, 8 * EPS):
            return [(circuit, phase), (circuit.inverse(), -phase)]
        if asked is not None:
            circuit = _gridsynth(angle, asked)
    raise ConvergenceError(
        f"Qiskit decomposes the angle {angle!r} only to {reached:.1e}. Raise tol.", reached
    )


def _gridsynth(angle: float, error: float) -> QuantumCircuit:
    try:
        # Qiskit loses digits on an angle past one turn. The phase makes up for the sign.
        return synthesis.gridsynth_rz(sum_of_phases([angle]), error)
    except BaseException as failure:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if type(failure).__name__ != "PanicException":
            raise
        raise RuntimeError(
            f"Qiskit {qiskit.__version__} failed to decompose the angle {angle!r}, as its releases "
            "from 2.3.0 to 2.5.0 sometimes do. Run: pip install --upgrade qiskit"
        ) from failure
