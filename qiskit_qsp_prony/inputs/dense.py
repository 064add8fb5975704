"""Dense matrices: a diagonal between two changes of basis, from their eigenvectors or SVD."""

from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy import linalg

from .._checks import EPS
from .._lazy import Lazy
from ..encoding.algebra import zero
from ..encoding.arrays import hermitian_part, is_hermitian, norm, qubits_for
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.error_bounds import ErrorBounds
from ..encoding.operators import LazyOperator
from ..encoding.oracle import Oracle, control_box, core_box, lazy_oracle
from ..encoding.spectrum import Spectrum
from ..gates.box import Body, Box
from ..gates.large import basis_change, multiplexor
from ..gates.multiplexors import diagonal, gray_masks, walsh

Bases = tuple[Box | None, Box | None]
_UNITARY_ROUNDING = 1e-10


def encode(matrix: np.ndarray) -> EncodedMatrix:
    """``matrix``, padded with zeros. ``alpha`` is its spectral norm."""
    if not is_hermitian(matrix):
        encoded = _by_singular_values(matrix)
        if matrix.shape[0] != matrix.shape[1]:
            return encoded
        return replace(
            encoded,
            lazy_centred=Lazy(_centred_on_disc, matrix, encoded),
            hermitian_part=partial(_hermitian_part, matrix),
        )
    symmetric = hermitian_part(matrix)
    skew = norm((matrix / 2 - matrix.conj().T / 2).ravel())
    values, bases = _diagonalise(symmetric)
    encoded = replace(
        _encode(symmetric, values, bases).with_skew(skew),
        hermitian_part=partial(_hermitian_part, matrix),
    )
    centre = float(values.min() / 2 + values.max() / 2)
    if abs(centre) <= 1e-12 * encoded.alpha:
        return encoded
    return replace(encoded, lazy_centred=Lazy(_centred, symmetric, centre, values, bases))


def encode_unitary(matrix: np.ndarray) -> EncodedMatrix:
    """A unitary array as its own oracle."""
    size = len(matrix)
    defect = np.abs(linalg.svdvals(matrix) - 1).max() if matrix.shape[1] == size else 1.0
    if defect > _UNITARY_ROUNDING:
        raise ValueError(
            f"U, of shape {matrix.shape}, is {defect:.1e} from any unitary. Pass its nearest one, "
            "scipy.linalg.polar(U)[0]; or use qet() or qsvt(), which take any matrix."
        )
    oracle = _unitary_oracle(matrix)
    ones = Lazy.of(Spectrum.of(np.ones(size)))
    return EncodedMatrix(
        lazy_oracle=Lazy.of(oracle),
        alpha=1.0,
        shape=(size, size),
        hermitian=False,
        lazy_spectrum=ones,
        operator=LazyOperator.of(matrix),
        errors=ErrorBounds(float(defect) + 4 * EPS * oracle.num_qubits),
    )


def _by_singular_values(matrix: np.ndarray) -> EncodedMatrix:
    u, values, vh = np.linalg.svd(matrix)
    size = 2 ** qubits_for(matrix.shape)
    bases = basis_change("basis W", u, size), basis_change("basis V", vh.conj().T, size).inverse()
    return _encode(matrix, values, bases, hermitian=False)


def _centred_on_disc(matrix: np.ndarray, whole: EncodedMatrix) -> Signal:
    """Take out the middle of the numerical range, if that lowers the norm."""
    ends = [np.linalg.eigvalsh(hermitian_part(w * matrix))[[0, -1]] / 2 for w in (1, -1j)]
    centre = complex(ends[0].sum(), ends[1].sum())
    rest = matrix - centre * np.eye(len(matrix))
    if not rest.any():
        return Signal(centre, None)
    encoded = _by_singular_values(rest)
    return Signal(centre, encoded) if encoded.alpha < 0.99 * whole.alpha else Signal(0, whole)


def _hermitian_part(matrix: np.ndarray, weight: complex) -> EncodedMatrix:
    part = hermitian_part(weight * matrix)
    return encode(part) if part.any() else zero((len(part), len(part)))


def _diagonalise(matrix: np.ndarray) -> tuple[np.ndarray, Bases]:
    if np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix)):
        return np.diag(matrix).real.copy(), (None, None)
    values, vectors = np.linalg.eigh(matrix)
    basis = basis_change("basis V", vectors, 2 ** qubits_for(matrix.shape))
    return values, (basis, basis.inverse())


def _centred(matrix: np.ndarray, centre: float, values: np.ndarray, bases: Bases) -> Signal:
    matrix, values = matrix - centre * np.eye(len(matrix)), values - centre
    if abs(centre) > 1.5 * np.abs(values).max():  # The eigenvalues were only as exact as the norm.
        values, bases = _diagonalise(matrix)
    return Signal(centre, _encode(matrix, values, bases) if values.any() else None)


