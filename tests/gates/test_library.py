"""Every gate of Qiskit's library, through an oracle and through a state."""

import inspect

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Instruction, PowerModifier
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp, random_clifford
from qiskit.synthesis import MatrixExponential, QDrift, SuzukiTrotter
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.gates import census
from qiskit_qsp_prony.gates.lowering import lower
from tests.problems import gaussian, hermitian, unitary
from tests.reference import assert_close

NEAR_SPECIAL = linalg.expm(3e-6j * hermitian(4))
STATE = gaussian(4) / np.linalg.norm(gaussian(4))
ARGUMENTS = {
    "AndGate": (2, [1, -1]),
    "BitFlipOracleGate": ("a & ~b",),
    "BitwiseXorGate": (2, 1),
    "C3XGate": (),
    "C4XGate": (),
    "DiagonalGate": (np.exp(1j * np.array([0.3, 1, -2, 0.1])).tolist(),),
    "ExactReciprocalGate": (2, 0.25),
    "FullAdderGate": (1,),
    "GraphStateGate": ([[0, 1], [1, 0]],),
    "HalfAdderGate": (1,),
    "HamiltonianGate": (hermitian(4), 3e-6),
    "InnerProductGate": (1,),
    "IntegerComparatorGate": (2, 3),
    "Isometry": (unitary(4)[:, :2], 0, 0),
    "LinearAmplitudeFunctionGate": (1, 0.5, 0.1, (0, 1), (0, 1)),
    "LinearFunction": ([[1, 1], [0, 1]],),
    "LinearPauliRotationsGate": (2, 0.3, 0.1),
    "MCMTGate": (lib.RYGate(0.3), 2, 2),
    "MCPhaseGate": (0.3, 3),
    "MCU1Gate": (0.3, 2),
    "MCXGate": (3,),
    "ModularAdderGate": (2,),
    "MultiplierGate": (1,),
    "OrGate": (2,),
    "PauliEvolutionGate": (SparsePauliOp(["XX", "ZZ", "II"], [0.3, 1e-7, 0.2]), 0.7),
    "PauliGate": ("XY",),
    "PauliProductRotationGate": (Pauli("XY"), 0.3),
    "PermutationGate": ([2, 0, 1],),
    "PhaseOracleGate": ("a & ~b",),
    "PiecewiseChebyshevGate": (np.sin, 1, 1, [0, 2]),
    "PiecewiseLinearPauliRotationsGate": (1, [0], [0.3], [0.1]),
    "PiecewisePolynomialPauliRotationsGate": (1, [0, 2], [[0.1, 0.2]]),
    "PolynomialPauliRotationsGate": (2, [0.1, 0.2, 0.3]),
    "QFTGate": (3,),
    "QuadraticFormGate": (2, [[1]], [1], 1),
    "RVGate": (3e-13, 1e-13, 0.4),
    "StatePreparation": (STATE,),
    "UCGate": ([unitary(2), unitary(2, 1)],),
    "UCPauliRotGate": ([0.3, -1], "X"),
    "UCRXGate": ([0.3, -1],),
    "UCRYGate": ([0.3, -1],),
    "UCRZGate": ([0.3, -1],),
    "UniformSuperpositionGate": (3, 2),
    "UnitaryGate": (NEAR_SPECIAL,),
}
# Not unitary, or deprecated, or without a circuit on their own qubits.
LEFT_OUT = {"Barrier", "Initialize", "Measure", "PauliProductMeasurement", "Reset", "Delay"}
LEFT_OUT |= {"MCXGrayCode", "MCXRecursive", "MCXVChain", "MSGate", "MCGupDiag", "WeightedSumGate"}
# Forms that some Qiskit cannot make itself.
IMPOSSIBLE = {
    ("PermutationGate", "control"),
    ("LinearFunction", "inverse"),
    ("GraphStateGate", "inverse"),
    ("GraphStateGate", "control"),
}
STANDARD = {
    type(g).__name__.removeprefix("_Singleton"): g
    for g in lib.get_standard_gate_name_mapping().values()
}
CLASSES = {
    name: value
    for name, value in vars(lib).items()
    if inspect.isclass(value) and issubclass(value, Instruction) and name not in LEFT_OUT
}
FORMS = {
    "plain": (lambda gate: gate, lambda m: m),
    "inverse": (lambda gate: gate.inverse(), lambda m: m.conj().T),
    "annotated inverse": (lambda gate: gate.inverse(annotated=True), lambda m: m.conj().T),
    "control": (lambda gate: gate.control(1, annotated=False), lambda m: under(m, [0, 1])),
    "annotated control": (
        lambda gate: gate.control(2, ctrl_state=1, annotated=True),
        lambda m: under(m, [0, 1, 0, 0]),
    ),
}


def under(matrix, active):
    """Qiskit puts the controls first."""
    return np.kron(matrix, np.diag(active)) + np.kron(
        np.eye(len(matrix)), np.diag(1 - np.array(active))
    )


def holding(gate):
    circuit = QuantumCircuit(max(1, gate.num_qubits))
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def through_an_oracle(gate):
    circuit = holding(gate)
    return qsp.BlockEncoding(circuit, circuit.num_qubits).to_matrix()


