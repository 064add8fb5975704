import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BackendEstimatorV2, StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.problems import gaussian, hermitian, ising
from tests.reference import assert_close, function_of

OBSERVABLE = SparsePauliOp(["ZI", "XY"], [2, -0.5])


def output(result, matrix, f, state):
    """The normalised state f(A)|state>, and its success probability."""
    vector = function_of(matrix, f) @ state / np.linalg.norm(state) / result.alpha
    return vector / np.linalg.norm(vector), np.linalg.norm(vector) ** 2


@pytest.mark.parametrize("sampler", [SamplerV2(seed=1), StatevectorSampler(seed=1)])
def test_sampling(sampler):
    result, state = qsp.qet(hermitian(4), np.exp, tol=1e-4), gaussian(4)
    circuit = qsp.transpile_exact(qsp.measured_circuit(result, state))
    kept = qsp.postselect(result, sampler.run([circuit], shots=20_000).result())
    vector, probability = output(result, hermitian(4), np.exp, state)
    assert kept.shots == 20_000
    assert kept.success_probability == pytest.approx(probability, abs=0.012)
    assert_close([kept.probabilities[f"{i:02b}"] for i in range(4)], np.abs(vector) ** 2, 0.03)


def test_counts_from_a_backend_and_an_encoding_without_ancillas():
    encoding = qsp.BlockEncoding.from_operator(SparsePauliOp("IX"))
    counts = AerSimulator().run(qsp.transpile_exact(qsp.measured_circuit(encoding)), shots=9)
    assert qsp.postselect(encoding, counts.result().get_counts()).counts == {"01": 9}
    dense = qsp.BlockEncoding.from_matrix(np.eye(4))
    assert qsp.postselect(dense, {"0 10": 3, "1 10": 1}) == qsp.PostSelection({"10": 3}, 0.75, 4)
    with pytest.raises(ValueError, match="not 3 bits"):
        qsp.postselect(dense, {"10": 3})


@pytest.mark.parametrize("estimator", [EstimatorV2(), StatevectorEstimator()])
@pytest.mark.parametrize("layout", ["binary", "unary"])
@pytest.mark.parametrize("unit", [1, 1e-10])
def test_expectation_values(estimator, layout, unit):
    result = qsp.qet(qsp.BlockEncoding.from_operator(ising(2), layout=layout), np.exp, tol=1e-9)
    vector, probability = output(result, ising(2).to_matrix(), np.exp, gaussian(4))
    found = qsp.expectation_value(result, unit * OBSERVABLE, estimator, gaussian(4))
    assert found.value / unit == pytest.approx(
        (vector.conj() @ OBSERVABLE.to_matrix() @ vector).real
    )
    assert found.success_probability == pytest.approx(probability)


def test_a_fake_backends_noise():
    backend, matrix, state = FakeManilaV2(), np.array([[0.2, 0.7], [0.7, -0.4]]), np.array([1, 0])
    result = qsp.qet(matrix, np.sin, tol=1e-2)
    vector, probability = output(result, matrix, np.sin, state)
    circuit = qsp.transpile_exact(qsp.measured_circuit(result, state), backend)
    kept = qsp.postselect(
        result, SamplerV2.from_backend(backend, seed=1).run([circuit], shots=8000).result()
    )
    assert 0.01 < kept.probabilities["0"] - abs(vector[0]) ** 2 < 0.15
    # Noise draws the herald toward its fully mixed value of 1/4, but leaves most of the signal.
    assert (probability + 1 / 4) / 2 < kept.success_probability < probability
    estimator = BackendEstimatorV2(
        backend=AerSimulator.from_backend(backend), options={"seed_simulator": 1}
    )
    found = qsp.expectation_value(result, "Z", estimator, state, backend=backend, precision=0.01)
    assert found.value == pytest.approx(abs(vector[0]) ** 2 - abs(vector[1]) ** 2, abs=0.3)
    assert 0.001 < found.standard_error < 0.05


