"""The polynomials that stand for ``1/x``, and the least singular value that they must reach."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._checks import EPS, positive_number, real_number, shown
from .._errors import ConvergenceError
from ..encoding.encoded import Encoded
from ..polynomials import intervals, optimal
from ..polynomials.approximation import Approximation
from ..polynomials.fitting import fit_on
from ..transforms.building import build
from ..transforms.choice import NO_PROBES, Probes, Way, choose
from ..transforms.claims import count_outside, report
from ..transforms.transformed import Transformed
from ..transforms.views import View, plain_view, views

_RCOND = "For the pseudo-inverse, pass rcond=1e-8."
_TOO_LARGE = (
    "A pseudo-inverse by rcond= needs all singular values, and this matrix is too large for that. "
    "Call qsvt() on its adjoint, with an f that is 0 at 0 and 1/x elsewhere, and domain=[(0, 0), "
    "(least, largest)]."
)


def inverse(encoded: Encoded, least: float, tol: float) -> Transformed:
    """The inverse, for singular values from ``least`` up."""
    spectrum, alpha = encoded.spectrum(), encoded.alpha
    odd = Way(plain_view(encoded), partial(optimal.inverse, alpha / least, alpha))
    wrong = np.abs(spectrum.values) < least * (1 - 1e-9)
    # Below a kappa that is too small, the odd polynomial at least falls to zero.
    ways = [odd] if wrong.any() else [*_hermitian_ways(encoded, least), odd]
    plan = choose(ways, tol, NO_PROBES, spectrum.ends)
    domain = np.array([[-np.inf, -least], [least, np.inf]])
    return build(
        count_outside(plan, np.reciprocal, spectrum.values[wrong], domain, spectrum), "inverse"
    )


def _hermitian_ways(encoded: Encoded, least: float) -> list[Way]:
    """Polynomials of no parity, which need not cover the mirror image of the spectrum."""
    if not encoded.hermitian:
        return []
    view, spectrum = views(encoded)[0], encoded.spectrum()
    sides = []
    for sign, far in ((-1, spectrum.low), (1, spectrum.high)):
        own = sign * spectrum.values[sign * spectrum.values > 0]
        near = max(least, own.min() if spectrum.complete and len(own) else 0)
        if sign * far >= near * (1 - 1e-9):
            sides.append((sign, near, max(near, sign * far)))
    ways = []
    if len(sides) == 1:
        sign, near, _ = sides[0]
        ways.append(Way(view, partial(optimal.definite_inverse, view.span, sign * near)))
        low, high = view.span.ends[0]
        if min(sign * low, sign * high) >= -1e-12 * view.span.radius:
            return ways
    domain = intervals.merge(np.array([sorted((s * near, s * far)) for s, near, far in sides]))
    # The odd polynomial is the best there is for a spectrum and a range that are symmetric.
    if len(sides) == 1 or (sides and (view.span.centre or max(s[1] for s in sides) > 1.3 * least)):
        ways.append(Way(view, partial(fit_on, np.reciprocal, view.span, domain, None)))
    return ways


def least_value(encoded: Encoded, kappa: float | None) -> float:
    """A bound under the singular values: their own least where it is known, or else the claim."""
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(f"The matrix is not square: its shape is {encoded.shape}. {_RCOND}")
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
            + (_RCOND if known.complete else _TOO_LARGE)
        )
    if kappa is None:
        if singular:
            raise ValueError(
                "kappa cannot be found without the spectrum. Pass kappa = alpha / (the smallest "
                f"singular value), or any larger number; here alpha = {alpha:.6g}."
            )
        return least
    if smallest < alpha / kappa * (1 - 1e-9):
        needs = "is singular" if surely else f"needs {shown(alpha / smallest, up=True)}"
        report(known, f"kappa={kappa:g} is too small: the matrix {needs}. Raise it, or omit it.")
        return alpha / kappa
    return least if known.complete else max(least, alpha / kappa)


def least_kept(encoded: Encoded, kappa: float | None, rcond: float) -> float:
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
    # What an oracle's rounding makes of a zero cannot be inverted, whatever rcond says.
    cut = max(rcond * known.high, 0 if known.strict else 64 * EPS * encoded.alpha)
    return float(known.values[known.values > cut].min(initial=np.inf))


def pseudo_inverse(encoded: Encoded, least: float, tol: float) -> Transformed:
    """``1/x`` for the singular values from ``least`` up, and zero for the others."""
    spectrum, plain = encoded.spectrum(), plain_view(encoded)
    values = spectrum.values
    dropped = values[np.abs(values) < least]
    if not len(dropped):
        return inverse(encoded, least, tol)
    if len(dropped) == len(values):
        return build(choose([Way(plain, _nothing)], tol, NO_PROBES, spectrum.ends), "inverse")
    zeros = Probes(dropped, 0 * dropped)
    top, cut = encoded.singular_values.high, float(np.abs(dropped).max())

    def f(x: np.ndarray) -> np.ndarray:
        return np.where(np.abs(x) > cut, 1 / x, 0)

    both = np.array([[-top, -least], [-cut, cut], [least, top]])
    ways = [
        Way(plain, partial(_where_zero, zeros, plain, least)),
        Way(plain, partial(fit_on, f, plain.span, both, 1), spare=True),
    ]
    if encoded.hermitian and (view := views(encoded)[0]).span.centre:
        ways.append(
            Way(view, partial(fit_on, f, view.span, intervals.intersect(both, spectrum.ends), None))
        )
    return build(choose(ways, tol, NO_PROBES, spectrum.ends), "inverse")


def _nothing(tol: float, max_degree: int) -> Approximation:
    return Approximation(np.zeros(1), 1.0, 0.0)


def _where_zero(
    zeros: Probes, view: View, least: float, tol: float, max_degree: int
) -> Approximation:
    """The odd minimax polynomial, which serves if the values to drop are as good as zero."""
    fit = optimal.inverse(view.span.radius / least, view.span.radius, tol, max_degree)
    miss = float(zeros.misses(view, fit).max())
    if miss > tol:
        raise ConvergenceError(
            "The singular values on the two sides of rcond are too close for a polynomial to part "
            "them. Move rcond into a wider gap between them.",
            miss,
        )
    return replace(fit, error=max(fit.error, miss))
