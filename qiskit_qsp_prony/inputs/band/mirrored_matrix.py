"""Constant stencils with Neumann ends, where a step off the end is mirrored back.

Row ``i`` is ``Σ a_k u[i + k]``, with ``u[-1 - j] = u[j]`` at the first end and likewise at the
last.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._checks import EPS, numeric_array
from ..._limits import MAX_DIAGONALS
from ...encoding.spectrum import MAX_VALUES, Spectrum

Ends = tuple[bool, bool]


@dataclass(frozen=True)
class MirroredBand:
    """A stencil, and for the first and the last end whether it mirrors.

    One that does not is Dirichlet's.
    """

    stencil: dict[int, complex]
    size: int
    mirrors: Ends

    @property
    def distances(self) -> list[int]:
        return sorted(set(map(abs, self.stencil)))

    @property
    def hermitian(self) -> bool:
        return all(not a.imag and a == self.stencil.get(-k) for k, a in self.stencil.items())

    @property
    def has_oracle(self) -> bool:
        """Whether a register's own ends are the band's, and one mirroring is enough."""
        return self.size.bit_count() == 1 and max(self.distances, default=self.size) < self.size > 1

    def symmetrised(self) -> tuple[MirroredBand, float]:
        """The nearest band that is real and symmetric, and a bound on its distance in norm."""
        offsets = sorted({*self.stencil, *(-k for k in self.stencil)})
        means = {k: float((self.pair(abs(k)).real / 2).sum()) for k in offsets}
        # A mirrored step has at most two entries in a column, and so a norm below 2.
        distance = 2 * sum(abs(self.stencil.get(k, 0) - mean) for k, mean in means.items())
        return replace(self, stencil={k: complex(a) for k, a in means.items() if a}), distance

    def pair(self, distance: int) -> np.ndarray:
        """The entries below and above the diagonal."""
        return np.array([self.stencil.get(k, 0) for k in (-distance, distance)], dtype=complex)

    def weights(self) -> np.ndarray:
        """What each distance adds to ``alpha``: the root mean square of its entries, for each."""
        sizes = np.abs([self.pair(distance) for distance in self.distances])
        peaks = sizes.max(axis=1)
        means = peaks * np.sqrt(np.square(sizes / peaks[:, None]).mean(axis=1))
        return np.asarray(means * (1 + np.sign(self.distances)))

    def matrix(self) -> sparse.csr_array:
        rows, total = np.arange(self.size), sparse.csr_array((self.size,) * 2)
        for offset, value in self.stencil.items():
            # Two mirrors repeat the line, and one loses any step that is longer than that.
            period = 2 * self.size
            step = offset % period if all(self.mirrors) else min(max(offset, -period), period)
            columns, kept = rows + step, np.ones(self.size, dtype=bool)
            while (outside := (columns < 0) | (columns >= self.size)).any():
                kept &= ~outside | np.where(columns < 0, *self.mirrors)
                columns = np.where(
                    outside, np.where(columns < 0, 0, 2 * self.size) - 1 - columns, columns
                )
            entries = np.full(kept.sum(), value if value.imag else value.real)
            total += sparse.csr_array((entries, (rows[kept], columns[kept])), total.shape)
        return total

    def spectrum(self) -> Spectrum | None:
        """That of a Hermitian band, whose eigenvectors are cosines, if it has a closed form."""
        three_point, both = max(self.distances) <= 1, all(self.mirrors)
        complete = self.size <= MAX_VALUES
        if not (three_point or (both and complete)):
            return None
        modes = np.arange(float(self.size)) if complete else np.array([0.0, self.size - 1.0])
        angles = math.pi * (modes + (not both) / 2) / (self.size + (not both) / 2)
        # Measured from the constant mode, the smallest eigenvalues of a Laplacian keep their
        # digits.
        values = (
            math.fsum(a.real for a in self.stencil.values())
            - 2 * sum(a.real * np.sin(k * angles / 2) ** 2 for k, a in self.stencil.items())
            + 0 * angles
        )
        return Spectrum.of(values) if complete else Spectrum(values.min(), values.max(), values)


def recognise(matrix: sparse.csr_array) -> MirroredBand | None:
    """The band that has this matrix to rounding, if there is one with an oracle."""
    size = matrix.shape[0]
    middle = sparse.coo_array(matrix[[size // 2]])
    middle.sum_duplicates()
    middle.eliminate_zeros()
    numeric_array(middle.data, "The matrix")
    stencil = {int(k) - size // 2: complex(a) for k, a in zip(middle.col, middle.data, strict=True)}
    band = MirroredBand(stencil, size, (True, True))
    if (
        size != matrix.shape[1]
        or len(stencil) > MAX_DIAGONALS
        or size * len(stencil) > 2 * matrix.nnz
    ):
        return None
    for mirrors in (
        ((True, True), (True, False), (False, True)) if band.has_oracle and any(stencil) else ()
    ):
        band = replace(band, mirrors=mirrors)
        if abs(band.matrix() - matrix).max() <= EPS * band.weights().sum() / 2:
            return band
    return None
