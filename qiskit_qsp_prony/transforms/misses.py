"""What the spectrum shows of a finished fit: errors that its samples could not see."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError, a_domain, warn
from ..encoding.spectrum import Spectrum
from ..polynomials import intervals
from ..polynomials.user_functions import Function, call
from . import sensitivity
from .budget import CompiledFit, count_skew, with_added_error
from .target import KnownValues, Target, reject_claim


def with_misses(compiled: CompiledFit, target: Target, tol: float) -> CompiledFit:
    """Count every such error in the fit's bound, and warn if the answer may be all error."""
    _warn_if_all_error(target, compiled, tol)
    _warn_if_peak_in_gap(target, compiled)
    compiled = _count_known_values(compiled, target, tol)
    compiled = count_skew(
        compiled, target.f, target.domain, target.known_values.x, target.skew, tol
    )
    compiled = replace(compiled, inherited=sensitivity.of_target(target, compiled))
    return count_outside(compiled, target.f, target.outside, target.domain, target.spectrum)


def _count_known_values(compiled: CompiledFit, target: Target, tol: float) -> CompiledFit:
    """Samples can step over a narrow feature of ``f``, but the known eigenvalues cannot."""
    misses = target.known_values.misses(compiled.signal, compiled.fit)
    worst = float(misses.max())
    if worst > tol:
        message = (
            f"f has a feature at x = {target.known_values.x[misses.argmax()]:.6g}, in the "
            "spectrum, that is too narrow for its samples to show. Widen it, or give "
            f"{a_domain()} around it."
        )
        if target.spectrum.strict:
            raise ConvergenceError(message)
        reject_claim(target.spectrum, message)
        return with_added_error(compiled, worst)
    if worst > compiled.error:
        return with_added_error(compiled, min(tol, worst + compiled.rounding) - compiled.error)
    return compiled


def count_outside(
    compiled: CompiledFit, f: Function, outside: np.ndarray, domain: np.ndarray, spectrum: Spectrum
) -> CompiledFit:
    """Add the error at values outside the domain. Where ``f`` is undefined it is 1 at least."""
    if not len(outside):
        return compiled
    if not spectrum.complete:  # There may be more of them, between the ends and the domain.
        outside = np.linspace(outside, intervals.nearest(domain, outside), 4096).ravel()
    wanted = np.full(len(outside), np.inf)
    with suppress(ValueError):
        wanted = call(f, outside)
    wanted = np.where(np.isnan(wanted), np.inf, wanted)
    return with_added_error(
        compiled,
        max(0.0, float(KnownValues(outside, wanted).misses(compiled.signal, compiled.fit).max())),
    )


def _warn_if_all_error(target: Target, compiled: CompiledFit, tol: float) -> None:
    """Without the spectrum's ends, the answer may be far smaller than the scale of ``tol``."""
    if target.spectrum.estimate is None or np.isfinite(target.domain).all():
        return
    low, high = target.spectrum.estimate
    core = intervals.nearest(target.support, np.linspace(low, high, 1025))
    likely = np.nanmax(np.abs(call(target.f, core)), initial=0)
    bound = compiled.error * compiled.fit.scale
    at_ends = np.abs(call(target.f, target.support.ravel()[[0, -1]]))
    if (
        not at_ends.max() < 0.5 * compiled.fit.scale
        and bound > np.sqrt(tol) * likely
        and compiled.fit.coef.any()
    ):
        warn(
            f"The result may be all error: it is within {bound:.1e} of f(A), but the spectrum's "
            f"ends are not known, and f(A) may be as small as {likely:.1e}. Give {a_domain()} that "
            "holds the spectrum closely."
        )


def _warn_if_peak_in_gap(target: Target, compiled: CompiledFit) -> None:
    """``tol`` is relative to the peak of ``f``, which may lie far from every eigenvalue."""
    known, scale = target.known_values, compiled.fit.scale
    if not target.spectrum.complete or not len(known.x):
        return
    answer = float(np.abs(known.wanted).max())
    # Below its own rounding, f is zero there, and a small error is all that can be asked.
    if 64 * EPS * scale < answer < scale * known.misses(compiled.signal, compiled.fit).max():
        warn(
            f"The result is all error: f(A) has the norm {answer:.1e}, but tol is relative to "
            f"{scale:.1e}, the peak of f between the eigenvalues. Lower tol, or give {a_domain()} "
            "that leaves the peak out."
        )
