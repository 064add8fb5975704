"""Every measuring call, plain and swept, on every primitive that it accepts."""

from functools import cache
from unittest import mock

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import EstimatorV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.primitives import ESTIMATORS, PRIMITIVES, SAMPLERS, quiet_runtime
from tests.problems import density_matrix, gaussian, ising
from tests.reference import assert_close, function_of

pytestmark = quiet_runtime
A, STATE, TIMES = np.array([[0.2, 0.7], [0.7, -0.4]]), np.array([0.6, 0.8j]), [0.0, 0.7, 1.4]
OBSERVABLES = [SparsePauliOp(["X", "Y", "Z", "I"], [1, -0.5, 2, 3]), SparsePauliOp("Y")]


def every(names):
    """Runtime's options take seconds for each call."""
    slow = ("resilience", "twirled", "decoupled")
    cases = [pytest.param(n, marks=[pytest.mark.slow] * n.startswith(slow)) for n in names]
    return pytest.mark.parametrize("name", cases)


every_primitive, every_sampler = every(PRIMITIVES), every(SAMPLERS)
plain_and_swept = pytest.mark.parametrize("swept", [False, True], ids=["plain", "swept"])


def damped(x, time):
    return np.exp(-1j * time * x - 0.2 * x)


@cache
def encoding(swept):
    curve = qsp.sweep(A, damped, TIMES, tol=1e-3)
    return curve if swept else curve[1]


def images(swept):
    found = np.array([function_of(A, lambda x, t=t: damped(x, t)) @ STATE for t in TIMES])
    return found if swept else found[1]


def mean_of(observable, states):
    return np.einsum("...i,ij,...j", states.conj(), observable.to_matrix(), states).real / (
        linalg.norm(states, axis=-1) ** 2
    )


def assert_covers(found, expected, most):
    assert np.shape(found.value) == np.shape(expected)
    assert (np.abs(found.value - expected) <= 4 * found.standard_error).all()
    assert np.max(found.standard_error) < most


@every_primitive
@plain_and_swept
def test_expectation_value(name, swept):
    primitive, backend = PRIMITIVES[name](1)
    kind = type(primitive)
    with mock.patch.object(kind, "run", autospec=True, side_effect=kind.run) as run:
        found = qsp.expectation_value(
            encoding(swept), OBSERVABLES, primitive, STATE, backend=backend, precision=0.02
        )
    assert run.call_count == 1
    expected = np.stack([mean_of(one, images(swept)) for one in OBSERVABLES], axis=-1)
    assert_covers(found, expected, 0.2)


@every_primitive
@plain_and_swept
def test_overlap(name, swept):
    primitive, backend = PRIMITIVES[name](2)
    found = qsp.overlap(
        encoding(swept), 2 * STATE, estimator=primitive, backend=backend, precision=0.02
    )
    assert_covers(found, 4 * images(swept) @ STATE.conj(), 0.4)


@every_primitive
@pytest.mark.parametrize("state", ["mixed", density_matrix(2, 2)], ids=["mixed", "density"])
def test_a_mixed_state(name, state):
    primitive, backend = PRIMITIVES[name](8)
    density = np.eye(2) / 2 if isinstance(state, str) else state.data
    matrix, options = np.array([[1, 0.5j], [0.2, -0.4]]), {"backend": backend, "precision": 0.02}
    image, a = matrix @ density @ matrix.conj().T, qsp.BlockEncoding.from_matrix(matrix)
    found = qsp.expectation_value(a, "Z", primitive, state, **options)
    assert_covers(found, (image[0, 0] - image[1, 1]).real / np.trace(image).real, 0.1)
    assert_covers(
        qsp.overlap(a, state, estimator=primitive, **options), np.trace(density @ matrix), 0.1
    )


@every_primitive
def test_a_solution_state(name):
    primitive, backend = PRIMITIVES[name](10)
    matrix = np.array([[1, 0.3], [-0.2, 0.8j]])
    solution, x = qsp.solution_state(matrix, STATE, tol=0.01), linalg.solve(matrix, STATE)
    found = qsp.expectation_value(solution, "X", primitive, backend=backend, precision=0.02)
    assert_covers(found, mean_of(SparsePauliOp("X"), x), 0.1)


