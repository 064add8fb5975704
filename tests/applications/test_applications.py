import numpy as np
import pytest
from qiskit.circuit.library import phase_estimation
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests import problems
from tests.problems import gaussian, heisenberg, hermitian, ising, with_condition, with_spectrum
from tests.reference import assert_close, block_of, cx_count, function_of

units = pytest.mark.parametrize("norm", [1e-6, 1, 1e6])
tolerances = pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
H = ising(2) + SparsePauliOp("II", 0.4)
KINDS = {
    "pauli": lambda: H,
    "unary": lambda: qsp.BlockEncoding.from_operator(H, layout="unary"),
    "black box": lambda: problems.black_box(H.to_matrix(), alpha=3),
}


def distance(result, expected):
    return np.linalg.norm(result.to_matrix() - expected, 2)


@units
@tolerances
@pytest.mark.parametrize("time", [-7.0, 0, 0.01, 2.5])
def test_evolve(norm, tol, time):
    matrix = hermitian(3) + 2 * np.eye(3)
    short, long = (
        qsp.evolve(norm * matrix, time / norm, tol=tol, amplify=a) for a in (False, True)
    )
    for result in (short, long):
        assert distance(result, linalg.expm(-1j * time * matrix)) <= result.error + 1e-13
        assert result.error <= tol
        assert abs(result.polynomial(2 * norm) - np.exp(-2j * time)) <= tol
    assert long.apply(gaussian(3)).success_probability > 0.99
    assert long.num_queries <= short.num_queries + 3


def test_evolve_at_a_very_loose_tolerance_still_succeeds():
    result = qsp.evolve(hermitian(4), 3, tol=0.5)
    assert distance(result, linalg.expm(-3j * hermitian(4))) <= result.error
    assert np.linalg.svd(result.to_matrix() / result.alpha)[1].min() ** 2 > 0.99


def test_the_identity_term_of_a_hamiltonian_is_free():
    shifted = qsp.evolve(ising(2) + SparsePauliOp("II", 100), 1)
    assert shifted.num_queries == qsp.evolve(ising(2), 1).num_queries
    for constant in (SparsePauliOp("I", 2), 2 * np.eye(2)):
        result = qsp.evolve(constant, 1e3)
        assert result.num_queries == 0
        assert distance(result, np.exp(-2e3j) * np.eye(2)) < 1e-12


@pytest.mark.parametrize(
    ("hamiltonian", "qrisp"), [(ising(4), 3566), (ising(8), 11273), (heisenberg(6), 19709)]
)
@pytest.mark.slow
def test_cx_counts_of_evolution(hamiltonian, qrisp):
    encoding = qsp.BlockEncoding.from_operator(hamiltonian, layout="unary")
    assert cx_count(qsp.evolve(encoding, 1, tol=1e-6).circuit) <= 0.7 * qrisp


def test_evolution_changes_the_basis_only_at_the_ends():
    names = [gate.name for gate in qsp.evolve(hermitian(4), 1).circuit.data]
    assert [index for index, name in enumerate(names) if "basis" in name] == [0, len(names) - 1]


def test_evolution_with_work_qubits():
    result = qsp.evolve(ising(4), 0.3, tol=1e-6)
    assert distance(result, linalg.expm(-0.3j * ising(4).to_matrix())) <= 1e-6


@units
@tolerances
@pytest.mark.parametrize(
    "matrix",
    [with_condition(3, 8), with_spectrum([-1, -0.2, 0.1, 0.7]), [[-2]], np.diag([1, 0.9999])],
)
def test_invert(norm, tol, matrix):
    matrix = norm * np.array(matrix)
    result, inverse = qsp.invert(matrix, tol=tol), linalg.inv(matrix)
    assert distance(result, inverse) <= tol * np.linalg.norm(inverse, 2)
    assert qsp.verify(result, matrix, lambda x: 1 / x).error <= tol * result.scale


@pytest.mark.parametrize(("kappa", "tol", "most"), [(100, 1e-8, 1900), (10, 1e-7, 163)])
def test_invert_has_the_minimax_degree(kappa, tol, most):
    result, x = qsp.invert([[0, 1], [1 / kappa, 0]], tol=tol), np.geomspace(1 / kappa, 1, 20_000)
    assert result.num_queries <= most
    assert np.abs(result.polynomial(x) - 1 / x).max() == pytest.approx(
        result.error * kappa, rel=1e-3
    )