@pytest.mark.parametrize("name", CLASSES)
def test_a_gate_in_every_form(name):
    if name in STANDARD:
        gate = CLASSES[name](*[0.3, -1.1, 2e-7, 0.5][: len(STANDARD[name].params)])
    elif name in ARGUMENTS:
        gate = CLASSES[name](*ARGUMENTS[name])
    else:
        pytest.skip("This Qiskit has a gate that is newer than the table.")
    whole = Operator(holding(gate)).data if gate.num_qubits else gate.to_matrix()
    for form, (change, expect) in FORMS.items():
        if ("control" in form and not hasattr(gate, "control")) or (
            not gate.num_qubits and "control" not in form
        ):
            continue
        if (name, form) in IMPOSSIBLE:
            continue
        changed, expected = change(gate), expect(whole)
        assert_close(through_an_oracle(changed), expected, 1e-12)
        start = QuantumCircuit(changed.num_qubits)
        start.ry(1.0, start.qubits)
        identity = qsp.BlockEncoding(start.copy_empty_like(), start.num_qubits)
        state = identity.apply(start.compose(holding(changed))).state
        assert_close(state, expected @ Operator(start).data[:, 0], 1e-12)


@pytest.mark.parametrize("angle", [1e-9, 2 * np.pi - 1e-5])
@pytest.mark.parametrize("controls", [3, 6])
@pytest.mark.parametrize("kind", [lib.RXGate, lib.RYGate, lib.RZGate, lib.PhaseGate])
def test_many_controls_keep_an_angle_near_a_whole_turn(kind, controls, angle):
    expected = under(kind(angle).to_matrix(), np.eye(2**controls)[-1])
    found = through_an_oracle(kind(angle).control(controls, annotated=False))
    assert_close(found, expected, 1e-13)


@pytest.mark.parametrize("power", [-2, 0, 0.5])
def test_annotated_powers(power):
    gate = AnnotatedOperation(lib.UnitaryGate(NEAR_SPECIAL), PowerModifier(power))
    assert_close(through_an_oracle(gate), linalg.expm(3e-6j * power * hermitian(4)), 1e-13)


def test_tables_of_angles_keep_their_smallest():
    angles = np.array([3e-11, 0, 0, -2e-11])
    found = through_an_oracle(lib.DiagonalGate(np.exp(1j * angles).tolist()))
    assert_close(found, np.diag(np.exp(1j * angles)), 1e-14)
    expected = linalg.block_diag(*(lib.RYGate(angle).to_matrix() for angle in angles))
    assert_close(through_an_oracle(lib.UCRYGate(angles.tolist())), expected, 1e-14)


@pytest.mark.parametrize("state", [[-1, 0], [1, 1e-11, 0, 0]])
def test_a_state_preparation_gives_its_state(state):
    gate = lib.StatePreparation(state)
    assert_close(through_an_oracle(gate)[:, 0], state, 1e-14)
    assert_close(through_an_oracle(gate.inverse())[0], state, 1e-14)


def test_a_clifford():
    clifford = random_clifford(3, seed=1)
    assert_close(through_an_oracle(clifford), clifford.to_matrix(), 1e-13)


@pytest.mark.parametrize("synthesis", [None, SuzukiTrotter(2, reps=3), QDrift(seed=1)])
def test_a_product_formula_is_kept_with_a_warning(synthesis):
    gate = lib.PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1, synthesis=synthesis)
    with pytest.warns(UserWarning, match="only near exp.*definition") as caught:
        found = through_an_oracle(gate)
    assert [warning.filename for warning in caught] == [__file__]
    assert_close(found, Operator(gate.definition).data, 1e-13)
    assert_close(qsp.BlockEncoding(gate.definition, 1).to_matrix(), found, 1e-13)


def test_an_exact_evolution_gate_needs_no_warning():
    gate = lib.PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1, synthesis=MatrixExponential())
    assert_close(through_an_oracle(gate), linalg.expm(-1j * np.array([[1, 1], [1, -1]])), 1e-13)


@pytest.mark.parametrize(("size", "cx"), [(8, 21), (16, 45)])
def test_a_permutation_is_made_of_swaps(size, cx):
    circuit = holding(lib.PermutationGate(np.roll(range(size), 1).tolist()))
    assert qsp.estimate_resources(qsp.BlockEncoding(circuit, size)).two_qubit_gates == cx


def test_a_large_change_of_basis_is_counted_without_being_built(monkeypatch):
    encoding = qsp.BlockEncoding.from_matrix(hermitian(64))
    built = qsp.estimate_resources(encoding)
    monkeypatch.setattr(census, "_FORMULA_QUBITS", 6)
    counted = qsp.estimate_resources(encoding)
    # An old Qiskit rounds some of the small unitaries, which then take a longer way.
    assert counted.two_qubit_gates == pytest.approx(built.two_qubit_gates, rel=0.04)
    assert counted.rotations == pytest.approx(built.rotations, rel=0.02)
    monkeypatch.setattr("qiskit_qsp_prony.gates.large.synthesize", lambda _: pytest.fail("built"))
    large = qsp.estimate_resources(qsp.qet(hermitian(256), np.cos))
    assert large.two_qubit_gates > 16 * built.two_qubit_gates


def test_a_definition_is_not_shared_with_its_encoding():
    encoding = qsp.BlockEncoding(holding(lib.RYGate(0.3)), 1)
    for circuit in (encoding.circuit.copy(), encoding.circuit):
        circuit.data[0].operation.definition.x(0)
    assert_close(encoding.to_matrix(), lib.RYGate(0.3).to_matrix(), 1e-15)
    assert_close(Operator(encoding.circuit).data, lib.RYGate(0.3).to_matrix(), 1e-15)


@pytest.mark.parametrize("controls", [3, 4, 5, 6, 7])
def test_an_x_under_many_controls_is_lowered_exactly(controls):
    circuit = QuantumCircuit(controls + 1)
    circuit.mcx(list(range(controls)), controls)
    flipped = [2**controls - 1, 2 ** (controls + 1) - 1]
    expected = np.eye(2 ** (controls + 1))
    expected[flipped] = expected[flipped[::-1]]
    assert_close(Operator(lower(circuit)).data, expected, 1e-12)
