"""Routing one period: its gate counts, its block, and its layout."""

import warnings
from collections import Counter
from functools import cache

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_ibm_runtime import fake_provider
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.hardware import transpiling
from qiskit_qsp_prony.hardware.routing import search, sequence
from tests import problems
from tests.problems import gaussian, heisenberg, hubbard, ising, molecule
from tests.reference import assert_close, function_of

OPERATORS = {
    "Ising(4)": lambda: ising(4),
    "Ising(8)": lambda: ising(8),
    "Heisenberg(6)": lambda: heisenberg(6),
    "H2": lambda: molecule("h2"),
    "Hubbard": hubbard,
}
MOST = {"FakeFez": (615, 2320, 3900, 1620, 3640), "FakeNighthawk": (348, 1165, 2300, 1010, 2280)}
WHOLE = {"routing_method": "sabre"}  # Any routing option leaves the circuit to Qiskit.


@cache
def device(name):
    if not hasattr(fake_provider, name):
        pytest.skip(f"This runtime has no {name}.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Nighthawk says that its error rates are not typical.
        backend = getattr(fake_provider, name)()
        assert backend.target
    return backend


@cache
def grouped(name):
    return qsp.BlockEncoding.from_operator(OPERATORS[name](), layout="grouped")


@pytest.fixture(autouse=True)
def no_kept_routes(monkeypatch):
    monkeypatch.setattr(search, "_ROUTES", {})


@pytest.fixture
def always_periodic(monkeypatch):
    monkeypatch.setattr(transpiling, "_SHORT_CIRCUIT", -1)
    monkeypatch.setattr(transpiling, "transpile", None)
    monkeypatch.setattr(sequence, "_SEARCHES_IF_SHORT", 4)


def assert_runs_on(backend, circuit):
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        assert gate.name == "barrier" or backend.target.instruction_supported(gate.name, qubits)


@pytest.mark.parametrize("backend", MOST)
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name != "Ising(4)")) for name in OPERATORS],
)
def test_cz_counts_of_evolution(name, backend):
    result = qsp.evolve(grouped(name), 1, tol=1e-6)
    built = qsp.transpile_exact(result.circuit, device(backend))
    assert built.count_ops()["cz"] <= MOST[backend][list(OPERATORS).index(name)]
    assert_runs_on(device(backend), built)
    if result.num_system_qubits == 4:
        assert qsp.verify(built, OPERATORS[name](), lambda x: np.exp(-1j * x)).error <= 1e-6


@pytest.mark.parametrize(
    "backend",
    [
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("FakeTorino", "FakeSherbrooke")),
        "FakeGuadalupeV2",
    ],
)
@pytest.mark.parametrize(
    ("layout", "time"),
    [("binary", 0.5), ("unary", 0.5), pytest.param("grouped", 150, marks=pytest.mark.slow)],
)
def test_never_more_gates_than_routing_the_whole_circuit(backend, layout, time, monkeypatch):
    monkeypatch.setattr(sequence, "_SEARCHES_IF_SHORT", 2)
    result = qsp.evolve(qsp.BlockEncoding.from_operator(ising(3), layout=layout), time, tol=1e-3)
    monkeypatch.setattr(transpiling, "_SHORT_CIRCUIT", 5000)
    ours, whole = (qsp.transpile_exact(result.circuit, device(backend), **o) for o in ({}, WHOLE))
    assert ours.num_nonlocal_gates() <= whole.num_nonlocal_gates()


