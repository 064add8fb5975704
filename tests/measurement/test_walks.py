"""The walk, and what is measured with it: moments and overlaps."""

from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import phase_estimation as qiskit_phase_estimation
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from scipy import linalg, special

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests import problems
from tests.problems import gaussian, hermitian, ising, laplacian, molecule, unitary
from tests.reference import assert_close, band_matrix, function_of

dense, band = BlockEncoding.from_matrix, BlockEncoding.from_diagonals
A, B = hermitian(3) + 2 * np.eye(3), gaussian((2, 2))
H = SparsePauliOp(["ZZ", "XI", "IY", "XX", "YZ", "II"], [-1, 0.7, -0.4, 0.3, 0.2, 2])
DYADIC = SparsePauliOp(["X", "Y", "Z"], [0.5, -0.25, 0.25])
H2, HARTREE_FOCK, H2_ENERGY = molecule("h2"), np.eye(16)[3], -1.13727017


def paulis(operator, layout):
    return BlockEncoding.from_operator(operator, layout=layout), operator.to_matrix(), 1


ORACLES = {
    "dense": lambda: (A, A, 1),
    "diagonal": lambda: (np.diag([1, -2, 0.5, 3]), np.diag([1, -2, 0.5, 3]), 1),
    "constant": lambda: (2 * np.eye(2), 2 * np.eye(2), 1),
    "negated": lambda: (-2 * dense(A), -2 * A, 1),
    "plain sum": lambda: (H, H.to_matrix(), 1),
    "one term": lambda: paulis(SparsePauliOp("XY", -2), "binary"),
    "binary": lambda: paulis(H, "binary"),
    "unary": lambda: paulis(H, "unary"),
    "grouped": lambda: paulis(H, "grouped"),
    "alias": lambda: paulis(DYADIC, "alias"),
    "Laplacian": lambda: (laplacian(4), band_matrix({-1: -1, 0: 2, 1: -1}, 4), 1),
    "sum": lambda: (dense(B) + dense(B).adjoint(), B + B.conj().T, 2),
    "sum of frames": lambda: (
        paulis(H, "grouped")[0] - dense(hermitian(4)),
        H.to_matrix() - hermitian(4),
        2,
    ),
    "on examination": lambda: (1j * dense(1j * A), -A, 2),
    "result": lambda: (qsp.qet(A, Polynomial([1, 0.5]), method="gqsp"), np.eye(3) + A / 2, 2),
    "black box": lambda: (problems.black_box(hermitian(2)), hermitian(2), 2),
}


def assert_chebyshev_powers(given, matrix, queries, powers):
    walk, size = qsp.walk(given), len(matrix)
    num_system, scaled = (
        walk.circuit.metadata["num_system_qubits"],
        (matrix - walk.centre * np.eye(size)) / walk.radius,
    )
    assert walk.num_queries == qsp.estimate_resources(walk).num_queries == queries
    for k in powers:
        block = BlockEncoding(walk.circuit.repeat(k), num_system).to_matrix()[:size, :size]
        assert_close(block, function_of(scaled, partial(special.eval_chebyt, k)), 1e-10)
    # Where the control is 0, the middle step must leave the ancillas' state alone too.
    mixed = walk.controlled_circuit.copy_empty_like()
    for part in (walk.circuit, walk.controlled_circuit, walk.circuit):
        mixed.compose(part, range(part.num_qubits), inplace=True)
    for k in (2, 3):
        flips = mixed.copy_empty_like()
        if k == 3:
            flips.x(-1)
        block = BlockEncoding(flips.compose(mixed).compose(flips), num_system).to_matrix()
        assert_close(
            block[:size, :size], function_of(scaled, partial(special.eval_chebyt, k)), 1e-10
        )


@pytest.mark.parametrize("name", ORACLES)
def test_the_block_of_a_power_is_a_chebyshev_polynomial(name):
    assert_chebyshev_powers(*ORACLES[name](), range(1, 7))


@given(
    st.integers(1, 6),
    st.sets(st.integers(0, 3), min_size=1, max_size=3),
    st.booleans(),
    st.integers(0, 999),
)
def test_a_step_on_any_hermitian_band_is_one_query(size, distances, periodic, seed):
    rng, matrix = np.random.default_rng(seed), np.eye(size)
    for k in distances:
        length = size if periodic else max(0, size - k)
        values = gaussian(length, seed + k) if rng.random() < 0.5 else gaussian(1, seed + k)[0]
        matrix = matrix + band_matrix(
            {k: values if rng.random() < 0.5 else values.real}, size, periodic
        )
    matrix = matrix + matrix.conj().T
    offsets = range(size) if periodic else range(1 - size, size)
    rows = np.arange(size)
    diagonals = {
        k: matrix[rows, (rows + k) % size] if periodic else np.diag(matrix, k) for k in offsets
    }
    assert_chebyshev_powers(band(diagonals, size, periodic=periodic), matrix, 1, [1, 4])


