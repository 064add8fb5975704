"""The baselines of the benchmarks are what they claim to be."""

import numpy as np
import pytest
from qiskit import synthesis
from scipy import linalg

if not hasattr(synthesis, "synth_pauli_network_rustiq"):
    pytest.skip("The benchmarks need a newer Qiskit than the package.", allow_module_level=True)

from benchmarks.splittings import SPLITTINGS, repeated, step_matrix


@pytest.mark.parametrize(("source", "order"), SPLITTINGS)
def test_a_splitting_has_its_published_order(source, order):
    """A mistyped weight would lower the order, and so flatter ``evolve``."""
    groups = np.array([[1.0, 0.3], [0.3, -1.0]]), np.array([[0.2, 1.0], [1.0, 0.0]])
    eigensystems = [linalg.eigh(group) for group in groups]
    coarse, fine = (
        linalg.norm(
            step_matrix(repeated(SPLITTINGS[source, order], steps), eigensystems, 2.0)
            - linalg.expm(-2j * sum(groups))
        )
        for steps in (5, 10)
    )
    assert np.log2(coarse / fine) > order - 0.3
