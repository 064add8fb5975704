"""What a transform makes of the error that its input already has.

The encoded matrix lies within a *drift* of the one that the user means, by a constructor's ``tol``
or an earlier transform's. Each function here says how far ``f`` of the one then lies from ``f`` of
the other, in the spectral norm. Where that has no limit, the answer is infinite.
"""

import math

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError
from ..polynomials import intervals
from ..polynomials.supnorm import slope
from ..polynomials.taylor import Disc, taylor_series
from ..polynomials.user_functions import Function, call
from .budget import CompiledFit
from .target import Target

# A change that does not commute with the matrix can move f(A) by more than the slope of f says.
# The excess is at most the logarithm of the degree, and this covers what is met in practice.
_NONCOMMUTING = math.pi / 2


def of_evolution(drift: float, time: float) -> float:
    """Duhamel's formula gives ``|t| δ``, and no two unitaries are further apart than 2."""
    return min(2.0, abs(time) * drift) if time else 0.0


def of_exponential(drift: float, time: complex, growth: float) -> float:
    """``growth`` is the largest eigenvalue of the Hermitian part of ``time * A``."""
    change = abs(time) * drift if time else 0.0
    return math.exp(growth) * math.expm1(change) if max(change, growth) < 700 else math.inf


def of_inverse(drift: float, least: float) -> float:
    """The resolvent identity, for singular values from ``least`` up."""
    return drift / least / (least - drift) if drift < least else math.inf


def of_pseudo_inverse(drift: float, values: np.ndarray, cut: float) -> float:
    """Wedin's bound, which holds only while no singular value can cross ``cut``."""
    if not drift:
        return 0.0
    if (np.abs(values - cut) <= drift).any():
        return math.inf
    kept, dropped = values[values > cut], values[values <= cut]
    if not len(kept):
        return 0.0
    return 2 * of_inverse(drift, float(kept.min() - dropped.max(initial=0)))


def of_projector(drift: float, gap: float, compiled: CompiledFit, hull: np.ndarray) -> float:
    """The polynomial's slope is a few times ``1 / gap``, as in Davis and Kahan's theorem."""
    return min(1.0, _by_slope(drift, compiled, hull)) if 4 * drift <= gap else 1.0


def of_target(target: Target, compiled: CompiledFit) -> float:
    """For any function of eigenvalues or singular values, by its slope between the ends.

    The polynomial's slope also spans the gaps of the domain. But a loose fit may be flatter than
    ``f``, and the true spectrum may lie past its range, so ``f`` itself is moved too.
    """
    if not (drift := target.drift) or math.isinf(drift):
        return drift
    x = np.r_[intervals.grid(target.support, intervals.UNIT, 0, 1024), target.known_values.x]
    moved = np.add.outer(drift * np.array([-1, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 1]), x)
    try:
        here = call(target.f, x)
        there = call(target.f, intervals.nearest(target.domain, moved.ravel())).reshape(moved.shape)
    except ValueError:
        return math.inf
    # Where f is not finite on the support itself, the fit has found its singularity removable.
    changes = np.abs(there - here)[:, np.isfinite(here)]
    if not np.isfinite(changes).all():
        return math.inf
    by_function = _NONCOMMUTING * float(changes.max(initial=0))
    return max(by_function, _by_slope(drift, compiled, target.hull))


def of_analytic(drift: float, f: Function, disc: Disc) -> float:
    """On a disc that holds both matrices, the ``k``-th power moves ``k`` times as far."""
    if not drift or math.isinf(drift):
        return drift
    wider = Disc(disc.centre, disc.radius + drift)
    try:
        coef, tail = taylor_series(f, wider, 1_000 * EPS)
    except (ValueError, ConvergenceError):
        return math.inf
    return float(np.arange(len(coef)) @ np.abs(coef) + len(coef) * tail) * (drift / wider.radius)


def _by_slope(drift: float, compiled: CompiledFit, hull: np.ndarray) -> float:
    coef, span = compiled.fit.coef, compiled.signal.span
    if not drift or len(coef) == 1:
        return 0.0
    steepest = slope(coef, *span.unit(hull[0] + np.array([-drift, drift])))
    return _NONCOMMUTING * steepest * (drift / span.radius)
