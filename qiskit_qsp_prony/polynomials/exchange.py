"""The best polynomial of one degree on some intervals, by Remez's exchange with a bound.

The polynomial ``p`` must stay within ``E`` of ``f`` on the domain, and within ``±bound`` on all of
[-1, 1]. With ``n`` coefficients, ``E`` is least exactly when ``p`` touches its upper and its lower
limit in turn at ``n + 1`` points. Such a set of points is a *reference*. Each step solves for the
``p`` and the ``E`` that touch at the present reference, and moves the reference to the extrema at
which ``p`` passes its limits. That ``E`` is a lower bound on the best error, and keeps rising.

The system is solved by LU in the Chebyshev basis, in cubic time. The usual barycentric formulas are
quadratic, but across a gap in the domain they lose as many digits as the fit has.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from .._checks import EPS
from . import chebyshev, intervals
from .intervals import UNIT
from .supnorm import sup_norm

_MAX_STEPS = 80
_PATIENCE = 6
_MAX_ZOOMS = 9
# The exchange stops when the error is within this factor of its lower bound.
_CLOSE = 1.002
# Even with no bound, a polynomial this many times its error would lose that error to rounding.
_LARGEST_GROWTH = 1e11
# A polynomial is kept this far below its bound, which covers the rounding of its evaluation.
_MARGIN = 64 * EPS
# Guesses at the error over the bound, each of which gives a first reference.
_GUESSES = 10.0 ** -np.arange(0, 16, 1.5)


@dataclass(frozen=True)
class BoundedProblem:
    """To follow a real ``f``, whose largest modulus is 1, on a ``domain`` within [-1, 1].

    With a ``parity``, the domain lies in [0, 1]. ``spots`` are where ``f`` is rough, and ``noise``
    is the rounding of its values.
    """

    f: Callable[[np.ndarray], np.ndarray]
    domain: np.ndarray
    parity: int | None
    bound: float | None
    spots: np.ndarray
    noise: float

    @property
    def whole(self) -> np.ndarray:
        """The range on which the bound must be checked."""
        return np.array([[-1.0 if self.parity is None else 0.0, 1.0]])

    @property
    def ceiling(self) -> tuple[float, float]:
        """``|p|`` may reach the first number, plus the second times the error."""
        return (2.0, _LARGEST_GROWTH) if self.bound is None else (self.bound, 0.0)

    def degrees(self, degree: int) -> np.ndarray:
        """Those of the Chebyshev polynomials that a fit of this degree may hold."""
        return np.arange(self.parity or 0, degree + 1, 1 if self.parity is None else 2)


class BoundedFit(NamedTuple):
    """Coefficients within the bound, their measured error, and a lower bound on the least one."""

    coef: np.ndarray
    error: float
    least: float = 0.0

    @property
    def is_best(self) -> bool:
        """Whether the exchange converged. It does unless the least error is near rounding."""
        return self.error <= 1.05 * self.least


class _Points(NamedTuple):
    """Points at which ``p`` is held to a limit.

    Attributes:
        signs: 1 for an upper limit, and -1 for a lower one.
        on_bound: Whether the limit is the bound, and not ``f ± E``.
        excess: By how much ``p`` now passes it.
    """

    x: np.ndarray
    signs: np.ndarray
    on_bound: np.ndarray
    excess: np.ndarray

    def at(self, index: np.ndarray | list[int]) -> "_Points":
        return _Points(*(field[index] for field in self))


def best_of_degree(problem: BoundedProblem, degree: int) -> BoundedFit:
    """The best polynomial that the exchange meets."""
    fit = _exchange(problem, degree, problem)
    if problem.bound is None or problem.bound < 1.001:
        return fit
    # Off the domain, rounding moves p by about eps over its error. Where f leaves room for that
    # below the bound, it is cheaper to keep the room free than to scale p down afterwards.
    for share in (0.05, 0.5):
        if not fit.is_best and fit.error > 1e-13:
            lower = replace(problem, bound=problem.bound - share * (problem.bound - 1))
            fit = min(fit, _exchange(lower, degree, problem), key=lambda found: found.error)
    return fit


def _exchange(problem: BoundedProblem, degree: int, judge: BoundedProblem) -> BoundedFit:
    """Run the exchange on ``problem``, and hold its polynomials to the bound of ``judge``."""
    degrees = problem.degrees(degree)
    best, best_error = np.zeros(1), 1.0
    if not len(degrees):
        return BoundedFit(best, best_error, best_error)
    reference, highest, stalled = _first_reference(problem, degrees), 0.0, 0
    rounding = problem.noise + EPS * np.sqrt(len(degrees))
    for _ in range(_MAX_STEPS):
        if (solved := _levelled(problem, degrees, reference)) is None:
            break
        coef, level = solved
        misses, peaks = _extrema(problem, coef, reference.x)
        error = _error_within_bound(judge, misses.excess.max(), peaks.excess.max())
        stalled = 0 if level > highest * (1 + 1e-6) or error < 0.9 * best_error else stalled + 1
        highest = max(highest, level)
        if error < best_error:
            best, best_error = coef, error
        if best_error <= _CLOSE * highest + rounding or stalled > _PATIENCE:
            break
        reference = _exchanged(problem, reference, misses, peaks, level)
    return within_bound(judge, best, reference.x)._replace(least=highest)


def within_bound(problem: BoundedProblem, coef: np.ndarray, near: np.ndarray) -> BoundedFit:
    """Scale a series down if its true peak passes the bound, and measure its error.

    The extrema of the error are looked for most closely between the points ``near``.
    """
    if problem.bound is not None and (peak := sup_norm(coef)) > problem.bound * (1 - _MARGIN):
        coef = coef * (problem.bound * (1 - _MARGIN) / peak)
    return BoundedFit(coef, float(_extrema(problem, coef, near)[0].excess.max()))


def _error_within_bound(problem: BoundedProblem, error: float, peak: float) -> float:
    """Bound the error that is left once a polynomial is scaled down to its bound."""
    if problem.bound is None:
        return error + 16 * EPS * peak
    return error + (1 + error) * max(0.0, 1 - problem.bound / max(peak, EPS))


def _first_reference(problem: BoundedProblem, degrees: np.ndarray) -> _Points:
    """Weighted Leja points, through which interpolation is nearly as good as it can be.

    Each is as far as possible from those before it, in the product of its distances. Points off
    the domain are weighted down by the error over the bound. That is not yet known, so several
    guesses run side by side, and the one that proves the highest error is taken.
    """
    count = len(degrees) + 1
    inside = np.unique(intervals.grid(problem.domain, UNIT, 4 * degrees[-1], 2 * min(count, 64)))
    corners, beside = _corners(problem, degrees[-1])
    outside = np.r_[beside, intervals.grid(problem.whole, UNIT, 3 * degrees[-1], 16)]
    outside = outside[intervals.nearest(problem.domain, outside) != outside]
    x = np.r_[inside, outside]
    on_bound = np.arange(len(x)) >= len(inside)
    height, growth = problem.ceiling
    guesses = _GUESSES if len(outside) else _GUESSES[:1]
    # With a parity, the polynomial is one in x², times x if it is odd.
    y = x if problem.parity is None else x**2
    factor = x if problem.parity else np.ones(len(x))
    weights = factor * np.where(on_bound, (guesses / (height + growth * guesses))[:, None], 1)
    # If f has corners, each guess also runs with those as its first points.
    forced = [*np.searchsorted(inside, corners), *len(inside) + np.arange(len(beside))]
    weights = np.tile(weights, (2 if forced else 1, 1))
    chosen = np.empty((len(weights), count), dtype=int)
    for step in range(count):
        chosen[:, step] = weights.argmax(axis=1)
        if step < len(forced):
            chosen[len(guesses) :, step] = forced[step]
        weights *= np.abs(y - y[chosen[:, step], None])
        weights /= np.maximum(weights.max(axis=1, keepdims=True), 1e-300)
    values = np.r_[problem.f(inside), np.zeros(len(outside))]

    def proven(index: np.ndarray) -> tuple[float, _Points]:
        """De la Vallée Poussin's bound, from the divided difference that sends ``p`` to zero."""
        index = index[np.argsort(x[index])]
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(np.abs(y[index, None] - y[index]) + np.eye(count)).sum(axis=1)
            logs += np.log(factor[index])
            sizes, signs = np.exp(logs.min() - logs), (-1.0) ** np.arange(count)
            total, off = (signs * sizes) @ values[index], sizes @ on_bound[index]
            level = (abs(total) - height * off) / (sizes @ ~on_bound[index] + growth * off)
        points = _Points(x[index], np.copysign(1, -total) * signs, on_bound[index], np.zeros(count))
        return -np.inf if np.isnan(level) else level, points

    return max(map(proven, np.unique(chosen, axis=0)), key=lambda pair: pair[0])[1]


