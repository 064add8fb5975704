"""Stated errors, against the scatter of repeated runs and against the true values."""

from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.measurement import krylov
from tests.primitives import PRIMITIVES, SAMPLERS, quiet_runtime
from tests.problems import ising
from tests.reference import assert_close

pytestmark = quiet_runtime
# The scatter of this many runs is itself uncertain by 6%.
RUNS = 140
A = np.array([[0.2, 0.7], [0.7, -0.4]])
# Its first three terms are strongly correlated in the state below.
CORRELATED = SparsePauliOp(["ZI", "IZ", "ZZ", "XX", "IY"], [1, 1, 0.3, 0.7, -0.5])


@cache
def damping():
    return qsp.qet(np.diag([-1, -0.5, 0.5, 1]), lambda x: 1 + 0.3 * x, tol=1e-8)


def repeated(name, call):
    """The scatter over the stated error. Aer's streams for nearby seeds overlap."""
    runs = [call(*PRIMITIVES[name](1_000_003 * seed)) for seed in range(1, RUNS + 1)]
    stated = np.sqrt(np.mean([np.square(run.shot_error) for run in runs], axis=0))
    return np.std([run.value for run in runs], axis=0, ddof=1) / stated


def assert_honest(name, ratios):
    assert np.max(ratios) <= 1.25
    assert np.min(ratios) >= 1 / (1.25 if name in SAMPLERS else 1.3)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIMITIVES)
def test_the_scatter_of_an_expectation_value(name):
    def call(primitive, backend):
        return qsp.expectation_value(
            damping(),
            [CORRELATED, "ZI"],
            primitive,
            [1, 0.2, 0.1j, 0.7],
            backend=backend,
            precision=0.03,
            postselect="all",
        )

    assert_honest(name, repeated(name, call))


@pytest.mark.slow
def test_the_scatter_of_a_mitigated_mean():
    def call(sampler, _):
        state = [1, 0.2, 0.1j, 0.7]
        return qsp.expectation_value(damping(), "ZI", sampler, state, precision=0.03, mitigate=True)

    assert_honest("Aer sampler", repeated("Aer sampler", call))


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIMITIVES)
def test_the_scatter_of_an_overlap(name):
    encoding = qsp.BlockEncoding.from_matrix(A + 0.3j * np.eye(2))

    def call(primitive, backend):
        return qsp.overlap(encoding, [1, 1], estimator=primitive, backend=backend, precision=0.03)

    assert_honest(name, repeated(name, call))


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLERS)
def test_the_scatter_of_a_mean_from_moments(name):
    def call(sampler, backend):
        found = qsp.moments(
            np.diag([-1, 0.3, 1]), [1, 2, 1], 5, sampler=sampler, shots=1_000, backend=backend
        )
        return found.mean(np.polynomial.Chebyshev([0, 1, 1, 1, 1]))

    assert_honest(name, repeated(name, call))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["resilience 0", "resilience 1", "backend estimator", "Aer sampler"]
)
def test_the_scatter_with_many_ancillas(name):
    step = qsp.evolve(ising(3), 0.3, tol=1e-2)

    def call(primitive, _):
        return qsp.expectation_value(step, "IIY", primitive, postselect="all", precision=1 / 64)

    assert_honest(name, repeated(name, call))


@pytest.mark.slow
def test_the_noise_that_an_exact_estimator_adds():
    runs = [
        qsp.expectation_value(damping(), "ZI", StatevectorEstimator(seed=seed), precision=0.02)
        for seed in range(60)
    ]
    assert np.std([run.value for run in runs]) == pytest.approx(runs[0].standard_error, rel=0.3)


@pytest.mark.slow
def test_a_seeded_statevector_sampler_gives_independent_moments():
    runs = [
        qsp.moments(np.diag([-1, 1]), [1, 1], 4, sampler=StatevectorSampler(seed=seed), shots=200)
        for seed in range(40)
    ]
    assert abs(np.corrcoef([run.values[1::2] for run in runs], rowvar=False)[0, 1]) < 0.5


@pytest.mark.parametrize("tol", [0.2, 1e-2, 1e-5])
def test_the_polynomials_error_is_counted(tol):
    result, image = qsp.qet(A, lambda x: np.exp(-x), tol=tol), linalg.expm(-A)[:, 0]
    found = qsp.expectation_value(result, "Z", StatevectorEstimator())
    miss = abs(found.value - image**2 @ [1, -1] / (image @ image))
    assert 0 < miss <= found.standard_error == found.systematic_error < 8 * tol
    for estimator in (None, StatevectorEstimator()):
        element = qsp.overlap(result, [1, 0], estimator=estimator)
        assert 0 < abs(element.value - image[0]) <= element.standard_error < 3 * tol


