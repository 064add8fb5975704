"""A spectral density from Chebyshev moments, by the kernel polynomial method.

The method (Weisse et al., cond-mat/0504627) divides by ``sqrt(1 - x²)``, so a level at an end of
the range would be a pole. The moments are therefore first taken to a slightly wider range.
"""

import math

import numpy as np
from scipy import fft

from ..polynomials import chebyshev

# The terms of the series in which a point's distance from a grid enters the moments.
_TAYLOR_TERMS = 14


def smoothed_density(moments: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The density at points in the units of the walk, under Jackson's kernel."""
    count = len(moments)
    # An end then lies several widths of the kernel inside the range.
    reach = 1 / math.cos(min(max(4 * math.pi / count, 0.2), 0.6))
    k, step = np.arange(count), np.pi / (count + 1)
    kernel = ((count - k + 1) * np.cos(k * step) + np.sin(k * step) / np.tan(step)) / (count + 1)
    coef = np.where(k, 2, 1) * kernel * _on_wider_range(moments, reach)

    def by_angle(angles: np.ndarray) -> np.ndarray:
        series = chebyshev.evaluate(coef, np.cos(angles).ravel()).reshape(np.shape(angles))
        return np.where((angles >= 0) & (angles <= np.pi), series / np.pi, 0.0)

    # No eigenvalue lies beyond the ends, so what the kernel spreads there is mirrored back. That is
    # done in the angle, where the density has no pole.
    angles, end = np.arccos(np.clip(x, -1, 1) / reach), math.acos(1 / reach)
    folded = by_angle(angles) + by_angle(2 * end - angles) + by_angle(2 * (np.pi - end) - angles)
    return np.where(np.abs(x) <= 1 + 1e-9, folded / (reach * np.sin(angles)), 0.0)


def _on_wider_range(moments: np.ndarray, reach: float) -> np.ndarray:
    """The means of ``T_k(x / reach)``, from weights on Chebyshev's nodes that have these moments.

    That is a Fourier sum over uneven angles, which FFTs give once each angle is expanded about the
    nearest point of a fine grid.
    """
    count, k = len(moments), np.arange(len(moments))
    weights = chebyshev.sample(np.where(k, 2, 1) * moments, count + 1) / (count + 1)
    size = fft.next_fast_len(8 * count, real=True)
    places = np.arccos(chebyshev.nodes(count + 1) / reach) * size / (2 * np.pi)
    nearest = np.rint(places).astype(int)
    total, factor = np.zeros(count, dtype=complex), np.ones(count, dtype=complex)
    for order in range(1, _TAYLOR_TERMS + 1):
        total += factor * fft.rfft(np.bincount(nearest, weights, size))[:count]
        weights, factor = weights * (places - nearest), factor * (-2j * np.pi * k / size / order)
    return total.real
