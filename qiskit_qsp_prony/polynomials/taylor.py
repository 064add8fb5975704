"""The Taylor series of a function that is analytic on a disc, by an FFT on its circle.

On ``N`` points, the powers ``z**k`` and ``z**(k + N)`` take the same values, so a series of high
degree can pass for a short one. A series is therefore accepted only if it also matches ``f`` on a
second grid, whose size is prime to ``N`` and which is turned by an irrational angle.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import fft

from .._checks import EPS
from .._limits import MAX_CIRCUIT_DEGREE
from .user_functions import Function, call

# The grids start at these shares of a step. Neither holds ±1 or ±i, where a removable point of f,
# such as that of sin(z) / z, is most likely to lie.
_FIRST_SHIFT, _SECOND_SHIFT = 0.5, (math.sqrt(5) - 1) / 2
_LEAST_SECOND_SIZE = 3**9
# Three rings inside the disc, for a function such as abs(z) that looks analytic on the circle.
_INSIDE = np.outer([0.07, 0.41, 0.89], np.exp(1j * np.arange(1.0, 7.0))).ravel()


class Disc(NamedTuple):
    """The points ``z`` with ``|z - centre| <= radius``."""

    centre: complex
    radius: float

    def __str__(self) -> str:
        centre = self.centre if self.centre.imag else self.centre.real
        return f"|z - ({centre:.6g})| <= {self.radius:.6g}"


class TaylorSeries(NamedTuple):
    """The coefficients of ``((z - centre) / radius)**k``, and their error on the circle."""

    coef: np.ndarray
    error: float


class _Grid(NamedTuple):
    """The values of ``f`` at evenly spaced points of the circle, from ``shift`` of a step on."""

    values: np.ndarray
    shift: float

    @staticmethod
    def of(f: Function, disc: Disc, size: int, shift: float) -> "_Grid":
        return _Grid(_values(f, disc, np.exp(2j * np.pi * (np.arange(size) + shift) / size)), shift)

    def coefficients(self, powers: np.ndarray, unit: float) -> np.ndarray:
        """The Fourier coefficients of these powers, with their aliases, divided by ``unit``."""
        return fft.fft(self.values / unit, norm="forward")[powers] / self._turns(powers)

    def miss(self, coef: np.ndarray, unit: float) -> float:
        """The largest distance of ``f / unit`` from a series."""
        turned = coef * self._turns(np.arange(len(coef)))
        series = fft.ifft(turned, len(self.values), norm="forward")
        return float(np.abs(series - self.values / unit).max())

    def _turns(self, powers: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * self.shift / len(self.values) * powers)


def taylor_series(f: Function, disc: Disc, tol: float) -> TaylorSeries:
    """The shortest series within ``tol`` of the peak of ``f``, or as close as rounding allows.

    A singularity inside the disc passes if it is that weak on the circle: see
    :func:`has_singularity`.

    Raises:
        ValueError: ``f`` is not analytic on the disc.
    """
    if not disc.radius:
        return TaylorSeries(_values(f, disc, np.zeros(1)), 0.0)
    size, second = 64, _Grid.of(f, disc, _LEAST_SECOND_SIZE, _SECOND_SHIFT)
    while size <= 4 * MAX_CIRCUIT_DEGREE + 2**17:
        first = _Grid.of(f, disc, size, _FIRST_SHIFT)
        if len(second.values) < size:
            second = _Grid.of(f, disc, 3 * len(second.values), _SECOND_SHIFT)
        peak = max(float(np.abs(grid.values).max()) for grid in (first, second)) or 1.0
        coef, half = first.coefficients(np.arange(size), peak), size // 2
        # The points themselves are rounded, and the slope of f magnifies that.
        slope = float(np.arange(half) @ np.abs(coef[:half]))
        noise = 4 * EPS * (2 + slope * (1 + abs(disc.centre) / disc.radius))
        allowed = max(tol / 20, noise)
        # The upper half holds the negative powers, which an analytic function lacks.
        if _tail(coef, half) <= allowed and second.miss(coef[:half], peak) <= 4 * allowed:
            inside = evaluate(coef[:half], _INSIDE) - _values(f, disc, _INSIDE) / peak
            if np.abs(inside).max() > max(tol, 8 * allowed):
                break
            return _truncated(coef, peak, tol, second)
        if _negative_part(first, second, peak) > allowed:
            break
        size *= 2
    raise not_analytic(disc)


def has_singularity(f: Function, disc: Disc) -> bool:
    """Whether ``f`` has a pole or a cut inside the disc that shows above rounding on its circle."""
    if not disc.radius:
        return False
    first = _Grid.of(f, disc, 2**12, _FIRST_SHIFT)
    second = _Grid.of(f, disc, _LEAST_SECOND_SIZE, _SECOND_SHIFT)
    return _negative_part(first, second, float(np.abs(first.values).max()) or 1.0) > 8 * EPS


def _negative_part(first: _Grid, second: _Grid, peak: float) -> float:
    """The relative size of the negative powers, or 0 if they are aliases of high positive ones.

    Aliases and rounding differ from one grid to the other, and true negative powers do not.
    """
    powers = -np.arange(1, len(first.values) // 4)
    found, confirmed = (grid.coefficients(powers, peak) for grid in (first, second))
    if np.abs(found - confirmed).max() > np.abs(found).max() / 100:
        return 0.0
    return float(np.abs(fft.fft(found)).max())


def least_modulus(series: TaylorSeries) -> float:
    """A lower bound on ``|f|`` on the disc of its series. It is 0 if ``f`` may vanish there.

    A function that does not wind round zero on the circle has no zero inside, and is then least on
    the circle. The samples must be close enough to follow its logarithm.
    """
    values = fft.fft(series.coef, fft.next_fast_len(8 * len(series.coef) + 8_192))
    if np.abs(values).min() <= max(series.error, np.finfo(float).tiny):
        return 0.0
    steps = np.diff(np.log(np.abs(values)), append=np.log(abs(values[0])))
    turns = np.angle(np.exp(1j * np.diff(np.angle(values), append=np.angle(values[0]))))
    largest = float(np.hypot(steps, turns).max())
    if largest > 0.5 or abs(turns.sum()) > np.pi:
        return 0.0
    return max(0.0, float(np.abs(values).min() * np.exp(-largest)) - series.error)


def evaluate(coef: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A power series at some points. NumPy's own loop over the terms is slow for a few of them."""
    if len(coef) < 256 or len(points) > 64:
        return np.asarray(polyval(points, coef))
    steps = np.ones(len(coef), dtype=complex)
    return np.array([coef @ np.cumprod(np.r_[1, point * steps[1:]]) for point in points])


