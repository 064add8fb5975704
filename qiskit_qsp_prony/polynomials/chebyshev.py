"""Chebyshev coefficients on [-1, 1]: from ``numpy.polynomial`` objects, and to and from samples."""

import numpy as np
from numpy.polynomial import Chebyshev, Hermite, HermiteE, Laguerre, Legendre, Polynomial
from scipy import fft

from .._checks import numeric_array
from .._limits import MAX_CONVERTED_DEGREE, MAX_DEGREE, check_degree

AnyPolynomial = Chebyshev | Polynomial | Legendre | Laguerre | Hermite | HermiteE


def not_a_polynomial(value: object, wanted: str) -> TypeError:
    """The error for a bare list of coefficients, whose basis nobody can know."""
    return TypeError(
        f"Expected {wanted}, not {type(value).__name__}. Name the basis of the coefficients: "
        "numpy.polynomial.Chebyshev([...]) or numpy.polynomial.Polynomial([...]) for monomials."
    )


def coefficients(poly: AnyPolynomial, interval: str = "[-1, 1]") -> tuple[np.ndarray, float]:
    """The Chebyshev coefficients of ``poly`` on [-1, 1], and what the conversion may lose.

    ``interval`` is what the user calls [-1, 1], for the error message.
    """
    if not isinstance(poly, AnyPolynomial):
        raise not_a_polynomial(poly, "a numpy.polynomial object")
    check_degree(len(poly.coef) - 1, MAX_DEGREE, "Truncate the polynomial.")
    coef = trim(numeric_array(poly.coef, "The polynomial"))
    if isinstance(poly, Chebyshev) and np.array_equal(poly.domain, poly.window):
        return coef, 0.0
    check_degree(len(coef) - 1, MAX_CONVERTED_DEGREE, f"Pass a Chebyshev series on {interval}.")
    if isinstance(poly, Legendre):
        return coefficients(Chebyshev(_from_legendre(coef), poly.domain, poly.window))
    # Monomials cancel badly, so the change of basis runs in extended precision.
    wide = np.result_type(coef, np.longdouble)
    with np.errstate(all="ignore"):
        source = type(poly)(coef.astype(wide), poly.domain.astype(wide), poly.window.astype(wide))
        converted = source(Chebyshev(np.array([0, 1], dtype=wide))).coef
        loss = 0.0
        if isinstance(poly, Polynomial):
            reach = float(np.abs(source.mapparms()).sum())
            loss = float(np.finfo(wide).eps * Polynomial(np.abs(coef))(reach))
        return trim(numeric_array(converted, "The polynomial's Chebyshev series")), loss


def _from_legendre(coef: np.ndarray) -> np.ndarray:
    """Apply ``P_n = Σ g_k g_(n-k) T_|n-2k|`` with ``g_k = binom(2k, k) / 4^k``.

    NumPy's recurrence is off by 4e-13 at degree 1,000, enough to lift ``P_n`` above 1.
    """
    k = np.arange(1, len(coef), dtype=np.longdouble)
    g = np.cumprod(np.concatenate([[1], (k - 0.5) / k])).astype(float)
    series = np.zeros_like(coef)
    for n in np.flatnonzero(coef):
        series[n::-2] += 2 * coef[n] * (g[: n + 1] * g[n::-1])[: n // 2 + 1]
    series[0] /= 2
    return series


def trim(coef: np.ndarray) -> np.ndarray:
    """Drop trailing zeros, keeping one coefficient at least."""
    if coef[-1] != 0:
        return coef
    nonzero = np.flatnonzero(coef)
    return coef[: nonzero[-1] + 1 if nonzero.size else 1]


def nodes(count: int) -> np.ndarray:
    """The zeros of ``T_count``, descending. The sine form makes them exactly symmetric."""
    return np.sin(np.arange(count - 1, -count, -2) * (np.pi / (2 * count)))


def interpolate(values: np.ndarray) -> np.ndarray:
    """The coefficients of the polynomial that takes ``values`` at the :func:`nodes`."""
    coef = fft.dct(values, 2) / len(values)
    coef[0] /= 2
    return coef


def sample(coef: np.ndarray, count: int) -> np.ndarray:
    """The values of a series at ``count >= len(coef)`` :func:`nodes`."""
    halved = coef / 2
    halved[0] = coef[0]
    return fft.dct(halved, 3, n=count, overwrite_x=True)


def sample_half(coef: np.ndarray, count: int) -> np.ndarray:
    """The values of a series of one parity at the positive half of ``2 * count`` nodes."""
    if len(coef) % 2:
        return sample(coef[::2], count)
    return fft.dct(coef[1::2] / 2, 4, n=count, overwrite_x=True)


def evaluate(coef: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The values of a series at any points of [-1, 1].

    Horner's rule on the unit circle loses ``d`` roundings near the ends, where Clenshaw's
    recurrence loses ``d**2``.
    """
    if np.iscomplexobj(coef):
        return evaluate(coef.real, x) + 1j * evaluate(coef.imag, x)
    return np.polynomial.polynomial.polyval(x + 1j * np.sqrt((1 - x) * (1 + x)), coef).real


def parity_part(coef: np.ndarray, parity: int) -> np.ndarray:
    """The even (0) or odd (1) part of a series."""
    part = np.zeros_like(coef)
    part[parity::2] = coef[parity::2]
    return trim(part)
