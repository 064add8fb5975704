"""``expm``: the exponential of any square matrix, by the cheapest of its routes."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from functools import partial
from numbers import Complex
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import linalg, special

from .._checks import DEFAULT_TOL, EPS, tolerance
from .._lazy import Lazy
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..block_encoding import Operand, unwrap
from ..encoding import algebra, spectrum
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.spectrum import Spectrum
from ..gates.angles import exact_phase
from ..polynomials.taylor import Disc, taylor_series
from ..transforms import sensitivity
from ..transforms.budget import warn_of_oracle_error
from ..transforms.discs import on_disc
from ..transforms.result import Draft, Transformed, finish
from ..transforms.signal import disc_signal
from ..transforms.singularities import checked_at_eigenvalues
from .evolution import evolution
from .lchs import KERNEL_NORM, combine_simulations, kernel_reach, quadrature
from .matrix_functions import (
    SERIES_SHARE,
    Answer,
    examined_square,
    of_hermitian,
    relative_to_answer,
)
from .similarity import Similarity, without_transients

# The share of tol that a dropped part of the exponent may take.
_NEGLIGIBLE = 1e-3
_LARGEST_EXPONENT = 700


def expm(A: Operand, time: complex = 1.0, *, tol: float = DEFAULT_TOL) -> Transformed:
    """Block-encode ``exp(time * A)`` for any square matrix, as ``scipy.linalg.expm`` computes it.

    This solves ``du/dt = A u``. It takes the route with the least queries times ``alpha``: the
    Taylor series of :func:`funm`, which suits diffusion, or a linear combination of Hamiltonian
    simulations, which suits damped oscillations. A Hermitian or anti-Hermitian exponent takes the
    circuit of :func:`qet` or :func:`evolve`. An array that is far from normal, or in ill-matched
    units, is encoded in a basis without transient growth, if that lowers ``alpha`` a hundredfold.

    Args:
        A: A square array, sparse matrix, Pauli sum or :class:`BlockEncoding`.
        time: A real or complex number. For a Hamiltonian that is not Hermitian, it is ``-1j * t``.
        tol: As for :func:`funm`.

    Raises:
        ValueError: ``A`` is not square, or the answer or the degree is out of range.

    Example:
        >>> np.allclose(qsp.expm([[0, 1], [0, 0]], 2.0).to_matrix(), [[1, 2], [0, 1]])
        True
    """
    if isinstance(time, bool) or not isinstance(time, Complex):
        raise TypeError(f"time must be a real or complex number, not {time!r:.40}.")
    if not cmath.isfinite(time):
        raise ValueError(f"time must be finite, not {time}.")
    time, tol = complex(time), tolerance(tol)
    encoded = _exponent(unwrap(A), time, tol)
    return finish(replace(_exp_of_any(encoded, time, tol), inherited=_inherited(encoded, time)))


def _inherited(encoded: EncodedMatrix, time: complex) -> float:
    """What the exponential makes of the matrix's own error."""
    if not (drift := encoded.errors.approximation) or not time:
        return 0.0
    rates = algebra.hermitian_part(encoded, time / abs(time))[0].spectrum
    return sensitivity.of_exponential(drift, time, abs(time) * rates.high)


