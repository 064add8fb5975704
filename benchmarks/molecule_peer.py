"""Runs in the peers' environment: Qualtran's sparse walk, OpenFermion's FeMoco, PySCF's CCSD(T)."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np


def qualtran(path: str) -> None:
    from qualtran.bloqs.block_encoding import SelectBlockEncoding
    from qualtran.bloqs.chemistry.sparse import PrepareSparse, SelectSparse
    from qualtran.bloqs.qubitization import QubitizationWalkOperator
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    given = np.load(path)
    modes = 2 * len(given["one"])
    prepare = PrepareSparse.from_hamiltonian_coeffs(
        modes,
        given["one"],
        given["two"],
        num_bits_state_prep=int(given["bits"]),
        drop_element_thresh=1e-12,
    )
    walk = QubitizationWalkOperator(
        SelectBlockEncoding(select=SelectSparse(modes), prepare=prepare)
    )
    counts = get_cost_value(walk, QECGatesCost())
    print(json.dumps(float(counts.toffoli + counts.cswap + counts.and_bloq + counts.t / 4)))


def femoco(path: str) -> None:
    import h5py

    folder = Path(find_spec("openfermion").origin).parent
    with h5py.File(folder / "resource_estimates/integrals/eri_reiher.h5") as source:
        np.savez(path, one=source["h0"][()], two=source["eri"][()])


def coupled_cluster(path: str) -> None:
    """The unrestricted CCSD(T) energy, on the determinant nearest to the given densities."""
    from pyscf import ao2mo, cc, gto, scf

    given = dict(np.load(path))
    size, molecule = len(given["one"]), gto.M(verbose=0)
    molecule.nelectron = round(np.einsum("spp->", given["densities"]))
    molecule.spin, molecule.incore_anyway = molecule.nelectron % 2, True
    field = scf.UHF(molecule)
    field.get_hcore, field.get_ovlp = lambda *_: given["one"], lambda *_: np.eye(size)
    field._eri, field.conv_tol = ao2mo.restore(8, given["two"], size), 1e-10
    occupations, orbitals = np.linalg.eigh(-given["densities"])
    field = field.newton().run(orbitals, np.rint(-occupations))
    solver = cc.UCCSD(field).run(max_cycle=300, conv_tol=1e-6, conv_tol_normt=1e-3, diis_space=12)
    if not (field.converged and solver.converged):
        raise SystemExit("it did not converge")
    print(json.dumps(float(given["constant"] + solver.e_tot + solver.ccsd_t())))


if __name__ == "__main__":
    {"qualtran": qualtran, "femoco": femoco, "pyscf": coupled_cluster}[sys.argv[1]](sys.argv[2])
