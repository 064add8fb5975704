"""What is known of a matrix's spectrum. It chooses ranges and checks claims, and builds nothing."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .._checks import real_if_exact
from .._errors import require
from .arrays import hermitian_part
from .operators import LazyOperator, multiply

# A matrix is diagonalised if its blocks take no longer than one block of this size.
WHOLE_SIZE = 1_024
# The multiplications of one product for which Lanczos' method takes a few seconds.
CHEAP_WORK = 2**22
MAX_VALUES = 2**14


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenvalues of a Hermitian matrix, or the singular values of any other.

    Bounds and estimates are kept apart. Only the bounds may choose a range or set a scale.

    Attributes:
        low, high: Bounds on all values.
        values: Values that are known to be in the spectrum.
        multiplicities: If ``values`` is the whole spectrum, how often each occurs. They are Python
            integers, since a matrix may have ``2**256`` rows.
        estimate: ``None`` if the bounds are the spectrum's own ends. Otherwise an interval that the
            spectrum probably spans. It only tells whether an answer may be all error.
        strict: Whether a claim that does not fit is an error, rather than a warning.
    """

    low: float
    high: float
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    multiplicities: np.ndarray | None = None
    estimate: tuple[float, float] | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        require(self.low <= self.high, "a spectrum's bounds are in order")
        if self.multiplicities is not None:
            require(len(self.multiplicities) == len(self.values), "each value has a multiplicity")
            require(self.estimate is None, "a whole spectrum needs no estimate")

    @staticmethod
    def of(
        values: np.ndarray, multiplicities: np.ndarray | int = 1, *, strict: bool = False
    ) -> Spectrum:
        """The whole spectrum, from all its values."""
        counts = np.ones(len(values), dtype=object) * multiplicities
        return Spectrum(float(values.min()), float(values.max()), values, counts, None, strict)

    @staticmethod
    def unknown(radius: float, spread: float | None = None) -> Spectrum:
        """A spectrum within ``radius`` of zero, which probably reaches ``spread`` on both sides."""
        spread = radius / 8 if spread is None else spread
        return Spectrum(-radius, radius, estimate=(-spread, spread))

    @property
    def complete(self) -> bool:
        """Whether ``values`` is the whole spectrum."""
        return self.multiplicities is not None

    @property
    def ends(self) -> np.ndarray:
        """The bounds, as a union of one interval."""
        return np.array([[self.low, self.high]])

    @property
    def is_loose(self) -> bool:
        """Whether the bounds may lie noticeably beyond the ends."""
        if self.estimate is None:
            return False
        return self.estimate[1] - self.estimate[0] < (1 - 1e-4) * (self.high - self.low)

    def affine(self, factor: float, shift: float = 0.0) -> Spectrum:
        """The eigenvalues of ``factor * A + shift * I``."""

        def moved(first: float, second: float) -> tuple[float, float]:
            ends = factor * first + shift, factor * second + shift
            return min(ends), max(ends)

        return Spectrum(
            *moved(self.low, self.high),
            factor * self.values + shift,
            self.multiplicities,
            self.estimate and moved(*self.estimate),
        )

    def within(self, low: float, high: float) -> Spectrum:
        """The same spectrum, with these further bounds."""
        if self.complete:
            return self
        tightened = np.clip([low, high], self.low, self.high).tolist()
        return replace(self, low=tightened[0], high=tightened[1])

    def including(self, value: float, multiplicity: int) -> Spectrum:
        """The spectrum of a direct sum with ``value`` times an identity, which may be empty."""
        if multiplicity <= 0:
            return self
        counts = self.multiplicities
        return Spectrum(
            min(self.low, value),
            max(self.high, value),
            np.append(self.values, value),
            None if counts is None else np.append(counts, np.array([multiplicity], dtype=object)),
            self.estimate and (min(self.estimate[0], value), max(self.estimate[1], value)),
            self.strict,
        )

    def moduli(self) -> Spectrum:
        """The singular values, from the eigenvalues."""
        if self.multiplicities is not None:
            return Spectrum.of(np.abs(self.values), self.multiplicities, strict=self.strict)
        low, high = max(0.0, self.low, -self.high), max(self.high, -self.low)
        # Between ends of opposite signs there may be a gap, so 0 is only a bound.
        reached = np.abs(self.estimate or (self.low, self.high))
        tight = self.estimate is None and not self.low < 0 < self.high
        estimate = None if tight else (float(reached.min()), float(reached.max()))
        return Spectrum(low, high, np.abs(self.values), None, estimate, self.strict)


def of_array(matrix: np.ndarray, hermitian: bool) -> Spectrum:
    """The whole spectrum."""
    return Spectrum.of(np.linalg.eigvalsh(matrix) if hermitian else np.linalg.svdvals(matrix))


def is_small(operator: LazyOperator, shape: tuple[int, int]) -> bool:
    """Whether the matrix is small, and its products are quick enough to form it."""
    return max(shape) <= WHOLE_SIZE and operator.work * shape[1] <= 256 * CHEAP_WORK


def whole_matrix(operator: LazyOperator, shape: tuple[int, int]) -> np.ndarray | None:
    """The matrix as an array, if it is small."""
    if not is_small(operator, shape):
        return None
    return real_if_exact(multiply(operator, np.eye(shape[1])))


def whole_spectrum(
    operator: LazyOperator, shape: tuple[int, int], hermitian: bool
) -> Spectrum | None:
    """The whole spectrum, if the matrix is small."""
    if (matrix := whole_matrix(operator, shape)) is None:
        return None
    return of_array(hermitian_part(matrix) if hermitian else matrix, hermitian)


def singular_values(operator: LazyOperator, shape: tuple[int, int], alpha: float) -> Spectrum:
    """All of them if that is cheap, and otherwise their bounds."""
    return whole_spectrum(operator, shape, False) or Spectrum.unknown(alpha).moduli()