def _exp_of_any(encoded: EncodedMatrix, time: complex, tol: float) -> Draft:
    """Look for a Hermitian or anti-Hermitian exponent first, whose circuit is the cheapest."""
    if encoded.hermitian:
        return _exp_of_hermitian(encoded, time, 0, tol)
    exponent = _Exponent.of(encoded, time)
    damping, hamiltonian, length = exponent.damping, exponent.hamiltonian, abs(time)
    # A part that is only rounding counts as error. Its centre is a mere factor, and is kept.
    negligible, ignored = _NEGLIGIBLE * tol, exponent.ignored
    if (dropped := damping.radius + abs(damping.centre)) <= negligible:
        return _exp_of_hermitian(exponent.rotation, -1j * length, 0, tol, dropped + ignored)
    if damping.radius <= negligible:
        dropped = damping.radius + ignored
        return _exp_of_hermitian(exponent.rotation, -1j * length, -damping.centre, tol, dropped)
    if hamiltonian.radius <= negligible:
        dropped, shift = hamiltonian.radius + ignored, -1j * hamiltonian.centre
        return _exp_of_hermitian(exponent.loss, -length, shift, tol, dropped)
    answer = Answer(
        math.exp(min(0, -exponent.rates.high)), Lazy(_norm_of_exponential, encoded, time)
    )
    if (basis := without_transients(encoded, time, -exponent.rates.low)) is not None:
        return relative_to_answer(partial(_in_basis, basis, time), tol, answer)
    result = relative_to_answer(partial(_exponential, encoded, time, exponent), tol, answer)
    if isinstance(result.polynomial, Polynomial):
        return checked_at_eigenvalues(result, encoded, lambda z: np.exp(time * z), tol)
    return result


def _exponent(given: EncodedMatrix, time: complex, tol: float) -> EncodedMatrix:
    """The matrix, with its anti-Hermitian part if that is small beside it and still matters.

    A small loss under a large offset looks like rounding, but decides the exponential.
    """
    encoded = examined_square(given)
    skew = encoded.errors.skew
    if encoded.hermitian and abs(time) * skew > tol / 2 and skew > 32 * EPS * encoded.alpha:
        return algebra.as_given(given)
    return encoded


class _Exponent(NamedTuple):
    """``time A = -(L + iH)``, for Hermitian ``L`` and ``H``.

    Attributes:
        loss, rotation: ``L`` and ``H`` divided by ``|time|``. Unless the time is both real and
            imaginary, they have the entries of ``A`` with no rounding.
        damping, hamiltonian: ``L`` and ``H``. The centre of ``H`` is less its whole turns.
        rates: The spectrum of ``L``, which holds the rates of decay.
        uses: The queries of ``A`` in one query of a sum of both parts.
        ignored: The norm of what the two parts leave out of the exponent.
    """

    loss: EncodedMatrix
    rotation: EncodedMatrix
    damping: Signal
    hamiltonian: Signal
    rates: Spectrum
    uses: int
    ignored: float

    @staticmethod
    def of(encoded: EncodedMatrix, time: complex) -> _Exponent:
        length = abs(time)
        direction = time / length if length else 0j
        (loss, uses), (rotation, _) = (
            algebra.hermitian_part(encoded, weight * direction) for weight in (-1, 1j)
        )
        damping, hamiltonian = (algebra.combination([(length, part)]) for part in (loss, rotation))
        phase = exact_phase(length, rotation.centred.centre.real)
        ignored = encoded.errors.skew + (EPS * encoded.alpha if time.real and time.imag else 0.0)
        return _Exponent(
            loss,
            rotation,
            damping.centred.narrowed(),
            replace(hamiltonian.centred.narrowed(), centre=phase),
            damping.spectrum,
            max(1, 2 * uses),
            length * ignored,
        )


