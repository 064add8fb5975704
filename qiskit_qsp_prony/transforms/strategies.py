"""The ways to fit a target: on each signal, over its whole range or on the support alone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError, a_domain, warn
from ..encoding.encoded_matrix import Signal
from ..polynomials import chebyshev, intervals
from ..polynomials.approximation import Approximation, approximate_on
from ..polynomials.fitting import fit_on, parities
from ..polynomials.intervals import UNIT
from ..polynomials.least_squares import PEAK
from ..polynomials.minimax import Minimax
from ..polynomials.user_functions import Function, call, call_finite
from ..synthesis.lcu import LCU
from ..synthesis.signal_sequence import SequenceBuilder
from .budget import CompiledFit
from .misses import with_misses
from .selection import FitStrategy, cheapest_fit, closest_fit
from .target import KnownValues, Target

# Beyond this, a peak off the spectrum makes a fit on the spectrum worth a try.
_HIGH_PEAK = 1.5
# Moving a series to another range takes quadratic time, and saves no query.
_LONG_SERIES = 500


def fit_target(
    target: Target, signals: list[Signal], tol: float, builder: SequenceBuilder = LCU
) -> CompiledFit:
    """Find the cheapest fit whose error is within ``tol`` of the largest ``|f|`` on the support.

    If the target has a degree, find the closest fit within that, and hold it to its own error.
    """
    if isinstance(target.f, chebyshev.AnyPolynomial) and target.f.degree() > _LONG_SERIES:
        signals = [one for one in signals if chebyshev.is_series_on(target.f, one.span)] or signals
    scale = _largest(target.f, target.support, target.known_values)
    strategies = [
        strategy
        for signal in signals
        for strategy in _strategies(target, signal, tol, scale, signal is signals[0])
    ]
    if target.degree is not None:
        minimax = _minimax_fits(target, signals, target.degree, scale)
        closest = closest_fit(
            strategies, target.degree, target.hull, lambda fit: builder.compile(fit.coef), minimax
        )
        return with_misses(closest, target, closest.error)
    try:
        compiled = cheapest_fit(strategies, tol, target.known_values, target.hull, builder)
    except (ValueError, ConvergenceError) as failure:
        compiled = _fit_relative_to_range(target, signals, tol, scale, builder, failure)
    return with_misses(compiled, target, tol)


def _largest(f: Function, union: np.ndarray, known_values: KnownValues | None = None) -> float:
    """The largest finite ``|f|`` among many samples."""
    sizes = np.abs(
        np.r_[
            call(f, intervals.grid(union, UNIT, 0, 8192)),
            known_values.wanted if known_values else [],
        ]
    )
    return float(sizes[np.isfinite(sizes)].max(initial=0))


def _domain_in_range(target: Target, signal: Signal) -> np.ndarray:
    """The part of the domain within the signal's span, allowing for rounding at its ends."""
    (ends,), margin = signal.span.ends, 1e-12 * np.abs(signal.span.ends).max()
    part = intervals.intersect(target.domain, signal.span.ends + np.array([-margin, margin]))
    return (
        intervals.nearest(part, np.clip(part, *ends).ravel()).reshape(-1, 2) if len(part) else part
    )


def _strategies(
    target: Target, signal: Signal, tol: float, scale: float, first: bool
) -> list[FitStrategy]:
    """List the fits for one signal: on the domain within its range, and on the support alone."""
    reach = _domain_in_range(target, signal)
    if not len(reach):
        return []
    strategies = [
        FitStrategy(signal, partial(_fit_to_scale, target, signal, fit, scale))
        for fit in _fits(target, signal, reach, tol)
    ]
    support = intervals.intersect(target.support, reach)
    slack = np.diff(reach).sum() - np.diff(support).sum()
    if not len(support) or slack <= 1e-8 * signal.span.radius:
        return strategies
    high = True
    with suppress(ValueError):
        high = (
            np.abs(call_finite(target.f, intervals.grid(reach, UNIT, 0, 1024))).max()
            > _HIGH_PEAK * scale
        )
    # A polynomial is meant as it is given, unless it cannot meet tol so.
    wanted = first and high and not isinstance(target.f, chebyshev.AnyPolynomial)
    fits = _fits(target, signal, support, tol)
    return strategies + [
        FitStrategy(signal, partial(_fit_to_scale, target, signal, fit, scale), not wanted)
        for fit in fits
    ]


