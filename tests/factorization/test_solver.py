import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Legendre, Polynomial
from scipy import special

import qiskit_qsp_prony as qsp
from tests.problems import at_peak, random_polynomial, sweep_polynomial
from tests.reference import assert_close, judging_points, phase_error, sequence_value


@pytest.mark.parametrize(
    ("target", "value", "least_degree"),
    [
        ("cosine", 5000, 5000),
        ("sine", 5000, 5000),
        ("eigenstate_filter", 0.005, 7000),
        ("reciprocal", 1024, 50_000),
        ("fermi_dirac", 1600, 10_000),
    ],
)
@pytest.mark.parametrize(
    ("method", "peak"), [("prony", 0.3), ("prony-hankel", 0.3), ("prony", 0.99)]
)
@pytest.mark.slow
def test_the_largest_cases_of_the_paper(target, value, least_degree, method, peak):
    poly = at_peak(qsp.approximate(getattr(qsp.targets, target)(value)), peak)
    phases = qsp.find_phases(poly, method=method)
    assert phases.method == method
    assert phases.degree == poly.degree() > least_degree
    assert phase_error(phases.angles, poly.coef) <= 1e-12 * peak


@pytest.mark.parametrize("method", ["prony", "prony-hankel", "newton"])
@given(degree=st.integers(0, 150), seed=st.integers(0, 10**6), decay=st.floats(0, 30))
def test_every_method_on_random_polynomials(method, degree, seed, decay):
    poly = random_polynomial(degree, 0.3, seed, decay)
    phases = qsp.find_phases(poly, method=method)
    assert phase_error(phases.angles, poly.coef) <= phases.error + 2e-15 <= 1e-12
    assert phases == qsp.find_phases(poly, method=method)


@pytest.mark.parametrize("seed", range(0, 700, 7))
@pytest.mark.slow
def test_a_slice_of_the_sweep(seed):
    poly = sweep_polynomial(seed)
    assert phase_error(qsp.find_phases(poly).angles, poly.coef, count=16) <= 1e-12


@pytest.mark.parametrize(
    ("poly", "exact"),
    [
        *((Polynomial.basis(n), lambda x, n=n: x**n) for n in (1, 2, 3, 50)),
        *((Chebyshev.basis(n), lambda x, n=n: np.cos(n * np.arccos(x))) for n in (7, 999, 1000)),
        *(
            (Legendre.basis(n), lambda x, n=n: special.eval_legendre(n, np.float64(x)))
            for n in (3, 1000)
        ),
        (1 - Polynomial.basis(4), lambda x: 1 - x**4),
        ((1 - 1e-9) * Chebyshev.basis(30), lambda x: (1 - 1e-9) * np.cos(30 * np.arccos(x))),
    ],
)
def test_norm_one(poly, exact):
    phases, x = qsp.find_phases(poly), judging_points().astype(np.longdouble)
    assert phases.method == "newton"
    assert_close(sequence_value(phases.angles, x), exact(x), 1e-12)


def test_a_plateau_just_below_one():
    poly = at_peak(qsp.approximate(lambda x: special.erf(20 * x)), 1 - 1e-9)
    assert phase_error(qsp.find_phases(poly).angles, poly.coef) <= 1e-12


def test_many_maxima_at_norm_one():
    poly = at_peak(qsp.approximate(qsp.targets.cosine(900)), 1)
    assert phase_error(qsp.find_phases(poly).angles, poly.coef) <= 1e-12


@pytest.mark.parametrize("coef", [[1], [-1], [0], [0, 0, 0], [0, 0.5, 0, 0], [1e-17, 0.5, -1e-17]])
def test_constants_trailing_zeros_and_parity_noise(coef):
    phases = qsp.find_phases(Chebyshev(coef))
    assert phases.degree <= 1
    assert phase_error(phases.angles, coef) <= 1e-15


def test_auto_prefers_prony():
    assert qsp.find_phases(random_polynomial(500, 0.9999)).method == "prony"


def test_the_seed_changes_b_and_not_the_polynomial():
    poly = random_polynomial(41, 0.3)
    found = [qsp.find_phases(poly, method="prony-hankel", seed=seed) for seed in (None, 1, 1, 2)]
    assert found[1] == found[2]
    assert len(set(found)) == 3
    assert max(phase_error(phases.angles, poly.coef) for phases in found) <= 1e-13


def test_the_published_method_carries_its_b():
    angles = qsp.find_phases(random_polynomial(9, 0.3), method="prony-hankel").angles.copy()
    t, u = np.linspace(0, np.pi, 7), []
    for point in t:
        w = np.array([[np.cos(point), 1j * np.sin(point)], [1j * np.sin(point), np.cos(point)]])
        turns = [np.diag(np.exp([1j * angle, -1j * angle])) for angle in angles]
        u.append(np.linalg.multi_dot([turns[0], *(w @ turn for turn in turns[1:])]))
    assert_close(np.array(u)[:, 0, 1].real, 0.4 * np.sin(9 * t), 1e-13)


@pytest.mark.parametrize(
    ("poly", "method", "way_out"),
    [
        (Chebyshev.basis(5), "prony", 'method="auto"'),
        (random_polynomial(40, 0.99), "prony-hankel", "near 0.3"),
    ],
)
def test_out_of_reach(poly, method, way_out):
    with pytest.raises(qsp.ConvergenceError, match=f"reach an error of.*{way_out}") as caught:
        qsp.find_phases(poly, method=method)
    assert 1e-12 < caught.value.reached < 1.5


@pytest.mark.parametrize(
    ("poly", "tol"), [(1 - Polynomial.basis(60), 1e-6), (Chebyshev.basis(5001), 1e-2)]
)
def test_a_looser_tolerance_is_a_way_out(poly, tol):
    phases = qsp.find_phases(poly, tol=tol)
    coef = poly.coef if isinstance(poly, Chebyshev) else poly.convert(kind=Chebyshev).coef
    assert phase_error(phases.angles, coef) <= phases.error <= tol


@pytest.mark.parametrize(
    ("poly", "options", "message"),
    [
        (Polynomial([0, 1.73]), {}, "reaches 1.73 at x = 1,"),
        (Polynomial([0, 3, 0, -3]), {}, "reaches 1.1547 at x = 0.57735,"),
        (Chebyshev([0, 1 + 1e-9]), {}, "reaches 1.000000001"),
        (Chebyshev([0.1, 0.5]), {}, "mixed parity"),
        (Chebyshev([0, 0.5j]), {}, "complex"),
        (Chebyshev([0, np.nan]), {}, "NaN"),
        (Chebyshev.basis(60).convert(kind=Polynomial), {}, "cancel"),
        (Chebyshev([0.5]), {"method": "magic"}, "Unknown method"),
        (Chebyshev([0.5]), {"seed": 1}, "prony-hankel"),
        (Chebyshev.basis(100_001), {"method": "newton"}, "limit of 100,000"),
        (Chebyshev.basis(100_001), {}, "limit of 100,000.*by 0.99"),
        (Chebyshev.basis(2_000_001), {}, "limit of 2,000,000"),
    ],
)
def test_bad_polynomials(poly, options, message):
    with pytest.raises(ValueError, match=message):
        qsp.find_phases(poly, **options)


def test_a_list_is_not_a_polynomial():
    with pytest.raises(TypeError, match=r"Chebyshev\(\[...\]\).*Polynomial\(\[...\]\)"):
        qsp.find_phases([0, 0.5])
