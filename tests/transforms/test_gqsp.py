import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXXGate
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.problems import black_box, circle_polynomial, gaussian, hermitian, unitary
from tests.reference import assert_close, block_of, function_of, lowered, sequence_value

STEP = QuantumCircuit(2, global_phase=0.3)
STEP.rzz(0.4, 0, 1)
STEP.rx(0.7, [0, 1])
UNITARIES = {"circuit": STEP, "gate": RXXGate(0.9), "array": unitary(4), "padded": unitary(3)}


def laurent(matrix, coef, lowest):
    return sum(c * np.linalg.matrix_power(matrix, k) for k, c in enumerate(coef, lowest))


@pytest.mark.parametrize("name", UNITARIES)
@pytest.mark.parametrize(
    ("degree", "lowest", "calls"), [(0, 0, 0), (5, 0, 5), (4, -2, 4), (2, -5, 5), (3, 2, 5)]
)
def test_a_polynomial_of_a_unitary(name, degree, lowest, calls):
    U, poly = UNITARIES[name], circle_polynomial(degree, 0.8)
    result, matrix = qsp.gqsp(U, poly, lowest_power=lowest), Operator(U).data
    expected = laurent(matrix, poly.coef, lowest)
    assert_close(block_of(lowered(result.circuit), len(matrix)), expected, 1e-12)
    assert qsp.verify(result, U, lambda z: z**lowest * poly(z)).error < 1e-12
    assert (result.alpha, result.num_queries, result.circuit.num_qubits) == (1, calls, 3)
    assert sum(n for gate, n in result.circuit.count_ops().items() if "oracle" in gate) == calls


@pytest.mark.parametrize("coef", [[3, 4j], [0.5, 0.5], [0, 1], [1e-9, 2e-9], [0], [0.5, 0.495]])
def test_the_peak_goes_into_alpha(coef):
    result, peak = qsp.gqsp(STEP, Polynomial(coef)), np.abs(coef).sum()
    assert_close(result.to_matrix(), laurent(Operator(STEP).data, coef, 0), 1e-10 * peak + 1e-15)
    assert result.alpha == (1 if peak in (0, 0.995) else pytest.approx(peak, rel=2e-4))


def test_a_hermitian_result_can_be_transformed_again():
    cosine = qsp.gqsp(STEP, Polynomial([0.4, 0, 0.4]), lowest_power=-1)
    matrix = 0.4 * (Operator(STEP).data + Operator(STEP).data.conj().T)
    assert_close(qsp.qet(cosine, np.exp).to_matrix(), linalg.expm(matrix), 1e-9)


@pytest.mark.parametrize(
    ("U", "options", "message"),
    [
        (hermitian(2), {}, "from any unitary"),
        (unitary(2) * (1 + 1e-7), {}, "1.0e-07 from any unitary"),
        (np.eye(3)[:2], {}, r"shape \(2, 3\)"),
        (STEP, {"lowest_power": -(10**7)}, "limit of 500,000"),
    ],
)
def test_bad_unitaries(U, options, message):
    with pytest.raises(ValueError, match=message):
        qsp.gqsp(U, Polynomial([0, 0.5]), **options)


H = SparsePauliOp(["XZ", "YI", "II", "ZZ", "IX"], [0.5, -0.4, 0.2, 0.3, 0.1])
ENCODINGS = {
    "array": (lambda: hermitian(3), hermitian(3)),
    "one Pauli": (lambda: SparsePauliOp("XY", -0.7), SparsePauliOp("XY", -0.7).to_matrix()),
    "plain sum": (lambda: H, H.to_matrix()),
    "not Hermitian": (lambda: black_box(hermitian(2)), hermitian(2)),
} | {
    layout: (lambda layout=layout: qsp.BlockEncoding.from_operator(H, layout=layout), H.to_matrix())
    for layout in ("binary", "unary", "grouped")
}


@pytest.mark.parametrize("name", ENCODINGS)
@given(st.integers(0, 6), st.integers(0, 999), st.booleans())
@settings(max_examples=8)
def test_any_function_in_two_more_calls(name, degree, seed, real):
    build, matrix = ENCODINGS[name]
    poly = Chebyshev(
        gaussian(degree + 1, seed).real if real else gaussian(degree + 1, seed), [-2, 2]
    )
    result = qsp.qet(build(), poly, method="gqsp")
    assert_close(result.to_matrix(), function_of(matrix, poly), 1e-11)
    calls = sum(n for gate, n in result.circuit.count_ops().items() if "oracle" in gate)
    assert calls == result.num_queries == (degree + 2 if degree else 0)
    assert result.alpha == pytest.approx(
        np.abs(result.polynomial.linspace(2001)[1]).max(), rel=3e-4
    )


@pytest.mark.parametrize("name", ENCODINGS)
def test_evolution_meets_every_tolerance_at_both_parities(name):
    build, matrix = ENCODINGS[name]
    given, parities = build(), set()
    for digits in range(2, 12):
        result = qsp.evolve(given, 1.3, tol=10.0**-digits)
        block = result.to_matrix()
        assert_close(block, linalg.expm(-1.3j * matrix), 10.0**-digits)
        assert result.num_queries <= result.polynomial.degree() + 2
        assert digits < 6 or linalg.svdvals(block / result.alpha).min() ** 2 > 0.999
        if digits == 11 or result.num_queries % 2 not in parities:
            built = qsp.transpile_exact(result.circuit)
            assert qsp.verify(built, linalg.expm(-1.3j * matrix)).error <= 10.0**-digits
        parities.add(result.num_queries % 2)
    assert parities == {0, 1}


@pytest.mark.parametrize(
    "f", [lambda x: np.exp(-400j * x), lambda x: np.exp(1j * (400 * x + x * x))]
)
@pytest.mark.slow
def test_long_tails_of_tiny_angles_are_kept(f):
    result = qsp.qet(np.diag([-1, 0.3, 0.9, 1]), f, method="gqsp", tol=1e-11)
    expected = np.diag(f(np.array([-1, 0.3, 0.9, 1])))
    assert qsp.verify(qsp.transpile_exact(result.circuit), expected).error <= result.error


@pytest.mark.parametrize("name", ENCODINGS)
@pytest.mark.parametrize("coef", [[0.3, 1j, -0.5], [0.3, 1, 0.2, 0.4]])
def test_one_flag_tells_all(name, coef):
    result = qsp.qet(ENCODINGS[name][0](), Polynomial(coef), method="gqsp")
    size = result.num_system_qubits
    assert (
        len(qsp.BlockEncoding(result.circuit, size, flag_qubits=result.flag_qubits).flag_qubits)
        == 1
    )
    matrix = function_of(ENCODINGS[name][1], Polynomial(coef))
    assert_close(
        qsp.qsvt(result, lambda x: x**3).to_matrix(), matrix @ matrix.conj().T @ matrix, 1e-9
    )


def test_phases_are_those_of_the_polynomials_parts():
    result, x = qsp.evolve(np.diag([-1, 1]), 2), np.linspace(-1, 1, 9)
    cosine, sine = (sequence_value(p.angles, x) / p.scale for p in result.phases)
    assert_close((cosine + 1j * sine).astype(complex), np.exp(-2j * x), 1e-10)


def test_a_real_layer_takes_four_cx_and_a_complex_one_five():
    for f, each in ((lambda x: np.exp(9j * x), 4), (lambda x: np.exp((1 + 9j) * x), 5)):
        result = qsp.qet(np.diag([-1, 1]), f, method="gqsp")
        layers = result.num_queries - 1
        assert qsp.estimate_resources(result).two_qubit_gates == each * layers - 2 + layers - 1 + 6
