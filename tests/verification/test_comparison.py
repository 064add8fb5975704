import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RYGate
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.gates.lowering import lower
from qiskit_qsp_prony.simulation import aer
from tests.problems import hermitian, ising, random_polynomial
from tests.reference import assert_close, through_qpy

A = hermitian(4)


def test_one_wrong_phase_is_reported():
    poly = random_polynomial(11, 0.8)
    angles = qsp.find_phases(poly).angles.copy()
    assert qsp.verify(qsp.qet_circuit(A, qsp.PhaseFactors(angles)), A, poly).error < 1e-12
    angles[4] += 0.3
    assert qsp.verify(qsp.qet_circuit(A, qsp.PhaseFactors(angles)), A, poly).error > 0.05


def test_a_wrong_global_phase_is_reported():
    result = qsp.qet(A, np.cos)
    result.circuit.global_phase += 0.1
    assert qsp.verify(result, A, np.cos).error > 0.05


def test_the_report():
    result = qsp.qet(ising(2), np.exp, tol=1e-4)
    for report in (
        qsp.verify(result, ising(2), np.exp),
        qsp.verify(result, qsp.BlockEncoding.from_operator(ising(2)), np.exp),
        qsp.verify(result, linalg.expm(ising(2).to_matrix())),
    ):
        assert_close(report.expected, linalg.expm(ising(2).to_matrix()), 1e-12)
        assert report.error == np.linalg.norm(report.block - report.expected, 2)
        assert 1e-8 < report.error <= result.error * result.scale
    assert repr(report) == f"Verification(error={report.error:.1e}, shape=(4, 4))"


@pytest.mark.parametrize("method", ["statevector", "automatic"])
def test_the_users_own_backend_is_used(method):
    class Counting(AerSimulator):
        runs = 0

        def run(self, *args, **options):
            Counting.runs += 1
            return super().run(*args, **options)

    assert qsp.verify(qsp.qet(A, np.exp), A, np.exp, backend=Counting(method=method)).error < 1e-6
    assert Counting.runs == 1


@pytest.mark.parametrize("width", [4, 6])
def test_columns_that_take_several_runs(width, monkeypatch):
    monkeypatch.setattr(aer, "_CHOI_WIDTH", width)
    assert_close(qsp.BlockEncoding.from_matrix(hermitian(8)).to_matrix(), hermitian(8), 1e-12)


def test_bad_input():
    result, noise = qsp.qet(A, np.cos), NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "cx")
    for arguments, options, message in [
        ((hermitian(8), np.cos), {}, r"shape \(4, 4\).*\(8, 8\)"),
        ((ising(30), np.cos), {}, "30 qubits.*has 2"),
        ((A[:3], np.cos), {}, "not square"),
        ((A, np.log), {}, "not finite"),
        ((A, np.cos), {"backend": AerSimulator(noise_model=noise)}, "noise model"),
        ((A, np.cos), {"backend": AerSimulator(method="unitary")}, "amplitudes"),
    ]:
        with pytest.raises(ValueError, match=message):
            qsp.verify(result, *arguments, **options)
    with pytest.raises(ValueError, match="simulation limit"):
        qsp.verify(qsp.BlockEncoding.from_operator(ising(12)), ising(12))


@pytest.mark.parametrize(
    "options",
    [
        {"blocking_enable": True, "blocking_qubits": 5},
        {"blocking_qubits": 4},
        {"fusion_threshold": 1},
        {"zero_threshold": 0.1, "enable_truncation": False},
    ],
    ids=str,
)
def test_a_backends_options_do_not_change_the_answer(options):
    result, expected = qsp.qet(ising(3), np.cos), linalg.cosm(ising(3).to_matrix())
    assert_close(result.to_matrix(backend=AerSimulator(**options)), expected, 1e-10)
    state = result.apply(np.ones(8), backend=AerSimulator(**options)).state
    assert_close(state, expected.sum(axis=1), 1e-9)


@pytest.mark.parametrize("options", [{"precision": "single"}, {"method": "matrix_product_state"}])
def test_a_backend_that_rounds_says_so(options):
    with pytest.warns(UserWarning, match="rounds"):
        assert (
            qsp.verify(qsp.qet(A, np.exp), A, np.exp, backend=AerSimulator(**options)).error < 1e-4
        )


