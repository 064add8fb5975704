import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.problems import black_box, gaussian, hermitian, ising, pauli_sum, with_spectrum
from tests.reference import assert_close, block_of, function_of, lowered

H = SparsePauliOp(["XZ", "YI", "II"], [0.5, -0.4, 0.2])
ENCODINGS = {
    "dense": (qsp.BlockEncoding.from_matrix(hermitian(4)), hermitian(4)),
    "binary": (qsp.BlockEncoding.from_operator(H), H.to_matrix()),
    "unary": (qsp.BlockEncoding.from_operator(H, layout="unary"), H.to_matrix()),
    "black box": (black_box(hermitian(2)), hermitian(2)),
}


@pytest.mark.parametrize("name", ENCODINGS)
@pytest.mark.parametrize("kind", ["one parity", "mixed", "complex", "three parts"])
@pytest.mark.parametrize("degree", range(6))
def test_every_kind_of_polynomial_on_every_encoding(name, kind, degree):
    encoding, matrix = ENCODINGS[name]
    coef, own = gaussian(degree + 1, degree), np.arange(degree + 1) % 2 == degree % 2
    coef = {
        "one parity": coef.real * own,
        "mixed": coef.real,
        "complex": coef,
        "three parts": coef.real + 1j * coef.imag * ~own,
    }[kind]
    result, expected = qsp.qet(encoding, Chebyshev(coef)), function_of(matrix, Chebyshev(coef))
    assert_close(result.to_matrix(), expected, 1e-10)
    assert_close(result.alpha * block_of(lowered(result.circuit), len(matrix)), expected, 1e-9)
    calls = sum(n for gate, n in result.circuit.count_ops().items() if "oracle" in gate)
    assert calls == result.num_queries == degree


@pytest.mark.parametrize("name", ENCODINGS)
@pytest.mark.parametrize(
    "coef", [[1, 0, 0, 0, 0, 0, 0, 1], [0, 1, 0, 0, 0, 0, 1j], [1j, 0, 0, 0, 1]]
)
def test_parts_of_very_different_degree(name, coef):
    encoding, matrix = ENCODINGS[name]
    poly = Polynomial(coef)
    assert_close(qsp.qet(encoding, poly).to_matrix(), function_of(matrix, poly), 1e-10)


@pytest.mark.parametrize("size", [2, 4, 8])
@pytest.mark.parametrize("nudge", [1e-9, 1e-7, 1e-5])
def test_nearly_equal_eigenvalues_and_nearly_trivial_eigenvectors(size, nudge):
    for matrix in (
        with_spectrum(0.5 + nudge * np.arange(size)),
        np.diag(np.linspace(-1, 1, size)) + nudge * hermitian(size),
    ):
        result = qsp.qet(matrix, lambda x: np.exp(-2j * x))
        block = result.alpha * block_of(lowered(result.circuit), size)
        assert_close(block, linalg.expm(-2j * matrix), 1e-9)


@given(st.integers(1, 6), st.integers(0, 10**6), st.integers(-6, 6), st.integers(2, 11))
def test_f_acts_in_the_users_units_and_the_error_is_a_bound(size, seed, power, digits):
    norm, rate = 10.0**power, gaussian(1, seed)[0]
    result = qsp.qet(
        norm * hermitian(size, seed), lambda x: np.exp(rate * x / norm), tol=10.0**-digits
    )
    error = np.linalg.norm(result.to_matrix() - linalg.expm(rate * hermitian(size, seed)), 2)
    assert error <= result.error * result.scale + 1e-13
    assert result.error <= 10.0**-digits
    answer = np.linalg.norm(linalg.expm(rate * hermitian(size, seed)), 2)
    assert result.scale == pytest.approx(answer, rel=1e-6)


def test_alpha_is_the_sum_of_the_parts_sup_norms():
    result = qsp.qet(3 * hermitian(2), np.exp)
    assert 1 <= result.alpha / (np.cosh(3) + np.sinh(3)) <= 1.02
    assert len(result.phases) == 2
    assert result.polynomial(2.5) == pytest.approx(np.exp(2.5))
    assert repr(result).startswith(f"Transformed(degree={result.num_queries}, queries=")


