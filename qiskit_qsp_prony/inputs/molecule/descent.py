"""The limited-memory BFGS method (Nocedal and Wright, Numerical Optimization, section 7.2).

SciPy's L-BFGS-B hands a tiny triangular system to all BLAS threads in every step. On a busy machine
each step then waits for the scheduler, and a search takes ten times as long. The two-loop recursion
needs only dot products.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_MEMORY = 30
# Wolfe's conditions: the share of the promised decrease, and of the slope that may be left.
_DECREASE, _FLATTENING = 1e-4, 0.9
_MAX_TRIALS = 30


class _Point(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray


class _Pair(NamedTuple):
    """A step, the change in the gradient along it, and their product."""

    step: np.ndarray
    change: np.ndarray
    curvature: float


def minimised(
    objective: Objective, start: np.ndarray, steps: int, report: Callable[[], object]
) -> np.ndarray:
    """Descend for at most so many steps, and call ``report`` after each.

    ``objective`` gives a value and its gradient. The search ends early once the value stalls.
    """
    here, pairs = _Point(start, *objective(start)), deque[_Pair](maxlen=_MEMORY)
    for _ in range(steps):
        if not here.gradient.any():
            break
        ahead = _line_search(objective, here, -_newton_step(here.gradient, pairs))
        if ahead is None:
            break
        step, change = ahead.x - here.x, ahead.gradient - here.gradient
        if (curvature := float(step @ change)) > 0:
            pairs.append(_Pair(step, change, curvature))
        has_stalled, here = here.value - ahead.value <= 1e-12 * abs(here.value), ahead
        report()
        if has_stalled:
            break
    return here.x


def _newton_step(gradient: np.ndarray, pairs: deque[_Pair]) -> np.ndarray:
    """The gradient times the inverse Hessian that the pairs imply, or a step of length 1."""
    if not pairs:
        return np.asarray(gradient / np.linalg.norm(gradient))
    step, shares = gradient.copy(), []
    for pair in reversed(pairs):
        shares.append(pair.step @ step / pair.curvature)
        step -= shares[-1] * pair.change
    step *= pairs[-1].curvature / (pairs[-1].change @ pairs[-1].change)
    for pair, share in zip(pairs, reversed(shares), strict=True):
        step += (share - pair.change @ step / pair.curvature) * pair.step
    return step


def _line_search(objective: Objective, here: _Point, direction: np.ndarray) -> _Point | None:
    """A point that meets Wolfe's conditions, or else any lower one that was met."""
    slope, short, long, length, best = here.gradient @ direction, 0.0, np.inf, 1.0, None
    for _ in range(_MAX_TRIALS):
        x = here.x + length * direction
        trial = _Point(x, *objective(x))
        if not trial.value <= here.value + _DECREASE * length * slope:
            long = length
        elif trial.gradient @ direction < _FLATTENING * slope:
            short, best = length, trial
        else:
            return trial
        length = 3 * length if long == np.inf else short + (long - short) / 3
    return best
