"""Choosing, among the ways that meet ``tol``, the one with the least calls times ``alpha``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError
from .._limits import MAX_CIRCUIT_DEGREE
from ..polynomials import chebyshev
from ..polynomials.approximation import Approximation
from ..synthesis.lcu import LCU
from ..synthesis.program import Method
from .budget import FIRST_SHARE, Design, design, gate_rounding
from .views import View

# A way that is this much dearer than the cheapest is still taken, if it saves a qubit.
_CLEAR_GAIN = 1.08
# All ways are tried up to this degree first, so that a hopeless one does not hold up the rest.
_QUICK_DEGREE = 2_048


@dataclass(frozen=True, eq=False)
class Way:
    """A view, and how to find a polynomial on it from a tolerance and a limit on the degree.

    A ``spare`` way is tried only if none before it has served well.
    """

    view: View
    fit: Callable[[float, int], Approximation]
    spare: bool = False
    found: dict[float, Approximation] = field(default_factory=dict)

    def polynomial(self, tol: float, cap: int = MAX_CIRCUIT_DEGREE) -> Approximation:
        if tol not in self.found:
            self.found[tol] = self.fit(tol, cap)
        return self.found[tol]


@dataclass(frozen=True)
class Probes:
    """Eigenvalues that are known, and what the polynomial must be there."""

    x: np.ndarray
    wanted: np.ndarray

    def misses(self, view: View, fit: Approximation) -> np.ndarray:
        """The error at each, relative to the fit's scale, less what evaluating it rounds."""
        if not len(self.x):
            return np.zeros(1)
        coef = fit.coef
        rounding = 4 * EPS * (np.abs(coef) * np.arange(1, len(coef) + 1)).sum()
        error = np.abs(chebyshev.evaluate(coef, view.span.unit(self.x)) - self.wanted)
        return np.nan_to_num(error - rounding, nan=0, posinf=fit.scale) / fit.scale


NO_PROBES = Probes(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class _Offer:
    way: Way
    fit: Approximation
    cost: float
    qubits: int
    misses: bool


def choose(
    ways: Sequence[Way], tol: float, probes: Probes, hull: np.ndarray, method: Method = LCU
) -> Design:
    """The best design. One that misses ``probes`` is returned only if all do.

    If no way serves, the error is that of the first which is no spare.
    """
    offers: dict[Way, _Offer] = {}
    errors: dict[Way, Exception] = {}
    for limit in (_QUICK_DEGREE, MAX_CIRCUIT_DEGREE)[len(ways) == 1 :]:
        for way in ways:
            sound = [
                offers[other] for other in ways if other in offers and not offers[other].misses
            ]
            cap = min(
                [MAX_CIRCUIT_DEGREE, *(_CLEAR_GAIN * o.cost / o.fit.scale + 2 for o in sound)]
            )
            if way.spare and sound:
                # It may keep a parity, and yet make no more calls than the centred oracle does.
                centred, chosen = (len(offer.fit.coef) for offer in (sound[0], _best(sound)))
                cap = centred - 1 if chosen > centred and way.view is not sound[0].way.view else -1
            if way in offers or cap < 0 or (way in errors and cap <= _QUICK_DEGREE):
                continue
            try:
                offers[way] = _offer(way, tol, int(min(cap, limit)), probes, method)
            except (ValueError, ConvergenceError) as error:
                errors[way] = error
    while offers:
        best = _best([offers[way] for way in ways if way in offers]).way
        try:
            return design(best.view, best.polynomial, tol, method.compile, hull)
        except ConvergenceError as error:
            errors[best] = error
            del offers[best]
    raise errors[min(errors, key=lambda way: (way.spare, ways.index(way)))]


def _offer(way: Way, tol: float, cap: int, probes: Probes, method: Method) -> _Offer:
    fit = way.polynomial(FIRST_SHARE * tol, cap)
    calls, alpha, qubits = method.estimate(fit.coef)
    # One that rounding will spoil must not set the price for the others.
    doomed = gate_rounding(calls, alpha) > tol * fit.scale
    misses = probes.misses(way.view, fit).max() > tol
    return _Offer(way, fit, max(calls, 0.5) * alpha, qubits, bool(doomed or misses))


def _best(offers: list[_Offer]) -> _Offer:
    offers = [offer for offer in offers if not offer.misses] or offers[:1]
    least = min(offer.cost for offer in offers)
    near = [offer for offer in offers if offer.cost <= _CLEAR_GAIN * least]
    # Never query a multiple of the identity more often than is needed without it.
    return min(
        near,
        key=lambda offer: (len(offer.fit.coef) > len(near[0].fit.coef), offer.qubits, offer.cost),
    )


def counting(plan: Design, miss: float) -> Design:
    """The design, with an error that includes a relative ``miss``."""
    return replace(plan, error=plan.error + miss)
