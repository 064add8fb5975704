"""Runs in the peers' environment: Qualtran's sparse walk, and FeMoco from OpenFermion's wheel."""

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


if __name__ == "__main__":
    {"qualtran": qualtran, "femoco": femoco}[sys.argv[1]](sys.argv[2])