@pytest.mark.parametrize(
    ("size", "condition", "norm", "tol"),
    [(1, 1, 3, 1e-6), (3, 5, 1e-6, 1e-9), (5, 30, 1e6, 1e-3), (8, 200, 1, 1e-6), (2, 200, 1, 1e-9)],
)
@pytest.mark.slow
def test_solve(size, condition, norm, tol):
    matrix = norm * with_condition(size, condition)
    b = -5 * linalg.svd(matrix)[0][:, 0] + 1e-3 * gaussian(size)  # The hardest direction.
    solution, expected = qsp.solve(matrix, b, tol=tol), linalg.solve(matrix, b)
    assert np.linalg.norm(solution.x - expected) <= tol * np.linalg.norm(expected)


def test_the_solution_is_what_its_circuit_prepares():
    solution = qsp.solve([[2, 1, 0], [0, -3, 1], [1, 0, 2]], [-1, 0, 0])
    amplitudes = Statevector(solution.circuit).data[:3]
    assert solution.x.dtype == float
    assert_close(solution.circuit.metadata["alpha"] * amplitudes, solution.x, 1e-12)
    assert solution.success_probability == pytest.approx(np.linalg.norm(amplitudes) ** 2)
    assert repr(solution).startswith("Solution(x=[-0.5454")


def test_solve_a_complex_pauli_sum():
    operator, b = SparsePauliOp(["II", "XY", "ZI"], [1j, 0.3, 0.2 - 0.1j]), gaussian(4)
    assert_close(qsp.solve(operator, b, kappa=4).x, linalg.solve(operator.to_matrix(), b), 1e-5)
    with (
        pytest.raises(ValueError, match=r"residual.*too small"),
        pytest.warns(match="needs 1.5789"),
    ):
        qsp.solve(operator, b, kappa=1.1)


@units
@tolerances
@pytest.mark.parametrize("index", range(5))
def test_filter_eigenstate(norm, tol, index):
    spectrum = np.array([-1, -0.7, 0, 0.3, 0.9])
    matrix, basis = with_spectrum(spectrum), problems.unitary(5)
    gap = np.sort(np.abs(spectrum - spectrum[index]))[1]
    result = qsp.filter_eigenstate(norm * matrix, norm * spectrum[index], norm * gap, tol=tol)
    assert (
        distance(result, np.outer(basis[:, index], basis[:, index].conj())) <= result.error <= tol
    )
    assert result.alpha < 2.1


def test_filtering_a_ground_state_is_cheap_and_a_whole_spectrum_free():
    assert qsp.filter_eigenstate(np.diag([-1, -0.99]), -1, 0.01, tol=1e-6).num_queries < 120
    assert distance(qsp.filter_eigenstate(np.eye(2), 1, 5), np.eye(2)) < 1e-12


