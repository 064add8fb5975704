import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests.problems import black_box, gaussian, hermitian
from tests.reference import assert_close, band_matrix

JORDAN, UPWIND = np.array([[0.5, 1], [0, 0.5]]), {-1: 1.5, 0: -2, 1: 0.5}
ROTOR, DAMPING = np.array([[0, 1], [1, 0]]), np.diag([0, 0.1])


def check(result, expected, tol):
    size = linalg.norm(expected, 2)
    error = linalg.norm(result.to_matrix() - expected, 2)
    assert error <= min(tol * size, result.error * result.scale + 1e-13 * result.alpha)
    assert result.error <= tol
    check_prediction(result, expected, tol)


def check_prediction(result, expected, tol):
    state = gaussian(len(expected))
    assert_close(
        result.predict(state).state,
        expected @ state,
        tol * linalg.norm(expected, 2) * linalg.norm(state),
    )


def test_a_decaying_level():
    column = qsp.expm([[0, 1], [1, -1j]], -1j).apply().state
    assert_close(column, [0.65970, -0.53351j], 1e-5)


def test_a_jordan_block():
    result = qsp.funm(JORDAN, np.exp, tol=1e-12)
    check(result, linalg.expm(JORDAN), 1e-12)
    assert qsp.verify(result, JORDAN, np.exp).relative_error < 1e-12
    assert result.polynomial(0.3 + 0.2j) == pytest.approx(np.exp(0.3 + 0.2j))


@settings(max_examples=10)
@given(st.integers(1, 4), st.integers(0, 999), st.sampled_from([1e-3, 1e-9]))
def test_matrices_that_are_not_normal(size, seed, tol):
    matrix = gaussian((size, size), seed) / 3
    check(qsp.funm(matrix, np.cos, tol=tol), linalg.cosm(matrix), tol)
    check(qsp.expm(matrix, 0.7 - 0.4j, tol=tol), linalg.expm((0.7 - 0.4j) * matrix), tol)


@pytest.mark.parametrize("layout", ["binary", "unary", "grouped"])
def test_a_pauli_sum(layout):
    terms = SparsePauliOp(["XI", "ZZ", "IY", "II"], [0.3, 0.2j, -0.1, 2])
    result = qsp.funm(BlockEncoding.from_operator(terms, layout=layout), np.sqrt, tol=1e-6)
    check(result, linalg.sqrtm(terms.to_matrix()), 1e-6)


@pytest.mark.parametrize(
    "f", [np.reciprocal, np.log, np.sqrt, np.abs, np.conj, lambda z: z + 1e-6 / z]
)
def test_a_function_that_is_not_analytic_is_refused(f):
    with pytest.raises(ValueError, match=r"pole or a cut on the disc \|z - \(0.5\)\| <= 1,"):
        qsp.funm(JORDAN, f)


def test_a_high_power_is_not_aliased():
    assert qsp.funm(np.diag([1, 1j, -1, -1j]), lambda z: z**64).num_queries == 64


@pytest.mark.parametrize(("time", "most"), [(2, 20), (50, 175), (500, 1_300)])
def test_advection_and_diffusion(time, most):
    result = qsp.expm(BlockEncoding.from_diagonals(UPWIND, 16, periodic=True), time, tol=1e-6)
    assert result.num_queries <= most
    assert result.alpha <= 1.01
    expected = linalg.expm(time * band_matrix(UPWIND, 16, True))
    (check if time == 2 else check_prediction)(result, expected, 1e-6)
    assert time > 2 or qsp.estimate_resources(result).two_qubit_gates <= 1_200


@pytest.mark.slow
def test_a_damped_oscillation():
    matrix = -1j * ROTOR - DAMPING
    result = qsp.expm(matrix, 20, tol=1e-6)
    assert result.num_queries <= 110
    assert result.alpha <= 3
    check(result, linalg.expm(20 * matrix), 1e-6)
    assert qsp.verify(result, matrix, lambda z: np.exp(20 * z)).relative_error <= 1e-6


def oscillators():
    H, L = hermitian(3), np.diag([0, 0.03, 0.1])
    terms = SparsePauliOp(["X", "Z", "I"], [-1j, 0.05, -0.1 + 2j])
    band = {-1: 0.5, 0: -0.1 * np.arange(5) / 4, 1: -0.5}
    yield -1j * BlockEncoding.from_matrix(H) - BlockEncoding.from_matrix(L), -1j * H - L
    yield BlockEncoding.from_matrix(1j * H - L).adjoint(), -1j * H - L
    yield terms, terms.to_matrix()
    yield BlockEncoding.from_diagonals(band, 5), band_matrix(band, 5)
    yield BlockEncoding.from_matrix(1j * H - L, layout="sparse"), 1j * H - L


