"""Molecules as sums of squares: the fit's error, and the cost of one shot to 1e-3 hartree.

Every fit has the default shape, bits and seed. A large one is judged by PySCF's CCSD(T).
"""

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.inputs.molecule.squares.determinants import Determinant, spin_counts
from tests.problems import fcidump
from tests.reference import ground_energy

from .measure import heading, peak_megabytes, row, timed
from .molecules import TOL, femoco, peer

SMALL = "lih", "h2o", "h8-stretched", "h10"
# The qubits of the published records (Low et al., arXiv:2502.15882).
RECORDS = {"fe2s2": 466, "femoco": 1_137}
_QUBITS_OF_THE_PHASE = 17


def one_shot(fit: qsp.SumOfSquares, max_qubits: int | None) -> qsp.TCost:
    H = qsp.BlockEncoding.from_squares(fit, max_qubits=max_qubits)
    return qsp.estimate_t_cost(
        qsp.phase_estimation(H, fit.state, precision=1e-3, energy=fit.energy)
    )


def coupled_cluster(python: str, path: Path, fit: qsp.SumOfSquares, given: qsp.Integrals) -> float:
    densities = Determinant(fit._orbitals, spin_counts(fit.electrons)).densities
    np.savez(path, one=given[0], two=given[1], constant=given[2], densities=densities)
    return json.loads(peer(python, "pyscf", path) or "NaN")


def measure(name: str, args: argparse.Namespace, path: Path) -> None:
    if name == "femoco":
        integrals = femoco(args.python, path)
    else:
        source = args.fe2s2 if name == "fe2s2" else fcidump(name)
        integrals = source and qsp.read_integrals(source)
    if integrals is None:
        return
    saved, fitting = (args.fits or path.parent) / f"{name}.json", "saved"
    if not saved.exists():
        elapsed, fit = timed(partial(qsp.fit_squares, *integrals, tol=TOL))
        fit.save(saved)
        fitting = f"{elapsed:.0f} s, {peak_megabytes():,.0f} MB"
    fit = qsp.SumOfSquares.load(saved)
    budget = RECORDS[name] - _QUBITS_OF_THE_PHASE if name in RECORDS else None
    counting, cost = timed(one_shot, fit, budget)
    if fit.is_estimate:
        fitted, true = (
            coupled_cluster(args.python, path, fit, h)
            for h in (fit.unshifted(integrals), integrals)
        )
    else:
        fitted, true = ground_energy(*fit.integrals), ground_energy(*integrals)
    row(
        [
            name,
            f"{fit.shape}, {fit.bits}",
            f"{fit.radius:.1f}, {fit.effective_radius:.1f}",
            f"{1e3 * (fitted - true):.2f}, {1e3 * fit.energy_error:.2f}",
            f"{cost.t_gates / 4:.3g}",
            f"{cost.undone_by_measurement / cost.toffolis:.0%}",
            cost.num_qubits,
            fitting,
            f"{counting:.1f}",
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", default=[*SMALL, *RECORDS])
    parser.add_argument("--python", default="python3", help="an interpreter that has the peers")
    parser.add_argument("--fe2s2", type=Path, help="the FCIDUMP file of Li and Chan's active space")
    parser.add_argument("--fits", type=Path, help="a folder that keeps the fits between runs")
    arguments = parser.parse_args()
    heading(
        "One shot",
        "Molecule",
        "Shape, bits",
        "Radius, effective",
        "Error, reported (millihartree)",
        "T gates / 4",
        "Undone by measurement",
        "Qubits",
        "Fit",
        "Seconds to count",
    )
    with tempfile.TemporaryDirectory() as folder:
        for molecule in arguments.molecules:
            measure(molecule, arguments, Path(folder) / "integrals.npz")
