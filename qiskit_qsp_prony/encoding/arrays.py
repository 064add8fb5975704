"""Sizes, norms and Hermitian parts of arrays, without overflow."""

import numpy as np

# The relative departure from Hermiticity that is put down to rounding.
HERMITIAN_ROUNDING = 1e-12


def qubits_for(shape: tuple[int, ...]) -> int:
    """The system qubits that hold a matrix of this shape once it is padded."""
    return max(1, (max(shape) - 1).bit_length())


def is_hermitian(matrix: np.ndarray, rounding: float = HERMITIAN_ROUNDING) -> bool:
    """Whether a matrix is square and equals its adjoint to rounding."""
    if matrix.shape[0] != matrix.shape[1]:
        return False
    return bool(np.abs(matrix - matrix.conj().T).max() <= rounding * np.abs(matrix).max())


def norm(vector: np.ndarray) -> float:
    """The Euclidean norm, without overflow or underflow in the squares."""
    sizes = np.abs(vector)
    unit = float(sizes.max(initial=0))
    return unit and unit * float(np.sqrt(np.square(sizes / unit).sum()))


def hermitian_part(matrix: np.ndarray) -> np.ndarray:
    """``(A + A†) / 2``, without overflow."""
    return np.asarray(matrix / 2 + matrix.conj().T / 2)
