"""``find_gqsp_phases``: a complement and fast peeling, for a complex polynomial."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from .._checks import DEFAULT_PHASES_TOL, EPS, numeric_array, tolerance
from .._errors import ConvergenceError
from .._limits import MAX_CONVERTED_DEGREE, MAX_DEGREE, MAX_PRONY_GRID, check_degree
from .._progress import Progress
from ..polynomials.chebyshev import AnyPolynomial, trim
from ..polynomials.supnorm import peak_on_circle, sampling_slack
from .fourier import keep_heap
from .gqsp_phases import GQSPPhases, from_rotations, monomials_of, polynomial_of, untwisted
from .peeling import peel
from .prony import complement
from .reciprocal import Unresolved
from .search import Attempt, Found, Search, overshoot_error

# The peaks to which a circuit's polynomial is scaled, the best first.
PEAKS = (0.9999, 0.999, 0.99)


def find_gqsp_phases(
    poly: AnyPolynomial, *, tol: float = DEFAULT_PHASES_TOL, progress: Progress | None = None
) -> GQSPPhases:
    """Find the GQSP angles of a complex polynomial ``P(z)``.

    Args:
        poly: A ``numpy.polynomial.Polynomial`` with ``|P| <= 1`` on the unit circle.
        tol: The absolute error allowed on the circle. A peak at or just above 1 is treated as by
            :func:`find_phases`.
        progress: Called now and then with the work that is done, and the work in all.

    Returns:
        The phases, with the error measured from the returned angles.

    Raises:
        ValueError: The polynomial exceeds 1, or touches 1 at a degree past the limit.
        ConvergenceError: ``tol`` was not reached. Its ``reached`` is a ``tol`` that would be.

    Example:
        >>> angles = qsp.find_gqsp_phases(Polynomial([0.1, 0.4j, 0.3]))
        >>> np.allclose(angles.evaluate(1j), -0.6)
        True
    """
    tolerance(tol)
    coef, loss = monomials(poly)
    keep_heap(len(coef) - 1)
    b, twist = untwisted(coef)
    search = Search(b, tol, partial(peak_on_circle, coef), partial(_overshoot, coef), progress)

    def measured(attempt: Attempt) -> Found[GQSPPhases]:
        if attempt.method == "prony":
            found = from_rotations(_peeled(attempt.a, attempt.b, twist))
        else:  # Where the complement is tiny, only peeling all angles keeps its rounding harmless.
            found = from_rotations(peel(np.stack([attempt.a, attempt.b])) * twist)
        miss = monomials_of(found) - coef
        error = _height(miss) + loss
        if tol < error <= 1.5 * tol:  # The quick bound may be all that exceeds it.
            error = peak_on_circle(miss) + loss
        return Found(attempt.method, found, error)

    best = search.best_of(map(measured, search.attempts("auto")), "auto")
    return replace(best.angles, error=best.error)


def _overshoot(coef: np.ndarray, absorb: str) -> ValueError:
    rescale = "call gqsp(), which rescales"
    return overshoot_error(peak_on_circle(coef), "on the unit circle", absorb, rescale)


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
        grid = MAX_PRONY_GRID if height == heights[-1] else 2**22 + 64 * len(coef)
        with suppress(Unresolved):
            b, twist = untwisted(coef / alpha)
            angles = _peeled(complement(b, grid, 1e-16), b, twist)
            error = _height(polynomial_of(angles) - coef / alpha)
            if best is None or error < best[2]:
                best = angles, alpha, error
            if error <= max(enough, EPS * (256 + len(coef) / 4)):
                break
    if best is None:
        raise ConvergenceError(f"No angles were found at degree {len(coef) - 1:,}. Raise tol.")
    return best


def _peeled(a: np.ndarray, b: np.ndarray, twist: np.ndarray | complex) -> np.ndarray:
    """The rotations of ``b * twist``, from the complement of ``b``."""
    coef = b * twist
    if not np.array_equal(coef, coef[::-1]):
        return peel(np.stack([a, b])) * twist
    half = (len(coef) + 1) // 2  # A palindrome has symmetric angles.
    angles = np.pad(peel(np.stack([a[:half], b[:half]])), (0, len(coef) - half)) * twist
    angles[half:] = angles[: len(coef) - half][::-1]
    return angles


def _height(coef: np.ndarray) -> float:
    """A bound, at most 1.42 times too high, on ``|P|`` on the unit circle."""
    count = fft.next_fast_len(2 * len(coef))
    return float(np.abs(fft.fft(coef, count)).max() * sampling_slack(len(coef) - 1, count))
