"""The phases of a quantum signal processing sequence."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import choice, numeric_array, positive_number, real_number
from .._limits import MAX_DEGREE, check_degree
from ..polynomials import chebyshev
from . import storage
from .conventions import CONVENTIONS, convert
from .response import height, response


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PhaseFactors:
    """The angles of ``U = exp(iφ0 Z) W exp(iφ1 Z) … W exp(iφd Z)``. Immutable.

    Args:
        angles: The ``d + 1`` angles, in radians.
        convention: ``"wx"`` encodes ``Re U00`` with ``W = exp(i arccos(x) X)``; ``"wx-imag"``
            encodes ``Im U00`` with that ``W``; ``"reflection"`` encodes ``Re U00`` with
            ``W = [[x, s], [s, -x]]`` and ``s = sqrt(1 - x**2)``.
        method: The solver that found the angles, if known.
        error: A measured bound on their absolute error over [-1, 1], if known.
        scale: For the record, the factor by which a target was multiplied to give the encoded
            polynomial. :func:`find_phases` never rescales, and leaves it at 1.

    Example:
        >>> round(float(qsp.PhaseFactors([0.0, 0.0]).evaluate(0.3)), 6)
        0.3
    """

    angles: np.ndarray
    convention: str
    method: str | None
    error: float | None
    scale: float

    def __init__(
        self,
        angles: ArrayLike,
        convention: str = "wx",
        *,
        method: str | None = None,
        error: float | None = None,
        scale: float = 1.0,
    ) -> None:
        array = angle_array(angles, "angles")
        if not isinstance(method, str | None):
            raise TypeError(f"method must be a name or None, not {method!r}.")
        vars(self).update(
            angles=array,
            convention=choice(convention, "convention", CONVENTIONS),
            method=method,
            error=error_bound(error),
            scale=positive_number(scale, "scale"),
        )

    @property
    def degree(self) -> int:
        """The number of oracle queries, one less than the number of angles."""
        return len(self.angles) - 1

    @cached_property
    def _coef(self) -> np.ndarray:
        return response(convert(self.angles, self.convention, "wx-imag"))

    def evaluate(self, x: ArrayLike) -> np.ndarray:
        """The encoded polynomial at points of [-1, 1], computed from the angles.

        Raises:
            ValueError: A point is complex, or lies outside [-1, 1].

        Example:
            >>> phases = qsp.find_phases(Polynomial([0, 0, 0.5]))
            >>> np.allclose(phases.evaluate([0.2, 1.0]), [0.02, 0.5])
            True
        """
        points = numeric_array(x, "x")
        if np.iscomplexobj(points) or (np.abs(points) > 1).any():
            raise ValueError("x must be real and lie in [-1, 1]. Divide it by the oracle's alpha.")
        return chebyshev.evaluate(self._coef, points)

    def to_convention(self, name: str) -> PhaseFactors:
        """The same polynomial's angles in another convention; ``error`` includes their rounding.

        Raises:
            ValueError: ``name`` is not one of the three conventions.

        Example:
            >>> angles = qsp.PhaseFactors([0.0, 0.0]).to_convention("wx-imag").angles
            >>> np.allclose(angles, np.pi / 4)
            True
        """
        if choice(name, "convention", CONVENTIONS) == self.convention:
            return self
        angles = convert(self.angles, self.convention, name)
        error = self.error
        if error is not None:
            error += height(response(convert(angles, name, "wx-imag")) - self._coef)
        return PhaseFactors(angles, name, method=self.method, error=error, scale=self.scale)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, bit-exactly and atomically.

        Raises:
            OSError: The file cannot be written. Whatever it held before is kept.

        Example:
            >>> qsp.PhaseFactors([0.1, 0.2, 0.1]).save("angles.json")
        """
        storage.write(path, storage.PHASES, vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> PhaseFactors:
        """Read a file written by :meth:`save`, in this release or an earlier one.

        Raises:
            ValueError: The file is damaged, or was written by a newer release.

        Example:
            >>> phases = qsp.PhaseFactors([0.1, 0.2, 0.1])
            >>> phases.save("angles.json")
            >>> qsp.PhaseFactors.load("angles.json") == phases
            True
        """
        return storage.read(path, storage.PHASES, cls)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.angles.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        """Equal angles in the same convention."""
        if not isinstance(other, PhaseFactors):
            return NotImplemented
        return self.convention == other.convention and np.array_equal(self.angles, other.angles)

    def __hash__(self) -> int:
        return hash((self.convention, (self.angles + 0.0).tobytes()))

    def __repr__(self) -> str:
        known = "" if self.method is None else f", method={self.method!r}"
        known += "" if self.error is None else f", error={self.error:.1e}"
        known += "" if self.scale == 1 else f", scale={self.scale:.6g}"
        return f"PhaseFactors(degree={self.degree}, convention={self.convention!r}{known})"


def series_of(phases: PhaseFactors) -> np.ndarray:
    """The Chebyshev coefficients of the polynomial that the angles encode."""
    return phases._coef


def angle_array(angles: ArrayLike, name: str) -> np.ndarray:
    """A read-only copy of a list of angles."""
    array = numeric_array(angles, name)
    if array.ndim != 1 or array.size == 0 or np.iscomplexobj(array):
        raise ValueError(
            f"{name} must be a flat list of one or more real numbers, not {array.dtype} of shape "
            f"{array.shape}."
        )
    check_degree(array.size - 1, MAX_DEGREE, "Use fewer angles.")
    array.flags.writeable = False
    return array


def error_bound(error: float | None) -> float | None:
    """The ``error`` of some phases, checked."""
    if error is not None and real_number(error, "error") < 0:
        raise ValueError(f"error must not be negative, but is {error}.")
    return None if error is None else float(error)
