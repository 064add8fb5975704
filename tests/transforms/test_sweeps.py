"""Sweeps, and a degree in place of a tolerance."""

import pickle
from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import EstimatorV2
from scipy import linalg, optimize

import qiskit_qsp_prony as qsp
from tests.problems import gaussian, hermitian, ising
from tests.reference import assert_close, function_of, through_qpy

A = hermitian(3) + 0.7 * np.eye(3)


def evolution(x, time):
    return np.exp(-1j * time * x)


def bound_block(sweep, circuit, index):
    bound = circuit.assign_parameters(sweep.parameter_values[index])
    bound.metadata = bound.metadata | {"alpha": sweep.alphas[index]}
    return qsp.verify(bound, np.zeros(sweep[index].shape), probes=0).block


@pytest.mark.parametrize("method", [None, "lcu", "gqsp"])
@pytest.mark.parametrize(
    "f",
    [
        evolution,
        lambda x, t: np.sin(t * (x - 0.7)),
        lambda x, t: np.exp(-t * x),
        lambda x, t: 1 / (x + 1j * (4 - t)),
        lambda x, t: t + 0 * x,
    ],
)
# Qiskit 2.1 warns of any gate that holds only a part of a ParameterVector.
@pytest.mark.filterwarnings("ignore:The ParameterVector")
def test_every_point_meets_tol(f, method):
    values = [0, -0.01, 2.5, 0.4]
    sweep = qsp.sweep(A, f, values, tol=1e-6, method=method)
    assert sweep.parameter_values.shape == (4, sweep.circuit.num_parameters)
    built = qsp.transpile_exact(through_qpy(sweep.circuit) if method is None else sweep.circuit)
    for index, point in enumerate(pickle.loads(pickle.dumps(sweep))):
        exact = function_of(A, partial(lambda t, x: f(x, t), values[index]))
        assert (point.alpha, point.error) == (sweep.alphas[index], sweep.errors[index])
        assert point.error <= 1e-6
        blocks = point.to_matrix(), *(bound_block(sweep, c, index) for c in (sweep.circuit, built))
        for block in blocks:
            assert_close(block, exact, point.error * point.scale + 1e-13)
        assert_close(point.predict().state, blocks[0][:, 0], 1e-12)


@settings(max_examples=8)
@given(st.lists(st.floats(-3, 3), min_size=1, max_size=3), st.sampled_from(["binary", "unary"]))
def test_points_that_would_choose_different_oracles(values, layout):
    H = ising(2) + SparsePauliOp("II", 0.3)
    encoding = qsp.BlockEncoding.from_operator(H, layout=layout)
    sweep = qsp.sweep(encoding, lambda x, t: np.cos(2 * x) + t * x, values, tol=1e-5, method="lcu")
    for index, value in enumerate(values):
        exact = linalg.cosm(2 * H.to_matrix()) + value * H.to_matrix()
        assert_close(bound_block(sweep, sweep.circuit, index), exact, 1e-5 * sweep[index].scale)


@pytest.mark.slow
def test_a_curve_of_30_times_is_routed_once():
    backend = GenericBackendV2(12, coupling_map=CouplingMap.from_grid(3, 4), seed=1)
    encoding, times = (
        qsp.BlockEncoding.from_operator(ising(4), layout="grouped"),
        np.linspace(0, 1, 30),
    )
    sweep = qsp.sweep(encoding, evolution, times, tol=1e-6)
    built = qsp.transpile_exact(sweep.circuit, backend)
    alone = qsp.transpile_exact(qsp.evolve(encoding, 1, tol=1e-6).circuit, backend)
    assert built.num_nonlocal_gates() <= 1.1 * alone.num_nonlocal_gates()
    for index, time in enumerate(times):
        exact = linalg.expm(-1j * time * ising(4).to_matrix())
        assert linalg.norm(bound_block(sweep, built, index) - exact, 2) <= 1e-6


@pytest.mark.parametrize("estimator", [StatevectorEstimator(), EstimatorV2()])
@pytest.mark.parametrize("postselect", ["flags", "all"])
def test_points_states_and_observables_in_one_job(estimator, postselect):
    times, angles, labels = [0, 0.5, 1.2], [[0.3], [2.0]], ["ZI", "XY", "II", "IX"]
    state = QuantumCircuit(2)
    state.ry(Parameter("a"), 0)
    sweep = qsp.sweep(ising(2), evolution, times, tol=1e-8)
    with mock.patch.object(estimator, "run", wraps=estimator.run) as run:
        mean = qsp.expectation_value(
            sweep, labels, estimator, state, parameter_values=angles, postselect=postselect
        )
    assert run.call_count == len(run.call_args.args[0]) == 1
    assert mean.value.shape == mean.standard_error.shape == (3, 2, 4)
    for (k, row, column), value in np.ndenumerate(mean.value):
        start = Statevector(state.assign_parameters(angles[row])).data
        end = linalg.expm(-1j * times[k] * ising(2).to_matrix()) @ start
        assert value == pytest.approx(
            end.conj() @ SparsePauliOp(labels[column]).to_matrix() @ end, abs=1e-7
        )
    assert qsp.expectation_value(sweep, "ZI", estimator).value.shape == (3,)
    assert qsp.expectation_value(sweep[1], labels, estimator).value.shape == (4,)


