"""Inputs that broke one of the three invariants, or gave an answer that was all error."""

import warnings
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh, expm_multiply

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony._lazy import Lazy
from qiskit_qsp_prony.block_encoding import unwrap
from qiskit_qsp_prony.encoding import lanczos
from qiskit_qsp_prony.encoding.spectrum import Spectrum
from tests.problems import gaussian, ising, unitary
from tests.reference import assert_close, band_matrix

dense, band = BlockEncoding.from_matrix, BlockEncoding.from_diagonals
ONE = BlockEncoding.identity(1)
GRAM = np.array([[3, 3], [3, 5]])


def assert_both_routes(encoding, matrix, tolerance):
    state = gaussian(matrix.shape[1])
    assert_close(encoding.to_matrix(), matrix, tolerance)
    assert_close(encoding.predict(state).state, matrix @ state, 3 * tolerance)


@pytest.mark.parametrize("amplify", [True, False])
@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize(
    ("factor", "matrix"), [(1j, [[0, 1], [-1, 0]]), (2, [[1, 1e-11], [0, -1]])]
)
def test_a_matrix_that_is_hermitian_only_on_examination(factor, matrix, shift, amplify):
    result = qsp.evolve(factor * dense(matrix) + shift * ONE, 1, tol=1e-9, amplify=amplify)
    assert_both_routes(
        result, linalg.expm(-1j * (factor * np.array(matrix) + shift * np.eye(2))), 1e-9
    )


@pytest.mark.parametrize(
    ("build", "matrix"),
    [
        (lambda g: g.control(), linalg.block_diag(np.eye(2), GRAM)),
        (lambda g: ONE.tensor(g), np.kron(np.eye(2), GRAM)),
        (lambda g: g.tensor(ONE), np.kron(GRAM, np.eye(2))),
        (lambda g: g + ONE, GRAM + np.eye(2)),
        (lambda g: (2j * g).adjoint() @ g, -2j * GRAM @ GRAM),
        (lambda g: qsp.evolve(g - ONE, 0.1), linalg.expm(-0.1j * (GRAM - np.eye(2)))),
    ],
)
def test_a_result_that_is_narrower_than_its_oracle(build, matrix):
    gram = qsp.qsvt([[1, 0], [1, 1], [1, 2]], np.square)
    assert gram.num_system_qubits == (2 * gram).num_system_qubits == 2
    assert_both_routes(build(gram), matrix, 1e-9)


def test_a_broken_invariant_is_never_silent():
    general, square = (unwrap(dense(gaussian((n, n)))) for n in (2, 4))
    with pytest.raises(AssertionError, match="one width"):
        _ = replace(general, lazy_oracle=square.lazy_oracle).oracle
    with pytest.raises(AssertionError, match="one basis"):
        _ = replace(general, hermitian=True).oracle
    with pytest.raises(AssertionError, match="multiplicity"):
        _ = replace(general, lazy_spectrum=Lazy.of(Spectrum.of(np.ones(1)))).spectrum


@pytest.mark.parametrize("unit", [1e-18, 1, 1e120])
def test_the_ground_state_is_kept_in_any_units(unit):
    H = SparsePauliOp(ising(12).paulis, unit * ising(12).coeffs)
    ground = eigsh(ising(12).to_matrix(sparse=True).real, 1, which="SA", v0=np.ones(4096))[1][:, 0]
    result = qsp.spectral_projector(H, (-np.inf, -12.7925 * unit), unit, tol=1e-6)
    assert_close(result.predict(ground).state, ground, 1e-6)


def test_an_isolated_level_is_kept_under_a_large_offset():
    main = np.zeros(4096)
    main[1000] = -1.0
    hops = {-2: 0.3, -1: 1, 1: 1, 2: 0.3}
    plain = sum(value * sparse.eye_array(4096, k=k) for k, value in hops.items())
    (level,), state = eigsh(plain + sparse.diags_array(main), 1, which="SA", v0=gaussian(4096).real)
    encoding = band(hops | {0: main + 3e6}, 4096)
    assert unwrap(encoding).spectrum.low <= level + 3e6
    result = qsp.spectral_projector(encoding, (-np.inf, level + 3e6 + 1e-5), 0.1, tol=1e-4)
    assert_close(result.predict(state[:, 0]).state, state[:, 0], 1e-4)


def test_an_end_that_has_not_converged_is_only_an_estimate(monkeypatch):
    monkeypatch.setattr(lanczos, "_MAX_STEPS", 5)
    known = unwrap(ising(12)).spectrum
    assert known.low < -14
    assert not len(known.values)
    assert -12.7927 < known.estimate[0] < -5


@pytest.mark.parametrize(
    "build",
    [
        lambda: band({0: 1e6, 1: 1, -1: 1 + 1e-6}, 4),
        lambda: band({0: 1, 1: 1e-6, -1: 1e-6 + 1e-12}, 2).tensor(1e6 * ONE),
        lambda: dense(np.eye(4, k=1) + (1 + 1e-6) * np.eye(4, k=-1)) + 1e6 * ONE.tensor(ONE),
        lambda: dense(1e6 * np.eye(4) + 2e-7 * (np.eye(4, k=1) - np.eye(4, k=-1))),
    ],
)
def test_centring_counts_the_skew_part_that_was_dropped(build):
    encoding = build()
    with pytest.warns(UserWarning, match="rounding of the input"):
        result = qsp.evolve(encoding, 3)
    assert 1e-6 < result.error < 2e-5


def test_the_counted_skew_part_bounds_the_true_error():
    with pytest.warns(UserWarning, match="rounding of the input"):
        result = qsp.evolve(band({0: 1e6, 1: 1, -1: 1 + 1e-6}, 4), 3)
    exact = np.exp(-3e6j) * linalg.expm(-3j * band_matrix({1: 1, -1: 1 + 1e-6}, 4))
    assert linalg.norm(result.to_matrix() - exact, 2) <= result.error


