"""The Fourier coefficients of ``1/S``, where ``S = 1 - |B|²`` on the unit circle."""

import math

import numpy as np

from .fourier import delays, forward, frequencies, irfft, rfft, squared_modulus

_BATCH_POINTS = 2**17


class Unresolved(Exception):
    """``S`` comes so near zero that no grid within the limit resolves ``1/S``."""


def deficit(laurent: np.ndarray, size: int) -> np.ndarray:
    """``S`` on a grid of ``size`` points, laid out as a spectrum."""
    return 1 - squared_modulus(forward(laurent, size))


def moments(s: np.ndarray, size: int, count: int, max_grid: int, accuracy: float) -> np.ndarray:
    """The first ``count`` coefficients, by the trapezoidal rule (the paper's section 3.2).

    Args:
        s: The :func:`deficit` on the first grid.
        size: That grid's size, at least ``2 * count``.
        count: How many coefficients are wanted.
        max_grid: The most points on the circle that may be used.
        accuracy: The aliasing allowed, relative to the coefficient of order zero.

    The paper fixes the grid at ``40 d``. Here it doubles until it suffices. The new points are
    shifted copies of the first grid, so no sample is wasted and memory stays ``O(d)``.
    """
    if s.min() <= 0:
        raise Unresolved
    signed, even = frequencies(size), len(s) < size  # A real B makes S even, and g real.

    def in_order(spectrum: np.ndarray) -> np.ndarray:
        ordered = np.empty(size // 2 + 1, dtype=float if even else complex)
        ordered[np.abs(signed)] = (
            spectrum.real if even else np.where(signed < 0, spectrum, spectrum.conj())
        )
        return ordered[:count]

    if even:
        series, estimate = irfft(s, size)[np.abs(signed)], irfft(1 / s, size)[:count]
    else:
        series, estimate = rfft(s, size) / size, in_order(rfft(1 / s, size)) / size
    copies, previous = 1, 1.0
    while 2 * copies * size <= max_grid:
        # If S is even, the shifts δ and 1 - δ give the same sums.
        shifts = (np.arange(max(1, copies // 2) if even else copies) + 0.5) / copies
        fresh = in_order(_shifted_mean(series, size, shifts))
        aliasing = np.sqrt(np.square(np.abs(fresh - estimate)).sum()) / abs(fresh[0] + estimate[0])
        estimate = (estimate + fresh) / 2
        copies *= 2
        # That was the old grid's aliasing. The decay is geometric, so the new one's is its square.
        if aliasing**2 <= accuracy:
            return estimate
        if copies >= 16 and aliasing < previous:
            doublings = math.log(accuracy / aliasing) / math.log(aliasing / previous)
            if doublings * copies * size / 8 > max_grid:
                break
        previous = aliasing
    raise Unresolved


def _shifted_mean(series: np.ndarray, size: int, shifts: np.ndarray) -> np.ndarray:
    """The mean of the trapezoidal sums on the grid shifted by each fraction of a step."""
    total = np.zeros(len(series), dtype=complex)
    rows = max(1, _BATCH_POINTS // size)
    for start in range(0, len(shifts), rows):
        delay = delays(shifts[start : start + rows], size)
        values = irfft(delay * series, size)
        if values.min() <= 0:
            raise Unresolved
        spectrum = rfft(np.reciprocal(values, out=values), size)
        spectrum *= np.conjugate(delay, out=delay)
        total += spectrum.sum(axis=0)
    return total / (size**2 * len(shifts))
