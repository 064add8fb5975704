from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.block_encoding import BlockEncoding
from qiskit_qsp_prony.gates.counting import count_gates
from qiskit_qsp_prony.gates.lowering import lower
from qiskit_qsp_prony.gates.registers import Registers
from qiskit_qsp_prony.inputs.alias_sampling import AliasSampler, alias_table, rounded_table
from qiskit_qsp_prony.inputs.pauli.terms import decompose
from tests.amplitudes import columns_of, flattened, run
from tests.problems import lattice, molecule, pauli_sum
from tests.reference import assert_close, function_of

SUMS = [
    SparsePauliOp("XY", -0.75),
    SparsePauliOp(["X", "Z"], [0.75, -0.25]),
    SparsePauliOp(["X", "Y", "Z"], [1, 1, -1]),
    SparsePauliOp(["X", "Y", "Z"], [0.5, -0.25, 0.125]),
    SparsePauliOp(["XI", "ZZ", "IY", "II"], [0.5, -0.25, 0.125, 0.125]),
    SparsePauliOp(["X", "Y", "Z"], [0.5j, -0.25, 0.25 * np.exp(0.3j)]),
    SparsePauliOp(["XI", "ZZ", "IY", "YX", "IZ"], [1, -0.5, 1, 0.5, 1]),
]


def alias(operator):
    return qsp.BlockEncoding.from_operator(operator, layout="alias")


@pytest.mark.parametrize("operator", SUMS)
def test_small_sums_on_aer(operator):
    encoding = alias(operator)
    assert encoding.alpha == pytest.approx(np.abs(operator.coeffs).sum())
    assert_close(encoding.to_matrix(), operator.to_matrix(), 1e-12)


@pytest.mark.parametrize(
    "operator", [SUMS[1], SUMS[2], SparsePauliOp(["X", "Z", "Y", "I"], [0.5, 0.25, -0.25, 1])]
)
def test_inside_transforms(operator):
    poly, matrix = np.polynomial.Polynomial([0.2, 1j, -0.5, 0.3]), operator.to_matrix()
    assert_close(qsp.qet(alias(operator), poly).to_matrix(), function_of(matrix, poly), 1e-12)
    found = qsp.evolve(alias(operator), 0.1, tol=5e-13).to_matrix()
    assert_close(found, linalg.expm(-0.1j * matrix), 1e-12)


def shares(table):
    slots = list(table.keep)
    for keep, other in zip(table.keep, table.alias, strict=True):
        slots[other] += table.capacity - keep
    return [Fraction(held, table.capacity * len(slots)) for held in slots]


def check_weights(table, weights):
    exact = [Fraction(weight) for weight in weights]
    found, total = shares(table), sum(exact)
    assert not any(found[len(exact) :])
    assert (
        sum(abs(share - weight / total) for share, weight in zip(found, exact, strict=False))
        <= 2.0**-50
    )
    assert all(0 <= keep < table.capacity for keep in table.keep)


@given(st.lists(st.floats(1e-30, 1e6) | st.integers(1, 9), min_size=2, max_size=70))
def test_the_table_gives_every_weight(weights):
    check_weights(alias_table(np.array(weights, dtype=float)), weights)


def test_weights_take_the_fewest_bits():
    assert alias_table(np.array([0.3, 0.3, 0.3])).capacity == 1
    assert alias_table(np.array([0.5, 0.25, 0.125, 0.125])).capacity == 2
    assert alias_table(np.array([1, 0.7])).capacity == 17
    assert alias_table(np.array([1, np.pi])).capacity == 2**50
    assert qsp.estimate_t_cost(alias(lattice(4))).toffolis < 72


def read(bits, register):
    return sum(bits[qubit].astype(object) << place for place, qubit in enumerate(register))


