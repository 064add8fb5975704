"""Phase estimation: its error on the gates, and the steps that it pays for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer.primitives import SamplerV2
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests.problems import fcidump, gaussian, hermitian, ising, molecule
from tests.reference import assert_close

H2, HARTREE_FOCK = molecule("h2"), "0011"
PAULIS = SparsePauliOp(["ZZ", "XI", "IY", "XX", "YZ", "II"], [-1, 0.7, -0.4, 0.3, 0.2, 2])
LEVELS = np.array([-1, -0.98, 0.05, 1])


@pytest.mark.parametrize(
    ("given", "state", "precision"),
    [
        (H2, HARTREE_FOCK, 0.2),
        (hermitian(4) + np.eye(4), gaussian(4), 0.02),
        (BlockEncoding.from_operator(PAULIS, layout="grouped"), gaussian(4), 0.4),
    ],
)
def test_phase_estimation(given, state, precision):
    estimation = qsp.phase_estimation(given, state, precision=precision)
    assert estimation.num_queries <= np.pi * estimation.radius / precision
    assert estimation.precision <= precision
    levels = linalg.eigvalsh(given if isinstance(given, np.ndarray) else given.to_matrix())
    sampled = estimation.sample(SamplerV2(seed=1), shots=20_000)
    assert np.sqrt(np.square(sampled[:, None] - levels).min(axis=1).mean()) <= precision
    energies, probabilities = estimation.predict()
    assert probabilities.sum() == pytest.approx(1)
    assert_close((sampled[:, None] == energies).mean(axis=0), probabilities, 0.012)


@given(st.floats(-1, 1), st.floats(-3, 0.3))
def test_the_precision_holds_for_every_eigenvalue(energy, digits):
    estimation = qsp.phase_estimation(np.diag([energy, -1, 1]), precision=10**digits)
    energies, probabilities = estimation.predict()
    assert np.sqrt(probabilities @ (energies - energy) ** 2) <= estimation.precision <= 10**digits


def test_a_million_queries_are_counted_without_being_unrolled():
    alias = BlockEncoding.from_operator(H2, layout="alias")
    estimation, step = (
        qsp.phase_estimation(alias, HARTREE_FOCK, precision=5e-7),
        qsp.estimate_t_cost(qsp.walk(alias)),
    )
    assert qsp.estimate_resources(estimation).num_queries == estimation.steps > 10**6
    assert qsp.estimate_t_cost(estimation).toffolis == pytest.approx(
        estimation.steps * step.toffolis, rel=1e-4
    )


@pytest.mark.parametrize("precision", [0.11, 0.023, pytest.param(0.004, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "weights",
    [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0.5, 0, 0, 0.5], [0.9, 0.05, 0.05, 0]],
    ids=["edge", "near an edge", "middle", "both edges", "mostly an edge"],
)
def test_the_error_on_the_gates(weights, precision):
    estimation = qsp.phase_estimation(np.diag(LEVELS), np.sqrt(weights), precision=precision)
    circuit = estimation.circuit
    phase = [circuit.find_bit(g.qubits[0]).index for g in circuit.data if g.name == "measure"]
    state = Statevector(qsp.transpile_exact(circuit.remove_final_measurements(inplace=False)))
    # The matrix is diagonal, so the system says which level a shot belongs to.
    joint = state.probabilities([0, 1, *phase]).reshape(-1, 4)
    energies = np.cos(2 * np.pi * np.arange(len(joint)) / len(joint))
    misses = estimation.centre + estimation.radius * energies[:, None] - LEVELS
    assert_close(joint.sum(axis=0), weights, 1e-9)
    assert np.sqrt((joint * misses**2).sum()) <= estimation.precision <= precision


@given(st.floats(-0.999, 0.999), st.floats(100, 1e6))
def test_the_steps_follow_the_effective_radius(energy, steps):
    precision = np.pi * np.sqrt(1 - energy**2) / (2 * steps)
    estimation = qsp.phase_estimation(np.diag([energy, -1, 1]), precision=precision)
    assert estimation.effective_radius == pytest.approx(np.sqrt(1 - energy**2))
    assert estimation.steps == pytest.approx(steps, rel=0.05)


def test_water_starts_from_a_string_of_bits():
    H = BlockEncoding.from_integrals(*qsp.read_integrals(fcidump("h2o")), tol=6e-4, optimize=False)
    estimation = qsp.phase_estimation(H, "0011111" * 2, precision=1.6e-3)
    effective = np.sqrt(estimation.radius**2 - (-74.96302314 - estimation.centre) ** 2)
    assert estimation.steps == pytest.approx(np.pi * effective / 3.2e-3, rel=1e-3)


def test_a_stated_energy_is_trusted_only_where_it_cannot_be_checked():
    wide = BlockEncoding.from_operator(ising(40), layout="alias")
    plain, told = (
        qsp.phase_estimation(wide, "0" * 40, precision=0.1, energy=e) for e in (None, -39)
    )
    assert plain.effective_radius == plain.radius
    assert told.effective_radius == pytest.approx(np.sqrt(told.radius**2 - 39**2))
    with pytest.warns(UserWarning, match="not the state's mean energy"):
        checked = qsp.phase_estimation(np.diag(LEVELS), "10", precision=0.1, energy=-1)
    assert checked.effective_radius == pytest.approx(np.sqrt(1 - 0.05**2))
    with pytest.raises(ValueError, match="lies outside"):
        qsp.phase_estimation(wide, precision=0.1, energy=-1e3)
