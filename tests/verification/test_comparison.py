import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.simulation import aer
from tests.problems import hermitian, ising, random_polynomial
from tests.reference import assert_close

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
        ((np.triu(A), np.cos), {}, "not Hermitian"),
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
