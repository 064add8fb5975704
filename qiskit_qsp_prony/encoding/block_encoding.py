"""The object that goes into every transform, and comes out of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp

from .._checks import choice, integer, positive_number
from ..gates.box import Box
from ..simulation import aer
from .arrays import as_matrix, norm, state_circuit
from .oracle import Oracle
from .oracles.binary import binary_oracle
from .oracles.black_box import black_box_oracle
from .oracles.dense import dense_oracle
from .oracles.paulis import decompose
from .oracles.unary import unary_oracle

LAYOUTS = ("binary", "unary")


class AppliedState(NamedTuple):
    """What :meth:`BlockEncoding.apply` returns.

    Attributes:
        state: The encoded matrix times the input, not normalised.
        success_probability: The chance that the ancillas all read zero.
    """

    state: np.ndarray
    success_probability: float


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BlockEncoding:
    """A circuit whose top-left block, times ``alpha``, is a matrix. Immutable.

    The system is qubits ``0..n-1``. With ``N = 2**n`` the matrix is
    ``alpha * Operator(circuit).data[:N, :N]``, global phase included.

    Args:
        circuit: Any unitary circuit. It is copied, and need not be Hermitian.
        num_system_qubits: ``n``.
        alpha: The matrix's scale.
        flag_qubits: The ancillas that decide success, if not all of them do. After the circuit
            or its inverse has run on zeroed ancillas, the others must be zero whenever these are.
            Fewer flags make cheaper rotations.

    Attributes:
        shape: The matrix's rows and columns, without any padding to a power of two.
    """

    circuit: QuantumCircuit
    num_system_qubits: int
    alpha: float
    flag_qubits: tuple[int, ...]
    shape: tuple[int, int]
    _oracle: Oracle

    def __init__(
        self,
        circuit: QuantumCircuit,
        num_system_qubits: int,
        *,
        alpha: float = 1.0,
        flag_qubits: Iterable[int] | None = None,
    ) -> None:
        alpha = positive_number(alpha, "alpha")
        num_system = integer(num_system_qubits, "num_system_qubits", 1)
        oracle = black_box_oracle(circuit, num_system, flag_qubits)
        self._fill(oracle, oracle.circuit(), alpha, None)
        self.circuit.metadata = circuit.metadata | self.circuit.metadata

    def _fill(
        self, oracle: Oracle, circuit: QuantumCircuit, alpha: float, shape: tuple[int, int] | None
    ) -> None:
        circuit.metadata = {"alpha": alpha, "num_system_qubits": oracle.num_system}
        vars(self).update(
            circuit=circuit,
            num_system_qubits=oracle.num_system,
            alpha=alpha,
            flag_qubits=oracle.flags,
            shape=shape or (2**oracle.num_system,) * 2,
            _oracle=oracle,
        )

    @classmethod
    def _of(
        cls,
        oracle: Oracle,
        alpha: float,
        shape: tuple[int, int] | None = None,
        circuit: QuantumCircuit | None = None,
        **fields: Any,
    ) -> Self:
        """An encoding of an oracle that this package built, which needs no checks."""
        encoding = cls.__new__(cls)
        encoding._fill(oracle, oracle.circuit() if circuit is None else circuit, alpha, shape)
        vars(encoding).update(fields)
        return encoding

    @staticmethod
    def from_matrix(A: Any) -> BlockEncoding:
        """Encode an array, a sparse matrix or nested lists, of any shape, on one ancilla.

        ``alpha`` is the spectral norm, or 1 for the zero matrix.
        """
        matrix = as_matrix(A)
        return BlockEncoding._of(*dense_oracle(matrix), (matrix.shape[0], matrix.shape[1]))

    @staticmethod
    def from_operator(sparse_pauli_op: SparsePauliOp, *, layout: str = "binary") -> BlockEncoding:
        """Encode a Pauli sum without forming its matrix. ``alpha`` is the sum of ``|weights|``.

        Args:
            sparse_pauli_op: The sum, with real or complex weights.
            layout: ``"binary"`` takes few qubits, which suits simulation. ``"unary"`` takes one
                ancilla per term and the fewest gates, which suits hardware.
        """
        choice(layout, "layout", LAYOUTS)
        if not isinstance(sparse_pauli_op, SparsePauliOp | Pauli):
            raise TypeError(
                f"Expected a SparsePauliOp, not {type(sparse_pauli_op).__name__}. "
                "For an array use BlockEncoding.from_matrix."
            )
        terms, weights, hermitian = decompose(SparsePauliOp(sparse_pauli_op))
        alpha = positive_number(weights.sum(), "The sum of the weights")
        build = unary_oracle if layout == "unary" and len(terms) > 1 else binary_oracle
        return BlockEncoding._of(replace(build(terms, weights), hermitian=hermitian), alpha)

    def to_gate(self) -> Gate:
        """The whole circuit as one gate, which supports ``inverse`` and ``control``."""
        return Box.of("qsp_block_encoding", self.circuit.name, self.circuit.copy())

    def to_matrix(self, *, backend: Any = None) -> np.ndarray:
        """The encoded matrix, of ``shape``, simulated on Aer or on your own Aer ``backend``."""
        rows, columns = self.shape
        block = aer.block(self.circuit, self.num_system_qubits, backend)
        return self.alpha * block[:rows, :columns]

    def apply(self, state: Any, *, backend: Any = None) -> AppliedState:
        """Simulate the encoded matrix times ``state``, on Aer or on your own Aer ``backend``.

        Args:
            state: A vector of any norm, a ``Statevector``, or a circuit that prepares it.
        """
        aer.check_width(self.circuit.num_qubits, backend)
        return self._simulate(*self._after(state), backend)

    def _after(self, state: Any) -> tuple[QuantumCircuit, float]:
        """This circuit after the preparation of ``state``, and the state's norm."""
        preparation, size = state_circuit(state, self.num_system_qubits, self.shape[1])
        circuit = self.circuit.copy_empty_like()
        circuit.compose(preparation, range(self.num_system_qubits), inplace=True)
        circuit.data.extend(self.circuit.data)
        return circuit, size

    def _simulate(self, circuit: QuantumCircuit, size: float, backend: Any) -> AppliedState:
        output = aer.amplitudes(circuit, np.arange(self.shape[0]), backend)
        return AppliedState(self.alpha * size * output, min(1.0, norm(output) ** 2))

    def _summary(self) -> str:
        return (
            f"system_qubits={self.num_system_qubits}, qubits={self.circuit.num_qubits}, "
            f"alpha={self.alpha:.6g}"
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._summary()})"


def as_encoding(A: Any) -> BlockEncoding:
    """An encoding as it is, or the default encoding of a Pauli sum or a matrix."""
    if isinstance(A, BlockEncoding):
        return A
    if isinstance(A, SparsePauliOp | Pauli):
        return BlockEncoding.from_operator(A)
    return BlockEncoding.from_matrix(A)


def check_encoding(encoding: BlockEncoding) -> None:
    """Refuse what is not an encoding, such as its bare circuit."""
    if not isinstance(encoding, BlockEncoding):
        raise TypeError(
            f"Expected a BlockEncoding, not {type(encoding).__name__}. Pass the result of qet(), "
            "or wrap a circuit: BlockEncoding(circuit, num_system_qubits)."
        )
