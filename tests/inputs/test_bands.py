import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, linalg, sparse

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.block_encoding import unwrap
from qiskit_qsp_prony.cli.main import main
from tests.problems import gaussian, laplacian, laplacian_2d
from tests.reference import assert_close, band_matrix, cx_count


def random_band(size, seed, periodic):
    rng, diagonals = np.random.default_rng(seed), {}
    for offset in rng.integers(-size, size + 1, rng.integers(1, 5)).tolist():
        values = gaussian(size if periodic else size - abs(offset), rng.integers(999))
        values = values if rng.random() < 0.4 else values[:1].sum()
        diagonals[offset] = values if rng.random() < 0.4 else values.real
    return diagonals


@given(st.integers(1, 11), st.integers(0, 10**6), st.booleans())
@settings(max_examples=60)
def test_random_bands(size, seed, periodic):
    diagonals = random_band(size, seed, periodic)
    encoding = BlockEncoding.from_diagonals(diagonals, size, periodic=periodic)
    matrix = band_matrix(diagonals, size, periodic)
    assert_close(encoding.to_matrix(), matrix, 1e-12)
    if size <= 6:  # These rest on its flags, its padding, its centred form and its controlled call.
        assert_close(
            qsp.qsvt(encoding, lambda x: x * x).to_matrix(), matrix.conj().T @ matrix, 1e-10
        )
        assert_close((encoding + encoding.adjoint()).to_matrix(), matrix + matrix.conj().T, 1e-12)


@pytest.mark.parametrize("size", [2, 5, 8])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("potential", [False, True])
def test_a_hermitian_band_in_a_transform(size, periodic, potential):
    diagonals = {-1: -1 - 0.2j, 0: 2 + potential * np.cos(np.arange(size)), 1: -1 + 0.2j}
    result = qsp.evolve(
        BlockEncoding.from_diagonals(diagonals, size, periodic=periodic), 0.4, tol=1e-6
    )
    assert_close(
        result.to_matrix(), linalg.expm(-0.4j * band_matrix(diagonals, size, periodic)), 1e-6
    )
    assert result.polynomial.domain[0] > -1.1


@pytest.mark.parametrize(("qubits", "cx"), [(10, 87), (20, 177), (100, 897)])
def test_the_cost_of_a_laplacian(qubits, cx):
    encoding = laplacian(2**qubits)
    assert encoding.alpha == 4
    assert cx_count(encoding.circuit) <= qsp.estimate_resources(encoding).two_qubit_gates == cx


def test_a_size_that_is_no_power_of_two_stays_linear():
    for periodic in (False, True):
        assert qsp.estimate_resources(laplacian(10**12, periodic)).two_qubit_gates < 80 * 40


@pytest.mark.parametrize(
    ("diagonals", "size", "periodic"),
    [
        ({-3: 1j, 0: 0.5, 3: -1j}, 20, False),
        ({-1: -1, 0: 2, 1: -1}, 20_000, False),
        ({-2: 1, -1: 0.3, 1: 0.3, 2: 1}, 30, True),
        (
            {-1: np.linspace(1, 2, 1499), 0: np.cos(np.arange(1500)), 1: np.linspace(1, 2, 1499)},
            1500,
            False,
        ),
        ({-40: -1, -1: -1, 0: 4, 1: -1, 40: -1}, 1600, False),
    ],
)
def test_the_ends_of_a_band(diagonals, size, periodic):
    spectrum = unwrap(BlockEncoding.from_diagonals(diagonals, size, periodic=periodic)).spectrum
    if size > 2000:
        values = 4 * np.sin(np.array([1, size]) * np.pi / (2 * size + 2)) ** 2
    else:
        values = linalg.eigvalsh(np.real_if_close(band_matrix(diagonals, size, periodic)))
    assert spectrum.estimate is None
    assert spectrum.ends[0] == pytest.approx(values[[0, -1]], rel=1e-5)


def test_poissons_equation_on_a_small_grid():
    line = band_matrix({-1: -1, 0: 2, 1: -1}, 4).real
    matrix, b = np.kron(line, np.eye(4)) + np.kron(np.eye(4), line), np.arange(16.0)
    x, expected = qsp.solve(laplacian_2d(2), b).x, linalg.solve(matrix, b)
    assert np.linalg.norm(x - expected) <= 1e-6 * np.linalg.norm(expected)


def test_the_inverse_on_a_million_grid_points():
    result = qsp.invert(laplacian_2d(10), tol=1e-6)
    lowest = 8 * np.sin(np.pi / 2050) ** 2
    assert result.num_queries <= 0.55 * np.sqrt(8 / lowest) * np.log(2 / 1e-6)
    assert result.alpha <= 8 / lowest
    x = np.geomspace(lowest, 8 - lowest, 500)
    assert np.abs(result.polynomial(x) - 1 / x).max() <= 1e-6 / lowest
    assert qsp.estimate_resources(result).two_qubit_gates < 200 * result.num_queries


@pytest.mark.parametrize("corners", [0, -1])
def test_a_large_sparse_matrix_takes_this_route(corners):
    matrix = sparse.diags_array(
        [-1.0, 2, -1, corners, corners], offsets=[-1, 0, 1, 2047, -2047], shape=(2048, 2048)
    )
    encoding = BlockEncoding.from_matrix(matrix)
    assert encoding.alpha == 4
    assert qsp.estimate_resources(encoding) == qsp.estimate_resources(
        laplacian(2048, bool(corners))
    )


def test_a_large_sparse_matrix_of_any_shape():
    matrix = sparse.diags_array([np.cos(np.arange(900))], offsets=[0], shape=(1100, 900))
    vector = gaussian(900)
    assert_close(BlockEncoding.from_matrix(matrix).apply(vector).state, matrix @ vector, 1e-12)


def test_a_large_matrix_market_file(tmp_path, capsys):
    matrix = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(3000, 3000))
    io.mmwrite(tmp_path / "band.mtx", matrix)
    assert (qsp.read_operator(tmp_path / "band.mtx") != matrix).nnz == 0
    assert main(["invert", str(tmp_path / "band.mtx"), "--tol", "1e-6"]) == 0
    assert "system qubits: 12" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: BlockEncoding.from_matrix(
                sparse.coo_array((np.ones(99), (np.zeros(99), np.arange(99))), (2**23, 2**23))
            ),
            "past the limit of 2,097,152 entries",
        ),
        (lambda: BlockEncoding.from_diagonals({1: [1, 2, 3, 4]}, 4), "one number or 3 of them"),
        (
            lambda: BlockEncoding.from_diagonals({1: [1, 2, 3]}, 4, periodic=True),
            "periodic.*4 of them",
        ),
        (lambda: qsp.invert(laplacian(2**100)), "singular to rounding"),
        (lambda: BlockEncoding.from_diagonals({0: np.nan}, 4), "NaN"),
        (lambda: BlockEncoding.from_diagonals({0: 1}, 0), "at least 1"),
        (
            lambda: BlockEncoding.from_diagonals({0: np.broadcast_to(1, 2**40)}, 2**40),
            "limit of 2,097,152",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_complex_diagonals_on_one_side():
    for values in gaussian((20, 2)):
        encoding = BlockEncoding.from_diagonals(dict(zip((0, -1), values, strict=True)), 4)
        expected = values[0] * np.eye(4) + values[1] * np.eye(4, k=-1)
        assert_close(encoding.to_matrix(), expected, 1e-13)
