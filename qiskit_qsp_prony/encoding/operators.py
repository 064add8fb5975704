"""Matrices as linear operators on vectors. They serve spectra and predictions, never circuits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._lazy import Lazy
from .._recursion import recursive


class LazyOperator(NamedTuple):
    """A ``LinearOperator`` that is built on first use.

    ``work`` estimates the multiplications in one matrix-vector product.
    """

    build: Lazy[LinearOperator]
    work: float

    @staticmethod
    def of(matrix: np.ndarray) -> LazyOperator:
        """Wrap an array."""
        return LazyOperator(Lazy(aslinearoperator, matrix), matrix.size)


class MatrixFreeOperator(LinearOperator):
    """A ``LinearOperator`` whose product and adjoint product are one method, :meth:`multiply`."""

    def __init__(self, shape: tuple[int, int], dtype: type = complex) -> None:
        super().__init__(np.dtype(dtype), shape)

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        """The matrix or its adjoint, times some columns."""
        raise NotImplementedError

    def _matmat(self, columns: np.ndarray) -> np.ndarray:
        return self.multiply(columns, False)

    def _rmatmat(self, columns: np.ndarray) -> np.ndarray:
        return self.multiply(columns, True)

    def _rmatvec(self, vector: np.ndarray) -> np.ndarray:
        return self.multiply(vector.reshape(-1, 1), True)


@recursive
def multiply(operator: LazyOperator, columns: np.ndarray, adjoint: bool = False) -> np.ndarray:
    """Multiply some columns by the operator, or by its adjoint."""
    built = operator.build()
    return np.asarray(built.rmatmat(columns) if adjoint else built.matmat(columns))


class SumOperator(MatrixFreeOperator):
    """A multiple of the identity, plus a weighted sum of operators."""

    def __init__(
        self,
        shape: tuple[int, int],
        constant: complex,
        terms: Sequence[tuple[complex, LazyOperator]],
    ) -> None:
        super().__init__(shape)
        self.constant, self.terms = constant, terms

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        total = np.zeros((self.shape[adjoint], columns.shape[1]), dtype=complex)
        if self.constant:
            total += (np.conj(self.constant) if adjoint else self.constant) * columns
        for weight, operator in self.terms:
            total += (np.conj(weight) if adjoint else weight) * multiply(operator, columns, adjoint)
        return total


class ProductOperator(MatrixFreeOperator):
    """The product of several matrices from left to right, each divided by a number."""

    def __init__(
        self, shape: tuple[int, int], factors: Sequence[tuple[LazyOperator, float]]
    ) -> None:
        super().__init__(shape)
        self.factors = factors

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        for operator, divisor in self.factors if adjoint else self.factors[::-1]:
            columns = multiply(operator, columns, adjoint) / divisor
        return columns


class AdjointOperator(MatrixFreeOperator):
    """The adjoint of a matrix."""

    def __init__(self, shape: tuple[int, int], operator: LazyOperator) -> None:
        super().__init__(shape)
        self.operator = operator

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        return multiply(self.operator, columns, not adjoint)


class KroneckerOperator(MatrixFreeOperator):
    """``kron(high, low)``, where ``low`` is square and has ``size`` rows."""

    def __init__(
        self, shape: tuple[int, int], high: LazyOperator, low: LazyOperator, size: int
    ) -> None:
        super().__init__(shape)
        self.high, self.low, self.size = high, low, size

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        count = columns.shape[1]
        done = multiply(self.high, columns.reshape(-1, self.size * count), adjoint)
        turned = done.reshape(-1, self.size, count).transpose(1, 0, 2).reshape(self.size, -1)
        done = multiply(self.low, turned, adjoint)
        return done.reshape(self.size, -1, count).transpose(1, 0, 2).reshape(-1, count)


class PaddedOperator(MatrixFreeOperator):
    """A square matrix of ``size`` rows, with zeros around it."""

    def __init__(self, shape: tuple[int, int], operator: LazyOperator, size: int) -> None:
        super().__init__(shape)
        self.operator, self.size = operator, size

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        product = multiply(self.operator, columns[: self.size], adjoint)
        return np.pad(product, ((0, self.shape[0] - self.size), (0, 0)))


class BlockOperator(MatrixFreeOperator):
    """The block of a square matrix of ``size`` rows that starts at some row, in column 0."""

    def __init__(self, shape: tuple[int, int], operator: LazyOperator, size: int, row: int) -> None:
        super().__init__(shape)
        self.operator, self.size, self.row = operator, size, row

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        start, end = (self.row, 0) if adjoint else (0, self.row)
        whole = np.pad(columns, ((start, self.size - start - len(columns)), (0, 0)))
        return multiply(self.operator, whole, adjoint)[end : end + self.shape[adjoint]]


class ControlledOperator(MatrixFreeOperator):
    """``diag(I, A)``."""

    def __init__(self, shape: tuple[int, int], operator: LazyOperator) -> None:
        super().__init__(shape)
        self.operator = operator

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        idle, active = np.split(columns, 2)
        return np.vstack([idle, multiply(self.operator, active, adjoint)])