def test_a_sweep_on_a_sampler():
    sweep = qsp.sweep([[0, 1], [1, 0]], evolution, [0, np.pi / 2], tol=1e-4)
    built = qsp.transpile_exact(qsp.measured_circuit(sweep))
    result = StatevectorSampler(seed=1).run([(built, sweep.parameter_values)], shots=50).result()
    assert [list(qsp.postselect(sweep, result, index=k).counts) for k in (0, 1)] == [["0"], ["1"]]
    with pytest.raises(ValueError, match="index="):
        qsp.postselect(sweep, result)


def test_bad_input():
    wide = qsp.evolve(qsp.BlockEncoding.from_operator(ising(8), layout="unary"), 0.1, tol=1e-2)
    state = QuantumCircuit(8)
    state.rx(Parameter("a"), 0)
    mean = partial(qsp.expectation_value, wide, "Z" * 8, EstimatorV2())
    for error, message, call in [
        (TypeError, r"sweep\(H", lambda: qsp.evolve(A, Parameter("t"))),
        (ValueError, "empty", lambda: qsp.sweep(A, evolution, [])),
        (TypeError, "list of the values", lambda: qsp.sweep(A, evolution, 1.0)),
        (ValueError, "several sweeps", lambda: qsp.sweep(A, evolution, [500] * 10**4)),
        (ValueError, "not both", lambda: qsp.qet(A, np.exp, tol=1e-10, degree=3)),
        (ValueError, "not both", lambda: qsp.evolve(A, 1, tol=1e-3, degree=3)),
        (ValueError, "at least 0", lambda: qsp.qsvt(A, np.sin, degree=-1)),
        (ValueError, "17 qubits.*sampler", lambda: mean(postselect="all")),
        (ValueError, "1 unbound", lambda: mean(state)),
    ]:
        with pytest.raises(error, match=message):
            call()
    with pytest.warns(UserWarning, match="all error"):
        qsp.evolve(A, 30, degree=5)


def minimax_error(f, x, degree):
    """By linear programming on a grid, which can only be lower than the true one."""
    basis = np.polynomial.chebyshev.chebvander(x, degree)
    rest = f(x) - basis @ linalg.lstsq(basis, f(x))[0]
    unit, ones = np.abs(rest).max(), np.ones((len(x), 1))
    sides = np.block([[basis, -ones], [-basis, -ones]])
    found = optimize.linprog(
        np.eye(degree + 2)[-1], sides, np.r_[rest, -rest] / unit, bounds=(None, None)
    )
    return found.fun * unit


@pytest.mark.parametrize("degree", [0, 1, 4, 5, 9])
@pytest.mark.parametrize(
    "f",
    [
        np.exp,
        lambda x: np.tanh(4 * x) + 1.5,
        lambda x: 1 / (1.1 - x),
        lambda x: 1 / (1 + 9 * x * x),
    ],
)
def test_a_degree_gives_nearly_the_minimax_error(f, degree):
    x = np.cos(np.linspace(0, np.pi, 400))
    result = qsp.qet(np.diag(np.linspace(-1, 1, 8)), f, degree=degree)
    error = np.abs(result.polynomial(x) - f(x)).max()
    assert result.num_queries <= degree
    assert error <= result.error * result.scale <= 1.1 * error
    assert result.error * result.scale <= 3 * minimax_error(f, x, degree)
    assert_close(result.to_matrix(), np.diag(f(np.linspace(-1, 1, 8))), result.error * result.scale)


def test_a_degree_for_singular_values_a_domain_and_evolution():
    B, x = gaussian((3, 2)) / 2, np.r_[np.linspace(-1, -0.3, 200), np.linspace(0.3, 1, 200)]
    left, values, right = linalg.svd(B, full_matrices=False)
    sign = qsp.qet(np.diag([-1, 0.3, 1]), np.sign, domain=[(-1, -0.3), (0.3, 1)], degree=11)
    assert sign.error <= 3 * minimax_error(np.sign, x, 11)
    for result, queries, exact in [
        (qsp.qsvt(B, np.sin, degree=4), 3, (left * np.sin(values)) @ right),
        (sign, 11, np.diag([-1, 1, 1])),
        (qsp.evolve(A, 2, degree=5), 7, linalg.expm(-2j * A)),
        (qsp.evolve(A, 2, degree=5, amplify=False), 5, linalg.expm(-2j * A)),
    ]:
        assert result.num_queries == queries
        assert (
            1e-5 < linalg.norm(result.to_matrix() - exact, 2) <= result.error * result.scale < 0.1
        )
    assert qsp.qet(A, np.exp, degree=500).error < 1e-12


def test_a_bound_circuit_has_no_alpha_to_verify():
    matrix = np.diag([1.0, 2.0])
    curve = qsp.sweep(matrix, lambda x, t: 3 * np.cos(t * x), [0.5, 1], tol=1e-3)
    bound = curve.circuit.assign_parameters(curve.parameter_values[0])
    with pytest.raises(ValueError, match=r"Verify sweep\[k\]"):
        qsp.verify(bound, matrix, lambda x: 3 * np.cos(x / 2))
