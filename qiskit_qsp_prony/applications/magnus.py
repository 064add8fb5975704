"""The steps of a Hamiltonian that depends on time, by a commutator-free Magnus rule of order four.

The rule is that of Blanes and Moan (Appl. Numer. Math. 56, 1519). Each step is two exponentials of
the Hamiltonian at its two Gauss points. Its error is estimated by the leading term, which is a few
commutators, so no evolution is ever computed.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from .._limits import MAX_TIME_STEPS
from .snapshots import Snapshot, TooManyTerms, bracket, combined, norm_of

Path = Callable[[float], Snapshot]

# Positions within a step count from its middle, in units of its length.
GAUSS = np.array([-1, 1]) * math.sqrt(3) / 6
# The weights of those two points in the first exponential, and in the second.
WEIGHTS = 0.25 + np.array([-GAUSS, GAUSS])
_NODES = np.r_[-1, legendre.Legendre.basis(6).deriv().roots(), 1] / 2
_TAYLOR = np.linalg.inv(polynomial.polyvander(_NODES, 6))
# What Gauss's two points miss of the mean of the polynomial through the nodes.
_QUADRATURE = np.array([0, 0, 0, 0, 1 / 144 - 1 / 80, 0, 1 / 1728 - 1 / 448]) @ _TAYLOR
# A jump between two nodes may cost this many times what it leaves of that polynomial.
_ROUGHNESS = 4
_SCANNED, _MOST_LANDMARKS, _ZOOMS = 2_000, 64, 3


class Step(NamedTuple):
    """A step, and the estimate of its error."""

    start: float
    length: float
    error: float


def planned(path: Path, time: float, budget: float) -> list[Step]:
    """Nearly the fewest steps up to a positive ``time``, whose errors add up to at most ``budget``.

    Those are steps of equal error. Each march tells how many they are, and so what that error is.
    """
    landmarks, each = _landmarks(path, time), max(budget, 1e-5)
    while True:
        steps = _march(path, time, each, landmarks)
        if (total := sum(step.error for step in steps)) <= budget:
            return steps
        _check_count(len(steps) * (total / budget) ** 0.25 * (total > 1e3 * budget) / 4)
        each = max(step.error for step in steps) * max(0.9 * (budget / total) ** 1.25, 1e-4)


def _march(path: Path, time: float, each: float, landmarks: Sequence[float]) -> list[Step]:
    steps, start, length = [], 0.0, time
    while start < time:
        length = min(length, time - start)
        error = _error(path, start, length, landmarks)
        if error <= each:
            steps.append(Step(start, length, error))
            _check_count(len(steps))
            start = time if length == time - start else start + length
        elif length < 1e-15 * time:
            raise ValueError(
                f"H(t) is singular near t = {start:.6g}. Smooth it there, or raise tol."
            )
        length *= min(4.0, max(0.2, 0.97 * (each / error) ** 0.2)) if error else 4.0
    return steps


def _check_count(steps: float) -> None:
    if steps > MAX_TIME_STEPS:
        raise ValueError(
            f"This H(t) takes more than the limit of {MAX_TIME_STEPS:,} steps. Raise tol, or "
            "evolve for less time. If it returns large encodings, make them once, outside the "
            "function, and let it only scale and add them."
        )


def _error(path: Path, start: float, length: float, landmarks: Sequence[float]) -> float:
    """The rule's leading error, plus what the nodes do not resolve of the Hamiltonian."""
    middle = start + length / 2
    at_nodes = [path(min(start + length, start + length * (node + 0.5))) for node in _NODES]
    inside = landmarks[bisect_left(landmarks, start) : bisect_left(landmarks, start + length)]
    unresolved = 0.0
    for place in [*GAUSS, *((landmark - middle) / length for landmark in inside)]:
        weights = polynomial.polyvander(place, 6)[0] @ _TAYLOR
        miss = combined([*weights, -1], [*at_nodes, path(middle + length * place)])
        unresolved = max(unresolved, norm_of(miss))
    # Differences from the middle keep a constant term out of the derivatives.
    changes = [combined([1, -1], [own, at_nodes[3]]) for own in at_nodes]
    first = combined([length], [at_nodes[3]])
    others = [combined(length * row, changes) for row in (*_TAYLOR[1:4], _QUADRATURE)]
    return _leading_term(first, *others) + _ROUGHNESS * length * unresolved


def _leading_term(
    a1: Snapshot, a2: Snapshot, a3: Snapshot, a4: Snapshot, missed: Snapshot
) -> float:
    """``a_k`` is the step's length times the Taylor coefficient of order ``k - 1``."""
    try:
        inner = bracket(a1, a2)
        twice = bracket(a1, combined([-1 / 360, 1 / 2880], [a3, inner]))
        thrice = bracket(a1, combined([1 / 180, 1], [a4, twice]))
        mixed = bracket(a2, combined([1 / 360, -1 / 2160], [a3, inner]))
        return norm_of(combined([1, 1, 1], [missed, thrice, mixed]))
    except TooManyTerms:  # A commutator is at most twice the product of the norms.
        n1, n2, n3, n4 = map(norm_of, (a1, a2, a3, a4))
        nested = n4 / 180 + 2 * n1 * (n3 / 360 + n1 * n2 / 1440)
        return norm_of(missed) + 2 * n1 * nested + 2 * n2 * (n3 / 360 + n1 * n2 / 1080)


def _landmarks(path: Path, time: float) -> list[float]:
    """The times at which the Hamiltonian bends most, so that no step can miss a pulse there."""
    times = np.linspace(0, time, _SCANNED + 1)
    bends = np.pad(_bends(path, times), 1)
    is_peak = (bends[1:-1] > bends[:-2]) & (bends[1:-1] >= bends[2:])
    rounding = 1e-13 * max(norm_of(path(t)) for t in times[:: _SCANNED // 4])
    peaks = np.flatnonzero(is_peak & (bends[1:-1] > rounding))
    found = times[1 + peaks]
    # A pulse of which the scan saw only a tail is found by looking closer.
    for number in np.argsort(bends[1 + peaks])[-_MOST_LANDMARKS:]:
        width = time / _SCANNED
        for _ in range(_ZOOMS):
            closer = np.linspace(max(0, found[number] - width), min(time, found[number] + width), 9)
            found[number], width = closer[1 + _bends(path, closer).argmax()], width / 4
    return sorted(found.tolist())


def _bends(path: Path, times: np.ndarray) -> np.ndarray:
    """The norms of the second differences. Only three snapshots are held at once."""
    held, bends = [path(t) for t in times[:2]], []
    for t in times[2:]:
        held = [*held[-2:], path(t)]
        bends.append(norm_of(combined([1, -2, 1], held)))
    return np.array(bends)
