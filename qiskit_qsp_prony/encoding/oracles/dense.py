"""The block encoding of a dense matrix: a change of basis around one multiplexed rotation."""

from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy import linalg

from ..._checks import EPS
from ..._lazy import Lazy
from ...gates.box import Body, Box
from ...gates.large import basis_change, multiplexor
from ...gates.multiplexors import diagonal, parities, walsh
from ..actions import Action
from ..arrays import is_hermitian, norm, qubits_for
from ..encoded import Centred, Encoded
from ..oracle import Oracle, control_box
from ..spectrum import Spectrum

_Bases = tuple[Box | None, Box | None]


def encode_dense(matrix: np.ndarray) -> Encoded:
    """``matrix``, padded with zeros. ``alpha`` is its spectral norm."""
    size = 2 ** qubits_for(matrix.shape)
    if not is_hermitian(matrix):
        u, values, vh = np.linalg.svd(matrix)
        bases: _Bases = basis_change("W", u, size), basis_change("V", vh.conj().T, size).inverse()
        return _encode(matrix, values, bases, hermitian=False)
    symmetric = matrix / 2 + matrix.conj().T / 2
    skew = norm((matrix / 2 - matrix.conj().T / 2).ravel())
    values, bases = _diagonalise(symmetric)
    encoded = _encode(symmetric, values, bases, skew)
    centre = float(values.min() / 2 + values.max() / 2)
    if abs(centre) <= 1e-12 * encoded.alpha:
        return encoded
    return replace(encoded, centred=Lazy(_centred, symmetric, centre, values, bases, skew))


def _diagonalise(matrix: np.ndarray) -> tuple[np.ndarray, _Bases]:
    if np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix)):
        return np.diag(matrix).real.copy(), (None, None)
    values, vectors = np.linalg.eigh(matrix)
    basis = basis_change("V", vectors, 2 ** qubits_for(matrix.shape))
    return values, (basis, basis.inverse())


def _centred(
    matrix: np.ndarray, centre: float, values: np.ndarray, bases: _Bases, skew: float
) -> Centred:
    matrix, values = matrix - centre * np.eye(len(matrix)), values - centre
    if abs(centre) > 1.5 * np.abs(values).max():  # The eigenvalues were only as exact as the norm.
        values, bases = _diagonalise(matrix)
    return Centred(centre, _encode(matrix, values, bases, skew) if values.any() else None)


def _encode(
    matrix: np.ndarray,
    values: np.ndarray,
    bases: _Bases,
    skew: float = 0.0,
    *,
    hermitian: bool = True,
) -> Encoded:
    alpha = float(np.abs(values).max()) or 1.0
    if not np.isfinite(alpha):
        raise ValueError("The norm of the matrix overflows. Divide the matrix by a constant.")
    num_system = qubits_for(matrix.shape)
    return Encoded(
        Lazy(_oracle, np.pad(values / alpha, (0, 2**num_system - len(values))), bases),
        alpha,
        (matrix.shape[0], matrix.shape[1]),
        hermitian,
        Lazy.of(Spectrum.of(values, strict=True)),
        Action.of(matrix),
        defect=EPS * (1 if bases[0] is None else 2 + 2 * num_system) + skew / alpha,
    )


def _oracle(cosines: np.ndarray, bases: _Bases) -> Oracle:
    angles, flag = 2 * np.arccos(cosines), len(cosines).bit_length() - 1
    # RY on the flag, multiplexed by the system. The block needs no closing gate.
    end = [0, *parities(walsh(angles))][-1]
    core = Box("qsp_oracle", "U(A)", flag + 1, multiplexor("y", angles, range(flag), flag, end))
    # With the control first, the network ends where the core's does.
    switched = multiplexor(
        "y", np.outer(angles, [0, 1]).ravel(), [flag + 1, *range(flag)], flag, 2 * end
    )
    left, right = bases
    balance = None
    if left is not None and right is not None and right.body is not left.body.inverse:
        balance = Box(
            "qsp_balance", "VW†", flag + 1, Body(partial(_balance, left.body, right.body))
        )
    return Oracle(flag, core, control_box(core, switched), (flag,), (), left, right, None, balance)


def _balance(left: Body, right: Body) -> QuantumCircuit:
    """``(left · right)†`` where the last qubit is 0, as a diagonal between two changes of basis."""
    triangle, vectors = linalg.schur(np.asarray(left.matrix) @ right.matrix, output="complex")
    basis = basis_change("Q", vectors, len(vectors))
    circuit = QuantumCircuit(basis.num_qubits + 1)
    circuit.append(basis.inverse(), range(basis.num_qubits))
    diagonal(
        circuit, np.pad(-np.angle(np.diag(triangle)), (0, len(vectors))), range(circuit.num_qubits)
    )
    circuit.append(basis, range(basis.num_qubits))
    return circuit
