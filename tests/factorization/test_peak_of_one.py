import re
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.factorization.wilson import newton_step
from tests.problems import at_peak, flat_window, gaussian, peak_polynomial, random_polynomial
from tests.reference import assert_close, judging_points, phase_error, sequence_value


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("is_real", [True, False])
@pytest.mark.parametrize("degree", [0, 1, 2, 9])
def test_a_step_solves_its_equation(degree, is_real):
    a, residual = (gaussian(degree + 1, seed) for seed in (1, 2))
    a[0], residual[0] = 1 + np.abs(a).sum(), 0.3
    a, residual = (a.real, residual.real) if is_real else (a, residual)
    x = newton_step(a, residual)
    product = np.convolve(x, a[::-1].conj()) + np.convolve(a, x[::-1].conj())
    assert_close(product[degree:], residual, 1e-14)


def test_a_step_notices_a_root_in_the_disc():
    assert newton_step(np.array([1.0, 2.5, 0.9]), np.ones(3)) is None


@pytest.mark.parametrize("degree", [1, 2, 101, 5000, slow(10_000)])
def test_chebyshev_polynomials(degree):
    phases, x = qsp.find_phases(Chebyshev.basis(degree)), judging_points().astype(np.longdouble)
    assert_close(sequence_value(phases.angles, x), np.cos(degree * np.arccos(x)), 1e-12)


@pytest.mark.parametrize(
    ("target", "degree"),
    [
        (qsp.targets.cosine(2000), 2200),
        slow(qsp.targets.cosine(49_600), 50_000),
        slow(qsp.targets.eigenstate_filter(0.004), 10_000),
    ],
)
def test_the_papers_targets(target, degree):
    poly = at_peak(qsp.approximate(target, degree=degree), 1)
    phases = qsp.find_phases(poly)
    assert (phases.method, phases.degree) == ("newton", degree)
    assert phase_error(phases.angles, poly.coef) <= 1e-12


@given(st.integers(0, 10**6))
def test_random_polynomials_at_their_peak(seed):
    poly = peak_polynomial(seed)
    phases = qsp.find_phases(poly)
    assert phase_error(phases.angles, poly.coef) <= phases.error + 2e-15 <= 1e-12


FLAT = {
    **{
        f"erf({k}x)": lambda k=k: qsp.approximate(lambda x: special.erf(k * x))
        for k in (4, 6, 10, 17, 30, 100)
    },
    **{f"window {k}": lambda k=k: flat_window(k) for k in (12, 60)},
    "1 - x**60": lambda: 1 - Chebyshev([0, 1]) ** 60,
}


@pytest.mark.parametrize("name", FLAT)
def test_a_flat_peak_meets_the_default_or_warns_with_the_figure(name):
    poly = FLAT[name]()
    with warnings.catch_warnings(record=True, action="always") as caught:
        phases = qsp.find_phases(poly)
    assert phase_error(phases.angles, poly.coef) <= phases.error + 2e-15 <= 1e-10
    assert len(caught) == (phases.error > 1e-12)
    assert all(f"{phases.error:.1e}" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("gap", [1e-10, 1.7e-11, 5e-12, 2.2e-12, 1e-12, 1e-13])
def test_a_flat_peak_just_below_one_is_solved_at_its_own_height(gap):
    poly = (1 - gap) * (1 - 1e-6 * Chebyshev([0, 1]) ** 2)
    assert phase_error(qsp.find_phases(poly, tol=1e-14).angles, poly.coef) <= 1e-14


def advised_tol(error):
    return float(re.search(r"pass tol=([\d.e-]*\d)", str(error))[1])


@pytest.mark.parametrize(
    ("find", "poly", "tol"),
    [
        (qsp.find_phases, at_peak(flat_window(60), 1), 1e-13),
        (qsp.find_phases, FLAT["1 - x**60"](), 1e-14),
        (qsp.find_phases, random_polynomial(300, 1), 3e-16),
        (qsp.find_phases, random_polynomial(3000, 0.99), 3e-16),
        (qsp.find_gqsp_phases, Polynomial(np.ones(64) / 64), 3e-16),
    ],
)
def test_a_given_tolerance_is_strict_and_its_refusal_names_one_that_works(find, poly, tol):
    with pytest.raises(qsp.ConvergenceError) as refusal:
        find(poly, tol=tol)
    reached = refusal.value.reached
    assert tol < reached <= advised_tol(refusal.value) <= 1.1 * reached < 1e-10
    assert find(poly, tol=advised_tol(refusal.value)).error <= advised_tol(refusal.value)


def test_the_default_given_on_purpose_is_strict():
    poly = flat_window(60) * (1 + 5e-12)
    with pytest.warns(UserWarning, match="flat at its peak"):
        assert qsp.find_phases(poly).error > 5e-12
    with pytest.raises(ValueError, match="above the bound 1"):
        qsp.find_phases(poly, tol=1e-12)


@pytest.mark.parametrize("excess", [9e-13, 9e-7, 9e-3])
def test_an_overshoot_within_tol_is_absorbed_and_counted(excess):
    poly, tol = (1 + excess) * Chebyshev.basis(7), excess / 0.9
    phases = qsp.find_phases(poly, tol=tol)
    assert 0.99 * excess <= phase_error(phases.angles, poly.coef) <= phases.error + 2e-15
    assert phases.error <= tol
    angles = qsp.find_gqsp_phases(Polynomial([0.5, 0.5j]) * (1 + excess), tol=tol)
    assert 0.99 * excess <= angles.error <= tol


@pytest.mark.parametrize("poly", [Chebyshev([0, 1 + 1e-9]), FLAT["erf(10x)"]() * (1 + 1e-7)])
def test_both_fixes_for_an_overshoot_work(poly):
    with pytest.raises(ValueError, match="Divide it by") as refusal:
        qsp.find_phases(poly)
    assert qsp.find_phases(poly, tol=advised_tol(refusal.value)).error < 2e-7
    divided = poly / float(re.search(r"Divide it by ([\d.]+),", str(refusal.value))[1])
    with warnings.catch_warnings(action="ignore"):
        assert qsp.find_phases(divided).error <= 1e-10


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7, 1e-10, 1e-13])
def test_every_peak_just_below_one(gap):
    poly = at_peak(qsp.approximate(qsp.targets.cosine(200)), 1 - gap)
    assert phase_error(qsp.find_phases(poly).angles, poly.coef) <= 1e-13


@pytest.mark.parametrize(
    ("find", "poly"),
    [(qsp.find_phases, Chebyshev.basis(50)), (qsp.find_gqsp_phases, Polynomial([0.5, 0.5]))],
)
def test_progress_rises_to_the_end(find, poly):
    reports = []
    find(poly, progress=lambda done, total: reports.append(done / total))
    assert len(reports) > 3
    assert reports == sorted(reports)
    assert reports[-1] == 1


@pytest.mark.slow
def test_memory_is_linear_in_the_degree():
    peaks = []
    for degree in (1_000, 10_000):
        poly = at_peak(qsp.approximate(qsp.targets.cosine(0.9 * degree), degree=degree), 1)
        tracemalloc.start()
        qsp.find_phases(poly)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] <= 12 * peaks[0]
