"""Checking a Taylor series against ``f`` at the eigenvalues, where a weak pole shows in full."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from .._checks import EPS
from .._errors import warn
from ..encoding.arrays import norm
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.spectrum import whole_matrix
from ..polynomials import taylor
from ..polynomials.user_functions import Function, call
from .result import Draft
from .signal import disc_signal

# Past this condition number of the eigenvectors, a function of the matrix is only bounded by them.
_USABLE_CONDITION = 1e8
_CIRCLE_POINTS = 64


def checked_at_eigenvalues(result: Draft, encoded: EncodedMatrix, f: Function, tol: float) -> Draft:
    """Return a result of ``on_disc`` with an error that counts what the eigenvalues show.

    Von Neumann's inequality needs ``f`` to be analytic. A pole that is below ``tol`` on the circle
    can still be all of the answer at an eigenvalue beside it.

    Raises:
        ValueError: A singularity inside the disc moves ``f(A)`` by more than ``tol``.
    """
    signal = disc_signal(encoded)
    disc, rest = signal.disc, signal.encoded
    singular = taylor.has_singularity(f, disc)
    matrix = whole_matrix(rest.operator, rest.shape) if disc.radius else None
    if matrix is None:
        if singular:
            warn(
                f"f has a weak pole or cut inside the disc {disc}, and the eigenvalues are not "
                "known. The result leaves it out, and is wrong if the spectrum comes near it."
            )
        return result
    unit, coef = matrix / disc.radius, result.polynomial.coef

    def misses_at(points: np.ndarray) -> np.ndarray:
        """At a removable point ``f`` is NaN, and its series is its true value."""
        misses = taylor.evaluate(coef, points) - call(f, disc.centre + disc.radius * points)
        return np.where(np.isinf(misses), 1.0, np.nan_to_num(misses) / result.scale)

    slope = float(np.arange(1, len(coef) + 1) @ np.abs(coef)) / result.scale
    rounding = 8 * EPS * slope * (1 + abs(disc.centre) / disc.radius)
    points, vectors = linalg.eig(unit)
    misses, condition = misses_at(points), min(float(np.linalg.cond(vectors)), EPS**-2)
    if condition < _USABLE_CONDITION:
        error = float(linalg.norm(linalg.solve(vectors.T, (vectors * misses).T), 2))
        is_explained = error <= result.error + condition * rounding
    else:
        error = condition * float(np.abs(misses).max())
        is_explained = np.abs(misses).max() <= result.error + rounding
    if is_explained and not singular:
        return result
    if condition >= _USABLE_CONDITION:
        error = min(error, _error_on_cluster(unit, points, misses_at, rounding))
    error = 1.01 * error + rounding
    if error > max(tol, result.error):
        if singular:
            raise taylor.not_analytic(disc)
        worst = disc.centre + disc.radius * points[np.abs(misses).argmax()]
        warn(
            f"At the eigenvalue {worst:.6g}, f has a value which its Taylor series does not give. "
            "The result follows the series, and its error counts the miss. It is right if f only "
            "loses digits there, as (exp(z) - 1) / z does near 0: write that as expm1(z) / z."
        )
    return replace(result, error=max(result.error, error))


def _error_on_cluster(
    matrix: np.ndarray,
    points: np.ndarray,
    misses_at: Callable[[np.ndarray], np.ndarray],
    rounding: float,
) -> float:
    """Bound the miss on a defective matrix, whose eigenvalues ``points`` lie close together.

    On a circle round them that leaves every pole outside, the miss has a Taylor series of its own,
    which can be applied to the matrix. A pole inside the circle shows as a negative power. The
    first circle is so small that even the weakest pole that is looked for shows above ``rounding``.
    """
    centre, half = points.mean(), _CIRCLE_POINTS // 2
    radius, spread = 4 * EPS / rounding, float(np.abs(points - centre).max())
    circle = np.exp(2j * np.pi * np.arange(_CIRCLE_POINTS) / _CIRCLE_POINTS)
    while radius > max(4 * spread, 1e-4):
        coef = fft.fft(misses_at(centre + radius * circle), norm="forward")
        if np.abs(coef[half:]).max() <= rounding:
            step = (matrix - centre * np.eye(len(matrix))) / radius
            power, bound = np.eye(len(matrix)), 0.0
            for weight in np.abs(coef[:half]):
                bound, power = bound + (weight + rounding) * float(norm(power)), power @ step
            return bound if norm(power) < 1 else np.inf
        radius /= 2
    return np.inf
