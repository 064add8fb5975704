"""The cost of a molecule's walk beside Qualtran's sparse oracle, at a truncation of 6e-4 hartree.

Qualtran is given the same truncation and the same bits, once with the file's own integrals and once
with ours after the rotation and the shift.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.inputs.alias_sampling import rounded_table
from qiskit_qsp_prony.inputs.molecule.integrals import Entries, Tensors, as_tensors
from qiskit_qsp_prony.inputs.molecule.orbitals import optimised
from tests.problems import fcidump

from .measure import heading, peak_megabytes, row, timed

TOL = 6e-4


def peer(python: str, job: str, path: Path) -> str | None:
    script = Path(__file__).with_name("molecule_peer.py")
    done = subprocess.run(
        [python, "-P", script, job, path], capture_output=True, text=True, check=False
    )
    if done.returncode:
        print(
            f"Skipped {'openfermion' if job == 'femoco' else job}: "
            f"{done.stderr.strip().splitlines()[-1:]}"
        )
    return None if done.returncode else done.stdout


def qualtran(python: str, tensors: Tensors, path: Path) -> str:
    entries = Entries.of(tensors)
    table, kept, weights, _ = rounded_table(np.abs(entries.values), TOL)
    _, one, two = Entries(*(part[kept] for part in entries)).tensors(len(tensors.one))
    np.savez(path, one=one, two=two, bits=table.capacity.bit_length() - 1)
    output = peer(python, "qualtran", path)
    return "skipped" if output is None else f"{json.loads(output) * weights.sum():,.0f}"


def ours(integrals: tuple) -> tuple[qsp.Walk, qsp.TCost]:
    walk = qsp.walk(qsp.BlockEncoding.from_integrals(*integrals, tol=TOL))
    return walk, qsp.estimate_t_cost(walk)


def one_shot(integrals: qsp.Integrals) -> tuple[qsp.PhaseEstimation, qsp.TCost]:
    H = qsp.BlockEncoding.from_integrals(*integrals, tol=TOL)
    determinant = 2 * ("1" * (integrals.electrons // 2)).zfill(len(integrals.one_body))
    estimation = qsp.phase_estimation(H, determinant, precision=1e-3)
    return estimation, qsp.estimate_t_cost(estimation)


def femoco(python: str, path: Path) -> qsp.Integrals | None:
    if peer(python, "femoco", path) is None:
        return None
    given = np.load(path)
    return qsp.Integrals(given["one"], given["two"], 0.0, 54)


def main(python: str, path: Path) -> None:
    columns = (
        "Molecule",
        "Radius",
        "Toffolis",
        "Qubits",
        "Their product",
        "Qualtran",
        "Qualtran on our integrals",
        "Seconds",
    )
    heading("A step of the walk", *columns)
    for name in ("lih", "h2o", "h10"):
        integrals = qsp.read_integrals(fcidump(name))
        elapsed, (walk, cost) = timed(ours, integrals)
        plain = as_tensors(*integrals[:3])
        theirs = [
            qualtran(python, tensors, path)
            for tensors in (plain, optimised(plain, integrals.electrons, TOL, None)[0])
        ]
        row(
            [
                name,
                f"{walk.radius:.2f}",
                cost.toffolis,
                cost.num_qubits,
                f"{cost.toffolis * walk.radius:,.0f}",
                *theirs,
                f"{elapsed:.1f}",
            ]
        )
    if (integrals := femoco(python, path)) is not None:
        heading("FeMoco to 1e-3 hartree", "Radius", "Qubits", "Toffolis", "Seconds", "Peak MB")
        elapsed, (estimation, cost) = timed(one_shot, integrals)
        counts = f"{estimation.radius:.0f}", f"{cost.num_qubits:,}", f"{cost.t_gates / 4:.2e}"
        row([*counts, f"{elapsed:.0f}", f"{peak_megabytes():,.0f}"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default="python3", help="an interpreter that has the peers")
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args().python, Path(folder) / "integrals.npz")
