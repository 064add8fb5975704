"""A result's ``error`` is a bound, wherever the error comes from."""

import numpy as np
import pytest
from numpy.polynomial import Legendre, Polynomial
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.reference import assert_close


@pytest.mark.parametrize(("cusp", "domain"), [(0, (-0.5, 1)), (0.3, (-0.5, 1)), (0.3, None)])
def test_a_cusp_between_the_samples(cusp, domain):
    def f(x):
        return np.cbrt(x - cusp) ** 2

    H = SparsePauliOp(["Z", "I"], [(1 - cusp) / 2, (1 + cusp) / 2])
    result = qsp.qet(H, f, domain=domain, tol=1e-2)
    error = np.linalg.norm(result.to_matrix() - np.diag(f(np.array([1, cusp]))), 2)
    assert error <= result.error * result.scale
    assert result.error <= 1e-2


def test_terms_that_cancel_in_another_basis_are_refused():
    poly = (0.5 * Polynomial.basis(10)).convert(kind=Legendre, domain=[-10, 10])
    with pytest.raises(ValueError, match="cancel"):
        qsp.find_phases(poly)
    assert qsp.find_phases(poly, tol=1e-4).error > 1e-9


@pytest.mark.slow
def test_a_series_that_fits_the_limit_is_found_on_a_finer_grid():
    H = SparsePauliOp(["Z", "X"], [118, 0.42])
    result = qsp.fermi_dirac(H, 3750, -75.0126, tol=3e-2)
    assert result.error <= 3e-2
    assert result.polynomial([-118.0, -75.0126, 118.0]) == pytest.approx([1, 0.5, 0], abs=3e-2)


A = np.array([[0.2, 0.7], [0.7, -0.4]])
TURN = np.array([[0, 1], [-1, 0]])


def as_oracle(matrix):
    encoding = qsp.BlockEncoding.from_matrix(matrix)
    return qsp.BlockEncoding(encoding.circuit, 1, alpha=encoding.alpha)


@pytest.mark.parametrize(
    ("build", "matrix"),
    [
        (as_oracle, A + 3e-11 * TURN),
        (np.array, A + 3e-13 * TURN),
        (lambda _: SparsePauliOp(["X", "Y"], [0.7, 5e-13j]), 0.7 * np.eye(2)[::-1] + 5e-13 * TURN),
    ],
)
def test_a_skew_part_that_passes_for_rounding_is_counted(build, matrix):
    with pytest.warns(UserWarning, match="rounding of the input.*above tol"):
        result = qsp.qet(build(matrix), lambda x: np.exp(-1j * x), tol=1e-13)
    error = np.linalg.norm(result.to_matrix() - linalg.expm(-1j * matrix), 2)
    assert 1e-13 < error <= result.error * result.scale < 10 * error


def test_a_large_constant_keeps_its_phase():
    result = qsp.evolve(SparsePauliOp(["I", "Z"], [1e9 / 3, 1]), 0.7, tol=1e-12)
    turns = (np.longdouble(1e9 / 3) + np.array([1, -1])) * np.longdouble(0.7)
    assert_close(result.to_matrix(), np.diag(np.exp(-1j * turns)).astype(complex), 1e-10)
