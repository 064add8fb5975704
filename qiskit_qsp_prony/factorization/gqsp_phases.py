"""The angles of generalized quantum signal processing."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import EPS, numeric_array, real_number
from . import storage
from .phase_factors import angle_array, error_bound
from .response import product


@dataclass(frozen=True, init=False, eq=False, repr=False)
class GQSPPhases:
    """The angles of ``R_d D … R_1 D R_0``, whose top-left entry is ``P(z)``. Immutable.

    This is Motlagh and Wiebe's convention (arXiv:2308.01501): ``D = diag(z, 1)``, and
    ``R = [[exp(i(λ + φ)) cos θ, exp(iφ) sin θ], [exp(iλ) sin θ, -cos θ]]``, with ``λ`` in ``R_0``
    alone.

    Args:
        theta: The ``d + 1`` angles ``θ``, in radians. Index 0 acts first.
        phi: The angles ``φ``.
        lam: The angle ``λ``.
        error: A measured bound on their absolute error on the unit circle, if known.

    Example:
        >>> qsp.find_gqsp_phases(Polynomial([0.1, 0.4j, 0.3])).degree
        2
    """

    theta: np.ndarray
    phi: np.ndarray
    lam: float
    error: float | None

    def __init__(
        self, theta: ArrayLike, phi: ArrayLike, lam: float = 0.0, *, error: float | None = None
    ) -> None:
        thetas, phis = angle_array(theta, "theta"), angle_array(phi, "phi")
        if len(thetas) != len(phis):
            raise ValueError(
                f"theta has {len(thetas)} angles and phi {len(phis)}. Give d + 1 of each."
            )
        vars(self).update(
            theta=thetas, phi=phis, lam=real_number(lam, "lam"), error=error_bound(error)
        )

    @property
    def degree(self) -> int:
        """The number of queries, one less than the number of rotations."""
        return len(self.theta) - 1

    @cached_property
    def _coef(self) -> np.ndarray:
        sizes = self.theta[::-1] * _signs(len(self.theta))
        sizes[-1] += np.pi / 2
        # Each rotation's axis is the sum of the φ that come after it.
        sums = np.cumsum(self.phi[::-1], dtype=np.longdouble)
        coarse = sums.astype(float)
        axes = np.exp(1j * coarse) * (1 + 1j * (sums - coarse).astype(float))
        axes.real[np.abs(axes.real) < EPS] = 0  # A quarter turn, to the last bit.
        coef = polynomial_of(sizes * axes)
        return coef * np.exp(1j * self.lam) if self.lam else coef

    def evaluate(self, z: ArrayLike) -> np.ndarray:
        """The encoded polynomial at points of the unit disc, computed from the angles.

        Raises:
            ValueError: A point lies outside the unit disc.

        Example:
            >>> phases = qsp.find_gqsp_phases(Polynomial([0.1, 0.4]))
            >>> np.allclose(phases.evaluate([1, 1j]), [0.5, 0.1 + 0.4j])
            True
        """
        points = numeric_array(z, "z")
        if (np.abs(points) > 1 + 1e-12).any():
            raise ValueError("z must lie in the unit disc. For an angle t, pass exp(1j * t).")
        return np.polynomial.polynomial.polyval(points + 0j, self._coef)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, bit-exactly and atomically.

        Raises:
            OSError: The file cannot be written. Whatever it held before is kept.

        Example:
            >>> qsp.GQSPPhases([0.1, 0.2], [0.0, 0.3]).save("angles.json")
        """
        storage.write(path, storage.GQSP, vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> GQSPPhases:
        """Read a file written by :meth:`save`, in this release or an earlier one.

        Raises:
            ValueError: The file is damaged, or was written by a newer release.

        Example:
            >>> phases = qsp.GQSPPhases([0.1, 0.2], [0.0, 0.3])
            >>> phases.save("angles.json")
            >>> qsp.GQSPPhases.load("angles.json") == phases
            True
        """
        return storage.read(path, storage.GQSP, cls)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.theta.flags.writeable = self.phi.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        """Equal angles."""
        if not isinstance(other, GQSPPhases):
            return NotImplemented
        return np.array_equal(
            np.r_[self.lam, self.theta, self.phi], np.r_[other.lam, other.theta, other.phi]
        )

    def __hash__(self) -> int:
        return hash((np.r_[self.lam, self.theta, self.phi] + 0.0).tobytes())

    def __repr__(self) -> str:
        known = "" if self.error is None else f", error={self.error:.1e}"
        return f"GQSPPhases(degree={self.degree}{known})"


def untwisted(values: np.ndarray) -> tuple[np.ndarray, np.ndarray | complex]:
    """The values as real ones times ``i**k``, or times ``i**(k + 1)``, where they are such.

    Evolution's are. Turning ``z`` turns coefficients and angles alike, so real kernels serve.
    """
    if not values.imag.any():
        return values.real, 1
    for shift in (0, 1):
        if not (values.imag[shift::2].any() or values.real[1 - shift :: 2].any()):
            twist = np.array([1, 1j, -1, -1j])[(np.arange(len(values)) + shift) % 4]
            return (values * twist.conj()).real, twist
    return values, 1


def polynomial_of(angles: np.ndarray) -> np.ndarray:
    """``B``, from the angles that peeling gives."""
    plain, twist = untwisted(angles)
    return product(plain)[1] * twist


def from_rotations(angles: np.ndarray) -> GQSPPhases:
    """From the real or complex angles that peeling gives. No multiple of π piles up in ``φ``."""
    axes = np.zeros(len(angles))
    if np.iscomplexobj(angles):
        signs = np.where(np.where(angles.real, angles.real, angles.imag) < 0, -1, 1)
        # On a binary grid the differences of the axes are exact, so their sums do not drift.
        axes = np.rint(np.angle(signs * angles) * 2.0**51) / 2.0**51
        angles = signs * np.abs(angles)
    sizes = angles.copy()
    sizes[-1] -= np.pi / 2
    return GQSPPhases((sizes * _signs(len(sizes)))[::-1], np.diff(axes, prepend=0)[::-1])


def monomials_of(phases: GQSPPhases) -> np.ndarray:
    """The coefficients of the polynomial that the angles encode."""
    return phases._coef


def _signs(count: int) -> np.ndarray:
    """Each ``R`` is a reflection, which turns the later rotations round."""
    return np.where(np.arange(count) & 1, 1.0, -1.0)