@every_sampler
def test_the_moments_of_the_mixed_state(name):
    sampler, backend = SAMPLERS[name](9)
    found = qsp.moments(A, "mixed", 4, sampler=sampler, shots=4_000, backend=backend)
    assert_covers(found.mean(np.square), np.trace(A @ A) / 2, 0.03)


@every_sampler
@plain_and_swept
def test_postselect(name, swept):
    sampler, backend = SAMPLERS[name](3)
    circuit = qsp.transpile_exact(qsp.measured_circuit(encoding(swept), STATE), backend)
    pub = (circuit, encoding(swept).parameter_values) if swept else circuit
    result = sampler.run([pub], shots=4_000).result()
    kept = qsp.postselect(encoding(swept), result, index=1 if swept else None)
    weights = np.abs(images(False)) ** 2
    assert kept.probabilities["0"] == pytest.approx(weights[0] / weights.sum(), abs=0.03)


@every_sampler
def test_moments(name):
    sampler, backend = SAMPLERS[name](4)
    found = qsp.moments(A, STATE, 6, sampler=sampler, shots=4_000, backend=backend)
    energies, _, errors = found.levels()
    assert not found.biases.any()
    assert (np.abs(energies - linalg.eigvalsh(A)) <= errors).all()
    assert errors.max() < 0.2
    assert_covers(found.mean(np.exp), (STATE.conj() @ linalg.expm(A) @ STATE).real, 0.03)


@every_sampler
def test_phase_estimation(name):
    sampler, backend = SAMPLERS[name](5)
    estimation = qsp.phase_estimation(A, STATE, precision=0.2)
    energies, probabilities = estimation.predict()
    sampled = estimation.sample(sampler, shots=4_000, backend=backend)
    assert_close((sampled[:, None] == energies).mean(axis=0), probabilities, 0.03)


@every_primitive
def test_a_circuit_with_no_two_qubit_gate_and_no_ancilla(name):
    primitive, backend = PRIMITIVES[name](6)
    flip = qsp.BlockEncoding.from_operator(SparsePauliOp("X"))
    found = qsp.expectation_value(flip, "Z", primitive, [0.6, 0.8], backend=backend, precision=0.02)
    assert_covers(found, 0.28, 0.06)


@every_primitive
def test_a_state_that_holds_a_reset_is_a_mixture(name):
    primitive, backend = PRIMITIVES[name](7)
    state = QuantumCircuit(2)
    state.h(0)
    state.cx(0, 1)
    state.reset(1)
    identity = qsp.BlockEncoding.identity(2)
    found = qsp.expectation_value(
        identity, ["IZ", "ZI"], primitive, state, backend=backend, precision=0.02
    )
    assert_covers(found, [0, 1], 0.06)


def test_the_readmes_curve_on_runtime_with_a_fake_device():
    curve = qsp.sweep(A, lambda x, t: np.exp(-1j * t * x), np.linspace(0, 2, 5), tol=0.01)
    device = FakeManilaV2()
    noisy = qsp.expectation_value(curve, "Z", EstimatorV2(mode=device), backend=device).value
    assert_close(noisy, qsp.expectation_value(curve, "Z", StatevectorEstimator()).value, 0.4)
    assert noisy[0] > 0.5 > 0 > noisy[-1]


def test_a_sampler_takes_a_sweep_rows_of_parameters_and_observables_at_once():
    state = QuantumCircuit(1)
    state.ry(Parameter("a"), 0)
    arguments = {"state": state, "parameter_values": [[0.3], [2.0]]}
    exact, found = (
        qsp.expectation_value(encoding(True), OBSERVABLES, primitive, **arguments)
        for primitive in (StatevectorEstimator(), SamplerV2(seed=0))
    )
    assert exact.value.shape == (3, 2, 2)
    assert_covers(found, exact.value, 0.2)


