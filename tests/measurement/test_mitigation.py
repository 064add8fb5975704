"""Means under noise: what mitigation takes out, and what the error bars say of the rest."""

import tracemalloc

import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit.primitives import BackendSamplerV2, StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.primitives import RUNS_OPTIONS, quiet_runtime
from tests.problems import ising

A = np.array([[0.2, 0.7], [0.7, -0.4]])
SINE, SINE_Z = qsp.qet(A, np.sin, tol=1e-3), -0.8198
STEP = qsp.evolve(A, 2, tol=1e-3)
EVOLVED, Y_AND_Z = linalg.expm(-2j * A)[:, 0], SparsePauliOp(["Y", "Z"])
STEP_Z = np.abs(EVOLVED) ** 2 @ [1, -1]
needs_options = pytest.mark.skipif(not RUNS_OPTIONS, reason="This Runtime runs no options.")


def model(depolarising=0.0, rzz=0.0, misread=(0.0, 0.0)):
    found, (zero, one) = noise.NoiseModel(), misread
    error = noise.depolarizing_error(depolarising, 2)
    error = error.compose(noise.coherent_unitary_error(Operator(RZZGate(rzz))))
    found.add_all_qubit_quantum_error(error, ["cx"])
    found.add_all_qubit_readout_error([[1 - zero, zero], [one, 1 - one]])
    return found


def noisy(seed=1, **errors):
    return SamplerV2(seed=seed, options={"backend_options": {"noise_model": model(**errors)}})


NOISES = {
    "uneven readout": {"misread": (0.03, 0.15)},
    "depolarising": {"depolarising": 0.012},
    "coherent": {"rzz": 0.06},
}


@pytest.mark.parametrize("name", NOISES)
def test_mitigation_takes_most_of_the_bias_out(name):
    sampler, exact = noisy(**NOISES[name]), np.vdot(EVOLVED, Y_AND_Z.to_matrix() @ EVOLVED).real
    raw = qsp.expectation_value(STEP, Y_AND_Z, sampler, precision=0.005)
    found = qsp.expectation_value(STEP, Y_AND_Z, sampler, precision=0.005, mitigate=True)
    assert abs(raw.value - exact) > 5 * raw.shot_error
    assert abs(found.value - exact) <= 2.5 * np.hypot(found.shot_error, found.device_error) < 0.2
    parts = found.shot_error, found.systematic_error, found.device_error
    assert found.standard_error == pytest.approx(linalg.norm(parts))
    assert found.noise_factors == (1, 3, 5)
    assert found.value == pytest.approx(found.noisy_values @ [1.5, -0.5, 0])


def test_a_failure_that_is_misread_as_a_success_is_taken_back():
    """Nine shots in ten fail, and the failures have the other outcome."""
    a, sampler = qsp.BlockEncoding.from_matrix(np.diag([1, 0])), noisy(misread=(0.01, 0.1))
    raw, found = (
        qsp.expectation_value(a, "Z", sampler, [1, 3], precision=0.005, mitigate=mitigate)
        for mitigate in (False, True)
    )
    assert raw.value < 0.3
    assert abs(found.value - 1) <= 3 * found.shot_error < 0.3


def test_a_mitigated_overlap_and_a_mitigated_curve():
    sampler, times = noisy(depolarising=0.005, misread=(0.02, 0.06)), [0.5, 1.0]
    curve = qsp.sweep(A, lambda x, t: np.exp(-1j * t * x), times, tol=1e-2)
    exact = [linalg.expm(-1j * t * A)[0, 0] for t in times]
    raw, found = (
        qsp.overlap(curve, estimator=sampler, precision=0.012, mitigate=m) for m in (False, True)
    )
    assert (np.abs(found.value - exact) <= np.abs(raw.value - exact) / 3).all()
    assert (np.abs(found.value - exact) <= 2 * found.standard_error).all()
    assert found.noisy_values.shape == (2, 3)


