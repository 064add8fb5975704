"""A Pauli sum as a classical map, and what that tells of its spectrum."""

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._checks import real_if_exact
from .._lazy import Lazy
from . import spectrum
from .arrays import norm
from .operators import Action, Map
from .paulis import Term
from .spectrum import Spectrum

# Up to this many entries the sparse matrix is formed; it is faster than going term by term.
_STORED_ENTRIES = 2**25


def pauli_action(terms: list[Term], weights: np.ndarray) -> Action:
    """Its work is the entries of the sparse matrix: a row has one for each pattern of flips."""
    patterns = len({term.pauli.x.tobytes() for term in terms})
    entries = patterns * 2.0 ** min(terms[0].pauli.num_qubits, 1000)
    return Action(Lazy(_operator, terms, weights, entries <= _STORED_ENTRIES), entries)


def pauli_spectrum(action: Action, size: int, weights: np.ndarray, hermitian: bool) -> Spectrum:
    """Whatever is cheap to find."""
    found = None
    if size <= 64 or (size <= spectrum.WHOLE_SIZE and not hermitian):
        found = spectrum.of_dense(action.operator().A.toarray(), hermitian)
    elif hermitian and action.work <= spectrum.CHEAP_WORK:
        found = spectrum.of_sparse(action.operator().A)
    # The mean square of the eigenvalues is that of the weights.
    guess = Spectrum.unknown(0, float(weights.sum()), norm(weights))
    return found or (guess if hermitian else guess.moduli())


def _operator(terms: list[Term], weights: np.ndarray, stored: bool) -> LinearOperator:
    if not stored:
        return _TermByTerm(terms, weights)
    operator = SparsePauliOp(
        PauliList([term.pauli for term in terms]), weights * [t.phase for t in terms]
    )
    matrix = sparse.csr_array(operator.to_matrix(sparse=True))
    matrix.data = real_if_exact(matrix.data)
    return aslinearoperator(matrix)


class _TermByTerm(Map):
    """A vector is a tensor with an axis for each qubit, which a term flips or gives a sign."""

    def __init__(self, terms: list[Term], weights: np.ndarray) -> None:
        self.width = terms[0].pauli.num_qubits
        super().__init__((2**self.width,) * 2)
        self.parts = list(zip(terms, weights.tolist(), strict=True))

    def times(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        tensor = columns.reshape((2,) * self.width + (-1,))
        total = np.zeros(tensor.shape, dtype=complex)
        for term, weight in self.parts:
            factor = np.array(weight * (term.phase.conjugate() if adjoint else term.phase))
            for qubit, letter in term.letters:
                if letter != "x":
                    entries = np.array([1, -1] if letter == "z" else [-1j, 1j])
                    factor = factor * entries.reshape((2,) + (1,) * (qubit + 1))
            total += factor * np.flip(tensor, tuple(self.width - 1 - np.flatnonzero(term.pauli.x)))
        return total.reshape(columns.shape)
