"""Inputs that were once answered wrongly, refused or slow, each with a sibling of its kind."""

from pathlib import Path

import numpy as np
import pytest
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.reference import assert_close

A = np.array([[0.2, 0.7], [0.7, -0.4]])
HYDROGEN = qsp.read_integrals(Path(__file__).parents[1] / "examples" / "h2.fcidump")


def predicted_matrix(encoding):
    return np.transpose([encoding.predict(column).state for column in np.eye(encoding.shape[1])])


@pytest.mark.parametrize("given", [A, A.tolist(), SparsePauliOp.from_operator(A)], ids=type)
def test_a_matrix_needs_no_wrapping_to_be_measured(given):
    assert qsp.overlap(given, [1, 0]).value == pytest.approx(0.2)
    assert_close(qsp.amplify(given, [1, 0]).apply().state, A[0] / linalg.norm(A[0]), 1e-12)
    mean = qsp.expectation_value(given, "Z", StatevectorEstimator())
    assert mean.value == pytest.approx((0.04 - 0.49) / 0.53)
