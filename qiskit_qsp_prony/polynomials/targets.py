"""The functions of Ying's four experiments (arXiv:2202.02671, section 4.2), unscaled."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._checks import positive_number, real_number

__all__ = ["cosine", "eigenstate_filter", "fermi_dirac", "reciprocal", "sine"]

_Target = Callable[[ArrayLike], np.ndarray]


def cosine(tau: float) -> _Target:
    """``cos(tau x)``, the real part of ``exp(-i tau x)``.

    Raises:
        ValueError: ``tau`` is not finite.

    Example:
        >>> float(qsp.targets.cosine(100)(0.0))
        1.0
    """
    tau = real_number(tau, "tau")
    return lambda x: np.cos(tau * np.asarray(x))


def sine(tau: float) -> _Target:
    """``sin(tau x)``, which is *minus* the imaginary part of ``exp(-i tau x)``.

    Raises:
        ValueError: ``tau`` is not finite.

    Example:
        >>> float(qsp.targets.sine(100)(0.0))
        0.0
    """
    tau = real_number(tau, "tau")
    return lambda x: np.sin(tau * np.asarray(x))


def eigenstate_filter(gap: float) -> _Target:
    """``T_k(y(x)) / T_k(y(0))``, with ``y = -1 + 2 (x**2 - gap**2) / (1 - gap**2)``.

    With ``k = ceil(20 / gap)`` it is 1 at zero and below 1e-17 for ``gap <= |x| <= 1``.

    Raises:
        ValueError: ``gap`` is not between 0 and 1.

    Example:
        >>> np.allclose(qsp.targets.eigenstate_filter(0.1)(np.array([0, 0.5])), [1, 0])
        True
    """
    gap = positive_number(gap, "gap")
    if gap >= 1:
        raise ValueError(f"gap must be below 1, the end of the interval, not {gap}.")
    order = math.ceil(20 / gap)
    centre = 2 * order * math.atanh(gap)

    def target(x: ArrayLike) -> np.ndarray:
        # T_k(y) = ±cosh(k eta). Going through y itself would lose k**2 roundings.
        x = np.asarray(x, dtype=float)
        eta = 2 * order * np.arcsinh(np.sqrt((gap - x) * (gap + x) / (1 - gap**2) + 0j))
        return (np.exp(eta - centre) + np.exp(-eta - centre)).real / (1 + math.exp(-2 * centre))

    return target


def reciprocal(kappa: float) -> _Target:
    """``(1 - exp(-(5 kappa x)**2)) / x``, which is ``1/x`` for ``|x| >= 1/kappa``.

    Raises:
        ValueError: ``kappa`` is not positive.

    Example:
        >>> float(qsp.targets.reciprocal(10)(0.5))
        2.0
    """
    kappa = positive_number(kappa, "kappa")

    def target(x: ArrayLike) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        return -np.expm1(-((5 * kappa * x) ** 2)) / np.where(x == 0, 1, x)

    return target


def fermi_dirac(beta: float) -> _Target:
    """The shifted Fermi-Dirac function ``(1 - exp(beta x)) / (1 + exp(beta x))``, which is odd.

    Raises:
        ValueError: ``beta`` is not finite.

    Example:
        >>> float(qsp.targets.fermi_dirac(100)(-1.0))
        1.0
    """
    beta = real_number(beta, "beta")
    return lambda x: -np.tanh(beta / 2 * np.asarray(x))