def test_nothing_survives():
    encoding = qsp.BlockEncoding.from_matrix(np.diag([0, 1]))
    shots = SamplerV2(seed=1).run([qsp.transpile_exact(qsp.measured_circuit(encoding))], shots=50)
    with pytest.raises(ValueError, match="None of the 50 shots survived"):
        qsp.postselect(encoding, shots.result())
    with pytest.raises(ValueError, match="Nothing survives"):
        qsp.expectation_value(encoding, "Z", EstimatorV2())


def test_sizes_that_do_not_match():
    encoding = qsp.BlockEncoding.from_matrix(np.eye(2))
    with pytest.raises(ValueError, match=r"4 entries.*2 columns"):
        qsp.measured_circuit(encoding, [1, 0, 0, 0])
    with pytest.raises(ValueError, match=r"2 qubits.*has 1"):
        qsp.expectation_value(encoding, OBSERVABLE, EstimatorV2())
    with pytest.raises(ValueError, match="not Hermitian"):
        qsp.expectation_value(encoding, SparsePauliOp("Z", 1j), EstimatorV2())


def test_a_state_circuit_that_reaches_into_the_padding():
    matrix, state = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 4]]), QuantumCircuit(2)
    state.h([0, 1])
    result = qsp.qet(matrix, lambda x: np.exp(-x * x / 4))
    vector = linalg.expm(-matrix @ matrix / 4) @ np.full(3, 0.5)
    weights, probability = vector**2 / (vector @ vector), vector @ vector / result.alpha**2
    assert_close(result.apply(state).state, vector, 1e-10)
    found = qsp.expectation_value(result, "ZZ", StatevectorEstimator(), state)
    assert found.value == pytest.approx(weights @ [1, -1, -1]) == pytest.approx(0.608, abs=1e-3)
    assert found.success_probability == pytest.approx(probability)
    circuit = qsp.transpile_exact(qsp.measured_circuit(result, state))
    kept = qsp.postselect(result, SamplerV2(seed=1).run([circuit], shots=40_000).result())
    assert "11" not in kept.counts
    assert kept.probabilities["00"] == pytest.approx(weights[0], abs=0.05)


@pytest.mark.parametrize("rows", range(1, 8))
def test_every_padding_row_is_flagged(rows):
    state = QuantumCircuit(max(1, (rows - 1).bit_length()))
    state.h(state.qubits)
    ones = qsp.qet(np.diag(np.linspace(-1, 1, rows)), lambda x: 1.0)
    found = qsp.expectation_value(ones, "I" * state.num_qubits, StatevectorEstimator(), state)
    assert found.success_probability == pytest.approx(rows / 2**state.num_qubits / ones.alpha**2)


def test_a_state_circuit_gets_the_checks_of_an_oracle():
    identity = qsp.BlockEncoding(QuantumCircuit(3), 3)
    namesake = QuantumCircuit(2, name="ecr")
    namesake.ry(0.7, 0)
    state = QuantumCircuit(3, 1)
    state.append(namesake.to_gate(), [0, 1])
    state.x(2)
    state.swap(0, 1)
    expected = Statevector(state).data
    assert "ecr" not in qsp.measured_circuit(identity, state).count_ops()
    moved = transpile(
        state.decompose("ecr"), coupling_map=[[0, 1], [1, 2]], initial_layout=[1, 2, 0]
    )
    for circuit in (state, moved):
        assert_close(identity.apply(circuit).state, expected, 1e-14)
    state.reset(1)
    with pytest.warns(UserWarning, match="one random outcome"):
        identity.apply(state)
    state.measure(0, 0)
    with pytest.raises(ValueError, match="state holds a measure"):
        identity.apply(state)


@pytest.mark.parametrize("estimator", [EstimatorV2(), StatevectorEstimator()])
@pytest.mark.parametrize(("labels", "large"), [(["I", "Z"], -100), (["X", "Z"], 0)])
@pytest.mark.slow
def test_a_small_term_survives_the_estimators_cut(estimator, labels, large):
    empty = qsp.BlockEncoding(QuantumCircuit(11), 1)
    found = qsp.expectation_value(empty, SparsePauliOp(labels, [-100, 5e-4]), estimator)
    assert found.value == pytest.approx(large + 5e-4, abs=1e-11)
