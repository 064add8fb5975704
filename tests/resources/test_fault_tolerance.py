from unittest import mock

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit, synthesis
from qiskit.circuit.library import MCPhaseGate, MCXGate, ZGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import block_diag

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.gates import lowering
from qiskit_qsp_prony.gates.toffolis import Toffoli, is_toffoli
from tests.problems import hermitian, ising, laplacian
from tests.reference import assert_close

CLIFFORD_T = {"cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"}
QISKIT = tuple(map(int, qiskit.__version__.split(".")[:2]))
spelling = pytest.mark.skipif(not hasattr(synthesis, "gridsynth_rz"), reason="It needs Qiskit 2.3.")


def cost_of(circuit, **options):
    return qsp.estimate_t_cost(qsp.BlockEncoding(circuit, 1), **options)


def test_toffolis_stay_visible_and_eighths_are_no_rotations():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 1, 2)
    circuit.ccx(0, 1, 2, ctrl_state=1)
    circuit.cswap(0, 1, 2)
    circuit.rcccx(0, 1, 2, 3)
    circuit.t(0)
    circuit.ry(3 * np.pi / 4, 1)
    circuit.rx(np.pi / 2, 2)
    assert cost_of(circuit) == qsp.TCost(toffolis=5, rotations=0, t_gates=22, num_qubits=4)
    circuit.rz(0.3, [0, 1])
    assert (cost_of(circuit).rotations, cost_of(circuit, tol=2.0**-19).t_gates) == (2, 22 + 117)


def test_undoing_an_and_is_free_in_the_oracle_and_in_its_inverse():
    line = laplacian(2**10)
    assert qsp.estimate_t_cost(line) == qsp.TCost(10, 0, 40, line.circuit.num_qubits)
    shift = qsp.BlockEncoding.from_diagonals({0: 1, 1: 1}, 2**10)
    assert (
        qsp.estimate_t_cost(shift.adjoint()).toffolis == qsp.estimate_t_cost(shift).toffolis == 10
    )


def test_nothing_is_unrolled(monkeypatch):
    unroll = lowering._lower

    def only_signal_gates(circuit, *arguments):
        assert circuit.num_qubits < 10
        return unroll(circuit, *arguments)

    monkeypatch.setattr(lowering, "_lower", only_signal_gates)
    result = qsp.evolve(qsp.BlockEncoding.from_operator(ising(200), layout="unary"), 1, tol=1e-3)
    assert qsp.estimate_t_cost(result).rotations > 4 * 390 * result.num_queries
    assert qsp.estimate_t_cost(qsp.BlockEncoding.from_matrix(hermitian(256))).rotations > 2 * 4**8


@spelling
@pytest.mark.parametrize(
    ("build", "tol"),
    [
        (lambda: qsp.qet(hermitian(2), np.exp, tol=1e-4), 1e-2),
        (lambda: qsp.qet(np.diag([-1, 0.3]), lambda x: np.cos(12 * x), tol=1e-12), 1e-6),
        (lambda: qsp.evolve(SparsePauliOp(["X", "Z"], [1, 0.4]), 1, tol=1e-6), 1e-9),
        (
            lambda: qsp.evolve(
                qsp.BlockEncoding.from_operator(ising(2), layout="grouped"), 0.3, tol=1e-3
            ),
            1e-4,
        ),
    ],
)
@pytest.mark.slow
def test_the_estimate_matches_a_circuit_that_meets_tol(build, tol):
    result = build()
    spelt, cost = qsp.to_clifford_t(result.circuit, tol=tol), qsp.estimate_t_cost(result, tol=tol)
    counts = spelt.count_ops()
    assert set(counts) <= CLIFFORD_T
    assert spelt.metadata == result.circuit.metadata
    assert np.linalg.norm(Operator(spelt).data - Operator(result.circuit).data, 2) <= tol
    assert cost.toffolis == 0
    assert cost.t_gates == pytest.approx(counts["t"] + counts.get("tdg", 0), rel=0.05)


@spelling
@pytest.mark.parametrize("seed", range(4))
def test_any_circuit_with_its_global_phase(seed):
    circuit = random_circuit(3, 4, seed=seed)
    circuit.global_phase = 0.7
    circuit.sx(0)
    circuit.cy(1, 2)
    spelt = qsp.to_clifford_t(circuit, tol=1e-7)
    assert set(spelt.count_ops()) <= CLIFFORD_T
    assert np.linalg.norm(Operator(spelt).data - Operator(circuit).data, 2) <= 1e-7


@spelling
def test_each_angle_is_spelt_once(monkeypatch):
    asked, spell = [], synthesis.gridsynth_rz
    monkeypatch.setattr(synthesis, "gridsynth_rz", lambda a, e: asked.append(a) or spell(a, e))
    circuit = QuantumCircuit(2)
    for angle in (0.3, -0.3, 0.3, 1.1, np.pi / 4, 1e-12):
        circuit.rx(angle, [0, 1])
    qsp.to_clifford_t(circuit, tol=1e-5)
    assert sorted(asked) == [0.3, 1.1]
    with pytest.raises(qsp.ConvergenceError, match="Double precision"):
        qsp.to_clifford_t(circuit, tol=1e-14)


