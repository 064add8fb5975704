"""Conjugate gradients with FFT products.

SciPy's ``cg`` takes its inner products from BLAS, whose idle threads keep spinning and halve the
speed of the peeling that follows. Plain sums also make the result independent of the thread count.
"""

from collections.abc import Callable

import numpy as np

from .fourier import backward, forward

Product = Callable[[np.ndarray], np.ndarray]

_MAX_STEPS = 600


def dot(x: np.ndarray, y: np.ndarray) -> float:
    """The real part of the inner product, without BLAS."""
    if np.iscomplexobj(x):
        return dot(x.real, y.real) + dot(x.imag, y.imag)
    return float(np.einsum("i,i", x, y))


def conjugate_gradient(
    matrix: Product, rhs: np.ndarray, goal: float, preconditioner: Product = np.copy
) -> tuple[np.ndarray, bool]:
    """Solve a positive definite system, and say whether the residual's norm fell to ``goal``."""
    solution, direction, residual = np.zeros_like(rhs), np.zeros_like(rhs), rhs.copy()
    previous = 1.0
    for _ in range(_MAX_STEPS):
        if dot(residual, residual) <= goal**2:
            return solution, True
        guess = preconditioner(residual)
        weight = dot(residual, guess)
        direction *= weight / previous
        direction += guess
        image = matrix(direction)
        curvature = dot(direction, image)
        if not (weight > 0 and curvature > 0):
            break
        solution += weight / curvature * direction
        residual -= weight / curvature * image
        previous = weight
    return solution, False


def toeplitz_product(eigenvalues: np.ndarray, size: int) -> Product:
    """The product with the leading block of the circulant that has these eigenvalues."""

    def apply(x: np.ndarray) -> np.ndarray:
        spectrum = forward(x, size)
        spectrum *= eigenvalues
        return backward(spectrum, size, x)[: len(x)]

    return apply
