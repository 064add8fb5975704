"""The complement at a peak of 1, by Newton's method on ``|A|² = S``.

This is Wilson's iteration (SIAM J. Numer. Anal. 6, 1 (1969)). With the residual ``R = S - |A|²``,
a step solves ``A* X + X* A = R`` on the unit circle, and adds ``X`` to ``A``. It never divides by
``S``, which may therefore touch zero. If ``A`` has no root in the disc, neither has ``A + X``.

A root on the circle makes plain steps converge only linearly. So we depart from Wilson, and stretch
each step by the factor that leaves the least residual.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from .._checks import EPS
from .fourier import backward, fast_size, forward, squared_modulus
from .reciprocal import deficit

# A stretch of 2 would put a root that is heading for the circle right on it.
_STRETCHES = np.linspace(1, 1.9, 19)
_MAX_STEPS = 150


class Polished(NamedTuple):
    """The best complement that was met, and the largest ``|S - |A|²|`` on a grid."""

    a: np.ndarray
    residual: float


def polish(b: np.ndarray, a: np.ndarray, on_step: Callable[[], None]) -> Polished:
    """Iterate from a complement ``a`` that has no root in the disc, until rounding is reached."""
    size = fast_size(2 * len(b))
    s, best, stalled = deficit(b, size), Polished(a, np.inf), 0
    unstretched = None
    for _ in range(_MAX_STEPS):
        residual = s - squared_modulus(forward(a, size))
        largest = float(np.abs(residual).max())
        stalled = 0 if largest < best.residual / 2 else stalled + 1
        if largest < best.residual:
            best = Polished(a, largest)
        if largest <= 10 * EPS or stalled > _patience(best.residual):
            break
        step = newton_step(a, backward(residual + 0j, size, b)[: len(b)])
        on_step()
        if step is not None:
            stretch = _best_stretch(residual, squared_modulus(forward(step, size)))
            a, unstretched = a + stretch * step, a + step if stretch > 1 else None
        elif unstretched is not None:  # The last stretch took a root into the disc.
            a, unstretched = unstretched, None
        else:
            break
    return best


def _patience(residual: float) -> int:
    """How many steps may pass without progress.

    On a flat peak a large residual stalls for up to 25 steps before it falls. The smaller it is,
    the more likely a stall is to mean that rounding has been reached.
    """
    return 40 if residual > 1e-9 else 10 if residual > 1e-14 else 2


def _best_stretch(residual: np.ndarray, squared_step: np.ndarray) -> float:
    """After ``t`` times the step, the residual is ``(1 - t) R - t² |X|²``. Minimise its norm."""
    linear, quadratic = 1 - _STRETCHES, _STRETCHES**2
    norms = (
        linear**2 * np.square(residual).sum()
        - 2 * linear * quadratic * (residual * squared_step).sum()
        + quadratic**2 * np.square(squared_step).sum()
    )
    return float(_STRETCHES[norms.argmin()])


def newton_step(a: np.ndarray, residual: np.ndarray) -> np.ndarray | None:
    """Solve ``A* X + X* A = R``, or return ``None`` if ``A`` has a root in the disc.

    ``residual`` holds the coefficients ``0..d`` of ``R``. Schur and Cohn's recursion lowers the
    degree of ``A`` by one at a time, each time taking off a multiple of its mirror image, and the
    way back up builds ``X``. That takes ``O(d²)`` time and ``O(d)`` memory. ``A_0`` is real, and
    ``X_0`` is made so.
    """
    is_real, degree = np.isrealobj(a), len(a) - 1
    copy, axpy = (blas.dcopy, blas.daxpy) if is_real else (blas.zcopy, blas.zaxpy)
    lowered, x, mirror = a.copy(), residual.astype(a.dtype), np.empty_like(a)
    imaginary_parts = mirror.view(float)
    reflections = [0.0] * (degree + 1)
    x[0] /= 2
    # The arguments after the arrays are a length, a factor for axpy, and offsets and strides.
    for k in range(degree, 0, -1):
        pivot = lowered.item(0).real
        reflection = reflections[k] = lowered.item(k) / pivot if pivot > 0 else np.inf
        if not abs(reflection) < 1:
            return None
        x[k] = weight = x.item(k) / pivot
        copy(lowered, mirror, k, 1, -1)
        if not is_real:
            blas.dscal(-1.0, imaginary_parts, k, 1, 2)
        axpy(mirror, x, k, -weight)
        axpy(mirror, lowered, k, -reflection)
    if not lowered.item(0).real > 0:
        return None
    x[0] = x.item(0).real / lowered.item(0).real
    for k in range(1, degree + 1):
        copy(x, mirror, k, 0, -1)
        if not is_real:
            blas.dscal(-1.0, imaginary_parts, k, 1, 2)
        axpy(mirror, x, k, -reflections[k], 0, 1, 1)
    return x
