import numpy as np
import pytest
from scipy import linalg, sparse

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.block_encoding import unwrap
from tests.problems import gaussian
from tests.reference import assert_close, block_of, neumann_matrix

LAPLACIAN = {-1: -1, 0: 2, 1: -1}
ENDS = [("neumann", "neumann"), ("neumann", "dirichlet"), ("dirichlet", "neumann")]
STENCILS = [
    LAPLACIAN,
    {-1: 1.5, 0: -2, 1: 0.5j},
    {-3: 1, 3: 1},
    {-2: 1, -1: -4, 0: 6, 1: -4, 2: 1},
    {1: 1},
]


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("stencil", STENCILS)
@pytest.mark.parametrize("size", [4, 5])
def test_the_block_and_its_control(size, stencil, ends):
    encoding, expected = (
        BlockEncoding.from_diagonals(stencil, size, boundary=ends),
        neumann_matrix(stencil, size, ends),
    )
    assert_close(encoding.to_matrix(), expected, 1e-12)
    assert_close(encoding.predict(gaussian(size)).state, expected @ gaussian(size), 1e-12)
    if size == 4:
        assert_close(encoding.control().to_matrix(), linalg.block_diag(np.eye(4), expected), 1e-12)
    if unwrap(encoding).hermitian:
        assert_close(np.sort(unwrap(encoding).spectrum.values), linalg.eigvalsh(expected), 1e-12)


@pytest.mark.parametrize("ends", ENDS)
def test_a_walk_takes_one_query(ends):
    walk = qsp.walk(BlockEncoding.from_diagonals(LAPLACIAN, 4, boundary=ends))
    y = (neumann_matrix(LAPLACIAN, 4, ends) - walk.centre * np.eye(4)) / walk.radius
    assert walk.num_queries == 1
    assert_close(block_of(walk.circuit.repeat(3), 4), 4 * y @ y @ y - 3 * y, 1e-12)


def test_a_step_longer_than_the_line_is_mirrored_again():
    encoding = BlockEncoding.from_diagonals({6 * 10**9 + 4: 1}, 3, boundary="neumann")
    assert_close(encoding.to_matrix(), neumann_matrix({4: 1}, 3), 1e-12)


def test_a_potential_may_vary():
    stencil = LAPLACIAN | {0: np.arange(4.0)}
    encoding = BlockEncoding.from_diagonals(stencil, 4, boundary="neumann")
    assert_close(
        qsp.evolve(encoding, 0.3, tol=1e-6).to_matrix(),
        linalg.expm(-0.3j * neumann_matrix(stencil, 4)),
        1e-6,
    )


def test_the_cost_of_a_million_points():
    main = np.r_[1, np.full(2**20 - 2, 2), 1]
    matrix = sparse.diags_array([-1.0, main, -1.0], offsets=[-1, 0, 1], shape=(2**20, 2**20))
    for encoding in (
        BlockEncoding.from_diagonals(LAPLACIAN, 2**20, boundary="neumann"),
        BlockEncoding.from_matrix(matrix),
    ):
        assert encoding.alpha == 4
        assert qsp.estimate_resources(encoding).two_qubit_gates <= 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundary": "robin"}, "neumann"),
        ({"boundary": ("periodic", "neumann")}, "pair"),
        ({"boundary": "neumann", "periodic": True}, "contradicts"),
        ({"boundary": "neumann"}, "single number"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        BlockEncoding.from_diagonals({1: [1, 2, 3]}, 4, **options)


@pytest.mark.parametrize("stencil", [{-1: 0.1 + 0.2, 0: 1, 1: 0.3}, {-1: 1, 0: 2 + 1e-16j, 1: 1}])
@pytest.mark.parametrize("size", [4, 5])
def test_a_stencil_that_is_symmetric_to_rounding_is_hermitian(stencil, size):
    band = qsp.BlockEncoding.from_diagonals(stencil, size, boundary="neumann")
    matrix = neumann_matrix(stencil, size)
    assert_close(qsp.qet(band, np.square).to_matrix(), matrix @ matrix, 1e-9)
