"""Angles by Prony's relation: complete ``B`` to a unitary, then peel.

The complement ``A`` has ``|A|² = S = 1 - |B|²`` and no root in the disk. With ``g`` the Fourier
coefficients of ``1/S``, the sum ``Σ_j A_j g_(k-j)`` is ``1/A_0`` for ``k = 0`` and zero for
``k >= 1``. The two methods take different rows of this relation.
"""

import numpy as np

from .._checks import EPS
from .conjugate_gradients import conjugate_gradient, dot, toeplitz_product
from .fourier import fast_size, forward, irfft, rfft
from .peeling import peel
from .reciprocal import Unresolved, deficit, moments
from .response import to_laurent

_MAX_INVERSE_ITERATIONS = 8


def complement(b: np.ndarray, max_grid: int, accuracy: float) -> np.ndarray:
    """``A`` for a real or complex ``B``, from the rows ``k = 0..d``: the Yule-Walker equations.

    The paper takes later rows, which have full rank only with the help of ``b``. These form a
    positive definite matrix of condition at most ``max S / min S``, for any norm below 1.
    """
    count = len(b)
    size = fast_size(max(4, 2 * count))
    s = deficit(b, size)
    g = moments(s, size, count, max_grid, accuracy)
    matrix = toeplitz_product(2 * forward(g, size).real - g[0].real, size)
    impulse = np.zeros_like(b)
    impulse[0] = 1
    solution, _ = conjugate_gradient(matrix, impulse, accuracy, toeplitz_product(s, size))
    if not solution[0].real > 0:
        raise Unresolved
    return solution / np.sqrt(solution[0].real)


def toeplitz_angles(coef: np.ndarray, max_grid: int, accuracy: float) -> np.ndarray:
    """Symmetric angles, of which half are peeled."""
    laurent = to_laurent(coef)
    count, half = len(laurent), (len(laurent) + 1) // 2
    angles = peel(np.stack([complement(laurent, max_grid, accuracy)[:half], laurent[:half]]))
    return np.concatenate([angles, angles[: count - half][::-1]])


def hankel_angles(coef: np.ndarray, max_grid: int, accuracy: float, seed: int | None) -> np.ndarray:
    """Angles by the published algorithm: the null vector of the Hankel matrix of equation (12)."""
    laurent = to_laurent(coef) + conditioner(len(coef) - 1, seed)
    count = len(laurent)
    size = fast_size(4 * count + 2)
    g = moments(deficit(laurent, size), size, 2 * count + 1, max_grid, accuracy)
    a = _null_vector(g[1:], count)[::-1]
    if a[0] == 0:
        raise Unresolved
    a *= np.copysign(np.sqrt(1 - dot(laurent, laurent)), a[0])
    return peel(np.stack([a, laurent]))


def conditioner(degree: int, seed: int | None) -> np.ndarray:
    """What ``b = 0.4 sin(dt)`` adds to ``B``. A seed adds lower terms of total weight 0.04."""
    sines = np.zeros(degree + 1)
    lower = (degree - 1) // 2
    if seed is not None and lower > 0:
        weights = np.random.default_rng(seed).standard_normal(lower)
        sines[1 : lower + 1] = 0.04 * weights / np.abs(weights).sum()
    sines[0] = 0.4
    return (sines[::-1] - sines) / 2


def _null_vector(g: np.ndarray, count: int) -> np.ndarray:
    """Inverse iteration on the Hankel matrix ``H_ij = g_(i+j)`` with ``count + 1`` rows.

    ``(εI + HᵀH)⁻¹ m`` is parallel to ``m - (εI + HᵀH)⁻¹ HᵀH m``. In that form the right-hand side
    has no part along the null vector, so CG does not feel the tiny eigenvalue.
    """
    size = fast_size(len(g))
    symbol = rfft(g, size)
    norm = float(np.abs(symbol).max())

    def hankel(x: np.ndarray, rows: int) -> np.ndarray:
        return irfft(symbol * rfft(x, size).conj(), size)[:rows]

    def normal(x: np.ndarray) -> np.ndarray:
        return hankel(hankel(x, count + 1), count)

    m = np.zeros(count)
    m[-1] = 1
    for _ in range(_MAX_INVERSE_ITERATIONS):
        residual = normal(m)
        goal = 1e-7 * dot(residual, residual) ** 0.5 + EPS * norm**2 / 64
        step, solved = conjugate_gradient(lambda x: normal(x) + 1e-12 * norm**2 * x, residual, goal)
        m -= step
        length = dot(m, m) ** 0.5
        if not length > 0:
            raise Unresolved
        m /= length
        if not solved or dot(step, step) <= 1e-24:
            break
    return m
