from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Hermite, Laguerre, Legendre, Polynomial

from qiskit_qsp_prony.polynomials.chebyshev import coefficients, evaluate
from qiskit_qsp_prony.polynomials.supnorm import find_peak, slope, sup_norm
from tests.problems import gaussian
from tests.reference import assert_close, series_value


@given(st.integers(1, 40), st.integers(0, 10**6), st.booleans())
def test_matches_the_critical_points(degree, seed, is_complex):
    coef = gaussian(degree + 1, seed)
    coef = coef if is_complex else coef.real
    square = Chebyshev(coef.real) ** 2 + Chebyshev(coef.imag) ** 2
    points = np.r_[-1, 1, np.clip(square.deriv().roots().real, -1, 1)]
    peak, where = find_peak(coef)
    assert peak == pytest.approx(np.abs(Chebyshev(coef)(points)).max(), rel=1e-13)
    assert abs(Chebyshev(coef)(where)) == pytest.approx(peak, rel=1e-9)


@pytest.mark.parametrize(
    "poly",
    [
        Polynomial([1, 0, 0, 0, -1]),
        1 - Polynomial.basis(20),
        Legendre.basis(1000),
        Chebyshev.basis(9999),
    ],
)
def test_peaks_of_one(poly):
    assert sup_norm(coefficients(poly)[0]) == pytest.approx(1, abs=1e-14)


RECURRENCES = {
    Legendre: lambda n, x, now, last: ((2 * n + 1) * x * now - n * last) / (n + 1),
    Chebyshev: lambda n, x, now, last: (2 if n else 1) * x * now - last,
    Hermite: lambda n, x, now, last: 2 * x * now - 2 * n * last,
    Laguerre: lambda n, x, now, last: ((2 * n + 1 - x) * now - n * last) / (n + 1),
    Polynomial: lambda n, x, now, last: x * now,
}


@pytest.mark.parametrize("kind", RECURRENCES)
@pytest.mark.parametrize("domain", [[-10, 10], [-1, 3], [-1, 1]])
def test_a_change_of_basis_counts_what_it_loses(kind, domain):
    poly = (0.5 * Polynomial.basis(10)).convert(kind=kind, domain=domain)
    coef, loss = coefficients(poly)
    rational = np.array([Fraction(c) for c in poly.coef])
    (low, high), (first, last) = map(int, poly.domain), map(int, poly.window)
    for x in (Fraction(-1), Fraction(3, 8), Fraction(1)):
        u, basis = first + (x - low) * (last - first) / (high - low), [0, 1]
        for n in range(10):
            basis.append(RECURRENCES[kind](Fraction(n), u, basis[-1], basis[-2]))
        exact = rational @ basis[1:]
        assert abs(float(exact) - Chebyshev(coef)(float(x))) <= loss + 1e-15
    assert loss <= 1e-13 * np.abs(poly.coef).sum()


@pytest.mark.parametrize("degree", [0, 1, 6, 700])
def test_values_and_slopes_anywhere(degree):
    coef = np.random.default_rng(degree).normal(size=degree + 1)
    x = np.r_[-1, 1e-9, 1, np.linspace(-0.3, 0.9, 20_001)]
    assert_close(evaluate(coef, x), series_value(coef, x).astype(float), 1e-12)
    steepest = np.abs(Chebyshev(coef).deriv()(x[3:])).max()
    assert slope(coef, -0.3, 0.9) == pytest.approx(steepest, rel=0.02)
