"""``find_gqsp_phases``: Prony's relation and fast peeling, for a complex polynomial."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from .._checks import EPS, numeric_array, shown, tolerance
from .._errors import ConvergenceError
from .._limits import MAX_CONVERTED_DEGREE, MAX_DEGREE, MAX_PRONY_GRID, check_degree
from ..polynomials.chebyshev import AnyPolynomial, trim
from ..polynomials.supnorm import peak_on_circle, sampling_slack
from .fourier import keep_heap
from .gqsp_phases import GQSPPhases, from_rotations, monomials_of, polynomial_of, untwisted
from .peeling import peel
from .prony import complement
from .reciprocal import Unresolved

# The peaks to which a circuit's polynomial is scaled, the best first.
PEAKS = (0.9999, 0.999, 0.99)


def find_gqsp_phases(poly: AnyPolynomial, *, tol: float = 1e-12) -> GQSPPhases:
    """Find the GQSP angles of a complex polynomial ``P(z)``.

    Args:
        poly: A ``numpy.polynomial.Polynomial`` with ``|P| < 1`` on the unit circle.
        tol: The absolute error allowed on the circle.

    Returns:
        The phases, with the error measured from the returned angles.

    Raises:
        ValueError: The polynomial exceeds 1.
        ConvergenceError: ``tol`` was not reached.

    Example:
        >>> angles = qsp.find_gqsp_phases(Polynomial([0.1, 0.4j, 0.3]))
        >>> np.allclose(angles.evaluate(1j), -0.6)
        True
    """
    tol = tolerance(tol)
    coef, loss = monomials(poly)
    keep_heap(len(coef) - 1)
    peak, lowered = _height(coef), 1.0
    reached = peak
    for attempt in range(4):
        with suppress(Unresolved):
            found = from_rotations(
                _angles(lowered * coef, _grid(coef), 1e-18 if attempt else 1e-15)
            )
            reached = min(reached, error := _height(monomials_of(found) - coef) + loss)
            if error <= tol:
                return replace(found, error=error)
        if not attempt and (peak := peak_on_circle(coef)) > 1 + 16 * EPS:
            top = shown(peak / 0.999, up=True)
            raise ValueError(
                f"The polynomial reaches {peak:.{6 if peak > 1.0001 else 16}g} on the unit "
                f"circle, and must stay below 1. Divide it by {top}, or call gqsp(), which "
                "rescales."
            )
        # Half of the tolerance may go to a lower peak. The last try shows what is in reach.
        lowered = min(1, (1 - tol / 2 if attempt < 2 else 0.999) / peak)
        if attempt and lowered == 1:
            break
    advice = (
        "Multiply it by 0.999, or call gqsp(), which rescales." if peak > 0.999 else "Raise tol."
    )
    raise ConvergenceError(
        f"The phases reach an error of {reached:.1e}, not tol={tol:g}, at degree {len(coef) - 1:,} "
        f"and a peak of {peak:.12g}. {advice}",
        reached,
    )


def monomials(poly: AnyPolynomial) -> tuple[np.ndarray, float]:
    """The coefficients of the powers of ``z``, and what a change of basis may have lost."""
    if not isinstance(poly, AnyPolynomial):
        raise TypeError(
            f"Expected a numpy.polynomial object, not {type(poly).__name__}. For the coefficients "
            "of 1, z, z**2 and so on, pass numpy.polynomial.Polynomial([...])."
        )
    check_degree(len(poly.coef) - 1, MAX_DEGREE, "Truncate the polynomial.")
    coef = trim(numeric_array(poly.coef, "The polynomial"))
    if isinstance(poly, Polynomial) and np.array_equal(poly.domain, poly.window):
        return coef, 0.0
    check_degree(len(coef) - 1, MAX_CONVERTED_DEGREE, "Pass a Polynomial in z itself.")
    with np.errstate(all="ignore"):
        coef = numeric_array(poly.convert(kind=Polynomial).coef, "The polynomial in powers of z")
    circle = np.exp(2j * np.pi * (np.arange(64) + 0.3) / 64)
    return trim(coef), 2 * float(np.abs(Polynomial(coef)(circle) - poly(circle)).max())


def scaled_angles(
    coef: np.ndarray, peak: float, heights: Sequence[float] = PEAKS, enough: float = 0.0
) -> tuple[np.ndarray, float, float]:
    """The rotations of ``coef / alpha``, that ``alpha``, and the error.

    ``alpha`` brings the polynomial's ``peak`` to the first of the ``heights`` at which the error is
    down to rounding, or to ``enough``.
    """
    best = None
    for height in heights:
        alpha = peak / height if peak else 1.0
        grid = MAX_PRONY_GRID if height == heights[-1] else min(_grid(coef), 2**22 + 64 * len(coef))
        with suppress(Unresolved):
            angles = _angles(coef / alpha, grid, 1e-16)
            error = _height(polynomial_of(angles) - coef / alpha)
            if best is None or error < best[2]:
                best = angles, alpha, error
            if error <= max(enough, EPS * (256 + len(coef) / 4)):
                break
    if best is None:
        raise ConvergenceError(f"No angles were found at degree {len(coef) - 1:,}. Raise tol.")
    return best


def _angles(coef: np.ndarray, grid: int, accuracy: float) -> np.ndarray:
    b, twist = untwisted(coef)
    pair = np.stack([complement(b, grid, accuracy), b])
    if not np.array_equal(coef, coef[::-1]):
        return peel(pair) * twist
    half = (len(coef) + 1) // 2  # A palindrome has symmetric angles.
    angles = np.pad(peel(pair[:, :half]), (0, len(coef) - half)) * twist
    angles[half:] = angles[: len(coef) - half][::-1]
    return angles


def _grid(coef: np.ndarray) -> int:
    return min(MAX_PRONY_GRID, 2**24 + 2**12 * len(coef))


def _height(coef: np.ndarray) -> float:
    """A bound, at most 1.42 times too high, on ``|P|`` on the unit circle."""
    count = fft.next_fast_len(2 * len(coef))
    return float(np.abs(fft.fft(coef, count)).max() * sampling_slack(len(coef) - 1, count))