def test_a_walk_in_qiskits_phase_estimation():
    walk = qsp.walk(problems.with_spectrum([-1, np.sqrt(0.5), 1]))
    state = np.pad(unitary(3)[:, 1], (0, 5))
    circuit = qsp.transpile_exact(qiskit_phase_estimation(3, walk.circuit))
    found = Statevector(np.kron(state, np.eye(8)[0])).evolve(circuit).probabilities([2, 1, 0])
    assert_close(found, [0, 0.5, 0, 0, 0, 0, 0, 0.5], 1e-9)


@pytest.mark.parametrize("name", ["dense", "one term", "grouped", "Laplacian", "black box"])
def test_moments_exact_and_sampled(name):
    given, matrix, queries = ORACLES[name]()
    state, sampler = gaussian(len(matrix)), SamplerV2(seed=1)
    with mock.patch.object(sampler, "run", wraps=sampler.run) as run:
        sampled = qsp.moments(given, state, 7, sampler=sampler)
    exact = qsp.moments(given, state, 7)
    levels, vectors = linalg.eigh(matrix)
    weights = np.abs(vectors.conj().T @ state) ** 2 / linalg.norm(state) ** 2
    expected = [
        weights @ special.eval_chebyt(k, (levels - exact.centre) / exact.radius) for k in range(7)
    ]
    assert_close(exact.values, expected, 1e-12)
    assert (np.abs(sampled.values - expected) <= 4 * sampled.standard_errors + 1e-12).all()
    assert not sampled.biases.any()
    assert (run.call_count, sampled.num_queries) == (1, 3 * queries)
    for found in (exact, sampled):
        mean = found.mean(lambda x: np.exp(0.5j * x))
        assert abs(mean.value - weights @ np.exp(0.5j * levels)) <= 4 * mean.standard_error < 0.2


def test_the_density_and_the_levels():
    matrix, weights = problems.with_spectrum([-1, -0.3, 0.4, 2]), np.array([0.1, 0.2, 0.3, 0.4])
    found = qsp.moments(matrix, unitary(4) @ np.sqrt(weights), 60)
    energies, shares, errors = found.levels()
    assert_close([energies, shares], [[-1, -0.3, 0.4, 2], weights], 1e-10)
    assert errors.max() < 1e-5
    angles = np.pi * (np.arange(4000) + 0.5) / 4000
    x = found.centre + found.radius * np.cos(angles)
    mass = found.density(x) * found.radius * np.sin(angles) * np.pi / 4000
    assert mass.min() >= 0
    assert_close([mass.sum(), mass[np.abs(x - 0.4) < 0.35].sum()], [1, 0.3], 0.005)
    assert not found.density([-5, 2.001, 9]).any()


@given(st.integers(0, 999), st.integers(2, 24))
def test_an_eigenvalue_lies_within_each_exact_levels_error(seed, count):
    matrix = hermitian(10, seed)
    energies, weights, errors = qsp.moments(matrix, gaussian(10, seed), count).levels()
    assert (np.abs(energies[:, None] - linalg.eigvalsh(matrix)).min(axis=1) <= errors + 1e-7).all()
    assert weights.sum() == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
def test_the_ground_energies_of_two_molecules():
    energies, _, errors = qsp.moments(molecule("lih"), np.eye(1, 4096, 15), 64).levels()
    assert abs(energies[0] + 7.88240341) <= min(1e-5, errors[0])
    sampled = qsp.moments(H2, HARTREE_FOCK, 16, sampler=SamplerV2(seed=0), shots=10_000)
    energies, weights, errors = sampled.levels()
    assert abs(energies[0] - H2_ENERGY) <= min(3e-3, errors[0])
    assert (sampled.num_queries, round(weights[0], 1)) == (8, 1)
    assert errors[0] < 0.025


def test_shot_noise_invents_no_level_below_the_ground_state():
    exact, rng = qsp.moments(H2, HARTREE_FOCK, 32), np.random.default_rng(0)
    for shots in [100, 1_000, 10_000] * 60:
        values = 2 * rng.binomial(shots, (1 + exact.values.clip(-1, 1)) / 2) / shots - 1
        errors = np.r_[0, np.sqrt((1 - values[1:] ** 2 + 4 / shots) / shots)]
        energies, _, errors = replace(exact, values=values, standard_errors=errors).levels()
        assert (energies + errors >= H2_ENERGY).all()


@pytest.mark.parametrize("rate", [0.001, 0.01, 0.1])
@pytest.mark.parametrize("count", [4, 11])
def test_a_devices_noise_invents_none_either(rate, count):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(rate, 2), ["cx", "cy", "cz"])
    noise.add_all_qubit_readout_error(ReadoutError([[1 - rate, rate], [rate, 1 - rate]]))
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})
    found = qsp.moments(ising(2), [1, 0, 0, 1], count, sampler=sampler, shots=20_000)
    energies, _, errors = found.levels()
    assert found.biases[1:].min() > 0
    assert (energies + errors >= linalg.eigvalsh(ising(2).to_matrix())[0]).all()


