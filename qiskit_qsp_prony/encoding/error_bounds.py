"""The ways in which an oracle's block may differ from the matrix that the user means."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._checks import EPS


@dataclass(frozen=True)
class ErrorBounds:
    """Bounds in the spectral norm, for an encoding of ``A`` with the subnormalisation ``alpha``.

    Attributes:
        rounding: How far the rounding of gates may have moved the block from ``A / alpha``.
        skew: What it may cost, in the units of ``A``, that a small anti-Hermitian part was put down
            to rounding. Unlike the rounding of gates, centring does not shrink it.
        approximation: How far ``A`` lies from the matrix that the user's whole expression stands
            for, in its own units. It holds every truncation and every polynomial's error, as the
            transforms above them have magnified it, and may be infinite. A transform's ``tol``
            counts from ``A``, and so leaves it out.
        truncation: The part of that which constructors' ``tol`` have made, since the last
            transform.
    """

    rounding: float = 0.0
    skew: float = 0.0
    approximation: float = 0.0
    truncation: float = 0.0

    def total(self, alpha: float) -> float:
        """How far ``alpha`` times the block lies from the matrix that the user means."""
        return float(alpha * self.rounding + self.skew + self.approximation)

    def with_rounding(self, more: float) -> ErrorBounds:
        """The same bounds, after further gates that round by this much."""
        return replace(self, rounding=self.rounding + more)

    def truncated(self, change: float) -> ErrorBounds:
        """The same bounds, for a matrix that a constructor has changed by this much."""
        return replace(
            self, approximation=self.approximation + change, truncation=self.truncation + change
        )

    @staticmethod
    def of_sum(terms: Sequence[tuple[float, float, ErrorBounds]], alpha: float) -> ErrorBounds:
        """The bounds of a sum. Each term is the modulus of its weight, its alpha and its bounds."""
        return ErrorBounds(
            sum(weight * own / (alpha or 1) * part.rounding for weight, own, part in terms) + EPS,
            sum(weight * part.skew for weight, _, part in terms),
            sum(weight * part.approximation for weight, _, part in terms if weight),
            sum(weight * part.truncation for weight, _, part in terms),
        )

    @staticmethod
    def of_product(factors: Sequence[tuple[float, ErrorBounds]], alpha: float) -> ErrorBounds:
        """The bounds of a product, or of a tensor product, that is scaled to have this ``alpha``.

        Each factor is its own alpha and its bounds.
        """
        return ErrorBounds(
            sum(part.rounding for _, part in factors) + EPS,
            alpha * sum(part.skew / own for own, part in factors),
            _compounded([part.approximation / own for own, part in factors], alpha),
            _compounded([part.truncation / own for own, part in factors], alpha),
        )


def _compounded(relative_errors: Sequence[float], alpha: float) -> float:
    """Relative errors add up, but these may be large enough for their higher orders to count."""
    growth = sum(map(math.log1p, relative_errors))
    if not growth:
        return 0.0
    return alpha * math.expm1(growth) if growth < 700 else math.inf


def state_error(error: float, length: float) -> float:
    """How far a vector of this ``length`` moves once it is normalised, if it is off by ``error``.

    The error turns it by at most ``arcsin(error / length)``, or anywhere if that is above 1.
    """
    return 2 * math.sin(math.asin(error / length) / 2) if error < length else 2.0
