"""Two-qubit unitaries as exact one-qubit gates around two or three CX, many at a time.

Qiskit's decomposition rounds a unitary that lies near a special class, as most of a long tail of
layers do. Qubit 0 is the less significant one, as in Qiskit.
"""

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import EPS
from .controls import control_basic

# The magic basis, in which SO(4) is SU(2) x SU(2): S on both, H on qubit 0, and CX from it.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
# In that basis, exp(i (g + a XX + b YY + c ZZ)) is diagonal, with these signs on its angles.
_SIGNS = np.array([[1, 1, -1, 1], [1, -1, 1, 1], [1, 1, 1, -1], [1, -1, -1, -1]])
REAL_ANGLES = 6
# Where a complex layer's angles hold its global phase.
PHASE_COLUMN = 12


def layer_angles(unitaries: np.ndarray) -> np.ndarray:
    """A row of angles for each matrix: six if all are in SO(4), and otherwise sixteen."""
    if np.isrealobj(unitaries):
        return _local_angles(unitaries)
    # In the magic basis U = O1 D O2, with O1 and O2 in SO(4) and D diagonal (Kraus and Cirac).
    magic = _MAGIC.conj().T @ unitaries @ _MAGIC
    right = _real_eigenvectors(magic.mT @ magic)
    left = magic @ right
    phases = np.angle(np.einsum("nij,nij->nj", left, left)) / 2
    left = (left * np.exp(-1j * phases)[:, None]).real
    improper = np.linalg.det(left) < 0
    left[improper, :, 0] *= -1
    phases[improper, 0] += np.pi
    return np.hstack([_local_angles(right.mT), _local_angles(left), phases @ _SIGNS / 4])


def layer_unitaries(angles: np.ndarray) -> np.ndarray:
    """The inverse of :func:`layer_angles`."""
    if angles.shape[1] == REAL_ANGLES:
        return _MAGIC.conj().T @ _local(angles) @ _MAGIC
    middle = _MAGIC * np.exp(1j * angles[:, None, PHASE_COLUMN:] @ _SIGNS.T) @ _MAGIC.conj().T
    return _local(angles[:, 6:12]) @ middle @ _local(angles[:, :6])


def _local(angles: np.ndarray) -> np.ndarray:
    first, tilt, last = angles.reshape(-1, 2, 3).T / 2
    corner = np.cos(tilt) * np.exp(1j * (last + first))
    lower = np.sin(tilt) * np.exp(1j * (last - first))
    low, high = np.array([[corner.conj(), -lower.conj()], [lower, corner]]).transpose(2, 3, 0, 1)
    return np.einsum("nij,nkl->nikjl", high, low).reshape(-1, 4, 4)


def append_layer(
    circuit: QuantumCircuit, angles: list[float], low: int, high: int, control: int | None = None
) -> None:
    """Append the unitary of one row of :func:`layer_angles`, under a control or none."""
    if len(angles) == REAL_ANGLES:
        circuit.s([low, high])
        circuit.h(low)
        circuit.cx(low, high)
        _append_local(circuit, angles, low, high, control)
        circuit.cx(low, high)
        circuit.h(low)
        circuit.sdg([low, high])
        return
    if control is not None:
        plain = QuantumCircuit(2)
        append_layer(plain, angles, 0, 1)
        circuit.compose(control_basic(plain), [low, high, control], inplace=True)
        return
    # Vatan and Williams' circuit (quant-ph/0308006).
    phase, a, b, c = angles[PHASE_COLUMN:]
    circuit.global_phase += phase + np.pi / 4
    _append_local(circuit, angles[:6], low, high)
    circuit.rz(-np.pi / 2, high)
    circuit.cx(high, low)
    circuit.rz(np.pi / 2 - 2 * c, low)
    circuit.ry(2 * a - np.pi / 2, high)
    circuit.cx(low, high)
    circuit.ry(np.pi / 2 - 2 * b, high)
    circuit.cx(high, low)
    circuit.rz(np.pi / 2, low)
    _append_local(circuit, angles[6:12], low, high)


def _append_local(
    circuit: QuantumCircuit, angles: list[float], low: int, high: int, control: int | None = None
) -> None:
    for qubit, (first, tilt, last) in ((low, angles[:3]), (high, angles[3:])):
        if control is None:
            circuit.rz(first, qubit)
            circuit.ry(tilt, qubit)
        else:  # Without the two flips, these rotations and the last cancel.
            circuit.rz((first - last) / 2, qubit)
            circuit.cx(control, qubit)
            circuit.rz(-(first + last) / 2, qubit)
            circuit.ry(-tilt / 2, qubit)
            circuit.cx(control, qubit)
            circuit.ry(tilt / 2, qubit)
        circuit.rz(last, qubit)


def _local_angles(orthogonal: np.ndarray) -> np.ndarray:
    """The Euler angles of the two factors that a matrix of SO(4) has in the magic basis."""
    product = (_MAGIC @ orthogonal @ _MAGIC.conj().T).reshape(-1, 2, 2, 2, 2)
    blocks = product.transpose(0, 1, 3, 2, 4).reshape(-1, 4, 2, 2)
    largest = np.abs(blocks).sum(axis=(2, 3)).argmax(axis=1)
    low = blocks[np.arange(len(blocks)), largest]
    low = low / np.sqrt(np.linalg.det(low))[:, None, None]
    high = np.einsum("nkij,nij->nk", blocks, low.conj()).reshape(-1, 2, 2) / 2
    return np.hstack([_euler(low), _euler(high)])


def _euler(special: np.ndarray) -> np.ndarray:
    lower, corner = special[:, 1].T
    tilt = 2 * np.arctan2(np.abs(lower), np.abs(corner))
    return np.c_[np.angle(corner) - np.angle(lower), tilt, np.angle(corner) + np.angle(lower)]


def _real_eigenvectors(symmetric: np.ndarray) -> np.ndarray:
    """Matrices of SO(4) that diagonalise symmetric unitaries.

    The real and imaginary parts commute. A mixture of them can merge two eigenvalues by accident,
    so several are tried.
    """
    best, errors = np.zeros(symmetric.shape), np.full(len(symmetric), np.inf)
    for mixture in np.exp(0.47j * np.arange(1, 14)):
        todo = np.flatnonzero(errors > 4 * EPS)
        vectors = np.linalg.eigh((mixture * symmetric[todo]).real)[1]
        rest = np.abs(vectors.mT @ symmetric[todo] @ vectors * (1 - np.eye(4))).max(axis=(1, 2))
        better = rest < errors[todo]
        best[todo[better]], errors[todo[better]] = vectors[better], rest[better]
    best[np.linalg.det(best) < 0, :, 0] *= -1
    return best
