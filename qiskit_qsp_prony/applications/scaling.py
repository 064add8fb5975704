"""Diagonal scaling of a matrix, which often takes most of its condition number away.

Rows and columns in different units, as a stiffness matrix has, make a well-posed system look nearly
singular. ``R A C y = R b`` with ``x = C y`` is the same system for any diagonal ``R`` and ``C``.
This is classical work on the entries, done before they are encoded.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._limits import MAX_DENSE_SIZE
from ..encoding.arrays import HERMITIAN_ROUNDING

_MAX_SWEEPS = 1_000
# The sweeps end once no norm of a row or a column is further than this factor from 1.
_BALANCED = 1.01


class Scaling(NamedTuple):
    """The diagonals of ``R`` and ``C``. They are equal for a Hermitian matrix, which stays so."""

    rows: np.ndarray
    columns: np.ndarray

    def of(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """``R A C``."""
        entries = sparse.coo_array(matrix)
        # Multiplying the two factors first keeps mirrored entries exactly conjugate.
        data = entries.data * (self.rows[entries.row] * self.columns[entries.col])
        return sparse.csr_array((data, (entries.row, entries.col)), matrix.shape)


def diagonal_scaling(matrix: sparse.csr_array) -> Scaling:
    """The best of a few scalings of a square matrix, if it is small enough to compare them.

    One that is later in the list must halve the condition number to be preferred, since scaling the
    columns also magnifies the error in some entries of ``x``.
    """
    sizes, ones = abs(matrix), np.ones(matrix.shape[0])
    main, mirrored = sizes.diagonal(), abs(matrix.conj().T)
    if (abs(matrix - matrix.conj().T) - HERMITIAN_ROUNDING * (sizes + mirrored)).max() <= 0:
        scalings = [Scaling(main**-0.5, main**-0.5)] if main.all() else []
        scalings.append(_balanced(sizes, symmetric=True))
    else:
        scalings = [
            Scaling(_reciprocal(_row_norms(sizes)), ones),
            _balanced(sizes, symmetric=False),
        ]
    if matrix.shape[0] > MAX_DENSE_SIZE:
        return scalings[0]
    scalings.append(Scaling(ones, ones))
    costs = [2**place * condition(one.of(matrix)) for place, one in enumerate(scalings)]
    return scalings[int(np.argmin(costs))]


def condition(matrix: sparse.csr_array) -> float:
    """The condition number of a small matrix."""
    values = linalg.svdvals(matrix.toarray())
    return float(values[0] / values[-1]) if values[-1] > values[0] * 1e-300 else math.inf


def _balanced(sizes: sparse.csr_array, *, symmetric: bool) -> Scaling:
    """Sinkhorn and Knopp's iteration, which gives every row and every column the norm 1."""
    scaling = Scaling(np.ones(sizes.shape[0]), np.ones(sizes.shape[0]))
    for _ in range(_MAX_SWEEPS if sizes.shape[0] <= MAX_DENSE_SIZE else 20):
        factors = _reciprocal(_row_norms(scaling.of(sizes)))
        if symmetric:
            both = scaling.rows * np.sqrt(factors)
            scaling = Scaling(both, both)
        else:
            scaling = scaling._replace(rows=scaling.rows * factors)
            factors = _reciprocal(_row_norms(sparse.csr_array(scaling.of(sizes).T)))
            scaling = scaling._replace(columns=scaling.columns * factors)
        if np.abs(np.log(factors)).max() < math.log(_BALANCED):
            break
    return scaling


def _row_norms(sizes: sparse.csr_array) -> np.ndarray:
    """Each row is divided by its largest entry first, so that no square overflows."""
    largest = sizes.max(axis=1).toarray().ravel()
    relative = sparse.diags_array(_reciprocal(largest)) @ sizes
    return np.asarray(largest * np.sqrt(relative.multiply(relative).sum(axis=1)))


def _reciprocal(values: np.ndarray) -> np.ndarray:
    """A row of zeros is left as it is, for the matrix to be refused as singular."""
    return 1 / np.where(values > 0, values, 1.0)
