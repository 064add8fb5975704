"""Symmetric matrices as vectors with the same norms, and ``(pq|rs)`` as a matrix on those."""

import math

import numpy as np


class Packing:
    """The upper triangle of a matrix of ``size`` rows. An entry off the diagonal counts twice."""

    def __init__(self, size: int) -> None:
        self.rows, self.columns = np.triu_indices(size)
        self.weights = np.where(self.rows == self.columns, 1.0, math.sqrt(2))
        self._places = np.zeros((size, size), dtype=int)
        self._places[self.rows, self.columns] = np.arange(len(self.rows))
        self._places = np.maximum(self._places, self._places.T)
        self.identity = self.packed(np.eye(size))

    def packed(self, matrices: np.ndarray) -> np.ndarray:
        return np.asarray(matrices[..., self.rows, self.columns] * self.weights)

    def unpacked(self, vectors: np.ndarray) -> np.ndarray:
        return np.asarray(np.take(vectors / self.weights, self._places, axis=-1))

    def packed_pairs(self, two: np.ndarray) -> np.ndarray:
        """An array with four indices, which is symmetric in the first two and in the last two."""
        return self.packed(self.packed(two).transpose(2, 0, 1))

    def projectors(self, vectors: np.ndarray) -> np.ndarray:
        """``u uᵀ`` for each vector on the last axis."""
        return np.asarray(vectors[..., self.rows] * vectors[..., self.columns] * self.weights)
