"""The terms of a Pauli sum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from ..._checks import numeric_array
from ..._limits import MAX_PAULI_TERMS
from ...encoding.arrays import HERMITIAN_ROUNDING, PauliSum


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


def decompose(operator: SparsePauliOp) -> tuple[list[Term], np.ndarray, float | None]:
    """The distinct terms in order of their qubits, their weights, and what makes them Hermitian.

    That is the weight of the imaginary parts that were dropped as rounding, or ``None`` if they
    are more than that. No term is dropped for being small, as ``SparsePauliOp.simplify`` would do.
    """
    if len(operator) > MAX_PAULI_TERMS:
        raise ValueError(
            f"The operator has {len(operator):,} terms, past the limit of {MAX_PAULI_TERMS:,}. "
            "Combine or drop terms first, with simplify()."
        )
    if operator.coeffs.dtype == object and operator.parameters:
        raise ValueError("The operator has unbound parameters. Call assign_parameters() first.")
    if not operator.num_qubits:
        raise ValueError("The operator is empty: it acts on no qubits.")
    paulis = operator.paulis
    given = numeric_array(operator.coeffs, "The operator's list of weights")
    rows, index = np.unique(np.hstack([paulis.z, paulis.x]), axis=0, return_inverse=True)
    coeffs = np.zeros(len(rows), dtype=complex)
    np.add.at(coeffs, index.ravel(), given * np.array([1, -1j, -1, 1j])[paulis.phase])
    skew = float(np.abs(coeffs.imag).sum())
    hermitian = skew <= HERMITIAN_ROUNDING * np.abs(coeffs).sum()
    if hermitian:
        coeffs.imag = 0
    entries = [
        (Term(Pauli(tuple(row.reshape(2, -1))), coeff / abs(coeff)), abs(coeff))
        for row, coeff in zip(rows, coeffs.tolist(), strict=True)
        if coeff
    ]
    if not entries:  # Zero is I/2 - I/2.
        identity = Pauli("I" * operator.num_qubits)
        entries = [(Term(identity, 1), 0.5), (Term(identity, -1), 0.5)]
    entries.sort(key=lambda entry: [qubit for qubit, _ in entry[0].letters])
    terms, weights = zip(*entries, strict=True)
    return list(terms), np.array(weights), skew if hermitian else None


def as_pauli_sum(value: PauliSum | str) -> SparsePauliOp:
    """Convert any of Qiskit's Pauli sums. Each projector of an observable doubles its term."""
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
