"""Dead couplers and qubits, changed calibrations, and the routing searches that are kept."""

from unittest import mock

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.hardware.routing import search, sequence
from tests.hardware.test_routing import WHOLE, assert_runs_on, device
from tests.problems import ising


def errors_of(circuit, backend):
    for gate in circuit.data:
        if gate.name != "barrier":
            qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
            yield backend.target[gate.name][qubits].error or 0


def broken(backend, name, *places):
    for qubits in places:
        backend.target.update_instruction_properties(name, qubits, InstructionProperties(error=1.0))
    return backend


def grid():
    return GenericBackendV2(12, coupling_map=CouplingMap.from_grid(3, 4), seed=1)


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(sequence, "_SEARCHES_IF_SHORT", 2)
    monkeypatch.setattr(search, "_ROUTES", {})


def test_a_long_ladder_avoids_torinos_dead_couplers():
    circuit = qsp.BlockEncoding.from_operator(ising(20), layout="unary").circuit
    built = qsp.transpile_exact(circuit, device("FakeTorino"))
    assert max(errors_of(built, device("FakeTorino"))) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["FakeTorino", "FakeSherbrooke", "FakeManhattanV2"])
@pytest.mark.parametrize("layout", ["binary", "unary", "grouped", "alias"])
def test_no_gate_lands_on_a_dead_coupler(name, layout):
    backend, fitted = device(name), 0
    working = CouplingMap(
        [
            pair
            for gate in ("cx", "cz", "ecr")
            for pair, properties in backend.target.get(gate, {}).items()
            if properties.error < 0.5
        ]
    )
    room = working.largest_connected_component()
    for spins in (4, 6, 12, 20, 34):
        options = {"tol": 0.1 * spins} if layout == "alias" else {}
        encoding = qsp.BlockEncoding.from_operator(ising(spins), layout=layout, **options)
        for result in (encoding, qsp.qet(encoding, np.polynomial.Polynomial([0, 0, 0, 1]))):
            if result.circuit.num_qubits <= len(room):
                built, fitted = qsp.transpile_exact(result.circuit, backend), fitted + 1
                assert max(errors_of(built, backend)) < 0.5
    assert fitted or (name, layout) == ("FakeManhattanV2", "alias")


@pytest.mark.parametrize("options", [{}, WHOLE, {"optimization_level": 0}])
def test_every_path_avoids_dead_couplers_and_qubits(options):
    backend = broken(broken(grid(), "cx", (5, 6), (6, 5), (1, 2), (2, 1)), "measure", (0,))
    result = qsp.evolve(ising(3), 0.5, tol=1e-3)
    built = qsp.transpile_exact(result.circuit, backend, **options)
    assert_runs_on(backend, built)
    assert max(errors_of(built, backend)) < 0.5
    assert not any(built.qubits[0] in gate.qubits for gate in built.data)
    assert qsp.verify(built, ising(3), lambda x: np.exp(-0.5j * x)).error < 1e-3


def test_a_dead_coupler_that_cannot_be_avoided_gets_a_warning():
    line = GenericBackendV2(3, coupling_map=CouplingMap.from_line(3), seed=1)
    broken(line, "cx", (1, 2), (2, 1))
    circuit = QuantumCircuit(3)
    circuit.cx([0, 1], [1, 2])
    with pytest.warns(UserWarning, match="1 gates land on .* dead"):
        assert qsp.transpile_exact(circuit, line).num_nonlocal_gates() == 2
    pair = QuantumCircuit(2)
    pair.cx(0, 1)
    with pytest.warns(UserWarning, match="dead"):
        qsp.transpile_exact(pair, line, initial_layout=[1, 2])


def test_a_search_is_kept_until_the_calibration_changes():
    backend, result = grid(), qsp.evolve(ising(3), 0.5, tol=1e-3)
    cost = qsp.estimate_resources(result, backend)
    with mock.patch.object(search, "_searched", wraps=search._searched) as searched:
        built = qsp.transpile_exact(result.circuit, backend)
        assert (searched.call_count, built.num_nonlocal_gates()) == (0, cost.two_qubit_gates)
        used = next(gate.qubits for gate in built.data if gate.name == "cx")
        pair = tuple(built.find_bit(qubit).index for qubit in used)
        again = qsp.transpile_exact(result.circuit, broken(backend, "cx", pair, pair[::-1]))
        assert searched.call_count
    assert max(errors_of(again, backend)) < 0.5


def test_only_a_few_searches_are_kept(monkeypatch):
    monkeypatch.setattr(search, "_KEPT_ROUTES", 4)
    for spins in (2, 3):
        qsp.transpile_exact(qsp.evolve(ising(spins), 0.5, tol=1e-2).circuit, grid())
    assert len(search._ROUTES) == 4


def test_the_fidelity_leaves_readout_out():
    estimation = qsp.phase_estimation(np.diag([1.0, 2.0]), [1, 0], precision=0.3)
    backend = FakeManilaV2()
    built = qsp.transpile_exact(estimation.circuit, backend).remove_final_measurements(False)
    expected = np.prod([1 - error for error in errors_of(built, backend)])
    assert qsp.estimate_resources(estimation, backend).fidelity == pytest.approx(expected)


def test_a_simulator_with_a_devices_gates_gets_our_own_message():
    matrix, simulator = (
        np.diag([1.0, 2.0]),
        AerSimulator.from_backend(FakeManilaV2(), noise_model=None),
    )
    with pytest.raises(ValueError, match="only a device's gates"):
        qsp.verify(qsp.qet(matrix, np.exp), matrix, np.exp, backend=simulator)
