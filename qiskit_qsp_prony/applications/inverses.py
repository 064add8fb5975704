"""The polynomials that stand for ``1/x``, and the least singular value that they must reach."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._checks import EPS, positive_number, real_number, shown
from .._errors import ConvergenceError, phrase
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..polynomials import intervals, optimal
from ..polynomials.approximation import Approximation
from ..polynomials.fitting import fit_on
from ..transforms.budget import CompiledFit, count_skew
from ..transforms.misses import count_outside
from ..transforms.result import Draft, draft_of
from ..transforms.selection import FitStrategy, cheapest_fit
from ..transforms.signal import own_signal, real_signals
from ..transforms.target import EVERYWHERE, NO_KNOWN_VALUES, KnownValues, reject_claim

_TOO_LARGE = (
    "A pseudo-inverse by rcond needs all singular values, and this matrix is too large for that. "
    "Call qsvt() on its adjoint, with an f that is 0 at 0 and 1/x elsewhere, and domain=[(0, 0), "
    "(least, largest)]."
)


class NoGapAtCutoff(ConvergenceError):
    """The singular values on the two sides of ``rcond`` are too close for a polynomial."""


def _use_rcond() -> str:
    return f"For the pseudo-inverse, pass {phrase('rcond=1e-8', '--rcond 1e-8')}."


def inverse(encoded: EncodedMatrix, least: float, tol: float) -> Draft:
    """The inverse, for singular values from ``least`` up."""
    return draft_of(inverse_fit(encoded, least, tol), "inverse")


def inverse_fit(encoded: EncodedMatrix, least: float, tol: float) -> CompiledFit:
    """The polynomial of :func:`inverse` and its angles, which tell its cost before it is built."""
    spectrum, alpha = encoded.spectrum, encoded.alpha
    odd = FitStrategy(own_signal(encoded), partial(optimal.inverse, alpha / least, alpha))
    wrong = np.abs(spectrum.values) < least * (1 - 1e-9)
    # Below a kappa that is too small, the odd polynomial at least falls to zero.
    strategies = [odd] if wrong.any() else [*_hermitian_strategies(encoded, least), odd]
    compiled = cheapest_fit(strategies, tol, NO_KNOWN_VALUES, spectrum.ends)
    domain = np.array([[-np.inf, -least], [least, np.inf]])
    ends = intervals.nearest(domain, spectrum.ends[0])
    compiled = count_skew(compiled, np.reciprocal, EVERYWHERE, ends, encoded.errors.skew, tol)
    return count_outside(compiled, np.reciprocal, spectrum.values[wrong], domain, spectrum)


def _hermitian_strategies(encoded: EncodedMatrix, least: float) -> list[FitStrategy]:
    """Polynomials of no parity, which need not cover the mirror image of the spectrum."""
    if not encoded.hermitian:
        return []
    signal, spectrum = real_signals(encoded)[0], encoded.spectrum
    sides = []
    for sign, far in ((-1, spectrum.low), (1, spectrum.high)):
        own = sign * spectrum.values[sign * spectrum.values > 0]
        near = max(least, own.min() if spectrum.complete and len(own) else 0)
        if sign * far >= near * (1 - 1e-9):
            sides.append((sign, near, max(near, sign * far)))
    strategies = []
    if len(sides) == 1:
        sign, near, _ = sides[0]
        strategies.append(
            FitStrategy(signal, partial(optimal.definite_inverse, signal.span, sign * near))
        )
        low, high = signal.span.ends[0]
        if min(sign * low, sign * high) >= -1e-12 * signal.span.radius:
            return strategies
    domain = intervals.merge(np.array([sorted((s * near, s * far)) for s, near, far in sides]))
    # The odd polynomial is the best there is for a spectrum and a range that are symmetric.
    if len(sides) == 1 or (
        sides and (signal.span.centre or max(s[1] for s in sides) > 1.3 * least)
    ):
        strategies.append(
            FitStrategy(signal, partial(fit_on, np.reciprocal, signal.span, domain, None))
        )
    return strategies


def least_value(encoded: EncodedMatrix, kappa: float | None, instead: str = "") -> float:
    """A lower bound on the singular values: the least one if it is known, or ``alpha / kappa``.

    ``instead`` is the advice for a singular matrix, if the call takes no ``rcond``.
    """
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(f"The matrix is not square: its shape is {encoded.shape}. {_use_rcond()}")
    if kappa is not None and positive_number(kappa, "kappa") < 1:
        raise ValueError(f"kappa is too small: it is at least 1 for every matrix, not {kappa}.")
    alpha, known = encoded.alpha, encoded.singular_values
    least = min(known.low, alpha)
    rounding = max(len(known.values), 4) * EPS * alpha
    singular = least <= rounding
    smallest = known.values.min(initial=np.inf)
    surely = singular and smallest <= rounding
    if surely and (known.strict or kappa is None):
        raise ValueError(
            f"The matrix is singular to rounding: its smallest singular value is {smallest:.3g}. "
            + ((instead or _use_rcond()) if known.complete else _TOO_LARGE)
        )
    if kappa is None:
        if singular:
            raise ValueError(
                "kappa cannot be found without the spectrum. Pass "
                f"{phrase('kappa =', '--kappa with')} alpha / (the smallest singular value), or "
                f"any larger number; here alpha = {alpha:.6g}."
            )
        return least
    if smallest < alpha / kappa * (1 - 1e-9):
        needs = "is singular" if surely else f"needs {shown(alpha / smallest, up=True)}"
        reject_claim(
            known, f"kappa={kappa:g} is too small: the matrix {needs}. Raise it, or omit it."
        )
        return alpha / kappa
    return least if known.complete else max(least, alpha / kappa)


def least_kept(encoded: EncodedMatrix, kappa: float | None, rcond: float) -> float:
    """The least singular value above ``rcond`` times the largest; infinity if there is none."""
    if real_number(rcond, "rcond") < 0:
        raise ValueError(f"rcond must not be negative, but is {rcond}.")
    if kappa is not None:
        raise ValueError(
            "rcond sets the least singular value, so kappa has no meaning. Leave it out."
        )
    known = encoded.singular_values
    if not known.complete:
        raise ValueError(_TOO_LARGE)
    return float(known.values[known.values > cutoff(encoded, rcond)].min(initial=np.inf))


def cutoff(encoded: EncodedMatrix, rcond: float) -> float:
    """The largest singular value that counts as zero."""
    known = encoded.singular_values
    # What an oracle's rounding makes of a zero cannot be inverted, whatever rcond says.
    return max(rcond * known.high, 0 if known.strict else 64 * EPS * encoded.alpha)


def pseudo_inverse(encoded: EncodedMatrix, least: float, tol: float) -> Draft:
    """``1/x`` for the singular values from ``least`` up, and zero for the others."""
    spectrum, plain = encoded.spectrum, own_signal(encoded)
    values = spectrum.values
    dropped = values[np.abs(values) < least]
    if not len(dropped):
        return inverse(encoded, least, tol)
    if len(dropped) == len(values):
        return draft_of(
            cheapest_fit([FitStrategy(plain, _nothing)], tol, NO_KNOWN_VALUES, spectrum.ends),
            "inverse",
        )
    zeros = KnownValues(dropped, 0 * dropped)
    top, cut = encoded.singular_values.high, float(np.abs(dropped).max())

    def f(x: np.ndarray) -> np.ndarray:
        return np.where(np.abs(x) > cut, 1 / x, 0)

    both = np.array([[-top, -least], [-cut, cut], [least, top]])
    strategies = [
        FitStrategy(plain, partial(_where_zero, zeros, plain, least)),
        FitStrategy(plain, partial(fit_on, f, plain.span, both, 1), is_fallback=True),
    ]
    if encoded.hermitian and (signal := real_signals(encoded)[0]).span.centre:
        strategies.append(
            FitStrategy(
                signal,
                partial(fit_on, f, signal.span, intervals.intersect(both, spectrum.ends), None),
            )
        )
    return draft_of(cheapest_fit(strategies, tol, NO_KNOWN_VALUES, spectrum.ends), "inverse")


def _nothing(tol: float, max_degree: int) -> Approximation:
    return Approximation(np.zeros(1), 1.0, 0.0)


def _where_zero(
    zeros: KnownValues, signal: Signal, least: float, tol: float, max_degree: int
) -> Approximation:
    """The odd minimax polynomial for ``1/x``, if it is within ``tol`` of zero at ``zeros``."""
    fit = optimal.inverse(signal.span.radius / least, signal.span.radius, tol, max_degree)
    miss = float(zeros.misses(signal, fit).max())
    if miss > tol:
        raise NoGapAtCutoff(
            "The singular values on the two sides of rcond are too close for a polynomial to part "
            "them. Move rcond into a wider gap between them.",
            miss,
        )
    return replace(fit, error=max(fit.error, miss))