def _corners(problem: BoundedProblem, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges at which ``f`` runs into the bound with a slope, and a point just beyond each.

    There ``p`` must turn sharply, which decides the error. A reference needs both points to see it.
    """
    edges, outward = problem.domain.ravel(), np.tile([-1, 1], len(problem.domain))
    step = outward * np.sqrt(1 - edges**2) / (2 * degree + 2)
    within = intervals.nearest(problem.domain, edges - step)
    beside = np.clip(edges + step, *problem.whole[0])
    continued = np.abs(2 * problem.f(edges) - problem.f(within))
    is_corner = continued > problem.ceiling[0] * (1 + 1e-9)
    is_corner &= intervals.nearest(problem.domain, beside) != beside
    return edges[is_corner], beside[is_corner]


def _levelled(
    problem: BoundedProblem, degrees: np.ndarray, reference: _Points
) -> tuple[np.ndarray, float] | None:
    """The polynomial that touches its limits at the reference, and the ``E`` of those limits."""
    (x, signs, on_bound, _), (height, growth) = reference, problem.ceiling
    values = signs * height
    values[~on_bound] = problem.f(x[~on_bound])
    # The angle is split so that its multiples keep all their digits.
    angles = np.arccos(x.astype(np.longdouble))
    coarse = (np.rint(angles * 2**30) / 2**30).astype(float)
    turns = np.outer(np.r_[degrees, 0], coarse)
    system = np.cos(turns) - np.sin(turns) * np.outer(
        np.r_[degrees, 0], (angles - coarse).astype(float)
    )
    system[-1] = -signs * np.where(on_bound, growth, 1)
    units = np.where(on_bound, height + growth * EPS**0.5, 1)
    system /= units
    _, _, solution, singular = dgesv(system.T, values / units, overwrite_a=True)
    if singular or not np.isfinite(solution).all():
        return None
    coef = np.zeros(degrees[-1] + 1)
    coef[degrees] = solution[:-1]
    return coef, float(solution[-1])


def _extrema(
    problem: BoundedProblem, coef: np.ndarray, near: np.ndarray
) -> tuple[_Points, _Points]:
    """The extrema of ``p - f`` on the domain and of ``p`` everywhere, with their moduli."""
    curve = chebyshev.Curve(coef)
    # Extrema crowd at the edges of the domain, and so do the points of a reference.
    knots = np.unique(np.r_[near, problem.domain.ravel(), problem.whole[0]])
    between = np.linspace(knots[:-1], knots[1:], 6, endpoint=False).ravel()
    pieces = []
    for low, high in problem.domain:
        x = np.r_[
            between,
            problem.spots,
            intervals.grid(np.array([[low, high]]), UNIT, 3 * len(coef), 256),
        ]
        pieces.append(x[(low <= x) & (x <= high)])
    everywhere = np.r_[between, intervals.grid(problem.whole, UNIT, 5 * len(coef), 64)]
    return (
        _turning_points(lambda x: curve(x) - problem.f(x), pieces, on_bound=False),
        _turning_points(curve, [everywhere], on_bound=True),
    )


def _turning_points(
    g: Callable[[np.ndarray], np.ndarray], grids: list[np.ndarray], *, on_bound: bool
) -> _Points:
    """The local maxima of ``|g|`` on some grids, refined by parabolas through closer points."""
    grids = [_distinct(grid) for grid in grids]
    x, place = np.concatenate(grids), np.arange(sum(map(len, grids)))
    lengths = list(map(len, grids))
    last = np.repeat(np.cumsum(lengths) - 1, lengths)
    left = np.maximum(place - 1, last + 1 - np.repeat(lengths, lengths))
    right = np.minimum(place + 1, last)
    values = g(x)
    signs = np.where(values < 0, -1.0, 1.0)
    heights = signs * values
    found = (heights >= signs * values[left]) & (heights >= signs * values[right])
    low, high, x, signs, heights = (v[found] for v in (x[left], x[right], x, signs, heights))
    centre, step = low / 2 + high / 2, (high - low) / 2
    for _ in range(_MAX_ZOOMS):
        centre = np.clip(centre, low + step, high - step)
        trials = np.clip(centre + step * np.array([[-1], [0], [1]]), low, high)
        before, at, after = tried = signs * g(trials.ravel()).reshape(trials.shape)
        top = tried.argmax(axis=0), np.arange(len(x))
        x, heights = np.where(tried[top] > heights, trials[top], x), np.maximum(tried[top], heights)
        bend = np.maximum(2 * at - before - after, 1e-300)
        move = step * np.clip(after - before, -2 * bend, 2 * bend) / (2 * bend)
        # A lopsided maximum misleads the parabola, so the points close in only as it settles.
        centre, step = centre + move, np.maximum(step / 16, np.abs(move) * 0.6)
        if (step <= 1e-4 * (high - low)).all():
            break
    return _Points(x, signs, np.full(len(x), on_bound), heights)


def _distinct(x: np.ndarray) -> np.ndarray:
    """In order, and without points so near a neighbour that rounding would hide the slope."""
    x = np.unique(x)
    gaps = np.diff(x, prepend=-np.inf, append=np.inf)
    wider = np.maximum(gaps[2:], gaps[:-2])
    return np.asarray(x[np.r_[True, (gaps[1:-1] > 1e-3 * wider) | np.isinf(wider)]])


def _exchanged(
    problem: BoundedProblem, reference: _Points, misses: _Points, peaks: _Points, level: float
) -> _Points:
    """The next reference: points with signs in turn, where ``p`` passes its limits most."""
    height, growth = problem.ceiling
    misses = misses._replace(excess=misses.excess - level)
    peaks = peaks._replace(excess=(peaks.excess - height - growth * level) / (1 + growth))
    passing = [points.at(points.excess > 0) for points in (misses, peaks)]
    reference = reference._replace(excess=np.zeros(len(reference.x)))
    pool = _Points(*map(np.concatenate, zip(reference, *passing, strict=True)))
    pool = pool.at(np.argsort(pool.x, kind="stable"))
    # Of each run of one sign, keep the point with the largest excess.
    runs = np.cumsum(np.r_[True, pool.signs[1:] != pool.signs[:-1]])
    by_run = np.lexsort((-pool.excess, runs))
    kept = by_run[np.r_[True, np.diff(runs[by_run]) > 0]].tolist()
    while (surplus := len(kept) - len(reference.x)) > 0:
        excess = pool.excess[kept]
        # An inner point can go only with a neighbour, and the two ends can go alone.
        pairs = np.maximum(excess[:-1], excess[1:])
        if surplus > 1 and pairs.min() < max(excess[0], excess[-1]):
            del kept[pairs.argmin() : pairs.argmin() + 2]
        else:
            del kept[0 if excess[0] < excess[-1] else -1]
    return pool.at(kept)
