import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, synthesis, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.hardware import transpiling
from tests.problems import hermitian, ising
from tests.reference import assert_close, block_of, function_of, lowered

POLY = 0.9 * qsp.approximate(qsp.targets.cosine(60), degree=100)
PHASES = qsp.find_phases(POLY)
MATRIX = hermitian(4)
CIRCUIT = qsp.qet_circuit(MATRIX, PHASES)
EXPECTED = function_of(MATRIX, POLY)


def block_on_device(circuit, num_system):
    """The block of a routed circuit, by Aer on just the qubits that it uses."""
    start, end = circuit.layout.initial_index_layout(True), circuit.layout.final_index_layout()
    used = sorted(
        {circuit.find_bit(q).index for gate in circuit.data for q in gate.qubits} | {*start, *end}
    )
    small = QuantumCircuit(len(used))
    for gate in circuit.data:
        small.append(gate.operation, [used.index(circuit.find_bit(q).index) for q in gate.qubits])
    small.save_unitary()
    whole = np.asarray(AerSimulator(method="unitary").run(small).result().get_unitary())
    rows, columns = (
        [
            sum((i >> bit & 1) << used.index(where[bit]) for bit in range(num_system))
            for i in range(2**num_system)
        ]
        for where in (end, start)
    )
    return np.exp(1j * float(circuit.global_phase)) * whole[np.ix_(rows, columns)]


def test_the_circuit_has_a_tail_that_the_default_transpiler_loses():
    assert PHASES.degree == 100
    assert 1e-15 < np.abs(PHASES.angles[1:6]).max() < 1e-9
    # It misses the bound that transpile_exact is held to below; by how much depends on Qiskit.
    assert np.abs(block_of(lowered(CIRCUIT, level=2), 4) - EXPECTED).max() > 1e-9


@pytest.mark.parametrize(
    ("name", "gate"), [("FakeManilaV2", "cx"), ("FakeTorino", "cz"), ("FakeSherbrooke", "ecr")]
)
def test_fake_backends(name, gate):
    backend = getattr(fake_provider, name)()
    built = qsp.transpile_exact(CIRCUIT, backend)
    assert gate in built.count_ops()
    assert built.metadata == CIRCUIT.metadata
    for instruction in built.data:
        qubits = tuple(built.find_bit(qubit).index for qubit in instruction.qubits)
        assert backend.target.instruction_supported(instruction.name, qubits)
    assert_close(block_on_device(built, 2), EXPECTED, 1e-9)


@pytest.mark.parametrize("level", range(4))
def test_every_optimization_level(level):
    built = qsp.transpile_exact(CIRCUIT, optimization_level=level)
    assert set(built.count_ops()) <= {"cx", "rz", "sx", "x"}
    assert_close(block_of(built, 4), EXPECTED, 1e-9)


@pytest.mark.slow
def test_qpy_and_openqasm():
    stream = io.BytesIO()
    qpy.dump(CIRCUIT, stream)
    assert_close(block_of(qpy.load(io.BytesIO(stream.getvalue()))[0], 4), EXPECTED, 1e-9)
    text = qsp.to_qasm3(CIRCUIT)
    assert text.count("gate qsp_oracle") == 2
    assert_close(block_of(qasm3.loads(text), 4), EXPECTED, 1e-9)


@pytest.mark.parametrize("backend", [None, AerSimulator()])
def test_an_oracles_tiny_angles_and_swaps_are_kept(backend):
    oracle = QuantumCircuit(3, global_phase=1e-10)
    oracle.rzz(3e-6, 0, 2)
    oracle.swap(0, 1)
    oracle.p(np.pi / 2 + 4e-10, 1)
    oracle.u(2e-7, 1e-8, np.pi, 2)
    oracle.crx(5e-5, 2, 0)
    circuit = qsp.BlockEncoding(oracle, 2).circuit
    for built in (qsp.transpile_exact(circuit, backend), qasm3.loads(qsp.to_qasm3(circuit))):
        assert_close(Operator(built).data, Operator(oracle).data, 1e-13)


def test_free_parameters_and_measurements_pass_through():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("t"), 0)
    circuit.rx(1e-7, 0)
    circuit.measure_all()
    built = qsp.transpile_exact(circuit)
    assert [parameter.name for parameter in built.parameters] == ["t"]
    assert built.count_ops()["measure"] == 1
    assert "measure" in qsp.to_qasm3(built.assign_parameters([0.1]))


def test_bad_input():
    result = qsp.qet(ising(3), np.cos)
    with pytest.raises(ValueError, match=f"needs {result.circuit.num_qubits} qubits.*has 5"):
        qsp.transpile_exact(result.circuit, fake_provider.FakeManilaV2())
    with pytest.raises(ValueError, match="approximation_degree"):
        qsp.transpile_exact(result.circuit, approximation_degree=0.9)
    with pytest.raises(TypeError, match=r"\.circuit"):
        qsp.to_qasm3(result)


@pytest.mark.skipif(
    not hasattr(synthesis, "gridsynth_rz"), reason="This Qiskit cannot spell angles."
)
@pytest.mark.parametrize(
    "basis", [["cx", "rz", "sx", "x"], ["cx", "h", "s", "sdg", "t", "tdg", "x"]]
)
def test_an_angle_spelt_in_clifford_and_t_is_kept(basis):
    oracle = QuantumCircuit(2)
    oracle.h(1)
    oracle.cx(0, 1)
    oracle.compose(synthesis.gridsynth_rz(2e-5, 1e-12), [1], inplace=True)
    oracle.cx(0, 1)
    oracle.h(1)
    oracle.x(1)
    built = qsp.transpile_exact(qsp.BlockEncoding(oracle, 1).circuit, basis_gates=basis)
    assert_close(Operator(built).data, Operator(oracle).data, 1e-12)
    assert abs(block_of(built, 2)[0, 0]) == pytest.approx(1e-5)


@pytest.mark.parametrize(
    "basis",
    [
        ["u", "cx"],
        ["u3", "cz"],
        ["p", "sx", "cx"],
        ["rx", "ry", "cz"],
        ["r", "cz"],
        ["u1", "u2", "u3", "cx"],
    ],
    ids=str,
)
def test_other_bases_keep_parameters_out_of_the_global_phase(basis, monkeypatch):
    def watched(*args, **options):
        result = transpile(*args, **options)
        assert isinstance(result.global_phase, float)
        return result

    monkeypatch.setattr(transpiling, "transpile", watched)
    matrix = np.array([[0.2, 0.7], [0.7, -0.4]])
    result = qsp.qet(matrix, qsp.targets.cosine(280))
    built = qsp.transpile_exact(result.circuit, basis_gates=basis)
    assert set(built.count_ops()) <= set(basis)
    assert_close(block_of(built, 2), block_of(result.circuit, 2), 1e-12)
    assert_close(result.alpha * block_of(built, 2), function_of(280 * matrix, np.cos), 1e-10)


def test_the_global_phase_does_not_drift():
    result = qsp.qet(np.diag([-1, -0.4, 0.8, 1]), lambda x: np.exp(60j * x))
    built = qsp.transpile_exact(result.circuit)
    assert built.size() > 2000
    assert_close(block_of(built, 4), block_of(result.circuit, 4), 2e-13)
