"""The three ways in which an oracle's block may differ from the matrix that the user gave."""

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
        truncation: How far ``A`` was changed on purpose, in its own units, by a constructor's
            ``tol``. The errors of transforms count from the changed matrix, and so leave it out.
    """

    rounding: float = 0.0
    skew: float = 0.0
    truncation: float = 0.0

    def with_rounding(self, more: float) -> ErrorBounds:
        """The same bounds, after further gates that round by this much."""
        return replace(self, rounding=self.rounding + more)

    @staticmethod
    def of_sum(terms: Sequence[tuple[float, float, ErrorBounds]], alpha: float) -> ErrorBounds:
        """The bounds of a sum. Each term is the modulus of its weight, its alpha and its bounds."""
        return ErrorBounds(
            sum(weight * own / (alpha or 1) * part.rounding for weight, own, part in terms) + EPS,
            sum(weight * part.skew for weight, _, part in terms),
            sum(weight * part.truncation for weight, _, part in terms),
        )

    @staticmethod
    def of_product(factors: Sequence[tuple[float, ErrorBounds]], alpha: float) -> ErrorBounds:
        """The bounds of a product, or of a tensor product, that is scaled to have this ``alpha``.

        Each factor is its own alpha and its bounds. Relative errors add up, but a truncation may be
        large enough for its higher orders to count.
        """
        growth = sum(math.log1p(part.truncation / own) for own, part in factors)
        return ErrorBounds(
            sum(part.rounding for _, part in factors) + EPS,
            alpha * sum(part.skew / own for own, part in factors),
            alpha * math.expm1(min(growth, 700)),
        )
