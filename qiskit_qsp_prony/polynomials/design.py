"""``approximate``: from a function to a polynomial, which ``find_phases`` can take."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev

from .._checks import EPS, choice, integer, positive_number, shown, tolerance
from .._errors import ConvergenceError
from .._limits import MAX_DEGREE, check_degree
from . import intervals
from .approximation import approximate_on, truncated_series
from .chebyshev import PARITIES
from .fitting import parities
from .intervals import UNIT, Domain
from .minimax import Minimax
from .supnorm import sup_norm
from .user_functions import Function, call, call_finite

# A part of a complex function that is this small beside the whole is only rounding.
_ROUNDING = 1e-14


def approximate(
    f: Function,
    *,
    tol: float | None = None,
    degree: int | None = None,
    domain: Domain | None = None,
    parity: str | None = None,
    bound: float | None = None,
) -> Chebyshev:
    """Approximate ``f`` by a Chebyshev series on [-1, 1], finding its degree and parity.

    By default this is the Chebyshev series of ``f`` itself, cut short. With ``domain``, ``parity``
    or ``bound`` it is the minimax polynomial instead: the one of ``degree`` whose largest error is
    least, or the shortest such one within ``tol``. Past about 1,000 nonzero coefficients for a
    ``tol``, or 3,000 for a ``degree``, a faster fit stands in that is only nearly the best.

    Args:
        f: A real or complex function of an array or of a scalar, or a ``numpy.polynomial`` object.
            The real and the imaginary part of a complex one each get their own minimax polynomial.
        tol: The error allowed, relative to the largest ``|f|``; 1e-12 unless ``degree`` is given.
            The rounding noise of ``f`` itself, about ``eps * max|x f'(x)|``, is a floor under it.
        degree: The highest degree. The error is then checked only if ``tol`` is given too.
        domain: ``(low, high)``, or a list of such intervals, within [-1, 1]. ``f`` is called and
            matched only there, so it may be singular or jump elsewhere.
        parity: ``"even"`` or ``"odd"``. The intervals for ``x >= 0`` are then enough. Without it,
            the polynomial has a parity only if ``f`` has one on a symmetric domain.
        bound: The most that the polynomial's modulus may be, on all of [-1, 1]. With 1 and a
            parity, it is fit for :func:`find_phases`. With none, it may be huge off the domain.

    Returns:
        The series. An even or odd one has exact zeros in the other parity.

    Raises:
        ValueError: ``f`` is singular, jumps, exceeds ``bound`` or has another parity.
        ConvergenceError: No degree within the limit, or ``degree``, meets ``tol``.

    Example:
        >>> round(float(qsp.approximate(np.exp)(0.5)), 6)
        1.648721
        >>> sign = qsp.approximate(np.sign, degree=25, domain=(0.1, 1), parity="odd", bound=1)
        >>> round(float(sign(-0.1)), 2), qsp.find_phases(sign).degree
        (-0.93, 25)
    """
    if degree is not None:
        degree = integer(degree, "degree")
        check_degree(degree, MAX_DEGREE, "Ask for a lower degree.")
    if tol is not None or degree is None:
        tol = tolerance(1e-12 if tol is None else tol)
    if domain is None and parity is None and bound is None:
        return Chebyshev(_cut_series(f, tol, degree))
    pairs = UNIT.ends if domain is None else _within_unit(intervals.parse(domain))
    order = None if parity is None else PARITIES.index(choice(parity, "parity", PARITIES))
    bound = None if bound is None else positive_number(bound, "bound")
    return Chebyshev(_minimax_series(f, pairs, order, bound, tol, degree))


def _cut_series(f: Function, tol: float | None, degree: int | None) -> np.ndarray:
    if tol is None:
        assert degree is not None
        return truncated_series(f, degree)
    coef = approximate_on(f, UNIT, tol).coef
    if degree is None:
        return coef
    series = truncated_series(f, degree)
    if len(coef) - 1 > degree:
        reached = sup_norm((Chebyshev(coef) - Chebyshev(series)).coef) / sup_norm(coef)
        raise ConvergenceError(
            f"Degree {degree} reaches an error of about {reached:.1e}, and tol={tol:g} needs "
            f"degree {len(coef) - 1}. Raise one of them.",
            reached,
        )
    return series


def _within_unit(domain: np.ndarray) -> np.ndarray:
    """The domain, where an infinite end stands for that of [-1, 1]."""
    pairs = np.where(np.isinf(domain), np.sign(domain), domain)
    if np.abs(pairs).max() > 1:
        raise ValueError(
            f"domain reaches {pairs.flat[np.abs(pairs).argmax()]:g}, outside [-1, 1]. Scale the "
            "variable of f, or call qet(), which takes a domain in the units of its matrix."
        )
    return pairs


def _minimax_series(
    f: Function,
    domain: np.ndarray,
    parity: int | None,
    bound: float | None,
    tol: float | None,
    degree: int | None,
) -> np.ndarray:
    x = intervals.grid(domain, UNIT, 0, 4096)
    values = call_finite(f, x)
    if bound is not None:
        _check_bound(x, values, bound)
    parity = _checked_parity(f, domain, parity, max(tol or 0.0, 1e-10))
    # One part of a complex function has the rounding of the whole.
    noise = 8 * EPS * float(np.abs(values).max()) * np.iscomplexobj(values)

    def fitted(part: Function, part_tol: float | None) -> Chebyshev:
        fits = Minimax(part, UNIT, domain, parity, bound, noise=noise)
        if degree is None:
            assert part_tol is not None
            return Chebyshev(fits.within(part_tol).coef)
        best = fits.of_degree(degree)
        is_enough = part_tol is None or best.error <= part_tol
        return Chebyshev(best.coef if is_enough else fits.within(part_tol or 0.0, degree).coef)

    if np.isrealobj(values):
        return fitted(f, tol).coef
    whole, total = float(np.abs(values).max()), Chebyshev([0.0])
    for unit, part in ((1, np.real), (1j, np.imag)):
        # Each part may err by its share of the whole, so one that is smaller needs no fit.
        share, size = (tol or _ROUNDING) * whole / np.sqrt(2), float(np.abs(part(values)).max())
        if size > share:
            total += unit * fitted(partial(_part_of, f, part), tol and share / size)
    return total.coef


def _part_of(f: Function, part: Function, x: np.ndarray) -> np.ndarray:
    return np.asarray(part(call(f, x)))


def _check_bound(x: np.ndarray, values: np.ndarray, bound: float) -> None:
    if np.iscomplexobj(values):
        raise ValueError(
            "f is complex, and bound is for a real one. Approximate its real and imaginary parts "
            "apart, as their phases must be found."
        )
    if (peak := float(np.abs(values).max())) > bound * (1 + 1e-11):
        raise ValueError(
            f"|f| reaches {peak:.12g} at x = {x[np.abs(values).argmax()]:.6g}, above "
            f"bound={bound:g}. Scale f down, leave that point out of domain, or raise bound to "
            f"{shown(peak, up=True)}."
        )


def _checked_parity(f: Function, domain: np.ndarray, parity: int | None, tol: float) -> int | None:
    """The parity that was asked for, if ``f`` allows it, or else the one that ``f`` itself has."""
    allowed = parities(f, UNIT, domain, tol)
    if parity is None:
        return allowed[0]
    if parity not in allowed:
        other = f'parity="{PARITIES[1 - parity]}"' if 1 - parity in allowed else "no parity"
        raise ValueError(
            f"f is not {PARITIES[parity]} where domain holds both x and -x. Pass {other}, or a "
            "domain above zero, from which f is then continued."
        )
    return parity
