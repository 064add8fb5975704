"""Checking the user's claims about a spectrum, such as a domain, against what is known of it."""

from contextlib import suppress

import numpy as np

from .._checks import shown
from .._errors import warn
from ..encoding.spectrum import Spectrum
from ..polynomials import intervals
from ..polynomials.user_functions import Function, call
from .budget import CompiledFit, warn_of_oracle_error, with_added_error
from .selection import KnownValues


def reject_claim(spectrum: Spectrum, message: str) -> None:
    """Reject a claim that the spectrum contradicts: raise for an array, and otherwise warn."""
    if spectrum.strict:
        raise ValueError(message)
    warn(f"{message} The result's error counts the miss.")


def split_by(domain: np.ndarray, spectrum: Spectrum, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Split the known values into those inside ``domain``, to rounding, and those outside it."""
    closest = intervals.nearest(domain, spectrum.values)
    distance = np.abs(closest - spectrum.values)
    outside = distance > (1e-13 if spectrum.strict else 1e-11) * alpha
    if outside.any():
        reject_claim(
            spectrum,
            f"The spectrum has a value at {spectrum.values[distance.argmax()]:.12g}, outside "
            f"domain. Widen domain: the spectrum spans [{shown(spectrum.low, up=False)}, "
            f"{shown(spectrum.high, up=True)}].",
        )
    return closest[~outside], spectrum.values[outside]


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


def count_skew(
    compiled: CompiledFit, f: Function, domain: np.ndarray, x: np.ndarray, skew: float, tol: float
) -> CompiledFit:
    """Count how much ``f`` changes within ``skew`` of ``x``, which a constant fit does not feel."""
    beside, miss = intervals.nearest(domain, np.r_[x - skew, x + skew]), 0.0
    with suppress(ValueError):
        known = KnownValues(beside, call(f, beside))
        miss = float(known.misses(compiled.signal, compiled.fit).max())
    if compiled.error <= tol < miss:
        warn_of_oracle_error(skew / compiled.signal.encoded.alpha, miss, tol)
    return with_added_error(compiled, max(0.0, miss - compiled.error))
