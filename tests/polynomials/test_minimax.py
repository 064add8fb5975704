import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from scipy import special

import qiskit_qsp_prony as qsp
from tests.reference import assert_close, linear_program_error, phase_error, series_value

SIGN = {"parity": "odd", "bound": 1}


def error_of(poly, f, domain):
    x = np.concatenate([np.linspace(*pair, 4001) for pair in np.reshape(domain, (-1, 2))])
    return np.abs(poly(x) - f(x)).max()


def peak_of(poly):
    """At the roots of the derivative, and not on a grid."""
    roots = chebyshev.chebroots(chebyshev.chebder(poly.coef)) if poly.degree() > 1 else np.zeros(1)
    return np.abs(series_value(poly.coef, np.r_[-1, 1, roots.real.clip(-1, 1)])).max()


@pytest.mark.parametrize(
    ("f", "domain", "parity", "bound", "degree", "least"),
    [
        (np.sign, (0.1, 1), "odd", 1, 25, 7.01e-2),
        (np.sign, (0.1, 1), "odd", None, 25, 3.63e-2),
        (lambda x: 0.09 / x, (0.1, 1), "odd", 1, 101, 1.01e-3),
        (lambda x: 1.0 * (x < 0.5), [(0, 0.45), (0.55, 1)], "even", 1, 100, 7.55e-4),
        (np.sign, (0.02, 1), "odd", 1, 401, 1.77e-4),
    ],
)
def test_the_errors_that_a_linear_program_reaches(f, domain, parity, bound, degree, least):
    poly = qsp.approximate(f, degree=degree, domain=domain, parity=parity, bound=bound)
    assert error_of(poly, f, domain) == pytest.approx(least, rel=0.01)
    assert not poly.coef[(parity == "even") :: 2].any()
    if bound:
        assert peak_of(poly) <= bound
        assert phase_error(qsp.find_phases(poly).angles, poly.coef) <= 1e-12


def random_problem(seed):
    rng, parity = np.random.default_rng(seed), [None, "even", "odd"][seed % 3]
    count = rng.integers(1, 4)
    domain = np.sort(rng.uniform(0 if parity else -1, 1, 2 * count)).reshape(-1, 2)
    heights, rate = rng.choice([1, -1, 0.5, 0.9], count), rng.uniform(0, 8) * (seed % 2)
    if parity is None:  # Mirrored intervals need no common value.
        rate += 1

    def f(x):
        assert np.any([(low <= x) & (x <= high + 1e-15) for low, high in domain], axis=0).all()
        return heights[np.searchsorted(domain[:, 0], x, "right") - 1] * np.cos(rate * x)

    return f, domain, int(rng.integers(3, 40)), parity, rng.choice([1, 1.2])


def check_beside_a_linear_program(seed):
    f, domain, degree, parity, bound = random_problem(seed)
    poly = qsp.approximate(f, degree=degree, domain=domain, parity=parity, bound=bound)
    assert poly.degree() <= degree
    assert peak_of(poly) <= bound
    # The program's own feasibility tolerance is 1e-7.
    least = linear_program_error(f, domain, degree, parity, bound, density=100)
    assert error_of(poly, f, domain) <= 1.1 * least + 3e-7


@given(st.integers(0, 10**6))
def test_random_intervals(seed):
    check_beside_a_linear_program(seed)


@pytest.mark.slow
def test_many_random_intervals():
    for seed in range(150):
        check_beside_a_linear_program(seed)


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-12])
def test_a_tolerance_gives_the_least_degree(tol):
    poly = qsp.approximate(np.sign, tol=tol, domain=(0.1, 1), **SIGN)
    shorter = qsp.approximate(np.sign, degree=poly.degree() - 2, domain=(0.1, 1), **SIGN)
    assert (
        error_of(poly, np.sign, (0.1, 1))
        <= tol + 1e-14
        < error_of(shorter, np.sign, (0.1, 1)) + 1e-14
    )


