"""f is approximated where the spectrum is, and tol is relative to the answer."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg
from scipy.sparse.linalg import eigsh

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.block_encoding import unwrap
from qiskit_qsp_prony.inputs.pauli.encodings import LAYOUTS
from tests.problems import black_box, gaussian, heisenberg, ising, molecule, with_spectrum
from tests.reference import assert_close, function_of, series_value

B = with_spectrum([2.1, 4, 7.5, 11])
LIH = molecule("lih")
SHIFT, REST = LIH.coeffs[0].real, LIH[1:]


def relative(found, expected):
    return np.linalg.norm(found - expected, 2) / np.linalg.norm(expected, 2)


def worst(result, f, x):
    """The polynomial's error at x, in long double."""
    low, high = result.polynomial.domain.astype(np.longdouble)
    return np.abs(
        series_value(result.polynomial.coef, (2 * x - low - high) / (high - low)) - f(x)
    ).max()


@pytest.mark.parametrize("build", [np.array, qsp.BlockEncoding.from_matrix])
def test_a_function_that_is_huge_off_the_spectrum_of_an_array(build):
    result, expected = qsp.qet(build(B), lambda x: np.exp(-2 * x)), linalg.expm(-2 * B)
    assert relative(result.to_matrix(), expected) <= result.error <= 1e-10
    assert result.alpha <= 1.1 * np.linalg.norm(expected, 2)


def test_a_function_that_is_huge_off_the_spectrum_of_a_pauli_sum():
    result = qsp.qet(ising(3), lambda x: np.exp(-20 * x))
    expected = linalg.expm(-20 * ising(3).to_matrix())
    assert relative(result.to_matrix(), expected) <= result.error <= 1e-10
    assert result.num_queries <= 1081
    assert result.alpha <= 2.1 * np.linalg.norm(expected, 2)


def test_singular_values_get_their_range_too():
    matrix = SparsePauliOp(["XI", "YZ", "ZX"], [1, 0.5j, 0.8])
    u, s, vh = linalg.svd(matrix.to_matrix())
    result = qsp.qsvt(matrix, lambda x: np.sinh(25 * x), tol=1e-8)
    assert relative(result.to_matrix(), (u * np.sinh(25 * s)) @ vh) <= result.error <= 1e-8


def test_an_oracle_and_a_result_have_spectra_where_they_are_small():
    matrix = with_spectrum([0.3, 0.8])
    for given, inner in (
        (black_box(matrix, 2), matrix),
        (qsp.qet(matrix, np.square), matrix @ matrix),
    ):
        result = qsp.qet(given, lambda x: np.exp(-15 * x), tol=1e-7)
        assert relative(result.to_matrix(), linalg.expm(-15 * inner)) <= 1e-7


def test_unknown_ends_warn_only_where_it_matters():
    with pytest.warns(UserWarning, match="may be all error.*domain="):
        qsp.qet(ising(40), lambda x: np.exp(-x))
    wide = qsp.BlockEncoding(QuantumCircuit(30), 29, alpha=20)
    with pytest.warns(UserWarning, match="may be all error"):
        qsp.qet(wide + wide.adjoint(), np.exp)
    for f, domain in ((np.cos, None), (lambda x: np.exp(-x / 20), None), (np.exp, (-46, 46))):
        assert qsp.qet(ising(40), f, domain=domain).error <= 1e-10


@pytest.mark.slow
def test_the_old_bound_is_kept_with_a_warning_where_the_new_is_out_of_reach():
    def f(x):  # Tiny on the spectrum, and computed with the noise of a number near 1.
        return 1 - np.tanh(14 * (x + 2.5))

    H = SparsePauliOp(["X", "Z", "Y"], [1, 1, 1])
    with pytest.warns(UserWarning, match="out of reach relative to"):
        result = qsp.qet(H, f)
    assert_close(result.to_matrix(), function_of(H.to_matrix(), f), result.error * result.scale)
    assert result.error <= 1e-10


@pytest.mark.parametrize(
    "operator", [heisenberg(11), ising(12) + SparsePauliOp("Y" * 12, 0.3), LIH]
)
def test_the_ends_of_a_pauli_sum(operator):
    spectrum, matrix = unwrap(operator).spectrum, operator.to_matrix(sparse=True)
    ends = [eigsh(matrix, 1, which=end)[0][0] for end in ("SA", "LA")]
    assert spectrum.estimate is None
    assert spectrum.ends[0] == pytest.approx(ends, abs=1e-7)
    assert spectrum.low - 1e-12 <= ends[0] < ends[1] <= spectrum.high + 1e-12


