"""A sum of squares in whole numbers, which is exactly what its oracle encodes.

Each *row* is an operator ``O = W + Σ_b w_b u_b u_bᵀ·F`` on one group's vectors. The Hamiltonian is
a constant, plus half the square of each of the first rows, plus each of the others. Those hold the
eigenvectors of ``T``, so that one circuit serves both kinds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...alias_sampling import apportioned
from ..integrals import Tensors
from .loss import Factors
from .trees import angles_of, vectors_of

# The rows of T get this much more weight than they need, since rounding the squares moves T.
_HEADROOM = 1.002


class Tables(NamedTuple):
    """The numbers that the oracle looks up.

    Attributes:
        bits: Those of a tree's root. An inner bin has one fewer, and an outer bin one more.
        angles: The tree of each vector of each group.
        inner: Each row's signed slots for its vectors, and last for ``W``.
        outer: Each row's slots. They stand for ``λ²/4`` of a square and ``λ`` of any other row,
            where ``λ`` adds up the moduli of its weights.
        squares: How many rows of each of the first groups are squared. A later group has one row.
        radius: What all the outer slots stand for.
    """

    bits: int
    angles: np.ndarray
    inner: np.ndarray
    outer: np.ndarray
    squares: int
    radius: float

    @property
    def shape(self) -> tuple[int, int, int]:
        """``(R, B, C)``."""
        groups, count, nodes = self.angles.shape
        return groups - math.ceil((nodes + 1) / count), count, self.squares

    @property
    def is_square(self) -> np.ndarray:
        return np.arange(len(self.outer)) < self.shape[0] * self.squares

    @property
    def groups(self) -> np.ndarray:
        """The group of each row."""
        numbers = np.arange(len(self.angles))
        return np.repeat(numbers, np.where(numbers < self.shape[0], self.squares, 1))

    @property
    def weights(self) -> np.ndarray:
        """``w`` and then ``W`` of each row."""
        shares = self.radius * (self.outer / self.outer.sum())
        norms = np.where(self.is_square, 2 * np.sqrt(shares), shares)
        return np.asarray(self.inner * (norms / np.abs(self.inner).sum(axis=1))[:, None])

    @property
    def centre(self) -> float:
        """The middle of the range, without the constant: ``O²/2`` is ``λ² (T₂(O/λ) + 1) / 4``."""
        return float(self.radius * self.outer[self.is_square].sum() / self.outer.sum())

    def tensors(self, constant: float = 0.0) -> Tensors:
        """The Hamiltonian, multiplied out."""
        vectors, weights = vectors_of(self.angles, self.bits)[self.groups], self.weights
        roots = vectors.swapaxes(1, 2) @ (weights[:, :-1, None] * vectors)
        offsets, squared = weights[:, -1], self.is_square
        constant += np.where(squared, offsets**2 / 2, offsets).sum()
        one = np.tensordot(np.where(squared, offsets, 1), roots, 1)
        return Tensors(float(constant), one, np.tensordot(roots[squared], roots[squared], (0, 0)))


def bins_for(count: int) -> int:
    """A power of two, whose even superposition takes only Hadamard gates."""
    return 1 << max(1, (count - 1).bit_length())


def rounded(factors: Factors, bits: int, one_body: Callable[[Factors], np.ndarray]) -> Tables:
    """Round the weights of some factors, and only then make ``T`` for them by ``one_body``."""
    groups, squares, count = factors.weights.shape
    roots = np.dstack([factors.weights, factors.offsets]).reshape(groups * squares, -1)
    levels = _eigenpairs(one_body(factors), count)[0]
    shares = np.r_[np.abs(roots).sum(axis=1) ** 2 / 4, _HEADROOM * np.abs(levels).sum(axis=1)]
    tables = Tables(
        bits,
        np.zeros((groups + len(levels), count, factors.vectors.shape[-1] - 1), dtype=np.int64),
        _signed_slots(np.r_[roots, np.pad(levels, ((0, 0), (0, 1)))], bits),
        apportioned(shares if shares.any() else shares + 1, bins_for(len(shares)) << bits + 1),
        squares,
        float(shares.sum()),
    )
    weights = tables.weights[: len(roots)].reshape(groups, squares, -1)
    final = factors._replace(weights=weights[..., :-1], offsets=weights[..., -1])
    levels, orbitals = _eigenpairs(one_body(final), count)
    # What a row of T has to spare is a constant. A negative one leaves the range's low end tight.
    spare = np.abs(tables.weights[len(roots) :]).sum(axis=1) - np.abs(levels).sum(axis=1)
    inner = _signed_slots(np.r_[roots, np.c_[levels, -spare.clip(0)]], bits)
    return tables._replace(angles=angles_of(np.r_[factors.units, orbitals], bits), inner=inner)


def _eigenpairs(one: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and eigenvectors in groups of ``count``. Zeros fill the last group."""
    levels, orbitals = np.linalg.eigh(one)
    missing = -len(one) % count
    orbitals = np.pad(orbitals.T, ((0, missing), (0, 0)), mode="edge")
    return np.pad(levels, (0, missing)).reshape(-1, count), orbitals.reshape(-1, count, len(one))


def _signed_slots(rows: np.ndarray, bits: int) -> np.ndarray:
    total = bins_for(rows.shape[1]) << bits - 1
    slots = [apportioned(np.abs(row) if row.any() else row + 1, total) for row in rows]
    return np.where(rows < 0, -1, 1) * np.array(slots)
