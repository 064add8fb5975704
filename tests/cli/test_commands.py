import json
import queue
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from qiskit import qasm3, qpy
from scipy import io, linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.cli import progress
from qiskit_qsp_prony.cli.main import main
from qiskit_qsp_prony.files.angles import read_angles
from tests.problems import fcidump
from tests.reference import (
    assert_close,
    block_of,
    function_of,
    judging_points,
    phase_error,
    sequence_value,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
MATRIX = np.loadtxt(EXAMPLES / "matrix.csv", delimiter=",")


@pytest.fixture(autouse=True)
def in_a_copy_of_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))


@pytest.fixture
def report(capsys):
    def run(command):
        capsys.readouterr()
        assert main([*command.split(), "--json"]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("target", "option", "value"),
    [
        ("cosine", "tau", 100),
        ("sine", "tau", -1e-3),
        ("eigenstate-filter", "gap", 0.2),
        ("reciprocal", "kappa", 4),
        ("fermi-dirac", "beta", 10),
    ],
)
def test_phases_of_every_target_report_their_scale(target, option, value, report):
    scale = report(f"phases --target {target} --{option} {value:e} -o out.json")["scale"]
    phases, x = qsp.PhaseFactors.load("out.json"), judging_points()
    f = getattr(qsp.targets, target.replace("-", "_"))(value)
    assert phases.scale == scale
    assert_close(sequence_value(phases.angles, x), scale * f(x), 2e-12)


