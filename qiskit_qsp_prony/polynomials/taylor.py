"""The Taylor series of a function that is analytic on a disc, by an FFT on its circle."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import fft

from .._checks import EPS
from .._limits import MAX_CIRCUIT_DEGREE
from .functions import Function, call

# Points off every grid, at which the series must match f: three rings inside, and the circle.
_CHECKS = np.outer([0.0, 0.4, 0.9, 1.0], np.exp(1j * np.arange(1.0, 7.0))).ravel()

# The points on the circle at which the modulus is bounded.
_RING = 8_191


class Disc(NamedTuple):
    """The points ``z`` with ``|z - centre| <= radius``."""

    centre: complex
    radius: float

    def __str__(self) -> str:
        centre = self.centre if self.centre.imag else self.centre.real
        return f"|z - ({centre:.6g})| <= {self.radius:.6g}"


class TaylorSeries(NamedTuple):
    """The coefficients of ``((z - centre) / radius)**k``, and their error on the disc."""

    coef: np.ndarray
    error: float


def taylor_series(f: Function, disc: Disc, tol: float) -> TaylorSeries:
    """The shortest series within ``tol`` of the peak of ``f``, or as close as rounding allows.

    Raises:
        ValueError: ``f`` is not analytic on the disc.
    """
    if not disc.radius:
        return TaylorSeries(_values(f, disc, np.zeros(1)), 0.0)
    size, lowest, expected = 64, np.zeros(16), _values(f, disc, _CHECKS)
    while size <= 4 * MAX_CIRCUIT_DEGREE + 2**17:
        values = _values(f, disc, np.exp(2j * np.pi * np.arange(size) / size))
        peak = float(np.abs(values).max()) or 1.0
        coef, half = fft.fft(values / peak, norm="forward"), size // 2
        # The points themselves are rounded, and the slope of f magnifies that.
        slope = float(np.arange(half) @ np.abs(coef[:half]))
        noise = 4 * EPS * (2 + slope * (1 + abs(disc.centre) / disc.radius))
        # The upper half holds the negative frequencies, which an analytic function lacks.
        if (left := _tail(coef, half)) <= max(tol / 20, noise):
            miss = np.abs(_evaluate(coef[:half], _CHECKS) - expected / peak).max()
            if miss <= 2 * (left + noise):
                return _truncated(coef, peak, max(tol, 2 * left))
        # Negative frequencies that stay on a finer grid are no aliases of high ones.
        moved, lowest = np.abs(coef[-16:] - lowest).max(), coef[-16:]
        stay = np.abs(lowest).max() > 100 * max(moved, noise)
        if size > 2**12 and (stay or np.abs(coef[size // 4 : -size // 4]).max() < EPS):
            break
        size *= 2
    raise _not_analytic(disc)


def least_modulus(f: Function, disc: Disc) -> float:
    """A lower bound on ``|f|`` on a disc where it is analytic. It is 0 if ``f`` may vanish there.

    A function that does not wind round zero on the circle has no zero inside, and is then least on
    the circle. The samples must be close enough to follow its logarithm.
    """
    values = _values(f, disc, np.exp(2j * np.pi * np.arange(_RING) / _RING))
    if np.abs(values).min() < np.finfo(float).tiny:
        return 0.0
    steps = np.diff(np.log(np.abs(values)), append=np.log(abs(values[0])))
    turns = np.angle(np.exp(1j * np.diff(np.angle(values), append=np.angle(values[0]))))
    largest = float(np.hypot(steps, turns).max())
    if largest > 0.5 or abs(turns.sum()) > np.pi:
        return 0.0
    return float(np.abs(values).min() * np.exp(-largest))


def _evaluate(coef: np.ndarray, points: np.ndarray) -> np.ndarray:
    if len(coef) < 256:
        return np.asarray(polyval(points, coef))
    return np.array([coef @ point ** np.arange(len(coef)) for point in points])


def _values(f: Function, disc: Disc, points: np.ndarray) -> np.ndarray:
    values = call(f, disc.centre + disc.radius * points.astype(complex))
    if not np.isfinite(values).all():
        raise _not_analytic(disc)
    return values


def _not_analytic(disc: Disc) -> ValueError:
    return ValueError(
        f"f has a pole or a cut on the disc {disc}, which the encoding needs, or overflows or is "
        "too steep there. For an inverse use invert(), for an exponential expm(), and for a "
        "Hermitian matrix qet() with a domain."
    )


def _tail(coef: np.ndarray, start: int) -> float:
    """Bound the terms from ``start`` on, on the circle. The factor allows for gaps in the grid."""
    tail = np.r_[np.zeros(start), coef[start:]]
    return 1.1 * float(np.abs(fft.ifft(tail, 4 * len(coef), norm="forward")).max())


def _truncated(coef: np.ndarray, peak: float, tol: float) -> TaylorSeries:
    short, enough = 0, len(coef) // 2
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if _tail(coef, middle) <= tol else (middle, enough)
    return TaylorSeries(peak * coef[:enough], peak * _tail(coef, enough))