@pytest.mark.usefixtures("always_periodic")
@pytest.mark.parametrize("by_beam", [True, False])
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6))
@pytest.mark.slow
def test_the_block_of_any_routed_sequence(by_beam, monkeypatch, seed):
    monkeypatch.setattr(search, "_MAX_BEAM_INTERACTIONS", 1000 * by_beam)
    rng = np.random.default_rng(seed)
    H = problems.pauli_sum(2, 4, seed) + SparsePauliOp(["XZ", "YY"], [0.3, 0.2])
    layout, method = rng.choice(["binary", "unary", "grouped"]), rng.choice(["lcu", "gqsp"])
    poly = Polynomial(gaussian(rng.integers(5, 8), seed))
    result = qsp.qet(qsp.BlockEncoding.from_operator(H, layout=layout), poly, method=method)
    exact = function_of(H.to_matrix(), poly)
    if rng.random() < 0.25 and layout != "unary":
        result, exact = result.control(), linalg.block_diag(np.eye(4), exact)
    maps = CouplingMap.from_grid(3, 4), CouplingMap.from_line(12), CouplingMap.from_ring(13)
    coupling, gate = maps[rng.integers(3)], rng.choice(["cx", "cz", "ecr"])
    assume(result.circuit.num_qubits <= 12)
    backend = GenericBackendV2(
        coupling.size(), [gate, "rz", "sx", "x"], coupling_map=coupling, seed=1
    )
    built = qsp.transpile_exact(result.circuit, backend)
    assert_runs_on(backend, built)
    assert_close(qsp.verify(built, exact).block, exact, 1e-9 * result.alpha)


@pytest.mark.usefixtures("always_periodic")
def test_state_preparation_measurements_and_the_layout():
    backend, state = device("FakeGuadalupeV2"), gaussian(8)
    result = qsp.evolve(qsp.BlockEncoding.from_operator(ising(3), layout="grouped"), 0.7, tol=1e-4)
    exact = linalg.expm(-0.7j * ising(3).to_matrix()) @ state / linalg.norm(state)
    built = qsp.transpile_exact(qsp.measured_circuit(result, state), backend)
    kept = qsp.postselect(result, SamplerV2(seed=1).run([built], shots=20_000).result())
    assert_close([kept.probabilities[f"{k:03b}"] for k in range(8)], np.abs(exact) ** 2, 0.01)
    mean = qsp.expectation_value(result, "XIZ", EstimatorV2(), state, backend=backend)
    assert mean.value == pytest.approx(
        exact.conj() @ SparsePauliOp("XIZ").to_matrix() @ exact, abs=3e-4
    )


@pytest.mark.usefixtures("always_periodic")
def test_ancillas_that_the_user_excites_are_not_taken_for_one_hot():
    result = qsp.evolve(qsp.BlockEncoding.from_operator(ising(2), layout="unary"), 1, tol=1e-3)
    circuit = result.circuit.copy_empty_like()
    circuit.h([3, 4])
    circuit.barrier()
    circuit.compose(result.circuit, inplace=True)
    backend = GenericBackendV2(7, coupling_map=CouplingMap.from_line(7), seed=1)
    found = Operator.from_circuit(qsp.transpile_exact(circuit, backend)).data
    assert_close(found, Operator(circuit).data, 1e-12)


@pytest.mark.parametrize("time", [1, 30])
@pytest.mark.slow
def test_the_estimate_on_a_device(time, monkeypatch):
    monkeypatch.setattr(sequence, "_SEARCHES_IF_SHORT", 2)
    monkeypatch.setattr(transpiling, "_SHORT_CIRCUIT", 2000)
    result, backend = qsp.evolve(grouped("Ising(4)"), time, tol=1e-3), device("FakeFez")
    built = qsp.transpile_exact(result.circuit, backend)
    monkeypatch.setattr(sequence.RoutedSequence, "unrolled", None)
    cost = qsp.estimate_resources(result, backend)
    assert (cost.two_qubit_gates, cost.depth) == (built.count_ops()["cz"], built.depth())
    gates = Counter((g.name, tuple(built.find_bit(q).index for q in g.qubits)) for g in built.data)
    rates = [(1 - backend.target[name][at].error) ** count for (name, at), count in gates.items()]
    assert cost.fidelity == pytest.approx(np.prod(rates), rel=1e-9, abs=0)
    assert qsp.estimate_resources(result).depth is None
    assert qsp.estimate_resources(result, AerSimulator()).fidelity is None
