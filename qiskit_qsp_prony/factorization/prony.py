"""Angles by Prony's relation: complete ``B`` to a unitary, then peel.

The complement ``A`` has ``|A|² = S = 1 - |B|²`` and no root in the disk. With ``g`` the Fourier
coefficients of ``1/S``, the sum ``Σ_j A_j g_(k-j)`` is ``1/A_0`` for ``k = 0`` and zero for
``k >= 1``. The two methods take different rows of this relation.
"""

import numpy as np

from .._checks import EPS
from .conjugate_gradients import conjugate_gradient, dot, toeplitz_product
from .fourier import backward, fast_size, forward, irfft, rfft, squared_modulus
from .peeling import peel
from .reciprocal import Unresolved, deficit, moments
from .response import to_laurent

_MAX_INVERSE_ITERATIONS = 8
# The product of the means of S and 1/S is 1 for a constant S. From this value on, conjugate
# gradients take so many steps that a rough solution is better refined.
_UNEVEN = 1.5
_LEAST_REFINED_DEFICIT = 1e-3
_MAX_REFINEMENTS = 8


def complement(b: np.ndarray, max_grid: int, accuracy: float) -> np.ndarray:
    """``A`` for a real or complex ``B``, from the rows ``k = 0..d``: the Yule-Walker equations.

    The paper takes later rows, which have full rank only with the help of ``b``. These form a
    positive definite matrix of condition at most ``max S / min S``, for any norm below 1.
    """
    count = len(b)
    size = fast_size(max(4, 2 * count))
    s = deficit(b, size)
    may_refine = accuracy > 2 * EPS and s.min() > _LEAST_REFINED_DEFICIT
    if may_refine and s.mean() * np.reciprocal(s).mean() > _UNEVEN:
        refined = _rough_and_refined(b, s, size, max_grid)
        if refined is not None:
            return refined
    return _solved(moments(s, size, count, max_grid, accuracy), s, size, accuracy)


def _solved(g: np.ndarray, s: np.ndarray, size: int, accuracy: float) -> np.ndarray:
    """Solve the Toeplitz system of ``g``, with that of ``S`` as the preconditioner."""
    matrix = toeplitz_product(2 * forward(g, size).real - g[0].real, size)
    impulse = np.zeros_like(g)
    impulse[0] = 1
    solution, _ = conjugate_gradient(matrix, impulse, accuracy, toeplitz_product(s, size))
    if not solution[0].real > 0:
        raise Unresolved
    return solution / np.sqrt(solution[0].real)


def _rough_and_refined(b: np.ndarray, s: np.ndarray, size: int, max_grid: int) -> np.ndarray | None:
    """Solve the system to a few digits, and then double them in each of a few steps.

    For the residual ``R = S - |A|²``, Newton's correction is ``A`` times the part of ``R / S`` with
    no negative powers. Up to degree ``d`` that needs ``g`` only up to ``2d``, and only roughly.
    Return ``None`` if the steps do not converge.
    """
    count, wide = len(b), 2 * size
    wide_deficit = deficit(b, wide)
    g = moments(wide_deficit, wide, 2 * count, max_grid, 1e-6)
    a = _solved(g[:count], s, size, 2 * float(s.min()))
    reciprocal, previous = 2 * forward(g, wide).real - g[0].real, np.inf
    for _ in range(_MAX_REFINEMENTS):
        spectrum = forward(a, wide)
        residual = wide_deficit - squared_modulus(spectrum)
        largest = float(np.abs(residual).max())
        if not largest < previous / 2:
            break
        relative = backward(residual * reciprocal + 0j, wide, b)[:count]
        relative[0] = relative[0].real / 2
        a = a + backward(spectrum * forward(relative, wide), wide, b)[:count]
        # The convergence is at least linear, so this step has gained as much as the last one.
        if previous < np.inf and largest**2 / previous < EPS:
            return a
        previous = largest
    return None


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
