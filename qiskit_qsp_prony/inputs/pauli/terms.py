"""The terms of a Pauli sum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from ..._checks import numeric_array
from ..._limits import MAX_PAULI_TERMS
from ...encoding.arrays import HERMITIAN_ROUNDING
from ..arrays import PauliSum


@dataclass(frozen=True)
class Term:
    """The unitary ``phase * pauli``. The ``Pauli`` carries no phase of its own."""

    pauli: Pauli
    phase: complex

    @property
    def letters(self) -> list[tuple[int, str]]:
        """The qubits on which the term acts, each with ``"x"``, ``"y"`` or ``"z"``."""
        codes = self.pauli.x + 2 * self.pauli.z
        return [(int(qubit), "ixzy"[codes[qubit]]) for qubit in np.flatnonzero(codes)]

    def over(self, other: Term) -> Term:
        """The term that, applied after ``other``, makes this one."""
        product = self.pauli.dot(other.pauli)
        phase = (1, -1j, -1, 1j)[product.phase] * self.phase * other.phase.conjugate()
        return Term(Pauli((product.z, product.x)), phase)


class WeightedTerms(NamedTuple):
    """A Pauli sum as distinct unitary terms, in order of their qubits, with positive weights.

    Attributes:
        hermitian: Whether every term's phase is a sign.
        skew: The weight of the imaginary parts that were dropped as rounding to make that so.
    """

    terms: list[Term]
    weights: np.ndarray
    hermitian: bool
    skew: float

    @property
    def size(self) -> int:
        """The rows of the matrix."""
        return int(2 ** self.terms[0].pauli.num_qubits)

    def split(self) -> tuple[complex, WeightedTerms]:
        """The weight of the identity, and the other terms."""
        # The identity sorts first. Zero is written with two of them.
        count = sum(not term.letters for term in self.terms[:2])
        centre = sum(self.terms[k].phase * float(self.weights[k]) for k in range(count))
        return centre, self._replace(terms=self.terms[count:], weights=self.weights[count:])


class PackedSum(NamedTuple):
    """A copy of a Pauli sum that takes a bit for each letter, where Qiskit's takes a byte."""

    z: np.ndarray
    x: np.ndarray
    coeffs: np.ndarray
    num_qubits: int

    @staticmethod
    def of(operator: SparsePauliOp) -> PackedSum:
        paulis = operator.paulis
        given = numeric_array(operator.coeffs, "The operator's list of weights")
        z, x = (np.packbits(part, axis=1) for part in (paulis.z, paulis.x))
        return PackedSum(z, x, given * np.array([1, -1j, -1, 1j])[paulis.phase], paulis.num_qubits)

    def with_weights(self, coeffs: np.ndarray) -> SparsePauliOp:
        """The same terms, with other weights."""
        z, x = (np.unpackbits(part, axis=1, count=self.num_qubits) for part in (self.z, self.x))
        return SparsePauliOp(PauliList.from_symplectic(z, x), coeffs)


def decompose(operator: SparsePauliOp) -> WeightedTerms:
    """Merge equal terms. None is dropped for being small, as Qiskit's ``simplify`` would do."""
    if len(operator) > MAX_PAULI_TERMS:
        raise ValueError(
            f"The operator has {len(operator):,} terms, past the limit of {MAX_PAULI_TERMS:,}. "
            "Combine or drop terms first, with simplify()."
        )
    if operator.coeffs.dtype == object and operator.parameters:
        raise ValueError("The operator has unbound parameters. Call assign_parameters() first.")
    if not operator.num_qubits:
        raise ValueError("The operator is empty: it acts on no qubits.")
    paulis, packed = operator.paulis, PackedSum.of(operator)
    labels = np.ascontiguousarray(np.hstack([packed.z, packed.x]))
    _, rows, index = np.unique(
        labels.view(f"V{labels.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    coeffs = np.zeros(len(rows), dtype=complex)
    np.add.at(coeffs, index.ravel(), packed.coeffs)
    skew = float(np.abs(coeffs.imag).sum())
    hermitian = skew <= HERMITIAN_ROUNDING * np.abs(coeffs).sum()
    if hermitian:
        coeffs.imag = 0
    entries = [
        (Term(Pauli((paulis.z[row].copy(), paulis.x[row].copy())), coeff / abs(coeff)), abs(coeff))
        for row, coeff in zip(rows, coeffs.tolist(), strict=True)
        if coeff
    ]
    if not entries:  # Zero is I/2 - I/2.
        identity = Pauli("I" * operator.num_qubits)
        entries = [(Term(identity, 1), 0.5), (Term(identity, -1), 0.5)]
    entries.sort(key=lambda entry: [qubit for qubit, _ in entry[0].letters])
    terms, weights = zip(*entries, strict=True)
    return WeightedTerms(list(terms), np.array(weights), bool(hermitian), skew * hermitian)


def as_pauli_sum(value: PauliSum | str) -> SparsePauliOp:
    """Convert any of Qiskit's Pauli sums. Each projector of an observable doubles its term."""
    if isinstance(value, SparsePauliOp):
        return value  # A wide sum takes a byte for each term and qubit, so it is not copied.
    if not isinstance(value, SparseObservable):
        return SparsePauliOp(value)
    projectors = np.r_[0, np.cumsum(np.asarray(value.bit_terms) > int(SparseObservable.BitTerm.Y))]
    counts = np.diff(projectors[np.asarray(value.boundaries, dtype=int)])
    if (terms := sum(2 ** int(count) for count in counts)) > MAX_PAULI_TERMS:
        raise ValueError(
            f"The observable has about 2**{terms.bit_length() - 1} Pauli terms once its projectors "
            f"are expanded, past the limit of {MAX_PAULI_TERMS:,}. Use fewer projectors in a term."
        )
    terms_list = value.as_paulis().to_sparse_list() or [("", [], 0)]
    return SparsePauliOp.from_sparse_list(terms_list, value.num_qubits)
