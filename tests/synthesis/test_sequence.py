import numpy as np
import pytest
from numpy.polynomial import Chebyshev

import qiskit_qsp_prony as qsp
from tests.problems import black_box, heisenberg, hermitian, ising, pauli_sum
from tests.reference import assert_close, block_of, cx_count, function_of, lowered, sequence_value

WORKLOAD = qsp.find_phases(0.3 * Chebyshev.basis(1) + 0.5 * Chebyshev.basis(31))
# The same degree with no angle that happens to vanish.
GENERIC = qsp.PhaseFactors(np.random.default_rng(0).uniform(-3, 3, 32))


@pytest.mark.parametrize("convention", ["wx", "wx-imag", "reflection"])
@pytest.mark.parametrize("degree", range(6))
def test_any_phases_in_any_convention(convention, degree):
    angles, matrix = np.random.default_rng(degree).uniform(-3, 3, degree + 1), hermitian(2)
    circuit = qsp.qet_circuit(black_box(matrix), qsp.PhaseFactors(angles, convention))
    expected = function_of(
        matrix / 1.25, lambda x: np.float64(sequence_value(angles, x, convention))
    )
    assert_close(block_of(circuit, 2), expected, 1e-12)
    assert circuit.metadata == {"alpha": 1, "num_system_qubits": 1}


def test_bare_angles_are_refused():
    with pytest.raises(TypeError, match="convention"):
        qsp.qet_circuit(np.eye(2), [0.1, 0.2])


def test_the_drawing_shows_boxes_on_named_registers():
    circuit = qsp.qet(ising(2), Chebyshev([0.1, 0.2, 0.3, 0.4])).circuit
    assert [register.name for register in circuit.qregs] == [
        "system",
        "ancilla",
        "signal",
        "select",
    ]
    drawing = str(circuit.draw("text", fold=-1))
    labels = ("  U_A ", " U_A† ", " controlled U_A ", "projector phase(")
    assert [drawing.count(label) for label in labels] == [1, 1, 1, 4]


@pytest.mark.parametrize("phases", [WORKLOAD, GENERIC])
@pytest.mark.parametrize(
    ("hamiltonian", "unary", "binary", "width"),
    [(ising(4), 1150, 3423, 11), (ising(8), 2550, 6952, 17), (heisenberg(6), 3750, 11284, 17)],
)
@pytest.mark.slow
def test_cx_counts_of_pauli_sums(phases, hamiltonian, unary, binary, width):
    for layout, most in (("unary", unary), ("binary", binary)):
        circuit = qsp.qet_circuit(
            qsp.BlockEncoding.from_operator(hamiltonian, layout=layout), phases
        )
        assert cx_count(circuit) <= most
        assert qsp.transpile_exact(circuit).count_ops()["cx"] <= most
    assert circuit.num_qubits <= width


@pytest.mark.parametrize("phases", [WORKLOAD, GENERIC])
@pytest.mark.parametrize(("size", "most"), [(2, 128), (4, 200), (8, 400)])
def test_cx_counts_of_dense_matrices(phases, size, most):
    assert cx_count(qsp.qet_circuit(hermitian(size), phases)) <= most


def test_a_second_parity_adds_one_cx_a_step_and_one_controlled_call():
    encoding = qsp.BlockEncoding.from_operator(ising(4), layout="unary")
    coef = np.random.default_rng(0).normal(size=32)
    one, both = (
        qsp.transpile_exact(qsp.qet(encoding, Chebyshev(c, [-5.8, 5.8])).circuit).count_ops()["cx"]
        for c in (coef * (np.arange(32) % 2), coef)
    )
    assert both - one <= 32 + 2 + 24


@pytest.mark.parametrize(
    "build",
    [
        lambda: qsp.BlockEncoding.from_matrix(hermitian(8)),
        lambda: qsp.qet(black_box(hermitian(2)), np.exp),
        lambda: qsp.qet(pauli_sum(3, 9), lambda x: np.exp((0.1 + 0.1j) * x), tol=1e-4),
        lambda: qsp.evolve(qsp.BlockEncoding.from_operator(ising(3), layout="unary"), 0.1),
        lambda: qsp.qet(qsp.qet(hermitian(2), np.sin, tol=1e-3), np.exp, tol=1e-3),
    ],
)
def test_the_estimate_matches_real_counts(build):
    encoding = build()
    estimate = qsp.estimate_resources(encoding)
    assert estimate.two_qubit_gates == lowered(encoding.circuit).count_ops()["cx"]
    assert (estimate.num_qubits, estimate.alpha) == (encoding.circuit.num_qubits, encoding.alpha)


def test_the_estimate_counts_rotations_and_calls():
    result = qsp.qet(np.diag([-1, 1]), np.cos)
    counts, estimate = (
        result.circuit.decompose(["qsp*", "projector*"]).count_ops(),
        qsp.estimate_resources(result),
    )
    assert estimate.rotations == counts["ry"] + counts["rz"]
    assert estimate.num_queries == counts["cz"] == result.polynomial.degree()


@pytest.mark.slow
def test_the_estimate_does_not_unroll():
    encoding = qsp.BlockEncoding.from_operator(ising(300), layout="unary")
    angles = np.random.default_rng(0).uniform(-1, 1, 10_001)
    circuit = qsp.qet_circuit(encoding, qsp.PhaseFactors(angles))
    call = 4 * 598 + 2 * 299 + 300
    estimate = qsp.estimate_resources(qsp.BlockEncoding(circuit, 300))
    assert estimate.two_qubit_gates == 10_000 * call + 2 * 9_999