@pytest.mark.parametrize(("A", "matrix"), list(oscillators()))
def test_each_encoding_is_split_into_its_parts(A, matrix):
    result = qsp.expm(A, 15, tol=1e-4)
    assert result.alpha < 3
    check_prediction(result, linalg.expm(15 * matrix), 1e-4)


@pytest.mark.parametrize("time", [0, -1.5, 2j, 1 - 1j])
@pytest.mark.parametrize("phase", [1, 1j])
def test_hermitian_exponents_take_the_usual_routes(time, phase):
    matrix = phase * hermitian(2)
    check(qsp.expm(matrix, time), linalg.expm(time * matrix), 1e-10)
    if not (phase * time).real:
        assert qsp.expm(matrix, time).alpha < 1 + 1e-9


def test_results_are_encodings_like_any_other():
    result, expected = qsp.expm(JORDAN, 0.1, tol=1e-6), linalg.expm(0.1 * JORDAN)
    assert_close((result + result.adjoint()).to_matrix(), expected + expected.T, 1e-5)
    column = expected[:, 1:] / linalg.norm(expected[:, 1])
    assert_close(qsp.amplify(result, [0, 1]).to_matrix(), column, 1e-5)
    assert qsp.estimate_t_cost(result).rotations > 0
    check(
        qsp.expm(1j * black_box(hermitian(2)) + BlockEncoding.from_matrix(JORDAN), 0.3, tol=1e-4),
        linalg.expm(0.3j * hermitian(2) + 0.3 * JORDAN),
        1e-4,
    )


@pytest.mark.parametrize("size", [1e-8, 1e-5, 1.5e-3])
@pytest.mark.filterwarnings("ignore:.*almost never succeeds")
def test_an_answer_near_a_zero_of_f(size):
    root = 0.3712  # The matrix squares to root² times the identity.
    result = qsp.funm(
        [[root, 1], [0, -root]], lambda z: np.exp(z * z - root * root) - 1 + size, tol=1e-3
    )
    assert 0.99 * size <= result.scale <= 1.000001 * size
    check(result, size * np.eye(2), 1e-3)


def test_an_answer_that_cannot_be_trusted_says_so():
    with pytest.warns(UserWarning, match="may be all error"):
        qsp.funm([[0, 1], [0, 0]], np.square)
    with pytest.warns(UserWarning, match="almost never succeeds"):
        result = qsp.funm([[0, 1], [0, 0]], lambda z: np.exp(12 * z), tol=1e-4)
    check_prediction(result, np.array([[1, 12], [0, 1]]), 1e-4)
    with pytest.warns(UserWarning, match="too large to find the norm"):
        qsp.expm(BlockEncoding.from_diagonals(UPWIND, 2**40, periodic=True), 50, tol=1e-6)


def test_refusals_name_the_call_that_works():
    with pytest.raises(ValueError, match=r"not Hermitian.*funm\(A, f\)"):
        qsp.qet(JORDAN, np.exp)
    with pytest.raises(ValueError, match=r"not Hermitian.*expm\(H, -1j \* time\)"):
        qsp.evolve(JORDAN, 1)
    with pytest.raises(ValueError, match="not square"):
        qsp.expm(np.ones((2, 3)))
    with pytest.raises(ValueError, match="range of a double"):
        qsp.expm(JORDAN, 1e4)
    with pytest.raises(ValueError, match="finite"):
        qsp.expm(JORDAN, np.nan)


@pytest.mark.parametrize("time", [0.5, 1, 1.5, 3, 6])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_route_is_no_more_expensive_than_the_taylor_series(time, tol):
    oscillator = [[0, 1], [-1, -0.3]]
    chosen = qsp.expm(oscillator, time, tol=tol)
    with warnings.catch_warnings(action="ignore"):  # At long times it seldom succeeds.
        series = qsp.funm(oscillator, lambda z: np.exp(time * z), tol=tol)
    assert chosen.num_queries * chosen.alpha <= 1.001 * series.num_queries * series.alpha


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 5), st.floats(-9, -2), st.floats(8, 20))
def test_simulations_whose_parts_do_not_commute(seed, size, digits, time):
    loss = gaussian((size, size - 1), seed)
    loss, rotor = loss @ loss.conj().T, hermitian(size, seed + 1)
    matrix = -0.1 * loss / linalg.norm(loss, 2) - 2j * rotor / np.ptp(linalg.eigvalsh(rotor))
    result, expected = qsp.expm(matrix, time, tol=10**digits), linalg.expm(time * matrix)
    found = np.transpose([result.predict(state).state for state in np.eye(size)])
    assert result.alpha < 2.5
    assert linalg.norm(found - expected, 2) <= result.error * result.scale
    assert result.error * result.scale <= 10**digits * linalg.norm(expected, 2)


