"""Each fast kernel beside a slow, plain twin."""

import numpy as np
import pytest
from scipy import fft

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.factorization import fourier, peeling, prony, response, solver
from qiskit_qsp_prony.factorization import reciprocal as moments
from tests.problems import random_polynomial
from tests.reference import assert_close, phase_error


def peel_by_layers(a, b):
    """The paper's section 3.1.2."""
    angles = []
    while len(b):
        angles.append(np.arctan2(b[0], a[0]))
        cos, sin = np.cos(angles[-1]), np.sin(angles[-1])
        a, b = (cos * a + sin * b)[:-1], (cos * b - sin * a)[1:]
    return angles


@pytest.mark.parametrize("count", [1, 2, 49, 800, 801, 3333])
def test_peeling_matches_the_layer_by_layer_twin(count):
    angles = np.random.default_rng(count).normal(size=count) * 0.3 / np.sqrt(count)
    pair = response.product(angles)
    assert_close(peeling.peel(pair), peel_by_layers(*pair), 1e-14)
    assert_close(peeling.peel(pair), angles, 1e-14)


@pytest.mark.parametrize("weak", [600, 1500, 2000])
def test_a_weak_tail_takes_the_short_cut_and_loses_nothing(weak):
    angles = np.random.default_rng(weak).uniform(0, 5e-4, 2000)
    angles[:weak] = 3.9e-6 / weak  # All of one sign, where the dropped terms are largest.
    assert response.weak_length(angles) == min(weak, 1999)
    assert phase_error(angles, response.response(angles), "wx-imag") <= 2e-15
    pair = response.product(angles)
    assert_close(peeling.peel(pair), peel_by_layers(*pair), 1e-15)


@pytest.mark.parametrize("count", [1, 2, 3, 48, 49, 97, 500])
@pytest.mark.parametrize("symmetric", [False, True])
def test_the_product_tree_matches_plain_products(count, symmetric):
    angles = np.random.default_rng(count).uniform(-np.pi, np.pi, count)
    angles = angles + symmetric * angles[::-1]
    assert phase_error(angles, response.response(angles), "wx-imag") <= 1e-13


@pytest.mark.parametrize("size", [6, 1000, 2**15 + 512, 2**19])
def test_blocked_transforms_match_scipy(size):
    values = np.random.default_rng(size).normal(size=(2, size - 3))
    spectrum = fourier.rfft(values, size)
    assert_close(spectrum, fft.fft(values, size)[:, fourier.frequencies(size)], 1e-10)
    assert_close(fourier.irfft(spectrum, size)[:, :-3], values, 1e-13)


def test_moments_match_one_fine_grid():
    laurent = response.to_laurent(random_polynomial(30, 0.99).coef)
    plain = fft.irfft(1 / (1 - np.abs(fft.rfft(laurent, 2**16)) ** 2))[:31]
    assert_close(moments.moments(moments.deficit(laurent, 64), 64, 31, 2**16, 1e-16), plain, 1e-13)


def test_wrong_angles_never_leave_the_solver(monkeypatch):
    solve = solver.peel_symmetric
    monkeypatch.setattr(solver, "peel_symmetric", lambda *args: solve(*args) + 1e-9)
    with pytest.raises(qsp.ConvergenceError):
        qsp.find_phases(random_polynomial(20, 0.5), method="prony")


def test_the_number_of_threads_is_the_users_choice(monkeypatch):
    asked, transform = [], fft.rfft

    def watched(*args, workers=None, **options):
        asked.append(workers or fft.get_workers())
        return transform(*args, **options)

    monkeypatch.setattr(fft, "rfft", watched)
    for workers in (1, 2):
        with fft.set_workers(workers):
            fourier.rfft(np.ones((2, 2**19)), 2**19)
    assert asked == [1, 2]


@pytest.mark.parametrize("twist", [1, np.exp(0.7j)])
def test_a_rough_complement_is_refined_to_the_exact_one(twist):
    b = response.to_laurent(0.99 * qsp.approximate(qsp.targets.cosine(200)).coef)
    b = b * twist ** np.arange(len(b))
    size = fourier.fast_size(2 * len(b))
    a = prony._rough_and_refined(b, moments.deficit(b, size), size, 2**29)
    assert_close(a, prony.complement(b, 2**29, 1e-18), 1e-14)
    assert_close(np.abs(np.fft.fft([a, b], 1024)).T ** 2 @ [1, 1], np.ones(1024), 1e-14)
