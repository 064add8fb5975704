"""A molecule's Hamiltonian on qubits, by Jordan and Wigner's map, with spin up first."""

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from .._checks import EPS
from .._limits import MAX_PAULI_TERMS
from .integrals import Entries, Tensors
from .operators import MatrixFreeOperator


def _hops(size: int) -> SparsePauliOp:
    """``Q_pq = i (a_p + a†_p) i (a†_q - a_q)`` for one spin, with ``q`` running fastest."""
    own, below = np.eye(size, dtype=bool), np.tri(size, k=-1, dtype=bool)
    p, q = np.divmod(np.arange(size * size), size)
    first = PauliList.from_symplectic(below, own)
    second = PauliList.from_symplectic(below | own, own)
    return SparsePauliOp(first[p].dot(second[q]), np.full(size * size, 1j))


def jordan_wigner(tensors: Tensors) -> SparsePauliOp:
    """The Pauli sum. Terms that cancel to rounding are left out."""
    size = len(tensors.one)
    too_many = ValueError(
        f"its Pauli sum is past the limit of {MAX_PAULI_TERMS:,} terms. Use the cost command, or "
        "BlockEncoding.from_integrals(*read_integrals(path))."
    )
    if np.count_nonzero(tensors.two) > 4 * MAX_PAULI_TERMS:
        raise too_many
    hops, idle = _hops(size), SparsePauliOp("I" * size)
    spins = idle.tensor(hops), hops.tensor(idle)
    pairs = tensors.two.reshape(size * size, -1)
    first, second = np.nonzero(pairs)
    terms = [tensors.constant * idle.tensor(idle)]
    for one in spins:
        terms.append(SparsePauliOp(one.paulis, one.coeffs * tensors.one.ravel() / 2))
        for other in spins if len(first) else ():
            weights = one.coeffs[first] * other.coeffs[second] * pairs[first, second] / 8
            terms.append(SparsePauliOp(one.paulis[first].dot(other.paulis[second]), weights))
    whole = SparsePauliOp.sum(terms).simplify(0, 0)
    sizes = np.abs(whole.coeffs.real)
    kept = sizes >= 4 * EPS * max(np.abs(tensors.two).max(), np.abs(tensors.one).max())
    if kept.sum() > MAX_PAULI_TERMS:
        raise too_many
    return SparsePauliOp(whole.paulis[kept], whole.coeffs.real[kept])


class MoleculeOperator(MatrixFreeOperator):
    """The Hamiltonian of some entries, turned back from ``orbitals`` to the user's.

    A state is a matrix with an axis for each spin, so only matrices on one spin's orbitals are
    stored.
    """

    def __init__(self, entries: Entries, orbitals: np.ndarray) -> None:
        size = len(orbitals)
        super().__init__((4**size,) * 2)
        tensors, hops = entries.tensors(size).rotated(orbitals.T), _hops(size)

        def matrix(weights: np.ndarray) -> sparse.csr_array:
            found = sparse.csr_array(
                SparsePauliOp(hops.paulis, hops.coeffs * weights.ravel() / 2).to_matrix(sparse=True)
            ).real
            found.eliminate_zeros()
            return found

        self.pairs, self.alone, identity = [], matrix(tensors.one), np.eye(size)
        for p, q in zip(*np.triu_indices(size), strict=True):
            unit = np.outer(identity[p], identity[q])
            self.pairs.append((matrix(np.maximum(unit, unit.T)), matrix(tensors.two[p, q])))
            self.alone += self.pairs[-1][0] @ self.pairs[-1][1] / 2

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        side = self.alone.shape[0]

        def on_up(matrix: sparse.csr_array, block: np.ndarray) -> np.ndarray:
            turned = block.reshape(side, side, -1).transpose(1, 0, 2).reshape(side, -1)
            return (
                np.asarray(matrix @ turned)
                .reshape(side, side, -1)
                .transpose(1, 0, 2)
                .reshape(side, -1)
            )

        state = (
            columns if np.iscomplexobj(columns) and columns.imag.any() else columns.real
        ).reshape(side, -1)
        total = self.alone @ state + on_up(self.alone, state)
        for hop, field in self.pairs:
            total += on_up(field, hop @ state)
        return np.asarray(total).reshape(columns.shape)