@pytest.mark.parametrize(
    "request_", [{"tol": 1e-6}, pytest.param({"degree": 6_999}, marks=pytest.mark.slow)]
)
def test_the_sign_with_a_narrow_gap(request_):
    poly = qsp.approximate(np.sign, domain=(2e-3, 1), **request_, **SIGN)
    assert poly.degree() <= 7_000
    assert max(error_of(poly, np.sign, pair) for pair in [(2e-3, 0.02), (0.02, 1)]) <= 1e-6
    assert phase_error(qsp.find_phases(poly, tol=1e-11).angles, poly.coef) <= 1e-11


def test_a_function_that_runs_into_its_bound():
    f, domain = (lambda x: 0.1 / x), (0.1, 1)
    poly = qsp.approximate(f, degree=61, domain=domain, **SIGN)
    assert peak_of(poly) <= 1
    assert error_of(poly, f, domain) <= 1.1 * linear_program_error(f, domain, 61, "odd", 1, 200)


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (np.exp, {"domain": (0, 0.5), "bound": 2}),
        (np.exp, {"domain": (0, 0.5), "bound": 2, "degree": 100}),
        (np.exp, {"domain": (0, 0.5), "degree": 60}),
        (np.sign, {"domain": (0.2, np.inf), "degree": 301, **SIGN}),
        (lambda x: special.erf(10 * x), {"bound": 1}),
        (lambda x: np.cos(3000 * x), {"bound": 1}),
        (lambda x: np.exp(3j * x), {"domain": (0, 0.5)}),
        (np.ones_like, {"domain": (0.1, 1), "parity": "even", "bound": 1}),
        (np.zeros_like, {"bound": 1}),
        (np.cos, {"domain": [(0, 0), (0.5, 0.6)], "bound": 1}),
    ],
)
@pytest.mark.slow
def test_fits_down_to_rounding(f, options):
    poly = qsp.approximate(f, **options)
    domain = np.clip(options.get("domain", (-1, 1)), -1, 1)
    assert error_of(poly, f, domain) <= 3e-12
    assert np.abs(poly(np.linspace(-1, 1, 2001))).max() <= options.get("bound", 1e3) + 1e-12


def test_a_parity_is_found_on_a_symmetric_domain():
    found = qsp.approximate(np.sign, degree=25, domain=[(-1, -0.1), (0.1, 1)], bound=1)
    asked = qsp.approximate(np.sign, degree=25, domain=(-1, -0.1), **SIGN)
    assert not found.coef[::2].any()
    assert_close(found.coef, asked.coef, 1e-9)


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (np.exp, {"bound": 1}, r"reaches 2.718.* at x = 1, above bound=1"),
        (np.cos, {"parity": "odd"}, 'not odd.*parity="even"'),
        (np.exp, {"parity": "even", "domain": (-0.5, 1)}, "not even.*no parity"),
        (np.cos, {"parity": 0}, "Unknown parity"),
        (np.cos, {"bound": 0}, "bound must be positive"),
        (np.cos, {"domain": (0, 2)}, r"outside \[-1, 1\]"),
        (np.sign, SIGN, "jumps"),
        (lambda x: np.exp(1j * x), {"bound": 1}, "complex"),
    ],
)
def test_bad_requests(f, options, message):
    with pytest.raises(ValueError, match=message):
        qsp.approximate(f, degree=9, **options)


def test_a_degree_that_is_too_low_names_a_tolerance_that_works():
    with pytest.raises(qsp.ConvergenceError, match="Raise degree") as refusal:
        qsp.approximate(np.sign, tol=1e-6, degree=25, domain=(0.1, 1), **SIGN)
    tol = float(re.search(r"pass tol=([\d.]*\d)", str(refusal.value))[1])
    assert qsp.approximate(np.sign, tol=tol, degree=25, domain=(0.1, 1), **SIGN).degree() == 25