def test_printed_angles_read_back(capsys):
    assert main(["phases", "--chebyshev", "coefficients.txt", "--convention", "reflection"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "# scale: 1.0" in lines
    assert phase_error(np.loadtxt(lines), np.loadtxt("coefficients.txt"), "reflection") < 1e-14


@pytest.mark.parametrize("name", ["out.qpy", "out.qasm"])
def test_the_written_circuit_has_the_block(name, report):
    found = report(f"circuit matrix.csv --target cosine --tau 3 --verify -o {name}")
    with open(name, "rb") as file:
        circuit = qpy.load(file)[0] if name.endswith("qpy") else qasm3.loads(file.read().decode())
    assert_close(found["alpha"] * block_of(circuit, 4), linalg.cosm(3 * MATRIX), 1e-10)
    assert found["verified_error"] <= 1e-10


@pytest.mark.parametrize(
    "command",
    [
        "evolve ising.txt --time -0.5 --layout unary",
        "evolve matrix.csv --time 2 --no-amplify",
        "invert matrix.mtx",
        "invert ising.txt",
        "project h2.txt --layout binary --low -inf --high -1.1166 --gap 0.5",
        "project matrix.csv --low 0 --high 1 --gap 0.9",
        "invert matrix.mtx --rcond 0.5",
        "evolve ising.txt --time 1 --layout grouped",
        "circuit ising.txt --target sine --tau 1 --method gqsp",
        f"filter matrix.csv --energy {linalg.eigvalsh(MATRIX)[0]} --gap 1",
        "fermi-dirac ising.txt --beta 1 --mu 0.5",
        "circuit matrix.mtx --target sine --tau 1 --singular-values",
        "circuit matrix.csv --target reciprocal --kappa 9 --domain -2 -1 --domain 0.5 3",
    ],
)
def test_applications(command, report):
    found = report(f"{command} --tol 1e-6 --verify")
    assert 0 < found["verified_error"] <= found["error_bound"] < 1e-5


@pytest.mark.parametrize("convention", ["wx", "wx-imag", "reflection"])
@pytest.mark.parametrize("form", ["ours", "row", "column"])
def test_a_circuit_from_angles(convention, form, report):
    angles, flag = [0.3, -1.1, 0.2, 0.7], f"--convention {convention}"
    if form == "ours":
        qsp.PhaseFactors(angles, convention).save("angles")
        assert main(["circuit", "matrix.csv", "--angles", "angles", "--convention", "wx"]) == (
            convention != "wx"
        )
        flag = ""
    else:
        np.savetxt("angles", [angles] if form == "row" else angles, delimiter=",")
    found = report(f"circuit matrix.csv --angles angles {flag} --verify -o out.qpy")
    with open("out.qpy", "rb") as file:
        block = block_of(qpy.load(file)[0], 4)
    x = MATRIX / found["input_alpha"]
    expected = function_of(
        x, lambda x: np.float64(sequence_value(angles, x.clip(-1, 1), convention))
    )
    assert_close(block, expected, 1e-12)
    assert (found["queries"], found["alpha"]) == (3, 1)
    assert (
        report(f"circuit matrix.mtx --angles angles {flag} --singular-values --verify")["qubits"]
        == 4
    )


def test_a_pauli_sum_in_another_tools_form(report):
    Path("sum.txt").write_text("(0.5+0j) [] +\n(-0.25+0j) [Z0] +\n(0.1+0j) [X0 Y1]")
    assert report("evolve sum.txt --time 1 --verify")["verified_error"] <= 1e-10


@pytest.mark.slow
def test_solve(report):
    expected = linalg.solve(io.mmread("matrix.mtx", spmatrix=False).toarray(), np.loadtxt("b.txt"))
    assert_close(report("solve matrix.mtx b.txt -o x.txt")["x"], expected, 1e-6)
    assert_close(np.loadtxt("x.txt"), expected, 1e-6)
    np.save("b.npy", 1j * np.loadtxt("b.txt"))
    assert_close(np.array(report("solve matrix.mtx b.npy")["x"]) @ [1, 1j], 1j * expected, 1e-6)


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("", 2, "required"),
        ("phases --target cosine", 2, "needs --tau"),
        ("phases --target cosine --tau 1 --beta 2", 2, "--beta has no meaning"),
        ("phases --target cosine --tau 2*3", 2, "invalid float"),
        ("phases --target cosine --tau nan", 1, "finite"),
        ("phases --target reciprocal --kappa 99 --convention reflection --tol 2e-14", 1, "Rounded"),
        ("phases --chebyshev missing.txt", 1, "missing.txt: No such file"),
        ("phases --chebyshev b.txt", 1, "mixed parity"),
        ("phases --chebyshev b.txt -o b.txt", 1, "also an input"),
        ("circuit matrix.mtx --target sine --tau 1", 1, "--singular-values"),
        ("circuit matrix.csv --angles b.txt", 1, "with --convention"),
        ("circuit matrix.mtx --angles b.txt --convention wx", 1, "--singular-values"),
        ("circuit matrix.csv --angles b.txt --domain 0 1", 2, "--domain has no meaning"),
        ("circuit matrix.csv --chebyshev b.txt --convention wx", 2, "without --angles"),
        ("invert matrix.csv -o out.pdf", 1, "must end in .qpy"),
        ("invert matrix.csv -o nowhere/out.qpy", 1, "No such folder"),
        ("invert matrix.csv --layout unary", 1, "for a Pauli list"),
        ("invert ising.txt --kappa 1.5 --verify -o out.qpy", 1, "Verification found"),
        ("solve matrix.csv b.txt", 1, "3 entries"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(command, status, message, capsys):
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    assert main(command.split()) == status
    out, err = capsys.readouterr()
    assert not out
    assert [message in line for line in err.splitlines() if " ... " not in line] == [True]
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


def test_progress_goes_to_standard_error(monkeypatch):
    written, seen = [], threading.Event()

    def record(text, file, flush):
        written.append((text, file))
        seen.set()

    monkeypatch.setattr(progress, "FIRST_REPORT", 0)
    monkeypatch.setattr(progress, "print", record, raising=False)
    with progress.stage("working"):
        seen.wait(60)
    assert written[0][0].startswith("working ... ")
    assert written[0][1] is sys.stderr


def test_running_as_a_module():
    command = [sys.executable, "-m", "qiskit_qsp_prony", "--version"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == qsp.__version__


def test_a_warning_is_one_line(capsys):
    assert main(["invert", "ising.txt", "--kappa", "1.5"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("qsp-prony: warning: kappa=1.5 is too small")


def test_a_wide_sum_needs_kappa(capsys):
    Path("wide.txt").write_text("1.0 X0\n0.5 Z40")
    assert main(["invert", "wide.txt"]) == 1
    assert "Pass --kappa" in capsys.readouterr().err


def test_the_t_cost_is_reported_on_request(report):
    assert "toffolis" not in report("evolve h2.txt --time 1 --layout alias")
    found = report("evolve h2.txt --time 1 --tol 1e-6 --layout alias --t-cost")
    assert 0 < 4 * found["toffolis"] < found["t_gates"]


def test_a_degree_and_both_kinds_of_error(capsys):
    assert (
        main(
            [
                "circuit",
                "matrix.csv",
                "--target",
                "cosine",
                "--tau",
                "1",
                "--degree",
                "4",
                "--verify",
            ]
        )
        == 0
    )
    facts = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
    assert (facts["queries"], facts["verified by"]) == ("4", "the whole block")
    for key in ("error bound", "verified error"):
        assert re.fullmatch(r"\S+ absolute, \S+ relative", facts[key])
    assert main(["evolve", "ising.txt", "--time", "1", "--degree", "4", "--tol", "1e-10"]) == 1
    assert "not both" in capsys.readouterr().err


def test_a_stage_that_calls_back_gets_a_bar(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(progress, "FIRST_REPORT", 0)
    monkeypatch.setattr(progress, "_INTERVAL", 0.01)
    monkeypatch.setattr(progress, "print", lambda text, **_: lines.put(text), raising=False)
    with progress.stage("working") as report:
        report(1, 4)
        while "%" not in (line := lines.get(timeout=60)):
            pass
    assert line.startswith(f"working ... [######{' ' * 18}] 25%")


def test_a_spectrum(report, capsys):
    for more in ("", " --count 8 --shots 2000"):
        lowest = report(f"spectrum h2.txt --state 0011 --plot levels.png{more}")["levels"][0]
        assert abs(lowest["energy"] + 1.13727017) <= lowest["error"] + 1e-7 < 0.1
    assert Path("levels.png").read_bytes().startswith(b"\x89PNG")
    assert main(["spectrum", "h2.txt", "--state", "0011"]) == 0
    assert "-1.13727" in capsys.readouterr().out
    assert main(["spectrum", "h2.txt", "--state", "011"]) == 1
    assert "4 bits" in capsys.readouterr().err


def test_expm_takes_a_complex_time(tmp_path, capsys):
    (path := tmp_path / "decay.txt").write_text("0 1\n1 -1j\n")
    assert main(["expm", str(path), "--time", "-1j", "--tol", "1e-8", "--verify", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["verified_relative_error"] <= 1e-8
    assert main(["evolve", str(path), "--time", "1"]) == 1
    assert "expm --time=-1j" in capsys.readouterr().err


def test_the_cost_of_a_molecule(capsys):
    assert main(["cost", str(fcidump("lih")), "--precision", "1e-3", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (
        report["total_error"]
        == report["phase_estimation_error"] + report["truncation_error"]
        <= 1.6e-3
    )
    assert report["queries"] == pytest.approx(np.pi * report["effective_radius"] / 2e-3, rel=0.01)
    assert report["toffolis"] == pytest.approx(
        report["queries"] * report["toffolis_per_query"], rel=0.01
    )
    assert sum(report["parts"].values()) == report["toffolis"]
    assert "--squares" in report["note"]


def test_a_fit_is_saved_and_reused(report, capsys):
    first = report("cost h2.fcidump --fit fit.json")
    assert first["total_error"] == first["phase_estimation_error"] + first["fit_error"] <= 1.6e-3
    with mock.patch("qiskit_qsp_prony.cli.cost.fit_squares", side_effect=AssertionError):
        assert report("cost h2.fcidump --fit fit.json") == first
        assert main(["cost", "h2.fcidump", "--fit", "fit.json"]) == 0
    assert "parts:\n  " in capsys.readouterr().out
    Path("other.fcidump").write_text(Path("h2.fcidump").read_text().replace("0.67", "0.68"))
    saved = Path("fit.json").read_bytes()
    for command, message in [
        ("lih.fcidump --fit fit.json", "another molecule"),
        ("other.fcidump --fit fit.json", "another molecule"),
        ("h2.fcidump --fit fit.json --tol 1e-9", "Raise --tol"),
        ("h2.fcidump --fit fit.json --max-qubits 9", "least that works is --max-qubits"),
        ("h2.fcidump --fit missing/fit.json", "No such folder"),
        ("h2.fcidump --squares --no-optimize", "Leave it out"),
    ]:
        assert main(["cost", *command.split()]) == 1
        assert message in capsys.readouterr().err
    assert Path("fit.json").read_bytes() == saved


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", ["", "--json", "-o saved.json"])
def test_what_phases_prints_or_saves_reads_back_whole(form, encoding, capsys, report):
    command = "phases --target cosine --tau 3 --peak 0.5 --convention reflection"
    expected = report(command)
    assert main(f"{command} {form}".split()) == 0
    text = Path("saved.json").read_text() if "-o" in form else capsys.readouterr().out
    (path := Path("printed")).write_text(text, encoding)
    phases = read_angles(path, None)
    assert phases.angles.tolist() == expected["angles"]
    assert (phases.convention, phases.method) == ("reflection", expected["method"])
    assert report("circuit matrix.csv --angles printed")["scale"] == expected["scale"]
    if not form:
        path.write_text("".join(text.splitlines(True)[:-2]))
        with pytest.raises(ValueError, match="cut short"):
            read_angles(path, None)


def test_phases_are_written_in_the_format_that_the_name_promises(report, capsys):
    expected = report("phases --target cosine --tau 3")["angles"]
    report("phases --target cosine --tau 3 -o p.npy")
    assert np.load("p.npy").tolist() == expected
    assert main(["phases", "--target", "cosine", "--tau", "3", "-o", "p.npz"]) == 1
    assert "written as .json" in capsys.readouterr().err


def test_the_papers_filter_is_refused_outside_its_interval(report, capsys):
    np.savetxt("wide.csv", np.diag([0, 2.09]))
    command = "circuit wide.csv --target eigenstate-filter --gap 0.1"
    assert main(command.split()) == 1
    assert "Use qsp-prony filter --energy 0 --gap 0.1," in capsys.readouterr().err
    assert report("filter wide.csv --energy 0 --gap 0.1")["alpha"] < 2
    np.savetxt("wide.csv", np.diag([0, 1.0]))
    assert report(command)["alpha"] < 2


@pytest.mark.parametrize(
    ("more", "peak", "tol"), [("", 0.99, 2e-12), (" --peak 1 --tol 1e-6", 1, 2e-6)]
)
def test_the_phases_of_the_sign(report, more, peak, tol):
    found = report(f"phases --target sign --gap 0.1{more}")
    x = np.r_[-0.1, np.linspace(0.1, 1, 50)]
    assert_close(sequence_value(found["angles"], x), peak * np.sign(x), tol)
    assert main(["phases", "--target", "sign"]) == 2
    assert main(["phases", "--target", "sign", "--gap", "1"]) == 1


def test_the_spectrum_of_the_mixed_state_holds_every_level(report):
    levels = report("spectrum matrix.csv --state mixed --count 16")["levels"]
    energies = np.linalg.eigvalsh(qsp.read_operator("matrix.csv"))
    assert_close([level["energy"] for level in levels], energies, 1e-8)
    assert_close(
        [level["weight"] for level in levels], np.ones(len(energies)) / len(energies), 1e-8
    )


def test_solve_with_diagonal_scaling(report, capsys):
    np.savetxt("units.txt", [[2e-6, 1], [1, 3e6]])
    np.savetxt("load.txt", [1, 0])
    assert main(["solve", "units.txt", "load.txt"]) == 1
    assert "--precondition diagonal" in capsys.readouterr().err
    assert_close(report("solve units.txt load.txt --precondition diagonal")["x"], [6e5, -0.2], 0.6)