def test_an_old_qiskit_is_told_which_version_it_needs(monkeypatch):
    monkeypatch.delattr(synthesis, "gridsynth_rz", raising=False)
    with pytest.raises(ImportError, match=r"Qiskit 2\.3"):
        qsp.to_clifford_t(QuantumCircuit(1), tol=1e-3)


def test_a_panic_in_qiskit_is_an_error_that_names_its_fix(monkeypatch):
    panic = mock.Mock(side_effect=type("PanicException", (BaseException,), {}))
    monkeypatch.setattr(qiskit.synthesis, "gridsynth_rz", panic, raising=False)
    circuit = QuantumCircuit(1)
    circuit.rz(0.123456, 0)
    with pytest.raises(RuntimeError, match="upgrade qiskit"):
        qsp.to_clifford_t(circuit, tol=1e-3)


def test_transpile_exact_points_here():
    with pytest.raises(ValueError, match="to_clifford_t"):
        qsp.transpile_exact(qsp.qet(hermitian(2), np.cos).circuit, basis_gates=sorted(CLIFFORD_T))


def test_undoing_an_and_of_three_leaves_a_ccz():
    for controls, toffolis in ((2, 1), (3, 3)):
        circuit = QuantumCircuit(controls + 1)
        for role in ("and", "and_dg"):
            circuit.append(Toffoli(role, controls), circuit.qubits)
        assert cost_of(circuit).toffolis == toffolis


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize("method", ["lcu", "gqsp"])
@pytest.mark.parametrize("f", [np.cos, lambda x: np.exp(x / 4 + 1j * x * x / 9)])
def test_counting_by_templates_equals_counting_the_lowered_gates(f, method, controlled):
    result = qsp.qet(qsp.BlockEncoding.from_operator(ising(5)), f, tol=1e-3, method=method)
    result = result.control() if controlled else result
    unrolled = cost_of(lowering.lower(result.circuit, is_toffoli))
    assert qsp.estimate_t_cost(result) == unrolled


@spelling
@pytest.mark.slow
def test_circuits_that_are_too_long_are_refused_before_they_are_unrolled(monkeypatch):
    long = qsp.evolve(SparsePauliOp(["ZX", "XI"], [1, 0.5]), 6e4, tol=1e-3).circuit
    wide = qsp.invert(laplacian(2**16), tol=1e-3).circuit
    monkeypatch.setattr("qiskit_qsp_prony.hardware.clifford_t.lower", None)
    monkeypatch.setattr("qiskit_qsp_prony.hardware.transpiling.lower", None)
    with pytest.raises(ValueError, match="limit of 50,000,000"):
        qsp.to_clifford_t(long, tol=1e-6)
    with pytest.raises(ValueError, match="limit of 10,000,000"):
        qsp.transpile_exact(wide)


@pytest.mark.parametrize("controls", [3, 4, 6])
@pytest.mark.parametrize(
    "gate",
    [
        MCXGate,
        lambda count: MCXGate(count, ctrl_state=1),
        lambda count: ZGate().control(count, annotated=False),
        lambda count: MCPhaseGate(np.pi, count),
    ],
)
def test_a_users_multi_controlled_gate_is_a_ladder_of_toffolis(gate, controls):
    circuit = QuantumCircuit(controls + 1)
    circuit.append(gate(controls), circuit.qubits)
    assert cost_of(circuit) == qsp.TCost(controls - 1, 0, 4 * controls - 4, 2 * controls - 1)
    if controls == 3:
        controlled = qsp.BlockEncoding(circuit, 4).control()
        cost = qsp.estimate_t_cost(controlled)
        assert (cost.toffolis, cost.rotations) == (3, 0)
        assert_close(controlled.to_matrix(), block_diag(np.eye(16), Operator(circuit).data), 1e-13)


def test_a_large_basis_is_counted_as_it_is_or_marked_as_an_estimate():
    diagonal = qsp.BlockEncoding.from_matrix(np.diag(1 + 1j * np.arange(256)[::-1]))
    cost = qsp.estimate_t_cost(diagonal)
    assert cost == cost_of(lowering.lower(diagonal.circuit))
    if QISKIT >= (2, 6):  # The circuit holds Qiskit's synthesis, which is longer in older ones.
        assert cost.rotations < 5_000
    assert not cost.estimated
    assert not qsp.estimate_resources(diagonal).estimated
    dense = qsp.BlockEncoding.from_matrix(hermitian(256))
    assert qsp.estimate_t_cost(dense).estimated
    assert qsp.estimate_resources(dense).estimated


@spelling
@pytest.mark.parametrize("angle", [7.0, -100.0, 4.0])
def test_an_angle_past_one_turn(angle):
    circuit = QuantumCircuit(1)
    circuit.rz(angle, 0)
    for tol in (1e-3, 1e-8, 1e-12):
        assert_close(
            Operator(qsp.to_clifford_t(circuit, tol=tol)).data, Operator(circuit).data, tol
        )