def test_mitigated_moments():
    sampler, exact = noisy(depolarising=0.02, misread=(0.02, 0.08)), qsp.moments(A, [1, 0], 4)
    raw, found = (qsp.moments(A, [1, 0], 4, sampler=sampler, mitigate=m) for m in (False, True))
    misses = np.abs(found.values - exact.values)
    assert misses.max() < np.abs(raw.values - exact.values).max() / 3
    assert (misses <= found.biases + 3 * found.standard_errors).all()
    assert found.mean(np.square).noisy_values.shape == (3,)


@pytest.mark.parametrize("angle", [-0.08, 0.1])
def test_the_biases_of_moments_cover_a_coherent_error(angle):
    exact = qsp.moments(ising(2), [1, 0, 0, 1], 8)
    found = qsp.moments(ising(2), [1, 0, 0, 1], 8, sampler=noisy(rzz=angle), shots=50_000)
    misses = np.abs(found.values - exact.values)
    assert misses.max() > 0.015
    assert (misses <= found.biases + 2 * found.standard_errors).all()


@pytest.mark.parametrize("mitigate", [False, True])
def test_a_fake_devices_bias_is_in_the_error_bar(mitigate):
    sampler = SamplerV2.from_backend(FakeManilaV2(), seed=1)
    found = qsp.expectation_value(SINE, "Z", sampler, precision=0.01, mitigate=mitigate)
    assert abs(found.value - SINE_Z) <= 2 * found.standard_error < (0.07 if mitigate else 0.35)


def test_a_hopeless_circuit_warns():
    device, long = FakeManilaV2(), qsp.evolve(np.kron(A, A), 70, tol=0.1)
    with pytest.warns(UserWarning, match="mostly noise.*lower degree="):
        found = qsp.expectation_value(long, "IZ", SamplerV2.from_backend(device, seed=1))
    assert found.device_error > 0.9
    with pytest.warns(UserWarning, match="extrapolation to zero noise cannot be trusted"):
        found = qsp.expectation_value(STEP, "Z", noisy(depolarising=0.3), mitigate=True)
    assert abs(found.value - STEP_Z) <= found.standard_error
    ideal = qsp.expectation_value(long, "IZ", SamplerV2(seed=1), backend=device)
    assert ideal.device_error == 0


@pytest.mark.parametrize("estimator", [StatevectorEstimator(), EstimatorV2()])
def test_an_estimator_is_pointed_to_its_own_mitigation(estimator):
    with pytest.raises(ValueError, match="resilience_level"):
        qsp.expectation_value(SINE, "Z", estimator, mitigate=True)
    with pytest.raises(ValueError, match="mitigate needs its estimator"):
        qsp.overlap(SINE, mitigate=True)


@pytest.mark.parametrize("kind", ["Runtime", "backend", "Aer"])
def test_a_primitives_own_device_is_used(kind):
    device = FakeManilaV2()
    sampler = {
        "Runtime": lambda: runtime.SamplerV2(mode=device),
        "backend": lambda: BackendSamplerV2(backend=AerSimulator.from_backend(device)),
        "Aer": lambda: SamplerV2.from_backend(device),
    }[kind]()
    experiment = qsp.Experiment.expectation_value(STEP, "Z", precision=0.1)
    experiment.submit(sampler)[0].result()
    ((circuit, *_),) = experiment.pubs
    pairs = {
        tuple(circuit.find_bit(q).index for q in g.qubits) for g in circuit.data if g.name == "cx"
    }
    assert pairs <= set(device.coupling_map)


def test_a_layout_of_ones_own():
    options = {"backend": FakeManilaV2(), "initial_layout": [2, 1, 0]}
    ((circuit, *_),) = qsp.Experiment.expectation_value(SINE, "Z", **options).pubs
    assert circuit.layout.initial_index_layout(filter_ancillas=True) == [2, 1, 0]
    found = qsp.expectation_value(SINE, "Z", StatevectorEstimator(), **options)
    assert found.value == pytest.approx(SINE_Z, abs=2e-3)
    with pytest.raises(ValueError, match="names 3 qubits, but a circuit has 4"):
        qsp.overlap(SINE, estimator=StatevectorSampler(), **options)


