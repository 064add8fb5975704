"""A route lands where its gates and its measurements fail least."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
import rustworkx
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import RXGate, RZGate, RZZGate, SXGate, XGate
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import fake_provider

import qiskit_qsp_prony as qsp
from tests.problems import hermitian, ising
from tests.reference import assert_close

A = np.array([[0.2, 0.7], [0.7, -0.4]])
ENCODINGS = {
    "sine": lambda: qsp.qet(A, np.sin, tol=1e-2),
    "one query": lambda: qsp.BlockEncoding.from_matrix(hermitian(4)),
    "inverse": lambda: qsp.invert(np.diag([1, 2, 3, 4.0]), tol=0.02),
    "evolution": lambda: qsp.evolve(hermitian(4), 3, tol=1e-2),
    "Ising(3)": lambda: qsp.evolve(ising(3), 0.5, tol=0.05),
}


@cache
def device(name):
    return getattr(fake_provider, name)()


def fidelities(built, target):
    """That of the circuit, and the best of its placements, with couplers in either direction."""
    gates = Counter(
        (gate.name, tuple(built.find_bit(qubit).index for qubit in gate.qubits))
        for gate in built.data
        if gate.name not in ("rz", "barrier")
    )

    def fidelity(places):
        total = 1.0
        for (name, qubits), count in gates.items():
            at = tuple(places[qubit] for qubit in qubits)
            total *= (1 - (target[name].get(at) or target[name][at[::-1]]).error) ** count
        return total

    used, route = sorted({qubit for _, qubits in gates for qubit in qubits}), rustworkx.PyGraph()
    route.add_nodes_from(used)
    pairs = {tuple(sorted(map(used.index, qubits))) for _, qubits in gates if len(qubits) == 2}
    route.add_edges_from_no_data(list(pairs))
    graph = target.build_coupling_map().graph.to_undirected(multigraph=False)
    mappings = rustworkx.vf2_mapping(graph, route, subgraph=True, induced=False)
    best = max(fidelity({used[node]: place for place, node in one.items()}) for one in mappings)
    return fidelity(range(target.num_qubits)), best


@pytest.mark.parametrize(
    ("backend", "name"),
    [
        pytest.param(backend, name, marks=[pytest.mark.slow] * (backend != "FakeTorino"))
        for backend in ("FakeTorino", "FakeSherbrooke", "FakeFez")
        for name in ENCODINGS
    ],
)
def test_no_placement_of_the_same_route_is_much_better(backend, name):
    built = qsp.transpile_exact(qsp.measured_circuit(ENCODINGS[name]()), device(backend))
    ours, best = fidelities(built, device(backend).target)
    assert ours >= 0.95 * best


@pytest.mark.parametrize("name", ["one query", "evolution"])
def test_a_moved_circuit_keeps_its_block_and_its_layout(name):
    encoding, backend = ENCODINGS[name](), device("FakeTorino")
    built = qsp.transpile_exact(encoding.circuit, backend)
    assert_close(qsp.verify(built, encoding).block, encoding.to_matrix(), 1e-12)
    exact = qsp.expectation_value(encoding, "ZX", SamplerV2(seed=1), precision=0.01)
    found = qsp.expectation_value(
        encoding, "ZX", SamplerV2(seed=2), backend=backend, precision=0.01
    )
    assert found.value == pytest.approx(exact.value, abs=6 * exact.shot_error)


@pytest.mark.skipif(not hasattr(Target, "gate_has_angle_bounds"), reason="It needs Qiskit 2.2.")
def test_a_dead_coupler_costs_no_bound_on_an_angle():
    from qiskit_qsp_prony.hardware.calibration import Calibration

    target, angle = Target(num_qubits=6), Parameter("a")
    for gate in (RZGate(angle), RXGate(angle), SXGate(), XGate(), Measure()):
        target.add_instruction(gate, {(q,): InstructionProperties(error=1e-4) for q in range(6)})
    couplers = {
        pair: InstructionProperties(error=1.0 if q == 0 else 1e-3)
        for q in range(5)
        for pair in ((q, q + 1), (q + 1, q))
    }
    target.add_instruction(RZZGate(angle), couplers, angle_bounds=[(0, math.pi / 2)])
    working = Calibration(target).working_target()
    fits = [working.supported_angle_bound("rzz", [a]) for a in (-1e-9, 0, math.pi / 2, 1.571)]
    assert fits == [False, True, True, False]
    result = qsp.evolve(A, 1.0, tol=1e-2)
    built = qsp.transpile_exact(result.circuit, target=target)
    angles = [gate.params[0] for gate in built.data if gate.name == "rzz"]
    assert 0 <= min(angles) <= max(angles) <= math.pi / 2
    assert_close(qsp.verify(built, result).block, result.to_matrix(), 1e-12)


def test_the_cost_of_nothing_and_of_a_sweep():
    backend = device("FakeManilaV2")
    assert qsp.estimate_resources(qsp.evolve(A, 0), backend).fidelity == 1
    assert qsp.estimate_resources(qsp.BlockEncoding.identity(1), backend).fidelity == 1
    curve = qsp.sweep(A, lambda x, t: np.exp(-1j * t * x), [0, 1, 2], tol=0.01)
    built, cost = (
        qsp.transpile_exact(curve.circuit, backend),
        qsp.estimate_resources(curve, backend),
    )
    assert (cost.two_qubit_gates, cost.alpha) == (built.count_ops()["cx"], curve.alphas.max())
    assert qsp.estimate_resources(curve).num_queries == curve[0].num_queries
