"""A polynomial that follows ``f`` on some intervals, and stays small on the rest of the range."""

import numpy as np

from .._errors import ConvergenceError
from .._limits import MAX_FIT_COEFFICIENTS, MAX_FIT_EDGES, check_degree
from . import intervals
from .approximation import Approximation
from .extension import extended_fit
from .intervals import Span
from .least_squares import PEAK, Problem, shortest_fit
from .supnorm import sup_norm
from .user_functions import Function, call_finite, reject_discontinuity, rough_spots

# Up to this many coefficients, the cubic fit is quick.
_QUICK = 256
_ADVICE = "Raise tol, or keep domain further from where f is not smooth."


def fit_on(
    f: Function,
    span: Span,
    domain: np.ndarray,
    parity: int | None,
    tol: float,
    max_degree: int,
    peak: float = PEAK,
) -> Approximation:
    """Fit ``f`` on ``domain``, inside ``span``, at the lowest degree found.

    ``f`` is called on the domain alone. ``parity`` is the series', about the span's centre, and
    ``peak`` the most that it may reach anywhere, relative to the largest ``|f|``.
    """
    scale, spots = survey(f, span, domain, tol)
    if scale == 0:
        return Approximation(np.zeros(1), 1.0, 0.0)
    return _search(Problem(f, span, domain, tol, scale, parity, spots, peak), max_degree)


def survey(
    f: Function, span: Span, domain: np.ndarray, tol: float, noise: float = 0.0
) -> tuple[float, np.ndarray]:
    """The largest ``|f|`` on the domain, and where it is rough. A jump or a pole is refused."""
    scale, spots = 0.0, []
    for interval in domain:
        x = intervals.grid(interval[None], span, 0, 4096)
        values = call_finite(f, x)
        scale = max(scale, float(np.abs(values).max()))
        budget = max(tol * scale, 2**13 * noise)
        reject_discontinuity(f, x, values, budget)
        spots.append(rough_spots(f, x, values, budget))
    return scale, np.concatenate(spots)


def parities(f: Function, span: Span, domain: np.ndarray, tol: float) -> list[int | None]:
    """Those that a fit may have: none, and any that ``f`` has where the domain meets its mirror."""
    shared = intervals.intersect(domain, 2 * span.centre + intervals.mirror(domain))
    if not len(shared):
        return [None, 0, 1]
    x = intervals.grid(shared, span, 0, 1024)
    here, there = (call_finite(f, intervals.nearest(domain, y)) for y in (x, 2 * span.centre - x))
    budget = tol * np.abs(here).max() / 8
    single: list[int | None] = [
        p for p in (0, 1) if np.abs(here - (-1) ** p * there).max() <= budget
    ]
    return single if single and np.array_equal(shared, domain) else [None, *single]


def _search(problem: Problem, cap: int) -> Approximation:
    """Raise the degree as the error's decay suggests until the fit holds, then bisect."""
    many = problem.domain.size > MAX_FIT_EDGES // 2
    quick = (MAX_FIT_COEFFICIENTS if many else _QUICK) * (1 if problem.parity is None else 2)
    degree, last = max(min(32, cap), 1), (0, 1.0)
    while True:
        found = (shortest_fit if degree <= quick else extended_fit)(problem, degree)
        if problem.holds(found):
            return found if degree <= quick else _cheapest(problem, found, last[0], degree, cap)
        error = max(found.error, 1e-300)
        rate = np.log(last[1] / error) / max(1, degree - last[0])
        needed = degree + np.log(error / problem.tol) / rate if rate > 0 else np.inf
        if error <= problem.tol:  # Only the peak is too high.
            needed = 1.5 * degree
        stalled = problem.tol < error < 1e-11 and rate <= 0
        hopeless = degree >= max(512, cap / 16) and 1.5 * cap < needed < np.inf
        if degree >= cap or stalled or hopeless:
            break
        last = (degree, error)
        most = min(cap, quick if degree < quick else cap, (2 if degree < 2048 else 4) * degree)
        degree = int(min(most, max(1.1 * needed, 1.25 * degree)))
    if not stalled and needed < np.inf:
        advice = (
            f"That is an estimate, and a low one if f has a kink or a singular slope. {_ADVICE}"
        )
        check_degree(needed, cap, advice)
    reached = min(error, last[1])
    raise ConvergenceError(
        f"The fit on this domain reaches an error of {reached:.1e}, not tol={problem.tol:g}. "
        f"{_ADVICE}",
        reached,
    )


def _cheapest(
    problem: Problem, best: Approximation, low: int, high: int, cap: int
) -> Approximation:
    """Bisect to within half a percent, then see if a higher degree pays by a lower peak."""
    while high - low > max(2, high // 200):
        middle = (low + high) // 2
        if problem.holds(fit := extended_fit(problem, middle)):
            high, best = middle, fit
        else:
            low = middle
    for stretch in (1.03, 1.08, 1.16, 1.3, 1.5):
        if _cost(best) > stretch * high * problem.scale and stretch * high <= cap:
            fit = extended_fit(problem, int(stretch * high))
            best = min(best, fit, key=_cost) if problem.holds(fit) else best
    return best


def _cost(fit: Approximation) -> float:
    return len(fit.coef) * sup_norm(fit.coef)