@pytest.mark.parametrize("kind", [SamplerV2, runtime.EstimatorV2])
@pytest.mark.filterwarnings("ignore:The resilience_level option has no effect")
def test_shots_that_all_agree(kind):
    state, total = np.zeros(16), SparsePauliOp(["ZIII", "IZII", "IIZI", "IIIZ"])
    state[[0, 15]] = np.sqrt([0.98, 0.02])
    for seed in range(1, 30):
        primitive = SamplerV2(seed=1_000 * seed)
        if kind is not SamplerV2:
            options = {"resilience_level": 0, "simulator": {"seed_simulator": 1_000 * seed}}
            primitive = kind(mode=AerSimulator(), options=options)
        found = qsp.expectation_value(
            qsp.BlockEncoding.identity(4), total, primitive, state, precision=0.1
        )
        if found.value == pytest.approx(4):
            assert found.value - 3.84 <= 2.01 * found.shot_error
            return
    pytest.fail("No seed gave shots that all agree.")


def scatter_over_error(call, runs=60):
    found = [call() for _ in range(runs)]
    return np.std([one.value for one in found], ddof=1) / np.mean([one.shot_error for one in found])


@pytest.mark.slow
@needs_options
@quiet_runtime
def test_twirled_shots_count_in_groups():
    options = {"twirling": {"enable_gates": True}}
    sampler = runtime.SamplerV2(mode=AerSimulator(noise_model=model(rzz=0.05)), options=options)
    long = qsp.evolve(A, 7, tol=1e-3)
    ratio = scatter_over_error(
        lambda: qsp.expectation_value(long, "Z", sampler, precision=0.004), 30
    )
    assert 0.5 < ratio < 1.6


@pytest.mark.slow
@needs_options
@quiet_runtime
@pytest.mark.parametrize("factors", [(1, 1.3, 1.6), (1, 3, 5)])
def test_extrapolation_without_twirling_by_any_factors(factors):
    resilience = {"zne_mitigation": True, "zne": {"noise_factors": factors}}
    options = {"resilience_level": 0, "resilience": resilience}
    estimator = runtime.EstimatorV2(mode=AerSimulator(), options=options)
    found = qsp.expectation_value(SINE, "Z", estimator)
    assert abs(found.value - SINE_Z) <= 5 * found.shot_error < 0.3
    assert 0.6 < scatter_over_error(lambda: qsp.expectation_value(SINE, "Z", estimator)) < 1.5


@pytest.mark.parametrize("estimator", [StatevectorEstimator(), EstimatorV2()])
def test_an_exact_estimator_follows_no_branch_of_a_reset(estimator):
    state = QuantumCircuit(2)
    state.h(0)
    state.cx(0, 1)
    state.reset(1)
    identity = qsp.BlockEncoding.identity(2)
    found = qsp.expectation_value(identity, "IZ", estimator, state, backend=FakeManilaV2())
    assert found.value == pytest.approx(0, abs=1e-12)


def test_an_estimator_that_samples_its_noise_says_so():
    def estimator(method):
        options = {"noise_model": model(depolarising=0.02), "method": method}
        return EstimatorV2(options={"backend_options": options})

    with pytest.warns(UserWarning, match="random runs of its noise"):
        qsp.expectation_value(SINE, "Z", estimator("statevector"))
    exact = [
        qsp.expectation_value(SINE, "Z", estimator(m)) for m in ("density_matrix", "automatic")
    ]
    assert exact[0].value == pytest.approx(exact[1].value, abs=1e-12)


def test_twenty_heralds_take_no_more_memory_than_their_shots():
    circuit = QuantumCircuit(21)
    circuit.h(0)
    for qubit in range(1, 21):
        circuit.cx(qubit, 0)
    errors = noise.NoiseModel()
    errors.add_all_qubit_readout_error([[0.99, 0.01], [0.03, 0.97]])
    options = {"backend_options": {"noise_model": errors, "method": "matrix_product_state"}}
    experiment = qsp.Experiment.expectation_value(
        qsp.BlockEncoding(circuit, 1), "X", precision=0.04, mitigate=True
    )
    results = [job.result() for job in experiment.submit(SamplerV2(seed=1, options=options))]
    tracemalloc.start()
    found = experiment.analyze(results)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(found.value - 1) <= 3 * found.shot_error < 0.15
    assert peak < 2**20  # One byte for each outcome of the heralds would be as much.