@pytest.mark.parametrize("estimator", [None, EstimatorV2()])
@pytest.mark.parametrize("method", ["gqsp", "lcu"])
def test_the_loschmidt_echo(estimator, method):
    times, H = np.linspace(0, 1.5, 4), ising(4) + SparsePauliOp("IIII", 0.8)
    sweep = qsp.sweep(H, lambda x, t: np.exp(-1j * t * x), times, tol=1e-6, method=method)
    exact = [linalg.expm(-1j * time * H.to_matrix())[0, 0] for time in times]
    assert_close(qsp.overlap(sweep, None, estimator=estimator).value, exact, 1e-6)


@pytest.mark.parametrize("estimator", [None, StatevectorEstimator()])
def test_the_overlap_of_any_encoding_in_its_units(estimator):
    state = gaussian(2)
    for encoding, matrix in [
        (dense(B), B),
        (dense(B) @ dense(3 * B), 3 * B @ B),
        (paulis(DYADIC, "unary")[:2]),
    ]:
        found = qsp.overlap(encoding, state, estimator=estimator).value
        assert found == pytest.approx(state.conj() @ matrix @ state, abs=1e-10)


def test_an_amplified_result_goes_wherever_a_state_does():
    matrix, sampler = problems.with_spectrum([-1, 1]), SamplerV2(seed=1)
    ground = unitary(2)[:, 0] * np.sign(unitary(2)[0, 0].conj())
    state = qsp.amplify(qsp.filter_eigenstate(matrix, -1, 2), [1, 0], probability=0.05, tol=0.2)
    encoding, image = dense(B), B @ ground
    assert state.predict().success_probability < 0.99
    for applied in (encoding.apply(state), encoding.predict(state)):
        assert_close(applied.state, image, 1e-9)
        assert applied.success_probability == pytest.approx(
            (linalg.norm(image) / encoding.alpha / state.alpha) ** 2
        )
    assert_close(qsp.amplify(encoding, state).apply().state, image / linalg.norm(image), 1e-9)
    shares = np.abs(image / linalg.norm(image)) ** 2
    assert qsp.expectation_value(encoding, "Z", EstimatorV2(), state).value == pytest.approx(
        shares @ [1, -1]
    )
    result = sampler.run(
        [qsp.transpile_exact(qsp.measured_circuit(encoding, state))], shots=9999
    ).result()
    assert qsp.postselect(encoding, result).probabilities["0"] == pytest.approx(shares[0], abs=0.03)
    for estimator in (None, EstimatorV2()):
        assert qsp.overlap(encoding, state, estimator=estimator).value == pytest.approx(
            ground.conj() @ image
        )
    for options in ({}, {"sampler": sampler}):
        assert_close(qsp.moments(matrix, state, 4, **options).values, [1, -1, 1, -1], 1e-9)
    estimation = qsp.phase_estimation(matrix, state, precision=0.1)
    assert np.sqrt(np.square(estimation.sample(sampler, shots=20_000) + 1).mean()) < 0.1


def test_bad_input():
    spread = QuantumCircuit(2)
    spread.h([0, 1])
    for error, message, call in [
        (ValueError, "not Hermitian", lambda: qsp.walk(B)),
        (ValueError, "not Hermitian", lambda: qsp.phase_estimation(B, [1, 0], precision=0.1)),
        (ValueError, "2 entries", lambda: qsp.moments(A, [1, 0], 4)),
        (ValueError, "within the matrix's 3 columns", lambda: qsp.moments(A, spread, 4)),
        (ValueError, "at least 2", lambda: qsp.moments(A, None, 1)),
        (ValueError, "Lower count", lambda: qsp.moments(H2, None, 10**4, sampler=SamplerV2())),
        (TypeError, "SamplerV2", lambda: qsp.moments(A, None, 2, sampler=EstimatorV2())),
        (TypeError, r"amplify\(encoding", lambda: qsp.moments(A, dense(A), 4)),
        (ValueError, "not square", lambda: qsp.overlap(dense(np.ones((2, 3))))),
        (ValueError, "Raise it to", lambda: qsp.phase_estimation(A, precision=1e-12)),
        (ValueError, "coarser", qsp.phase_estimation(A, precision=1e-8).predict),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_a_walk_reports_the_skew_that_it_ignores():
    matrix = np.array([[1, 0.5], [0.5, -0.2]]) + 2e-11 * np.array([[0, 1], [-1, 0]])
    walk = qsp.walk(BlockEncoding.from_matrix(matrix) @ BlockEncoding.from_matrix(np.eye(2)))
    block = BlockEncoding(walk.circuit, 1).to_matrix()
    miss = linalg.norm(walk.centre * np.eye(2) + walk.radius * block - matrix, 2)
    assert 1e-11 < miss <= walk.error < 1e-10
