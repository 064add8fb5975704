"""Encodings of what users bring as gates: their own oracles, and the unitaries of ``gqsp``."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Instruction, Operation, QuantumCircuit
from qiskit.quantum_info import Pauli
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._checks import EPS
from .._lazy import Lazy
from ..encoding.arrays import Matrix, as_matrix
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.expressions import Lineage
from ..encoding.operators import LazyOperator, MatrixFreeOperator
from ..encoding.oracle import Oracle
from ..encoding.spectrum import Spectrum, singular_values
from ..simulation import aer
from ..simulation.limits import check_width
from .black_box import black_box_oracle, is_quick
from .dense_oracle import unitary_oracle

Unitary: TypeAlias = QuantumCircuit | Operation | Matrix
_UNITARY_ROUNDING = 1e-10
_BLOCK_QUBITS = 8


def encode_circuit(
    circuit: QuantumCircuit, num_system: int, alpha: float, flags: Iterable[int] | None
) -> EncodedMatrix:
    """A user's oracle. Whether it is Hermitian is left to ``with_hermiticity``."""
    oracle = black_box_oracle(circuit, num_system, flags)
    shape = (2**num_system,) * 2
    gates = aer.simulated_gates(oracle.circuit()) + 200  # Starting Aer costs about as many.
    operator = LazyOperator(
        Lazy(_operator, oracle, alpha), gates * 2.0 ** min(max(oracle.num_qubits, 8), 1000)
    )
    spectrum = Lazy(singular_values, operator, shape, alpha)
    return EncodedMatrix(
        Lazy.of(oracle),
        alpha,
        shape,
        None,
        spectrum,
        operator,
        lineage=Lineage(knows_padding=False),
    )


def _operator(oracle: Oracle, alpha: float) -> LinearOperator:
    """The whole block where that is quickly simulated, and otherwise a run for each vector."""
    query = oracle.circuit()
    if is_quick(query, oracle.num_system) and oracle.num_system <= _BLOCK_QUBITS:
        return aslinearoperator(alpha * aer.block(query, oracle.num_system))
    check_width(oracle.num_qubits)
    return _Runs(query, oracle.num_system, alpha)


class _Runs(MatrixFreeOperator):
    def __init__(self, query: QuantumCircuit, num_system: int, alpha: float) -> None:
        super().__init__((2**num_system,) * 2)
        self.queries, self.alpha = (query, query.inverse()), alpha

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        return self.alpha * aer.block_times(self.queries[adjoint], columns)


def encode_unitary(U: Unitary) -> EncodedMatrix:
    """A circuit or a gate as it is, or an array as a diagonal between two changes of basis."""
    if isinstance(U, Operation | Pauli):
        circuit = QuantumCircuit(U.num_qubits, U.num_clbits if isinstance(U, Instruction) else 0)
        circuit.append(U, circuit.qubits, circuit.clbits)
        U = circuit
    if isinstance(U, QuantumCircuit):
        if not U.num_qubits:
            raise ValueError("U acts on no qubits.")
        return encode_circuit(U, U.num_qubits, 1.0, None)
    matrix = as_matrix(U, "U")
    size = len(matrix)
    defect = np.abs(linalg.svdvals(matrix) - 1).max() if matrix.shape[1] == size else 1.0
    if defect > _UNITARY_ROUNDING:
        raise ValueError(
            f"U, of shape {matrix.shape}, is {defect:.1e} from any unitary. Pass its nearest one, "
            "scipy.linalg.polar(U)[0]; or use qet() or qsvt(), which take any matrix."
        )
    oracle = unitary_oracle(matrix)
    ones = Lazy.of(Spectrum.of(np.ones(size)))
    return EncodedMatrix(
        Lazy.of(oracle),
        1.0,
        (size, size),
        False,
        ones,
        LazyOperator.of(matrix),
        float(defect) + 4 * EPS * oracle.num_qubits,
    )