@pytest.mark.parametrize("operator", [molecule("lih"), molecule("h2"), pauli_sum(5, 150)])
@pytest.mark.parametrize("tol", [None, 6e-4])
@pytest.mark.slow
def test_the_look_up_and_the_comparison_at_full_size(operator, tol):
    weights = decompose(operator).weights
    table, _, weights, _ = (
        rounded_table(weights, tol) if tol else (alias_table(weights), 0, weights, 0)
    )
    check_weights(table, weights)
    registers, rng = Registers(), np.random.default_rng(0)
    sampler = AliasSampler(registers, "table", [table])
    sampler.place_look_up()
    # Every bin, with the slots on both sides of its threshold, at both ends, and anywhere.
    cases = [
        (own, slot)
        for own, keep in enumerate(table.keep)
        for slot in (
            0,
            max(0, keep - 1),
            keep,
            int(rng.integers(table.capacity)),
            table.capacity - 1,
        )
    ]
    bits = np.zeros((registers.width, len(cases)), dtype=bool)
    for register, numbers in zip(
        (sampler.index, sampler.slot), zip(*cases, strict=True), strict=True
    ):
        bits[register] = [
            [number >> place & 1 for number in numbers] for place in range(len(register))
        ]
    start, classical = bits.copy(), sampler.circuit()
    classical.data, classical.global_phase = classical.data[-2:], 0
    bits, signs = run(flattened(classical, range(registers.width)), bits, np.ones(len(cases)))
    assert read(bits, sampler.index).tolist() == [
        own if slot < table.keep[own] else table.alias[own] for own, slot in cases
    ]
    bits, signs = run(flattened(classical.inverse(), range(registers.width)), bits, signs)
    assert np.array_equal(bits, start)
    assert_close(signs, np.ones(len(cases)), 1e-11)
    assert +count_gates(classical) == lower(classical).count_ops()


@pytest.mark.parametrize(
    "operator", [pauli_sum(2, 6), SparsePauliOp(["X", "Z", "I"], [1j, 1e-3, 2])]
)
def test_a_tolerance_bounds_the_change(operator):
    encoding, size = (
        qsp.BlockEncoding.from_operator(operator, layout="alias", tol=0.02),
        2**operator.num_qubits,
    )
    block = encoding.alpha * columns_of(encoding.circuit, operator.num_qubits, range(size))
    assert linalg.norm(block - operator.to_matrix(), 2) <= encoding.truncation_error + 1e-13
    assert 0 < encoding.truncation_error <= 0.02
    assert_close(encoding.predict().state, block[:, 0], 1e-12)
    assert alias(operator).truncation_error == 0


def test_a_tolerance_saves_qubits():
    assert (
        qsp.BlockEncoding.from_operator(
            molecule("lih"), layout="alias", tol=6e-4
        ).circuit.num_qubits
        <= 200
    )
    with pytest.raises(ValueError, match='layout="alias"'):
        qsp.BlockEncoding.from_operator(molecule("h2"), tol=1e-3)


def test_the_toffolis_of_lithium_hydrides_evolution():
    cost = qsp.estimate_t_cost(qsp.evolve(alias(molecule("lih")), 1, tol=1e-6))
    assert cost.toffolis <= 34_000
    assert cost.num_qubits <= 570
    assert cost.rotations < 300


def test_the_truncation_error_follows_the_algebra():
    operator = SparsePauliOp(["I", "X", "Z", "Y"], [0.4, 1, 0.7, 0.004])
    a, exact = BlockEncoding.from_operator(operator, layout="alias", tol=0.02), operator.to_matrix()
    for encoding, matrix in [
        (-3j * a, -3j * exact),
        (a + a + BlockEncoding.identity(1), 2 * exact + np.eye(2)),
        (a**3, exact @ exact @ exact),
        (a.tensor(a), np.kron(exact, exact)),
        (a.control().adjoint(), linalg.block_diag(np.eye(2), exact)),
    ]:
        found = np.transpose([encoding.predict(state).state for state in np.eye(len(matrix))])
        miss = linalg.norm(found - matrix, 2)
        assert miss <= encoding.truncation_error <= 10 * miss
