"""Polynomials of least degree that are known in closed form: the inverse, and a filter."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft

from .._checks import EPS
from .._errors import ConvergenceError
from .._limits import check_degree
from . import chebyshev
from .approximation import Approximation
from .intervals import Span


def inverse(kappa: float, radius: float, tol: float, max_degree: int) -> Approximation:
    """The odd minimax polynomial for ``1/x`` on ``[radius/kappa, radius]`` (arXiv:2507.15537).

    With ``a = 1/kappa`` and ``r = (1 - a)/(1 + a)``, degree ``2n - 1`` has the error ``(1 - a)
    r**(n-1)`` relative to the largest ``1/x``.
    """
    a, scale = 1 / kappa, kappa / radius
    if 1 - a <= tol:
        return Approximation(np.array([0, scale]), scale, 1 - a)
    decay = 2 * math.atanh(a)
    order = 1 + np.ceil(math.log((1 - a) / tol) / decay)
    check_degree(2 * order - 1, max_degree, "Lower kappa, by preconditioning.", tol)

    def residual(x: np.ndarray) -> np.ndarray:
        # The paper's T_n + r T_(n-1) at ∓cosh(2 eta), in a form that does not cancel.
        eta = np.arcsinh(np.sqrt((a - x) * (a + x) / (1 - a * a) + 0j))
        steady = a / (1 + a) * np.cosh((2 * order - 2) * eta)
        return (steady + np.sinh((2 * order - 1) * eta) * np.sinh(eta)).real

    coef = _series(lambda x: (1 - residual(x) / residual(np.zeros(1))) / x, int(2 * order - 1))
    error = (1 - a) * math.exp(-decay * (order - 1)) + 64 * EPS
    return Approximation(chebyshev.parity_part(coef, 1) / radius, scale, error)


def definite_inverse(span: Span, least: float, tol: float, max_degree: int) -> Approximation:
    """Chebyshev's minimax polynomial for ``1/x`` from ``least`` to the far end of ``span``.

    Relative to ``1 / least``, degree ``n`` has the error ``(1 - 1/κ) r**n / 2``, where ``r`` is
    ``(√κ - 1)/(√κ + 1)``. It stays small on the rest of the span only if that ends about at zero.
    """
    if least < 0:
        mirrored = definite_inverse(Span(-span.centre, span.radius), -least, tol, max_degree)
        signs = np.resize([-1, 1], len(mirrored.coef))
        return replace(mirrored, coef=mirrored.coef * signs)
    low, high = span.ends[0]
    least, flat = min(least, high), (1 - least / high) / 2
    if flat <= tol:
        return Approximation(np.array([1 / least + 1 / high]) / 2, 1 / least, max(flat, 0) + EPS)
    decay = 2 * math.atanh(math.sqrt(least / high))
    degree = np.ceil(math.log(flat / tol) / decay)
    check_degree(degree, max_degree, "Lower kappa, by preconditioning.", tol)
    if degree * (2 * math.asinh(math.sqrt(max(0, least - low) / (high - least))) - decay) > 12:
        raise ConvergenceError("The range reaches too far past zero for a definite inverse.")
    count = 2 * fft.next_fast_len(int(degree) // 2 + 1, real=True)
    # The nodes are measured from the low end, where their small distances count.
    x = low + (high - low) * np.sin(np.arange(count - 0.5, 0, -1) * (np.pi / (2 * count))) ** 2
    turn = 2j * np.arcsin(np.sqrt((x - least) / (high - least) + 0j))
    wave = np.exp(degree * turn) * np.sinh((decay + turn) / 2) / np.sinh((decay - turn) / 2)
    error = flat * math.exp(-decay * degree)
    values = 1 / x - error / least * (wave + 1 / wave).real / 2
    coef = chebyshev.interpolate(values)
    noise = np.abs(coef[int(degree) + 1 :]).sum() * least + 64 * EPS * np.abs(least / x).max()
    return Approximation(coef[: int(degree) + 1], 1 / least, error + float(noise))


def eigenvalue_filter(centre: float, gap: float, tol: float, max_degree: int) -> Approximation:
    """A polynomial on [-1, 1] that is 1 at ``centre`` and within ``tol`` of zero ``gap`` away.

    It is the Dolph-Chebyshev window in ``t = arccos x``, plus its mirror image, so its degree falls
    toward the ends of the range: to ``1/sqrt(gap)`` for a ground state. At the centre Lin and
    Tong's even filter (arXiv:1910.14596), the same window with half the period, is shorter.
    """
    t0 = math.acos(centre)
    edges = [abs(math.acos(edge) - t0) for edge in (centre - gap, centre + gap) if abs(edge) <= 1]
    if not edges:
        return Approximation(np.ones(1), 1.0, 0.0)
    fold = 2 if centre == 0 else 1
    sine = min(math.sin(fold * min(edges) / 2), 1 - EPS)
    # Off the centre both windows' side lobes add up, and one of them lowers the peak.
    lobe = tol if centre == 0 else tol / (2 + tol)
    order = np.ceil(math.acosh(1 / lobe) / max(2 * math.atanh(sine), 1e-300))
    check_degree(fold * order, max_degree, "Widen gap.", tol)

    def window(t: np.ndarray) -> np.ndarray:
        half = np.sin(fold * t / 2)
        eta = np.arcsinh(np.sqrt((sine - half) * (sine + half) / (1 - sine**2) + 0j))
        return np.cosh(2 * order * eta).real

    def both(t: np.ndarray) -> np.ndarray:
        return window(t - t0) + window(t + t0)

    height = float(both(np.array(t0)))
    coef = _series(lambda x: both(np.arccos(x)) / height, int(fold * order))
    coef = chebyshev.parity_part(coef, 0) if centre == 0 else coef
    return Approximation(coef, 1.0, 2 / height + EPS * len(coef))


def _series(poly: Callable[[np.ndarray], np.ndarray], degree: int) -> np.ndarray:
    """The coefficients of a polynomial given by its values. The nodes leave out zero."""
    count = 2 * fft.next_fast_len(degree // 2 + 1, real=True)
    return chebyshev.interpolate(poly(chebyshev.nodes(count)))[: degree + 1]
