import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import DensityMatrix, SparsePauliOp
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.gates.lowering import lower
from tests.problems import (
    density_matrix,
    gaussian,
    heisenberg,
    hermitian,
    integrals,
    ising,
    laplacian,
)
from tests.reference import assert_close, function_of


@given(st.integers(1, 6), st.integers(1, 6), st.integers(1, 6), st.integers(0, 10**6))
def test_a_density_matrix_on_gates_and_in_predictions(rows, size, rank, seed):
    matrix, state = gaussian((rows, size), seed), density_matrix(size, rank, seed + 1)
    encoding, expected = BlockEncoding.from_matrix(matrix), matrix @ state.data @ matrix.conj().T
    (columns, probability), predicted = encoding.apply(state), encoding.predict(state)
    assert columns.shape == (rows, min(rank, size))
    assert_close(columns @ columns.conj().T, expected, 1e-11)
    assert_close(predicted.state, columns, 1e-11)
    assert_close([probability, predicted[1]], [np.trace(expected) / encoding.alpha**2] * 2, 1e-12)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 6, 8])
def test_the_uniform_mixture_leaves_the_padding_out(size):
    A = hermitian(size) + np.eye(size) / 2
    result, expected = qsp.qet(A, np.cos), function_of(A, np.cos)
    for output in (result.apply("mixed"), result.predict("mixed")):
        assert_close(output.state, expected / np.sqrt(size), 1e-9)
    for estimator in (None, EstimatorV2()):
        found = qsp.overlap(result, "mixed", estimator=estimator).value
        assert_close(size * found, np.trace(expected), 1e-8)
    assert_close(
        size * qsp.moments(A, "mixed", 24).mean(np.cos).value, np.trace(expected).real, 1e-9
    )


def test_on_whole_qubits_it_is_bell_pairs_at_any_size():
    circuit = qsp.measured_circuit(BlockEncoding.identity(40), "mixed")
    assert lower(circuit).count_ops() == {"h": 40, "cx": 40, "measure": 40}


@pytest.mark.parametrize("beta", [0.2, 1, 3])
@pytest.mark.parametrize("H", [ising(3), pytest.param(heisenberg(4), marks=pytest.mark.slow)])
def test_thermal_energies_and_partition_functions_on_aer(H, beta):
    energies = linalg.eigvalsh(H.to_matrix())
    weights = np.exp(-beta * energies)
    root = qsp.qet(H, lambda x: np.exp(-beta * x / 2), tol=1e-7)
    found = qsp.expectation_value(root, H, EstimatorV2(), "mixed")
    assert found.value == pytest.approx(energies @ weights / weights.sum(), abs=1e-5)
    partition = len(energies) * root.alpha**2 * found.success_probability
    assert partition == pytest.approx(weights.sum(), rel=1e-5)


def test_a_random_density_matrix_gives_the_trace():
    M, state = gaussian((3, 3)), density_matrix(3, 3)
    padded = DensityMatrix(np.pad(state.data, (0, 1)))
    for given_state in (state, padded):
        for estimator in (None, EstimatorV2()):
            found = qsp.overlap(BlockEncoding.from_matrix(M), given_state, estimator=estimator)
            assert_close(found.value, np.trace(state.data @ M), 1e-10)


def test_phase_estimation_weighs_every_level_alike():
    estimation = qsp.phase_estimation(np.diag([0.0, 1, 1]), "mixed", precision=0.05)
    energies, probabilities = estimation.predict()
    assert probabilities[energies > 0.5].sum() == pytest.approx(2 / 3, abs=0.01)
    assert (estimation.sample(SamplerV2(seed=0), shots=4_000) > 0.5).mean() == pytest.approx(
        2 / 3, abs=0.03
    )