def _exponential(encoded: EncodedMatrix, time: complex, exponent: _Exponent, tol: float) -> Draft:
    """Take the cheaper route."""
    damping, hamiltonian, uses = exponent.damping, exponent.hamiltonian, exponent.uses
    disc, digits = disc_signal(encoded).disc, math.log(1 / tol)
    reach, shift = abs(time) * disc.radius, _exact_product(time, disc.centre)
    log_peak = shift.real + reach
    # The routes are compared at the same absolute error.
    degree = _taylor_degree(reach, digits + max(0.0, min(log_peak + exponent.rates.low, 30.0)))
    queries = uses * (kernel_reach(tol) * damping.radius + hamiltonian.radius + digits)
    if math.log(queries * KERNEL_NORM) - exponent.rates.low < math.log(max(1, degree)) + log_peak:
        check_degree(queries / uses, MAX_CIRCUIT_DEGREE, "Use a shorter time.")
        _check_exponent(-exponent.rates.low)
        if grid := quadrature(exponent.rates.high - exponent.rates.low, 0.8 * tol):
            result = combine_simulations(damping, hamiltonian, exponent.rates.low, grid, 0.3 * tol)
            error = result.error + _growth(exponent.ignored)
            count = uses * result.num_queries
            counted = result.encoded.counting_as(count * encoded.lineage.queries)
            return replace(result, encoded=counted, num_queries=count, error=error)
    check_degree(degree, MAX_CIRCUIT_DEGREE, "Use a shorter time.")
    _check_exponent(log_peak)
    # Measured from the centre, the points keep the digits that a large offset would take.
    about_centre = Disc(0j, disc.radius)
    series = taylor_series(lambda w: np.exp(time * w + shift), about_centre, SERIES_SHARE * tol)
    return on_disc(encoded, series)


def _in_basis(basis: Similarity, time: complex, tol: float) -> Draft:
    result = _exponential(basis.inner, time, _Exponent.of(basis.inner, time), tol)
    error = result.error + _growth(abs(time) * basis.rounding)
    return basis.around(replace(result, error=error))


def _exact_product(time: complex, centre: complex) -> complex:
    """``time * centre``, with the whole turns of its imaginary part taken out exactly."""
    phase = exact_phase(time.real, centre.imag) + exact_phase(time.imag, centre.real)
    return complex((time * centre).real, phase)


def _norm_of_exponential(encoded: EncodedMatrix, time: complex) -> float | None:
    """The norm of the answer, if the matrix is small. It sets the tolerance, and builds nothing."""
    signal = disc_signal(encoded)
    disc, rest = signal.disc, signal.encoded
    if not disc.radius or (matrix := spectrum.whole_matrix(rest.operator, rest.shape)) is None:
        return None
    with np.errstate(all="ignore"):
        answer = linalg.expm(time * matrix + (time * disc.centre).real * np.eye(len(matrix)))
    return float(linalg.norm(answer, 2)) if np.isfinite(answer).all() else None


def _growth(dropped: float) -> float:
    """Bound the relative change in an exponential whose exponent changes by ``dropped``."""
    return math.expm1(min(dropped, _LARGEST_EXPONENT))


def _taylor_degree(reach: float, digits: float) -> float:
    """Where the tail of ``exp(reach)``, a Poisson distribution's, falls to ``exp(-digits)``."""
    bound = reach + math.sqrt(2 * reach * digits) + digits
    if not bound < MAX_CIRCUIT_DEGREE:
        return bound - digits / 2
    tails = special.gammainc(np.arange(1, bound + 2), reach)
    return float(np.argmax(tails <= math.exp(-digits)))


def _exp_of_hermitian(
    encoded: EncodedMatrix, time: complex, shift: complex, tol: float, dropped: float = 0.0
) -> Draft:
    """``exp(time A + shift)``. An exponent of norm ``dropped`` was left out."""
    missing = _growth(dropped)
    inner_tol = max(tol - missing, tol / 2)
    if time.real:
        _check_exponent(float((time.real * encoded.spectrum.ends).max()) + shift.real)
        result = of_hermitian(encoded, lambda x: np.exp(time * x + shift), inner_tol)
    else:
        _check_exponent(shift.real)
        result = evolution(encoded, -time.imag, inner_tol, factor=math.exp(shift.real))
    if result.error <= tol < result.error + missing:
        warn_of_oracle_error(dropped / abs(time) / encoded.alpha, result.error + missing, tol)
    return replace(result, error=result.error + missing)


def _check_exponent(exponent: float) -> None:
    if abs(exponent) > _LARGEST_EXPONENT:
        raise ValueError(
            f"The result's alpha would be about exp({exponent:.3g}), outside the range of a "
            "double. Use a shorter time, or shift A by a multiple of the identity."
        )
