import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

import qiskit_qsp_prony as qsp
from tests.problems import gaussian
from tests.reference import assert_close

MATRIX = gaussian((4, 4))


@given(st.text("01+-rl", min_size=2, max_size=2))
def test_a_label_is_qiskits_state(label):
    encoding = qsp.BlockEncoding.from_matrix(MATRIX)
    for route in (encoding.apply, encoding.predict):
        assert_close(route(label).state, MATRIX @ Statevector.from_label(label).data, 1e-12)


@pytest.mark.parametrize("label", ["0", "000", "0x", ""])
def test_a_wrong_label_is_refused(label):
    with pytest.raises((ValueError, TypeError), match=r"label|qubit"):
        qsp.BlockEncoding.from_matrix(np.eye(4)).predict(label)
