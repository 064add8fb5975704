"""Encodings of sparse matrices: as a band where that fits, and otherwise entry by entry."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from .._checks import EPS, numeric_array, positive_number
from .._lazy import Lazy
from .._limits import MAX_SPARSE_ENTRIES, MAX_SPARSE_SIZE
from ..encoding.algebra import zero
from ..encoding.arrays import HERMITIAN_ROUNDING
from ..encoding.encoded_matrix import Centred, EncodedMatrix
from ..encoding.operators import LazyOperator
from ..encoding.spectrum import Spectrum, singular_values, whole_spectrum
from .band.encodings import encode_band, encode_mirrored_band
from .band.matrix import TooManyDiagonals, from_sparse
from .band.mirrored_matrix import recognise
from .sparse_oracle import sparse_oracle


def encode_large(matrix: sparse.sparray | sparse.spmatrix) -> EncodedMatrix:
    """A sparse matrix past the dense limit."""
    if matrix.shape[0] <= matrix.nnz and (mirrored := recognise(_canonical(matrix))):
        return encode_mirrored_band(mirrored)
    with suppress(TooManyDiagonals):
        return encode_band(from_sparse(matrix), (int(matrix.shape[0]), int(matrix.shape[1])))
    return encode_sparse(matrix)


def encode_sparse(given: sparse.sparray | sparse.spmatrix) -> EncodedMatrix:
    """Any matrix, in gates proportional to its nonzero entries."""
    shape = int(given.shape[0]), int(given.shape[1])
    if given.nnz > MAX_SPARSE_ENTRIES or max(shape) > MAX_SPARSE_SIZE:
        raise ValueError(
            f"A matrix of shape {shape} with {given.nnz:,} entries is past the limit of "
            f"{MAX_SPARSE_ENTRIES:,} entries or {MAX_SPARSE_SIZE:,} rows and columns. Reorder it "
            "into a band of constant diagonals, build it from sums and tensor products of "
            "encodings, or pass your own oracle."
        )
    matrix = exact = _canonical(given)
    if not matrix.nnz:
        return zero(shape)
    square, skew = shape[0] == shape[1], 0.0
    hermitian = square and (
        skew := _norm_bound(matrix / 2 - matrix.conj().T / 2)
    ) <= HERMITIAN_ROUNDING * _norm_bound(matrix)
    if hermitian:
        matrix = _canonical(matrix / 2 + matrix.conj().T / 2)
    alpha = positive_number(_norm_bound(matrix), "The norm of the matrix")
    operator = LazyOperator.of(matrix)
    return EncodedMatrix(
        Lazy(sparse_oracle, matrix, hermitian),
        alpha,
        shape,
        hermitian,
        Lazy(_spectrum, matrix, operator, alpha, hermitian),
        operator,
        defect=EPS * (4 + math.log2(matrix.nnz)),
        skew_error=skew * hermitian,
        lazy_centred=Lazy(_centred, matrix) if square and matrix.diagonal().any() else None,
        hermitian_part=partial(_hermitian_part, exact),
    )


def _canonical(given: sparse.sparray | sparse.spmatrix) -> sparse.csr_array:
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = numeric_array(matrix.data, "The matrix")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _norm_bound(matrix: sparse.csr_array) -> float:
    return float(math.prod(math.sqrt(abs(matrix).sum(axis=axis).max()) for axis in (0, 1)))


def _spectrum(
    matrix: sparse.csr_array, operator: LazyOperator, alpha: float, hermitian: bool
) -> Spectrum:
    if not hermitian:
        return singular_values(operator, matrix.shape, alpha)
    main = matrix.diagonal().real
    reach = abs(matrix).sum(axis=1) - np.abs(main)
    gershgorin = Spectrum(
        float((main - reach).min()),
        float((main + reach).max()),
        estimate=(float(main.min()), float(main.max())),
    )
    return whole_spectrum(operator, matrix.shape, True) or gershgorin


def _centred(matrix: sparse.csr_array) -> Centred:
    """The middle of Gershgorin's discs, if that lowers ``alpha``."""
    main = matrix.diagonal()
    reach = abs(matrix).sum(axis=1) - np.abs(main)
    centre = complex(
        *((part - reach).min() / 2 + (part + reach).max() / 2 for part in (main.real, main.imag))
    )
    rest = _canonical(matrix - centre * sparse.eye_array(len(main)))
    if _norm_bound(rest) > 0.9 * _norm_bound(matrix) or rest.nnz > MAX_SPARSE_ENTRIES:
        centre, rest = 0, matrix
    return Centred(centre, replace(encode_sparse(rest), lazy_centred=None) if rest.nnz else None)


def _hermitian_part(matrix: sparse.csr_array, weight: complex) -> EncodedMatrix:
    half = weight / 2 * matrix
    return encode_sparse(half + half.conj().T).as_hermitian()
