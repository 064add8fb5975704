"""Encoded matrices as classical maps on vectors, for spectra and predictions alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._lazy import Lazy


class Action(NamedTuple):
    """A matrix as a map, built on first use, and about the multiplications of one product."""

    operator: Lazy[LinearOperator]
    work: float

    @staticmethod
    def of(matrix: np.ndarray) -> Action:
        """The action of an array."""
        return Action(Lazy(aslinearoperator, matrix), matrix.size)


class Map(LinearOperator):
    """A map that is given by :meth:`times` alone."""

    def __init__(self, shape: tuple[int, int], dtype: type = complex) -> None:
        super().__init__(np.dtype(dtype), shape)

    def times(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        """The matrix or its adjoint, times some columns."""
        raise NotImplementedError

    def _matmat(self, columns: np.ndarray) -> np.ndarray:
        return self.times(columns, False)

    def _rmatmat(self, columns: np.ndarray) -> np.ndarray:
        return self.times(columns, True)

    def _rmatvec(self, vector: np.ndarray) -> np.ndarray:
        return self.times(vector.reshape(-1, 1), True)


def times(action: Action, columns: np.ndarray, adjoint: bool = False) -> np.ndarray:
    """The action's matrix or its adjoint, times some columns."""
    operator = action.operator()
    return np.asarray(operator.rmatmat(columns) if adjoint else operator.matmat(columns))


class SumMap(Map):
    """A multiple of the identity, plus weighted terms."""

    def __init__(
        self, shape: tuple[int, int], constant: complex, terms: Sequence[tuple[complex, Action]]
    ) -> None:
        super().__init__(shape)
        self.constant, self.terms = constant, terms

    def times(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        total = np.zeros((self.shape[adjoint], columns.shape[1]), dtype=complex)
        if self.constant:
            total += (np.conj(self.constant) if adjoint else self.constant) * columns
        for weight, action in self.terms:
            total += (np.conj(weight) if adjoint else weight) * times(action, columns, adjoint)
        return total


class ProductMap(Map):
    """The product of two matrices."""

    def __init__(self, shape: tuple[int, int], left: Action, right: Action) -> None:
        super().__init__(shape)
        self.factors = left, right

    def times(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        for action in self.factors if adjoint else self.factors[::-1]:
            columns = times(action, columns, adjoint)
        return columns


class AdjointMap(Map):
    """The adjoint of a matrix."""

    def __init__(self, shape: tuple[int, int], action: Action) -> None:
        super().__init__(shape)
        self.action = action

    def times(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        return times(self.action, columns, not adjoint)


class TensorMap(Map):
    """``kron(high, low)``, where ``low`` is square and has ``size`` rows."""

    def __init__(self, shape: tuple[int, int], high: Action, low: Action, size: int) -> None:
        super().__init__(shape)
        self.high, self.low, self.size = high, low, size

    def times(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        count = columns.shape[1]
        done = times(self.high, columns.reshape(-1, self.size * count), adjoint)
        turned = done.reshape(-1, self.size, count).transpose(1, 0, 2).reshape(self.size, -1)
        done = times(self.low, turned, adjoint)
        return done.reshape(self.size, -1, count).transpose(1, 0, 2).reshape(-1, count)


class ControlMap(Map):
    """``diag(I, A)``."""

    def __init__(self, shape: tuple[int, int], action: Action) -> None:
        super().__init__(shape)
        self.action = action

    def times(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        idle, active = np.split(columns, 2)
        return np.vstack([idle, times(self.action, active, adjoint)])
