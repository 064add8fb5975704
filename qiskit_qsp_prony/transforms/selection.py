"""Choosing among the fits that meet ``tol``.

The cost of a fit is its queries times its ``alpha``, which is what amplifying its result would
take. The policy is this:

1. Every strategy gets a quick try, up to a modest degree, so that a hopeless one does not hold up
   the rest. Those that ran out of degree then get a full try.
2. No strategy is followed past the degree at which it could no longer beat a sound candidate.
3. A fallback is tried only if there is no sound candidate yet, or if it could keep a parity and
   still make no more queries than the centred signal does.
4. Of the candidates within 8% of the cheapest, one with no more queries than the earliest is
   preferred, and then one with fewer qubits. A candidate that is not sound is a last resort.
5. If rounding spoils the choice once its angles are known, the next one is taken.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError, warn
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding.encoded_matrix import Signal
from ..polynomials.approximation import Approximation
from ..polynomials.supnorm import sup_norm
from ..synthesis.lcu import LCU
from ..synthesis.signal_sequence import SequenceBuilder, SignalSequence
from .budget import FIRST_SHARE, CompiledFit, compile_fit, gate_rounding
from .target import KnownValues

_QUBIT_PREMIUM = 1.08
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
class _Candidate:
    """A strategy's polynomial, before its angles are found.

    It is sound unless it misses a known eigenvalue, or is so long that rounding will spoil it.
    """

    strategy: FitStrategy
    fit: Approximation
    cost: float
    qubits: int
    is_sound: bool

    @property
    def degree(self) -> int:
        return len(self.fit.coef) - 1


def cheapest_fit(
    strategies: Sequence[FitStrategy],
    tol: float,
    known_values: KnownValues,
    hull: np.ndarray,
    builder: SequenceBuilder = LCU,
) -> CompiledFit:
    """Compile the cheapest fit. ``hull`` is an interval that holds the spectrum.

    If no strategy succeeds, this raises the error of the first that is not a fallback.
    """
    search = _Search(strategies, tol, known_values, builder)
    if len(strategies) > 1:
        search.try_all(_QUICK_DEGREE)
    search.try_all(MAX_CIRCUIT_DEGREE)
    return search.compile_preferred(hull)


class _Search:
    """What each strategy has given so far: a candidate, or the reason why it has none."""

    def __init__(
        self,
        strategies: Sequence[FitStrategy],
        tol: float,
        known_values: KnownValues,
        builder: SequenceBuilder,
    ) -> None:
        self.strategies, self.tol = strategies, tol
        self.known_values, self.builder = known_values, builder
        self.outcomes: dict[FitStrategy, _Candidate | Exception] = {}

    @property
    def candidates(self) -> list[_Candidate]:
        """In the order of the strategies, which decides ties."""
        outcomes = (self.outcomes.get(strategy) for strategy in self.strategies)
        return [outcome for outcome in outcomes if isinstance(outcome, _Candidate)]

    def try_all(self, max_degree: int) -> None:
        """Try each strategy that may still change the choice."""
        for strategy in self.strategies:
            if (useful := self._useful_degree(strategy)) is None:
                continue
            earlier = self.outcomes.get(strategy)
            if earlier is None or (isinstance(earlier, Exception) and useful > _QUICK_DEGREE):
                self.outcomes[strategy] = self._outcome(strategy, int(min(useful, max_degree)))

    def _useful_degree(self, strategy: FitStrategy) -> float | None:
        """The highest degree at which a strategy could be chosen, or ``None`` if it could not."""
        sound = [candidate for candidate in self.candidates if candidate.is_sound]
        if not sound:
            return MAX_CIRCUIT_DEGREE
        if strategy.is_fallback:
            centred = sound[0]
            is_other_signal = strategy.signal is not centred.strategy.signal
            is_choice_longer = _preferred(sound).degree > centred.degree
            return centred.degree if is_other_signal and is_choice_longer else None
        # No alpha is below the size of the function.
        return min(_QUBIT_PREMIUM * rival.cost / rival.fit.scale + 2 for rival in sound)

    def _outcome(self, strategy: FitStrategy, max_degree: int) -> _Candidate | Exception:
        """A strategy's candidate, or the error that the user is to see if no other succeeds."""
        try:
            fit = strategy.polynomial(FIRST_SHARE * self.tol, max_degree)
        except (ValueError, ConvergenceError) as error:
            return error
        queries, alpha, qubits = self.builder.estimate(fit.coef)
        is_spoilt = gate_rounding(queries, alpha) > self.tol * fit.scale
        misses = self.known_values.misses(strategy.signal, fit).max() > self.tol
        cost = max(queries, 0.5) * alpha
        return _Candidate(strategy, fit, cost, qubits, is_sound=not (is_spoilt or misses))

    def compile_preferred(self, hull: np.ndarray) -> CompiledFit:
        """Find the angles of the preferred candidate that still meets ``tol`` with them."""
        while self.candidates:
            best = _preferred(self.candidates).strategy
            try:
                return compile_fit(
                    best.signal, best.polynomial, self.tol, self.builder.compile, hull
                )
            except ConvergenceError as error:
                self.outcomes[best] = error
        ordinary_first = sorted(self.strategies, key=lambda strategy: strategy.is_fallback)
        failures = (self.outcomes.get(strategy) for strategy in ordinary_first)
        raise next(failure for failure in failures if isinstance(failure, Exception))


def _preferred(candidates: list[_Candidate]) -> _Candidate:
    candidates = [candidate for candidate in candidates if candidate.is_sound] or candidates[:1]
    least = min(candidate.cost for candidate in candidates)
    near = [candidate for candidate in candidates if candidate.cost <= _QUBIT_PREMIUM * least]
    # The centred signal comes first. More queries than it makes would go to the identity.
    return min(near, key=lambda one: (one.degree > near[0].degree, one.qubits, one.cost))


def closest_fit(
    strategies: Sequence[FitStrategy],
    degree: int,
    hull: np.ndarray,
    compile_: Callable[[Approximation], SignalSequence],
    minimax: Iterable[tuple[Approximation, Signal]] = (),
) -> CompiledFit:
    """Compile the fit with the least error among those of this degree or lower.

    The ``minimax`` fits compete with the strategies' own, unless those reach rounding already.
    """
    fits, errors = [], []
    for strategy in strategies:
        try:
            fits.append((_tightest(strategy, degree), strategy.signal))
        except (ValueError, ConvergenceError) as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    fit, signal = _cheapest_of_closest(fits, 1.2)
    if fit.error > 1e-12:
        fit, signal = _cheapest_of_closest([(fit, signal), *minimax], 1.05)
    if fit.error > 0.9:
        warn(
            f"The result is all error: no polynomial of degree {degree:,} follows this function, "
            f"and the closest misses it by {fit.error:.2f} of its peak. Raise degree."
        )
    return compile_fit(signal, lambda _: fit, np.inf, lambda _: compile_(fit), hull)


def _cheapest_of_closest(
    fits: list[tuple[Approximation, Signal]], slack: float
) -> tuple[Approximation, Signal]:
    """An error that is smaller by under ``slack`` is not worth more queries or a higher peak."""
    least = min(fit.error for fit, _ in fits)
    close = [pair for pair in fits if pair[0].error <= slack * least + 1e-13]
    return min(close, key=lambda pair: len(pair[0].coef) * sup_norm(pair[0].coef))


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
