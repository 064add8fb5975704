"""A function as a short sum of plane waves, whose coefficients have a small sum of moduli.

A function that is not periodic takes a longer period (Rosenkranz et al., arXiv:2405.21058). Many
sums then follow it, and reweighted least squares finds one with a small ``alpha``.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._limits import MAX_WAVES

_PERIODS = (1, 1.125, 1.25, 1.5, 2, 3, 4)
# From this many waves on, a fit takes long enough to try fewer kinds.
_MANY_WAVES, _PERIODS_OF_MANY = 127, (1, 1.25)
_REWEIGHTED, _REWEIGHTINGS = 3, 10
_TYPICAL_COLUMNS = 24
# The CX beside a query, such as a reflection's, which a larger alpha also repeats more often.
_REST_OF_STEP = 50
_DAMPINGS = np.geomspace(1e-1, 1e-15, 43)


class Waves(NamedTuple):
    """The waves of one axis. Their frequencies are evenly spaced, and symmetric about zero.

    The period is in lengths of the axis.
    """

    number: int
    period: float

    @property
    def num_qubits(self) -> int:
        return (self.number - 1).bit_length()

    @property
    def frequencies(self) -> np.ndarray:
        return 2 * np.pi / self.period * (np.arange(self.number) - (self.number - 1) / 2)

    def at(self, fractions: np.ndarray) -> np.ndarray:
        """A row for each point, and a column for each wave."""
        return np.asarray(np.exp(1j * np.outer(fractions, self.frequencies)))

    def cx(self, num_system: int, other_waves: int = 1) -> int:
        """About the CX of a transform's step with these waves, on an axis of so many qubits."""
        return num_system * (self.num_qubits + 1) + 3 * self.number * other_waves + _REST_OF_STEP


class WaveSum(NamedTuple):
    """A coefficient for each product of one wave from every axis."""

    waves: tuple[Waves, ...]
    coefficients: np.ndarray

    @property
    def alpha(self) -> float:
        return float(np.abs(self.coefficients).sum())

    def at(self, fractions: Sequence[np.ndarray]) -> np.ndarray:
        """Its values on the product of these points."""
        values = self.coefficients
        for waves, own in zip(self.waves, fractions, strict=True):
            values = np.tensordot(values, waves.at(own), (0, 1))
        return values

    def on_grid(self, counts: Sequence[int], more: int = 0) -> np.ndarray:
        """Its values at the fractions ``k / count`` of each axis, and so many ``more`` after."""
        values = self.coefficients
        for waves, count in zip(self.waves, counts, strict=True):
            # A wave at a sum of two positions is a product, so few exponentials serve all points.
            width = math.isqrt(count) + 1 if count > 4_096 else count + more
            coarse, fine = (
                waves.at(steps / count)
                for steps in (np.arange(0, count + more, width), np.arange(width))
            )
            rest = np.moveaxis(values, 0, -1)
            values = (rest[..., None, :] * coarse).reshape(-1, waves.number) @ fine.T
            values = values.reshape(*rest.shape[:-1], -1)[..., : count + more]
        return values


class _Fit(NamedTuple):
    """Waves, the matrix that takes samples to their coefficients, and the size of each of those."""

    waves: Waves
    solver: tuple[np.ndarray, np.ndarray]
    sizes: np.ndarray


def fitted(
    samples: np.ndarray,
    fractions: Sequence[np.ndarray],
    qubits: Sequence[int],
    tol: float,
    most: int,
) -> WaveSum | None:
    """Fit one axis after another with at most so many waves each, to a relative ``tol``."""
    if not (peak := np.abs(samples).max()):
        return None
    values, share = samples / peak, tol / samples.ndim
    chosen: list[Waves] = []
    for own, num_system in zip(fractions, qubits, strict=True):
        others = math.prod(waves.number for waves in chosen)
        columns = values.reshape(len(own), -1)
        # The errors of all earlier waves add up, and each is about as large as its coefficient.
        earlier = tuple(range(values.ndim - len(chosen), values.ndim))
        growth = np.abs(values).sum(axis=earlier).max() if chosen else 1.0
        error = share * np.abs(columns).max() / max(1.0, growth)
        limit = min(most, MAX_WAVES // others)
        fit = _cheapest(_typical(columns), own, error, limit, num_system, others)
        if fit is None:
            return None
        chosen.append(fit.waves)
        values = (fit.solver[0] @ (fit.solver[1] @ columns)).T.reshape(*values.shape[1:], -1)
    if np.isrealobj(samples):
        values = (values + np.flip(values).conj()) / 2
    return WaveSum(tuple(chosen), peak * values)


def _typical(columns: np.ndarray) -> np.ndarray:
    """A few columns that nearly span the others."""
    if columns.shape[1] <= _TYPICAL_COLUMNS:
        return columns
    sketch = np.random.default_rng(0).normal(size=(_TYPICAL_COLUMNS, len(columns))) @ columns
    return columns[:, linalg.qr(sketch, mode="r", pivoting=True)[1][:_TYPICAL_COLUMNS]]


def _cheapest(
    columns: np.ndarray,
    fractions: np.ndarray,
    error: float,
    most: int,
    num_system: int,
    others: int,
) -> _Fit | None:
    """The fit with the least CX times ``alpha``."""
    best, price, least_alpha = None, math.inf, linalg.norm(columns, axis=1).max()
    for kinds in _kinds(most):
        if kinds[0].cx(num_system, others) * least_alpha >= price:
            break
        found = [
            _solved(waves, fractions, columns, error, np.ones(waves.number)) for waves in kinds
        ]
        for fit in sorted(filter(None, found), key=lambda fit: fit.sizes.sum())[:_REWEIGHTED]:
            for _ in range(_REWEIGHTINGS if fit.waves.number < _MANY_WAVES else 2):
                weights = fit.sizes / fit.sizes.max() + 1e-6
                again = _solved(fit.waves, fractions, columns, error, weights)
                if again is None or again.sizes.sum() >= fit.sizes.sum():
                    break
                fit = again
            if (own := fit.waves.cx(num_system, others) * fit.sizes.sum()) < price:
                best, price = fit, own
    return best


def _kinds(most: int) -> Iterator[list[Waves]]:
    """What each number of qubits can address. An odd count has a constant, and an even one none."""
    yield [Waves(1, 1)]
    for bits in range(1, most.bit_length()):
        if 2**bits > _MANY_WAVES:
            yield [Waves(2**bits - 1, period) for period in _PERIODS_OF_MANY]
        else:
            yield [
                Waves(2**bits - odd, period) for odd in range(min(2, bits)) for period in _PERIODS
            ]


def _solved(
    waves: Waves, fractions: np.ndarray, columns: np.ndarray, error: float, weights: np.ndarray
) -> _Fit | None:
    """The least ``Σ |c|² / weight`` that is within ``error``, by Tikhonov's damping."""
    roots = np.sqrt(weights)
    left, levels, right = linalg.svd(waves.at(fractions) * roots, full_matrices=False)
    projected = left.conj().T @ columns
    gains = levels / (levels**2 + (levels[0] * _DAMPINGS[:, None]) ** 2)
    misses = np.abs(
        left @ ((gains * levels).T[..., None] * projected[:, None]).reshape(len(levels), -1)
        - np.tile(columns, len(gains))
    )
    is_close = misses.reshape(len(columns), len(gains), -1).max(axis=(0, 2)) <= error
    if not is_close.any():
        return None
    back = roots[:, None] * right.conj().T * gains[is_close.argmax()]
    return _Fit(waves, (back, left.conj().T), linalg.norm(back @ projected, axis=1))
