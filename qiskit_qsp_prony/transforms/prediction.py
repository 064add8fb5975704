"""Polynomials of an encoded matrix as linear operators, for ``predict``."""

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.operators import LazyOperator, MatrixFreeOperator, multiply
from ..synthesis.signal_sequence import SignalSequence

# What one step of a recurrence costs beside its product, in multiplications.
STEP_WORK = 3_000


class ChebyshevOperator(MatrixFreeOperator):
    """The series of ``A / alpha``, of eigenvalues or of singular values as ``kind`` says.

    The recurrence multiplies by ``A`` and by its adjoint in turn, as the circuit does. The
    coefficients are read from the circuit's own angles.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        inner: EncodedMatrix,
        sequence: SignalSequence,
        circuit: QuantumCircuit,
        kind: str,
    ) -> None:
        super().__init__(shape)
        self.inner, self.kind = inner, kind
        self.coef = sequence.series(circuit) * np.exp(1j * float(circuit.global_phase))

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        coef, inner = self.coef.conj() if adjoint else self.coef, self.inner
        backward = self.kind != "even" and adjoint != (self.kind == "inverse")
        # Only the terms of one parity have the right shape, unless the matrix is Hermitian.
        parities = (0, 1) if inner.hermitian else (int(self.kind != "even"),)
        total = np.zeros((self.shape[adjoint], columns.shape[1]), dtype=complex)
        last = now = columns if columns.imag.any() else columns.real
        for degree, weight in enumerate(coef):
            if degree:
                ahead = multiply(
                    inner.operator, now, not inner.hermitian and backward == (degree % 2 == 1)
                )
                last, now = (
                    now,
                    ahead / inner.alpha if degree == 1 else 2 / inner.alpha * ahead - last,
                )
            if weight and degree % 2 in parities:
                total += weight * now
        return total


class LaurentOperator(MatrixFreeOperator):
    """``U**lowest`` times a polynomial of a unitary ``U``."""

    def __init__(
        self, shape: tuple[int, int], unitary: LazyOperator, coef: np.ndarray, lowest: int
    ) -> None:
        super().__init__(shape)
        self.unitary, self.coef, self.lowest = unitary, coef, lowest

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        coef = self.coef.conj() if adjoint else self.coef
        for _ in range(abs(self.lowest)):
            columns = multiply(self.unitary, columns, adjoint != (self.lowest < 0))
        total = coef[-1] * columns
        for weight in coef[-2::-1]:
            total = multiply(self.unitary, total, adjoint) + weight * columns
        return total
