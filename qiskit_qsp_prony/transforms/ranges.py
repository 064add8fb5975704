"""Where to approximate ``f``, so that ``tol`` is relative to its size on the spectrum."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError, warn
from ..matrices.spectrum import Spectrum
from ..polynomials import chebyshev, intervals
from ..polynomials.approximation import Approximation, approximate_on
from ..polynomials.fitting import fit_on, parities
from ..polynomials.functions import Function, call, call_finite
from ..polynomials.intervals import UNIT
from ..synthesis.lcu import LCU
from ..synthesis.program import Method
from .budget import Design
from .choice import Probes, Way, choose
from .views import View

EVERYWHERE = np.array([[-np.inf, np.inf]])
# Beyond this, a peak off the spectrum makes a fit on the spectrum worth a try.
_HIGH_PEAK = 1.5
# Moving a series to another range takes quadratic time, and saves no call.
_LONG_SERIES = 500


@dataclass(frozen=True)
class Target:
    """A function, and where it is wanted.

    Attributes:
        f: The function.
        domain: Where it may be called.
        support: The part of ``domain`` between the spectrum's ends.
        spectrum: What is known of the values that ``f`` acts on.
        probes: The known ones that lie in ``domain``.
        parity: The one that the polynomial must have, if the matrix is not Hermitian.
    """

    f: Function
    domain: np.ndarray
    support: np.ndarray
    spectrum: Spectrum
    probes: Probes
    parity: int | None = None


def plan_for(target: Target, seen: list[View], tol: float, method: Method = LCU) -> Design:
    """The cheapest design whose error is within ``tol`` of the largest ``|f|`` on the support."""
    hull = np.array([[target.support.min(), target.support.max()]])
    if isinstance(target.f, chebyshev.AnyPolynomial) and target.f.degree() > _LONG_SERIES:
        seen = [view for view in seen if chebyshev.is_series_on(target.f, view.span)] or seen
    scale = _largest(target.f, target.support, target.probes)
    ways = [way for view in seen for way in _ways(target, view, tol, scale, view is seen[0])]
    try:
        plan = choose(ways, tol, target.probes, hull, method)
    except (ValueError, ConvergenceError) as failure:
        plan = _loosely(target, seen, tol, scale, method, failure)
    _warn_if_all_error(target, plan, tol)
    return plan


def _largest(f: Function, union: np.ndarray, probes: Probes | None = None) -> float:
    """The largest finite ``|f|`` among many samples."""
    sizes = np.abs(
        np.r_[call(f, intervals.grid(union, UNIT, 0, 8192)), probes.wanted if probes else []]
    )
    return float(sizes[np.isfinite(sizes)].max(initial=0))


def _reach(target: Target, view: View) -> np.ndarray:
    """The part of the domain in the view's range, which rounding may put just beside it."""
    (ends,), margin = view.span.ends, 1e-12 * np.abs(view.span.ends).max()
    part = intervals.intersect(target.domain, view.span.ends + np.array([-margin, margin]))
    return (
        intervals.nearest(part, np.clip(part, *ends).ravel()).reshape(-1, 2) if len(part) else part
    )


def _ways(target: Target, view: View, tol: float, scale: float, first: bool) -> list[Way]:
    """On all of the domain that the view reaches; and on the support alone, if that is less."""
    reach = _reach(target, view)
    if not len(reach):
        return []
    ways = [
        Way(view, partial(_tightened, target, view, fit, scale))
        for fit in _fits(target, view, reach, tol)
    ]
    support = intervals.intersect(target.support, reach)
    slack = np.diff(reach).sum() - np.diff(support).sum()
    if not len(support) or slack <= 1e-8 * view.span.radius:
        return ways
    high = True
    with suppress(ValueError):
        high = (
            np.abs(call_finite(target.f, intervals.grid(reach, UNIT, 0, 1024))).max()
            > _HIGH_PEAK * scale
        )
    # A polynomial is meant as it is given, unless it cannot meet tol so.
    wanted = first and high and not isinstance(target.f, chebyshev.AnyPolynomial)
    fits = _fits(target, view, support, tol)
    return ways + [
        Way(view, partial(_tightened, target, view, fit, scale), not wanted) for fit in fits
    ]


