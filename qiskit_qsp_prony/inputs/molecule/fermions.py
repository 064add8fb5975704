"""A molecule's Hamiltonian on qubits, by Jordan and Wigner's map, with spin up first."""

from itertools import product

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from ..._checks import EPS
from ..._limits import MAX_PAULI_TERMS
from ...encoding.operators import MatrixFreeOperator
from .integrals import Entries, Integrals, as_tensors


def _majoranas(size: int) -> tuple[PauliList, PauliList]:
    """``a + a†`` and ``i (a† - a)`` for each orbital of one spin."""
    own, below = np.eye(size, dtype=bool), np.tri(size, k=-1, dtype=bool)
    return PauliList.from_symplectic(below, own), PauliList.from_symplectic(below | own, own)


def _products(left: PauliList, right: PauliList, factor: complex) -> SparsePauliOp:
    """``factor * left[p] * right[q]`` for all pairs, with ``q`` running fastest."""
    p, q = np.divmod(np.arange(len(left) ** 2), len(left))
    return SparsePauliOp(left[p].dot(right[q]), np.full(len(p), factor))


def _hops(size: int) -> SparsePauliOp:
    """``Q_pq = i (a_p + a†_p) i (a†_q - a_q)`` for one spin."""
    return _products(*_majoranas(size), 1j)


def _pair_terms(factors: list[SparsePauliOp], weights: np.ndarray) -> list[SparsePauliOp]:
    """``Σ weights[pq, rs] F_pq G_rs``, for every ``F`` and ``G`` among the factors on each spin."""
    idle = SparsePauliOp("I" * factors[0].num_qubits)
    spins = [*map(idle.tensor, factors), *map(idle.expand, factors)]
    pairs = weights.reshape(len(factors[0]), -1)
    first, second = np.nonzero(pairs)
    return [
        SparsePauliOp(
            one.paulis[first].dot(other.paulis[second]),
            one.coeffs[first] * other.coeffs[second] * pairs[first, second],
        )
        for one, other in product(spins, repeat=2)
        if len(first)
    ]


def jordan_wigner(integrals: Integrals) -> SparsePauliOp:
    """The Pauli sum, for real or complex orbitals. Terms that cancel to rounding are left out."""
    size, two = len(integrals.one_body), integrals.two_body
    too_many = ValueError(
        f"its Pauli sum is past the limit of {MAX_PAULI_TERMS:,} terms. Use the cost command, or "
        "BlockEncoding.from_integrals(*read_integrals(path))."
    )
    if np.count_nonzero(two) > 4 * MAX_PAULI_TERMS:
        raise too_many
    # Only complex orbitals have a part that changes sign with p and q. It multiplies E_pq - E_qp.
    odd = (two - two.transpose(1, 0, 2, 3)) / 2
    one = integrals.one_body - np.einsum("prrq->pq", odd) / 2
    tensors = as_tensors(one, two - odd, integrals.constant)
    hops, idle = _hops(size), SparsePauliOp("I" * size)
    one_body = SparsePauliOp(hops.paulis, hops.coeffs * tensors.one.ravel() / 2)
    terms = [
        tensors.constant * idle.tensor(idle),
        idle.tensor(one_body),
        one_body.tensor(idle),
        *_pair_terms([hops], tensors.two / 8),
        *_pair_terms([_products(kind, kind, 1) for kind in _majoranas(size)], odd / 32),
    ]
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

    def __init__(self, entries: Entries, orbitals: np.ndarray, constant: float = 0.0) -> None:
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
        self.alone += constant / 2 * sparse.eye_array(2**size, format="csr")  # Each spin adds half.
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
