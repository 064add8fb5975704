"""Selecting, among the fits that meet ``tol``, the one with the least queries times ``alpha``."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError, warn
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding.encoded_matrix import Signal
from ..polynomials import chebyshev
from ..polynomials.approximation import Approximation
from ..polynomials.supnorm import sup_norm
from ..synthesis.lcu import LCU
from ..synthesis.signal_sequence import SequenceBuilder, SignalSequence
from .budget import FIRST_SHARE, CompiledFit, compile_fit, gate_rounding

# Accept a candidate up to 8% more expensive than the cheapest if it saves a qubit.
_QUBIT_PREMIUM = 1.08
# All strategies are tried up to this degree first, so that a hopeless one does not hold up the
# rest.
_QUICK_DEGREE = 2_048


@dataclass(frozen=True, eq=False)
class FitStrategy:
    """A signal, and a function from a tolerance and a degree limit to a polynomial for it.

    A fallback strategy is tried only if no earlier one gave a good candidate.
    """

    signal: Signal
    fit: Callable[[float, int], Approximation]
    is_fallback: bool = False
    found: dict[float, Approximation] = field(default_factory=dict)

    def polynomial(self, tol: float, cap: int = MAX_CIRCUIT_DEGREE) -> Approximation:
        if tol not in self.found:
            self.found[tol] = self.fit(tol, cap)
        return self.found[tol]


@dataclass(frozen=True)
class KnownValues:
    """Eigenvalues that are known, and the values that the polynomial must take there."""

    x: np.ndarray
    wanted: np.ndarray

    def misses(self, signal: Signal, fit: Approximation) -> np.ndarray:
        """The fit's relative error at each eigenvalue, less the rounding of its evaluation."""
        if not len(self.x):
            return np.zeros(1)
        coef = fit.coef
        rounding = 4 * EPS * (np.abs(coef) * np.arange(1, len(coef) + 1)).sum()
        error = np.abs(chebyshev.evaluate(coef, signal.span.unit(self.x)) - self.wanted)
        return np.nan_to_num(error - rounding, nan=0, posinf=fit.scale) / fit.scale


NO_KNOWN_VALUES = KnownValues(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class _Candidate:
    strategy: FitStrategy
    fit: Approximation
    cost: float
    qubits: int
    misses: bool


def cheapest_fit(
    strategies: Sequence[FitStrategy],
    tol: float,
    known_values: KnownValues,
    hull: np.ndarray,
    builder: SequenceBuilder = LCU,
) -> CompiledFit:
    """Compile the cheapest fit. One that misses ``known_values`` is chosen only if all do.

    If no strategy succeeds, this raises the error of the first that is not a fallback.
    """
    candidates: dict[FitStrategy, _Candidate] = {}
    errors: dict[FitStrategy, Exception] = {}
    for limit in (_QUICK_DEGREE, MAX_CIRCUIT_DEGREE)[len(strategies) == 1 :]:
        for strategy in strategies:
            valid = [
                candidates[other]
                for other in strategies
                if other in candidates and not candidates[other].misses
            ]
            cap = min(
                [MAX_CIRCUIT_DEGREE, *(_QUBIT_PREMIUM * o.cost / o.fit.scale + 2 for o in valid)]
            )
            if strategy.is_fallback and valid:
                # It may keep a parity, and yet make no more queries than the centred oracle does.
                centred, chosen = (
                    len(candidate.fit.coef) for candidate in (valid[0], _best(valid))
                )
                cap = (
                    centred - 1
                    if chosen > centred and strategy.signal is not valid[0].strategy.signal
                    else -1
                )
            if strategy in candidates or cap < 0 or (strategy in errors and cap <= _QUICK_DEGREE):
                continue
            try:
                candidates[strategy] = _candidate(
                    strategy, tol, int(min(cap, limit)), known_values, builder
                )
            except (ValueError, ConvergenceError) as error:
                errors[strategy] = error
    while candidates:
        best = _best(
            [candidates[strategy] for strategy in strategies if strategy in candidates]
        ).strategy
        try:
            return compile_fit(best.signal, best.polynomial, tol, builder.compile, hull)
        except ConvergenceError as error:
            errors[best] = error
            del candidates[best]
    raise errors[
        min(errors, key=lambda strategy: (strategy.is_fallback, strategies.index(strategy)))
    ]


def _candidate(
    strategy: FitStrategy, tol: float, cap: int, known_values: KnownValues, builder: SequenceBuilder
) -> _Candidate:
    fit = strategy.polynomial(FIRST_SHARE * tol, cap)
    queries, alpha, qubits = builder.estimate(fit.coef)
    # A candidate that rounding will spoil must not cap the degree of the others.
    fails_by_rounding = gate_rounding(queries, alpha) > tol * fit.scale
    misses = known_values.misses(strategy.signal, fit).max() > tol
    return _Candidate(
        strategy, fit, max(queries, 0.5) * alpha, qubits, bool(fails_by_rounding or misses)
    )


def _best(candidates: list[_Candidate]) -> _Candidate:
    candidates = [candidate for candidate in candidates if not candidate.misses] or candidates[:1]
    least = min(candidate.cost for candidate in candidates)
    near = [candidate for candidate in candidates if candidate.cost <= _QUBIT_PREMIUM * least]
    # Never query a multiple of the identity more often than is needed without it.
    return min(
        near,
        key=lambda candidate: (
            len(candidate.fit.coef) > len(near[0].fit.coef),
            candidate.qubits,
            candidate.cost,
        ),
    )


def closest_fit(
    strategies: Sequence[FitStrategy],
    degree: int,
    hull: np.ndarray,
    compile_: Callable[[Approximation], SignalSequence],
) -> CompiledFit:
    """Compile the fit with the least error among those of this degree or lower."""
    fits, errors = [], []
    for strategy in strategies:
        try:
            fits.append((_tightest(strategy, degree), strategy.signal))
        except (ValueError, ConvergenceError) as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    least = min(fit.error for fit, _ in fits)
    # A slightly smaller error is not worth a higher peak, which goes into alpha.
    close = [pair for pair in fits if pair[0].error <= 1.2 * least + 1e-13]
    fit, signal = min(close, key=lambda pair: len(pair[0].coef) * sup_norm(pair[0].coef))
    if fit.error > 0.9:
        warn(
            f"The result is all error: no polynomial of degree {degree:,} follows this function, "
            f"and the closest misses it by {fit.error:.2f} of its peak. Raise degree."
        )
    return compile_fit(signal, lambda _: fit, np.inf, lambda _: compile_(fit), hull)


def _tightest(strategy: FitStrategy, degree: int) -> Approximation:
    """Bisect for the least tolerance that a strategy meets within the degree."""
    met, missed = 2.0, 32 * EPS
    best = strategy.fit(met, degree)
    check_degree(len(best.coef) - 1, degree, "Raise degree.")
    while met > 1.02 * missed:
        tol, fit = math.sqrt(met * missed), None
        with suppress(ValueError, ConvergenceError):
            fit = strategy.fit(tol, degree)
        if fit is None or len(fit.coef) > degree + 1:
            missed = tol
        else:
            met, best = tol, min(fit, best, key=lambda fit: fit.error)
    return best
