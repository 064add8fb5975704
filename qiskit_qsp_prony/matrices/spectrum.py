"""What is known of a matrix's spectrum. It chooses ranges and checks claims, and builds nothing."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from .._checks import EPS, real_if_exact
from .operators import LazyOperator, SumOperator, multiply

# A matrix is diagonalised if its blocks take no longer than one block of this size.
WHOLE_SIZE = 1_024
# The multiplications of one product for which Lanczos' method takes a second or two.
CHEAP_WORK = 2**22
MAX_VALUES = 2**14
_LANCZOS_RESIDUAL = 1e-9


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenvalues of a Hermitian matrix, or the singular values of any other.

    Attributes:
        low, high: Bounds on them all.
        values: Those that are known.
        complete: Whether that is all of them.
        core: ``None`` if the bounds are the spectrum's own ends. Otherwise an interval that the
            spectrum probably reaches, which tells whether an answer may be all error.
        strict: Whether a claim that does not fit is an error, rather than a warning.
    """

    low: float
    high: float
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    complete: bool = False
    core: tuple[float, float] | None = None
    strict: bool = False

    @staticmethod
    def of(values: np.ndarray, *, strict: bool = False) -> Spectrum:
        """From all the values."""
        return Spectrum(float(values.min()), float(values.max()), values, True, None, strict)

    @staticmethod
    def unknown(centre: float, radius: float, spread: float | None = None) -> Spectrum:
        """Somewhere within ``radius`` of ``centre``, and at least ``spread`` from it."""
        spread = radius / 8 if spread is None else spread
        return Spectrum(centre - radius, centre + radius, core=(centre - spread, centre + spread))

    @property
    def ends(self) -> np.ndarray:
        """As a union of one interval."""
        return np.array([[self.low, self.high]])

    def shifted(self, shift: float) -> Spectrum:
        """The eigenvalues of the matrix plus a multiple of the identity."""
        core = self.core and (self.core[0] + shift, self.core[1] + shift)
        return Spectrum(
            self.low + shift,
            self.high + shift,
            self.values + shift,
            self.complete,
            core,
            self.strict,
        )

    def scaled(self, factor: float) -> Spectrum:
        """The spectrum of a real multiple of the matrix."""
        low, high = sorted((factor * self.low, factor * self.high))
        core = self.core and (
            min(factor * end for end in self.core),
            max(factor * end for end in self.core),
        )
        return Spectrum(low, high, factor * self.values, self.complete, core)

    def within(self, low: float, high: float) -> Spectrum:
        """With these further bounds."""
        return (
            self
            if self.complete
            else replace(self, low=max(self.low, low), high=min(self.high, high))
        )

    def moduli(self) -> Spectrum:
        """The singular values, from the eigenvalues."""
        if self.complete:
            return Spectrum.of(np.abs(self.values), strict=self.strict)
        core = self.core and (0.0, max(map(abs, self.core)))
        low, high = max(0.0, self.low, -self.high), max(self.high, -self.low)
        return Spectrum(low, high, np.abs(self.values), False, core, self.strict)


def of_dense(matrix: np.ndarray, hermitian: bool) -> Spectrum:
    """The whole spectrum."""
    return Spectrum.of(np.linalg.eigvalsh(matrix) if hermitian else np.linalg.svdvals(matrix))


def whole_spectrum(
    operator: LazyOperator, shape: tuple[int, int], hermitian: bool
) -> Spectrum | None:
    """The whole spectrum, if the matrix is small and its products are quick."""
    if max(shape) > WHOLE_SIZE or operator.work * shape[1] > 256 * CHEAP_WORK:
        return None
    matrix = real_if_exact(multiply(operator, np.eye(shape[1])))
    return of_dense((matrix + matrix.conj().T) / 2 if hermitian else matrix, hermitian)


def singular_values(operator: LazyOperator, shape: tuple[int, int], alpha: float) -> Spectrum:
    """All of them if that is cheap, and otherwise their bounds."""
    return whole_spectrum(operator, shape, False) or Spectrum.unknown(0, alpha).moduli()


def ends_of(operator: LazyOperator, size: int, alpha: float) -> Spectrum | None:
    """The ends of a Hermitian matrix's spectrum, if its products are quick."""
    if operator.work > CHEAP_WORK or size <= 2:
        return None
    found = by_lanczos(SumOperator((size, size), 2 * alpha, [(1, operator)]))
    return found and found.shifted(-2 * alpha)


def of_sparse(matrix: sparse.csr_array) -> Spectrum | None:
    """A Hermitian matrix's eigenvalues: all if it splits into small blocks, or else the ends."""
    values = _by_blocks(matrix) if matrix.shape[0] <= MAX_VALUES else None
    return by_lanczos(matrix) if values is None else Spectrum.of(values)


def _by_blocks(matrix: sparse.csr_array) -> np.ndarray | None:
    """Conserved quantities split a molecule's matrix, once terms that cancel are seen as zero."""
    sizes = abs(matrix)
    _, labels = csgraph.connected_components(sizes > EPS * sizes.max(), directed=False)
    counts = np.bincount(labels)
    if (counts.astype(float) ** 3).sum() > WHOLE_SIZE**3:
        return None
    order = np.lexsort((labels, counts[labels]))
    found = []
    for size in np.unique(counts):
        members = order[counts[labels[order]] == size]
        part = sparse.coo_array(matrix[members][:, members])
        same = part.row // size == part.col // size
        blocks = np.zeros((len(members), size), dtype=matrix.dtype)
        blocks[part.row[same], part.col[same] % size] = part.data[same]
        found.append(np.linalg.eigvalsh(blocks.reshape(-1, size, size)).ravel())
    return np.concatenate(found)


def by_lanczos(matrix: sparse.csr_array | sparse_linalg.LinearOperator) -> Spectrum | None:
    """The two ends, or ``None`` if they converge too slowly. Neither may be near zero."""
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    try:
        low, high = (
            float(
                sparse_linalg.eigsh(
                    matrix, 1, which=end, v0=start, tol=_LANCZOS_RESIDUAL, maxiter=60
                )[0][0]
            )
            for end in ("SA", "LA")
        )
    except sparse_linalg.ArpackError:
        return None
    margin = _LANCZOS_RESIDUAL * max(-low, high)
    return Spectrum(low - margin, high + margin, np.array([low, high]))
