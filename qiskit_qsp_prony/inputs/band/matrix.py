"""Banded matrices: their validation, and their products with vectors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._checks import integer, numeric_array, real_if_exact
from ..._limits import MAX_BAND_QUBITS, MAX_DIAGONALS, MAX_VARYING_ENTRIES
from ...encoding.arrays import qubits_for
from ...encoding.operators import MatrixFreeOperator


class TooManyDiagonals(ValueError):
    """A matrix is past the limits of a band."""


@dataclass(frozen=True)
class Band:
    """``A[x - offset, x] = values[x]`` for each offset, with rows taken round if it is periodic.

    ``values`` has no axis if it is constant, and otherwise an entry for every column. A periodic
    band's offsets lie in ``(-size / 2, size / 2]``.
    """

    diagonals: dict[int, np.ndarray]
    size: int
    periodic: bool

    @property
    def num_system(self) -> int:
        return qubits_for((self.size,))

    @property
    def peaks(self) -> dict[int, float]:
        """The largest modulus on each diagonal."""
        return {offset: float(np.abs(values).max()) for offset, values in self.diagonals.items()}

    def skew(self) -> float:
        """A bound on the norm of the anti-Hermitian part."""
        total = 0.0
        for offset, values in self.diagonals.items():
            facing = self.diagonals.get(self.wrapped(-offset))
            if facing is None:
                total += float(np.abs(values).max())
            elif values.ndim or facing.ndim:
                mirrored = np.roll(self.column_values(self.wrapped(-offset)), offset).conj()
                total += float(np.abs(self.column_values(offset) - mirrored).max()) / 2
            else:
                total += float(abs(values - facing.conj())) / 2
        return total

    def hermitian_part(self, weight: complex) -> Band:
        """The Hermitian part of ``weight`` times the band."""
        halves: dict[int, np.ndarray] = {}
        for offset, values in self.diagonals.items():
            half = weight / 2 * values
            facing = np.roll(half, -offset).conj() if half.ndim else half.conj()
            for key, part in ((offset, half), (self.wrapped(-offset), facing)):
                halves[key] = halves.get(key, 0) + (
                    self._spread(key, part) if self._varies_at(key) else part
                )
        diagonals = {k: real_if_exact(np.asarray(v)) for k, v in sorted(halves.items()) if v.any()}
        return Band(diagonals, self.size, self.periodic)

    def _varies_at(self, offset: int) -> bool:
        return any(np.ndim(self.diagonals.get(k, 0)) for k in (offset, self.wrapped(-offset)))

    def wrapped(self, offset: int) -> int:
        """The offset under which a diagonal is kept."""
        half = (self.size - 1) // 2
        return (offset + half) % self.size - half if self.periodic else offset

    def column_values(self, offset: int) -> np.ndarray:
        """A diagonal's entry in every column, or zero where it has none."""
        return self._spread(offset, self.diagonals[offset])

    def _spread(self, offset: int, given: np.ndarray) -> np.ndarray:
        values = np.broadcast_to(given, self.size).copy()
        if not self.periodic:
            values[: max(offset, 0)] = values[self.size + min(offset, 0) :] = 0
        return values


def from_diagonals(diagonals: Mapping[int, ArrayLike], size: int, periodic: bool) -> Band:
    """Check the diagonals, whose offsets and order of entries are those of ``numpy.diag``."""
    if not isinstance(diagonals, Mapping):
        raise TypeError(
            f"diagonals must map offsets to values, as {{0: 2, 1: -1}} does, not {diagonals!r:.60}."
        )
    size = integer(size, "size", 1)
    if size > 2**MAX_BAND_QUBITS or len(diagonals) > MAX_DIAGONALS:
        raise ValueError(
            f"A band of {len(diagonals):,} diagonals on {(size - 1).bit_length()} qubits is past "
            f"the limit of {MAX_DIAGONALS} diagonals or {MAX_BAND_QUBITS} qubits. Add or tensor "
            "smaller ones."
        )
    _check_varying(sum(np.ndim(values) > 0 for values in diagonals.values()), size)
    band = Band({}, size, bool(periodic))
    for offset, given in diagonals.items():
        if isinstance(offset, bool) or not isinstance(offset, Integral):
            raise TypeError(f"An offset must be an integer, not {offset!r}.")
        offset, values = int(offset), numeric_array(given, f"The diagonal {offset}")
        length = size if periodic else max(0, size - abs(offset))
        if values.shape not in ((), (length,)):
            raise ValueError(
                f"The diagonal {offset} of a {'periodic ' * bool(periodic)}matrix of size "
                f"{size:,} must be one number or {length:,} of them, not shape {values.shape}."
            )
        if not length:
            continue
        if values.ndim and (values != values[0]).any():
            values = np.roll(np.pad(values, (0, size - length)), max(offset, 0))
        else:
            values = np.array(values.flat[0])
        key = band.wrapped(offset)
        band.diagonals[key] = np.asarray(band.diagonals.get(key, 0) + values)
    return Band({k: v for k, v in sorted(band.diagonals.items()) if v.any()}, size, bool(periodic))