@pytest.mark.parametrize("layout", ["binary", "unary", "grouped"])
def test_the_gates_of_an_adjoint_whose_frame_stands_on_one_side(layout):
    terms = SparsePauliOp(["XX", "ZI", "IZ"], [1, 0.5j, 0.3])
    adjoint = BlockEncoding.from_operator(terms, layout=layout).adjoint()
    expected = linalg.expm(0.3 * terms.to_matrix().conj().T)
    check(qsp.expm(adjoint, 0.3, tol=1e-4), expected, 1e-4)
    check(qsp.funm(adjoint, lambda z: np.exp(0.3 * z), tol=1e-4), expected, 1e-4)


@pytest.mark.parametrize("rate", [2_500, 16_000])
def test_a_stiff_system_is_not_aliased(rate):
    matrix = np.array([[-1, 1], [0, -rate]])
    result = qsp.expm(matrix, 1, tol=1e-6)
    assert result.polynomial(-1) == pytest.approx(0.367879, abs=1e-6)
    check_prediction(result, linalg.expm(matrix), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
def test_stiff_systems_at_85_rates(tol):
    for reach in np.geomspace(1e3, 2e4, 85):
        matrix = np.array([[-1, 1], [0, -2 * reach]])
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = qsp.expm(matrix, tol=tol)
        assert all("Rounding limits" in str(warning.message) for warning in caught)
        assert bool(caught) == (result.error > tol)
        assert not caught or tol < 1e-9
        expected = linalg.expm(matrix)
        found = np.transpose([result.predict(state).state for state in np.eye(2)])
        assert linalg.norm(found - expected, 2) <= min(tol, result.error) * linalg.norm(expected, 2)


def test_a_long_diffusion_is_not_aliased():
    stencil = {-1: 1.05, 0: -2, 1: 0.95}
    result = qsp.expm(BlockEncoding.from_diagonals(stencil, 64, boundary="periodic"), 320, tol=1e-3)
    check_prediction(result, linalg.expm(320 * band_matrix(stencil, 64, True)), 1e-3)


def test_a_power_that_looks_like_a_pole_on_a_grid():
    matrix = np.roll(np.eye(4), 1, axis=0)
    result = qsp.funm(matrix, lambda z: z**8191)
    assert result.num_queries == 8191
    check_prediction(result, matrix.T, 1e-10)


def test_a_narrow_peak_on_the_circle_is_not_missed():
    turn = np.exp(0.4j)
    result = qsp.funm(
        np.diag([turn, -turn]), lambda z: 1 + np.exp(3_000 * (z / turn - 1)), tol=1e-6
    )
    check_prediction(result, np.diag([2, 1]), 1e-6)


CHAIN = np.array([[-1, 1, 0], [0, -2, 2], [3, 0, -3]])


def test_a_weak_pole_is_refused_where_the_spectrum_feels_it():
    with pytest.raises(ValueError, match="pole"):
        qsp.funm(CHAIN, lambda z: z / (z - 1e-9), tol=1e-6)
    # No eigenvalue is near this pole, but the resolvent of a Jordan block is large there.
    with pytest.raises(ValueError, match="pole"):
        qsp.funm(np.eye(6, k=1), lambda z: 1 + 1e-10 / (z - 0.02), tol=1e-4)
    expected = np.eye(3) + 1e-9 * linalg.inv(CHAIN + np.eye(3))
    check_prediction(qsp.funm(CHAIN, lambda z: 1 + 1e-9 / (z + 1), tol=1e-6), expected, 1e-6)


def test_a_weak_pole_gets_a_warning_where_the_spectrum_is_not_known():
    ring = BlockEncoding.from_diagonals(UPWIND, 2**12, periodic=True)
    with pytest.warns(UserWarning, match="weak pole"):
        qsp.funm(ring, lambda z: 1 + 1e-9 / (z + 1), tol=1e-6)


def test_a_feature_at_an_eigenvalue_alone_gets_a_warning():
    with pytest.warns(UserWarning, match="which its Taylor series does not give"):
        result = qsp.funm(CHAIN, lambda z: np.where(abs(z) < 1e-9, 0, 1), tol=1e-6)
    assert result.error >= 0.99


@pytest.mark.parametrize(
    "matrix", [[[0, 1], [-2, 0]], [[0, 1], [0, 0]], [[-1, 1], [0, 0]], [[-1, 1], [1, -1]]]
)
def test_a_removable_point(matrix):
    def phi(matrix):
        return linalg.expm(np.block([[matrix, np.eye(2)], [np.zeros((2, 4))]]))[:2, 2:]

    matrix = np.array(matrix)
    check_prediction(qsp.funm(matrix, lambda z: np.expm1(z) / z), phi(matrix), 1e-10)
    sinc = (phi(1j * matrix) + phi(-1j * matrix)) / 2
    check_prediction(qsp.funm(matrix, lambda z: np.sin(z) / z), sinc, 1e-10)


def lossy(kind, offset, loss):
    """``offset - i loss`` times the identity, plus a Hermitian matrix, and that matrix."""
    hop = band_matrix({1: 1, -1: 1}, 4)
    whole = hop + (offset - 1j * loss) * np.eye(4)
    if kind == "band":
        return BlockEncoding.from_diagonals({0: offset - 1j * loss, 1: 1, -1: 1}, 4), hop
    if kind == "paulis":
        return SparsePauliOp.from_operator(hop) + SparsePauliOp("II", offset - 1j * loss), hop
    return (whole if kind == "array" else BlockEncoding.from_matrix(whole, layout="sparse")), hop


@pytest.mark.parametrize("kind", ["band", "paulis", "array", "sparse"])
@pytest.mark.parametrize("loss", [0, 1e-7, 1e-5])
def test_a_small_loss_under_a_large_offset(kind, loss):
    operand, hop = lossy(kind, 1e6, loss)
    result = qsp.expm(operand, -1j)
    assert result.num_queries <= 20
    check_prediction(result, np.exp(-1e6j) * np.exp(-loss) * linalg.expm(-1j * hop), 1e-10)


def test_a_loss_that_the_algebra_has_dropped_is_counted():
    levels = BlockEncoding.from_matrix(np.diag([1e15 - 100j, 1e15]))
    with pytest.warns(UserWarning, match="may be all error"):
        result = qsp.expm(
            -1j * levels + BlockEncoding.from_matrix([[0, 50], [0, 0]]), 2**-7, tol=1e-2
        )
    assert result.error * result.scale >= abs(abs(result.predict([1, 0]).state[0]) - 0.458)
    alone = qsp.expm(levels, -1j * 2**-7, tol=1e-2)
    assert abs(alone.predict([1, 0]).state[0]) == pytest.approx(0.458, abs=1e-2)
    for same in (levels.adjoint(), (levels + levels.adjoint()) / 2):
        with pytest.warns(UserWarning, match="rounding of the input"):
            qsp.expm(same, -1j * 2**-7, tol=1e-2)


@pytest.mark.parametrize("size", [2, 32, 64])
def test_the_tolerance_of_every_small_matrix_is_relative_to_the_answer(size):
    matrix = np.kron(np.eye(size // 2), [[-1, 60], [0, -100]])
    with pytest.warns(UserWarning, match="almost never succeeds"):
        result = qsp.expm(BlockEncoding.from_matrix(matrix, layout="sparse"), tol=1e-4)
    assert result.scale == pytest.approx(linalg.norm(linalg.expm(matrix), 2))
    assert result.error <= 1e-4


@pytest.mark.parametrize(
    "matrix",
    [
        [[-1, 100], [0, -100]],
        [[0, 1], [-1e4, -0.5]],
        np.kron(np.eye(16), [[-1, 100], [0, -100]]),
    ],
)
@pytest.mark.slow
def test_an_array_with_transient_growth(matrix):
    result, expected = qsp.expm(matrix, tol=1e-6), linalg.expm(np.array(matrix))
    assert result.scale == pytest.approx(linalg.norm(expected, 2))
    assert result.error <= 1e-6
    assert result.alpha < 200 * result.scale
    check_prediction(result, expected, 1e-6)


def test_the_gates_in_a_basis_without_transient_growth():
    matrix = np.array([[-1, 30], [0, -2]])
    result = qsp.expm(matrix, tol=1e-3)
    assert result.alpha < 100
    check(result, linalg.expm(matrix), 1e-3)


@pytest.mark.slow
def test_a_stiff_system_whose_oracle_leaves_no_room_on_a_disc():
    matrix = np.array([[-1, 1], [0, -1_500]])
    loose = BlockEncoding.from_matrix(matrix, layout="sparse")
    rotor = BlockEncoding.from_matrix(40j * ROTOR)
    result = qsp.expm(loose + rotor, tol=1e-3)
    assert result.alpha < 3
    check_prediction(result, linalg.expm(matrix + 40j * ROTOR), 1e-3)


def test_a_weak_pole_beside_a_jordan_block_is_counted_if_it_is_harmless():
    A = np.eye(3, k=1) - 0.5 * np.eye(3)
    result = qsp.funm(A, lambda z: 1 + 1e-11 / (z + 0.5 - 0.015j), tol=1e-2)
    exact = np.eye(3) + 1e-11 * linalg.inv(A + (0.5 - 0.015j) * np.eye(3))
    assert 1e-6 < linalg.norm(result.to_matrix() - exact, 2) <= result.error * result.scale < 1e-5
    with pytest.raises(ValueError, match="has a pole"):
        qsp.funm(A, lambda z: 1 + 1e-11 / (z + 0.5 - 5e-4j), tol=1e-2)
