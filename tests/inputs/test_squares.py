"""A molecule as a sum of squares: the fit, its file, its gates and its cost."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.inputs.molecule.squares import determinants, full_ci
from tests.amplitudes import columns_of
from tests.problems import fcidump, integrals
from tests.reference import assert_close, ground_energy, molecule_matrix

H2 = qsp.read_integrals(fcidump("h2"))
SAVED = Path(__file__).parents[1] / "data" / "squares-v1.json"
slow = pytest.mark.slow


@cache
def fitted(name):
    return qsp.fit_squares(*qsp.read_integrals(fcidump(name)), tol=6e-4)


@cache
def coarse(size, electrons, shape):
    with pytest.warns(UserWarning, match="Give more groups or bits"):
        return qsp.fit_squares(*integrals(size, 1), electrons, tol=1e-4, shape=shape, bits=2)


def least_qubits(make):
    with pytest.raises(ValueError, match="least that works") as refusal:
        make(max_qubits=1)
    return int(re.search(r"max_qubits=(\d+)", str(refusal.value))[1])


@pytest.mark.parametrize(
    ("size", "shape", "columns", "narrowest"),
    [
        (2, (1, 1, 1), [6], False),
        pytest.param(2, (1, 2, 1), range(16), False, marks=slow),
        pytest.param(2, (2, 2, 2), [3, 9], True, marks=slow),
        pytest.param(3, (1, 3, 2), [0b001011, 0b101100, 0b110101], False, marks=slow),
        pytest.param(3, (2, 1, 1), [k for k in range(64) if k.bit_count() == 3], True, marks=slow),
    ],
)
def test_the_gates_give_the_fitted_hamiltonian(size, shape, columns, narrowest):
    fit = coarse(size, size, shape)
    budget = least_qubits(lambda **limit: BlockEncoding.from_squares(fit, **limit))
    H = BlockEncoding.from_squares(fit, max_qubits=budget if narrowest else None)
    expected = molecule_matrix(*fit.integrals[:3])[:, columns]
    assert_close(H.alpha * columns_of(H.circuit, 2 * size, columns), expected, 1e-12)


@slow
@pytest.mark.parametrize(("size", "column"), [(2, 0b0110), (3, 0b001011)])
def test_the_walk_and_the_controlled_oracle(size, column):
    fit, rows = coarse(size, size, (1, size - 1, 1)), 4**size
    H, matrix = BlockEncoding.from_squares(fit), molecule_matrix(*fit.integrals[:3])
    walk = qsp.walk(H)
    y = (matrix - walk.centre * np.eye(rows)) / walk.radius
    assert walk.radius == pytest.approx(fit.radius)
    twice = columns_of(walk.circuit.compose(walk.circuit), 2 * size, [column])
    assert_close(twice, (2 * y @ y - np.eye(rows))[:, [column]], 1e-12)
    assert_close(
        columns_of(walk.controlled_circuit, 2 * size, [column]), np.eye(rows)[:, [column]], 1e-12
    )
    controlled, columns = H.control(), [column, rows + column]
    assert_close(
        controlled.alpha * columns_of(controlled.circuit, 2 * size + 1, columns),
        linalg.block_diag(np.eye(rows), matrix)[:, columns],
        1e-11,
    )


@pytest.mark.parametrize(
    ("name", "electrons"),
    [
        ("h2", 2),
        ("h2", 1),
        pytest.param("lih", 4, marks=slow),
        pytest.param("lih", 3, marks=slow),
        pytest.param("h2o", 10, marks=slow),
        pytest.param("h2o", 9, marks=slow),
        pytest.param("h8-stretched", 8, marks=slow),
        pytest.param("h10", 10, marks=slow),
    ],
)
def test_the_ground_energy_is_within_tol(name, electrons):
    molecule = qsp.read_integrals(fcidump(name))
    is_ion = electrons != molecule.electrons
    fit = qsp.fit_squares(*molecule[:3], electrons, tol=6e-4) if is_ion else fitted(name)
    miss = ground_energy(*fit.integrals) - ground_energy(*molecule[:3], electrons)
    assert abs(miss) <= fit.energy_error <= 6e-4
    assert not fit.is_estimate


@slow
@settings(max_examples=12)
@given(st.integers(1, 3), st.integers(0, 99), st.integers(0, 6), st.sampled_from([1e-3, 1, 300]))
def test_any_small_molecule_in_any_units(size, seed, electrons, unit):
    tensors, electrons = [unit * part for part in integrals(size, seed)], min(electrons, 2 * size)
    positive = np.einsum("pqab,rsab->pqrs", tensors[1], tensors[1]) / unit
    tensors = tensors[0], positive, tensors[2]
    fit = qsp.fit_squares(*tensors, electrons, tol=1e-2 * unit)
    sector = [index for index in range(4**size) if index.bit_count() == electrons]
    true, found = (
        molecule_matrix(*t)[np.ix_(sector, sector)] for t in (tensors, fit.integrals[:3])
    )
    assert (
        abs(linalg.eigvalsh(true)[0] - linalg.eigvalsh(found)[0]) <= fit.energy_error <= unit / 100
    )
    assert linalg.norm(true - found, 2) <= fit.truncation_error + 1e-12 * unit
    state = Statevector(fit.state).data[sector]
    assert_close(
        [state.conj() @ matrix @ state for matrix in (true, found)], [fit.energy] * 2, 1e-9 * unit
    )


def test_a_hop_finds_what_the_starts_miss(monkeypatch):
    """Stretched hydrogens have many local minima, of which alternating spins are the lowest."""
    field = determinants.MeanField(qsp.read_integrals(fcidump("h8-stretched")))
    monkeypatch.setattr(determinants, "_STARTS", 1)
    minima = field.lowest(np.random.default_rng(0), lambda: None)
    energies = [field.energy(minimum.densities) for minimum in minima]
    assert -3.8325 < energies[0] < -3.796 < energies[-1]


def test_a_large_molecule_warns_that_its_error_is_an_estimate(monkeypatch):
    monkeypatch.setattr(full_ci, "is_small", lambda *_: False)
    with pytest.warns(UserWarning, match="is an estimate"):
        fit = qsp.fit_squares(*H2, tol=6e-4)
    assert "(estimate)" in repr(fit)
    # As the warning says, the true error may be a few times tol.
    assert abs(ground_energy(*fit.integrals) - ground_energy(*H2)) <= 3 * 6e-4


def test_undoing_the_shift_keeps_the_operator_and_restores_the_integrals():
    lih, fit = qsp.read_integrals(fcidump("lih")), qsp.SumOfSquares.load(SAVED)
    near = fit.unshifted(lih)
    assert ground_energy(*near) == pytest.approx(ground_energy(*fit.integrals), abs=1e-10)
    misses = [np.abs(own.two_body - lih.two_body).max() for own in (near, fit.integrals)]
    assert misses[0] < 0.01 < 0.1 < misses[1]
    with pytest.raises(ValueError, match="other integrals"):
        fit.unshifted(H2)


def test_it_is_an_encoding_like_any_other():
    fit, state = fitted("h2"), np.eye(16)[0b0101]
    H, matrix = BlockEncoding.from_squares(fit), molecule_matrix(*fit.integrals[:3])
    evolved = qsp.evolve(H, 1, tol=1e-6)
    found = evolved.predict("0101").state
    assert_close(found, linalg.expm(-1j * matrix) @ state, 1e-6)
    assert (
        linalg.norm(found - linalg.expm(-1j * molecule_matrix(*H2[:3])) @ state)
        <= evolved.total_error
    )
    energies, _, errors = qsp.moments(H, fit.state, 16).levels()
    assert abs(energies[0] - ground_energy(*H2)) <= errors[0]
    with pytest.warns(UserWarning, match="state of 2 electrons"):
        H.predict("0111")


def test_the_fit_is_seeded_shows_progress_and_leaves_its_input():
    calls, (one, two, constant, electrons) = [], H2
    before = two.copy()
    fit = qsp.fit_squares(
        one, two, constant, electrons, tol=6e-4, progress=lambda *c: calls.append(c)
    )
    assert np.array_equal(fit.integrals.two_body, fitted("h2").integrals.two_body)
    assert np.array_equal(two, before)
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]


def test_a_saved_fit_opens_whole(tmp_path):
    (fit := fitted("h2")).save(path := tmp_path / "fit.json")
    loaded = qsp.SumOfSquares.load(path)
    assert (repr(loaded), loaded.energy) == (repr(fit), fit.energy)
    assert np.array_equal(loaded.integrals.two_body, fit.integrals.two_body)
    assert Statevector(loaded.state) == Statevector(fit.state)


def test_a_file_of_version_one_opens():
    fit = qsp.SumOfSquares.load(SAVED)
    lih = qsp.read_integrals(fcidump("lih"))
    assert abs(ground_energy(*fit.integrals) - ground_energy(*lih)) <= fit.energy_error <= 6e-4
    cost = qsp.estimate_t_cost(qsp.walk(BlockEncoding.from_squares(fit)))
    assert sum(cost.parts.values()) == cost.toffolis
    assert 0 < cost.undone_by_measurement < cost.toffolis / 4
    assert cost.undone_by_measurement == sum(
        n for name, n in cost.parts.items() if "undone" in name
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version"),
        ({"radius": 1.0}, "checksum"),
        ({"electrons": 3}, "checksum"),
        ({"angles": []}, "checksum"),
        ({"format": "phases"}, "not"),
    ],
)
def test_a_changed_file_is_refused(change, message, tmp_path):
    (path := tmp_path / "fit.json").write_text(json.dumps(json.loads(SAVED.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        qsp.SumOfSquares.load(path)


@pytest.mark.parametrize("oracle", ["squares", "sparse"])
def test_more_qubits_buy_fewer_toffolis(oracle):
    def make(**limit):
        if oracle == "squares":
            return BlockEncoding.from_squares(qsp.SumOfSquares.load(SAVED), **limit)
        lih = qsp.read_integrals(fcidump("lih"))
        return BlockEncoding.from_integrals(*lih, tol=6e-4, optimize=False, **limit)

    least, toffolis = least_qubits(make), []
    with pytest.raises(ValueError, match=f"max_qubits={least}"):
        make(max_qubits=least - 1)
    for budget in (least, least + 30, least + 300):
        H = make(max_qubits=budget)
        assert H.circuit.num_qubits <= budget
        toffolis.append(qsp.estimate_t_cost(H).toffolis)
    assert toffolis[0] > toffolis[2]
    assert toffolis == sorted(toffolis, reverse=True)


@slow
def test_the_cost_of_ten_hydrogens():
    fit = fitted("h10")
    H = BlockEncoding.from_squares(fit)
    cost = qsp.estimate_t_cost(
        qsp.phase_estimation(H, fit.state, precision=1e-3, energy=fit.energy)
    )
    assert cost.t_gates / 4 <= 1.5e7
    assert cost.num_qubits <= 300


def test_bad_input():
    for error, message, options in [
        (ValueError, "tol", {"tol": 0}),
        (ValueError, r"\(groups, vectors, squares\)", {"tol": 1, "shape": (1, 2)}),
        (ValueError, "limit", {"tol": 1, "shape": (10**5, 10**5, 1)}),
        (ValueError, "bits", {"tol": 1, "bits": 1}),
        (ValueError, "bits", {"tol": 1, "bits": 99}),
    ]:
        with pytest.raises(error, match=message):
            qsp.fit_squares(*H2, **options)
    with pytest.raises(ValueError, match="at most 4 electrons"):
        qsp.fit_squares(*H2[:3], 5, tol=1)
    for wrong in (H2, QuantumCircuit(1)):
        with pytest.raises(TypeError, match="fit_squares"):
            BlockEncoding.from_squares(wrong)
