"""The block encoding of a function on a grid: as plane waves, or else as a table."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ..._checks import EPS, tolerance
from ..._lazy import Lazy
from ..._limits import MAX_VARYING_ENTRIES
from ...encoding.encoded_matrix import EncodedMatrix
from ...encoding.error_bounds import ErrorBounds
from ...encoding.operators import LazyOperator
from ...encoding.spectrum import MAX_VALUES, Spectrum
from .grid import Axis, GridFunction, as_axes, checked_counts, spot, values_at
from .oracle import waves_oracle
from .waves import WaveSum, fitted

# The most waves on an axis in each attempt, by the number of axes. Each takes four samples a wave.
_ATTEMPTS = {1: (64, 256, 512), 2: (64, 256), 3: (32, 64)}
# A table of up to this many entries is cheaper than nearly any waves.
_SHORT_TABLE = 32


def encode(
    f: GridFunction,
    size: int | Sequence[int],
    interval: ArrayLike,
    tol: float,
    as_table: Callable[[np.ndarray, int], EncodedMatrix],
) -> EncodedMatrix:
    """``as_table`` encodes a diagonal of some length, from its entries or from one number."""
    if not callable(f):
        raise TypeError(
            f"f must be a function, not {type(f).__name__}. For its values, call "
            "from_diagonals({0: values}, len(values))."
        )
    axes, tol = as_axes(size, interval), tolerance(tol)
    rows, counts = math.prod(axis.size for axis in axes), checked_counts(axes)
    fractions = [np.arange(count) / count for count in counts]
    values = values_at(f, axes, fractions)
    peak, to_ends = float(np.abs(values).max()), [axis.samples(17) for axis in axes]
    if all((own == values.flat[0]).all() for own in (values, values_at(f, axes, to_ends))):
        return as_table(values.flat[0], rows)
    has_table = rows <= MAX_VARYING_ENTRIES
    is_aligned = all(axis.size.bit_count() == 1 for axis in axes[1:])
    if not is_aligned and not has_table:
        raise ValueError(
            f"On a grid of more than {MAX_VARYING_ENTRIES:,} points, each size but the first must "
            "be a power of two."
        )
    table_cx = rows * (1 + np.iscomplexobj(values)) if has_table else math.inf
    if is_aligned and rows > _SHORT_TABLE and (found := _waves(f, axes, values, tol, table_cx)):
        total, error = found
        cx = 3 * total.coefficients.size + sum(
            axis.num_qubits * (waves.num_qubits + 1)
            for axis, waves in zip(axes, total.waves, strict=True)
        )
        if cx * total.alpha < table_cx * peak or not has_table:
            return _encoded(total, axes, error, np.isrealobj(values))
    if has_table:
        return as_table(values.ravel(), rows)
    roughness = np.abs(ndimage.laplace(ndimage.laplace(values)))
    inside = tuple(slice(2, -2) if count > 4 else slice(None) for count in counts)
    points = [axis.at(own[part]) for axis, own, part in zip(axes, fractions, inside, strict=True)]
    raise ValueError(
        f"No short sum of waves follows f to tol={tol:g}, and a table is past the limit of "
        f"{MAX_VARYING_ENTRIES:,} entries. f is roughest near {spot(points, roughness[inside])}. "
        "Smooth it there, raise tol, or take a coarser grid."
    )


def _waves(
    f: GridFunction, axes: Sequence[Axis], values: np.ndarray, tol: float, most_cx: float
) -> tuple[WaveSum, float] | None:
    """A sum that is within ``tol`` of these evenly spaced values, and its absolute error."""
    share = 0.8 if len(axes) == 1 else 0.5
    for most in _ATTEMPTS[len(axes)]:
        fractions = [axis.samples(4 * most + 1) for axis in axes]
        samples = values_at(f, axes, fractions)
        qubits = [axis.num_qubits for axis in axes]
        total = fitted(samples, fractions, qubits, share * tol, int(min(most, most_cx / 3)))
        if total is not None:
            error = float(np.abs(total.on_grid(values.shape) - values).max())
            if values.size < math.prod(axis.size for axis in axes):
                # The samples also reach the far end, and neither holds every point.
                error = 1.05 * max(error, float(np.abs(total.at(fractions) - samples).max()))
            if error <= tol * max(np.abs(values).max(), np.abs(samples).max()):
                return total, error
            share /= 4
        if 3 * most >= most_cx:
            break
    return None


def _encoded(total: WaveSum, axes: Sequence[Axis], error: float, is_real: bool) -> EncodedMatrix:
    rows = math.prod(axis.size for axis in axes)
    rounding = EPS * (
        8 + sum(w.number + a.num_qubits for w, a in zip(total.waves, axes, strict=True))
    )
    return EncodedMatrix(
        lazy_oracle=Lazy(waves_oracle, total, axes),
        alpha=total.alpha,
        shape=(rows, rows),
        hermitian=is_real,
        lazy_spectrum=Lazy(_spectrum, total, axes, is_real),
        operator=LazyOperator(Lazy(_operator, total, axes, is_real), float(rows)),
        errors=ErrorBounds(rounding).truncated(error),
    )


def _operator(total: WaveSum, axes: Sequence[Axis], is_real: bool) -> LinearOperator:
    values = total.on_grid([axis.size for axis in axes]).ravel()
    return aslinearoperator(sparse.diags_array(values.real if is_real else values))


def _spectrum(total: WaveSum, axes: Sequence[Axis], is_real: bool) -> Spectrum:
    """The ends on the checked points. Between those, the sum's curvature bounds it."""
    counts = checked_counts(axes)
    is_whole = counts == [axis.size for axis in axes]
    values = total.on_grid(counts, more=not is_whole).ravel()
    values = values.real if is_real else np.abs(values)
    low, high = float(values.min()), float(values.max())
    if is_whole:
        return Spectrum.of(values) if len(values) <= MAX_VALUES else Spectrum(low, high)
    turns = np.ix_(*(waves.frequencies / n for waves, n in zip(total.waves, counts, strict=True)))
    margin = float((np.abs(total.coefficients) * sum(turn**2 for turn in turns)).sum()) / 8
    return Spectrum(low - margin if is_real else 0.0, high + margin, estimate=(low, high))