@units
@tolerances
@pytest.mark.parametrize(("beta", "mu"), [(12, 0), (5, 0.4), (0, 0), (3, -4)])
def test_fermi_dirac(norm, tol, beta, mu):
    matrix = hermitian(4)
    expected = linalg.inv(np.eye(4) + linalg.expm(beta * (matrix - mu * np.eye(4))))
    assert (
        distance(qsp.fermi_dirac(norm * matrix, beta / norm, mu * norm, tol=tol), expected) <= tol
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_application_takes_every_kind_of_input(kind):
    given, matrix = KINDS[kind](), H.to_matrix()
    energies = linalg.eigvalsh(matrix)
    for result, f in [
        (qsp.evolve(given, 0.7, tol=1e-6), lambda x: np.exp(-0.7j * x)),
        (qsp.invert(given, kappa=5.1, tol=1e-7), lambda x: 1 / x),
        (qsp.filter_eigenstate(given, energies[0], 0.7, tol=1e-6), lambda x: x < energies[0] + 0.1),
        (qsp.fermi_dirac(given, 2, 0.3, tol=1e-6), lambda x: 1 / (1 + np.exp(2 * (x - 0.3)))),
    ]:
        assert distance(result, function_of(matrix, f)) <= 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qsp.invert([[1, 2], [2, 4]]), "singular"),
        (lambda: qsp.invert([[0]]), "singular"),
        (lambda: qsp.invert(np.ones((2, 3))), "not square"),
        (lambda: qsp.invert(ising(30)), "Pass kappa"),
        (lambda: qsp.invert(np.diag([1, 0.1]), kappa=5), "too small.*needs 10"),
        (lambda: qsp.invert(H, kappa=0.5), "too small"),
        (lambda: qsp.invert(np.diag([1, -1e-6, 1e-6, -1])), "needs degree 23,0"),
        (lambda: qsp.solve(np.eye(2), [0, 0]), "b is zero"),
        (lambda: qsp.solve(np.eye(2), [1, 2, 3]), "3 entries.*2 columns"),
        (lambda: qsp.solve(np.eye(2), [1, 2], tol=-1), "tol must be positive"),
        (lambda: qsp.evolve(np.diag([-2.4, 2.4]), 1e7), "needs degree 24,00"),
        (lambda: qsp.evolve(H, np.nan), "finite"),
        (lambda: qsp.filter_eigenstate(H, 0, 0), "gap must be positive"),
        (lambda: qsp.filter_eigenstate(H, 9, 1), "no eigenvalue"),
        (lambda: qsp.filter_eigenstate(H, 0, 1e-9), "needs degree"),
        (lambda: qsp.filter_eigenstate(np.diag([0, 0.1, 1]), 0, 0.5), "0.1 from energy"),
        (lambda: qsp.fermi_dirac(H, 1e8), "needs degree"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_removing_the_identity_term_keeps_a_sum_within_the_term_limit(monkeypatch):
    monkeypatch.setattr("qiskit_qsp_prony.inputs.pauli.terms.MAX_PAULI_TERMS", len(H))
    assert distance(qsp.evolve(H, 0.3), linalg.expm(-0.3j * H.to_matrix())) <= 1e-10


def test_an_energy_just_past_the_end_of_the_range():
    result = qsp.filter_eigenstate(np.diag([-2, 0.2]), -2 - 1e-8, 0.5, tol=1e-6)
    assert distance(result, np.diag([1, 0])) <= 1e-6


def test_imaginary_time_points_to_qet():
    with pytest.raises(TypeError, match=r"qet\(H, lambda x: numpy.exp\(-beta \* x\)\)"):
        qsp.evolve(H, -1j)


def test_a_solve_that_is_too_long_names_what_would_shorten_it(monkeypatch):
    monkeypatch.setattr("qiskit_qsp_prony.simulation.aer.MAX_SIMULATED_GATES", 1000)
    with pytest.raises(ValueError, match="lower kappa") as caught:
        qsp.solve(with_condition(4, 100), np.ones(4), tol=0.5)
    assert "tol" not in str(caught.value)
    assert qsp.solve(with_condition(4, 2), np.ones(4), tol=0.5).x.shape == (4,)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("time", [1e-4, 0.3, 2, 40])
def test_an_evolution_can_be_repeated_on_the_same_ancillas(time, tol):
    H = SparsePauliOp(["X", "Z"], [0.5, -0.5])
    result = qsp.evolve(H, time, tol=tol)
    assert result.alpha <= 1 + 2 * tol
    assert result.num_queries <= qsp.evolve(H, time, tol=tol, amplify=False).num_queries + 2
    whole = Operator(result.circuit).data
    for uses in (1, 2, 7, 100, 1000):
        exact = linalg.expm(-1j * uses * time * H.to_matrix())
        error = linalg.norm(np.linalg.matrix_power(whole, uses)[:2, :2] - exact, 2)
        assert error <= 10 * uses**2 * tol


def test_an_evolution_in_qiskits_power_and_control():
    H = SparsePauliOp(["X", "Z"], [0.5, -0.5])
    circuit, exact = qsp.evolve(H, 2).circuit, linalg.expm(-4j * H.to_matrix())
    for twice in (circuit.power(2), circuit.repeat(2)):
        assert_close(block_of(twice, 2), exact, 1e-9)
    controlled = block_of(circuit.power(2).control(1, annotated=False), 4)
    assert_close(
        controlled, np.kron(np.eye(2), np.diag([1, 0])) + np.kron(exact, np.diag([0, 1])), 1e-8
    )


def test_an_evolution_in_qiskits_phase_estimation():
    H, bits = SparsePauliOp(["I", "X", "Z"], [1.5, 0.5, -0.5]), 10
    values, vectors = linalg.eigh(H.to_matrix())
    # Its matrix stands for the circuit, whose 1,023 controlled copies would take minutes.
    unitary = Operator(qsp.evolve(H, 2).circuit).data
    states = [np.pad(vectors[:, 0], (0, len(unitary) - 2))]
    for _ in range(2**bits - 1):
        states.append(unitary @ states[-1])
    probabilities = (np.abs(np.fft.fft(states, axis=0) / 2**bits) ** 2).sum(axis=1)
    exact = np.abs(np.fft.fft(np.exp(-2j * values[0] * np.arange(2**bits))) / 2**bits) ** 2
    assert_close(probabilities, exact, 1e-4)
    assert probabilities.argmax() == exact.argmax()

    small = phase_estimation(2, qsp.evolve(H, 2, tol=1e-8).circuit)
    start = np.kron(states[0], np.eye(4)[0])
    found = Statevector(start).evolve(qsp.transpile_exact(small)).probabilities([1, 0])
    exact = np.abs(np.fft.fft(np.exp(-2j * values[0] * np.arange(4))) / 4) ** 2
    assert_close(found, exact, 1e-6)
