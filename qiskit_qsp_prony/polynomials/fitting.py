"""A polynomial that follows ``f`` on some intervals, and stays small on the rest of the range."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg

from .._checks import EPS, real_if_exact
from .._errors import ConvergenceError
from .._limits import MAX_FIT_COEFFICIENTS, check_degree
from . import chebyshev, intervals
from .approximation import Approximation
from .functions import Function, call_finite, reject_discontinuity, rough_spots
from .supnorm import sup_norm

# The peak allowed off the domain, relative to the largest |f| on it. It goes into alpha.
_PEAK = 2.0
# The weight of the coefficients' norm, relative to tol.
_RIDGE = 0.03
# Twelve samples to a half-wave miss the height of a lobe by less than this.
_SLACK = 1.02

_MEND = "Raise tol, or keep domain further from where f is not smooth."

# The degrees that a fit may use, as the first and the step.
_EVEN, _ODD, _MIXED = (0, 2), (1, 2), (0, 1)


@dataclass(frozen=True)
class _Miss:
    """A search that failed: its best error, and the degree at which it would succeed."""

    reached: float
    degree: float


def fit_on(
    f: Function, radius: float, domain: np.ndarray, tol: float, parity: int | None = None
) -> Approximation:
    """Fit ``f`` on ``domain``, inside ``[-radius, radius]``, at the lowest degree found.

    A single parity needs no select qubit and no controlled call. It is used where the domain
    allows it, unless it takes four times the degree. Passing ``parity`` insists on one.
    """
    scale, spots = 0.0, []
    for interval in domain:
        x = intervals.grid(interval[None], radius, 0, 4096)
        values = call_finite(f, x)
        scale = max(scale, float(np.abs(values).max()))
        reject_discontinuity(f, x, values, tol * scale)
        spots.append(rough_spots(f, x, values, tol * scale))
    if scale == 0:
        return Approximation(np.zeros(1), 1.0, 0.0)
    bases = _bases(f, radius, domain, tol * scale) if parity is None else [(parity, 2)]
    best: Approximation | None = None
    misses = []
    for basis in bases:
        limit = basis[1] * MAX_FIT_COEFFICIENTS - 1
        cap = limit if best is None else (len(best.coef) - 2) // (4 if basis == _MIXED else 1)
        found = _search(
            _Problem(f, radius, domain, tol, scale, basis, np.concatenate(spots)), min(cap, limit)
        )
        if isinstance(found, Approximation):
            best = found
        else:
            misses.append((found.degree / limit, limit, found))
    if best is not None:
        return best
    _, limit, miss = min(misses, key=lambda entry: entry[0])
    if miss.degree < np.inf:
        mend = f"That is an estimate, and a low one if f has a kink or a singular slope. {_MEND}"
        check_degree(miss.degree, limit, mend)
    raise ConvergenceError(
        f"The fit on this domain reaches an error of {miss.reached:.1e}, not tol={tol:g}. {_MEND}",
        miss.reached,
    )


def _bases(f: Function, radius: float, domain: np.ndarray, budget: float) -> list[tuple[int, int]]:
    """The parities that ``f`` has wherever the domain holds both ``x`` and ``-x``, then both."""
    shared = intervals.intersect(domain, intervals.mirror(domain))
    if not len(shared):
        return [_EVEN, _ODD, _MIXED]
    x = intervals.grid(shared, radius, 0, 1024)
    here, there = call_finite(f, x), call_finite(f, -x)
    single = [
        basis
        for basis, sign in ((_EVEN, 1), (_ODD, -1))
        if np.abs(here - sign * there).max() <= budget / 8
    ]
    return single if single and np.array_equal(shared, domain) else [*single, _MIXED]


@dataclass(frozen=True)
class _Problem:
    f: Function
    radius: float
    domain: np.ndarray
    tol: float
    scale: float
    basis: tuple[int, int]
    spots: np.ndarray

    def samples(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return x / self.radius, call_finite(self.f, x) / self.scale

    def factor(self, degrees: np.ndarray) -> np.ndarray:
        """The R factor of the ridge problem, with ``f``'s two parts as its last columns.

        Its leading blocks solve the problems of all lower degrees too.
        """
        x = intervals.grid(self.domain, self.radius, 3 * degrees[-1], 24)
        if self.basis != _MIXED:
            x = x[(x >= 0) | (intervals.nearest(self.domain, -x) != -x)]
        x, values = self.samples(x)
        count = len(degrees)
        system = np.zeros((len(x) + count, count + 2), order="F")
        np.cos(np.outer(degrees, np.arccos(x)).T, out=system[: len(x), :count])
        system[: len(x), count], system[: len(x), -1] = values.real, values.imag
        np.fill_diagonal(system[len(x) :], max(_RIDGE * self.tol, EPS) * np.sqrt(len(x)))
        return linalg.qr(system, mode="raw", overwrite_a=True, check_finite=False)[1]


def _search(problem: _Problem, cap: int) -> Approximation | _Miss:
    """Raise the degree as the error's decay suggests until the fit holds, then bisect."""
    first, step = problem.basis
    degree, last = min(32, cap), (0, 1.0)
    while degree >= first:
        found = _lowest(problem, np.arange(first, degree + 1, step))
        if isinstance(found, Approximation):
            return found
        rate = np.log(last[1] / found) / max(1, degree - last[0])
        needed = degree + np.log(found / problem.tol) / rate if rate > 0 else np.inf
        if found <= problem.tol:  # Only the peak is too high.
            needed = 1.5 * degree
        stalled = found < 1e-11 and rate <= 0
        if degree >= cap or stalled or (degree >= 512 and 1.2 * cap < needed < np.inf):
            return _Miss(min(found, last[1]), np.inf if found < 1e-11 else needed)
        last = (degree, found)
        degree = int(min(cap, 2 * degree, max(1.1 * needed, 1.25 * degree)))
    return _Miss(1.0, np.inf)


def _lowest(problem: _Problem, degrees: np.ndarray) -> Approximation | float:
    """The shortest fit that holds among the leading ``degrees``, or the error with all of them."""
    r = problem.factor(degrees)
    grid = intervals.grid(problem.domain, problem.radius, 12 * degrees[-1], 2048)
    x, values = problem.samples(np.concatenate([grid, problem.spots]))

    @cache
    def solve(count: int) -> Approximation:
        coef = np.zeros(degrees[count - 1] + 1, dtype=complex)
        coef[degrees[:count]] = linalg.solve_triangular(r[:count, :count], r[:count, -2:]) @ [1, 1j]
        coef = real_if_exact(coef)
        error = _SLACK * float(np.abs(chebyshev.evaluate(coef, x) - values).max())
        return Approximation(problem.scale * coef, problem.scale, error)

    def holds(count: int) -> bool:
        fit = solve(count)
        return fit.error <= problem.tol and sup_norm(fit.coef) <= _PEAK * problem.scale

    if not holds(len(degrees)):
        return solve(len(degrees)).error
    return solve(bisect_left(range(len(degrees)), True, lo=1, key=holds))