def _encode(
    matrix: np.ndarray, values: np.ndarray, bases: Bases, *, hermitian: bool = True
) -> EncodedMatrix:
    alpha = float(np.abs(values).max()) or 1.0
    if not np.isfinite(alpha):
        raise ValueError("The norm of the matrix overflows. Divide the matrix by a constant.")
    num_system = qubits_for(matrix.shape)
    return EncodedMatrix(
        lazy_oracle=Lazy(
            dense_oracle, np.pad(values / alpha, (0, 2**num_system - len(values))), bases
        ),
        alpha=alpha,
        shape=(matrix.shape[0], matrix.shape[1]),
        hermitian=hermitian,
        lazy_spectrum=Lazy.of(Spectrum.of(values, strict=True)),
        operator=LazyOperator.of(matrix),
        errors=ErrorBounds(EPS * (1 if bases[0] is None else 2 + 2 * num_system)),
    )


def dense_oracle(cosines: np.ndarray, bases: Bases) -> Oracle:
    """The oracle of ``left · diag(cosines) · right``, on one flag qubit."""
    return rotation_oracle(2 * np.arccos(cosines), bases)


def rotation_oracle(angles: np.ndarray, bases: Bases) -> Oracle:
    """The same for ``cos(angles / 2)``. Evenly spaced angles take one gate for each qubit."""
    flag = len(angles).bit_length() - 1
    # RY on the flag, multiplexed by the system. The block needs no closing gate.
    end = [0, *gray_masks(walsh(angles)).tolist()][-1]
    core = Box("qsp_oracle", "U_A", flag + 1, multiplexor("y", angles, range(flag), flag, end))
    # With the control first, the network ends where the core's does.
    controlled_form = multiplexor(
        "y", np.outer(angles, [0, 1]).ravel(), [flag + 1, *range(flag)], flag, 2 * end
    )
    left, right = bases
    balance = None
    if left is not None and right is not None and right.body is not left.body.inverse:
        balance = Box(
            "qsp_balance", "undo bases", flag + 1, Body(partial(_balance, left.body, right.body))
        )
    oracle = Oracle(
        flag, core, control_box(core, controlled_form), (flag,), (), left, right, None, balance
    )
    return oracle if balance else replace(oracle, self_inverse=Lazy(_reflecting, angles, bases))


def _reflecting(angles: np.ndarray, bases: Bases) -> Oracle:
    """With its closing gates and a Z, each rotation of the flag is a reflection."""
    flag = len(angles).bit_length() - 1
    oracle = lazy_oracle(partial(_reflections, angles), flag, flag + 1, [flag])
    return replace(oracle, left=bases[0], right=bases[1])


def _reflections(angles: np.ndarray, controlled: bool) -> QuantumCircuit:
    flag = len(angles).bit_length() - 1
    circuit = QuantumCircuit(flag + 1 + controlled)
    (circuit.cz if controlled else circuit.z)(*[flag + 1] * controlled, flag)
    controls = [*range(flag), *[flag + 1] * controlled]
    body = multiplexor("y", np.pad(angles, (len(angles) * controlled, 0)), controls, flag)
    circuit.append(Box("qsp_diagonal", "multiplexed RY", circuit.num_qubits, body), circuit.qubits)
    return circuit


def _balance(left: Body, right: Body) -> QuantumCircuit:
    """``(left · right)†`` where the last qubit is 0, as a diagonal between two changes of basis."""
    triangle, vectors = linalg.schur(np.asarray(left.matrix) @ right.matrix, output="complex")
    basis = basis_change("basis Q", vectors, len(vectors))
    circuit = QuantumCircuit(basis.num_qubits + 1)
    circuit.append(basis.inverse(), range(basis.num_qubits))
    diagonal(
        circuit, np.pad(-np.angle(np.diag(triangle)), (0, len(vectors))), range(circuit.num_qubits)
    )
    circuit.append(basis, range(basis.num_qubits))
    return circuit


def _unitary_oracle(matrix: np.ndarray) -> Oracle:
    """A unitary as its own oracle, with no ancilla: a diagonal between two changes of basis."""
    padded = 2 ** qubits_for(matrix.shape)
    triangle, vectors = linalg.schur(matrix, output="complex")
    angles = np.pad(np.angle(np.diag(triangle)), (0, padded - len(matrix)))
    basis = basis_change("basis V", vectors, padded)
    core = core_box(_diagonal(angles))
    controlled_form = control_box(core, Body(partial(_diagonal, np.pad(angles, (padded, 0)))))
    return Oracle(core.num_qubits, core, controlled_form, (), (), basis, basis.inverse())


def _diagonal(angles: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(angles).bit_length() - 1)
    diagonal(circuit, angles, range(circuit.num_qubits))
    return circuit
