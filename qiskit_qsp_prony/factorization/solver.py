"""``find_phases``: check the polynomial, choose a method, and measure what it returns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import fft

from .._checks import EPS, choice, integer, shown, tolerance
from .._errors import ConvergenceError, phrase
from .._limits import MAX_NEWTON_DEGREE, MAX_PRONY_GRID, check_degree
from ..polynomials import chebyshev
from ..polynomials.supnorm import find_peak, sampling_slack, sup_norm
from .conventions import convert
from .fourier import keep_heap
from .newton import newton_angles
from .phase_factors import PhaseFactors
from .prony import hankel_angles, toeplitz_angles
from .reciprocal import Unresolved
from .response import height, response

METHODS = ("auto", "prony", "prony-hankel", "newton")

# Above this peak the Toeplitz system is too ill-conditioned for Prony's method to be worth a try.
_PRONY_PEAK = 1 - 1e-7


def find_phases(
    poly: chebyshev.AnyPolynomial,
    *,
    method: str = "auto",
    tol: float = 1e-12,
    seed: int | None = None,
) -> PhaseFactors:
    """Find ``"wx"`` phases whose ``Re U00`` is ``poly`` on [-1, 1].

    Args:
        poly: A real ``numpy.polynomial`` object of one parity with ``|poly| <= 1`` on [-1, 1].
        method: ``"prony"`` serves peaks below 1. ``"prony-hankel"`` is the published algorithm,
            for peaks near 0.3. ``"newton"`` reaches a peak of 1, in ``O(d**3)`` time. ``"auto"``
            takes ``"prony"``, or ``"newton"`` where its grid would be too large.
        tol: The absolute error allowed on [-1, 1].
        seed: For ``"prony-hankel"``, adds the random lower terms of ``b``.

    Returns:
        The phases, with the method that ran and the error measured from the returned angles.

    Raises:
        ValueError: The polynomial is complex, has mixed parity, or exceeds 1.
        ConvergenceError: ``tol`` was not reached.

    Example:
        >>> phases = qsp.find_phases(Polynomial([0, 0.3, 0, 0.4]))
        >>> np.allclose(phases.evaluate(0.5), 0.2)
        True
    """
    choice(method, "method", METHODS)
    tol = tolerance(tol)
    if seed is not None:
        seed = integer(seed, "seed")
        if method != "prony-hankel":
            raise ValueError('seed only has a meaning with method="prony-hankel". Leave it out.')
    coef, loss = _admissible(poly, tol)
    if method == "newton":
        check_degree(len(coef) - 1, MAX_NEWTON_DEGREE, 'Use method="prony" at a peak below 1.')
    keep_heap(len(coef) - 1)
    peak = _peak_bound(coef, tol)
    reached = peak  # What angles that encode zero achieve.
    for name, found in _attempts(coef, peak, method, tol - loss, seed):
        angles = convert(found, "wx-imag", "wx")
        error = height(response(convert(angles, "wx", "wx-imag")) - coef) + loss
        if error <= tol:
            return PhaseFactors(angles, method=name, error=error)
        reached = min(reached, error)
    raise ConvergenceError(
        f"The phases reach an error of {reached:.1e}, not tol={tol:g}, at degree "
        f"{len(coef) - 1:,} and a peak of {sup_norm(coef):.12g}. {_way_out(method, peak, reached)}",
        reached,
    )


def _admissible(poly: chebyshev.AnyPolynomial, tol: float) -> tuple[np.ndarray, float]:
    """The real coefficients of one parity, and the size of the noise that was left out."""
    coef, loss = chebyshev.coefficients(poly)
    if loss > tol / 2:
        raise ValueError(
            f"The coefficients cancel so much that they carry an error of {loss:.1e}, "
            f"too much for tol={tol:g}. Build the polynomial as a Chebyshev series on [-1, 1]."
        )
    if np.iscomplexobj(coef):
        loss += sup_norm(coef.imag)
        if loss > tol / 2:
            raise ValueError(
                "The polynomial is complex, and phases encode a real one. Solve its real and "
                f"imaginary parts apart, or {_use_qet()}, which combines them."
            )
    parts = [chebyshev.parity_part(coef.real, parity) for parity in (0, 1)]
    minor, major = sorted(parts, key=lambda part: np.abs(part).max())
    loss += sup_norm(minor)
    if loss > tol / 2:
        raise ValueError(
            f"The polynomial has mixed parity: its even part reaches {sup_norm(parts[0]):.3g} and "
            f"its odd part {sup_norm(parts[1]):.3g}. Solve them apart, or {_use_qet()}, which "
            "combines them."
        )
    return major, loss


def _peak_bound(coef: np.ndarray, tol: float) -> float:
    """A bound on ``|p|`` that is sharp near 1. Raises if ``|p|`` exceeds 1 beyond rounding."""
    bound = height(coef)
    if bound >= 0.999:
        count = fft.next_fast_len(6 * len(coef), real=True)
        bound = np.abs(chebyshev.sample_half(coef, count)).max()
        bound *= sampling_slack(len(coef) - 1, 2 * count)
    if bound < 0.999:
        return float(bound)
    peak, where = find_peak(coef)
    if peak > 1 + max(min(tol / 2, 1e-10), 16 * EPS):
        top = shown(peak, up=True) if peak > 1.0001 else f"{peak:.16g}"
        raise ValueError(
            f"The polynomial reaches {peak:.{6 if peak > 1.0001 else 16}g} at x = "
            f"{abs(where):.6g}, above the bound 1. Divide it by {top}, or {_rescale()}."
        )
    return peak


def _attempts(
    coef: np.ndarray, peak: float, method: str, tol: float, seed: int | None
) -> Iterator[tuple[str, np.ndarray]]:
    """Candidate ``"wx-imag"`` angles with their method's name, the cheapest first."""
    degree = len(coef) - 1
    accuracies = (min(1e-15, tol / 100), 1e-18)
    if degree == 0:
        yield "prony" if method == "auto" else method, np.arcsin(np.clip(coef, -1, 1))
        return
    if method == "prony-hankel":
        with suppress(Unresolved):
            for accuracy in accuracies:
                yield method, hankel_angles(coef, 2**10 * (degree + 16), accuracy, seed)
        return
    newton = method == "newton" or (method == "auto" and degree <= MAX_NEWTON_DEGREE)
    # Past this grid, Newton's method is the faster one.
    grid = min(MAX_PRONY_GRID, 2**15 + 32 * degree**2) if newton else MAX_PRONY_GRID
    if method != "newton" and peak < (_PRONY_PEAK if newton else 1 - 1e-13):
        with suppress(Unresolved):
            for accuracy in accuracies:
                yield "prony", toeplitz_angles(coef, grid, accuracy)
    # Spending half of the tolerance on a lower peak makes the problem regular.
    lowered = min(1, (1 - tol / 2) / max(peak, 0.5))
    if newton:
        if lowered < 1:
            yield "newton", newton_angles(coef / max(peak, 1), accuracies[0], regular=False)
        yield "newton", newton_angles(coef * lowered, accuracies[0], regular=True)
        return
    # The last try is for a tight tolerance, and shows what is in reach.
    for factor in (lowered if tol >= 1e-8 else 1, 0.99 / max(peak, 0.99)):
        if factor < 1:
            with suppress(Unresolved):
                yield "prony", toeplitz_angles(coef * factor, grid, accuracies[0])


def _way_out(method: str, peak: float, reached: float) -> str:
    if method == "prony-hankel" and reached > 1e-13:
        return 'The published method needs a peak near 0.3: use method="prony", or try a seed.'
    if peak < 0.999:
        return "Rounding sets this floor. Raise tol."
    other = f'use method="auto" up to degree {MAX_NEWTON_DEGREE:,}, ' if method == "prony" else ""
    return (
        "A flat maximum or a high degree is hard this close to 1. Multiply the polynomial by "
        f"0.99, {other}raise tol, or {_rescale()}."
    )


def _use_qet() -> str:
    return phrase("call qet()", "use the circuit command")


def _rescale() -> str:
    return phrase("call qet(), which rescales", "pass --peak 0.99")
