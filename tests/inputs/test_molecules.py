import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg, optimize

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.inputs.molecule.descent import minimised
from tests.amplitudes import columns_of
from tests.problems import fcidump, integrals
from tests.reference import assert_close, molecule_matrix

H2 = qsp.read_integrals(fcidump("h2"))[:3]


def sector(size, electrons):
    return [index for index in range(4**size) if electrons in (None, index.bit_count())]


def predicted(encoding, columns):
    return np.transpose([encoding.predict(np.eye(encoding.shape[0])[k]).state for k in columns])


@pytest.mark.parametrize(
    ("tensors", "electrons", "tol"),
    [
        (integrals(1), None, 1e-3),
        (H2, None, 0.1),
        (H2, 2, 1e-2),
        (integrals(3), 1, 0.2),
        pytest.param(integrals(3), 3, 0.2, marks=pytest.mark.slow),
        pytest.param(integrals(3), None, 0.2, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_the_gates(tensors, electrons, tol):
    encoding, size = BlockEncoding.from_integrals(*tensors, electrons, tol=tol), len(tensors[0])
    columns = sector(size, electrons)
    block = encoding.alpha * columns_of(encoding.circuit, 2 * size, columns)
    assert (
        linalg.norm(block - molecule_matrix(*tensors)[:, columns], 2)
        <= encoding.truncation_error
        <= tol
    )
    assert_close(block, predicted(encoding, columns), 1e-12)


def test_the_walk_and_its_control():
    encoding = BlockEncoding.from_integrals(*integrals(2), tol=0.2)
    walk = qsp.walk(encoding)
    y = (predicted(encoding, range(16)) - walk.centre * np.eye(16)) / walk.radius
    assert_close(
        columns_of(walk.circuit.compose(walk.circuit), 4, [6]),
        (2 * y @ y - np.eye(16))[:, [6]],
        1e-12,
    )
    idle = walk.controlled_circuit
    assert_close(columns_of(idle, 4, [6]), np.eye(16)[:, [6]], 1e-12)
    assert walk.num_queries == 1


@settings(max_examples=10)
@given(st.integers(1, 3), st.integers(0, 99), st.none() | st.integers(0, 2), st.booleans())
def test_the_optimisation_keeps_the_operator(size, seed, electrons, optimize):
    tensors, columns = integrals(size, seed), sector(size, electrons)
    encoding = BlockEncoding.from_integrals(*tensors, electrons, tol=1e-9, optimize=optimize)
    assert_close(predicted(encoding, columns), molecule_matrix(*tensors)[:, columns], 1e-9)


@pytest.mark.parametrize(("name", "energy"), [("lih", -7.88240341), ("h2o", -75.01257824)])
def test_the_full_ci_energy(name, energy):
    molecule = qsp.read_integrals(fcidump(name))
    filled, size = 2 ** (molecule.electrons // 2) - 1, len(molecule.one_body)
    state = np.arange(4**size) == filled + (filled << size)
    H = BlockEncoding.from_integrals(*molecule, tol=6e-4)
    assert abs(qsp.moments(H, 1.0 * state, 128).levels()[0][0] - energy) <= 6e-4 + 1e-4


@pytest.mark.parametrize(
    ("name", "figure", "qubits"), [("lih", 2.1e3, 200), ("h2o", 1.25e4, 215), ("h10", 2.3e4, 375)]
)
def test_the_cost_of_a_step(name, figure, qubits):
    walk = qsp.walk(BlockEncoding.from_integrals(*qsp.read_integrals(fcidump(name)), tol=6e-4))
    cost = qsp.estimate_t_cost(walk)
    assert cost.toffolis * walk.radius <= figure
    assert cost.num_qubits <= qubits
    # The orbital rotation stands only at the two ends of a whole circuit.
    walk.circuit.data = [gate for gate in walk.circuit.data if "orbitals" not in gate.name]
    assert qsp.estimate_t_cost(walk).rotations <= 8


def test_a_state_outside_the_sector_gets_a_warning():
    H = BlockEncoding.from_integrals(*H2, 2)
    for use in (
        H.predict,
        qsp.evolve(H, 1).predict,
        lambda state: qsp.moments(H, state, 4),
        lambda state: qsp.phase_estimation(H, state, precision=0.1),
    ):
        use(np.eye(16)[5])
        with pytest.warns(UserWarning, match="shifted for 2 electrons"):
            use(np.eye(16)[7])


def test_the_sector_follows_the_algebra():
    H, states = BlockEncoding.from_integrals(*H2, 2, tol=1e-3), np.eye(32)
    flip, field = (BlockEncoding.from_operator(SparsePauliOp(p)) for p in ("IIIX", "IIIZ"))
    evolved = qsp.evolve(H, 1, tol=1e-3)
    for combine in (operator.add, operator.sub, operator.matmul):
        for shifted in (H, evolved):
            combine(shifted, field).predict(states[5, :16])
            for operands in ((shifted, flip), (flip, shifted)):
                with pytest.warns(UserWarning, match="other operand changes that number"):
                    combine(*operands)
    below, above = H.tensor(BlockEncoding.identity(1)), BlockEncoding.identity(1).tensor(H)
    for wider, right, wrong in ((below, 0b01011, 0b00011), (above, 0b10101, 0b10100)):
        wider.predict(states[right])
        with pytest.warns(UserWarning, match="shifted for 2 electrons"):
            wider.predict(states[wrong])


def test_an_amplified_state_is_checked_for_its_sector():
    H, states = BlockEncoding.from_integrals(*H2, 2, tol=1e-3), np.eye(16)
    flip = BlockEncoding.from_operator(SparsePauliOp("IIIX"))
    qsp.moments(H, qsp.amplify(flip, states[4]), 2)
    qsp.moments(H, own := qsp.amplify(H, states[5]), 2)
    assert own.predict().success_probability > 0.999
    with pytest.warns(UserWarning, match="shifted for 2 electrons"):
        qsp.moments(H, qsp.amplify(flip, states[5]), 2)


def test_the_search_is_seeded_and_shows_progress():
    calls = []
    first = BlockEncoding.from_integrals(
        *integrals(3), 2, progress=lambda *call: calls.append(call)
    )
    assert first.alpha == BlockEncoding.from_integrals(*integrals(3), 2).alpha
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]
    assert (
        qsp.walk(first).radius
        < qsp.walk(BlockEncoding.from_integrals(*integrals(3), optimize=False)).radius
    )


@pytest.mark.parametrize("order", [(0, 2, 1, 3), (0, 2, 3, 1)])
def test_another_order_is_refused_with_its_fix(order):
    one_body, two_body, _ = integrals(3)
    with pytest.raises(ValueError, match="eightfold") as refusal:
        BlockEncoding.from_integrals(one_body, two_body.transpose(order))
    fix = map(int, str(refusal.value).split("transpose(")[1][:-2].split(","))
    assert_close(two_body.transpose(order).transpose(*fix), two_body, 1e-15)


def test_other_refusals():
    for arguments, message in [
        ((1j * H2[0], H2[1]), "complex"),
        ((H2[0], np.ones((3, 3))), "ao2mo"),
        (([[0, 1], [0, 0]], H2[1]), "not symmetric"),
        ((*H2, 5), "at most 4 electrons"),
        ((np.eye(99), np.broadcast_to(0.0, (99,) * 4)), "active space"),
    ]:
        with pytest.raises(ValueError, match=message):
            BlockEncoding.from_integrals(*arguments)


def test_a_level_counts_the_truncation():
    H = BlockEncoding.from_integrals(*H2, 2, tol=1e-2)
    energies, _, errors = qsp.moments(H, np.eye(16)[0b0101], 16).levels()
    miss = abs(energies[0] - linalg.eigvalsh(molecule_matrix(*H2))[0])
    assert 1e-5 < miss <= errors[0] <= 1e-2


def test_the_descent_finds_the_floor_of_rosenbrocks_valley():
    steps = []
    found = minimised(
        lambda x: (optimize.rosen(x), optimize.rosen_der(x)),
        np.zeros(10),
        200,
        lambda: steps.append(1),
    )
    assert np.abs(found - 1).max() < 1e-8
    assert 20 < len(steps) < 200
