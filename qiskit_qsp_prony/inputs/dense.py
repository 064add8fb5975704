"""Encodings of dense matrices, from their eigendecomposition or SVD."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._checks import EPS
from .._lazy import Lazy
from ..encoding.algebra import zero
from ..encoding.arrays import hermitian_part, is_hermitian, norm, qubits_for
from ..encoding.encoded_matrix import Centred, EncodedMatrix
from ..encoding.operators import LazyOperator
from ..encoding.spectrum import Spectrum
from ..gates.large import basis_change
from .dense_oracle import Bases, dense_oracle


def encode_dense(matrix: np.ndarray) -> EncodedMatrix:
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
        _encode(symmetric, values, bases),
        skew_error=skew,
        hermitian_part=partial(_hermitian_part, matrix),
    )
    centre = float(values.min() / 2 + values.max() / 2)
    if abs(centre) <= 1e-12 * encoded.alpha:
        return encoded
    return replace(encoded, lazy_centred=Lazy(_centred, symmetric, centre, values, bases))


def _by_singular_values(matrix: np.ndarray) -> EncodedMatrix:
    u, values, vh = np.linalg.svd(matrix)
    size = 2 ** qubits_for(matrix.shape)
    bases = basis_change("basis W", u, size), basis_change("basis V", vh.conj().T, size).inverse()
    return _encode(matrix, values, bases, hermitian=False)


def _centred_on_disc(matrix: np.ndarray, whole: EncodedMatrix) -> Centred:
    """Take out the middle of the numerical range, if that lowers the norm."""
    ends = [np.linalg.eigvalsh(hermitian_part(w * matrix))[[0, -1]] / 2 for w in (1, -1j)]
    centre = complex(ends[0].sum(), ends[1].sum())
    rest = matrix - centre * np.eye(len(matrix))
    if not rest.any():
        return Centred(centre, None)
    encoded = _by_singular_values(rest)
    return Centred(centre, encoded) if encoded.alpha < 0.99 * whole.alpha else Centred(0, whole)


def _hermitian_part(matrix: np.ndarray, weight: complex) -> EncodedMatrix:
    part = hermitian_part(weight * matrix)
    return encode_dense(part) if part.any() else zero((len(part), len(part)))


def _diagonalise(matrix: np.ndarray) -> tuple[np.ndarray, Bases]:
    if np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix)):
        return np.diag(matrix).real.copy(), (None, None)
    values, vectors = np.linalg.eigh(matrix)
    basis = basis_change("basis V", vectors, 2 ** qubits_for(matrix.shape))
    return values, (basis, basis.inverse())


def _centred(matrix: np.ndarray, centre: float, values: np.ndarray, bases: Bases) -> Centred:
    matrix, values = matrix - centre * np.eye(len(matrix)), values - centre
    if abs(centre) > 1.5 * np.abs(values).max():  # The eigenvalues were only as exact as the norm.
        values, bases = _diagonalise(matrix)
    return Centred(centre, _encode(matrix, values, bases) if values.any() else None)


def _encode(
    matrix: np.ndarray, values: np.ndarray, bases: Bases, *, hermitian: bool = True
) -> EncodedMatrix:
    alpha = float(np.abs(values).max()) or 1.0
    if not np.isfinite(alpha):
        raise ValueError("The norm of the matrix overflows. Divide the matrix by a constant.")
    num_system = qubits_for(matrix.shape)
    return EncodedMatrix(
        Lazy(dense_oracle, np.pad(values / alpha, (0, 2**num_system - len(values))), bases),
        alpha,
        (matrix.shape[0], matrix.shape[1]),
        hermitian,
        Lazy.of(Spectrum.of(values, strict=True)),
        LazyOperator.of(matrix),
        defect=EPS * (1 if bases[0] is None else 2 + 2 * num_system),
    )