@pytest.mark.parametrize(("kappa", "most"), [(100, 100), (1e4, 1000), (1e6, 10_000)])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_a_definite_matrix_is_inverted_in_root_kappa_calls(kappa, most, sign):
    values = sign * np.geomspace(3, 3 / kappa, 4)
    result = qsp.invert(with_spectrum(values), tol=1e-8)
    assert result.num_queries <= most
    assert result.alpha <= 1.02 * kappa / 3
    x = sign * np.geomspace(3, 3 / kappa, 2000)
    assert worst(result, np.reciprocal, x) <= result.error * result.scale <= 1.0001e-8 * kappa / 3
    if kappa < 1e6 or sign > 0:
        assert relative(result.to_matrix(), with_spectrum(1 / values)) <= 1e-8


def test_solve_gains_from_a_definite_matrix():
    matrix, b = with_spectrum(np.geomspace(1, 1e-4, 4)), gaussian(4)
    solution = qsp.solve(matrix, b)
    assert relative(solution.x, linalg.solve(matrix, b)) <= 1e-6
    assert solution.circuit.count_ops()["projector_rotation"] < 1200


@pytest.mark.parametrize("shift", [0.3, 2.2, 2.4, 5])
def test_kappa_is_found_for_a_pauli_sum(shift):
    H = ising(2) + SparsePauliOp("II", shift)
    assert relative(qsp.invert(H, tol=1e-7).to_matrix(), linalg.inv(H.to_matrix())) <= 1e-7
    assert relative(qsp.solve(H, [1, 2, 3, 4]).x, linalg.solve(H.to_matrix(), [1, 2, 3, 4])) <= 1e-6


def test_a_wide_sum_that_its_identity_makes_definite():
    almost, just = (
        qsp.BlockEncoding.from_operator(ising(30) + SparsePauliOp("I" * 30, c), layout="binary")
        for c in (49, 50)
    )
    # Its range reaches past zero, so nothing says that the first is definite.
    assert qsp.invert(almost, kappa=1000, tol=1e-6).num_queries > 1000
    result = qsp.invert(just, kappa=10_000, tol=1e-6)
    assert result.num_queries < 700
    assert result.alpha < 8 * result.scale
    assert worst(result, np.reciprocal, np.geomspace(0.01, 100, 2000)) <= 1e-6 * 100


@pytest.mark.parametrize(
    ("f", "exact", "most"), [(np.sqrt, linalg.sqrtm, 550), (np.log, linalg.logm, 800)]
)
def test_roots_and_logarithms_need_no_domain(f, exact, most):
    matrix = with_spectrum(np.geomspace(1e-4, 1, 4))
    result = qsp.qet(matrix, f, tol=1e-8)
    assert result.num_queries <= most
    assert relative(result.to_matrix(), exact(matrix)) <= 1e-8


def test_a_step_with_a_narrow_gap():
    result = qsp.qet(
        np.diag([-1, -1e-3, 1e-3, 1]), np.sign, domain=[(-1, -1e-3), (1e-3, 1)], tol=1e-8
    )
    assert result.num_queries <= 17_500
    assert result.alpha < 1.02
    assert (
        worst(result, np.sign, np.r_[np.linspace(1e-3, 2e-3, 300), np.linspace(2e-3, 1, 300)])
        <= 1e-8
    )


