"""The grid of a function, and calling that function on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import integer, numeric_array, real_if_exact
from ..._limits import MAX_GRID_QUBITS
from ...encoding.arrays import qubits_for

GridFunction = Callable[..., Any]

# A grid of up to this many points is checked at all of them.
_CHECKED_POINTS = 2**22
# The points along each axis of a larger one, by the number of axes. They include round positions.
_CHECKED_ALONG = {1: 2_048_000, 2: 1_600, 3: 160}


class Axis(NamedTuple):
    """``size`` points from ``low`` on, of which the next would be ``high``."""

    size: int
    low: float
    high: float

    @property
    def num_qubits(self) -> int:
        return (self.size - 1).bit_length()

    def at(self, fractions: np.ndarray) -> np.ndarray:
        """The coordinates that lie at these fractions of the interval."""
        return self.low + (self.high - self.low) * fractions

    def samples(self, count: int) -> np.ndarray:
        """The fractions of at most so many of its points, which crowd towards both ends."""
        if self.size <= count:
            return np.arange(self.size) / self.size
        crowded = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        return np.unique(np.rint(crowded * float(self.size - 1))) / float(self.size)


def as_axes(size: int | Sequence[int], interval: ArrayLike) -> list[Axis]:
    """Check the sizes, and one interval for all of them or for each."""
    sizes = [integer(n, "size", 1) for n in (size if isinstance(size, tuple | list) else [size])]
    if len(sizes) not in _CHECKED_ALONG:
        raise ValueError(
            f"size must have one to three axes, not {len(sizes)}. For more, use tensor()."
        )
    if (qubits := qubits_for((math.prod(sizes),))) > MAX_GRID_QUBITS:
        raise ValueError(f"A grid on {qubits} qubits is past the limit of {MAX_GRID_QUBITS}.")
    ends = numeric_array(interval, "interval")
    if np.iscomplexobj(ends) or ends.shape not in ((2,), (len(sizes), 2)):
        raise ValueError(
            f"interval must be a real pair (low, high), or one for each axis, not {interval!r:.60}."
        )
    pairs = np.broadcast_to(ends, (len(sizes), 2)).tolist()
    if not all(low < high for low, high in pairs):
        raise ValueError(f"An interval must have low < high, unlike {interval!r:.60}.")
    return [Axis(n, low, high) for n, (low, high) in zip(sizes, pairs, strict=True)]


def checked_counts(axes: Sequence[Axis]) -> list[int]:
    """How many evenly spaced points of each axis a fit is checked at."""
    if math.prod(axis.size for axis in axes) <= _CHECKED_POINTS:
        return [axis.size for axis in axes]
    return [min(axis.size, _CHECKED_ALONG[len(axes)]) for axis in axes]


def values_at(f: GridFunction, axes: Sequence[Axis], fractions: Sequence[np.ndarray]) -> np.ndarray:
    """``f`` on the product of these points, where it must be finite. It may be scalar-only."""
    points = [axis.at(own) for axis, own in zip(axes, fractions, strict=True)]
    mesh = np.meshgrid(*points, indexing="ij")
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(f(*(own.copy() for own in mesh)))
        except Exception:  # Whatever is not about arrays comes up again point by point.
            values = np.empty(0)
        if values.shape != mesh[0].shape:
            each = zip(*(own.ravel().tolist() for own in mesh), strict=True)
            values = np.array([_value_at(f, point) for point in each]).reshape(mesh[0].shape)
    if values.dtype.kind not in "biufc":
        raise TypeError(f"f must return numbers, not {values.flat[0]!r:.60}.")
    if (bad := ~(np.abs(values) < 1e290)).any():
        raise ValueError(
            f"f is not finite at {spot(points, bad)}. Move the interval off that point, or soften "
            "f there, as in 1 / sqrt(x**2 + 1e-4)."
        )
    return real_if_exact(values.astype(complex if values.dtype.kind == "c" else float))


def spot(points: Sequence[np.ndarray], scores: np.ndarray) -> str:
    """Name the point with the highest score."""
    place = np.unravel_index(scores.argmax(), scores.shape)
    return ", ".join(f"{n} = {own[k]:.5g}" for n, own, k in zip("xyz", points, place, strict=False))


def _value_at(f: GridFunction, point: tuple[float, ...]) -> complex:
    try:
        value = f(*point)
    except (ArithmeticError, ValueError):
        return math.nan
    if np.ndim(value) or not isinstance(np.asarray(value).item(), int | float | complex):
        raise TypeError(f"f must return one number for each point, not {value!r:.60}.")
    return complex(value)