@pytest.mark.parametrize(
    ("matrix", "f", "expected"),
    [
        ([[0, 1], [1, 0]], math.cos, np.cos(1) * np.eye(2)),
        ([[2]], np.exp, [[np.exp(2)]]),
        (np.zeros((3, 3)), np.exp, np.eye(3)),
        ([[0, 1], [1, 0]], lambda x: -3, -3 * np.eye(2)),
        ([[0, 1], [1, 0]], lambda x: 0, np.zeros((2, 2))),
        ([[0, 1 + 1e-15], [1, 0]], Polynomial([0, 2, 0, 0]), [[0, 2], [2, 0]]),
    ],
)
def test_edge_cases_simply_work(matrix, f, expected):
    assert_close(qsp.qet(matrix, f).to_matrix(), expected, 1e-9)


@pytest.mark.parametrize("name", ENCODINGS)
def test_results_chain(name):
    encoding, matrix = ENCODINGS[name]
    inner, outer = Polynomial([0.1, 0.3, -0.5]), Polynomial([0.2j, 1, 0, 0.4])
    result = qsp.qet(qsp.qet(encoding, inner), outer)
    assert_close(result.to_matrix(), function_of(matrix, outer(inner)), 1e-10)


def test_no_side_effects(capfd):
    matrix, poly = hermitian(3), Chebyshev([0.1, 0.2, 0])
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    qsp.verify(qsp.qet(matrix, poly), matrix, poly)
    assert np.array_equal(matrix, hermitian(3))
    assert poly == Chebyshev([0.1, 0.2, 0])
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


def skewed_oracle():
    circuit = QuantumCircuit(2)
    circuit.ry(0.3, [0, 1])
    return qsp.BlockEncoding(circuit, 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: np.ones((2, 3)), "not square"),
        (lambda: [[0, 1], [1 + 1e-9, 0]], "not Hermitian"),
        (lambda: SparsePauliOp(["X", "Y"], [1, 1j]), "not Hermitian"),
        (skewed_oracle, "not Hermitian"),
        (lambda: qsp.evolve(hermitian(2), 1), "not Hermitian"),
    ],
)
def test_qet_points_to_qsvt(build, message):
    with pytest.raises(ValueError, match=rf"{message}.*qsvt\(\)"):
        qsp.qet(build(), np.cos)


def test_a_spike_between_the_samples_is_caught_at_the_eigenvalue():
    with pytest.raises(qsp.ConvergenceError, match=r"x = 0\.3.*too narrow"):
        qsp.qet(np.diag([-1, 0.3, 1]), lambda x: np.exp(-((1e8 * (x - 0.3)) ** 2)))


def test_rounding_bounds_the_tolerance():
    with pytest.raises(qsp.ConvergenceError, match="Rounding") as caught:
        qsp.qet(hermitian(2), qsp.targets.cosine(500), tol=1e-15)
    assert 1e-15 < caught.value.reached < 1e-11


@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (3, 5), (5, 2)])
@pytest.mark.parametrize(("norm", "tol"), [(1e-6, 1e-9), (1, 1e-3), (1e6, 1e-6)])
def test_qsvt_of_matrices(shape, norm, tol):
    matrix = gaussian(shape)
    u, s, vh = linalg.svd(matrix, full_matrices=False)
    for f, expected in [
        (lambda x: 1j * np.sin(x / norm), 1j * (u * np.sin(s)) @ vh),
        (
            lambda x: np.cos(x / norm),
            function_of(matrix.conj().T @ matrix, lambda y: np.cos(abs(y) ** 0.5)),
        ),
    ]:
        report = qsp.verify(qsp.qsvt(norm * matrix, f, tol=tol), norm * matrix, f)
        assert_close(report.expected, expected, 1e-12)
        assert report.error <= tol


@pytest.mark.parametrize("layout", ["binary", "unary"])
def test_qsvt_of_complex_pauli_sums(layout):
    operator = pauli_sum(2, 4, complex_weights=True)
    matrix, encoding = (
        operator.to_matrix(),
        qsp.BlockEncoding.from_operator(operator, layout=layout),
    )
    square = matrix.conj().T @ matrix
    assert_close(qsp.qsvt(encoding, lambda x: x**3).to_matrix(), matrix @ square, 1e-9)
    assert_close(qsp.qsvt(encoding, lambda x: x**2).to_matrix(), square, 1e-9)


