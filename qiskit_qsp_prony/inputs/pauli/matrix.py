"""A Pauli sum as a linear operator, and its spectrum."""

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ..._checks import EPS, real_if_exact
from ..._lazy import Lazy
from ...encoding import spectrum
from ...encoding.arrays import norm
from ...encoding.operators import LazyOperator, MatrixFreeOperator, multiply
from ...encoding.spectrum import Spectrum
from .terms import Term

# Up to this many entries the sparse matrix is formed; it is faster than going term by term.
_STORED_ENTRIES = 2**25
# Below this size, looking for blocks takes longer than diagonalising the whole matrix.
_SMALL_SIZE = 64


def pauli_operator(terms: list[Term], weights: np.ndarray) -> LazyOperator:
    """The sum as a linear operator.

    Its sparse matrix has an entry in each row for each distinct X pattern.
    """
    patterns = len({np.flatnonzero(term.pauli.x).tobytes() for term in terms})
    entries = patterns * 2.0 ** min(terms[0].pauli.num_qubits, 1000)
    return LazyOperator(Lazy(_operator, terms, weights, entries <= _STORED_ENTRIES), entries)


def pauli_spectrum(
    operator: LazyOperator, size: int, weights: np.ndarray, hermitian: bool
) -> Spectrum:
    """The whole spectrum of a sum that is small or splits into small blocks, or else bounds."""
    found = None
    if hermitian and _SMALL_SIZE < size <= spectrum.MAX_VALUES:
        if operator.work <= spectrum.CHEAP_WORK:
            found = _by_blocks(operator.build().A)
    elif size <= spectrum.WHOLE_SIZE:
        found = spectrum.of_array(multiply(operator, np.eye(size)), hermitian)
    # The mean square of the eigenvalues is that of the weights.
    bounds = Spectrum.unknown(float(weights.sum()), norm(weights))
    return found or (bounds if hermitian else bounds.moduli())


def _operator(terms: list[Term], weights: np.ndarray, stored: bool) -> LinearOperator:
    if not stored:
        return _TermByTerm(terms, weights)
    pauli_sum = SparsePauliOp(
        PauliList([term.pauli for term in terms]), weights * [t.phase for t in terms]
    )
    matrix = sparse.csr_array(pauli_sum.to_matrix(sparse=True))
    matrix.data = real_if_exact(matrix.data)
    return aslinearoperator(matrix)


class _TermByTerm(MatrixFreeOperator):
    """A vector is a tensor with an axis for each qubit, which a term flips or gives a sign."""

    def __init__(self, terms: list[Term], weights: np.ndarray) -> None:
        self.width = terms[0].pauli.num_qubits
        super().__init__((2**self.width,) * 2)
        self.parts = list(zip(terms, weights.tolist(), strict=True))

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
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


def _by_blocks(matrix: sparse.csr_array) -> Spectrum | None:
    """All eigenvalues of a Hermitian matrix, if it splits into small blocks.

    Conserved quantities split a molecule's matrix, once terms that cancel are seen as zero.
    """
    sizes = abs(matrix)
    _, labels = csgraph.connected_components(sizes > EPS * sizes.max(), directed=False)
    counts = np.bincount(labels)
    if (counts.astype(float) ** 3).sum() > spectrum.WHOLE_SIZE**3:
        return None
    order = np.lexsort((labels, counts[labels]))
    found = []
    for size in np.unique(counts):
        members = order[counts[labels[order]] == size]
        part = sparse.coo_array(matrix[members][:, members])
        same = part.row // size == part.col // size
        blocks = np.zeros((len(members), size), dtype=matrix.dtype)
        blocks[part.row[same], part.col[same] % size] = part.data[same]
        found.append(np.linalg.eigvalsh(blocks.reshape(-1, size, size)).ravel())
    return Spectrum.of(np.concatenate(found))