def test_truncation_is_counted():
    H = SparsePauliOp(["ZI", "IX", "XX", "ZZ"], [1, 0.5, 0.02, 0.03])
    rounded = qsp.BlockEncoding.from_operator(H, layout="alias", tol=0.06)
    for found in (qsp.moments(rounded, None, 8).mean(lambda x: x), qsp.overlap(rounded)):
        assert 1e-3 < abs(found.value - 1.03) <= found.standard_error < 0.07
    estimation = qsp.phase_estimation(rounded, precision=1e-3)
    energies, probabilities = estimation.predict()
    misses = np.abs(energies[:, None] - linalg.eigvalsh(H.to_matrix())).min(axis=1)
    assert 1e-3 < np.sqrt(probabilities @ misses**2) <= estimation.precision


@pytest.mark.parametrize("count", [8, 64, 1_000])
def test_a_level_at_an_end_of_the_range_has_a_peak(count):
    found, energies = qsp.moments(np.diag([0, 1, 3]), [1, 0, 0], count), np.linspace(0, 3, 20_001)
    density = found.density(energies)
    assert density[0] > 0.95 * density.max()
    assert density.min() > -1e-9
    assert np.trapezoid(density, energies) == pytest.approx(1, abs=2e-3)
    assert found.density(0.0) == density[0]


def test_a_step_at_an_end_of_the_range_is_counted():
    found = qsp.moments(np.diag([0, 0.3, 1]), [1, 1, 0], 32).mean(lambda x: 1.0 * (x < 1e-9))
    assert abs(found.value - 0.5) <= found.standard_error


def sampled(spectrum, weights, count, shots, rng):
    """Moments on [-1, 1], with the binomial noise of a sampler."""
    means = chebvander(spectrum, count - 1).T @ weights
    zeros = rng.binomial(shots, ((1 + means) / 2).clip(0, 1))
    chance = (zeros + 1) / (shots + 2)
    errors = np.r_[0, 2 * np.sqrt(chance * (1 - chance) / shots)[1:]]
    return qsp.Moments(np.r_[1, 2 * zeros[1:] / shots - 1], errors, 0.0, 1.0, 0, 0 * errors)


def test_close_levels():
    spectrum, rng = np.array([-1, -0.97, 1]), np.random.default_rng(0)
    for _ in range(30):
        energies, _, errors = sampled(spectrum, np.ones(3) / 3, 8, 100_000, rng).levels()
        assert (np.abs(energies[:, None] - spectrum).min(axis=1) <= errors).all()


@pytest.mark.slow
def test_few_random_problems_have_a_level_far_from_every_eigenvalue():
    missed = 0
    for seed in range(10_000, 11_500):
        rng = np.random.default_rng(seed)
        spectrum = np.sort(rng.uniform(-1, 1, rng.integers(2, 9)))
        if rng.random() < 0.7:  # An array's range ends at its eigenvalues.
            spectrum = 2 * (spectrum - spectrum[0]) / np.ptp(spectrum) - 1
        count, shots = rng.choice([4, 6, 8, 9, 12, 16, 24, 32]), rng.choice([10**3, 10**4, 10**5])
        found = sampled(spectrum, rng.dirichlet(np.ones(len(spectrum))), count, shots, rng)
        energies, _, errors = found.levels()
        missed += (np.abs(energies[:, None] - spectrum).min(axis=1) > errors).any()
    assert missed < 15


def test_the_errors_of_separated_levels_at_most_double_for_the_sake_of_close_ones():
    spectrum, rng = np.array([-1, -0.2, 0.6]), np.random.default_rng(0)
    for _ in range(20):
        found = sampled(spectrum, np.array([0.5, 0.3, 0.2]), 16, 10_000, rng)
        with mock.patch.multiple(krylov, _SPLITTING_MARGIN=1, _hidden_widths=lambda *_: (0, False)):
            from_shots_alone = found.levels()[2]
        assert (found.levels()[2] <= 2 * from_shots_alone).all()


def test_levels_say_when_they_leave_moments_out():
    found = qsp.moments(np.diag([0, 0.3, 1]), [1, 1, 1], 600)
    with pytest.warns(UserWarning, match="only the first 512 of the 600"):
        assert_close(found.levels()[0], [0, 0.3, 1], 1e-9)
    parts = {name: getattr(found, name)[:512] for name in ("values", "standard_errors", "biases")}
    assert len(replace(found, **parts).levels()[0]) == 3