@pytest.mark.parametrize("probability", [None, 0.05])
@pytest.mark.parametrize("state", ["mixed", density_matrix(3, 2)])
@pytest.mark.slow
def test_an_amplified_mixture_is_a_state_like_any_other(state, probability):
    A, M = 2 * hermitian(3), gaussian((3, 3))
    root, density = linalg.expm(-A / 2), np.eye(3) / 3 if isinstance(state, str) else state.data
    expected = root @ density @ root / np.trace(root @ density @ root)
    gibbs = qsp.amplify(qsp.qet(A, lambda x: np.exp(-x / 2)), state, probability=probability)
    gibbs, after = pickle.loads(pickle.dumps(gibbs)), BlockEncoding.from_matrix(M)
    for columns, success in (gibbs.apply(), gibbs.predict()):
        assert_close(columns @ columns.conj().T, expected, 1e-8)
        assert success > 0.998
    for columns, _ in (after.apply(gibbs), after.predict(gibbs)):
        assert_close(columns @ columns.conj().T, M @ expected @ M.conj().T, 1e-7)
    assert_close(qsp.overlap(after, gibbs).value, np.trace(expected @ M), 1e-8)
    sign = np.diag([1, -1, 1])
    exact = qsp.expectation_value(gibbs, "IZ", StatevectorEstimator()).value
    sampled = qsp.expectation_value(gibbs, "IZ", SamplerV2(seed=0), precision=0.01)
    assert exact == pytest.approx(np.trace(expected @ sign).real, abs=1e-8)
    assert abs(sampled.value - exact) < 4 * sampled.standard_error
    assert sampled.success_probability > 0.99
    run = SamplerV2(seed=0).run([qsp.transpile_exact(qsp.measured_circuit(gibbs))], shots=4_000)
    assert qsp.postselect(gibbs, run.result()).probabilities["00"] == pytest.approx(
        expected[0, 0].real, abs=0.03
    )
    for refused in (gibbs.to_matrix, lambda: qsp.verify(gibbs, np.ones((3, 1)))):
        with pytest.raises(ValueError, match=r"Call apply\(\)"):
            refused()


def test_a_mixture_is_amplified_twice():
    a = BlockEncoding.from_matrix(np.diag([1, 0.3, 0.2]))
    columns, success = qsp.amplify(a, qsp.amplify(a, "mixed")).apply()
    assert_close(columns, np.diag([1, 0.09, 0.04]) / linalg.norm([1, 0.09, 0.04]), 1e-10)
    assert success > 0.999


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (DensityMatrix([[0.5, 0.4], [0, 0.5]]), "not Hermitian"),
        (DensityMatrix(np.diag([1.5, -0.5])), "negative eigenvalue -0.5"),
        (DensityMatrix(np.eye(2)), "trace is 2"),
        (DensityMatrix(np.diag([np.nan, 1])), "NaN"),
        (DensityMatrix(np.eye(4) / 4), "4 rows, but the matrix has 2"),
        (np.eye(2) / 2, r"pass DensityMatrix\(matrix\)"),
    ],
)
def test_what_is_no_density_matrix(state, message):
    a = BlockEncoding.from_matrix(hermitian(2))
    for call in (a.apply, a.predict):
        with pytest.raises(ValueError, match=message):
            call(state)


def test_the_limits_of_a_mixture():
    with pytest.raises(ValueError, match=r"limit of 4,096.*Sample it"):
        qsp.moments(laplacian(4_097), "mixed", 8)
    with pytest.raises(ValueError, match="probability="):
        qsp.amplify(laplacian(2**20), "mixed")
    with pytest.raises(ValueError, match="qubits"):
        laplacian(2**10).apply("mixed")
    with pytest.raises(TypeError, match="pure state"):
        qsp.solve(np.eye(2), "mixed")
    with pytest.raises(ValueError, match="built in"):
        qsp.amplify(BlockEncoding.from_operator(SparsePauliOp("X"))).apply("mixed")


def test_a_molecule_that_was_shifted_for_its_electrons_warns():
    H = BlockEncoding.from_integrals(*integrals(1), 1, tol=1e-3)
    for state in ("mixed", DensityMatrix(np.diag([0.5, 0.5, 0, 0]))):
        with pytest.warns(UserWarning, match="shifted for 1 electrons"):
            H.predict(state)
    assert H.predict(DensityMatrix(np.diag([0, 0.5, 0.5, 0]))).state.shape == (4, 2)