def test_a_constant_fit_counts_the_skew_part_too():
    with pytest.warns(UserWarning, match="rounding of the input"):
        result = qsp.qet(1 * dense([[1 + 1e-11j]]).tensor(dense(np.eye(2))), np.exp, tol=1e-12)
    assert abs(result.to_matrix()[0, 0] - np.exp(1 + 1e-11j)) <= result.error * result.scale


def test_singular_values_keep_their_multiplicities():
    A = np.array([[2, 1], [0, 1]])
    result = qsp.invert(qsp.qsvt(dense(A).tensor(ONE), np.square), tol=1e-6)
    assert_both_routes(result, np.kron(linalg.inv(A.T @ A), np.eye(2)), 2e-6)


@pytest.mark.parametrize("squared", [lambda h: h @ h, lambda h: qsp.qet(h, Polynomial([0, 0, 1]))])
def test_an_answer_is_right_or_said_to_be_all_error(squared):
    diagonals = {0: (-1.0) ** np.arange(2048), 1: 0.1, -1: 0.1}
    h, state = sparse.csr_array(band_matrix(diagonals, 2048).real), gaussian(2048)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = qsp.qet(squared(band(diagonals, 2048)), lambda x: np.exp(-30 * x))
    exact = expm_multiply(-30 * h @ h, state)
    said = any("out of reach" in str(w.message) or "all error" in str(w.message) for w in caught)
    assert said or linalg.norm(result.predict(state).state - exact) < 1e-9 * linalg.norm(exact)


def test_a_peak_of_f_between_the_eigenvalues_is_not_mistaken_for_the_answer():
    with pytest.warns(UserWarning, match="all error"):
        qsp.qet(np.diag([-1, 1]), lambda x: np.exp(-30 * x * x), tol=1e-6)


@pytest.mark.slow
def test_a_wide_result_is_not_trusted_to_be_hermitian():
    U = QuantumCircuit(20)
    U.rz(2, 0)
    with pytest.raises(ValueError, match="not Hermitian"):
        qsp.qet(qsp.gqsp(U, Polynomial([0, 0.5])), Polynomial([0, 0, 1]))
    U = QuantumCircuit(30).compose(U)
    with pytest.warns(UserWarning, match="too large to check"):
        qsp.qet(qsp.gqsp(U, Polynomial([0, 0.5])), Polynomial([0, 0, 1]))
    cosine = qsp.gqsp(U, Polynomial([0.5j, 0, -0.5j]), lowest_power=-1)
    assert qsp.qet(cosine, Polynomial([0, 0, 1])).num_queries == 2


def test_a_skew_part_in_one_entry_of_a_large_matrix_is_seen():
    above = np.ones(2**16 - 1)
    above[5] += 1e-8
    with pytest.raises(ValueError, match="not Hermitian"):
        qsp.evolve(2 * band({-1: 1, 1: above}, 2**16), 1)


@pytest.mark.parametrize("unit", [1e-300, 1e-170, 1e-160, 1e160, 1e300])
def test_a_band_in_any_units(unit):
    diagonals = {0: np.linspace(1, 2, 8), 1: 0.3, -1: 0.3}
    encoding = band({offset: unit * values for offset, values in diagonals.items()}, 8)
    assert_close(encoding.to_matrix() / unit, band_matrix(diagonals, 8), 1e-13)


@pytest.mark.parametrize("shape", [(3, 2), (2, 3)])
def test_the_pseudo_inverse_of_zero(shape):
    assert_both_routes(qsp.invert(np.zeros(shape), rcond=1e-8), np.zeros(shape[::-1]), 1e-14)


@pytest.mark.parametrize("weight", [1, 1j])
@pytest.mark.slow
def test_a_product_of_400_factors(weight):
    matrices = [unitary(2, seed) for seed in range(400)]
    product = reduce(lambda left, right: weight * (left @ right), map(dense, matrices))
    exact = weight**399 * reduce(np.matmul, matrices)
    assert_close(product.predict([1, 0]).state, exact[:, 0], 1e-11)
    assert_close(product.adjoint().predict([1, 0]).state, exact[0].conj(), 1e-11)
    assert qsp.estimate_resources(product).rotations >= 400


def test_the_symbol_of_a_long_constant_band_replaces_lanczos(monkeypatch):
    monkeypatch.setattr(lanczos, "multiply", None)
    result = qsp.qet(band({-2: 1, -1: -4, 0: 6, 1: -4, 2: 1}, 2**19), np.cos)
    x = np.linspace(0, 16, 99)
    assert_close(result.polynomial(x), np.cos(x), 1e-10)


def test_a_product_keeps_count_of_the_skew_that_its_factors_lost():
    value = 1 + 3e-13j
    factor = qsp.BlockEncoding.from_matrix([[value]])
    result = qsp.qet(factor @ factor, lambda x: np.exp(5 * x), tol=1e-8)
    assert abs(result.to_matrix()[0, 0] - np.exp(5 * value**2)) <= result.error * result.scale


def test_a_wide_oracle_of_the_users_is_not_taken_for_hermitian_in_silence():
    circuit = QuantumCircuit(30)
    circuit.s(0)
    circuit.ry(0.8, 1)
    wide = BlockEncoding(circuit, 1)
    for operand in (wide, 2 * wide):
        with pytest.warns(UserWarning, match="too large to check that it is Hermitian"):
            qsp.qet(operand, np.square)
    assert qsp.qet((wide + wide.adjoint()) / 2, np.square).num_queries == 2