def _fits(
    target: Target, signal: Signal, union: np.ndarray, tol: float
) -> list[partial[Approximation]]:
    """List the fitting functions for ``union``.

    Each takes a tolerance, relative to the largest ``|f|`` there, and a degree limit.
    """
    if np.array_equal(union, signal.span.ends):
        return [partial(approximate_on, target.f, signal.span)]
    allowed = _allowed_parities(target, signal, union, tol)
    return [partial(fit_on, target.f, signal.span, union, parity) for parity in allowed]


def _minimax_fits(
    target: Target, signals: list[Signal], degree: int, scale: float
) -> Iterator[tuple[Approximation, Signal]]:
    """The best fits of a real ``f`` on the support, for each signal and each possible parity.

    They need not stay below ``f``, since their peak goes into ``alpha``, but may not run away.
    """
    for signal in signals:
        support = intervals.intersect(target.support, _domain_in_range(target, signal))
        if not signal.radius or not len(support):
            continue
        if np.iscomplexobj(call(target.f, intervals.grid(support, UNIT, 0, 256))):
            return
        for parity in _allowed_parities(target, signal, support, 1e-10):
            with suppress(ValueError):  # The other fits have dealt with a fault in f.
                fits = Minimax(target.f, signal.span, support, parity, PEAK * scale)
                if (fit := fits.if_quick(degree)) is not None:
                    # The error is measured at its extrema, which are found only so exactly.
                    error = 1.005 * fit.error * fit.scale / scale
                    yield Approximation(fit.coef, scale, error), signal


def _allowed_parities(
    target: Target, signal: Signal, union: np.ndarray, tol: float
) -> list[int | None]:
    if target.parity is None:
        with suppress(ValueError):  # The fit will say what is wrong with f.
            return parities(target.f, signal.span, union, tol)
    return [target.parity]


def _fit_to_scale(
    target: Target,
    signal: Signal,
    fit: partial[Approximation],
    scale: float,
    tol: float,
    cap: int,
) -> Approximation:
    """Run a fit, tightening it until its error is within ``tol`` relative to ``scale``."""
    if scale == 0:
        return Approximation(np.zeros(1), 1.0, 0.0)
    found = fit(tol, cap)
    ratio = found.scale / scale
    if ratio <= 1 or found.error * ratio <= tol:
        return Approximation(found.coef, scale, found.error * ratio) if found.coef.any() else found
    if target.spectrum.complete and len(target.known_values.x) == len(target.spectrum.values):
        # The bound holds for the whole range, and the eigenvalues may fare better.
        checked = replace(found, scale=scale)
        rounding = 8 * EPS * len(found.coef) * np.abs(found.coef).sum() / scale
        error = max(0.0, float(target.known_values.misses(signal, checked).max())) + rounding
        if error <= tol:
            return replace(checked, error=error)
    if tol / ratio < 32 * EPS:
        raise ConvergenceError(
            f"f is {ratio:.0e} times larger off the spectrum than on it, which rounding does not "
            f"allow at tol={tol:g}. Raise tol, or give {a_domain()} close to the spectrum.",
            32 * EPS * ratio,
        )
    found = fit(tol / ratio, cap)
    return Approximation(found.coef, scale, found.error * found.scale / scale)


def _fit_relative_to_range(
    target: Target,
    signals: list[Signal],
    tol: float,
    scale: float,
    builder: SequenceBuilder,
    failure: Exception,
) -> CompiledFit:
    """Fit within ``tol`` of the largest ``|f|`` on a signal's whole span, and warn of that."""
    for signal in signals:
        with suppress(ValueError, ConvergenceError):
            reach = _domain_in_range(target, signal)
            if len(reach) and _largest(target.f, reach) > 1.001 * scale:
                strategies = [FitStrategy(signal, fit) for fit in _fits(target, signal, reach, tol)]
                compiled = cheapest_fit(
                    strategies, tol, target.known_values, signal.span.ends, builder
                )
                warn(
                    f"tol={tol:g} is out of reach relative to {scale:.3g}, the largest |f| on the "
                    f"spectrum. It is met relative to {compiled.fit.scale:.3g}, the largest on the "
                    f"whole range. Raise tol, or give {a_domain()} on which f is smooth."
                )
                return compiled
    raise failure
