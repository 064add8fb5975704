"""Meeting a tolerance relative to the norm of the answer, which only a draft of it can tell."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._errors import ConvergenceError, quietly, warn
from .._lazy import Lazy
from ..block_encoding import unwrap
from ..encoding import spectrum
from ..encoding.arrays import norm
from ..encoding.operators import multiply
from ..transforms.result import Transformed, with_fields

_FINEST_TOL = 1e-13
_LEAST_SUCCESS = 1e-6
_MAX_DRAFTS = 7


class _Draft(NamedTuple):
    """A result, and what is known of the true answer's norm.

    Attributes:
        error: The result's absolute error.
        size: A lower bound on the norm of the true answer.
        reached: About the norm of the answer, or ``None`` if that is too slow to find.
    """

    result: Transformed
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


def relative_to_answer(
    build: Callable[[float], Transformed], tol: float, answer: Answer
) -> Transformed:
    """Build a result within ``tol`` of the true answer's norm, or warn that this is not known.

    ``build`` takes a tolerance, relative to a scale of its own choice, to a result.
    """
    with quietly():
        draft = _tightened(build, tol, answer)
    return _judged(draft, tol)


def _tightened(build: Callable[[float], Transformed], tol: float, answer: Answer) -> _Draft:
    inner_tol, finest = 0.8 * tol, _FINEST_TOL
    draft = _measured(build(inner_tol), tol, answer)
    for _ in range(_MAX_DRAFTS - 1):
        if draft.error <= tol * draft.size or draft.reached is None or inner_tol <= finest:
            break
        needed = 0.7 * tol * (draft.size or 1e-3 * draft.error) / draft.result.scale
        tighter = max(finest, min(inner_tol / 2, needed))
        try:
            result = build(tighter)
        except ConvergenceError:  # Rounding sets in sooner, so look for a tolerance in between.
            finest = 8 * tighter
            continue
        inner_tol = tighter
        if result.error * result.scale < draft.error:
            draft = _measured(result, tol, answer)
    return draft


def _measured(result: Transformed, tol: float, answer: Answer) -> _Draft:
    error, least = result.error * result.scale, answer.least
    if error <= tol * least and least > result.alpha / 2:  # The bound is close enough to the norm.
        return _Draft(result, error, least, least)
    if (exact := answer.norm()) is not None:
        return _Draft(result, error, exact, exact)
    reached = _norm_reached(result, answer.is_small)
    return _Draft(result, error, max(least, (reached or 0.0) - error), reached)


def _judged(draft: _Draft, tol: float) -> Transformed:
    """Warn of whatever the draft lacks, and state its error relative to the answer if possible."""
    result, error, size, reached = draft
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
            f"at alpha={result.alpha:.3g}, so the result may be all error, and almost never "
            "succeeds."
        )
        return result
    if error > tol * size:
        warn(
            f"Rounding limits the error to {error / size:.1e} of the answer's norm, above "
            f"tol={tol:g}. The result's error says so; raise tol to accept it."
        )
    if reached is not None and (success := (reached / result.alpha) ** 2) < _LEAST_SUCCESS:
        warn(
            f"The answer's norm is {size:.1e} and alpha is {result.alpha:.1e}, so the circuit "
            f"almost never succeeds: about {success:.0e} of the time at best."
        )
    return with_fields(result, error=error / size, scale=size)


def _norm_reached(result: Transformed, is_small: bool) -> float | None:
    """A lower bound on the norm of the encoded matrix, if a few products with it are quick."""
    encoded = unwrap(result)
    operator, size = encoded.operator, encoded.shape[0]
    if operator.work > 16 * spectrum.CHEAP_WORK and not is_small:
        return None
    if size <= 16:
        return result.alpha * float(
            np.linalg.norm(multiply(operator, np.eye(size)) / result.alpha, 2)
        )
    # The slowest mode of a stencil is smooth, so the uniform vector is a good start.
    vectors, reached = np.c_[np.ones(size), np.random.default_rng(0).normal(size=size)], 0.0
    for step in range(3):
        vectors = multiply(
            operator, vectors / [norm(vector) or 1 for vector in vectors.T], step == 1
        )
        reached = max(reached, *map(norm, vectors.T))
    return reached
