import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import EstimatorV2
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.applications.systems import LinearSystem
from tests.problems import black_box, gaussian, hermitian, unitary, with_condition, with_spectrum
from tests.reference import assert_close, band_matrix

A16 = with_condition(16, 100)
RIGHT_SIDES = {"ones": np.ones(16), "image": A16 @ np.ones(16), "top": unitary(16)[:, 0] + 1e-3}


def unit_solution(A, b):
    x = linalg.solve(A, b)
    return x / linalg.norm(x)


def queries(result):
    return qsp.estimate_resources(result).oracle_queries


def assert_prepares(output, A, b, tol, success=0.9):
    assert linalg.norm(output.state - unit_solution(A, b)) <= tol
    assert output.success_probability >= success


@pytest.mark.parametrize("name", RIGHT_SIDES)
@pytest.mark.parametrize(("tol", "most"), [(1e-2, 600), (1e-6, 1_600)])
def test_the_queries_do_not_depend_on_b(name, tol, most):
    result = qsp.solution_state(A16, RIGHT_SIDES[name], tol=tol)
    assert queries(result) <= most
    assert_prepares(result.predict(), A16, RIGHT_SIDES[name], tol)


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT_SIDES)
@pytest.mark.parametrize(
    ("tol", "factor"), [(1e-2, None), (1e-6, None), (1e-2, 0.5), (1e-2, 2), (1e-6, 0.5), (1e-6, 2)]
)
def test_sixteen_rows_on_aer(name, tol, factor):
    b = RIGHT_SIDES[name]
    guess = factor and factor * linalg.norm(linalg.solve(A16, b))
    output = qsp.solution_state(A16, b, tol=tol, norm=guess).apply()
    assert_prepares(output, A16, b, tol, 0.55 if factor else 0.9)


def seeded_system(seed):
    rng = np.random.default_rng(seed)
    size, kappa = rng.integers(1, 6), 10 ** rng.uniform(0, 1.3)
    values = np.geomspace(1, 1 / kappa, size)
    A = [
        with_condition(size, kappa, seed),
        with_spectrum(values, seed),
        with_spectrum(values * rng.choice([-1, 1], size), seed),
    ][seed % 3]
    b = gaussian(size, seed + 1)
    b = [b, A @ b, linalg.solve(A, b)][rng.integers(3)]
    return 10 ** rng.uniform(-9, 9) * A, b, 10 ** rng.uniform(-8, -1)


@given(st.integers(0, 10**6))
def test_the_gates_meet_tol_in_no_more_queries_than_the_amplified_inverse(seed):
    A, b, tol = seeded_system(seed)
    result = qsp.solution_state(A, b, tol=tol)
    output = result.apply()
    assert_prepares(output, A, b, tol)
    assert_close(result.predict().state, output.state, 1e-10)
    share = linalg.norm(linalg.solve(A, b)) / linalg.norm(linalg.inv(A), 2) / linalg.norm(b)
    rival = qsp.amplify(qsp.invert(A, tol=tol * share * np.sqrt(1 - tol**2 / 4)), b)
    assert queries(result) <= queries(rival)


def test_a_definite_matrix_takes_the_amplified_inverse():
    A, b = with_spectrum(np.geomspace(1, 0.01, 4)), gaussian(4)
    result = qsp.solution_state(A, b, tol=1e-6)
    assert queries(result) < 500
    assert_prepares(result.apply(), A, b, 1e-6)


@pytest.mark.parametrize("is_checked", [True, False])
@pytest.mark.parametrize("factor", [1e-3, 0.2, 0.5, 1, 2, 7, 1e3])
@pytest.mark.parametrize(
    "A", [with_condition(3, 8), with_spectrum([1, 0.3, 0.02])], ids=["general", "definite"]
)
@pytest.mark.slow
def test_a_poor_norm_lowers_the_success_and_never_the_accuracy(A, factor, is_checked, monkeypatch):
    if not is_checked:
        monkeypatch.setattr(LinearSystem, "solution_norm", lambda *_: None)
    b = 3 * gaussian(3)
    result = qsp.solution_state(A, b, tol=1e-3, norm=factor * linalg.norm(linalg.solve(A, b)))
    state, success = result.apply()
    assert_close(result.predict().state, state, 1e-9)
    if not is_checked and factor != 1:
        state = state / linalg.norm(state)
    assert linalg.norm(state - unit_solution(A, b)) <= 1e-3
    assert success >= {1: 0.9, 0.5: 0.55, 2: 0.55}.get(factor, 0)


PAULIS = SparsePauliOp(["XX", "ZI", "IY"], [1, 0.4j, 0.2])
STENCIL = {-1: 1, 0: -3, 1: 0.5j}
GRAM = np.array([[3, 3], [3, 5]])


@pytest.mark.parametrize(
    ("make", "matrix"),
    [
        (lambda: PAULIS, PAULIS.to_matrix()),
        (
            lambda: BlockEncoding.from_operator(PAULIS, layout="grouped").adjoint(),
            PAULIS.to_matrix().conj().T,
        ),
        (lambda: BlockEncoding.from_diagonals(STENCIL, 3), band_matrix(STENCIL, 3)),
        (
            lambda: BlockEncoding.from_matrix([[0, 2j], [1, -1]], layout="sparse"),
            np.array([[0, 2j], [1, -1]]),
        ),
        (lambda: black_box(with_spectrum([1, -0.4])), with_spectrum([1, -0.4])),
        (lambda: qsp.qsvt([[1, 0], [1, 1], [1, 2]], np.square, tol=1e-12), GRAM),
    ],
)
def test_any_encoding(make, matrix):
    b = gaussian(len(matrix))
    assert_prepares(qsp.solution_state(make(), b, tol=1e-3).apply(), matrix, b, 1e-3)


