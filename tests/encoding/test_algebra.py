import pickle
from functools import reduce

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.block_encoding import unwrap
from qiskit_qsp_prony.inputs.pauli.encodings import LAYOUTS
from tests.expressions import expression
from tests.problems import gaussian, hermitian, ising, laplacian
from tests.reference import assert_close, function_of

A, B = gaussian((2, 2)), gaussian((2, 2), 1)
a, b = BlockEncoding.from_matrix(A), BlockEncoding.from_matrix(B)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_random_expressions(seed):
    encoding, matrix = expression(seed)
    unit = max(1, encoding.alpha)
    assert_close(encoding.to_matrix(), matrix, 1e-12 * unit)
    cubed = qsp.qsvt(encoding, lambda x: (x / unit) ** 3)
    assert_close(cubed.to_matrix(), matrix @ matrix.conj().T @ matrix / unit**3, 1e-10)
    if seed % 2 and encoding.circuit.num_qubits <= 9:
        poly = Polynomial(np.array([0.3, -1j, 0.5]) / unit ** np.arange(3))
        result = qsp.qet(encoding + encoding.adjoint(), poly, method=("lcu", "gqsp")[seed % 4 // 2])
        assert_close(result.to_matrix(), function_of(matrix + matrix.conj().T, poly), 1e-10)


def test_a_sum_of_many_is_flat_and_shares_its_ancillas():
    matrices = [gaussian((2, 2), seed) for seed in range(8)]
    total = sum(BlockEncoding.from_matrix(matrix) for matrix in matrices)
    assert len(total.flag_qubits) == 3 + 1
    assert total.alpha == pytest.approx(sum(np.linalg.norm(matrix, 2) for matrix in matrices))
    assert_close(total.to_matrix(), sum(matrices), 1e-12)
    assert_close(pickle.loads(pickle.dumps(total - a)).to_matrix(), sum(matrices) - A, 1e-12)


@pytest.mark.parametrize(
    "number", [2, -0.5j, np.float32(3), np.int64(-2), np.complex128(1 + 1j), np.array(2.0), 0]
)
def test_numbers_on_either_side(number):
    for scaled in (number * a, a * number):
        assert type(scaled) is BlockEncoding
        assert_close(scaled.to_matrix(), number * A, 1e-13)
    assert_close((-a / 4).to_matrix(), -A / 4, 1e-14)
    assert_close((a - a).to_matrix(), 0 * A, 1e-15)


def test_what_is_hermitian_by_its_form_is_known_at_any_size():
    shift = BlockEncoding.from_diagonals({1: 1, 0: 0.5j}, 2**40)
    middle = laplacian(2**40)
    for known in (
        shift.adjoint() @ shift,
        shift + shift.adjoint(),
        1j * (shift - shift.adjoint()),
        shift.adjoint() @ middle @ shift,
        (shift @ middle).adjoint() + shift @ middle,
        shift.tensor(shift.adjoint()) + shift.adjoint().tensor(shift),
        middle.control(),
    ):
        assert unwrap(known).hermitian
        assert qsp.evolve(known, 0.1).error <= 1e-10
    with pytest.warns(UserWarning, match="too large to check that it is Hermitian"):
        qsp.evolve(shift @ middle, 0.1)


def test_what_is_not_known_to_be_hermitian_is_checked():
    with pytest.raises(ValueError, match="not Hermitian"):
        qsp.qet(a @ b, np.cos)
    with pytest.raises(ValueError, match="not Hermitian"):
        qsp.qet(2 * BlockEncoding.from_diagonals({1: 1}, 2**16), np.cos)
    total = a + BlockEncoding.from_matrix(A.conj().T) + 3 * BlockEncoding.identity(1)
    assert_close(
        qsp.qet(total, np.cos).to_matrix(), linalg.cosm(A + A.conj().T + 3 * np.eye(2)), 1e-10
    )


def test_the_centred_form_survives():
    H, identity = BlockEncoding.from_operator(ising(2)), BlockEncoding.identity
    shifted = (H + 100 * identity(2)).tensor(identity(1)) @ identity(3) * 2
    assert qsp.evolve(shifted, 1).num_queries == qsp.evolve(H, 2).num_queries
    expected = linalg.expm(-2j * np.kron(ising(2).to_matrix() + 100 * np.eye(4), np.eye(2)))
    assert_close(qsp.evolve(shifted, 1).to_matrix(), expected, 1e-10)


def test_rectangular_and_padded_shapes():
    shapes = (3, 5), (5, 2), (3, 2)
    X, Y, Z = (gaussian(shape, seed) for seed, shape in enumerate(shapes))
    x, y, z = map(BlockEncoding.from_matrix, (X, Y, Z))
    fit = x @ y - z
    assert (fit.shape, fit.num_system_qubits) == ((3, 2), 2)
    assert_close(fit.to_matrix(), X @ Y - Z, 1e-12)
    assert_close(z.tensor(a).to_matrix(), np.kron(Z, A), 1e-12)
    assert_close(BlockEncoding.from_matrix([[2j]]).tensor(a).to_matrix(), 2j * A, 1e-12)
    ones = qsp.qet(hermitian(3), np.exp)  # Its padding is not zero.
    assert_close(
        (z.adjoint() @ ones @ z).to_matrix(), Z.conj().T @ linalg.expm(hermitian(3)) @ Z, 1e-9
    )
    for call, message in (
        (lambda: x + y, r"\(3, 5\) and \(5, 2\)"),
        (lambda: y @ x, r"\(5, 2\) and \(3, 5\)"),
        (lambda: a.tensor(ones), r"\(2, 2\) and \(3, 3\)"),
        (ones.control, r"\(3, 3\).*\(4, 4\)"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: a + 2, r"identity\("),
        (lambda: 2 - a, r"identity\("),
        (lambda: np.float64(2) + a, r"identity\("),
        (lambda: a * b, "use @"),
        (lambda: A @ a, "from_matrix"),
        (lambda: a + ising(2), "from_operator"),
    ],
)
def test_operands_that_are_no_encodings(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize("layout", [None, "array", *LAYOUTS[:3]])
def test_a_controlled_transform_controls_only_its_signal_gates(layout):
    H = {None: ising(4), "array": ising(4).to_matrix()}.get(layout)
    result = qsp.evolve(
        BlockEncoding.from_operator(ising(4), layout=layout) if H is None else H, 1, tol=1e-8
    )
    plain, switched = (
        qsp.transpile_exact(e.circuit).count_ops()["cx"] for e in (result, result.control())
    )
    assert switched <= 1.3 * plain
    state, expected = (
        gaussian(32),
        linalg.block_diag(np.eye(16), linalg.expm(-1j * ising(4).to_matrix())),
    )
    assert_close(result.control().apply(state).state, expected @ state, 1e-7)


def test_a_long_product_shares_its_ancillas():
    hamiltonians = [
        SparsePauliOp(["X", "Z"], [np.cos(t), 0.5]).to_matrix() for t in np.arange(32) / 10
    ]
    steps = [qsp.evolve(H, 0.1, tol=1e-6) for H in hamiltonians]
    product = reduce(lambda done, step: step @ done, steps)
    assert product.circuit.num_qubits <= steps[0].circuit.num_qubits + 7
    exact = reduce(lambda done, H: linalg.expm(-0.1j * H) @ done, hamiltonians, np.eye(2))
    assert_close(product.to_matrix(), exact, 32e-6)


@pytest.mark.parametrize("exponent", [0, 1, 2, 5, 8])
@pytest.mark.parametrize("layout", [None, "binary", "unary"])
@pytest.mark.slow
def test_a_power(exponent, layout):
    H = SparsePauliOp(["X", "Y", "Z"], [0.5, 0.4j, -0.3])
    a = (
        qsp.BlockEncoding.from_operator(H, layout=layout)
        if layout
        else qsp.BlockEncoding.from_matrix(H.to_matrix())
    )
    exact = np.linalg.matrix_power(H.to_matrix(), exponent)
    assert_close((a**exponent).to_matrix(), exact, 1e-12)
    if layout and exponent > 3:
        return  # The slow test below has these.
    check_built_on(a**exponent, exact)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["binary", "unary"])
@pytest.mark.parametrize("exponent", [5, 8])
def test_building_on_a_wide_power(exponent, layout):
    H = SparsePauliOp(["X", "Y", "Z"], [0.5, 0.4j, -0.3])
    power = qsp.BlockEncoding.from_operator(H, layout=layout) ** exponent
    check_built_on(power, np.linalg.matrix_power(H.to_matrix(), exponent))


def check_built_on(power, exact):
    cubed = qsp.qsvt(power, Polynomial([0, 0, 0, 1]))
    assert_close(cubed.to_matrix(), exact @ exact.conj().T @ exact, 1e-10)
    assert_close(power.control().to_matrix()[2:, 2:], exact, 1e-12)


def test_what_is_no_power():
    a = qsp.BlockEncoding.from_matrix(np.eye(2))
    for error, message, exponent in [
        (ValueError, "invert", -1),
        (TypeError, "qet", 0.5),
        (ValueError, "limit", 10**9),
    ]:
        with pytest.raises(error, match=message):
            a**exponent


@pytest.mark.parametrize(("divisor", "exponent"), [(1.3, 153), (1.0, 160), (0.9, 1_000)])
@pytest.mark.parametrize("stepwise", [False, True])
def test_a_high_power_keeps_its_scalars_with_its_factors(divisor, exponent, stepwise):
    matrix = np.array([[0, 10], [3, 1]])
    gram = BlockEncoding.from_matrix(matrix).adjoint() @ BlockEncoding.from_matrix(matrix)
    step = gram / (divisor * gram.alpha)
    power = step ** (exponent - 20 * stepwise)
    for _ in range(20 * stepwise):
        power = step @ power
    expected = np.linalg.matrix_power(matrix.T @ matrix / (divisor * gram.alpha), exponent)
    assert power.alpha == pytest.approx(divisor**-exponent, rel=1e-11)
    assert_close(power.predict([0, 1]).state / power.alpha, expected[:, 1] / power.alpha, 1e-11)


@pytest.mark.parametrize("entry", [1e-3, 1e3])
def test_a_power_whose_alpha_leaves_the_doubles_is_refused(entry):
    with pytest.raises(ValueError, match="outside the range of a double"):
        (BlockEncoding.from_matrix([[0, entry], [entry, 0]]) ** 2) ** 100
