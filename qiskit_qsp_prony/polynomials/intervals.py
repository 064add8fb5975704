"""Unions of closed intervals, as arrays with one sorted ``(low, high)`` row for each."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._checks import numeric_array

Domain: TypeAlias = Sequence[float] | Sequence[Sequence[float]] | np.ndarray


class Span(NamedTuple):
    """The range of a polynomial, which stands for [-1, 1]."""

    centre: float
    radius: float

    @property
    def ends(self) -> np.ndarray:
        """As a union of one interval."""
        return np.array([[self.centre - self.radius, self.centre + self.radius]])

    def at(self, unit: np.ndarray) -> np.ndarray:
        """The points that those of [-1, 1] stand for."""
        return self.centre + self.radius * unit

    def unit(self, x: np.ndarray) -> np.ndarray:
        """The inverse of :meth:`at`, kept within [-1, 1]."""
        return np.clip((x - self.centre) / (self.radius or np.inf), -1, 1)


UNIT = Span(0.0, 1.0)


def parse(domain: Domain, name: str = "domain") -> np.ndarray:
    """Read a user's ``(low, high)`` or list of such pairs, and merge those that touch."""
    pairs = numeric_array(domain, name, infinite=True)
    if np.iscomplexobj(pairs) or pairs.ndim > 2 or pairs.shape[-1:] != (2,) or not pairs.size:
        raise ValueError(f"{name} must be (low, high) or a list of such pairs, not {domain!r}.")
    pairs = pairs.reshape(-1, 2)
    for low, high in pairs:
        if low > high:
            raise ValueError(f"({low:g}, {high:g}) in {name} is reversed. Swap its ends.")
    return merge(pairs)


def merge(pairs: np.ndarray) -> np.ndarray:
    """The union of intervals in any order."""
    merged: list[list[float]] = []
    for low, high in sorted(pairs.tolist()):
        if merged and low <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    return np.array(merged).reshape(-1, 2)


def intersect(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """What two unions share."""
    lows = np.maximum.outer(first[:, 0], second[:, 0])
    highs = np.minimum.outer(first[:, 1], second[:, 1])
    return merge(np.stack([lows, highs], axis=-1)[lows <= highs])


def mirror(intervals: np.ndarray) -> np.ndarray:
    """The image under ``x -> -x``."""
    return -intervals[::-1, ::-1]


def with_mirror(intervals: np.ndarray) -> np.ndarray:
    """The union with its own mirror image."""
    return merge(np.concatenate([mirror(intervals), intervals]))


def nearest(intervals: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The closest point of the union to each of ``x``."""
    clipped = np.clip(x[:, None], intervals[:, 0], intervals[:, 1])
    return clipped[np.arange(len(x)), np.abs(clipped - x[:, None]).argmin(axis=1)]


def grid(intervals: np.ndarray, span: Span, density: float, least: int) -> np.ndarray:
    """Chebyshev points of each interval, with its ends: ``density`` per π of arc, and ``least``."""
    points = []
    for low, high in intervals:
        arc = np.arccos(span.unit(low)) - np.arccos(span.unit(high))
        steps = np.sin(np.linspace(0, np.pi / 2, int(density * arc / np.pi) + least)) ** 2
        points.append(np.minimum(low + (high - low) * steps, high))
    return np.concatenate(points)
