from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg, sparse

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.applications.scaling import diagonal_scaling
from tests.problems import gaussian, stiffness, with_condition, with_spectrum


def exact_solution(A, b):
    """Gaussian elimination in fractions, since these matrices are too ill-scaled for LAPACK."""
    rows = np.vectorize(Fraction)(np.c_[A, b])
    for k in range(len(b)):
        rows[k] /= rows[k, k]
        others = np.arange(len(b)) != k
        rows[others] -= np.outer(rows[others, k], rows[k])
    return rows[:, -1].astype(float)


@pytest.mark.parametrize("image", [False, True])
@pytest.mark.parametrize("decades", [(8, 8), (4, 4), (8, 0), (0, 8), (8, -5)])
def test_a_stiffness_matrix_in_units_that_span_decades(decades, image):
    A, b = stiffness(6, *decades), gaussian(6).real
    b = A @ b if image else b
    before, exact = A.copy(), exact_solution(A, b)
    x = qsp.solve(sparse.csr_array(A) if image else A, b, precondition="diagonal").x
    assert linalg.norm(x - exact) <= 1e-6 * linalg.norm(exact)
    assert np.isrealobj(x)
    assert np.array_equal(A, before)


def test_the_refusal_suggests_it_only_where_it_helps():
    A, b = stiffness(14, 8, 8), np.ones(14)
    with pytest.raises(ValueError, match='precondition="diagonal" would help'):
        qsp.solve(A, b)
    x, exact = qsp.solve(A, b, precondition="diagonal").x, exact_solution(A, b)
    assert linalg.norm(x - exact) <= 1e-6 * linalg.norm(exact)
    with pytest.raises(qsp.ConvergenceError, match='precondition="diagonal" would help'):
        qsp.solve(stiffness(4, 3.5, 3.5), np.ones(4))
    with pytest.raises(ValueError, match="Lower kappa") as refusal:
        qsp.solve(with_condition(4, 1e7), np.ones(4))
    assert "diagonal" not in str(refusal.value)


@given(st.integers(2, 8), st.integers(0, 10**6), st.booleans())
def test_a_hermitian_matrix_stays_so_and_loses_its_units(size, seed, has_diagonal):
    rng = np.random.default_rng(seed)
    plain = with_spectrum(rng.uniform(1, 3, size), seed)
    plain = plain + plain.conj().T
    if not has_diagonal:
        plain = np.kron([[0, 1], [1, 0]], plain)
    units = 10 ** rng.uniform(-40, 40, len(plain))
    matrix = sparse.csr_array(np.outer(units, units) * plain)
    scaled = diagonal_scaling(matrix).of(matrix).toarray()
    assert np.array_equal(scaled, scaled.conj().T)
    assert np.linalg.cond(scaled) < 10


@pytest.mark.parametrize(
    ("A", "options", "message"),
    [
        (SparsePauliOp("X"), {}, "needs an array"),
        (np.eye(2), {"rcond": 0.1}, "without rcond"),
        (np.diag([1, 0]), {}, "singular"),
        (np.eye(2), {"precondition": "jacobi"}, "Unknown precondition"),
    ],
)
def test_refusals(A, options, message):
    with pytest.raises(ValueError, match=message):
        qsp.solve(A, [1, 1], **{"precondition": "diagonal"} | options)
