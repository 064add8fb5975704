import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.gates.counting import count_gates
from qiskit_qsp_prony.gates.lowering import lower
from tests.problems import finite_elements, gaussian
from tests.reference import assert_close

HERMITIAN = np.array([[-1, 2j, 0], [-2j, 0, 0.5], [0, 0.5, 0]])


def encode(matrix):
    return BlockEncoding.from_matrix(matrix, layout="sparse")


@settings(max_examples=25)
@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 999), st.booleans())
def test_the_block_on_aer(rows, columns, seed, real):
    matrix = gaussian((rows, columns), seed) * (
        np.random.default_rng(seed).random((rows, columns)) < 0.6
    )
    encoding = encode(matrix := matrix.real if real else matrix)
    assert_close(encoding.to_matrix(), matrix, 1e-12)
    bound = np.sqrt(linalg.norm(matrix, 1) * linalg.norm(matrix, np.inf))
    assert encoding.alpha == pytest.approx(bound or 1)
    assert +count_gates(encoding.circuit) == lower(encoding.circuit).count_ops()


def test_inside_transforms():
    matrix = np.array([[0.3, -1], [0.5j, 0]])
    assert_close(encode(matrix).control().to_matrix(), linalg.block_diag(np.eye(2), matrix), 1e-12)
    assert_close((encode(matrix) ** 3).to_matrix(), matrix @ matrix @ matrix, 1e-12)
    assert_close(
        qsp.qsvt(encode(matrix), lambda x: x**3).to_matrix(),
        matrix @ matrix.conj().T @ matrix,
        1e-10,
    )
    assert_close(
        qsp.evolve(encode(HERMITIAN), 0.05, tol=1e-4).to_matrix(),
        linalg.expm(-0.05j * HERMITIAN),
        1e-4,
    )


def test_a_hermitian_matrix_gives_a_walk_of_one_query():
    walk = qsp.walk(encode(HERMITIAN))
    y = (HERMITIAN - walk.centre * np.eye(3)) / walk.radius
    assert walk.num_queries == 1
    assert_close(
        BlockEncoding(walk.circuit.repeat(2), 2).to_matrix()[:3, :3], 2 * y @ y - np.eye(3), 1e-12
    )


def test_finite_elements():
    matrix, b = finite_elements(47), gaussian(47**2).real
    assert (
        qsp.estimate_resources(BlockEncoding.from_matrix(matrix)).two_qubit_gates <= 50 * matrix.nnz
    )
    expected = spsolve(matrix.tocsc(), b)
    assert linalg.norm(
        qsp.invert(matrix, tol=1e-6).predict(b).state - expected
    ) <= 1e-5 * linalg.norm(expected)
    with pytest.raises(ValueError, match="predict"):
        qsp.solve(matrix, b)


def test_one_full_row_takes_no_more_than_its_entries():
    arrow = sparse.lil_array(sparse.eye_array(5_000))
    arrow[0] = 1
    assert (
        qsp.estimate_resources(BlockEncoding.from_matrix(arrow)).two_qubit_gates <= 400 * arrow.nnz
    )
