"""Fits on a domain by ridge regression on all coefficients, which takes cubic time."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg

from .._checks import EPS, real_if_exact
from . import chebyshev, intervals
from .approximation import Approximation
from .intervals import Span
from .supnorm import sup_norm
from .user_functions import Function, call_finite

# The peak allowed off the domain, relative to the largest |f| on it. It goes into alpha.
PEAK = 2.0
# Eight samples to a half-wave miss the height of a lobe by less than this.
SLACK = 1.02
# The weight of the coefficients' norm, relative to tol.
_RIDGE = 0.03


@dataclass(frozen=True)
class Problem:
    """To follow ``f`` on ``domain`` within ``tol * scale``, and stay below ``peak * scale``.

    ``parity`` is that of the series about the span's centre, if it is to have one. ``spots`` are
    where ``f`` is rough.
    """

    f: Function
    span: Span
    domain: np.ndarray
    tol: float
    scale: float
    parity: int | None
    spots: np.ndarray
    peak: float = PEAK

    def samples(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points of the domain in the span's units, and ``f`` there over its scale."""
        return self.span.unit(x), call_finite(self.f, x) / self.scale

    def holds(self, fit: Approximation) -> bool:
        """Whether a fit meets both bounds."""
        return fit.error <= self.tol and sup_norm(fit.coef) <= self.peak * self.scale


def shortest_fit(problem: Problem, degree: int) -> Approximation:
    """The shortest fit that holds up to ``degree``, or else the one of that degree."""
    degrees = np.arange(problem.parity or 0, degree + 1, 1 if problem.parity is None else 2)
    r = _factor(problem, degrees)
    grid = intervals.grid(problem.domain, problem.span, 12 * degrees[-1], 2048)
    x, values = problem.samples(np.concatenate([grid, problem.spots]))

    @cache
    def solve(count: int) -> Approximation:
        coef = np.zeros(degrees[count - 1] + 1, dtype=complex)
        coef[degrees[:count]] = linalg.solve_triangular(r[:count, :count], r[:count, -2:]) @ [1, 1j]
        coef = real_if_exact(coef)
        error = SLACK * float(np.abs(chebyshev.evaluate(coef, x) - values).max())
        return Approximation(problem.scale * coef, problem.scale, error)

    def holds(count: int) -> bool:
        return problem.holds(solve(count))

    if not holds(len(degrees)):
        return solve(len(degrees))
    return solve(bisect_left(range(len(degrees)), True, lo=1, key=holds))


def _factor(problem: Problem, degrees: np.ndarray) -> np.ndarray:
    """The R factor of the ridge problem, with ``f``'s two parts as its last columns.

    Its leading blocks solve the problems of all lower degrees too.
    """
    x = intervals.grid(problem.domain, problem.span, 3 * degrees[-1], 24)
    if problem.parity is not None:
        mirrored = 2 * problem.span.centre - x
        x = x[(x >= mirrored) | (intervals.nearest(problem.domain, mirrored) != mirrored)]
    x, values = problem.samples(x)
    count = len(degrees)
    system = np.zeros((len(x) + count, count + 2), order="F")
    np.cos(np.outer(degrees, np.arccos(x)).T, out=system[: len(x), :count])
    system[: len(x), count], system[: len(x), -1] = values.real, values.imag
    np.fill_diagonal(system[len(x) :], max(_RIDGE * problem.tol, EPS) * np.sqrt(len(x)))
    return linalg.qr(system, mode="raw", overwrite_a=True, check_finite=False)[1]
