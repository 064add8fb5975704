"""The block encoding of a Pauli sum, in the layout that was asked for."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from ..._checks import EPS, positive_number
from ..encoded import Encoded
from .binary import binary_oracle
from .paulis import decompose
from .unary import unary_oracle

LAYOUTS = ("binary", "unary")


def encode_pauli_sum(operator: SparsePauliOp, layout: str) -> Encoded:
    """``alpha`` is the sum of the weights' moduli."""
    terms, weights, skew = decompose(operator)
    alpha = positive_number(weights.sum(), "The sum of the weights")
    build = unary_oracle if layout == "unary" and len(terms) > 1 else binary_oracle
    saves = build is not binary_oracle and len(terms) > 3
    return Encoded(
        build(terms, weights),
        alpha,
        (2**operator.num_qubits,) * 2,
        skew is not None,
        defect=EPS * (1 + np.log2(len(terms)) / 2) + (skew or 0) / alpha,
        narrower='layout="binary" takes fewer qubits. ' * saves,
    )