def test_b_as_a_circuit_which_the_user_changes_afterwards():
    A, b = with_condition(4, 3), QuantumCircuit(2, global_phase=0.3)
    b.h(0)
    b.cx(0, 1)
    result = qsp.solution_state(A, b)
    b.x(0)
    for output in (result.apply(), pickle.loads(pickle.dumps(result)).predict()):
        assert_prepares(output, A, np.exp(0.3j) * np.array([1, 0, 0, 1]), 1e-6)


def test_it_goes_wherever_an_amplified_state_goes():
    A, H, b = with_condition(4, 3), hermitian(4), gaussian(4)
    x, result = unit_solution(A, b), qsp.solution_state(A, b, tol=1e-4)
    energy = (x.conj() @ H @ x).real
    assert qsp.verify(result, x[:, None]).error <= 1e-4
    assert_close(BlockEncoding.from_matrix(H).apply(result).state, H @ x, 1e-4)
    found = qsp.expectation_value(result, SparsePauliOp.from_operator(H), EstimatorV2())
    assert abs(found.value - energy) <= found.standard_error < 1e-3
    assert qsp.overlap(BlockEncoding.from_matrix(H), result).value == pytest.approx(
        energy, abs=3e-4
    )
    assert qsp.moments(H, result, 4).mean(lambda x: x).value == pytest.approx(energy, abs=3e-4)
    assert qsp.estimate_t_cost(result).t_gates > 0
    with pytest.raises(ValueError, match="no matrix to build on"):
        result.adjoint()


@pytest.mark.parametrize("stencil", [{-1: 1, 0: -2.3, 1: 1}, {-1: 1, 0: 3, 1: -1j}])
def test_the_norm_of_a_large_system_is_found_by_iteration(stencil):
    b, A = gaussian(2_000), band_matrix(stencil, 2_000)
    result = qsp.solution_state(BlockEncoding.from_diagonals(stencil, 2_000), b, tol=1e-6, kappa=15)
    assert_prepares(result.predict(), A, b, 1e-6)


def test_a_wide_system_asks_for_what_cannot_be_found():
    band, b = BlockEncoding.from_diagonals({-1: 1, 0: 3, 1: -1j}, 2**30), QuantumCircuit(30)
    with pytest.raises(ValueError, match="Pass kappa ="):
        qsp.solution_state(band, b)
    with pytest.raises(ValueError, match="as norm="):
        qsp.solution_state(band, b, kappa=5)
    assert 50 < queries(qsp.solution_state(band, b, kappa=5, norm=0.4)) < 100


def test_a_false_kappa_raises_for_an_array_and_warns_otherwise():
    with pytest.raises(ValueError, match="kappa=2 is too small"):
        qsp.solution_state(with_condition(2, 5), [1, 1], kappa=2)
    with pytest.warns(UserWarning, match="kappa=1.1 is too small"):
        qsp.solution_state(PAULIS, np.ones(4), kappa=1.1)
    band = BlockEncoding.from_diagonals({0: 1.2, 1: -1}, 2_000)
    with pytest.warns(UserWarning, match="kappa=9 is too small: the norm of x"):
        qsp.solution_state(band, np.ones(2_000), kappa=9)


@pytest.mark.parametrize(
    ("A", "b", "options", "error", "message"),
    [
        (np.ones((2, 2)), [1, 0], {}, ValueError, "singular"),
        (np.eye(2), [0, 0], {}, ValueError, "b is zero"),
        (np.eye(2), [1, 0, 0], {}, ValueError, "b has 3 entries"),
        (np.ones((3, 2)), [1, 0, 0], {}, ValueError, "not square"),
        (np.eye(2), "mixed", {}, TypeError, "pure state"),
        (np.eye(2), [1, 0], {"norm": 0}, ValueError, "norm must be positive"),
        (with_condition(2, 1e7), [1, 0], {}, ValueError, "Lower kappa"),
        (
            with_condition(2, 30),
            [1, 0],
            {"tol": 1e-15},
            qsp.ConvergenceError,
            "rounding limits the state",
        ),
    ],
)
def test_bad_systems(A, b, options, error, message):
    with pytest.raises(error, match=message):
        qsp.solution_state(A, b, **options)


def test_a_norm_that_is_not_checked_still_allows_the_amplified_inverse(monkeypatch):
    monkeypatch.setattr(LinearSystem, "solution_norm", lambda *_: None)
    A, b = with_spectrum([1, 0.3, 0.004]), gaussian(3)
    result = qsp.solution_state(A, b, tol=1e-3, norm=linalg.norm(linalg.solve(A, b)))
    cost = qsp.estimate_resources(result)
    assert cost.num_queries > 1
    assert cost.oracle_queries < 1_500  # The reflection would take 3,000.
    assert_prepares(result.apply(), A, b, 1e-3)


def test_a_query_of_an_array_holds_one_change_of_basis():
    A = with_condition(16, 10)
    both_bases = qsp.estimate_resources(BlockEncoding.from_matrix(A)).two_qubit_gates
    cost = qsp.estimate_resources(qsp.solution_state(A, gaussian(16), tol=1e-2))
    assert cost.two_qubit_gates < 1.1 * both_bases * cost.oracle_queries
