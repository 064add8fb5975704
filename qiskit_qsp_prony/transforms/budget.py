"""The error budget: sharing ``tol`` between the polynomial, its phases, rounding and the oracle."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError, warn
from ..encoding.encoded_matrix import Signal
from ..polynomials import intervals
from ..polynomials.approximation import Approximation
from ..polynomials.supnorm import slope, sup_norm
from ..polynomials.user_functions import Function, call
from ..synthesis.signal_sequence import SignalSequence
from .target import KnownValues

# What the polynomial gets at first. The rest is nearly always enough for rounding.
FIRST_SHARE = 0.99


@dataclass(frozen=True)
class CompiledFit:
    """A polynomial for a signal, with its signal sequence.

    ``error`` bounds the relative error of their circuit, and ``rounding`` is the part of it that
    does not come from approximating ``f``. ``inherited`` is what ``f`` makes of the input's own
    error. It is absolute, and no part of ``error``.
    """

    signal: Signal
    fit: Approximation
    sequence: SignalSequence
    error: float
    rounding: float
    inherited: float = 0.0


def gate_rounding(degree: int, alpha: float) -> float:
    """Bound the error that comes from storing each angle as a double."""
    return EPS * (degree / 2 + 32) * alpha


def sequence_error(sequence: SignalSequence) -> float:
    """Bound how far a sequence's gates lie from the polynomial that it was compiled for."""
    return sequence.error + gate_rounding(sequence.num_queries, sequence.alpha)


def compile_fit(
    signal: Signal,
    fit: Callable[[float], Approximation],
    tol: float,
    compile_: Callable[[np.ndarray], SignalSequence],
    hull: np.ndarray | None = None,
) -> CompiledFit:
    """Fit a polynomial within ``tol``, leaving room for rounding, and find its angles.

    ``hull`` is an interval that holds the spectrum. Only the oracle's own error can leave the
    result above ``tol``, and then there is a warning.
    """
    reached, share, fallback = np.inf, FIRST_SHARE, None
    for _ in range(4):
        try:
            found = fit(share * tol)
        except (ValueError, ConvergenceError):
            if fallback is None and reached == np.inf:
                raise
            break
        sequence = compile_(found.coef)
        floor = sequence_error(sequence) / found.scale
        rounding = floor + _oracle_error(signal, found.coef, hull) / found.scale
        draft = CompiledFit(signal, found, sequence, found.error + rounding, rounding)
        if draft.error <= tol:
            return draft
        reached = min(reached, found.error + floor)
        fallback = fallback or (draft if reached <= tol else None)
        room = 1 - 1.1 * rounding / tol
        if floor > tol or (fallback and room <= 0):
            break
        share = max(0.02, min(room, 0.8 * share) if room > 0 else share / 4)
    if fallback:
        warn_of_oracle_error(signal.encoded.oracle_error, fallback.error, tol)
        return fallback
    raise ConvergenceError(
        f"Rounding limits this circuit of degree {len(found.coef) - 1:,} to an error of "
        f"{reached:.1e}, above tol={tol:g}. Raise tol.",
        reached,
    )


def warn_of_oracle_error(cause: float, error: float, tol: float) -> None:
    """Say that an error in the input, relative to its ``alpha``, keeps the result above ``tol``."""
    warn(
        f"The rounding of the input, about {cause:.0e} of its alpha, may cost this function an "
        f"error of {error:.1e}, above tol={tol:g}. The result's error says so; raise tol to "
        "accept it."
    )


def _oracle_error(signal: Signal, coef: np.ndarray, hull: np.ndarray | None) -> float:
    """Bound the error in the polynomial of ``A`` that the oracle's own error causes."""
    if len(coef) == 1:
        return 0.0
    steepest = slope(coef) if hull is None else slope(coef, *signal.span.unit(hull[0]))
    encoded = signal.encoded
    return encoded.oracle_error * steepest + encoded.oracle.outer_rounding * sup_norm(coef)


def count_skew(
    compiled: CompiledFit, f: Function, domain: np.ndarray, x: np.ndarray, skew: float, tol: float
) -> CompiledFit:
    """Count how much ``f`` changes within ``skew`` of ``x``, if the fit is a constant.

    Any other fit has its own slope, by which :func:`_oracle_error` has counted the skew.
    """
    if not skew or len(compiled.fit.coef) > 1:
        return compiled
    beside, miss = intervals.nearest(domain, np.r_[x - skew, x + skew]), 0.0
    with suppress(ValueError):
        known = KnownValues(beside, call(f, beside))
        miss = float(known.misses(compiled.signal, compiled.fit).max())
    if compiled.error <= tol < miss:
        warn_of_oracle_error(skew / compiled.signal.encoded.alpha, miss, tol)
    return with_added_error(compiled, max(0.0, miss - compiled.error))


def with_added_error(compiled: CompiledFit, miss: float) -> CompiledFit:
    """Return the same fit, with ``miss`` added to its bound on the relative error."""
    return replace(compiled, error=compiled.error + miss)