def test_terms_that_commute_share_their_shots():
    sampler, observable = SamplerV2(seed=0), ising(3) + SparsePauliOp("YYY")
    with mock.patch.object(sampler, "run", wraps=sampler.run) as run:
        qsp.expectation_value(qsp.BlockEncoding.identity(3), observable, sampler, precision=0.1)
    ((_, rows),) = run.call_args.args[0]
    assert [len(values) for values in rows.values()] == [3]
    assert run.call_args.kwargs["shots"] == 100


def test_a_sampler_post_selects_any_number_of_ancillas():
    circuit = QuantumCircuit(15)
    circuit.h(0)
    circuit.cx(0, 14)
    encoding = qsp.BlockEncoding(circuit, 1)
    found = qsp.expectation_value(encoding, "Z", SamplerV2(seed=0), precision=0.02)
    assert (found.value, round(found.success_probability, 1)) == (1, 0.5)


def test_a_sampler_counts_the_padding_as_failure():
    state = QuantumCircuit(2)
    state.h([0, 1])
    ones = qsp.qet(np.diag([-1.0, 0, 1]), lambda x: 1.0)
    found = qsp.expectation_value(ones, ["XX", "ZZ"], SamplerV2(seed=0), state, precision=0.01)
    assert_covers(found, [2 / 3, -1 / 3], 0.02)


def test_an_overlap_discards_no_shot_without_noise():
    unary = qsp.evolve(qsp.BlockEncoding.from_operator(ising(2), layout="unary"), 0.4, tol=1e-3)
    found = qsp.overlap(unary, gaussian(4), estimator=SamplerV2(seed=0), precision=0.01)
    assert found.success_probability == 1
    assert_covers(found, qsp.overlap(unary, gaussian(4)).value, 0.2)


@pytest.mark.parametrize("primitive", [object(), AerSimulator(), StatevectorSampler])
def test_what_is_no_primitive(primitive):
    with pytest.raises(TypeError, match="Expected a SamplerV2 or an EstimatorV2"):
        qsp.expectation_value(encoding(False), "Z", primitive)
    with pytest.raises(TypeError, match="Expected a SamplerV2 or an EstimatorV2"):
        qsp.overlap(encoding(False), estimator=primitive)


def test_too_many_shots_are_refused_before_they_are_taken():
    with pytest.raises(ValueError, match="coarser precision"):
        qsp.expectation_value(encoding(False), "Z", SamplerV2(), precision=1e-6)


@every_sampler
def test_mitigation_changes_nothing_without_noise(name):
    sampler, backend = SAMPLERS[name](11)
    options = {"backend": backend, "mitigate": True}
    found = qsp.expectation_value(
        encoding(False), OBSERVABLES, sampler, STATE, precision=0.02, **options
    )
    assert_covers(found, [mean_of(one, images(False)) for one in OBSERVABLES], 0.2)
    assert found.noisy_values.shape == (2, len(found.noise_factors))


@every_primitive
def test_a_list_of_encodings(name):
    primitive, backend = PRIMITIVES[name](12)
    steps = [qsp.qet(A, lambda x, t=t: damped(x, t), tol=1e-3, method="gqsp") for t in TIMES]
    options = {"backend": backend, "precision": 0.02}
    found = qsp.expectation_value(steps, OBSERVABLES, primitive, STATE, **options)
    assert_covers(found, np.stack([mean_of(one, images(True)) for one in OBSERVABLES], -1), 0.2)
    for found in (
        qsp.overlap(steps, STATE, estimator=primitive, **options),
        qsp.overlap(steps, STATE),
    ):
        assert_covers(found, images(True) @ STATE.conj(), 0.1)


@every(ESTIMATORS)
def test_moments_on_an_estimator(name):
    estimator, backend = ESTIMATORS[name](13)
    found = qsp.moments(A, STATE, 4, estimator=estimator, shots=4_000, backend=backend)
    assert_covers(found.mean(np.square), (STATE.conj() @ A @ A @ STATE).real, 0.03)
