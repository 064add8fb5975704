"""A molecule's ground energy among all states with its electrons, by Lanczos' method."""

import math
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from ..integrals import Tensors
from .determinants import spin_counts
from .packing import Packing

# The states times the pairs of orbitals, up to which a product takes about a tenth of a second.
_MOST_ENTRIES = 2**22
_DENSE_SIZE = 64


def is_small(size: int, electrons: int) -> bool:
    """Whether the ground energy is found in seconds, as it is for up to ten orbitals."""
    states = math.prod(math.comb(size, count) for count in spin_counts(electrons))
    return states * size * (size + 1) // 2 <= _MOST_ENTRIES


class Sector:
    """The states of some electrons in some orbitals, as matrices with an axis for each spin."""

    def __init__(self, size: int, electrons: int) -> None:
        self._packing = Packing(size)
        self._hops = [_hops(self._packing, size, count) for count in spin_counts(electrons)]
        self._shape = self._hops[0].shape[1], self._hops[1].shape[1]

    def hamiltonian(self, tensors: Tensors) -> LinearOperator:
        """The operator, less its constant."""
        one, two = self._packing.packed(tensors.one), self._packing.packed_pairs(tensors.two) / 2
        (up, down), (ups, downs) = self._hops, self._shape

        def multiply(vector: np.ndarray) -> np.ndarray:
            state = vector.reshape(ups, downs)
            hopped = (up @ state).reshape(-1, ups, downs)
            hopped += (down @ state.T).reshape(-1, downs, ups).swapaxes(1, 2)
            hopped = hopped.reshape(len(one), -1)
            fields = (two @ hopped).reshape(-1, ups, downs)
            total = up.T @ fields.reshape(-1, downs)
            total += (down.T @ fields.swapaxes(1, 2).reshape(-1, ups)).T
            return np.asarray(total.ravel() + one @ hopped)

        return LinearOperator((ups * downs,) * 2, multiply, dtype=float)

    def energy(self, tensors: Tensors, state: np.ndarray) -> float:
        """The mean energy of a state."""
        return tensors.constant + float(state @ self.hamiltonian(tensors).matvec(state))

    def ground(
        self, tensors: Tensors, tol: float, near: np.ndarray | None = None
    ) -> tuple[float, np.ndarray]:
        """The lowest energy well within ``tol``, and its state, which may be ``near`` another."""
        operator = self.hamiltonian(tensors)
        if (count := operator.shape[0]) <= _DENSE_SIZE:
            values, vectors = np.linalg.eigh(operator @ np.eye(count))
            return tensors.constant + float(values[0]), vectors[:, 0]
        # The random part reaches the states of every other symmetry.
        start = np.random.default_rng(0).normal(size=count) / math.sqrt(count)
        start = start if near is None else near + start / 10
        size = float(np.abs(tensors.one).sum() + np.abs(np.einsum("ppqq->", tensors.two)))
        if not size:
            return tensors.constant, start / np.linalg.norm(start)
        values, vectors = eigsh(operator, 1, which="SA", v0=start, ncv=32, tol=tol / size / 20)
        return tensors.constant + float(values[0]), vectors[:, 0]


def _hops(packing: Packing, size: int, count: int) -> sparse.csr_array:
    """One spin's part of each packed ``F_pq``, on its own occupations, one below the other."""
    strings = [sum(1 << p for p in filled) for filled in combinations(range(size), count)]
    index, entries = {string: place for place, string in enumerate(strings)}, []
    pairs = zip(packing.rows.tolist(), packing.columns.tolist(), packing.weights, strict=True)
    for pair, (p, q, weight) in enumerate(pairs):
        for place, string in enumerate(strings):
            if p == q:
                entries.append((pair * len(strings) + place, place, (string >> p & 1) - 0.5))
            elif (string >> p ^ string >> q) & 1:
                sign = (-1) ** (string % 2**q >> p + 1).bit_count()
                moved = index[string ^ 1 << p ^ 1 << q]
                entries.append((pair * len(strings) + moved, place, sign / weight))
    rows, columns, values = zip(*entries, strict=True)
    shape = len(packing.rows) * len(strings), len(strings)
    return sparse.csr_array((values, (rows, columns)), shape)
