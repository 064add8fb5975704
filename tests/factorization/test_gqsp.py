import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.factorization import gqsp_solver
from tests.problems import circle_polynomial, evolution_polynomial, gaussian, on_circle_at_peak
from tests.reference import assert_close, gqsp_error, gqsp_value

DATA = Path(__file__).parents[1] / "data"


def check(poly, tol=1e-12):
    phases = qsp.find_gqsp_phases(poly, tol=tol)
    error = gqsp_error(phases.theta, phases.phi, phases.lam, poly.coef)
    assert error <= phases.error + 2e-15
    assert phases.error <= tol
    return phases


@given(st.integers(0, 300), st.floats(1e-9, 0.998), st.integers(0, 10**6), st.booleans())
def test_random_polynomials(degree, peak, seed, real):
    poly = circle_polynomial(degree, peak, seed)
    assert check(Polynomial(poly.coef.real) if real else poly).degree == degree


@pytest.mark.parametrize(("degree", "decay"), [(801, 0), (3000, 60), (20_000, 0)])
def test_divide_and_conquer_and_a_weak_tail(degree, decay):
    check(circle_polynomial(degree, 0.9, decay=decay))


@pytest.mark.slow
def test_degree_100_000():
    check(evolution_polynomial(100_000, 49_700))


@pytest.mark.parametrize(
    "coef",
    [[0], [1], [0, 0, -1j], [0.5, 0.4999], [0, 0, 0.3, 0], [0.2j, -0.3, -0.1j], [0.2, 0.3j, 0.1]],
)
def test_edge_cases(coef):
    check(Polynomial(coef))


def test_a_loose_tolerance_at_a_peak_of_one():
    check(Polynomial([0.5, 0.5]), tol=1e-6)


@pytest.mark.parametrize(
    "poly",
    [
        Polynomial([0.5, 0, 0.5]),
        Polynomial([0.5, 0.5]),
        Polynomial([0.6, 0.4 * np.exp(1j)]),
        Polynomial(np.ones(64) / 64),
        *(evolution_polynomial(*size) / 0.99 * (1 - 2e-9) for size in ((60, 8), (1000, 430))),
        *(on_circle_at_peak(gaussian(1001, seed)) for seed in range(3)),
    ],
)
def test_a_peak_of_one(poly):
    check(poly)


@given(st.integers(1, 120), st.integers(0, 10**6), st.floats(0, 30))
def test_random_polynomials_at_their_peak(degree, seed, decay):
    poly = on_circle_at_peak(circle_polynomial(degree, 1, seed, decay).coef)
    check(poly, tol=1e-10 if decay > 3 else 1e-12)


def test_another_basis():
    poly = Chebyshev([0.1, 0.2j, 0.1])
    assert abs(qsp.find_gqsp_phases(poly).evaluate(1j) - poly(1j)) < 1e-14


@pytest.mark.parametrize("degree", [0, 1, 6, 70])
def test_any_angles_are_evaluated_in_the_papers_convention(degree):
    theta, phi = np.random.default_rng(degree).uniform(-4, 4, (2, degree + 1))
    z = np.exp(1j * np.linspace(0, 6, 9))
    for angles in ((theta, phi, 0.7), (theta, 0 * phi, 0.7)):
        assert_close(
            qsp.GQSPPhases(*angles).evaluate(z), gqsp_value(*angles, z).astype(complex), 1e-13
        )


def test_wrong_angles_never_leave_the_solver(monkeypatch):
    peel = gqsp_solver.peel
    monkeypatch.setattr(gqsp_solver, "peel", lambda pair: peel(pair) + 1e-9)
    with pytest.raises(qsp.ConvergenceError) as caught:
        qsp.find_gqsp_phases(circle_polynomial(9, 0.5))
    assert 1e-9 < caught.value.reached < 1e-7


def test_bad_input():
    with pytest.raises(ValueError, match=r"reaches 1\.2 on the unit circle.*Divide it by 1\.2,"):
        qsp.find_gqsp_phases(Polynomial([0.6, 0.6j]))
    with pytest.raises(TypeError, match=r"Polynomial\(\[...\]\)"):
        qsp.find_gqsp_phases([0.1, 0.2])
    with pytest.raises(ValueError, match="2 angles and phi 1"):
        qsp.GQSPPhases([0, 0], [0])
    with pytest.raises(ValueError, match="unit disc"):
        qsp.GQSPPhases([0], [0]).evaluate(2)


def test_files(tmp_path):
    phases, path = qsp.find_gqsp_phases(circle_polynomial(9, 0.5)), tmp_path / "gqsp.json"
    phases.save(path)
    for loaded in (qsp.GQSPPhases.load(path), pickle.loads(pickle.dumps(phases))):
        assert (loaded, hash(loaded), loaded.error) == (phases, hash(phases), phases.error)
        assert not loaded.theta.flags.writeable
    with pytest.raises(ValueError, match=r"GQSPPhases\.load"):
        qsp.PhaseFactors.load(path)
    with pytest.raises(ValueError, match=r"PhaseFactors\.load"):
        qsp.GQSPPhases.load(DATA / "phases-v1.json")
    record = json.loads(path.read_text())
    for change, message in (({"lam": 0.1}, "checksum"), ({"version": 2}, "Upgrade")):
        path.write_text(json.dumps(record | change))
        with pytest.raises(ValueError, match=message):
            qsp.GQSPPhases.load(path)


def test_a_file_of_version_1_opens():
    phases = qsp.GQSPPhases.load(DATA / "gqsp-phases-v1.json")
    assert gqsp_error(phases.theta, phases.phi, phases.lam, [0.1, 0.4j, -0.3]) < 1e-15
