"""Minimax fits on a domain: the best of one degree, or the shortest within a tolerance."""

import math
from dataclasses import replace

import numpy as np

from .._checks import EPS, pass_tol
from .._errors import ConvergenceError, phrase
from .._lazy import Lazy
from .._limits import MAX_DEGREE, MAX_FIT_COEFFICIENTS, check_degree
from . import chebyshev, intervals
from .approximation import Approximation, approximate_on
from .exchange import BoundedFit, BoundedProblem, best_of_degree, within_bound
from .extension import extended_fit
from .fitting import fit_on, survey
from .intervals import UNIT, Span
from .least_squares import PEAK, Problem
from .user_functions import Function, call_finite, rounding_noise

# The exchange takes about a second for this many coefficients, and its time is cubic.
QUICK_COEFFICIENTS = 1_000
# No fit is asked for a smaller error than this, beside the rounding of f.
_FLOOR = 1e-13
# A long fit can be held below a bound that lies this far above f.
_ROOM = 1e-3


class Minimax:
    """The fits of a real ``f`` on ``domain``, inside ``span``. ``f`` is called only there.

    Args:
        parity: That of the series about the span's centre. One side of the domain is then enough.
        bound: The most that the series may reach on the whole span, in the units of ``f``.
        noise: The rounding of ``f``, if that is more than its own values suggest.

    Attributes:
        scale: The largest ``|f|`` on the domain, to which errors are relative.
    """

    def __init__(
        self,
        f: Function,
        span: Span,
        domain: np.ndarray,
        parity: int | None,
        bound: float | None,
        *,
        noise: float = 0.0,
    ) -> None:
        self._f, self._span, self._domain, self._parity = f, span, domain, parity
        self.scale, spots = survey(f, span, domain, 1e-9, noise)
        unit = self.scale or 1.0
        grids = [intervals.grid(interval[None], span, 0, 4096) for interval in domain]
        noise = max(noise, *(rounding_noise(x, call_finite(f, x)) for x in grids)) / unit
        folded, spots = span.unit(domain), span.unit(spots)
        if parity is not None:
            folded = intervals.intersect(intervals.with_mirror(folded), np.array([[0.0, 1.0]]))
            spots = np.abs(spots)
        self._problem = BoundedProblem(
            self._unit_values, folded, parity, bound and bound / unit, spots, noise
        )

    def _unit_values(self, u: np.ndarray) -> np.ndarray:
        """``f`` over its scale, at points of [-1, 1]. A parity supplies those that it lacks."""
        if not len(u):
            return u
        x, signs = intervals.nearest(self._domain, self._span.at(u)), np.ones(len(u))
        if self._parity is not None:
            mirrored = intervals.nearest(self._domain, self._span.at(-u))
            is_lacking = np.abs(mirrored - self._span.at(-u)) < np.abs(x - self._span.at(u))
            x[is_lacking], signs[is_lacking] = mirrored[is_lacking], (-1) ** self._parity
        return np.asarray(signs * call_finite(self._f, x).real / self.scale)

    def if_quick(self, degree: int) -> Approximation | None:
        """The best fit of this degree, unless that is long or its error is near rounding."""
        if not self.scale or self._count(degree) > QUICK_COEFFICIENTS:
            return None
        fit = best_of_degree(self._problem, degree)
        return self._approximation(fit) if fit.is_best else None

    def of_degree(self, degree: int) -> Approximation:
        """The best fit up to this degree. It is shorter if that already reaches rounding."""
        if not self.scale:
            return Approximation(np.zeros(1), 1.0, 0.0)
        if self._count(degree) > MAX_FIT_COEFFICIENTS:
            return self._approximation(self._long_of_degree(degree))
        fit = best_of_degree(self._problem, degree)
        if not fit.is_best:
            fit = min(self._shortest(_FLOOR + self._problem.noise, degree), fit, key=_error)
        return self._approximation(fit)

    def within(self, tol: float, max_degree: int = MAX_DEGREE) -> Approximation:
        """The shortest fit within ``tol`` plus the rounding of ``f``."""
        if not self.scale:
            return Approximation(np.zeros(1), 1.0, 0.0)
        goal = tol + self._problem.noise
        fit = self._shortest(goal, max_degree)
        if fit.error > goal:
            widen = phrase("Keep domain further from where f is not smooth", "Raise --gap")
            fixes = ["Raise degree" if max_degree < MAX_DEGREE else widen]
            if self._problem.bound is not None and fit.least:
                fixes.append("leave more room between f and bound")
            if fit.error < 0.5:
                fixes.append(pass_tol(1.1 * fit.error))
            raise ConvergenceError(
                f"The best fit that was found, of degree {len(fit.coef) - 1:,}, has an error of "
                f"{fit.error:.1e}, not tol={tol:g}. {', or '.join(fixes)}.",
                fit.error,
            )
        return self._approximation(fit)

    def _shortest(self, goal: float, max_degree: int) -> BoundedFit:
        """The shortest fit within ``goal``, or else the closest that was met.

        The logarithm of the error falls about linearly with the count of coefficients, so each
        count is guessed from the fits before it. Fits by FFTs stand in where the exchange would be
        slow, or has run into rounding.
        """
        most = min(self._count(max_degree), MAX_FIT_COEFFICIENTS)
        fits = {0: BoundedFit(np.zeros(1), 1.0, 1.0)}
        by_ffts = Lazy(self._by_ffts, goal, max_degree)
        too_few, enough = 0, most + 1
        while enough - too_few > max(1, too_few // 200):
            guess = _guess(fits, too_few, enough, goal)
            is_long = too_few >= QUICK_COEFFICIENTS // 4 and guess > QUICK_COEFFICIENTS
            if is_long and enough > most and (by_ffts().error <= goal or guess > 2 * most):
                break
            count = int(min(max(guess, too_few + 1 + too_few // 200), 2 * too_few + 1, enough - 1))
            fit = fits[count] = best_of_degree(self._problem, self._degree(count))
            if fit.error > goal and (fit.is_best or fit.least > max(goal, 1e-9)):
                too_few = count
            else:
                enough = count
        met = [fits[count] for count in sorted(fits) if fits[count].error <= goal]
        if met:
            return met[0]
        closest = min(by_ffts(), *fits.values(), key=_error)
        # Near rounding the exchange is erratic, and a few more coefficients may get through.
        for count in range(enough + 1, min(enough + 7, most + 1, QUICK_COEFFICIENTS // 4)):
            if closest.error > goal:
                closest = min(
                    closest, best_of_degree(self._problem, self._degree(count)), key=_error
                )
        return closest

    def _by_ffts(self, goal: float, max_degree: int) -> BoundedFit:
        """A fit that is nearly as short as the best, and within the bound."""
        f, domain = self._unfolded()
        best = BoundedFit(np.zeros(1), 1.0)
        for peak in self._peaks():
            # Scaling a free fit down to the bound may double its error.
            tol = goal / 2.1 if self._problem.bound not in (None, peak) else goal
            try:
                if np.array_equal(domain, UNIT.ends):
                    return self._measured(approximate_on(f, UNIT, max(tol, EPS), max_degree).coef)
                coef = fit_on(f, UNIT, domain, self._parity, tol, max_degree, peak).coef
            except (ValueError, ConvergenceError):
                break
            if (best := min(best, self._measured(coef), key=_error)).error <= goal:
                break
        return best

    def _peaks(self) -> list[float]:
        """Fits by FFTs go free at first. One that is held below the bound takes longer."""
        bound = self._problem.bound
        return [PEAK, bound] if bound is not None and 1 + _ROOM < bound < PEAK else [PEAK]

    def _long_of_degree(self, degree: int) -> BoundedFit:
        """The closest of some fits by FFTs, which are told to aim at one tolerance or another."""
        f, domain = self._unfolded()
        problem = Problem(f, UNIT, domain, 1.0, 1.0, self._parity, self._problem.spots)
        tols = 10.0 ** -np.arange(2, 15)
        free = [extended_fit(replace(problem, tol=tol), degree) for tol in tols]
        fit = min((self._measured(one.coef) for one in free), key=_error)
        if fit.error <= 4 * min(one.error for one in free) + _FLOOR:
            return fit
        if len(peaks := self._peaks()) == 1:
            advice = "Past that, f must stay clear of a bound that binds. Raise bound."
            check_degree(degree, self._degree(MAX_FIT_COEFFICIENTS), advice)
        held = (
            extended_fit(replace(problem, tol=tol, peak=peaks[-1]), degree) for tol in tols[::2]
        )
        return min(fit, *(self._measured(one.coef) for one in held), key=_error)

    def _unfolded(self) -> tuple[Function, np.ndarray]:
        """The function and its domain on all of [-1, 1], with both sides of a parity."""
        domain = self._problem.domain
        if self._parity is None:
            return self._unit_values, domain
        return self._unit_values, intervals.with_mirror(domain)

    def _measured(self, coef: np.ndarray) -> BoundedFit:
        if self._parity is not None:
            coef = chebyshev.parity_part(coef, self._parity)
        crowded = intervals.grid(self._problem.domain, UNIT, len(coef) / 2, 64)
        return within_bound(self._problem, coef, crowded)

    def _count(self, degree: int) -> int:
        return len(self._problem.degrees(degree))

    def _degree(self, count: int) -> int:
        return count - 1 if self._parity is None else 2 * (count - 1) + self._parity

    def _approximation(self, fit: BoundedFit) -> Approximation:
        return Approximation(self.scale * fit.coef, self.scale, fit.error)


def _error(fit: BoundedFit) -> float:
    return fit.error


def _guess(fits: dict[int, BoundedFit], too_few: int, enough: int, goal: float) -> float:
    """The count of coefficients at which the error is likely to fall to ``goal``."""
    if enough in fits and not fits[enough].is_best:
        return (too_few + enough) / 2
    earlier = [count for count in fits if count <= 0.8 * too_few]
    other = enough if enough in fits else max(earlier)
    first, second = (math.log(max(fits[count].error, EPS)) for count in (too_few, other))
    if not (first - second) * (other - too_few) > 0:
        return math.inf
    return float(np.ceil(too_few + (first - math.log(goal)) * (other - too_few) / (first - second)))
