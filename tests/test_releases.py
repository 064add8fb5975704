"""The two promises: a release's programs keep working, and its files keep opening."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from qiskit import AncillaRegister, QuantumCircuit, qasm3, qpy, transpile
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qiskit_qsp_prony as qsp
from tests.reference import assert_close, block_of, gqsp_value, sequence_value
from tests.surface import surface

RELEASES = sorted((Path(__file__).parent / "data").glob("release-*"))
# Each release saved the circuit of this polynomial of this matrix.
A = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]])
POLY = np.polynomial.Polynomial([0.3, -0.2j, 0.1])
EXPECTED = 0.3 * np.eye(3) - 0.2j * A + 0.1 * A @ A

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# The first release had no routed metadata or GQSP angles, and its phases file is phases-v1.json.
later_releases = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)


def then_and_now(release, part):
    then, now = json.loads((release / "surface.json").read_text())[part], surface()[part]
    assert then
    assert then.keys() <= now.keys()
    return then, now


@every_release
def test_every_name_takes_the_arguments_that_it_took(release):
    then, now = then_and_now(release, "names")
    for name, old in then.items():
        new = {parameter: (kind, default) for parameter, kind, default in now[name]}
        positional = [parameter for parameter, kind, _ in old if kind != "KEYWORD_ONLY"]
        assert list(new)[: len(positional)] == positional, name
        for parameter, kind, default in old:
            now_kind, now_default = new.pop(parameter)
            assert now_kind == kind, name
            assert default in (now_default, "required"), name
        assert "required" not in [default for _, default in new.values()], name


@every_release
def test_every_command_takes_the_flags_that_it_took(release):
    then, now = then_and_now(release, "commands")
    commands = {flag.split()[0] for flag in then}
    for flag, new in now.items():
        if flag in then:
            assert set(then[flag].pop("choices")) <= set(new.pop("choices")), flag
            assert new == then[flag], flag
        else:
            assert not new["required"] or flag.split()[0] not in commands, flag


@every_release
def test_every_plugin_is_where_it_was(release):
    then, now = then_and_now(release, "plugins")
    assert then.items() <= now.items()


@pytest.mark.filterwarnings("ignore:The qiskit version used to generate")
@every_release
def test_its_qpy_file_opens(release):
    with open(release / "circuit.qpy", "rb") as file:
        (circuit,) = qpy.load(file)
    assert_close(circuit.metadata["alpha"] * block_of(circuit, 3), EXPECTED, 1e-12)
    assert_close(qsp.verify(circuit, A, POLY).block, EXPECTED, 1e-12)


@every_release
def test_its_openqasm_file_opens(release):
    text = (release / "circuit.qasm").read_text()
    assert_close(qsp.verify(text, A, POLY).block, EXPECTED, 1e-12)
    notes = dict(re.findall(r"^// (\w+) = (.*)", text, re.MULTILINE))
    encoding = qsp.BlockEncoding(
        qasm3.loads(text), int(notes["num_system_qubits"]), alpha=float(notes["alpha"])
    )
    assert_close(qsp.verify(encoding, A, POLY).block, EXPECTED, 1e-12)


TALL, ODD = A[:, :2], np.polynomial.Polynomial([0, 0.5, 0, 0.1])


def assert_is_the_routed_block(form):
    block = qsp.verify(form, TALL, ODD).block
    assert_close(block, 0.5 * TALL + 0.1 * TALL @ TALL.T @ TALL, 1e-12)


def through_qpy(circuit):
    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return qpy.load(io.BytesIO(stream.getvalue()))[0]


def qiskit_loads_ancillas_in_a_layout():
    try:
        through_qpy(transpile(QuantumCircuit(AncillaRegister(1)), coupling_map=[[0, 1]]))
    except StopIteration:
        return False
    return True


@later_releases
def test_its_routed_openqasm_keeps_its_kind_shape_and_qubits(release):
    assert_is_the_routed_block((release / "routed.qasm").read_text())


@pytest.mark.filterwarnings("ignore:The qiskit version used to generate")
@later_releases
def test_its_routed_qpy_keeps_its_kind_shape_and_qubits(release):
    if release.name == "release-c8831e2" and not qiskit_loads_ancillas_in_a_layout():
        pytest.skip("This Qiskit cannot load such a layout, even from a file of its own.")
    with open((release / "routed.qpy"), "rb") as file:
        assert_is_the_routed_block(qpy.load(file)[0])


def test_a_routed_circuit_of_today_opens_with_a_qubit_to_spare():
    routed = qsp.transpile_exact(qsp.qsvt(TALL, ODD).circuit, FakeManilaV2())
    assert len(routed.layout.final_index_layout()) < routed.num_qubits
    assert_is_the_routed_block(through_qpy(routed))


@later_releases
def test_its_phases_files_open(release):
    phases = qsp.PhaseFactors.load(release / "phases.json")
    assert sequence_value(phases.angles, 0.5, phases.convention) == pytest.approx(-0.25, abs=1e-14)
    angles = qsp.GQSPPhases.load(release / "gqsp-phases.json")
    assert abs(gqsp_value(angles.theta, angles.phi, angles.lam, 1j) + 0.6) < 1e-14
