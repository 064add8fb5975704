"""``find_phases``: check the polynomial, choose a method, and measure what it returns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import starmap

import numpy as np

from .._checks import DEFAULT_PHASES_TOL, choice, integer, tolerance
from .._errors import phrase
from .._progress import Progress
from ..polynomials import chebyshev
from ..polynomials.supnorm import find_peak, sup_norm
from .conventions import convert
from .fourier import keep_heap
from .peeling import peel, peel_symmetric
from .phase_factors import PhaseFactors
from .prony import hankel_angles
from .reciprocal import Unresolved
from .response import height, response, to_laurent
from .search import Found, Search, overshoot_error

METHODS = ("auto", "prony", "prony-hankel", "newton")


def find_phases(
    poly: chebyshev.AnyPolynomial,
    *,
    method: str = "auto",
    tol: float = DEFAULT_PHASES_TOL,
    seed: int | None = None,
    progress: Progress | None = None,
) -> PhaseFactors:
    """Find ``"wx"`` phases whose ``Re U00`` is ``poly`` on [-1, 1].

    Args:
        poly: A real ``numpy.polynomial`` object of one parity with ``|poly| <= 1`` on [-1, 1].
        method: ``"prony"`` serves peaks below 1. ``"prony-hankel"`` is the published algorithm,
            for peaks near 0.3. ``"newton"`` reaches a peak of 1, by Wilson's iteration on the
            complement, in ``O(d**2)`` time. ``"auto"`` takes the faster of the first and the last.
        tol: The absolute error allowed on [-1, 1]. A peak that exceeds 1 by less is absorbed, and
            counted in the error. If ``tol`` is left out, a polynomial that is flat at a peak of 1
            may come back with an error of up to 1e-10, and a warning.
        seed: For ``"prony-hankel"``, adds the random lower terms of ``b``.
        progress: Called now and then with the work that is done, and the work in all.

    Returns:
        The phases, with the method that ran and the error measured from the returned angles.

    Raises:
        ValueError: The polynomial is complex, has mixed parity or exceeds 1, or it touches 1 at a
            degree past the limit.
        ConvergenceError: ``tol`` was not reached. Its ``reached`` is a ``tol`` that would be.

    Example:
        >>> phases = qsp.find_phases(Polynomial([0, 0.3, 0, 0.4]))
        >>> np.allclose(phases.evaluate(0.5), 0.2)
        True
    """
    choice(method, "method", METHODS)
    tolerance(tol)
    if seed is not None:
        seed = integer(seed, "seed")
        if method != "prony-hankel":
            raise ValueError('seed only has a meaning with method="prony-hankel". Leave it out.')
    coef, loss = _admissible(poly, tol)
    keep_heap(len(coef) - 1)
    search = Search(
        to_laurent(coef), tol, partial(sup_norm, coef), partial(_overshoot, coef), progress
    )

    def measured(name: str, found: np.ndarray) -> Found[np.ndarray]:
        angles = convert(found, "wx-imag", "wx")
        miss = response(convert(angles, "wx", "wx-imag")) - coef
        error = height(miss) + loss
        if tol < error <= 1.5 * tol:  # The quick bound may be all that exceeds it.
            error = sup_norm(miss) + loss
        return Found(name, angles, error)

    best = search.best_of(starmap(measured, _attempts(search, coef, method, seed)), method)
    return PhaseFactors(best.angles, method=best.method, error=best.error)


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


def _overshoot(coef: np.ndarray, absorb: str) -> ValueError:
    peak, where = find_peak(coef)
    rescale = phrase("call qet(), which rescales", "pass --peak 0.99")
    return overshoot_error(peak, f"at x = {abs(where):.6g}", absorb, rescale)


def _attempts(
    search: Search, coef: np.ndarray, method: str, seed: int | None
) -> Iterator[tuple[str, np.ndarray]]:
    """Candidate ``"wx-imag"`` angles with their method's name, the cheapest first."""
    if len(coef) == 1:
        search.checked_peak()
        yield "prony" if method == "auto" else method, np.arcsin(np.clip(coef, -1, 1))
    elif method == "prony-hankel":
        if height(coef) > 1:
            search.checked_peak()
        with suppress(Unresolved):
            for accuracy in (1e-15, 1e-18):
                yield method, hankel_angles(coef, 2**10 * (len(coef) + 15), accuracy, seed)
    else:
        for name, a, b in search.attempts(method):
            yield name, peel_symmetric(a, b)
            if search.is_flat:  # The second half of the angles can then make up for the first.
                yield name, peel(np.stack([a, b]))


def _use_qet() -> str:
    return phrase("call qet()", "use the circuit command")
