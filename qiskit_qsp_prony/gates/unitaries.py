"""Synthesis of a dense unitary, checked against its matrix."""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import qs_decomposition, two_qubit_cnot_decompose

from .multiplexors import multiplex

_CHECKED_QUBITS = 4
_ERROR_PER_DIMENSION = 2e-14


def synthesize(unitary: np.ndarray) -> QuantumCircuit:
    """A circuit for ``unitary``, global phase included.

    Qiskit's synthesis is the shorter one, but rounds a matrix that lies near a special class, by
    as much as 1e-5. It is used where a check confirms it, and a Shannon decomposition elsewhere.
    """
    unitary = np.asarray(unitary, dtype=complex)
    if len(unitary) == 2:
        return _euler(unitary)
    if len(unitary) <= 2**_CHECKED_QUBITS:
        circuit = _from_qiskit(unitary)
        if circuit is not None:
            return circuit
    return _shannon(unitary)


def generic_unitary(num_qubits: int) -> np.ndarray:
    """A fixed unitary of no special class."""
    parts = np.random.default_rng(0).normal(size=(2**num_qubits, 2**num_qubits, 2))
    return np.linalg.qr(parts @ [1, 1j])[0]


def _euler(unitary: np.ndarray) -> QuantumCircuit:
    phase = np.angle(np.linalg.det(unitary)) / 2
    lower, corner = unitary[1] * np.exp(-1j * phase)
    circuit = QuantumCircuit(1, global_phase=float(phase))
    for rotate, angle in (
        (circuit.rz, np.angle(corner) - np.angle(lower)),
        (circuit.ry, 2 * np.arctan2(abs(lower), abs(corner))),
        (circuit.rz, np.angle(corner) + np.angle(lower)),
    ):
        if angle:
            rotate(float(angle), 0)
    return circuit


def _from_qiskit(unitary: np.ndarray) -> QuantumCircuit | None:
    try:
        if len(unitary) == 4:
            circuit = two_qubit_cnot_decompose(unitary, approximate=False)
        else:
            circuit = qs_decomposition(unitary)
    except (QiskitError, ValueError):
        return None
    while wrapped := [inst.name for inst in circuit.data if not inst.is_standard_gate()]:
        circuit = circuit.decompose(wrapped)
    error = np.linalg.norm(Operator(circuit).data - unitary, 2)
    return circuit if error <= _ERROR_PER_DIMENSION * len(unitary) else None


def _shannon(unitary: np.ndarray) -> QuantumCircuit:
    """One step of Shende, Bullock and Markov's decomposition (quant-ph/0406176)."""
    from scipy.linalg import cossin, schur

    half = len(unitary) // 2
    *rest, top = range(half.bit_length())
    circuit = QuantumCircuit(top + 1)

    def append_block_diagonal(upper: np.ndarray, lower: np.ndarray) -> None:
        # A Schur form keeps its basis unitary when eigenvalues coincide; `eig` does not.
        triangle, basis = schur(upper @ lower.conj().T, output="complex")
        angles = np.angle(np.diag(triangle))
        first = np.exp(0.5j * angles)[:, None] * basis.conj().T @ lower
        circuit.compose(synthesize(first), rest, inplace=True)
        multiplex(circuit, "z", -angles, rest, top)
        circuit.compose(synthesize(basis), rest, inplace=True)

    left, angles, right = cossin(unitary, p=half, q=half, separate=True)
    append_block_diagonal(*right)
    multiplex(circuit, "y", 2 * angles, rest, top)
    append_block_diagonal(*left)
    return circuit