def from_sparse(matrix: sparse.sparray | sparse.spmatrix) -> Band:
    """The diagonals of a matrix padded to a square; periodic if that has the smaller ``alpha``."""
    entries = sparse.coo_array(matrix, copy=True)
    if not getattr(matrix, "has_canonical_format", False):
        entries.sum_duplicates()
    entries.eliminate_zeros()
    data, size = numeric_array(entries.data, "The matrix"), int(max(entries.shape))
    rows, columns = entries.row.astype(np.int64), entries.col.astype(np.int64)
    found = []
    for periodic in (False, True):
        offsets = columns - rows
        offsets = (offsets + (size - 1) // 2) % size - (size - 1) // 2 if periodic else offsets
        if len(np.unique(offsets[:: 1 + len(offsets) // 4096])) > MAX_DIAGONALS:
            continue  # A sample settles it quickly.
        if len(distinct := np.unique(offsets).tolist()) <= MAX_DIAGONALS:
            parts = {offset: np.flatnonzero(offsets == offset) for offset in distinct}
            varying = [
                offset
                for offset, part in parts.items()
                if len(part) < size - abs(offset) * (not periodic)
                or (data[part] != data[part[0]]).any()
            ]
            alpha = sum(np.abs(data[part]).max() for part in parts.values())
            found.append((alpha, len(varying), periodic, parts, varying))
    if not found:
        raise TooManyDiagonals(f"The matrix has more than the {MAX_DIAGONALS} diagonals of a band.")
    *_, periodic, parts, varying = min(found, key=lambda choice: choice[:3])
    _check_varying(len(varying), size)
    diagonals = {offset: np.array(data[part[0]]) for offset, part in parts.items()}
    for offset in varying:
        diagonals[offset] = np.zeros(size, dtype=data.dtype)
        diagonals[offset][columns[parts[offset]]] = data[parts[offset]]
    return Band(
        {offset: real_if_exact(values) for offset, values in diagonals.items()}, size, periodic
    )


def _check_varying(count: int, size: int) -> None:
    if count * size > MAX_VARYING_ENTRIES:
        raise TooManyDiagonals(
            f"The diagonals that vary have {count * size:,} entries, past the limit of "
            f"{MAX_VARYING_ENTRIES:,}: each takes gates of its own. Build the matrix from tensor "
            "products of smaller ones, or add a smooth diagonal by BlockEncoding.from_function()."
        )


class BandOperator(MatrixFreeOperator):
    """A band times vectors, of which ``shape`` may leave the last rows or columns out."""

    def __init__(self, shape: tuple[int, int], band: Band) -> None:
        super().__init__(shape)
        self.parts = [(offset, band.column_values(offset)[:, None]) for offset in band.diagonals]
        self.size = band.size

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        columns = np.pad(columns, ((0, self.size - len(columns)), (0, 0)))
        total = np.zeros(columns.shape, dtype=np.result_type(columns, *(v for _, v in self.parts)))
        for offset, values in self.parts:
            if adjoint:
                total += values.conj() * np.roll(columns, offset, axis=0)
            else:
                total += np.roll(values * columns, -offset, axis=0)
        return total[: self.shape[adjoint]]