def _values(f: Function, disc: Disc, points: np.ndarray) -> np.ndarray:
    values = call(f, disc.centre + disc.radius * points.astype(complex))
    if not np.isfinite(values).all():
        raise not_analytic(disc)
    return values


def not_analytic(disc: Disc) -> ValueError:
    """The refusal of a function that has no Taylor series on the disc."""
    return ValueError(
        f"f has a pole or a cut on the disc {disc}, which the encoding needs, or overflows or is "
        "too steep there. For an inverse use invert(), for an exponential expm(), and for a "
        "Hermitian matrix qet() with a domain."
    )


def _tail(coef: np.ndarray, start: int) -> float:
    """Bound the terms from ``start`` on, on the circle. The factor allows for gaps in the grid."""
    tail = np.r_[np.zeros(start), coef[start:]]
    return 1.1 * float(np.abs(fft.ifft(tail, 4 * len(coef), norm="forward")).max())


def _truncated(coef: np.ndarray, peak: float, tol: float, second: _Grid) -> TaylorSeries:
    """Bisect for the shortest part of a series that is within ``tol``, and measure its error."""
    short, enough = 0, len(coef) // 2
    allowed = max(tol - second.miss(coef[:enough], peak), 2 * _tail(coef, enough))
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if _tail(coef, middle) <= allowed else (middle, enough)
    error = max(_tail(coef, enough), 1.1 * second.miss(coef[:enough], peak))
    return TaylorSeries(peak * coef[:enough], peak * error)
