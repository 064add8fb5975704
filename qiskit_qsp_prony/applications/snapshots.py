"""A Hamiltonian at one time, in a form that can be added, commuted and measured."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from .._checks import numeric_array
from ..block_encoding import BlockEncoding, Operand, unwrap
from ..encoding.algebra import combination
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.spectrum import whole_matrix
from ..inputs.arrays import PauliSum, as_matrix
from ..inputs.pauli import as_pauli_sum

# An array, a sparse array, a Pauli sum or an EncodedMatrix. One Hamiltonian keeps to one of them.
Snapshot: TypeAlias = Any

# Up to this many rows, an estimate takes the matrix and its exact norm.
_SMALL_ROWS = 32
_MOST_PRODUCTS = 2_000_000


class TooManyTerms(Exception):
    """A commutator cannot be formed quickly."""


def as_snapshot(H: Operand) -> Snapshot:
    """What a user's function returned, in a form that keeps its kind of oracle."""
    if isinstance(H, BlockEncoding):
        return unwrap(H)
    if isinstance(H, PauliSum):
        pauli_sum = as_pauli_sum(H)
        numeric_array(pauli_sum.coeffs, "H(t)'s list of weights")
        return pauli_sum
    return sparse.csr_array(H) if sparse.issparse(H) else as_matrix(H, "H(t)")


def shape_of(H: Snapshot) -> tuple[int, ...]:
    """Its rows and columns."""
    return (2**H.num_qubits,) * 2 if isinstance(H, SparsePauliOp) else tuple(H.shape)


def for_estimates(H: Snapshot) -> Snapshot:
    """The matrix if it is small, since bounds from terms are looser."""
    if isinstance(H, np.ndarray) or max(shape_of(H)) > _SMALL_ROWS:
        return H
    if isinstance(H, EncodedMatrix):
        return H if (matrix := whole_matrix(H.operator, H.shape)) is None else matrix
    return H.to_matrix(force_serial=True) if isinstance(H, SparsePauliOp) else H.toarray()


def combined(weights: Iterable[float], parts: Sequence[Snapshot]) -> Snapshot:
    """A weighted sum, in which equal terms are merged."""
    terms = [(float(weight), part) for weight, part in zip(weights, parts, strict=True)]
    if isinstance(parts[0], EncodedMatrix):
        return combination(terms)
    if not isinstance(parts[0], SparsePauliOp):
        return sum(weight * part for weight, part in terms)
    if all(len(part) == len(parts[0]) and part.paulis == parts[0].paulis for part in parts[1:]):
        coeffs = sum(weight * part.coeffs for weight, part in terms)
        return SparsePauliOp(parts[0].paulis, coeffs, ignore_pauli_phase=True, copy=False)
    return SparsePauliOp.sum([weight * part for weight, part in terms]).simplify(0, 0)


def bracket(first: Snapshot, second: Snapshot) -> Snapshot:
    """``-i [first, second]`` of two Hermitian ones, which is Hermitian again."""
    if isinstance(first, EncodedMatrix):
        raise TooManyTerms
    if not isinstance(first, SparsePauliOp):
        return -1j * (first @ second - second @ first)
    first, second = first.simplify(0, 0), second.simplify(0, 0)
    if len(first) * len(second) * (1 + first.num_qubits // 32) > _MOST_PRODUCTS:
        raise TooManyTerms
    product = first.dot(second)  # Terms that commute have real products.
    kept = np.r_[0, 1 + np.flatnonzero(product.coeffs.imag[1:])]
    return SparsePauliOp(product.paulis[kept], 2 * product.coeffs.imag[kept]).simplify(0, 0)


def norm_of(H: Snapshot) -> float:
    """The spectral norm of a small matrix, and otherwise a bound on it."""
    if isinstance(H, EncodedMatrix):
        return H.alpha if H.expression.terms != () else abs(H.expression.constant)
    if isinstance(H, SparsePauliOp):
        return float(np.abs(H.coeffs).sum())
    if H.shape[0] <= _SMALL_ROWS:
        return float(np.linalg.norm(H, 2))
    return float(abs(H).sum(axis=0).max())
