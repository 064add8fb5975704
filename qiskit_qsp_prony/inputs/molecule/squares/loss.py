"""What the fit minimises, and its gradient.

With ``F = E - 1`` summed over the spins, the Hamiltonian is written as

    c + T·F + ½ Σ_j (W_j + L_j·F)²        L_j = Σ_b w_jb u_b u_bᵀ

and the loss is ``½ ‖V - ξ⊗1 - 1⊗ξ - Σ L_j⊗L_j‖²`` plus a weight times the effective radius. The
symmetric ``ξ`` and a number ``μ`` are a shift that vanishes in the electrons' sector.

``T`` is not fitted, but follows from the rest, so that a reference determinant keeps its Fock
matrix. The residual then moves only the correlation energy. That must happen inside the loss:
done afterwards, the fit would claim a gap that it does not have.
"""

import math
from typing import NamedTuple

import numpy as np

from .packing import Packing

# The square of the width over which the corner of |x| is rounded.
_SMOOTHING = 1e-6


class Factors(NamedTuple):
    """The unknowns, for ``R`` groups of ``B`` vectors and ``C`` squares.

    Attributes:
        vectors: ``u``, of shape ``(R, B, n)`` and of any length.
        weights: ``w``, of shape ``(R, C, B)``.
        offsets: ``W``, of shape ``(R, C)``.
        xi, mu: The shift, with ``ξ`` packed and ``μ`` as an array of one number.
    """

    vectors: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray
    xi: np.ndarray
    mu: np.ndarray

    @staticmethod
    def random(shape: tuple[int, int, int], size: int, rng: np.random.Generator) -> "Factors":
        groups, count, squares = shape
        vectors = rng.normal(size=(groups, count, size)) / math.sqrt(size)
        weights = 0.01 * rng.normal(size=(groups, squares, count))
        shift = np.zeros(size * (size + 1) // 2), np.zeros(1)
        return Factors(vectors, weights, np.zeros((groups, squares)), *shift)

    @property
    def units(self) -> np.ndarray:
        return np.asarray(self.vectors / np.linalg.norm(self.vectors, axis=-1, keepdims=True))

    def flat(self) -> np.ndarray:
        return np.concatenate([part.ravel() for part in self])

    def with_values(self, flat: np.ndarray) -> "Factors":
        parts = np.split(flat, np.cumsum([part.size for part in self])[:-1])
        return Factors(*(new.reshape(old.shape) for new, old in zip(parts, self, strict=True)))

    def with_groups(self, more: "Factors") -> "Factors":
        """The same sum, with the groups of another beside its own."""
        joined = (np.concatenate(pair) for pair in zip(self[:3], more[:3], strict=True))
        return Factors(next(joined), next(joined), next(joined), self.xi, self.mu)


class Loss:
    """The loss for ``V``, and for a determinant with these densities and this mean Fock matrix."""

    def __init__(self, two: np.ndarray, densities: np.ndarray, fock: np.ndarray) -> None:
        self.packing = Packing(len(two))
        self._two, self._fock = self.packing.packed_pairs(two), fock
        self._norm, self._traced = (
            float(np.vdot(self._two, self._two)),
            self._two @ self.packing.identity,
        )
        self._excess = densities.sum(axis=0) - np.eye(len(two))
        self._spin = densities[0] - densities[1]

    def one_body(self, factors: Factors) -> np.ndarray:
        """``T``."""
        return self._one_body(factors, self._mean_field(factors))

    def __call__(self, factors: Factors, weight: float) -> tuple[float, Factors]:
        """The value, and its derivative by each unknown."""
        units = factors.units
        residual, by_residual = self._residual(factors._replace(vectors=units))
        radius, by_radius = self._effective_radius(factors._replace(vectors=units))
        slopes = Factors(*(a + weight * b for a, b in zip(by_residual, by_radius, strict=True)))
        across = slopes.vectors - units * (units * slopes.vectors).sum(axis=-1, keepdims=True)
        lengths = np.linalg.norm(factors.vectors, axis=-1, keepdims=True)
        return residual + weight * radius, slopes._replace(vectors=across / lengths)

    def _residual(self, factors: Factors) -> tuple[float, Factors]:
        """Half the squared residual, expanded so that the residual itself is never formed.

        With packed projectors as the rows of ``Q``, and each group's ``M = wᵀw``, it fits ``QᵀMQ``.
        """
        (u, w, _, xi, _), identity = factors, self.packing.identity
        groups, count, size = u.shape
        total, mixing = groups * count, w.swapaxes(1, 2) @ w
        projectors = self.packing.projectors(u)
        fields = (projectors.reshape(total, -1) @ self._two).reshape(projectors.shape)
        fields -= (projectors @ xi)[..., None] * identity + xi
        couplings = projectors @ fields.swapaxes(1, 2)
        overlaps = u.reshape(total, size) @ u.reshape(total, size).T
        gram = (overlaps**2).reshape(groups, count, total)
        mixed = (mixing @ gram).reshape(total, total)
        shifted = self._norm - 4 * xi @ self._traced + 2 * size * xi @ xi + 2 * (xi @ identity) ** 2
        value = shifted / 2 - np.vdot(mixing, couplings) + np.vdot(mixed, mixed.T) / 2

        by_mixing = gram @ mixed.reshape(total, groups, count).swapaxes(0, 1) - couplings
        twice_mixed = (mixing @ mixed.T.reshape(groups, count, total)).reshape(total, total)
        by_u = 4 * ((overlaps * twice_mixed) @ u.reshape(total, size)).reshape(u.shape)
        by_u -= 4 * (self.packing.unpacked(mixing @ fields) @ u[..., None])[..., 0]
        fitted = mixing.sum(axis=1).ravel() @ projectors.reshape(total, -1)
        by_xi = -2 * (self._traced - size * xi - (xi @ identity) * identity - fitted)
        slopes = Factors(by_u, 2 * w @ by_mixing, 0 * factors.offsets, by_xi, np.zeros(1))
        return float(value), slopes

    def _mean_field(self, factors: Factors) -> "_MeanField":
        u, w = factors.units, factors.weights
        mixing, excess = w.swapaxes(1, 2) @ w, u @ self._excess @ u.swapaxes(1, 2)
        means = factors.offsets + (w @ np.einsum("rbb->rb", excess)[..., None])[..., 0]
        field = mixing * excess / 2 - (means[:, None] @ w) * np.eye(u.shape[1])
        return _MeanField(mixing, excess, means, field)

    def _one_body(self, factors: Factors, mean: "_MeanField") -> np.ndarray:
        u, shift = factors.units, self.packing.unpacked(factors.xi) @ self._excess
        squares = (u.swapaxes(1, 2) @ mean.field @ u).sum(axis=0)
        identity = np.eye(len(shift))
        return np.asarray(self._fock - factors.mu * identity + (shift + shift.T) / 2 + squares)

    def _effective_radius(self, factors: Factors) -> tuple[float, Factors]:
        """``sqrt(gap (2Λ - gap))``, where the reference lies ``gap`` above the range's low end."""
        (u, w, offsets, _, _), mean = factors, self._mean_field(factors)
        mixing, excess, means, field = mean
        one = self._one_body(factors, mean)
        levels, orbitals = np.linalg.eigh(one)
        overlaps, spin = u @ u.swapaxes(1, 2), u @ self._spin @ u.swapaxes(1, 2)
        variances = overlaps**2 - excess**2 - spin**2
        gap = _modulus(levels).sum() + np.vdot(one, self._excess) + np.vdot(means, means) / 2
        gap += np.vdot(mixing, variances) / 4
        norms = _modulus(offsets) + _modulus(w).sum(axis=-1)
        radius = _modulus(levels).sum() + np.vdot(norms, norms) / 4
        value = math.sqrt(max(gap * (2 * radius - gap), 0) + _SMOOTHING)

        by_gap, by_radius = (radius - gap) / value, gap / value
        signs = (orbitals * (levels / _modulus(levels))) @ orbitals.T
        by_one = (by_gap + by_radius) * signs + by_gap * self._excess
        by_field = u @ by_one @ u.swapaxes(1, 2)
        by_diagonal = -np.einsum("rbb->rb", by_field)[:, None]
        by_means = by_gap * means + (w * by_diagonal).sum(axis=-1)
        by_mixing = by_field * excess / 2 + by_gap * variances / 4
        by_excess = mixing * (by_field - by_gap * excess) / 2
        by_excess += (by_means[:, None] @ w) * np.eye(u.shape[1])
        by_u = 2 * (field @ u @ by_one + by_excess @ u @ self._excess)
        by_u += by_gap * ((mixing * overlaps) @ u - (mixing * spin) @ u @ self._spin)
        by_norms = by_radius * norms / 2
        by_w = 2 * w @ by_mixing + by_norms[..., None] * w / _modulus(w)
        by_w += means[..., None] * by_diagonal
        by_w += by_means[..., None] * np.einsum("rbb->rb", excess)[:, None]
        by_shift = by_one @ self._excess
        return value, Factors(
            by_u,
            by_w,
            by_means + by_norms * offsets / _modulus(offsets),
            self.packing.packed(by_shift + by_shift.T) / 2,
            -np.trace(by_one)[None],
        )


class _MeanField(NamedTuple):
    """For each group: ``wᵀw``, the reference's ``G`` between its vectors, the mean of each square's
    root, and the matrix between its vectors that the squares take out of the Fock matrix."""

    mixing: np.ndarray
    excess: np.ndarray
    means: np.ndarray
    field: np.ndarray


def _modulus(x: np.ndarray) -> np.ndarray:
    return np.sqrt(x * x + _SMOOTHING)
