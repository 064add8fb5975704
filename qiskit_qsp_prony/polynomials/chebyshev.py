"""Chebyshev coefficients on [-1, 1]: from ``numpy.polynomial`` objects, and to and from samples."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Hermite, HermiteE, Laguerre, Legendre, Polynomial
from numpy.polynomial import polynomial as monomial
from scipy import fft

from .._checks import numeric_array
from .._limits import MAX_CONVERTED_DEGREE, MAX_DEGREE, check_degree
from .intervals import UNIT, Span

AnyPolynomial = Chebyshev | Polynomial | Legendre | Laguerre | Hermite | HermiteE
PARITIES = ("even", "odd")
_HORNER_TERMS = 512
# With 8 samples to a half-wave, interpolation through 21 of them is exact to rounding.
OVERSAMPLING = 8
REACH = 10
_VANDERS = {
    Chebyshev: np.polynomial.chebyshev.chebvander,
    Polynomial: np.polynomial.polynomial.polyvander,
    Legendre: np.polynomial.legendre.legvander,
    Laguerre: np.polynomial.laguerre.lagvander,
    Hermite: np.polynomial.hermite.hermvander,
    HermiteE: np.polynomial.hermite_e.hermevander,
}


def not_a_polynomial(value: object, wanted: str) -> TypeError:
    """The error for a bare list of coefficients, whose basis nobody can know."""
    return TypeError(
        f"Expected {wanted}, not {type(value).__name__}. Name the basis of the coefficients: "
        "numpy.polynomial.Chebyshev([...]) or numpy.polynomial.Polynomial([...]) for monomials."
    )


def coefficients(poly: AnyPolynomial, span: Span = UNIT) -> tuple[np.ndarray, float]:
    """The Chebyshev coefficients of ``poly`` on ``span``, and what the conversion may lose."""
    if not isinstance(poly, AnyPolynomial):
        raise not_a_polynomial(poly, "a numpy.polynomial object")
    check_degree(len(poly.coef) - 1, MAX_DEGREE, "Truncate the polynomial.")
    coef = trim(numeric_array(poly.coef, "The polynomial"))
    mapped = is_series_on(poly, span)
    if isinstance(poly, Chebyshev) and mapped:
        return coef, 0.0
    interval = span.ends[0].tolist()
    check_degree(len(coef) - 1, MAX_CONVERTED_DEGREE, f"Pass a Chebyshev series on {interval}.")
    # The terms may cancel badly, so the change of basis runs in extended precision.
    wide = np.result_type(coef, np.longdouble)
    with np.errstate(all="ignore"):
        series, basis = coef.astype(wide), type(poly)
        if basis is Legendre:
            series, basis = _from_legendre(series), Chebyshev
        source = basis(series, poly.domain.astype(wide), poly.window.astype(wide))
        if basis is not Chebyshev or not mapped:
            series = source(Chebyshev(np.array(span, dtype=wide))).coef
        offset, factor = source.mapparms()
        vander = next(value for key, value in _VANDERS.items() if isinstance(source, key))
        heights = np.abs(
            vander(offset + factor * span.at(np.r_[-1, nodes(15), 1]), len(coef) - 1)
        ).max(axis=0)
        loss = float(np.finfo(wide).eps * (np.abs(source.coef) @ heights[: len(source.coef)]))
        # A recurrence rounds about once for each degree, where Horner's rule is nearly exact.
        loss *= 1 if basis is Polynomial else math.sqrt(len(coef))
        return trim(numeric_array(series, "The polynomial's Chebyshev series")), loss


def is_series_on(poly: AnyPolynomial, span: Span) -> bool:
    """Whether the polynomial's own variable runs from -1 to 1 over ``span``."""
    same = span == UNIT and np.array_equal(poly.domain, poly.window)
    return same or (np.array_equal(poly.domain, span.ends[0]) and poly.window.tolist() == [-1, 1])


def _from_legendre(coef: np.ndarray) -> np.ndarray:
    """Apply ``P_n = Σ g_k g_(n-k) T_|n-2k|`` with ``g_k = binom(2k, k) / 4^k``.

    NumPy's recurrence is off by 4e-13 at degree 1,000, enough to lift ``P_n`` above 1.
    """
    k = np.arange(1, len(coef), dtype=np.longdouble)
    g = np.cumprod(np.concatenate([[1], (k - 0.5) / k]))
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
    recurrence loses ``d**2``. A long series goes through a :class:`Curve`.
    """
    if len(coef) > _HORNER_TERMS:
        return Curve(coef)(x)
    if np.iscomplexobj(coef):
        return evaluate(coef.real, x) + 1j * evaluate(coef.imag, x)
    return np.polynomial.polynomial.polyval(x + 1j * np.sqrt((1 - x) * (1 + x)), coef).real


class Curve:
    """A series sampled so finely in ``t = arccos x`` that local interpolation gives it anywhere."""

    def __init__(self, coef: np.ndarray) -> None:
        self.count = fft.next_fast_len(OVERSAMPLING * len(coef) + REACH, real=True)
        self.values = np.pad(sample(coef, self.count), REACH, mode="symmetric")

    def __call__(self, x: np.ndarray) -> np.ndarray:
        # In double precision the angle would lose the digits of a small x.
        angles = np.arccos(np.ravel(x).astype(np.longdouble))
        position = angles * (self.count / np.arccos(np.longdouble(-1))) - 0.5
        indices = np.clip(np.rint(position), 0, self.count - 1).astype(int)
        offsets = (position - indices).astype(float)
        values = np.empty(len(indices), dtype=self.values.dtype)
        for start in range(0, len(indices), 2**15):
            part = slice(start, start + 2**15)
            values[part] = monomial.polyval(
                offsets[part], taylor(self.values, indices[part]), tensor=False
            )
        return values.reshape(np.shape(x))


def taylor(padded: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """For each of some samples, as a column, the monomial coefficients in steps from it."""
    return (
        _taylor_matrix()
        @ np.lib.stride_tricks.sliding_window_view(padded, 2 * REACH + 1)[indices].T
    )


@cache
def _taylor_matrix() -> np.ndarray:
    """Maps values at the integers of the stencil to their interpolant's monomial coefficients."""
    stencil = np.arange(-REACH, REACH + 1.0)
    others = [stencil[stencil != point] for point in stencil]
    columns = [
        monomial.polyfromroots(roots) / np.prod(point - roots)
        for point, roots in zip(stencil, others, strict=True)
    ]
    return np.array(columns).T


def parity_part(coef: np.ndarray, parity: int) -> np.ndarray:
    """The even (0) or odd (1) part of a series."""
    part = np.zeros_like(coef)
    part[parity::2] = coef[parity::2]
    return trim(part)