@pytest.mark.parametrize(
    ("g", "domain"),
    [
        (np.log, [(2e-3, 1)]),
        (np.reciprocal, [(-0.4, -4e-3), (1e-3, 1)]),
        (lambda x: np.exp(3j * x) * np.sign(x - 0.3), [(-1, 0.298), (0.302, 0.9)]),
    ],
)
@pytest.mark.slow
def test_any_function_on_a_domain_at_a_high_degree(g, domain):
    def f(x):
        assert np.any([(low <= x) & (x <= high) for low, high in domain], axis=0).all()
        return g(x)

    with pytest.warns(UserWarning, match="too large to check that it is Hermitian"):
        result = qsp.qet(qsp.BlockEncoding(QuantumCircuit(30), 29), f, domain=domain, tol=1e-7)
    assert result.num_queries > 3000
    steps = np.geomspace(1e-9, 0.3, 300)
    x = np.concatenate([np.r_[low + steps, high - steps] for low, high in domain])
    assert np.abs(result.polynomial(x) - g(x)).max() <= result.error * result.scale
    assert result.error <= 1e-7
    assert result.alpha <= 4.1 * result.scale


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_no_transform_pays_for_the_identity_term(layout, monkeypatch):
    monkeypatch.setattr("qiskit_qsp_prony.inputs.pauli.grouped.search._WORK", 0)
    whole, rest = (qsp.BlockEncoding.from_operator(H, layout=layout) for H in (LIH, REST))
    assert whole.alpha == pytest.approx(rest.alpha - SHIFT)
    ground = -7.8824034103
    for call in (
        lambda H, c: qsp.evolve(H, 1),
        lambda H, c: qsp.qet(H, lambda x: np.exp(-(x + c) / 2), tol=1e-6),
        lambda H, c: qsp.qet(H, lambda x: np.cos(3 * (x + c)), tol=1e-6),
        lambda H, c: qsp.qet(H, lambda x: np.exp(-1j * (x + c)), tol=1e-6),
        lambda H, c: qsp.fermi_dirac(H, 5, -7 - c),
        lambda H, c: qsp.filter_eigenstate(H, ground - c, 0.07, tol=1e-4),
    ):
        assert call(whole, 0).num_queries <= call(rest, SHIFT).num_queries


@pytest.mark.parametrize("unit", [1e-7, 1e6])
def test_a_polynomial_keeps_its_digits_on_a_centred_range(unit):
    result = qsp.qet(unit * B, np.polynomial.Polynomial([1, -2 / unit, 0.3 / unit**2]))
    assert relative(result.to_matrix(), np.eye(4) - 2 * B + 0.3 * B @ B) <= 1e-13


def test_the_identity_term_is_kept_only_for_a_parity_that_saves_more_than_it_costs():
    whole, rest = (qsp.BlockEncoding.from_operator(H, layout="binary") for H in (LIH, REST))
    for f in (np.cos, np.sin, np.tanh):
        kept, shifted = (
            qsp.qet(whole, f, tol=1e-6),
            qsp.qet(rest, lambda x, f=f: f(x + SHIFT), tol=1e-6),
        )
        assert len(kept.phases) == 1
        assert kept.num_queries * kept.alpha < 0.9 * shifted.num_queries * shifted.alpha


def test_a_common_phase_costs_no_parts():
    result = qsp.qet(B, lambda x: np.exp(-1j * x))
    assert len(result.phases) == 2
    assert relative(result.to_matrix(), linalg.expm(-1j * B)) <= result.error
    assert_close(result.predict([1, 0, 0, 0]).state, result.to_matrix()[:, 0], 1e-12)


def test_a_parity_is_kept_where_centring_gains_nothing():
    result = qsp.qet(np.diag([-0.9, 1]), lambda x: np.cos(20 * x))
    assert len(result.phases) == 1
    assert result.polynomial.domain.tolist() == [-1, 1]


def test_an_encodings_own_circuit_is_not_centred():
    encoding = qsp.BlockEncoding.from_matrix(B)
    assert encoding.alpha == pytest.approx(11)
    assert qsp.verify(qsp.qet_circuit(encoding, qsp.PhaseFactors([0, 0])), B / 11).error < 1e-12


H = SparsePauliOp(["Z", "I"], [1, -0.5])


@pytest.mark.parametrize(
    ("call", "expected", "message"),
    [
        (lambda: qsp.filter_eigenstate(H, -1.45, 0.5, tol=1e-6), [0, 1], "eigenvalue -1.5 is 0.05"),
        (lambda: qsp.filter_eigenstate(ising(2), -1, 1.2), None, r"eigenvalue -1\.72"),
        (lambda: qsp.filter_eigenstate(H, -1.55, 0.5), [0, 0], "eigenvalue -1.5 is 0.05"),
        (lambda: qsp.qet(H, np.exp, domain=(-1, 1)), np.exp([0.5, -1.5]), "value at -1.5"),
        (lambda: qsp.invert(H, kappa=2), [2, -1 / 1.5], "needs 3"),
    ],
)
def test_a_claim_that_does_not_fit_a_pauli_sum(call, expected, message):
    with pytest.warns(UserWarning, match=message):
        result = call()
    if expected is None:
        expected = function_of(ising(2).to_matrix(), lambda x: 1.0 * (abs(x + 1) < 1e-9))
    else:
        expected = np.diag(expected)
    assert 1e-10 < np.linalg.norm(result.to_matrix() - expected, 2) <= result.error * result.scale