def _fits(
    target: Target, view: View, union: np.ndarray, tol: float
) -> list[partial[Approximation]]:
    """Each takes a tolerance, relative to the largest ``|f|`` on ``union``, and a degree limit."""
    if np.array_equal(union, view.span.ends):
        return [partial(approximate_on, target.f, view.span)]
    allowed: list[int | None] = [target.parity]
    if target.parity is None:
        with suppress(ValueError):  # The fit will say what is wrong with f.
            allowed = parities(target.f, view.span, union, tol)
    return [partial(fit_on, target.f, view.span, union, parity) for parity in allowed]


def _tightened(
    target: Target, view: View, fit: partial[Approximation], scale: float, tol: float, cap: int
) -> Approximation:
    """A fit's polynomial, with its tolerance lowered as far as the smaller ``scale`` needs."""
    if scale == 0:
        return Approximation(np.zeros(1), 1.0, 0.0)
    found = fit(tol, cap)
    ratio = found.scale / scale
    if ratio <= 1 or found.error * ratio <= tol:
        return Approximation(found.coef, scale, found.error * ratio) if found.coef.any() else found
    if target.spectrum.complete and len(target.probes.x) == len(target.spectrum.values):
        # The bound holds for the whole range, and the eigenvalues may fare better.
        checked = replace(found, scale=scale)
        rounding = 8 * EPS * len(found.coef) * np.abs(found.coef).sum() / scale
        error = max(0.0, float(target.probes.misses(view, checked).max())) + rounding
        if error <= tol:
            return replace(checked, error=error)
    if tol / ratio < 32 * EPS:
        raise ConvergenceError(
            f"f is {ratio:.0e} times larger off the spectrum than on it, which rounding does not "
            f"allow at tol={tol:g}. Raise tol, or give a domain= close to the spectrum.",
            32 * EPS * ratio,
        )
    found = fit(tol / ratio, cap)
    return Approximation(found.coef, scale, found.error * found.scale / scale)


def _loosely(
    target: Target, seen: list[View], tol: float, scale: float, method: Method, failure: Exception
) -> Design:
    """Within ``tol`` of the largest ``|f|`` on a view's whole range, where that is more."""
    for view in seen:
        with suppress(ValueError, ConvergenceError):
            reach = _reach(target, view)
            if len(reach) and _largest(target.f, reach) > 1.001 * scale:
                ways = [Way(view, fit) for fit in _fits(target, view, reach, tol)]
                plan = choose(ways, tol, target.probes, view.span.ends, method)
                warn(
                    f"tol={tol:g} is out of reach relative to {scale:.3g}, the largest |f| on the "
                    f"spectrum. It is met relative to {plan.fit.scale:.3g}, the largest on the "
                    "whole range. Raise tol, or give a domain= on which f is smooth."
                )
                return plan
    raise failure


def _warn_if_all_error(target: Target, plan: Design, tol: float) -> None:
    """Without the spectrum's ends, the answer may be far smaller than the scale of ``tol``."""
    if target.spectrum.core is None or np.isfinite(target.domain).all():
        return
    core = intervals.nearest(target.support, np.linspace(*target.spectrum.core, 1025))
    likely, bound = np.nanmax(np.abs(call(target.f, core)), initial=0), plan.error * plan.fit.scale
    at_ends = np.abs(call(target.f, target.support.ravel()[[0, -1]]))
    if (
        not at_ends.max() < 0.5 * plan.fit.scale
        and bound > np.sqrt(tol) * likely
        and plan.fit.coef.any()
    ):
        warn(
            f"The result may be all error: it is within {bound:.1e} of f(A), but the spectrum's "
            f"ends are not known, and f(A) may be as small as {likely:.1e}. Give a domain= that "
            "holds the spectrum closely."
        )
