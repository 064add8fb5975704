"""A polynomial that is 1 on an interval and 0 away from it, and lies between them in the gaps."""

import math
from bisect import bisect_left
from functools import cache

import numpy as np
from scipy import special

from .._errors import ConvergenceError
from .._limits import check_degree
from . import chebyshev
from .approximation import Approximation
from .least_squares import SLACK

# Where the step is still 0, and where it is 1: each in [-1, 1].
Edge = tuple[float, float]


def window(rise: Edge | None, fall: Edge | None, tol: float, max_degree: int) -> Approximation:
    """The exact step's series times a Kaiser window, whose main lobe just fills the gap.

    That kernel is positive across its main lobe, so the polynomial is monotone in each gap. Without
    a ``rise`` or a ``fall`` it stays 1 to that end.
    """
    rising, falling = (None if edge is None else np.arccos(edge) for edge in (rise, fall))
    widths = [abs(edge[0] - edge[1]) for edge in (rising, falling) if edge is not None]
    if not widths:
        return Approximation(np.ones(1), 1.0, 0.0)
    width = max(min(widths), 1e-300)
    check_degree(1.9 * math.log(0.2 / min(tol, 0.2)) / width, max_degree, "Widen gap.", tol)
    start = 0 if falling is None else falling.mean()
    stop = np.pi if rising is None else rising.mean()
    regions = [(-1.0 if rise is None else rise[1], 1.0 if fall is None else fall[1], 1)]
    regions += [] if rise is None else [(-1.0, rise[0], 0)]
    regions += [] if fall is None else [(fall[0], 1.0, 0)]

    @cache
    def series(degree: int) -> Approximation:
        k, beta = np.arange(1, degree + 1), (degree + 1) * width / 2
        # The products would round by the degree times eps, and the sines with them.
        sines = np.diff(
            np.sin(np.outer([start, stop * (rising is not None)], k.astype(np.longdouble))), axis=0
        )
        taper = beta * np.sqrt(1 - (k / (degree + 1)) ** 2)
        taper = special.i0e(taper) / special.i0e(beta) * np.exp(taper - beta)
        coef = np.r_[stop - start, 2 * sines[0].astype(float) / k * taper] / np.pi
        coef[np.abs(coef) < 1e-15 / (1 + np.arange(len(coef)))] = 0
        return Approximation(chebyshev.trim(coef), 1.0, _error(coef, regions, width))

    most = int(2.2 * math.log(4 / tol) / width) + 8
    degrees = range(1, most, 1 + most // 400)
    found = series(
        degrees[
            bisect_left(degrees, True, hi=len(degrees) - 1, key=lambda d: series(d).error <= tol)
        ]
    )
    if found.error > tol:
        raise ConvergenceError(
            f"Rounding limits this step to an error of {found.error:.1e}, above tol={tol:g}. "
            "Raise tol.",
            found.error,
        )
    check_degree(len(found.coef) - 1, max_degree, "Widen gap.", tol)
    return found


def _error(coef: np.ndarray, regions: list[tuple[float, float, int]], width: float) -> float:
    """The lobes are narrowest beside the gaps, so those places get samples of their own."""
    curve, worst = chebyshev.Curve(coef), 0.0
    x, values = chebyshev.nodes(curve.count), curve.values[chebyshev.REACH : -chebyshev.REACH]
    for low, high, wanted in regions:
        angles = np.add.outer(np.arccos([low, high]), np.linspace(-width, width, 1001))
        near = np.clip(np.r_[low, high, np.cos(angles).ravel()], low, high)
        worst = max(
            worst, np.abs(np.r_[values[(low <= x) & (x <= high)], curve(near)] - wanted).max()
        )
    return SLACK * float(worst)