def test_advice_on_width_fits_the_layout():
    wide = qsp.qet(ising(19), np.cos, tol=0.1)
    with pytest.raises(ValueError, match="past the limit of 26") as caught:
        wide.apply(QuantumCircuit(19))
    assert "binary" not in str(caught.value)
    unary = qsp.qet(qsp.BlockEncoding.from_operator(ising(9), layout="unary"), np.cos, tol=0.1)
    with pytest.raises(ValueError, match='layout="binary"'):
        unary.apply(QuantumCircuit(9))
    assert qsp.qet(ising(9), np.cos, tol=0.1).circuit.num_qubits <= 26


@pytest.mark.parametrize("root", [np.sqrt, math.sqrt])
def test_an_eigenvalue_that_rounding_puts_outside_the_domain(root):
    matrix = np.outer([1, 2, 3], [1, 2, 3])
    report = qsp.verify(qsp.qet(matrix, root, domain=(0, 14), tol=0.05), matrix, root)
    assert_close(report.expected, matrix / np.sqrt(14), 1e-6)
    assert report.error <= 0.05 * np.sqrt(14)


def routed(circuit, places=(9, 6, 7, 8)):
    line = CouplingMap.from_line(40)
    return qsp.transpile_exact(
        circuit, coupling_map=line, initial_layout=places[: circuit.num_qubits]
    )


@pytest.mark.parametrize(
    "journey",
    [
        through_qpy,
        qsp.to_qasm3,
        routed,
        lambda circuit: through_qpy(routed(circuit)),
        lambda circuit: qsp.to_qasm3(through_qpy(routed(circuit))),
        lambda circuit: qsp.transpile_exact(routed(circuit), basis_gates=["u", "cz"]),
        lambda circuit: routed(routed(circuit), range(39, -1, -1)),
    ],
)
@pytest.mark.slow
def test_a_bare_circuit_knows_its_kind_its_shape_and_its_system(journey):
    matrix, f = np.array([[0.2, 0.7, 0], [0.7, -0.4, 0.1]]), np.square
    result = qsp.qsvt(matrix, f, parity="odd", domain=(0.3, 1), tol=1e-3)
    report = qsp.verify(journey(result.circuit), matrix, f)
    u, s, vh = linalg.svd(matrix, full_matrices=False)
    assert_close(report.expected, (u * s**2) @ vh, 1e-14)
    assert_close(report.block, result.to_matrix(), 1e-12)
    with pytest.raises(ValueError, match=r"shape \(2, 3\)"):
        qsp.verify(journey(result.circuit), np.eye(3))


def test_a_hermitian_matrix_does_not_hide_the_kind():
    matrix = [[0.2, 0.7], [0.7, -0.4]]
    result = qsp.qsvt(matrix, np.square, parity="odd", domain=(0.3, 1))
    assert qsp.verify(result.circuit, matrix, np.square).error < 1e-10
    skewed, poly = np.triu(matrix) / np.linalg.norm(np.triu(matrix), 2), random_polynomial(4, 0.8)
    assert qsp.verify(qsp.qet_circuit(skewed, qsp.find_phases(poly)), skewed, poly).error < 1e-12


@pytest.mark.parametrize(
    ("build", "f"),
    [
        (lambda A: qsp.evolve(A, 2, tol=1e-4), lambda x: np.exp(-2j * x)),
        (lambda A: qsp.qet(A, np.exp, tol=1e-7), np.exp),
        (lambda A: qsp.qsvt(A[:, :7], np.sin, tol=1e-3), np.sin),
        (lambda A: qsp.qsvt(A[:7], np.sin, tol=1e-3), np.sin),
        (lambda A: qsp.qsvt(A[:7], np.cos, tol=1e-3), np.cos),
    ],
)
def test_two_probes_give_the_error_of_a_sound_circuit(build, f):
    result = build(matrix := hermitian(12))
    matrix = {"odd": matrix[: result.shape[0], : result.shape[1]], "even": matrix[:7]}.get(
        result.kind, matrix
    )
    whole, probed = (qsp.verify(result, matrix, f, probes=count) for count in (None, 2))
    assert (whole.probes, probed.probes) == (0, 2)
    assert str(probed).endswith(" relative, from 2 probes")
    assert "block" not in vars(probed)
    assert probed.error == pytest.approx(whole.error, rel=1e-3)
    assert probed.relative_error == probed.error / result.scale
    assert_close(probed.block, whole.block, 1e-14)


