"""The Chebyshev series of lowest degree that meets a tolerance on a whole interval."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._checks import EPS, real_if_exact
from .._errors import ConvergenceError, a_domain
from .._limits import MAX_DEGREE, check_degree
from . import chebyshev
from .intervals import Span
from .supnorm import sampling_slack, sup_norm
from .user_functions import (
    Function,
    call,
    call_finite,
    reject_discontinuity,
    rough_spots,
    rounding_noise,
)

# A fine first grid costs little, and is what keeps a narrow feature from going unseen.
_FIRST_GRID = 2**12
# Angles that expose aliasing, being no fraction of π. Their multiples are exact in binary.
_OFF_GRID = (0.375, 1.28125, 2.171875)


@dataclass(frozen=True)
class Approximation:
    """A series on the unit interval of a span that follows a function.

    Attributes:
        coef: The Chebyshev coefficients.
        scale: The largest ``|f|`` where it is matched, or 1 if that is zero.
        error: The measured error there, relative to ``scale``.
    """

    coef: np.ndarray
    scale: float
    error: float


def approximate_on(
    f: Function, span: Span, tol: float, max_degree: int = MAX_DEGREE
) -> Approximation:
    """Approximate ``f`` on ``span`` to ``tol`` plus the rounding noise of ``f``."""
    if isinstance(f, chebyshev.AnyPolynomial) and span.radius:
        exact = _from_polynomial(f, span, tol)
        if exact is not None:
            check_degree(len(exact.coef) - 1, max_degree, "Truncate the polynomial.")
            return exact
    count = _FIRST_GRID
    while True:
        x = span.at(chebyshev.nodes(count))
        values = call_finite(f, x)
        scale = float(np.abs(values).max())
        coef = chebyshev.interpolate(values)
        noise = rounding_noise(x, values)
        budget = tol * scale
        # What the upper half of the series adds stands in for all that lies beyond the grid.
        unresolved = _tail_height(coef, count // 2, count)
        # A series whose upper terms are all within budget may yet fit the limit on a finer grid.
        last = count > 2 * max_degree and (unresolved > budget or count > 8 * max_degree)
        if unresolved <= budget / 16 + noise:
            coef = _drop_noise(coef, budget, on_plateau=unresolved <= noise)
            margin = 0 if unresolved <= noise else 4 * unresolved
            coef = _shorten(coef, max(0.98 * budget - margin - noise, budget / 4))
            unresolved = _misfit(f, span, coef, 2 * count, budget)
            if unresolved <= budget + noise:
                check_degree(len(coef) - 1, max_degree, "Raise tol, or use a smoother f.")
                # The error may peak between the samples, and more so if f is not resolved.
                error = 1.01 * unresolved * sampling_slack(len(coef), 2 * count) + margin / 2
                return Approximation(coef, scale or 1.0, float(error / (scale or 1.0)))
        else:
            reject_discontinuity(f, x, values, budget)
            if count >= 16 * _FIRST_GRID:  # The nodes miss the ends, where the trouble may lie.
                call_finite(f, span.ends[0])
        if last:
            reached = max(unresolved, _tail_height(coef, max_degree + 1, count), 1.01 * budget)
            reached /= scale or reached
            raise ConvergenceError(
                f"f reaches only an error of {reached:.1e} within the degree limit of "
                f"{max_degree:,}, not tol={tol:g}: it has a kink, a singular slope or noise, or "
                f"varies too fast. Raise tol, or give {a_domain()} that leaves the spot out.",
                reached,
            )
        count *= 2


def _from_polynomial(poly: chebyshev.AnyPolynomial, span: Span, tol: float) -> Approximation | None:
    """Change the basis and units of a polynomial, unless sampling it is more accurate."""
    coef, loss = chebyshev.coefficients(poly, span)
    scale = sup_norm(coef)
    if loss > tol * scale / 2:
        return None
    short = _shorten(_drop_noise(coef, tol * scale, on_plateau=False), 0.4 * tol * scale)
    error = sup_norm(coef - np.pad(short, (0, len(coef) - len(short)))) + loss
    return Approximation(short, scale or 1.0, error / (scale or 1.0))


def truncated_series(f: Function, degree: int) -> np.ndarray:
    """The Chebyshev series of ``f`` on [-1, 1], cut at this degree."""
    count = 2 * fft.next_fast_len(max(_FIRST_GRID, degree + 1), real=True)
    x = chebyshev.nodes(count)
    values = call_finite(f, x)
    coef = chebyshev.interpolate(values)
    return _drop_noise(coef, 32 * rounding_noise(x, values), on_plateau=False)[: degree + 1]


def _tail_height(coef: np.ndarray, start: int, count: int) -> float:
    """The largest value at ``count`` nodes of the terms from ``start`` on."""
    tail = coef.copy()
    tail[:start] = 0
    return float(np.abs(chebyshev.sample(tail, count)).max())


def _drop_noise(coef: np.ndarray, budget: float, *, on_plateau: bool) -> np.ndarray:
    """Cut the noise plateau off, and clear each parity's real or imaginary part if it is noise."""
    plateau = 0.0
    if on_plateau:
        size = np.abs(coef)
        plateau = max(3 * size[len(coef) // 2 :].max(), EPS * size.max() / 16)
        coef = coef[: np.flatnonzero(size > plateau).max(initial=0) + 1]
    coef = coef.astype(complex)
    for part in (coef.real[::2], coef.real[1::2], coef.imag[::2], coef.imag[1::2]):
        if np.abs(part).sum() <= budget / 64 or np.abs(part).max() <= plateau:
            part[:] = 0
    return real_if_exact(coef)


def _shorten(coef: np.ndarray, budget: float) -> np.ndarray:
    """Cut the series at the lowest degree whose tail stays within ``budget``."""
    coef = chebyshev.trim(coef)
    backwards = np.abs(coef[::-1]) / max(budget, 1e-300)
    # The sup norm of a tail lies between its root mean square and its sum.
    enough = max(1, int(np.count_nonzero(np.cumsum(backwards) > 1)))
    needed = max(1, int(np.count_nonzero(np.cumsum(np.minimum(backwards, 2) ** 2) > 2)))
    count = fft.next_fast_len(max(4 * len(coef), _FIRST_GRID // 2), real=True)
    allowed = budget / sampling_slack(len(coef), count)
    lengths = range(needed, enough, 1 + enough // 20_000)
    index = bisect_left(lengths, True, key=lambda n: _tail_height(coef, n, count) <= allowed)
    return real_if_exact(chebyshev.trim(coef[: lengths[index] if index < len(lengths) else enough]))


def _misfit(f: Function, span: Span, coef: np.ndarray, count: int, budget: float) -> float:
    """The largest error at fresh nodes, at rough spots, the ends and the centre, and off grid."""
    x = span.at(chebyshev.nodes(count))
    values = call_finite(f, x)
    inside = np.abs(values - chebyshev.sample(coef, count)).max()
    if len(spots := rough_spots(f, x, values, budget)):
        inside = max(
            inside, np.abs(call(f, spots) - chebyshev.evaluate(coef, span.unit(spots))).max()
        )
    even, odd = coef[::2], coef[1::2].sum()
    special = [even.sum() - odd, even[::2].sum() - even[1::2].sum(), even.sum() + odd]
    special += [(coef * np.cos(angle * np.arange(len(coef)))).sum() for angle in _OFF_GRID]
    misses = np.abs(call(f, span.at(np.r_[-1, 0, 1, np.cos(_OFF_GRID)])) - special)
    # NaN here, and a good fit all around, is a removable singularity.
    return float(max(inside, np.nanmax(misses, initial=0)))