def test_qsvt_needs_one_parity():
    matrix = [[0.5, 0.4], [0, -0.6]]
    u, s, vh = linalg.svd(matrix)
    with pytest.raises(ValueError, match="mixed parity"):
        qsp.qsvt(matrix, np.exp)
    assert_close(qsp.qsvt(matrix, math.sqrt, domain=(0.3, 1)).to_matrix(), (u * s**0.5) @ vh, 1e-9)
    even = qsp.qsvt(matrix, np.log, domain=(0.3, 1), parity="even")
    assert_close(even.to_matrix(), (vh.T * np.log(s)) @ vh, 1e-9)
    assert qsp.qsvt(matrix, np.cos, domain=(0.3, 1)).kind == "even"
    with pytest.raises(ValueError, match="value at 0, outside domain"):
        qsp.qsvt([[0.6, 0.3]], np.cos, domain=(0.3, 1))


@pytest.mark.parametrize(("norm", "tol"), [(1e-6, 1e-9), (1, 1e-8), (1e6, 1e-3)])
@pytest.mark.parametrize(
    ("f", "domain", "parts"),
    [
        (np.sqrt, [(0.1, 1)], 2),
        (np.log, [(0.1, 1)], 2),
        (np.sign, [(-1, -0.1), (0.1, 1)], 1),
        (np.sign, [(0.2, 1), (-0.5, -0.1)], 2),
        (lambda x: np.sqrt(x + 0j), [(-1, -0.3)], 2),
        (lambda x: 1.0 * (x > 0.3), [(-1, 0.2), (0.4, 1)], 2),
        (np.exp, [(0, 1)], 2),
    ],
)
def test_domains(f, domain, parts, norm, tol):
    matrix = with_spectrum(np.concatenate([np.linspace(*pair, 4) for pair in domain]))
    result = qsp.qet(norm * matrix, lambda x: f(x / norm), domain=norm * np.array(domain), tol=tol)
    x = np.concatenate([np.linspace(*pair, 5000) for pair in domain])
    largest = np.abs(f(x)).max()
    assert_close(result.to_matrix(), function_of(matrix, f), tol * largest)
    assert_close(result.polynomial(norm * x), f(x), tol * largest)
    assert np.abs(result.polynomial.linspace(20_001)[1]).max() <= 2.5 * largest
    assert len(result.phases) == parts


def test_a_domain_may_be_wider_than_the_encoding_or_a_single_point():
    assert_close(qsp.qet([[4]], math.sqrt, domain=(4, np.inf)).to_matrix(), [[2]], 1e-9)
    expected = linalg.expm(ising(2).to_matrix())
    assert_close(qsp.qet(ising(2), np.exp, domain=(-9, 9)).to_matrix(), expected, 2e-9)


@pytest.mark.parametrize(
    ("f", "domain", "message"),
    [
        (np.sqrt, (0.6, 1), "value at 0.5, outside domain"),
        (np.sqrt, (1, 0.1), "reversed"),
        (np.sqrt, (0.1, 0.5, 1), "pairs"),
        (np.log, (0, 1), "not finite at x = 0"),
        (np.sign, (-0.5, 1), "jumps"),
        (np.sign, [(-1, -1e-5), (1e-5, 1)], r"needs degree [\d,]{7,}, above the limit"),
    ],
)
def test_bad_domains(f, domain, message):
    low = {"not finite at x = 0": 0, "jumps": -0.5}.get(message, -1 if f is np.sign else 0.5)
    with pytest.raises(ValueError, match=message):
        qsp.qet(np.diag([low, 1]), f, domain=domain)


def test_a_domain_that_covers_the_range_does_not_lift_the_degree_limit():
    with pytest.raises(ValueError, match="limit of 500,000"):
        qsp.qet(np.diag([-1, 1]), Chebyshev.basis(500_001), domain=(-1, 1), tol=1e-3)


def test_qsvt_judges_parity_on_the_domain_alone():
    def f(x):
        return np.where(abs(x) <= 0.8, np.cos(x), np.nan)

    encoding = black_box(np.diag([0.5, -0.7]))
    result = qsp.qsvt(encoding, f, domain=(0.4, 0.8))
    assert_close(result.to_matrix(), np.diag(np.cos([0.5, 0.7])), 1e-9)


def test_threads_leave_the_warning_filters_alone():
    before, seen = list(warnings.filters), []

    def f(x):
        seen.append(list(warnings.filters) == before)
        return np.cos(x)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: qsp.qet(hermitian(2), f), range(12)))
    assert all(seen)
    assert warnings.filters == before
    assert len({result.phases for result in results}) == 1
