"""What a transform is asked for: a function, where it is wanted, and the user's claims about that.

Three ranges are involved, each inside the one before it or meeting it:

* the *domain*, on which the user says that ``f`` may be called, and that the spectrum lies;
* a signal's *span*, on which the polynomial must stay bounded;
* the *support*, which is the part of the domain between the spectrum's ends. There the polynomial
  must follow ``f``, and ``tol`` is relative to the largest ``|f|`` on it.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import EPS, shown
from .._errors import warn
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.spectrum import Spectrum
from ..polynomials import chebyshev, intervals
from ..polynomials.approximation import Approximation
from ..polynomials.user_functions import Function, call

EVERYWHERE = np.array([[-np.inf, np.inf]])


@dataclass(frozen=True)
class KnownValues:
    """Eigenvalues that are known, and the values that the polynomial must take there."""

    x: np.ndarray
    wanted: np.ndarray

    def misses(self, signal: Signal, fit: Approximation) -> np.ndarray:
        """The fit's relative error at each eigenvalue, less the rounding of its evaluation."""
        if not len(self.x):
            return np.zeros(1)
        coef = fit.coef
        rounding = 4 * EPS * (np.abs(coef) * np.arange(1, len(coef) + 1)).sum()
        error = np.abs(chebyshev.evaluate(coef, signal.span.unit(self.x)) - self.wanted)
        return np.nan_to_num(error - rounding, nan=0, posinf=fit.scale) / fit.scale


NO_KNOWN_VALUES = KnownValues(np.empty(0), np.empty(0))


@dataclass(frozen=True, kw_only=True)
class Target:
    """A function, and where it is wanted.

    Attributes:
        f: The function.
        domain: Where it may be called.
        support: The part of ``domain`` between the spectrum's ends.
        spectrum: What is known of the values that ``f`` acts on.
        known_values: The known ones that lie in ``domain``.
        outside: The known ones that do not, although the user claimed so.
        skew: How far an ignored anti-Hermitian part may have moved them.
        drift: How far the matrix that the user means may lie from the encoded one.
        parity: The one that the polynomial must have, if the matrix is not Hermitian.
        degree: The highest degree, if the closest fit within it is wanted whatever its error.
    """

    f: Function
    domain: np.ndarray
    support: np.ndarray
    spectrum: Spectrum
    known_values: KnownValues
    outside: np.ndarray
    skew: float
    drift: float
    parity: int | None
    degree: int | None

    @property
    def hull(self) -> np.ndarray:
        """The one interval that holds the support."""
        return np.array([[self.support.min(), self.support.max()]])


def on_eigenvalues(
    encoded: EncodedMatrix, f: Function, domain: np.ndarray = EVERYWHERE, degree: int | None = None
) -> Target:
    """The target of ``f(A)``, for a Hermitian matrix."""
    return _checked(encoded, f, domain, degree, encoded.spectrum, encoded.spectrum.ends)


def on_singular_values(
    encoded: EncodedMatrix, f: Function, domain: np.ndarray, degree: int | None, parity: int
) -> Target:
    """The target of an even or odd ``f`` of the singular values, on a symmetric domain."""
    spectrum = encoded.singular_values
    if parity == 0:  # The null space of a wide matrix gets f(0).
        spectrum = spectrum.including(0, encoded.shape[1] - encoded.shape[0])
    ends = intervals.with_mirror(spectrum.ends)
    if encoded.hermitian:  # This transforms its eigenvalues too, so it may be centred.
        ends = intervals.intersect(ends, encoded.spectrum.ends)
        return _checked(encoded, f, domain, degree, encoded.spectrum, ends)
    return replace(_checked(encoded, f, domain, degree, spectrum, ends), parity=parity)


def _checked(
    encoded: EncodedMatrix,
    f: Function,
    domain: np.ndarray,
    degree: int | None,
    spectrum: Spectrum,
    ends: np.ndarray,
) -> Target:
    """Check ``domain`` against the spectrum, and evaluate ``f`` at the values that are known."""
    alpha = encoded.alpha
    reach = intervals.intersect(domain, np.array([[-alpha, alpha]]) * (1 + 1e-13))
    if not len(reach) and not spectrum.strict:
        raise ValueError(
            f"domain lies outside [{-alpha:.6g}, {alpha:.6g}], which holds the spectrum. "
            "Give it in the units of A."
        )
    within, outside = _split_by(domain, spectrum, alpha)
    support = intervals.merge(np.r_[intervals.intersect(domain, ends), np.c_[within, within]])
    return Target(
        f=f,
        domain=domain,
        support=support if len(support) else reach,
        spectrum=spectrum,
        known_values=KnownValues(within, call(f, within) if len(within) else within),
        outside=outside,
        skew=encoded.errors.skew,
        drift=encoded.errors.approximation,
        parity=None,
        degree=degree,
    )


def _split_by(
    domain: np.ndarray, spectrum: Spectrum, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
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


def reject_claim(spectrum: Spectrum, message: str) -> None:
    """Reject a claim that the spectrum contradicts: raise for an array, and otherwise warn."""
    if spectrum.strict:
        raise ValueError(message)
    warn(f"{message} The result's error counts the miss.")
