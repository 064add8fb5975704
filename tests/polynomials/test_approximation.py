import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Hermite, Legendre, Polynomial
from scipy import special

import qiskit_qsp_prony as qsp
from tests.reference import assert_close, judging_points, series_value

X = np.linspace(-1, 1, 2001)


@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-12])
@pytest.mark.parametrize(
    "f",
    [
        np.exp,
        lambda x: 1e-200 * np.sin(9 * x),
        lambda x: 1e200 / (1 + 25 * x**2),
        lambda x: np.exp((1 - 20j) * x),
        lambda x: np.exp(-((300 * (x - 0.3)) ** 2)),
    ],
)
def test_meets_the_tolerance(f, tol):
    assert_close(qsp.approximate(f, tol=tol)(X), f(X), tol * np.abs(f(X)).max())


@pytest.mark.parametrize("f", [np.abs, lambda x: np.abs(x - 0.3), lambda x: np.sqrt(1 + x)])
def test_a_kink_meets_a_loose_tolerance(f):
    assert_close(qsp.approximate(f, tol=2e-3)(X), f(X), 2e-3 * np.abs(f(X)).max())


@given(st.floats(0.5, 300), st.integers(3, 11))
def test_cosine_has_the_degree_that_its_bessel_series_needs(tau, digits):
    coef = qsp.approximate(qsp.targets.cosine(tau), tol=10.0**-digits).coef
    exact = 2 * special.jv(np.arange(0, len(coef) + 200, 2), tau)
    kept = len(coef[::2])
    assert not coef[1::2].any()
    assert_close(np.abs(coef[2::2]), np.abs(exact[1:kept]), 1e-13)
    assert np.abs(exact[kept - 1 :]).sum() > 0.7 * 10.0**-digits


def test_parity_and_realness_are_exact_despite_noise():
    odd = qsp.approximate(lambda x: np.sin(3 * x) + 1e-17 * np.cos(x) + 1e-17j).coef
    assert odd.dtype == float
    assert not odd[::2].any()


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (math.cos, np.cos(X)),
        (lambda x: 3, np.full_like(X, 3)),
        (lambda x: 0 * x, 0 * X),
        (lambda x: x**2 if x > -2 else 0, X**2),
        (lambda x: np.sin(x) / x, np.sinc(X / np.pi)),
        (lambda x: math.sin(x) / x, np.sinc(X / np.pi)),
        (Polynomial([1, 0, 2, 0, 0]), 1 + 2 * X**2),
        (Legendre([0, 1, 2], domain=[0, 4]), Legendre([0, 1, 2], domain=[0, 4])(X)),
        (Hermite([1, 2, 3j]), Hermite([1, 2, 3j])(X)),
    ],
)
def test_functions_as_people_write_them(f, expected):
    assert_close(qsp.approximate(f)(X), expected, 1e-11)


def test_a_function_may_overwrite_its_argument():
    assert_close(qsp.approximate(lambda x: np.cos(x, out=x))(X), np.cos(X), 1e-12)


@pytest.mark.parametrize("n", [8192, 32768])
def test_a_high_chebyshev_polynomial_is_not_aliased(n):
    assert qsp.approximate(lambda x: np.cos(n * np.arccos(x)), tol=1e-6).degree() == n


def test_a_given_degree_cuts_the_series():
    sign = qsp.approximate(np.sign, degree=5).coef
    assert_close(sign, 4 / np.pi * np.array([0, 1, 0, -1 / 3, 0, 1 / 5]), 1e-6)
    assert qsp.approximate(np.exp, degree=20, tol=1e-9).degree() == 20
    with pytest.raises(qsp.ConvergenceError, match="needs degree 9"):
        qsp.approximate(np.exp, degree=3, tol=1e-9)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: 1 / x, "singular at x = 0"),
        (lambda x: 1 / (x - 0.3) ** 2, "singular at x = 0.3"),
        (np.sign, "jumps by 2 at x = 0"),
        (lambda x: x > 0.25, "jumps by 1 at x = 0.25"),
        (lambda x: np.log(abs(x + 0.4)), "singular at x = -0.4"),
        (lambda x: 1 / (1 - x), "not finite at x = 1"),
        (np.log, "not finite"),
        (math.sqrt, "fails at x = -"),
    ],
)
def test_singularities_are_named(f, message):
    with pytest.raises(ValueError, match=message):
        qsp.approximate(f)


def test_a_tolerance_out_of_reach_says_what_was_reached():
    with pytest.raises(qsp.ConvergenceError, match="kink") as caught:
        qsp.qet(np.diag([-1, 1]), np.abs)
    assert 1e-10 < caught.value.reached < 1e-5
    with pytest.raises(qsp.ConvergenceError, match="double precision"):
        qsp.approximate(np.exp, tol=1e-20)


def test_bad_arguments():
    with pytest.raises(TypeError, match=r"Chebyshev\(\[...\]\).*Polynomial\(\[...\]\)"):
        qsp.approximate([1, 2])
    with pytest.raises(TypeError, match="one number for each x"):
        qsp.approximate(lambda x: None)
    with pytest.raises(ValueError, match="positive"):
        qsp.approximate(np.exp, tol=0)
    with pytest.raises(ValueError, match="limit"):
        qsp.approximate(np.exp, degree=10**9)


def test_the_noise_floor_lets_fast_oscillation_through():
    x = judging_points().astype(np.longdouble)
    poly = qsp.approximate(qsp.targets.cosine(5000))
    assert 5100 < poly.degree() < 5200
    assert_close(series_value(poly.coef, x), np.cos(5000 * x), 3e-12)


def test_targets_match_the_printed_formulas():
    x, gap = X[X != 0], 0.5
    t = Chebyshev.basis(40)
    ratio = t(-1 + 2 * (x**2 - gap**2) / (1 - gap**2)) / t(-1 - 2 * gap**2 / (1 - gap**2))
    assert_close(qsp.targets.eigenstate_filter(gap)(x), ratio, 1e-13)
    assert_close(qsp.targets.reciprocal(4)(x), (1 - np.exp(-((20 * x) ** 2))) / x, 1e-12)
    assert_close(qsp.targets.fermi_dirac(9)(x), (1 - np.exp(9 * x)) / (1 + np.exp(9 * x)), 1e-15)
    assert_close(qsp.targets.cosine(3)(x) - 1j * qsp.targets.sine(3)(x), np.exp(-3j * x), 1e-15)


def test_targets_do_not_overflow():
    ends = np.array([-1, 0, 1])
    assert_close(qsp.targets.eigenstate_filter(1e-5)(ends), [0, 1, 0], 1e-14)
    assert_close(qsp.targets.fermi_dirac(1e6)(ends), [1, 0, -1], 0)
    assert_close(qsp.targets.reciprocal(1e6)(ends), [-1, 0, 1], 0)
