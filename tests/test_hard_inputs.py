"""Inputs that were once answered wrongly, refused or slow, each with a sibling of its kind."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate, PermutationGate, RXGate
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.applications import lchs
from qiskit_qsp_prony.polynomials.chebyshev import evaluate
from qiskit_qsp_prony.simulation import aer
from tests import fuzzer
from tests.reference import assert_close, band_matrix

A = np.array([[0.2, 0.7], [0.7, -0.4]])
HYDROGEN = qsp.read_integrals(Path(__file__).parents[1] / "examples" / "h2.fcidump")


def predicted_matrix(encoding):
    return np.transpose([encoding.predict(column).state for column in np.eye(encoding.shape[1])])


@pytest.mark.parametrize(("lower", "upper"), [(-1.2, -0.8), (-0.9, -1.1)])
def test_a_solution_state_checks_a_trusted_kappa(lower, upper):
    stencil, b = {-1: lower, 0: 2.1, 1: upper}, np.eye(2048)[700]
    band, x = (
        BlockEncoding.from_diagonals(stencil, 2048),
        linalg.solve(band_matrix(stencil, 2048), b),
    )
    with pytest.warns(UserWarning, match="kappa=20 is too small"):
        state = qsp.solution_state(band, b, kappa=20, tol=1e-6)
    found = state.predict().state
    assert 1e-5 < linalg.norm(found / linalg.norm(found) - x / linalg.norm(x)) <= state.total_error
    state = qsp.solution_state(band, b, kappa=42, tol=1e-6)
    assert linalg.norm(state.predict().state - x / linalg.norm(x)) <= 1e-6


@pytest.mark.parametrize("unit", [1e170, 1e-170])
def test_a_state_whose_norm_is_past_a_doubles_range(unit):
    matrix = np.diag([unit, 2 * unit])
    for state, exact in (
        (qsp.solution_state(matrix, [1 / unit] * 2), [2, 1]),
        (qsp.amplify(matrix, [unit] * 2), [1, 2]),
    ):
        assert_close(state.predict().state, np.divide(exact, np.sqrt(5)), 1e-6)
        assert_close(state.predict().state, state.apply().state, 1e-12)


def test_no_advice_takes_a_gate_for_its_hamiltonian():
    with pytest.raises(ValueError, match="Hamiltonian that generates it") as caught:
        qsp.evolve(RXGate(0.3), 1)
    assert "expm" not in str(caught.value)
    with pytest.raises(TypeError, match=r"Call evolve\(gate\)"):
        qsp.evolve(HamiltonianGate(A, 1), 1)


@pytest.mark.parametrize("interleaved", [True, False])
def test_integrals_over_spin_orbitals_are_named(interleaved):
    order = 1 if interleaved else -1
    one_body = np.kron(*(HYDROGEN.one_body, np.eye(2))[::order])
    chemists = np.kron(*(HYDROGEN.two_body, np.multiply.outer(np.eye(2), np.eye(2)))[::order])
    names = {"one_body": one_body, "two_body": chemists.transpose(0, 2, 3, 1) / 2}
    with pytest.raises(ValueError, match="over spin orbitals") as caught:
        BlockEncoding.from_integrals(**names)
    advised = str(caught.value).split("Pass ")[1].split(", doubled")[0].split(" and ")
    one, two = (eval(text, names) for text in advised)
    H = BlockEncoding.from_integrals(one, 2 * two, HYDROGEN.constant)
    assert qsp.moments(H, np.eye(16)[5], 16).levels()[0][0] == pytest.approx(-1.13727, abs=1e-5)
    with pytest.warns(UserWarning, match="over spin orbitals"):
        BlockEncoding.from_integrals(one_body, chemists, optimize=False)


def test_blocks_by_spin_are_named():
    with pytest.raises(ValueError, match="blocks by spin"):
        BlockEncoding.from_integrals([HYDROGEN.one_body] * 2, [HYDROGEN.two_body] * 3)


@pytest.mark.parametrize(
    ("gate", "method"),
    [
        (PauliEvolutionGate(SparsePauliOp(["XXXX", "YYYY", "ZZZZ", "XXYY"]), 0.3), "rustiq"),
        (PermutationGate([3, 0, 1, 2]), "acg"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_synthesis_method_that_is_asked_for_is_used(gate, method):
    circuit, config = QuantumCircuit(4), HLSConfig(**{gate.name: [method]})
    circuit.append(gate, range(4))
    options = {"optimization_level": 0, "basis_gates": ["cx", "u"]}
    asked = qsp.transpile_exact(circuit, hls_config=config, **options)
    wanted = transpile(circuit, hls_config=config, **options)

    def pairs(built):
        return [gate.qubits for gate in built.data if gate.name == "cx"]

    assert pairs(asked) == pairs(wanted) != pairs(qsp.transpile_exact(circuit, **options))
    assert_close(Operator(asked).data, Operator(wanted).data, 1e-12)


@pytest.mark.parametrize("w", [1e-8, 100, 1e6, 1e8])
def test_an_oscillator_in_any_units(w):
    exact = np.diag([1, w]) @ linalg.expm([[0, 5], [-5, -0.5]]) @ np.diag([1, 1 / w])
    result = qsp.expm([[0, 1], [-w * w, -w / 10]], 5 / w)
    assert result.error <= 1e-10
    assert linalg.norm(predicted_matrix(result) - exact, 2) <= 1e-10 * linalg.norm(exact, 2)


def test_a_chain_of_decays_in_mixed_units():
    plain, units = np.array([[-1, 1, 0], [0.5, -1, 1], [0, 0.5, -1]]), np.array([1, 1e-6, 1e-12])
    exact = units[:, None] * linalg.expm(plain) / units
    block = qsp.expm(units[:, None] * plain / units, tol=1e-6).to_matrix()
    assert linalg.norm(block - exact, 2) <= 1e-6 * linalg.norm(exact, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("f", "parity", "options", "error"),
    [
        (lambda x: 0.0018 / x, "odd", {"tol": 1e-6}, 1e-6),
        (lambda x: 0.0018 / x, "odd", {"degree": 12_001}, 1e-4),
        (lambda x: 0.04 / np.sqrt(x), "even", {"tol": 1e-7}, 1e-7),
    ],
)
def test_a_long_fit_is_held_below_its_bound(f, parity, options, error):
    poly = qsp.approximate(f, domain=(0.002, 1), parity=parity, bound=1, **options)
    x = np.geomspace(0.002, 1, 200_001)
    assert poly.degree() > 6_000
    assert np.abs(evaluate(poly.coef, x) - f(x)).max() <= error * f(0.002)
    assert np.abs(evaluate(poly.coef, np.linspace(0, 0.004, 20_001))).max() <= 1


@pytest.mark.parametrize("more", [0, 1e-9j])
def test_each_part_of_a_complex_function_is_fitted_relative_to_the_whole(more):
    def f(x):
        g = np.exp(3j * x) / (x + 2 + 1j)
        return g * np.conj(g) + more * x

    x = np.linspace(0.1, 1, 999)
    poly = qsp.approximate(f, domain=(0.1, 1), tol=1e-11)
    assert np.abs(poly(x) - f(x)).max() <= 1e-11 * np.abs(f(x)).max()


@pytest.mark.parametrize("f", [np.square, np.cos])
def test_the_range_of_a_transform_bounds_a_sum(f):
    with fuzzer.lowered(fuzzer.THRESHOLDS[2]):  # Nothing is known but bounds, as on 2**20 rows.
        x, stencil = np.linspace(-1, 1, 16), {-1: -1, 0: 2.5, 1: -1}
        potential = qsp.qet(BlockEncoding.from_diagonals({0: x}, 16), f)
        result = qsp.invert(BlockEncoding.from_diagonals(stencil, 16) + potential, tol=1e-6)
        exact = linalg.inv(band_matrix(stencil, 16) + np.diag(f(x)))
        assert linalg.norm(predicted_matrix(result) - exact, 2) <= result.total_error <= 3e-6


@pytest.mark.parametrize("time", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_a_small_exponential_is_predicted_without_its_long_recurrence(time, monkeypatch):
    M = np.array([[-3, 1, 2], [0.5, -0.5, 0], [100, 0, -100]])
    monkeypatch.delattr(lchs, "_WeightedSum")
    result, exact = qsp.expm(M, time, tol=1e-3), linalg.expm(time * M)
    assert linalg.norm(predicted_matrix(result) - exact, 2) <= 1e-3 * linalg.norm(exact, 2)


def test_a_wide_sum_is_copied_only_once():
    terms = [(letters, [k, k + 1], 1) for k in range(1999) for letters in ("XX", "YY")]
    chain = SparsePauliOp.from_sparse_list(terms[::4], 2000)
    BlockEncoding.from_operator(chain[:4])  # The first call loads modules.
    tracemalloc.start()
    assert BlockEncoding.from_operator(chain).alpha == len(chain)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5 * (chain.paulis.x.nbytes + chain.paulis.z.nbytes)


@pytest.mark.parametrize("upper", [-1, -0.5])
def test_the_norm_of_a_huge_solution_is_asked_for(upper):
    band, b = BlockEncoding.from_diagonals({-1: -1, 0: 4, 1: upper}, 2**24), QuantumCircuit(24)
    with pytest.raises(ValueError, match="Pass a guess at it as norm="):
        qsp.solution_state(band, b, kappa=4)
    assert qsp.solution_state(band, b, kappa=4, norm=0.3).total_error <= 1e-6


@pytest.mark.parametrize("call", ["apply", "to_matrix"])
def test_a_long_simulation_comes_back_to_python_between_pieces(call, monkeypatch):
    """Only there can Ctrl-C take effect."""
    result, sizes, run = qsp.evolve(A, 30), [], AerSimulator.run
    monkeypatch.setattr(aer, "_REPORT_WORK", 0)
    monkeypatch.setattr(
        AerSimulator, "run", lambda self, c, **k: sizes.append(len(c.data)) or run(self, c, **k)
    )
    found = result.apply([1, 0]).state if call == "apply" else result.to_matrix()[:, 0]
    assert_close(found, linalg.expm(-30j * A)[:, 0], 1e-10)
    assert len(sizes) > 2
    assert max(sizes) <= 202


@pytest.mark.parametrize("matrix", [np.diag([2.0, 0.0]), np.array([[2.0, 0, 0], [0, 0, 0]])])
def test_the_advice_for_a_system_with_no_one_solution(matrix):
    with pytest.raises(ValueError, match=r"call amplify\(invert\(A, rcond=1e-8\), b\)"):
        qsp.solution_state(matrix, [1, 1])
    state = qsp.amplify(qsp.invert(matrix, rcond=1e-8), [1, 1]).apply().state
    assert_close(state, np.eye(matrix.shape[1])[0], 1e-9)


def test_no_tolerance_may_be_spelt_none():
    assert qsp.qet(A, np.sin, tol=None, degree=5).polynomial.degree() <= 5
    assert qsp.qsvt(A, np.sin, tol=None, degree=5).polynomial.degree() <= 5
    assert qsp.evolve(A, 1, tol=None).error <= 1e-10


@pytest.mark.parametrize("given", [A, A.tolist(), SparsePauliOp.from_operator(A)], ids=type)
def test_a_matrix_needs_no_wrapping_to_be_measured(given):
    assert qsp.overlap(given, [1, 0]).value == pytest.approx(0.2)
    assert_close(qsp.amplify(given, [1, 0]).apply().state, A[0] / linalg.norm(A[0]), 1e-12)
    mean = qsp.expectation_value(given, "Z", StatevectorEstimator())
    assert mean.value == pytest.approx((0.04 - 0.49) / 0.53)
