"""The block encoding of a dense matrix: a change of basis around one multiplexed rotation."""

from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..._checks import EPS
from ...gates.box import Body, Box
from ...gates.multiplexors import parity_network, walsh
from ..arrays import is_hermitian, qubits_for
from ..encoded import Encoded
from ..oracle import Oracle, control_box, core_box


def encode_dense(matrix: np.ndarray) -> Encoded:
    """``matrix``, padded with zeros. ``alpha`` is its spectral norm."""
    num_system = qubits_for(matrix)
    size = 2**num_system
    hermitian = is_hermitian(matrix)
    left = right = None
    if not hermitian:
        u, spectrum, vh = np.linalg.svd(matrix)
        left, right = _basis("W", u, size), _basis("V", vh.conj().T, size).inverse()
    elif np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix)):
        spectrum = np.diag(matrix).real.copy()
    else:
        spectrum, vectors = np.linalg.eigh(matrix / 2 + matrix.conj().T / 2)
        left = _basis("V", vectors, size)
        right = left.inverse()
    alpha = float(np.abs(spectrum).max()) or 1.0
    if not np.isfinite(alpha):
        raise ValueError("The norm of the matrix overflows. Divide the matrix by a constant.")
    angles = 2 * np.arccos(np.pad(spectrum / alpha, (0, size - len(spectrum))))
    core = core_box(_rotation(angles, num_system))
    switched = Body(partial(_rotation, np.concatenate([np.zeros(size), angles]), num_system))
    oracle = Oracle(num_system, core, control_box(core, switched), (num_system,), (), left, right)
    defect = EPS * (1 if left is None else 1 + 2 * num_system)
    if hermitian:
        defect += float(np.linalg.norm((matrix - matrix.conj().T) / alpha)) / 2
    return Encoded(oracle, alpha, (matrix.shape[0], matrix.shape[1]), hermitian, spectrum, defect)


def _basis(label: str, unitary: np.ndarray, size: int) -> Box:
    padded = np.eye(size, dtype=complex)
    padded[: len(unitary), : len(unitary)] = unitary
    return Box.of_unitary("qsp_basis", label, padded)


def _rotation(angles: np.ndarray, flag: int) -> QuantumCircuit:
    """``RY`` on the flag, multiplexed by all other qubits. The block needs no closing gate."""
    circuit = QuantumCircuit(len(angles).bit_length())
    controls = [qubit for qubit in range(circuit.num_qubits) if qubit != flag]
    parity_network(circuit, "y", walsh(angles), controls, flag, closed=False)
    return circuit
