"""The search for angles that meet a tolerance, for real and complex polynomials alike.

Each attempt gives a complement, whose angles are then measured against the polynomial as it was
given. The attempts come in this order, and the first within ``tol`` is taken.

1. Prony's method, on as large a grid as takes less time than Newton's method would.
2. If ``tol`` is loose, the same with half of it spent on a lower peak.
3. Newton's method at the peak itself.
4. If the peak is flat, or that failed, Newton's method just below it, and then closer and closer.

Only the second depends on ``tol``. So the error that a refusal states is met if it is asked for.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import fft

from .._checks import EPS, is_default, pass_tol, shown
from .._errors import ConvergenceError, warn
from .._lazy import Lazy, lazy_property
from .._limits import MAX_NEWTON_DEGREE, MAX_PRONY_GRID, check_degree
from .._progress import Progress
from .fourier import fast_size, forward
from .prony import complement
from .reciprocal import Unresolved
from .wilson import polish

T = TypeVar("T")

# What a flat peak may return, with a warning, if tol was left at its default.
FLAT_TOL = 1e-10
# A peak is flat if two neighbouring samples are within this of 1.
_FLATNESS = 5e-8
# While no sample exceeds this, Prony's method is tried before the true peak is looked for.
_SAFE_SAMPLE = 0.995
# Newton's method starts from Prony's complement at this peak.
_START_PEAK = 0.99
# On a flat peak S is at rounding level on a whole arc. The peak is then approached from these
# distances below 1, each from the solution before it, and the peak itself comes last.
_APPROACH = (2e-11, 2e-12, 3e-13, 3e-14)
# If even the first of those fails, these show what is in reach.
_RETREAT = (1e-9, 1e-7, 1e-5, 1e-3)
_CONVERGED = 1e-13
_PROGRESS_UNITS = 1_000


class Attempt(NamedTuple):
    """The method that ran, and a complement with its polynomial, which may have been lowered."""

    method: str
    a: np.ndarray
    b: np.ndarray


class Found(NamedTuple, Generic[T]):
    """Angles in any form, the method that gave them, and their measured error."""

    method: str
    angles: T
    error: float


def overshoot_error(peak: float, place: str, absorb: str, rescale: str) -> ValueError:
    """The refusal of a peak above 1. One that is only just above is shown with all its digits."""
    is_close = peak <= 1.0001
    reached = f"{peak:.16g}" if is_close else f"{peak:.6g}"
    divisor = reached if is_close else shown(peak, up=True)
    return ValueError(
        f"The polynomial reaches {reached} {place}, above the bound 1. Divide it by {divisor}, "
        f"{absorb}or {rescale}."
    )


class Search:
    """The attempts for one polynomial ``B`` on the unit circle.

    Args:
        b: Its coefficients.
        tol: As the user gave it, so that a default can be told.
        peak: Finds the largest ``|B|``. It is called only if that may be near 1.
        overshoot: Makes the error for a peak above 1, from the advice to absorb it.
        progress: It is told of each step of Newton's method.
    """

    def __init__(
        self,
        b: np.ndarray,
        tol: float,
        peak: Callable[[], float],
        overshoot: Callable[[str], ValueError],
        progress: Progress | None,
    ) -> None:
        self.b, self.tol, self.degree = b, tol, len(b) - 1
        self._peak, self._overshoot = Lazy(peak), overshoot
        self._progress, self._steps = progress, 0

    @lazy_property
    def is_flat(self) -> bool:
        """Whether ``|B|`` stays at 1 on a whole arc, and not only at points."""
        samples = np.abs(fft.fft(self.b, fft.next_fast_len(max(4 * len(self.b), 4_096))))
        at_peak = samples > max(1.0, self._peak()) - _FLATNESS
        return bool((at_peak & np.roll(at_peak, 1)).any())

    @property
    def allowed(self) -> float:
        """The largest error that may be returned, if need be with a warning."""
        return FLAT_TOL if is_default(self.tol) and self.is_flat else self.tol

    def checked_peak(self) -> float:
        """The peak. It is refused if it lies above 1 by more than the error that is allowed."""
        excess = self._peak() - 1
        if excess > max(self.tol, 16 * EPS) and excess > self.allowed:
            absorb = f"{pass_tol(excess + max(excess / 100, FLAT_TOL))} to absorb that, "
            raise self._overshoot(absorb if excess < 0.01 else "")
        return self._peak()

    def best_of(self, measured: Iterator[Found[T]], method: str) -> Found[T]:
        """The first result within ``tol``. Failing that, a flat peak's best, with a warning."""
        best = None
        for found in measured:
            if best is None or found.error < best.error:
                best = found
            if found.error <= self.tol:
                break
        if best is None:  # Angles that encode zero would reach the peak.
            raise self._refusal(self._peak(), method)
        if best.error > self.tol:
            if best.error > self.allowed:
                raise self._refusal(best.error, method)
            warn(
                "The polynomial is flat at its peak of 1, where rounding limits the phases to an "
                f"error of {best.error:.1e}, above the default tol={self.tol:g}. Their error says "
                f"so. To accept it, {pass_tol(best.error)}."
            )
        if self._progress is not None:
            self._progress(_PROGRESS_UNITS, _PROGRESS_UNITS)
        return best

    def attempts(self, method: str) -> Iterator[Attempt]:
        """Complements by ``"prony"``, by ``"newton"``, or for ``"auto"`` by both."""
        may_iterate = method != "prony" and self.degree <= MAX_NEWTON_DEGREE
        # Newton's method takes about twice as long as Prony's does on this grid.
        grid = 2**17 + 1_000 * self.degree + self.degree**2 // 6 if may_iterate else MAX_PRONY_GRID
        by_prony = None
        if method != "newton":
            for attempt in self._by_prony(min(grid, MAX_PRONY_GRID), may_iterate):
                yield attempt
                by_prony = attempt.a if attempt.b is self.b else by_prony
        if may_iterate:
            yield from self._by_newton(by_prony)
        elif method == "prony":  # This shows what is in reach.
            yield from self._prony_at(self._lowered(1 - _START_PEAK), grid)
        elif by_prony is None:
            advice = "That limit is for a peak at or very near 1. Multiply the polynomial by 0.99"
            other = ', and use method="auto"' if method == "newton" else ""
            check_degree(self.degree, MAX_NEWTON_DEGREE, f"{advice}{other}.")

    def _by_prony(self, grid: int, may_iterate: bool) -> Iterator[Attempt]:
        sampled = np.abs(forward(self.b, fast_size(2 * len(self.b)))).max()
        # Past Newton's limit a hopeless grid takes long, so the samples' gaps are allowed for.
        is_safe = sampled * (1 if may_iterate else np.sqrt(2)) < _SAFE_SAMPLE
        if is_safe or self.checked_peak() < 1 - (1e-7 if may_iterate else 1e-13):
            with suppress(Unresolved):
                yield Attempt("prony", complement(self.b, grid, 1e-15), self.b)
                if not may_iterate or self.checked_peak() < 0.999:
                    yield Attempt("prony", complement(self.b, grid, 1e-18), self.b)
        if self.tol >= 1e-8 and (lowered := self._lowered(self.tol / 2)) is not self.b:
            yield from self._prony_at(lowered, grid)

    def _prony_at(self, b: np.ndarray, grid: int) -> Iterator[Attempt]:
        with suppress(Unresolved):
            yield Attempt("prony", complement(b, grid, 1e-15), b)

    def _by_newton(self, by_prony: np.ndarray | None) -> Iterator[Attempt]:
        """Polish Prony's own complement if there is one, and otherwise that of a lower peak."""
        if by_prony is not None:
            a, residual = polish(self.b, by_prony, self._report_step)
            yield Attempt("newton", a, self.b)
            if residual < _CONVERGED:
                return
        start = complement(self._lowered(1 - _START_PEAK), MAX_PRONY_GRID, 1e-10)
        below = [gap for gap in _APPROACH if self.checked_peak() > 1 - gap]
        direct, approach = [0.0], [*below, 0.0]
        runs = [direct, approach] if below and not self.is_flat else [approach]
        least = np.inf
        # Each run starts afresh, and within a run each stage starts from the one before it.
        for gaps in runs + [[gap] for gap in _RETREAT]:
            a = start
            for gap in gaps:
                if gap in _RETREAT and least < gap / 10:
                    return
                b = self._lowered(gap)
                a, residual = polish(b, a, self._report_step)
                least = min(least, residual)
                yield Attempt("newton", a, b)

    def _lowered(self, gap: float) -> np.ndarray:
        """``B``, scaled down if need be so that its peak is at most ``1 - gap``."""
        peak = self.checked_peak()
        return self.b if peak <= 1 - gap else self.b * ((1 - gap) / peak)

    def _report_step(self) -> None:
        """The number of steps is not known, so each counts as a tenth of what is left."""
        self._steps += 1
        if self._progress is not None:
            self._progress(int((_PROGRESS_UNITS - 1) * (1 - 0.9**self._steps)), _PROGRESS_UNITS)

    def _refusal(self, reached: float, method: str) -> ConvergenceError:
        peak = self._peak()
        if method == "prony-hankel" and reached > 1e-13:
            advice = 'The published method needs a peak near 0.3: use method="auto", or try a seed.'
        elif method == "prony" and peak >= 0.999:
            advice = 'Prony\'s method needs a peak below 1: use method="auto".'
        else:
            advice = f"Rounding sets this floor, so {pass_tol(reached)}."
        return ConvergenceError(
            f"The phases reach an error of {reached:.1e}, not tol={self.tol:g}, at degree "
            f"{self.degree:,} and a peak of {peak:.12g}. {advice}",
            reached,
        )