@pytest.mark.parametrize("seed", range(24))
def test_probes_catch_one_broken_gate(seed):
    rng, H = np.random.default_rng(seed), ising(4)
    circuit = lower(qsp.evolve(H, 0.3, tol=1e-6).circuit)
    position, qubit = rng.integers(len(circuit.data)), rng.integers(circuit.num_qubits)
    if seed % 2:
        del circuit.data[position]
    else:
        circuit.data.insert(
            position,
            CircuitInstruction(RYGate(10.0 ** -rng.integers(1, 6)), [circuit.qubits[qubit]]),
        )
    whole, probed = (qsp.verify(circuit, H, lambda x: np.exp(-0.3j * x), probes=n) for n in (0, 2))
    assert 0.8 * whole.error <= probed.error <= 1.05 * whole.error


@pytest.mark.slow
def test_a_slow_block_is_probed_and_reports_its_progress():
    result, reports = (
        qsp.evolve(qsp.BlockEncoding.from_operator(ising(8), layout="binary"), 0.2, tol=1e-3),
        [],
    )
    checked = qsp.verify(
        result, ising(8), lambda x: np.exp(-0.2j * x), progress=lambda *pair: reports.append(pair)
    )
    assert checked.probes == 2
    assert result.error / 100 < checked.error <= result.error
    assert reports == sorted(reports)
    assert reports[0][0] < reports[-1][0] == reports[-1][1]


def test_a_run_that_reports_its_progress_gives_the_same_state(monkeypatch):
    monkeypatch.setattr(aer, "_REPORT_WORK", 0)
    result, reports = qsp.evolve(ising(3), 1), []
    state = result.apply(progress=lambda done, total: reports.append(done / total)).state
    assert len(reports) > 2
    assert reports[-1] == 1
    assert_close(state, linalg.expm(-1j * ising(3).to_matrix())[:, 0], 1e-10)


@pytest.mark.parametrize("gates", ["x s x", "x sdg x"])
def test_gates_that_aer_would_fuse_wrongly(gates):
    width = 15
    circuit, alone = QuantumCircuit(width), QuantumCircuit(1)
    circuit.h(range(1, width))
    for name in gates.split():
        getattr(circuit, name)(0)
        getattr(alone, name)(0)
    circuit.cx(1, 2)
    expected = np.tile(Operator(alone).data[:, 0], 2 ** (width - 1)) / 2 ** ((width - 1) / 2)
    for backend in (None, AerSimulator(max_parallel_threads=1)):
        assert_close(
            qsp.BlockEncoding(circuit, width).apply(backend=backend).state, expected, 1e-14
        )
    assert backend.options.fusion_enable


@pytest.mark.parametrize("corner", [np.s_[:1], np.s_[:, :3], np.s_[:3, :3]])
def test_an_answer_of_another_shape_is_not_cropped_to_fit(corner):
    dense, diagonal = hermitian(4), np.diag([1.0, 2, 3, 4])
    for matrix in (dense, diagonal):
        with pytest.raises(ValueError, match="Pass the A that"):
            qsp.verify(qsp.BlockEncoding.from_matrix(matrix), matrix[corner])
    with pytest.raises(ValueError, match="Pass the A that"):
        qsp.verify(qsp.BlockEncoding.from_matrix(dense).circuit, dense[corner])


def test_a_users_oracle_may_be_padded():
    matrix = hermitian(3)
    padded = qsp.BlockEncoding(qsp.BlockEncoding.from_matrix(matrix).circuit, 2)
    assert qsp.verify(qsp.qet(padded, np.cos), matrix, np.cos).error < 1e-10
