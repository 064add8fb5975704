"""Projectors on an eigenvalue or a range of them, and the Fermi-Dirac operator."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from .._checks import DEFAULT_TOL, positive_number, real_number, tolerance_or_degree
from .._errors import phrase
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..block_encoding import Operand, unwrap
from ..encoding.encoded_matrix import EncodedMatrix
from ..polynomials import intervals, optimal, steps
from ..polynomials.approximation import Approximation
from ..polynomials.intervals import Span
from ..synthesis.lcu import LCU
from ..synthesis.signal_sequence import SequenceBuilder
from ..synthesis.two_signals import GQSP
from ..transforms import sensitivity
from ..transforms.budget import FIRST_SHARE, CompiledFit, with_added_error
from ..transforms.result import Transformed, draft_of, finish
from ..transforms.selection import FitStrategy, cheapest_fit, closest_fit
from ..transforms.signal import real_signals, require_hermitian
from ..transforms.strategies import fit_target
from ..transforms.target import NO_KNOWN_VALUES, KnownValues, on_eigenvalues, reject_claim


def filter_eigenstate(
    H: Operand,
    energy: float,
    gap: float,
    *,
    tol: float | None = DEFAULT_TOL,
    degree: int | None = None,
) -> Transformed:
    """Block-encode the projector on the eigenvalue ``energy``.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`.
        energy: The eigenvalue, anywhere in the spectrum. Give it to full precision: the filter
            falls from 1 to ``tol`` within ``gap`` of it. If you know it only roughly, use
            :func:`spectral_projector`.
        gap: A lower bound on its distance from all other eigenvalues.
        tol: The spectral-norm error allowed.
        degree: In place of ``tol``, the highest degree. Its ``error`` then says what it reaches.

    Raises:
        ValueError: ``H`` is not Hermitian, or an array's spectrum contradicts ``gap``.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.filter_eigenstate(A, 1.0, gap=1.0).to_matrix(), np.diag([1, 0]))
        True
    """
    energy, gap = real_number(energy, "energy"), positive_number(gap, "gap")
    tol, degree = tolerance_or_degree(tol, degree)
    encoded = require_hermitian(unwrap(H))
    alpha, spectrum = encoded.alpha, encoded.spectrum
    projector = phrase("spectral_projector()", "the project command")
    advice = f"If you know only a bound on it, use {projector}."
    if abs(energy) - alpha >= gap / 2:
        raise ValueError(
            f"energy={energy:.12g} is no eigenvalue: the spectrum lies in [{-alpha:.12g}, "
            f"{alpha:.12g}]. {advice}"
        )
    distance = np.abs(spectrum.values - energy)
    known_values = KnownValues(spectrum.values, 1.0 * (distance < min(gap / 2, alpha / 8)))
    strategies = [
        FitStrategy(signal, partial(_filter, signal.span, energy, gap))
        for signal in real_signals(encoded)
    ]
    if degree is None:
        compiled = cheapest_fit(strategies, tol, known_values, spectrum.ends)
    else:
        compiled = closest_fit(strategies, degree, spectrum.ends, lambda fit: LCU.compile(fit.coef))
        tol = compiled.error
    misses = known_values.misses(compiled.signal, compiled.fit)
    # Nearer than this to its peak, no filter tells an eigenvalue from the energy.
    doubtful = (distance > math.sqrt(tol) * min(gap, alpha) + 1e-12 * alpha) & (distance < gap / 2)
    missed = doubtful | (misses > tol)
    # A gap that is too wide may do no harm, and an array's claims raise only if they do.
    crowded = (gap / 2 <= distance) & (distance < gap * (1 - 1e-6)) & (not spectrum.strict)
    if (unfit := missed | crowded).any():
        index = np.flatnonzero(unfit)[distance[unfit].argmin()]
        reject_claim(
            replace(spectrum, strict=spectrum.strict and (gap <= alpha or misses.max() > tol)),
            f"The eigenvalue {spectrum.values[index]:.12g} is {distance[index]:.3g} from energy: "
            f"neither equal to it, nor gap={gap:g} away. Correct energy, or lower gap. {advice}",
        )
        # Such an eigenvalue may have been meant or not, so the worse of the two counts.
        other = KnownValues(known_values.x[missed], 1 - known_values.wanted[missed]).misses(
            compiled.signal, compiled.fit
        )
        compiled = with_added_error(compiled, float(max(0, misses.max(), other.max())))
    return _projector(encoded, compiled, gap)


def _projector(encoded: EncodedMatrix, compiled: CompiledFit, gap: float) -> Transformed:
    drift, hull = encoded.errors.approximation, encoded.spectrum.ends
    inherited = sensitivity.of_projector(drift, gap, compiled, hull)
    return finish(replace(draft_of(compiled), inherited=inherited))


def _slip(span: Span) -> float:
    """How far rounding may move an eigenvalue."""
    return 1e-13 * (span.radius + abs(span.centre))


def _filter(span: Span, energy: float, gap: float, tol: float, max_degree: int) -> Approximation:
    offset = energy - span.centre
    beyond = max(0.0, abs(offset) - span.radius)
    if beyond >= gap / 2 or not span.radius:
        return Approximation(np.array([float(beyond < gap / 2)]), 1.0, 0.0)
    centre = 0.0 if abs(offset) < 1e-14 * span.radius else float(span.unit(np.array(energy)))
    # An eigenvalue at exactly the gap must not slip inside it by rounding.
    width = max(gap - beyond - _slip(span), gap / 4) / span.radius
    return optimal.eigenvalue_filter(centre, width, tol, max_degree)


def spectral_projector(
    H: Operand,
    interval: tuple[float, float],
    gap: float,
    *,
    tol: float | None = DEFAULT_TOL,
    degree: int | None = None,
) -> Transformed:
    """Block-encode the projector on the eigenvalues in an interval.

    It is 1 on the interval, 0 from ``gap`` outside it, and between 0 and 1 in between, each to
    within ``tol``. On ``(-inf, E)``, for an energy ``E`` just above the lowest, it prepares a
    ground state.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`.
        interval: ``(low, high)``. Either end may be infinite.
        gap: The width of the transition beyond each end. The cost is inverse to it.
        tol: The spectral-norm error allowed.
        degree: In place of ``tol``, the highest degree. Its ``error`` then says what it reaches.

    Raises:
        ValueError: ``H`` is not Hermitian, or ``gap`` takes more queries than the limit.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> lowest = qsp.spectral_projector(A, (-np.inf, 1.0), gap=1.0)
        >>> np.allclose(lowest.to_matrix(), np.diag([1, 0]))
        True
    """
    gap, (tol, degree) = positive_number(gap, "gap"), tolerance_or_degree(tol, degree)
    if np.shape(interval) != (2,):
        raise ValueError(f"interval must be (low, high), not {interval!r:.60}.")
    ((low, high),) = intervals.parse(interval, "interval")
    encoded = require_hermitian(unwrap(H))
    hull, drift = encoded.spectrum.ends, min(encoded.errors.approximation, gap / 4)
    strategies = [
        FitStrategy(signal, partial(_window, signal.span, hull, drift, (low, high), gap))
        for signal in real_signals(encoded)
    ]
    if degree is None:
        builder = _builder_for(strategies[0].polynomial(FIRST_SHARE * tol))
        compiled = cheapest_fit(strategies, tol, NO_KNOWN_VALUES, hull, builder)
    else:
        compiled = closest_fit(strategies, degree, hull, lambda f: _builder_for(f).compile(f.coef))
    return _projector(encoded, compiled, gap)


def _builder_for(window: Approximation) -> SequenceBuilder:
    """The parts of a step may add up to half as much again, which two signal qubits avoid."""
    return GQSP if LCU.estimate(window.coef)[1] > 1.1 else LCU


def _window(
    span: Span,
    hull: np.ndarray,
    drift: float,
    interval: tuple[float, float],
    gap: float,
    tol: float,
    max_degree: int,
) -> Approximation:
    """The window, with only those edges that the spectrum reaches, or within ``drift`` may."""
    slip, (low, high) = _slip(span), interval
    bottom, top = np.clip(hull[0], *span.ends[0]) + (slip + drift) * np.array([-1, 1])
    if high < bottom or low > top:
        return Approximation(np.zeros(1), 1.0, 0.0)
    # An eigenvalue at exactly an end must not slip past it by rounding.
    slip = min(slip, gap / 4)
    rise = (
        tuple(span.unit(np.array([low - gap + slip, low - slip]))) if low - gap >= bottom else None
    )
    fall = (
        tuple(span.unit(np.array([high + gap - slip, high + slip]))) if high + gap <= top else None
    )
    return steps.window(rise, fall, tol, max_degree)


def fermi_dirac(
    H: Operand,
    beta: float,
    mu: float = 0.0,
    *,
    tol: float | None = DEFAULT_TOL,
    degree: int | None = None,
) -> Transformed:
    """Block-encode ``1 / (1 + exp(beta (H - mu)))``.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`.
        beta: The inverse temperature, in the inverse units of ``H``.
        mu: The chemical potential.
        tol, degree: As for :func:`qet`.

    Raises:
        ValueError: ``H`` is not Hermitian, or ``beta`` takes more queries than the limit.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> round(float(qsp.fermi_dirac(A, 3.0, mu=1.0).to_matrix()[0, 0].real), 6)
        0.5
    """
    beta, mu = real_number(beta, "beta"), real_number(mu, "mu")
    tol, degree = tolerance_or_degree(tol, degree)
    encoded = require_hermitian(unwrap(H))
    span, spectrum = real_signals(encoded)[0].span, encoded.spectrum
    if degree is None and abs(beta) * span.radius > 1 and spectrum.low <= mu <= spectrum.high:
        # The poles at mu ± iπ/beta set the rate at which the coefficients fall.
        pole = complex(mu - span.centre, math.pi / beta) / span.radius
        rate = max(float(np.arccosh(pole).real), 1e-300)
        check_degree(math.log(1 / tol) / rate, MAX_CIRCUIT_DEGREE, "Lower beta.", tol)
    target = on_eigenvalues(encoded, lambda x: expit(beta * (mu - x)), degree=degree)
    return finish(draft_of(fit_target(target, real_signals(encoded), tol)))
