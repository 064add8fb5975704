"""``funm``: a function of any square matrix, to a tolerance relative to the norm of the answer.

That norm is seldom known beforehand. So a draft is built and measured, and tightened if need be.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._checks import DEFAULT_TOL, tolerance
from .._errors import ConvergenceError, quietly, warn
from .._lazy import Lazy
from ..block_encoding import Operand, unwrap
from ..encoding import spectrum
from ..encoding.arrays import norm
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.hermiticity import with_hermiticity
from ..encoding.operators import multiply
from ..polynomials.taylor import least_modulus, taylor_series
from ..polynomials.user_functions import Function, call
from ..synthesis.two_signals import GQSP
from ..transforms import sensitivity
from ..transforms.discs import on_disc
from ..transforms.result import Draft, Transformed, draft_of, finish
from ..transforms.signal import disc_signal, real_signals, require_square
from ..transforms.singularities import checked_at_eigenvalues
from ..transforms.strategies import fit_target
from ..transforms.target import on_eigenvalues

# The share of tol for a Taylor series. The rest is for rounding.
SERIES_SHARE = 0.9
_FINEST_TOL = 1e-13
_LEAST_SUCCESS = 1e-6
_MAX_DRAFTS = 7


def funm(A: Operand, f: Function, *, tol: float = DEFAULT_TOL) -> Transformed:
    """Block-encode ``f(A)`` for any square matrix, as ``scipy.linalg.funm`` computes it.

    The circuit applies the Taylor series of ``f`` on the disc ``|z - c| <= r``, where ``r`` is the
    ``alpha`` of ``A - c I``. Its own ``alpha`` is the peak of ``|f|`` there. The matrix may be
    defective. For a Hermitian matrix this is :func:`qet`, which needs ``f`` only on the real line.

    Args:
        A: A square array, sparse matrix, Pauli sum or :class:`BlockEncoding`.
        f: A function of a complex number, analytic on the disc.
        tol: The spectral-norm error allowed, relative to the norm of ``f(A)``. Where that cannot be
            found, it is relative to the result's ``scale``. A warning says if the result may be all
            error, or almost never succeeds.

    Raises:
        ValueError: ``A`` is not square, or ``f`` has a pole or a cut on the disc.

    Example:
        >>> np.allclose(qsp.funm([[4, 1], [0, 4]], np.sqrt).to_matrix(), [[2, 0.25], [0, 2]])
        True
    """
    encoded, tol = examined_square(unwrap(A)), tolerance(tol)
    if encoded.hermitian:
        return finish(of_hermitian(encoded, lambda x: call(f, x + 0j), tol))
    signal = disc_signal(encoded)
    disc, rest = signal.disc, signal.encoded

    def build(inner_tol: float) -> Draft:
        return on_disc(encoded, taylor_series(f, disc, SERIES_SHARE * inner_tol))

    least = least_modulus(taylor_series(f, disc, min(tol, 1e-3)))
    answer = Answer(least, is_small=spectrum.is_small(rest.operator, rest.shape))
    draft = checked_at_eigenvalues(relative_to_answer(build, tol, answer), encoded, f, tol)
    inherited = sensitivity.of_analytic(encoded.errors.approximation, f, disc)
    return finish(replace(draft, inherited=inherited))


def of_hermitian(encoded: EncodedMatrix, f: Function, tol: float) -> Draft:
    """``f`` of a Hermitian matrix, which needs ``f`` only on the real line."""
    known = encoded.spectrum
    values = np.r_[known.values, known.ends[0] if known.estimate is None else []]
    sizes = np.abs(call(f, values)) if len(values) else values
    least = float(sizes[np.isfinite(sizes)].max(initial=0))
    exact = least if known.complete and np.isfinite(sizes).all() else None

    def build(inner_tol: float) -> Draft:
        return draft_of(
            fit_target(on_eigenvalues(encoded, f), real_signals(encoded), inner_tol, GQSP)
        )

    return relative_to_answer(build, tol, Answer(least, Lazy.of(exact), known.complete))


def examined_square(encoded: EncodedMatrix) -> EncodedMatrix:
    """Refuse a matrix that is not square, and settle whether it is Hermitian if that is quick."""
    is_quick = require_square(encoded).operator.work <= spectrum.CHEAP_WORK
    return with_hermiticity(encoded) if is_quick else encoded


class _Attempt(NamedTuple):
    """A result, and what is known of the true answer's norm.

    Attributes:
        error: The result's absolute error.
        size: A lower bound on the norm of the true answer.
        reached: About the norm of the answer, or ``None`` if that is too slow to find.
    """

    result: Draft
    error: float
    size: float
    reached: float | None


class Answer(NamedTuple):
    """What is known of the true answer's norm before any draft is made.

    Attributes:
        least: A lower bound on it.
        norm: Finds the norm itself, or ``None`` if that is too slow. It only sets the tolerance.
        is_small: Whether the matrix is so small that a draft is measured, however long it is.
    """

    least: float = 0.0
    norm: Callable[[], float | None] = Lazy.of(None)
    is_small: bool = False


def relative_to_answer(build: Callable[[float], Draft], tol: float, answer: Answer) -> Draft:
    """Build a result within ``tol`` of the true answer's norm, or warn that this is not known.

    ``build`` takes a tolerance, relative to a scale of its own choice, to a result.
    """
    with quietly():
        attempt = _tightened(build, tol, answer)
    return _judged(attempt, tol)


def _tightened(build: Callable[[float], Draft], tol: float, answer: Answer) -> _Attempt:
    inner_tol, finest = 0.8 * tol, _FINEST_TOL
    attempt = _measured(build(inner_tol), tol, answer)
    for _ in range(_MAX_DRAFTS - 1):
        if attempt.error <= tol * attempt.size or attempt.reached is None or inner_tol <= finest:
            break
        needed = 0.7 * tol * (attempt.size or 1e-3 * attempt.error) / attempt.result.scale
        tighter = max(finest, min(inner_tol / 2, needed))
        try:
            result = build(tighter)
        except ConvergenceError:  # Rounding sets in sooner, so look for a tolerance in between.
            finest = 8 * tighter
            continue
        inner_tol = tighter
        if result.absolute_error < attempt.error:
            attempt = _measured(result, tol, answer)
    return attempt


def _measured(result: Draft, tol: float, answer: Answer) -> _Attempt:
    error, least = result.absolute_error, answer.least
    # A lower bound that is close enough to the norm saves finding it.
    if error <= tol * least and least > result.encoded.alpha / 2:
        return _Attempt(result, error, least, least)
    if (exact := answer.norm()) is not None:
        return _Attempt(result, error, exact, exact)
    reached = _norm_reached(result, answer.is_small)
    return _Attempt(result, error, max(least, (reached or 0.0) - error), reached)


def _judged(attempt: _Attempt, tol: float) -> Draft:
    """Warn of whatever the draft lacks, and state its error relative to the answer if possible."""
    result, error, size, reached = attempt
    alpha = result.encoded.alpha
    if reached is None and error > tol * size:
        if error > size / 10 or result.error > tol:
            warn(
                "The matrix is too large to find the norm of the answer, so the result may be "
                f"all error: that is at most {error:.1e}. Compare it with the norm of "
                "predict().state."
            )
        return result
    if size <= error:
        warn(
            f"The answer's norm is no larger than the error of {error:.1e} that rounding allows "
            f"at alpha={alpha:.3g}, so the result may be all error, and almost never "
            "succeeds."
        )
        return result
    if error > tol * size:
        warn(
            f"Rounding limits the error to {error / size:.1e} of the answer's norm, above "
            f"tol={tol:g}. The result's error says so; raise tol to accept it."
        )
    if reached is not None and (success := (reached / alpha) ** 2) < _LEAST_SUCCESS:
        warn(
            f"The answer's norm is {size:.1e} and alpha is {alpha:.1e}, so the circuit "
            f"almost never succeeds: about {success:.0e} of the time at best."
        )
    return replace(result, error=error / size, scale=size)


def _norm_reached(result: Draft, is_small: bool) -> float | None:
    """A lower bound on the norm of the encoded matrix, if a few products with it are quick."""
    encoded = result.encoded
    operator, size = encoded.operator, encoded.shape[0]
    if operator.work > 16 * spectrum.CHEAP_WORK and not is_small:
        return None
    if size <= 16:
        return result.encoded.alpha * float(
            np.linalg.norm(multiply(operator, np.eye(size)) / result.encoded.alpha, 2)
        )
    # The slowest mode of a stencil is smooth, so the uniform vector is a good start.
    vectors, reached = np.c_[np.ones(size), np.random.default_rng(0).normal(size=size)], 0.0
    for step in range(3):
        vectors = multiply(
            operator, vectors / [norm(vector) or 1 for vector in vectors.T], step == 1
        )
        reached = max(reached, *map(norm, vectors.T))
    return reached
