"""Holding what the user says of a spectrum against what is known of it."""

from contextlib import suppress

import numpy as np

from .._checks import shown
from .._errors import warn
from ..matrices.spectrum import Spectrum
from ..polynomials import intervals
from ..polynomials.functions import Function, call
from .budget import Design
from .choice import Probes, counting


def report(spectrum: Spectrum, message: str) -> None:
    """A claim does not fit: an error for an array, and otherwise a warning."""
    if spectrum.strict:
        raise ValueError(message)
    warn(f"{message} The result's error counts the miss.")


def split_by(domain: np.ndarray, spectrum: Spectrum, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """The known values in ``domain``, moved there if rounding left them beside it; and the rest."""
    closest = intervals.nearest(domain, spectrum.values)
    distance = np.abs(closest - spectrum.values)
    outside = distance > (1e-13 if spectrum.strict else 1e-11) * alpha
    if outside.any():
        report(
            spectrum,
            f"The spectrum has a value at {spectrum.values[distance.argmax()]:.12g}, outside "
            f"domain. Widen domain: the spectrum spans [{shown(spectrum.low, up=False)}, "
            f"{shown(spectrum.high, up=True)}].",
        )
    return closest[~outside], spectrum.values[outside]


def count_outside(
    plan: Design, f: Function, outside: np.ndarray, domain: np.ndarray, spectrum: Spectrum
) -> Design:
    """Add the error at values outside the domain. Where ``f`` is undefined it is 1 at least."""
    if not len(outside):
        return plan
    if not spectrum.complete:  # There may be more of them, between the ends and the domain.
        outside = np.linspace(outside, intervals.nearest(domain, outside), 4096).ravel()
    wanted = np.full(len(outside), np.inf)
    with suppress(ValueError):
        wanted = call(f, outside)
    wanted = np.where(np.isnan(wanted), np.inf, wanted)
    return counting(
        plan, max(0.0, float(Probes(outside, wanted).misses(plan.view, plan.fit).max()))
    )
